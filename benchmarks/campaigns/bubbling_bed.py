"""Bubbling beds, rated or designed for their mass, held at the feed's temperature or adiabatic.

Feed 0.01 to 1000 mol/s at 450 to 900 K and 3 to 40 bar, with 0.1 to 60 % of A. Gas at 3 to 60 times a minimum
fluidisation velocity of 0.2 to 3 cm/s; bubbles of 4 to 50 cm; either bubble fraction. One reaction of order 0, 0.5,
1, 1.5 or 2, saturating or reversible, in which a mole becomes 0.5 to 3; or two, in series or side by side.
Rates from 0.01 to 1000 times the interchange. Adiabatic changes from -60 to 400 K, with up to 120 kJ/mol of
activation. One in eight has no answer: gas too slow, a bed too heavy, or a target beyond equilibrium.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from . import Problem, log_uniform
from ._three_regions import GAS_CONSTANT, GRAVITY, one_reaction, outlet_flows, regions

DENSITY, CAPACITY = 1500.0, 40.0  # kg/m3 of a particle; J/(mol K) of A and of the inert


@dataclass
class Bed:
    flow: float
    fraction: float
    temperature: float
    pressure: float
    velocity: float
    bubbles: dict

    @property
    def area(self):
        return self.flow / self.molar_density(self.temperature) / self.velocity

    @property
    def heaviest(self):
        return self.pressure * self.area / GRAVITY

    def molar_density(self, temperature):
        return self.pressure / GAS_CONSTANT / temperature

    def regions(self, temperature):
        return regions(self.velocity * temperature / self.temperature, **self.bubbles)

    def tables(self, reactions, products, **keys):
        capacities = {"A": CAPACITY, "inert": CAPACITY, "R": CAPACITY / products, "S": CAPACITY}
        names = (
            "min_fluidization_velocity",
            "min_fluidization_voidage",
            "bubble_diameter",
            "gas_diffusivity",
        )
        bed = dict(zip((*names, "wake_ratio", "bubble_fraction_model"), self.bubbles.values(), strict=True))
        bed |= {"diameter": math.sqrt(4 * self.area / math.pi), "particle_density": DENSITY}
        flows = {"A": self.flow * self.fraction, "inert": self.flow * (1 - self.fraction)}
        return {
            "species": {name: {"heat_capacity": capacity} for name, capacity in capacities.items()},
            "reactions": {name: {"basis": "particle_volume"} | law for name, law in reactions.items()},
            "units": {
                "feed": {
                    "type": "Feed",
                    "flow": flows,
                    "temperature": self.temperature,
                    "pressure": self.pressure,
                },
                "bed": {"type": "BubblingBed", "reactions": list(reactions), "energy": "isothermal"}
                | {"solids_in_bubbles_per_bed_volume": 0.001}
                | bed
                | keys,
            },
            "streams": ["feed -> bed"],
        }


def _draw_bed(random):
    while True:
        minimum = log_uniform(random, 0.002, 0.03)
        bubbles = {
            "minimum": minimum,
            "voidage": random.uniform(0.4, 0.6),
            "bubble": log_uniform(random, 0.04, 0.5),
            "diffusivity": log_uniform(random, 5e-6, 2e-4),
            "wake": random.uniform(0.2, 0.8),
            "model": str(random.choice(["excess", "total"])),
        }
        feed = (log_uniform(random, 0.01, 1e3), log_uniform(random, 1e-3, 0.6), random.uniform(450, 900))
        bed = Bed(*feed, log_uniform(random, 3e5, 4e6), minimum * log_uniform(random, 3, 60), bubbles)
        if bed.regions(bed.temperature + 400)[0].min() > 0:
            return bed


def _rate_constant(random, bed):
    """1/s, of a first-order reaction."""
    solids, exchange = bed.regions(bed.temperature)
    return log_uniform(random, 0.01, 1000) * exchange[0] / solids.sum()


class Reaction:
    """A -> nR, as keys and as a table of the mass that each conversion takes."""

    def __init__(self, random, bed, adiabatic):
        self.bed, self.kind = bed, random.choice(["power", "power", "saturating", "reversible"])
        self.products = 1.0 if self.kind == "reversible" else float(random.choice([0.5, 1, 1, 2, 3]))
        self.order = float(random.choice([0, 0.5, 1, 1.5, 2])) if self.kind == "power" else 1.0
        fed = bed.fraction * bed.molar_density(bed.temperature)
        self.constant = _rate_constant(random, bed) * fed ** (1 - self.order)
        self.adsorption = log_uniform(random, 0.1, 100) / fed if self.kind == "saturating" else 0.0
        self.equilibrium = log_uniform(random, 0.2, 100) if self.kind == "reversible" else math.inf
        self.rise = (
            random.choice([random.uniform(-60, 0), random.uniform(0, 400)], p=[0.25, 0.75]) * adiabatic
        )
        self.heat = float(np.clip(-self.rise * CAPACITY / bed.fraction, -4e5, 2e5))
        self.rise = -self.heat * bed.fraction / CAPACITY
        self.energy = random.uniform(2e4, 1.2e5)
        if self.rise > 50:
            self.constant *= log_uniform(random, 1e-3, 1)  # so that it may have to ignite

    def keys(self):
        keys = {"equation": f"A {'<=>' if self.kind == 'reversible' else '->'} {self.products:g} R"}
        keys["heat_of_reaction"] = self.heat
        if self.kind == "saturating":
            arrhenius = f"exp(-{self.energy}/R_gas*(1/T - 1/{self.bed.temperature}))"
            return keys | {"rate": f"{self.constant}*{arrhenius}*C.A/(1 + {self.adsorption}*C.A)"}
        keys |= {
            "rate_constant": self.constant,
            "orders": {"A": self.order},
            "activation_energy": self.energy,
        }
        keys["reference_temperature"] = self.bed.temperature
        return keys | ({"equilibrium_constant": self.equilibrium} if self.kind == "reversible" else {})

    def _warmed(self, energy, temperature):
        return math.exp(-energy / GAS_CONSTANT * (1 / temperature - 1 / self.bed.temperature))

    def floor(self, temperature):
        """The share of A that equilibrium leaves."""
        return 1 / (1 + self.equilibrium * self._warmed(self.heat, temperature))

    def table(self, temperature, points=40000):
        bed, floor, expansion = self.bed, self.floor(temperature), self.products - 1
        density, constant = (
            bed.molar_density(temperature),
            self.constant * self._warmed(self.energy, temperature),
        )

        def rate(left):
            present = density * bed.fraction * left / (1 + expansion * bed.fraction * (1 - left))
            power = present**self.order if self.order else left / (left + 1e-12)
            return constant * power / (1 + self.adsorption * present)

        # A reversible reaction is of first order in the A that lies above equilibrium.
        active, (solids, exchange) = bed.fraction * (1 - floor), bed.regions(temperature)
        volumes, left = one_reaction(rate, active, expansion, solids, exchange * density, points)
        return volumes * bed.flow * active * DENSITY, floor + (1 - floor) * left

    def mass_for(self, conversion):
        masses, left = self.table(self.bed.temperature + self.rise * conversion)
        return float(np.interp(1 - conversion, left, masses, left=math.inf))

    def conversion_with(self, mass):
        """At the hottest steady state."""

        def surplus(conversion, points=40000):
            masses, left = self.table(self.bed.temperature + self.rise * conversion, points)
            return 1 - np.interp(mass, masses[::-1], left[::-1]) - conversion

        if not self.rise:
            return surplus(0.0)
        trials = np.linspace(1 + 1e-9, 0, 51)
        first = next(index for index, trial in enumerate(trials) if surplus(trial, 8000) > 0)
        low, high = trials[first], trials[first - 1]
        if surplus(low) * surplus(high) > 0:
            return min(low, high, key=lambda trial: abs(surplus(trial)))
        return brentq(surplus, low, high, xtol=1e-8)


def _network(random, bed):
    first, order = _rate_constant(random, bed), int(random.choice([1, 2]))
    fed, series = bed.fraction * bed.molar_density(bed.temperature), random.random() < 0.6
    second, products = first * log_uniform(random, 0.03, 3) * fed ** (1 - order), int(random.choice([1, 2]))
    source = "R" if series else "A"

    def formation(concentrations):
        used = concentrations[int(series)]  # a plain square would have a second, negative solution
        main, side = first * concentrations[0], second * used * abs(used) ** (order - 1)
        return np.array([-main - side * (not series), products * main - side * series, side, 0.0])

    solids, exchange = bed.regions(bed.temperature)
    slowness = 1 / first + solids.sum() / exchange[0]
    mass = min(log_uniform(random, 0.1, 5) * slowness * bed.velocity * bed.area * DENSITY, 0.7 * bed.heaviest)
    feed = bed.flow * np.array([bed.fraction, 0, 0, 1 - bed.fraction])
    flows = outlet_flows(feed, formation, mass / DENSITY, bed.area, fed / bed.fraction, **bed.bubbles)
    reactions = {
        "main": {"equation": f"A -> {products} R", "rate_constant": first},
        "side": {"equation": f"{source} -> S", "rate_constant": second, "orders": {source: order}},
    }
    expected = {f"bed.outlet.flow.{name}": flow for name, flow in zip("ARS", flows, strict=False)}
    floors = dict.fromkeys(expected, 1e-6 * feed[0])
    if random.random() < 0.5:
        return Problem("rated", bed.tables(reactions, products, catalyst_mass=mass), expected, floors=floors)
    tables = bed.tables(reactions, products, catalyst_mass="free")
    tables["specs"] = {"bed.conversion.A": 1 - flows[0] / feed[0]}
    return Problem("designed", tables, expected | {"bed.catalyst_mass": mass}, floors=floors)


def _impossible(random, bed, reaction):
    keys, specs = {"catalyst_mass": "free"}, {"bed.conversion.A": 0.5}
    if reaction.kind == "reversible":
        specs["bed.conversion.A"] = 1 - reaction.floor(bed.temperature) * random.uniform(0.1, 0.95)
    elif random.random() < 0.5:
        keys["min_fluidization_velocity"] = bed.velocity * random.uniform(1.01, 5)
    else:
        keys, specs = {"catalyst_mass": bed.heaviest * random.uniform(1.01, 5)}, {}
    tables = bed.tables({"main": reaction.keys()}, reaction.products, **keys)
    return Problem("infeasible", tables | {"specs": specs}, None)


def draw(random):
    bed, choice = _draw_bed(random), random.random()
    if choice < 0.125:
        return _impossible(random, bed, Reaction(random, bed, adiabatic=False))
    if choice < 0.3:
        return _network(random, bed)
    while True:
        reaction = Reaction(random, bed, adiabatic=choice > 0.7)
        conversion = random.choice(
            [random.uniform(0.05, 0.95), 1 - log_uniform(random, 1e-4, 0.05)], p=[0.75, 0.25]
        )
        conversion *= 1 - reaction.floor(bed.temperature + max(reaction.rise, 0) / 2)
        mass = reaction.mass_for(conversion)
        if mass < 0.9 * bed.heaviest:
            break
        bed = _draw_bed(random)
    keys = {"energy": "adiabatic" if reaction.rise else "isothermal", "catalyst_mass": "free"}
    if random.random() < 0.5:
        tables = bed.tables({"main": reaction.keys()}, reaction.products, **keys)
        return Problem(
            "designed", tables | {"specs": {"bed.conversion.A": conversion}}, {"bed.catalyst_mass": mass}
        )
    keys["catalyst_mass"] = min(mass * log_uniform(random, 0.5, 10), 0.9 * bed.heaviest)
    conversion = reaction.conversion_with(keys["catalyst_mass"])
    expected = {
        "bed.conversion.A": conversion,
        "bed.outlet.temperature": bed.temperature + reaction.rise * conversion,
    }
    tables = bed.tables({"main": reaction.keys()}, reaction.products, **keys)
    return Problem("rated", tables, expected, floors={"bed.conversion.A": 1e-6})
