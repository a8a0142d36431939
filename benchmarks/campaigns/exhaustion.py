"""Kinetics in which a species runs out, or is never more than a trace.

Five kinds of network: orders of -0.1 to -2, or adsorption that slows a rate up to 2500-fold; a step of order 0 to -1
whose reactant is being formed; an intermediate of 1e-3 to 1e-8 of the feed, at orders of 0.5 to 1.5; a formula that
multiplies and divides by a species that is not fed; and a chain of 10 to 40 steps of first order. Each runs in those
of these reactors for which `_networks.py` has an exact answer: a packed bed, with or without heat or pellets, two beds,
a staged converter, a mixed bed, a batch, a riser and a bubbling bed. The gas is at 400 to 900 K and 1 to 30 bar, with
0.001 to 1000 mol/s and 0.1 to 100 % of reactants. Half are rated, with Damköhler numbers up to 30. The others have a
spec, which sets the size or the temperature. A flow may be out by 1e-9 of the feed's A.
"""

from dataclasses import dataclass

import numpy as np

from . import Problem, log_uniform
from ._networks import Cancelling, Chain, Inhibited, ShortLived, Starved
from ._three_regions import DEFAULT_KEYS, GAS_CONSTANT, regions

NETWORKS = (Inhibited, Inhibited, Starved, Starved, ShortLived, Cancelling, Chain)
DENSITY, HEAT_CAPACITY = 1500.0, 30.0  # kg/m3 of particles; J/(mol K) of every species
VELOCITY, THICKNESS = 0.3, 2e-3  # m/s in a bubbling bed; m of a slab
LEAST_ELASTICITY = 0.05  # a spec moves by at least this share of a relative change in the size


@dataclass
class Plant:
    """With `mass` kg of catalyst at its `temperature`, the `network` has this `size`."""

    network: object
    reactor: str
    size: float
    mass: float
    temperature: float
    pressure: float
    flow: float  # mol/s of A
    fraction: float  # of A in the feed
    energy: float  # of activation, J/mol
    rise: float  # K, at full conversion
    diffusion_time: float  # in a pellet, over the time of reaction
    by_formula: bool

    @property
    def _molar_density(self):
        return self.pressure / GAS_CONSTANT / self.temperature

    @property
    def _unit_rate(self):
        """mol/(kg s)."""
        return self.size * self.flow / self.mass

    @property
    def _frequency(self):
        """The unit rate as a constant of first order, per volume of particles."""
        return self._unit_rate * DENSITY / (self.fraction * self._molar_density)

    def warming(self, conversion):
        inverse = 1 / (self.temperature + self.rise * conversion) - 1 / self.temperature
        return np.exp(-self.energy / GAS_CONSTANT * inverse)

    def outlet(self, factor=1.0):
        """The flows that leave, with this `factor` on the catalyst."""
        network, size = self.network, self.size * factor
        if self.reactor == "bubbling":
            solids, exchange = regions(VELOCITY)
            amounts = network.bubbling(size, solids / solids.sum(), exchange / solids.sum() / self._frequency)
        elif self.reactor == "pellets":
            amounts = network.pellets(size, self.diffusion_time)
        else:
            amounts = network.mixed(size) if self.reactor == "mixed" else network.plug(size)
        return dict(zip(network.feed, (self.flow * amounts).tolist(), strict=True))

    def _reaction(self, step):
        keys = {"equation": step.equation, "basis": "catalyst_mass"}
        keys["heat_of_reaction"] = -self.rise * HEAT_CAPACITY / self.fraction
        constant = float(step.constant * self._unit_rate)
        fed = self.fraction * self.pressure
        if step.formula or self.by_formula:
            powers = " * ".join(f"{{{name}}}^{order}" for name, order in (step.orders or {}).items() if order)
            amounts = {name: f"(p.{name} / {fed!r})" for name in self.network.feed}
            warming = f"exp(-{self.energy!r} / R_gas * (1 / T - 1 / {self.temperature!r}))"
            return keys | {
                "rate": f"{constant!r} * {warming} * {step.formula or powers or 1}".format(**amounts)
            }
        total = sum(step.orders.values())
        return keys | {
            "rate_constant": f"{constant / fed**total!r} mol/(kg*s*Pa^{total:.2f})",
            "orders": step.orders,
            "activation_energy": self.energy,
            "reference_temperature": self.temperature,
        }

    def _units(self, names, mass):
        """The last is `bed`, and `mass` is given to it or to its last stage."""
        bed = {"type": "PackedBed", "reactions": names, "energy": "isothermal", "catalyst_mass": mass}
        fluidized = {"particle_density": DENSITY, "pressure_drop_model": "none"}
        volumetric_flow = self.flow / self.fraction / self._molar_density
        if self.reactor == "two beds":
            return {"first": bed | {"catalyst_mass": self.mass / 2}, "bed": bed}
        if self.reactor == "staged":
            return {"bed": {"type": "StagedBeds", "reactions": names, "stages": 2}}
        keys = {
            "adiabatic": {"energy": "adiabatic"},
            "mixed": {"type": "MixedBed"},
            "batch": {"type": "BatchReactor", "fluid_volume": volumetric_flow * 100, "time": 100.0},
            "riser": fluidized | {"type": "Riser", "superficial_velocity": 3.0, "lean_solids_fraction": 0.05},
            "bubbling": fluidized
            | {
                "type": "BubblingBed",
                "diameter": float(np.sqrt(4 / np.pi * volumetric_flow / VELOCITY)),
                **DEFAULT_KEYS,
            },
            "pellets": {
                "pellet": {
                    "shape": "slab",
                    "thickness": THICKNESS,
                    "density": DENSITY,
                    "effective_diffusivity": (THICKNESS / 2) ** 2 * self._frequency / self.diffusion_time,
                }
            },
        }
        return {"bed": bed | keys.get(self.reactor, {})}

    def inputs(self):
        """The path and the true value of each input that a spec may set."""
        if self.reactor == "staged":
            return {"bed.stage[2].catalyst_mass": self.mass / 2}
        if self.reactor == "two beds":
            return {"bed.catalyst_mass": self.mass / 2, "feed.temperature": self.temperature}
        if self.reactor in (
            "bubbling",
            "pellets",
            "batch",
        ):  # there the temperature does more than speed the rates
            return {"bed.catalyst_mass": self.mass}
        return {"bed.catalyst_mass": self.mass, "feed.temperature": self.temperature}

    def tables(self, free=None):
        given = {path: "free" if path == free else number for path, number in self.inputs().items()}
        flows = {name: amount * self.flow for name, amount in self.network.feed.items() if amount}
        flows["inert"] = max(self.flow / self.fraction - sum(flows.values()), 0.0)
        temperature = given.get("feed.temperature", self.temperature)
        reactions = {f"r{number}": self._reaction(step) for number, step in enumerate(self.network.steps)}
        units = {
            "feed": {"type": "Feed", "flow": flows, "temperature": temperature, "pressure": self.pressure}
        }
        units |= self._units(list(reactions), given.get("bed.catalyst_mass"))
        specs = {}
        if self.reactor == "staged":
            specs = {f"bed.stage[{number}].inlet.temperature": self.temperature for number in (1, 2)}
            specs |= {f"bed.stage[{number}].catalyst_mass": self.mass / 2 for number in (1, 2)}
            specs.pop(free, None)
        return {
            "species": {name: {"heat_capacity": HEAT_CAPACITY} for name in (*self.network.feed, "inert")},
            "reactions": reactions,
            "units": units,
            "streams": [" -> ".join(units)],
            "specs": specs,
        }


