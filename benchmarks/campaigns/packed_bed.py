"""Packed and mixed beds, rated and designed.

Gases at 400 to 900 K and 1 to 100 bar, or liquids at 300 to 400 K; 0.001 to 1000 mol/s, with 0.1 to 50 % of
reactant. Rates of order 0 to 2, bimolecular, reversible, Langmuir-Hinshelwood, and two reactions in series;
activation energies of 20 to 130 kJ/mol; adiabatic changes of -15 to +50 % of the inlet temperature; Damköhler
numbers of 0.01 to 30, and one in ten 1000 times that. Isothermal, adiabatic or cooled, with each kind of coolant;
plug flow, recycle ratios of 0.1 to 100, or mixed flow. Half have pellets, with Thiele moduli of 0.05 to 50 at the
inlet, and films where the rate is of first order; a third of the packed beds lose 1 to 130 % of the square of
their pressure. Infeasible ones ask for more than equilibrium or pressure allows, or break a temperature limit.
"""

import math

import numpy as np
from bed_reference import SHAPES, Bed, R, first_order_effectiveness, hottest, pellet_mean_rate

from . import Problem, log_uniform

NAMES = ("A", "B", "R", "S", "inert")
LAWS = ("order", "first", "bimolecular", "reversible", "adsorbed", "series")
PELLET_DENSITY, VOIDAGE = 1500.0, 0.4


class Chemistry:
    """`law(concentrations)` is the first reaction's rate over its constant, which is 1 per second at the inlet."""

    def __init__(self, random, kind, temperature, concentration):
        self.kind, self.temperature = kind, temperature
        self.order = float(random.choice([0, 0.5, 1.5, 2])) if kind == "order" else 1.0
        self.energies = random.uniform(20e3, 130e3, 2)
        self.ratio, self.equilibrium = log_uniform(random, 0.03, 30), log_uniform(random, 0.2, 200)
        self.adsorption = log_uniform(random, 0.1, 10) / concentration
        self.gain = 1 if kind in ("reversible", "series") else float(random.choice([0.5, 1, 2, 3]))
        rows = [[-1, -(kind == "bimolecular"), self.gain, 0, 0], [0, 0, -1, 1, 0]]
        self.stoichiometry = np.array(rows[: 1 + (kind == "series")], float)
        self.heats, self.constant = np.zeros(len(self.stoichiometry)), 1.0

    def constants(self, temperature):
        warming = np.exp(-self.energies / R * (1 / temperature - 1 / self.temperature))
        return self.constant * np.array([1, self.ratio]) * warming

    def reverse_share(self, temperature):
        return math.exp(self.heats[0] / R * (1 / temperature - 1 / self.temperature)) / self.equilibrium

    def first_rate(self, c, temperature):
        force = {
            "order": lambda: np.where(c[0] > 0, np.abs(c[0]) ** self.order, 0.0),
            "bimolecular": lambda: c[0] * c[1],
            "reversible": lambda: c[0] - c[2] * self.reverse_share(temperature),
            "adsorbed": lambda: c[0] / (1 + self.adsorption * np.maximum(c[0], 0)),
        }.get(self.kind, lambda: c[0])()
        return self.constants(temperature)[0] * force

    def rates(self, c, temperature):
        second = [self.constants(temperature)[1] * c[2]] * (self.kind == "series")
        return np.array([self.first_rate(c, temperature), *second])

    def tables(self):
        left = "A + B" if self.kind == "bimolecular" else "A"
        shared = {"basis": "catalyst_mass", "reference_temperature": self.temperature}
        first = shared | {
            "equation": f"{left} {'<=>' if self.kind == 'reversible' else '->'} {self.gain:g} R",
            "rate_constant": self.constant,
            "activation_energy": self.energies[0],
            "heat_of_reaction": self.heats[0],
        }
        if self.kind == "order":
            first["orders"] = {"A": self.order}
        if self.kind == "reversible":
            first["equilibrium_constant"] = self.equilibrium
        if self.kind == "adsorbed":
            warming = f"exp(-{self.energies[0]:.17g}/R_gas*(1/T - 1/{self.temperature:.17g}))"
            first = {key: first[key] for key in ("equation", "basis", "heat_of_reaction")}
            first["rate"] = f"{self.constant:.17g}*{warming}*C.A/(1 + {self.adsorption:.17g}*C.A)"
        if self.kind != "series":
            return {"first": first}
        second = {
            "equation": "R -> S",
            "rate_constant": self.constant * self.ratio,
            "activation_energy": self.energies[1],
            "heat_of_reaction": self.heats[1],
        }
        return {"first": first, "second": shared | second}