def _draw_plant(random):
    network = NETWORKS[random.integers(len(NETWORKS))](random)
    reactor = str(random.choice(network.reactors))
    temperature, pressure = random.uniform(400, 900), log_uniform(random, 1e5, 30e5)
    total_flow = log_uniform(random, 1e-3, 1e3)
    fraction = min(log_uniform(random, 1e-3, 3), 1.0) / sum(network.feed.values())
    depth = log_uniform(random, 0.1, 3)  # m of particles, if the gas passed them as in a bubbling bed
    plant = Plant(
        network,
        reactor,
        size=1.0,
        mass=total_flow * GAS_CONSTANT * temperature / pressure / VELOCITY * depth * DENSITY,
        temperature=temperature,
        pressure=pressure,
        flow=total_flow * fraction,
        fraction=fraction,
        energy=random.uniform(40e3, 130e3),
        rise=random.uniform(0.02, 0.3) * temperature * (reactor == "adiabatic"),
        diffusion_time=log_uniform(random, 0.1, 10),
        by_formula=random.random() < 0.5,
    )
    network.warming = plant.warming
    plant.size = network.draw_size(random)
    return plant


def _elasticity(plant):
    before, after = (plant.outlet(factor)[plant.network.product] for factor in (1.0, 1.01))
    return abs(after / before - 1) / 0.01 if before > 0 else 0.0


def _target_conversion(random, plant):
    """Size an inhibited reaction for a conversion, which may be on the very edge of burning out."""
    left = float(random.choice([random.uniform(0.05, 0.95), log_uniform(random, 1e-3, 0.05)]))
    network = plant.network
    plant.size = (1 - left) / network.rate(left) if plant.reactor == "mixed" else network.size_for(left)
    return (
        {"bed.outlet.flow.A": left * plant.flow}
        if plant.reactor == "two beds"
        else {"bed.conversion.A": 1 - left}
    )


def draw(random):
    plant = _draw_plant(random)
    network = plant.network
    kind = f"{type(network).__name__}, {plant.reactor}"
    is_inhibited = isinstance(network, Inhibited)
    # An inhibited mixed bed has several steady states, so only a spec makes its answer unique.
    if random.random() < 0.5 and not (is_inhibited and plant.reactor == "mixed"):
        expected = {f"bed.outlet.flow.{name}": flow for name, flow in plant.outlet().items()}
        floors = dict.fromkeys(expected, 1e-9 * plant.flow)
        return Problem(f"{kind}, rated", plant.tables(), expected, floors=floors)
    if is_inhibited:
        spec = _target_conversion(random, plant)
    else:
        while _elasticity(plant) < LEAST_ELASTICITY:
            plant.size /= 2
        spec = {f"bed.outlet.flow.{network.product}": plant.outlet()[network.product]}
    free = str(random.choice(list(plant.inputs())))
    tables = plant.tables(free)
    tables["specs"] |= spec
    return Problem(f"{kind}, designed by {free}", tables, {free: plant.inputs()[free]})