def with_pellets(random, chemistry, concentrations, diameter):
    """The keys of the pellets, and their observed rates."""
    kind, order = chemistry.kind, chemistry.order
    m = 0 if order == 0 else int(random.integers(3))
    length = diameter / 2 / (m + 1)
    at_inlet = (
        PELLET_DENSITY * chemistry.first_rate(concentrations, chemistry.temperature) / concentrations[0]
    )
    diffusivity = float(length**2 * at_inlet / log_uniform(random, 0.05, 50) ** 2)
    film = (
        length * at_inlet / log_uniform(random, 0.01, 30)
        if kind == "first" and random.random() < 0.6
        else None
    )

    def effective(constant):
        return constant * first_order_effectiveness(
            length * math.sqrt(PELLET_DENSITY * constant / diffusivity), m
        )

    def rates(c, temperature):
        first, second = chemistry.constants(temperature)
        if kind == "first":
            return np.array([c[0] / (1 / effective(first) + (PELLET_DENSITY * length / film if film else 0))])
        if kind == "reversible":
            both = 1 + chemistry.reverse_share(temperature)
            return chemistry.rates(c, temperature) * effective(first * both) / (first * both)
        if kind == "series":
            share = first / (second - first)
            onward = second * share * effective(first) / first * c[0] + effective(second) * (
                c[2] - share * c[0]
            )
            return np.array([effective(first) * c[0], onward])
        if order == 0:
            return np.array([min(first, math.sqrt(2 * first * diffusivity * c[0] / PELLET_DENSITY) / length)])

        def inside(depth):
            changed = c[:, None] + chemistry.stoichiometry[0][:, None] * depth * PELLET_DENSITY / diffusivity
            return chemistry.first_rate(changed, temperature)

        return np.array([pellet_mean_rate(inside, diameter / 2, m, 200)])

    pellet = {"shape": SHAPES[m], "diameter": diameter, "effective_diffusivity": diffusivity}
    return (
        {"pellet": pellet} | ({"film_mass_transfer_coefficient": float(film)} if film else {}),
        rates,
        6 * length,
    )


def draw_fluid(random):
    """The reference bed, its chemistry and its molar masses."""
    liquid, kind = random.random() < 0.25, str(random.choice(LAWS))
    temperature = random.uniform(300, 400) if liquid else random.uniform(400, 900)
    pressure, share = (
        log_uniform(random, 1e5, 1e7),
        log_uniform(random, 1e-3, 0.25 if kind == "bimolecular" else 0.5),
    )
    partner = share * random.uniform(0.7, 2.5) * (kind == "bimolecular")
    flows = log_uniform(random, 1e-3, 1e3) * np.array([share, partner, 0, 0, 1 - share - partner])
    volumes = random.uniform(2e-5, 1e-4, 5) if liquid else None
    capacities = random.uniform(30, 120, 5)
    if kind == "reversible":
        capacities[2] = capacities[0]
    bed = Bed(np.zeros(0), None, flows, temperature, pressure, capacities, np.zeros(0), volumes)
    concentrations = flows / bed.volume_flow(flows, temperature, pressure)
    chemistry = Chemistry(random, kind, temperature, concentrations[0])
    chemistry.constant = float(
        log_uniform(random, 1e-5, 1) * concentrations[0] / chemistry.first_rate(concentrations, temperature)
    )
    rises = temperature * random.uniform(-0.15, 0.5, len(chemistry.heats)) / len(chemistry.heats)
    chemistry.heats = np.clip(-rises * (flows @ capacities) / flows[0], -2e6, 3e5)
    if kind == "reversible":
        chemistry.heats = np.clip(chemistry.heats, -2e5, 2e5)
    bed.stoichiometry, bed.rates, bed.heats = chemistry.stoichiometry, chemistry.rates, chemistry.heats
    formed = (0.06 + 0.03 * (kind == "bimolecular")) / chemistry.gain
    return bed, chemistry, concentrations, np.array([0.06, 0.03, formed, formed, 0.028])


def add_wall(random, bed, unit, mass):
    """Returns the span of a countercurrent coolant's temperature, or None."""
    capacity = bed.flows @ bed.capacities
    units, direction = (
        log_uniform(random, 0.2, 100),
        str(random.choice(["constant", "cocurrent", "countercurrent"])),
    )
    bed.conductance, bed.coolant_temperature = (
        units * capacity / mass,
        bed.temperature * random.uniform(0.95, 1.05),
    )
    unit |= {
        "coolant": direction,
        "coolant_temperature": bed.coolant_temperature,
        "heat_transfer_coefficient": bed.conductance * PELLET_DENSITY * (1 - VOIDAGE) * unit["diameter"] / 4,
    }
    if direction == "constant":
        return None
    unit["coolant_heat_capacity_flow"] = flow = capacity * log_uniform(
        random, max(0.3, min(units / 4, 1.5)), 30
    )
    bed.coolant_slope = (1 if direction == "countercurrent" else -1) / flow
    span = (
        np.abs(bed.heats_at(bed.temperature)).sum() * bed.flows[0] + 0.1 * bed.temperature * capacity
    ) / flow
    return (
        min(1.3 * span, 0.7 * bed.temperature + span * (bed.heats.min() < 0))
        if bed.coolant_slope > 0
        else None
    )


def add_friction(random, bed, unit, mass, masses, pellet_diameter):
    """Choose the cross-section that loses a drawn share of the pressure."""
    mass_flow, viscosity = bed.flows @ masses, 2e-5 if bed.molar_volumes is None else 1e-3
    passes, at_inlet = (
        1 + unit.get("recycle_ratio", 0),
        bed.volume_flow(bed.flows, bed.temperature, bed.pressure),
    )

    def friction(volume_flow, passes, area):
        velocity, density = passes * volume_flow / area, mass_flow / volume_flow
        viscous = 150 * viscosity * (1 - VOIDAGE) ** 2 * velocity / pellet_diameter**2
        inertial = 1.75 * density * (1 - VOIDAGE) * velocity**2 / pellet_diameter
        return (viscous + inertial) / VOIDAGE**3 / (area * PELLET_DENSITY * (1 - VOIDAGE))

    wanted, area = log_uniform(random, 0.01, 1.3) * bed.pressure / 2 / mass, 1.0
    for _ in range(20):
        area *= (friction(at_inlet, passes, area) / wanted) ** 0.4
    bed.friction = lambda volume_flow, passes: friction(volume_flow, passes, area)
    unit |= {
        "pressure_drop_model": "ergun",
        "viscosity": viscosity,
        "tubes": area / (math.pi / 4 * unit["diameter"] ** 2),
    }


def draw(random):
    bed, chemistry, concentrations, masses = draw_fluid(random)
    single, pellet_diameter = chemistry.kind != "series", log_uniform(random, 1e-3, 1e-2)
    contacting = str(random.choice(["plug", "recycle", "mixed"], p=[0.6, 0.2, 0.2])) if single else "plug"
    energy = str(
        random.choice(["isothermal", "adiabatic", "cooled", "cooled"][: 4 if contacting == "plug" else 2])
    )
    bed.isothermal = energy == "isothermal"
    unit = {"type": "MixedBed" if contacting == "mixed" else "PackedBed", "energy": energy, "diameter": 0.1}
    unit |= {
        "reactions": list(chemistry.tables()),
        "voidage": VOIDAGE,
        "pellet": {"diameter": pellet_diameter},
    }
    # The reference's own pellet solver cannot follow a dead core of half order.
    if random.random() < 0.5 and chemistry.order != 0.5:
        keys, bed.rates, pellet_diameter = with_pellets(random, chemistry, concentrations, pellet_diameter)
        unit |= keys
    unit["pellet"]["density"] = PELLET_DENSITY
    mass = log_uniform(random, 0.01, 30) * bed.flows[0] / float(bed.rates(concentrations, bed.temperature)[0])
    mass *= 1000 if random.random() < 0.1 else 1
    if contacting == "recycle":
        unit["recycle_ratio"] = log_uniform(random, 0.1, 100)
    span = add_wall(random, bed, unit, mass) if energy == "cooled" else None
    if contacting != "mixed" and random.random() < 0.33:
        add_friction(random, bed, unit, mass, masses, pellet_diameter)
    path = None
    if contacting != "mixed":
        ratio = unit.get("recycle_ratio")
        path = (
            bed.recycled(mass, ratio)
            if ratio
            else bed.countercurrent(mass, span)
            if span
            else bed.integrate(mass)
        )
    tables = {
        "species": species_table(bed, masses),
        "reactions": chemistry.tables(),
        "units": {"feed": feed_table(bed), "bed": unit | {"catalyst_mass": mass}},
        "streams": ["feed -> bed"],
    }
    return pose(random, bed, tables, path, bed.mixed(mass) if path is None else path.y[:, -1])


def species_table(bed, masses):
    table = {
        name: {"molar_mass": masses[i], "heat_capacity": bed.capacities[i]} for i, name in enumerate(NAMES)
    }
    for name, volume in zip(NAMES, () if bed.molar_volumes is None else bed.molar_volumes, strict=False):
        table[name] |= {"phase": "liquid", "molar_volume": volume}
    return table


def feed_table(bed):
    flows = dict(zip(NAMES, bed.flows.tolist(), strict=True))
    phase = "gas" if bed.molar_volumes is None else "liquid"
    return {
        "type": "Feed",
        "phase": phase,
        "flow": flows,
        "temperature": bed.temperature,
        "pressure": bed.pressure,
    }


def pose(random, bed, tables, path, end):
    """Rate the bed, ask for its size from its conversion, or ask for too much."""
    unit, flows, choice = tables["units"]["bed"], bed.flows_at(end[:-3]), random.random()
    conversion = 1 - flows[0] / bed.flows[0]
    if end[-2] < 0.01 * bed.pressure:
        return Problem("rated", tables, None)
    unsized = tables | {"units": tables["units"] | {"bed": unit | {"catalyst_mass": "free"}}}
    if choice < 0.06 and not bed.isothermal:
        unit["max_temperature"] = (end[-3] if path is None else hottest(path)) - 0.2
        return Problem("rated", tables, None)
    if (
        choice < 0.15
        and len(bed.heats) == 1
        and not bed.conductance
        and (top := bed.most_extent()) < 0.97 * bed.flows[0]
    ):
        return Problem("designed", unsized | {"specs": {"bed.conversion.A": top / bed.flows[0] + 0.01}}, None)
    expected = {"bed.outlet.temperature": end[-3], "bed.outlet.pressure": end[-2]}
    # A design is well posed where more catalyst still converts more, and only one size does.
    still = bed.rates_at(end[:-3], end[-3], end[-2])[0] * unit["catalyst_mass"] / bed.flows[0]
    one_way = bed.coolant_slope <= 0 and (
        not bed.conductance or "equilibrium_constant" not in tables["reactions"]["first"]
    )
    if choice < 0.55 and still > 1e-3 * conversion and conversion < 0.9999 and one_way:
        expected["bed.catalyst_mass"] = unit["catalyst_mass"]
        return Problem("designed", unsized | {"specs": {"bed.conversion.A": conversion}}, expected)
    if bed.conductance:
        expected["bed.hot_spot_temperature"] = hottest(path)
    paths = {f"bed.outlet.flow.{name}": flow for name, flow in zip(NAMES, flows, strict=True)}
    return Problem("rated", tables, expected | paths, floors=dict.fromkeys(paths, 1e-6 * bed.flows[0]))
