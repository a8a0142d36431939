"""Gas-solid reactors, rated and designed.

Particles: slabs, cylinders and spheres; one to three resistances, each over two decades; one to four sizes from
30 um to 5 mm. The largest size's completion time is 1e-3 to 1e3 of the residence time. The solid loses up to
60 % of its mass, or gains 40 %. The gas holds 0.5 to 60 % of reactant, in 0.3 to 10 times the stoichiometric
amount, and shrinks or swells. Contacting: plug, mixed, stages or dispersion in uniform gas; mixed gas, with or
without carry-over; a bubbling bed; cocurrent and countercurrent moving beds; an adiabatic mixed bed; two
vessels in a chain; three beds with countercurrent gas. A design asks for the conversion that a drawn size gives.
Infeasible: a conversion beyond the supply of gas, and a holdup that the carry-over cannot sustain.
"""

import math
from dataclasses import dataclass

import numpy as np
import solids_by_hand as by_hand
from scipy.integrate import quad
from scipy.optimize import brentq, root
from scipy.stats import gamma
from solid_plants import MOLAR_DENSITY, TEMPERATURE, gas, ore, reactor, tables

from . import Problem, log_uniform

SHAPES = {"slab": 1, "cylinder": 2, "sphere": 3}
DENSITY = 30000.0  # mol/m3 of B


@dataclass
class Material:
    """`sizes` lists each size's share and its (film, ash, reaction) times in the entering gas."""

    species: dict
    reaction: dict
    feed: dict
    gas: dict
    sizes: list
    n: int
    time: float
    flow: float  # mol/s of B
    loss: float  # share of the solid's mass that full conversion removes
    demand: float  # F_B/(b F_A)
    expansion: float
    concentration: float

    def tables(self, unit, with_gas=True):
        return tables(self.reaction, self.feed, unit, self.gas if with_gas else None, self.species)

    def mean(self, conversion_of):
        return sum(share * conversion_of(times) for share, times in self.sizes)

    def holdup(self, time, conversion):
        return 0.1 * self.flow * time * (1 - self.loss * conversion)


def draw_material(random, most_sizes=4, equimolar=False):
    shape = str(random.choice(list(SHAPES)))
    n, moles_of_gas = SHAPES[shape], float(random.choice([0.5, 1.0, 1.5, 3.0]))
    formed = moles_of_gas if equimolar else float(random.choice([0.5, 1.0, 2.0]))
    fraction, loss = log_uniform(random, 0.005, 0.6), float(random.uniform(-0.4, 0.6))
    concentration, flow = fraction * MOLAR_DENSITY, log_uniform(random, 1e-3, 1e2)
    radii = log_uniform(random, 1.5e-5, 2.5e-4) * np.sort(
        10 ** random.random(random.integers(1, most_sizes + 1))
    )
    shares = random.dirichlet(np.ones(len(radii)))
    present = random.random(3) < 0.55
    present[2] |= not present.any()
    longest = present * 10 ** random.uniform(1.5, 3.5, 3)
    need, radius = DENSITY * moles_of_gas / concentration, radii[-1]
    products = (need * radius / n, need * radius**2 / (2 * n), need * radius)
    keys = ("film_coefficient", "ash_diffusivity", "surface_rate_constant")
    reaction = {
        key: float(top / time) for key, top, time in zip(keys, products, longest, strict=True) if time
    }
    reaction |= {
        "equation": f"{moles_of_gas} A + B -> {formed} R + S",
        "kinetics": "shrinking_core",
        "shape": shape,
    }
    species = {
        "A": {"molar_mass": 0.1},
        "R": {"molar_mass": 0.1 * (moles_of_gas + loss) / formed},
        "inert": {"molar_mass": 0.028},
        "B": {"phase": "solid", "molar_mass": 0.1, "density": 0.1 * DENSITY},
        "S": {"phase": "solid", "molar_mass": 0.1 * (1 - loss)},
    }
    demand = log_uniform(random, 0.1, 1 / 0.3)
    return Material(
        species,
        reaction,
        ore(dict(zip((2 * radii).tolist(), shares.tolist(), strict=True)), flow),
        gas(flow * moles_of_gas / demand, concentration),
        [
            (w, tuple(longest * (r / radius) ** np.array([1, 2, 1])))
            for w, r in zip(shares, radii, strict=True)
        ],
        n,
        float(longest.sum()) * log_uniform(random, 1e-3, 1e3 if random.random() < 0.4 else 10),
        flow,
        loss,
        demand,
        fraction * (formed / moles_of_gas - 1),
        concentration,
    )


def posed(random, case, conversion, size, ceiling=1.0, name="bed"):
    """Rated at `size`, a key and its value; or designed for its conversion, where that pins the size down."""
    key, number = size
    path = f"{name}.conversion.B"
    if random.random() < 0.45 and conversion < 0.99 * ceiling:
        case["units"][name][key] = "free"
        return Problem("designed", case | {"specs": {path: conversion}}, {f"{name}.{key}": number}, 2e-3)
    case["units"][name][key] = number

    def check(result):
        left, expected = 1 - result[path], 1 - conversion
        return (
            None
            if abs(left - expected) < 1e-3 * expected + 2e-6
            else f"{left:.8g} is left, not {expected:.8g}"
        )

    return Problem("rated", case, {path: conversion}, 2e-4, check=check)


def uniform_gas(random):
    material, pattern = draw_material(random), str(random.choice(["plug", "mixed", "stages", "dispersion"]))
    time, n, keys = material.time, material.n, {}
    if pattern in ("plug", "mixed"):
        conversion = material.mean(lambda times: by_hand.chain([(pattern, time, times)], n))
    elif pattern == "stages":
        count = keys["stages"] = int(random.integers(2, 13))
        conversion = material.mean(
            lambda times: by_hand.with_survival(gamma(count, scale=time / count).sf, times, n)
        )
    else:
        peclet = keys["peclet_number"] = log_uniform(random, 0.2, 20)
        survival = by_hand.dispersion_survival(peclet, time)
        conversion = material.mean(lambda times: by_hand.with_survival(survival, times, n))
    size = ("residence_time", time)
    if pattern == "plug":
        held = material.mean(
            lambda times: (
                1
                - quad(lambda age: 1 - by_hand.plug(age, times, n), 0, min(time, sum(times)), limit=200)[0]
                / time
            )
        )
        size = ("holdup", material.holdup(time, held))
    unit = reactor(pattern, gas_concentration=material.concentration, **keys)
    return posed(random, material.tables(unit, with_gas=False), conversion, size)


def mixed_gas(random):
    material = draw_material(random)
    case, ceiling = material.tables(reactor(gas_contacting="mixed")), min(1, 1 / material.demand)
    if ceiling < 0.95 and random.random() < 0.25:
        case["units"]["bed"]["holdup"] = "free"
        return Problem("designed", case | {"specs": {"bed.conversion.B": 1.03 * ceiling}}, None)
    conversion = by_hand.mixed_with_gas(
        material.time, material.sizes, material.demand, material.expansion, material.n
    )
    return posed(random, case, conversion, ("holdup", material.holdup(material.time, conversion)), ceiling)


def carry_over(random):
    material = draw_material(random)
    shares = np.array([share for share, _ in material.sizes])
    rates = np.sort(10 ** random.uniform(-1.5, 1.5, len(shares)))[::-1] / material.time
    returned = random.uniform(0, 0.95, len(shares))
    unit = reactor(
        gas_contacting="mixed", elutriation_constant=rates.tolist(), cyclone_efficiency=returned.tolist()
    )
    escape = rates * (1 - returned)
    if random.random() < 0.15:
        unit["holdup"] = 1.5 * 0.1 * material.flow * float(shares @ (1 / escape))
        return Problem("rated", material.tables(unit), None)

    def state(overflow_time):
        stays = 1 / (1 / overflow_time + escape)
        sizes = [
            (w, tuple(np.array(times) / stay)) for (w, times), stay in zip(material.sizes, stays, strict=True)
        ]
        conversion = by_hand.mixed_with_gas(1.0, sizes, material.demand, material.expansion, material.n)
        seen = by_hand.gas_share(conversion, material.demand, material.expansion)
        each = np.array([by_hand.mixed(seen, times, material.n) for _, times in sizes])
        return conversion, float(shares @ material.holdup(stays, each))

    conversion, holdup = state(material.time)
    ceiling = state(1e3 * material.time)[0]
    return posed(random, material.tables(unit), conversion, ("holdup", holdup), ceiling)


def bubbling(random):
    """Equimolar, for which the three regions have a closed form."""
    material = draw_material(random, equimolar=True)
    volume = material.flow * material.time / DENSITY
    gas_flow = material.gas["flow"]["A"] / material.concentration
    delta, in_bubbles, in_clouds = (
        random.uniform(0.1, 0.5),
        log_uniform(random, 1e-4, 1e-2),
        random.uniform(0.02, 0.1),
    )
    solids = 0.5 * (1 - delta)
    outer, inner = (log_uniform(random, 0.3, 30) * solids * gas_flow / volume for _ in range(2))

    def seen(used):
        def gap(logarithm):
            k = math.exp(logarithm) * gas_flow / volume
            emulsion = 1 / (1 / inner + 1 / ((solids - in_bubbles - in_clouds) * k))
            overall = in_bubbles * k + 1 / (1 / outer + 1 / (in_clouds * k + emulsion))
            return overall * volume / (solids * gas_flow) + math.log1p(-used)

        return used / math.exp(brentq(gap, -60, 60, xtol=1e-12))

    def gap(conversion):
        exposure = material.time * seen(material.demand * conversion)
        return conversion - material.mean(lambda times: by_hand.mixed(exposure, times, material.n))

    ceiling = min(1, 1 / material.demand)
    most = ceiling * (1 - 1e-13)
    conversion = most if gap(most) < 0 else brentq(gap, 1e-12, most, xtol=1e-12)
    unit = reactor(
        gas_contacting="bubbling",
        bubble_fraction=delta,
        bubble_cloud_interchange=outer / delta,
        cloud_emulsion_interchange=inner / delta,
        solids_fraction=solids,
        solids_in_bubbles_per_bed_volume=in_bubbles,
        solids_in_clouds_per_bed_volume=in_clouds,
    )
    size = ("holdup", material.holdup(material.time, conversion))
    return posed(random, material.tables(unit), conversion, size, ceiling)


def moving_bed(random):
    material, against = draw_material(random, most_sizes=3), bool(random.random() < 0.5)
    conversion = by_hand.moving_bed(
        material.time, material.sizes, material.demand, against, material.expansion, material.n
    )
    case = material.tables(reactor("plug", gas_contacting="countercurrent" if against else "cocurrent"))
    return posed(random, case, conversion, ("residence_time", material.time), min(1, 1 / material.demand))


def adiabatic(random):
    """A rise or fall of up to 600 K, and up to 200 kJ/mol. The hottest steady state is the one expected."""
    material, energy = draw_material(random, most_sizes=2, equimolar=True), float(random.uniform(0, 2e5))
    if "surface_rate_constant" in material.reaction:
        material.reaction |= {"activation_energy": energy, "reference_temperature": TEMPERATURE}
    for species in material.species.values():
        species["heat_capacity"] = 40.0
    rise, ceiling = float(random.uniform(-300, 600)), min(1, 1 / material.demand)
    capacity = 40.0 * (material.flow + sum(material.gas["flow"].values()))
    material.reaction["heat_of_reaction"] = -rise * capacity / (material.flow * ceiling)

    def gap(conversion):
        temperature = TEMPERATURE + rise * conversion / ceiling
        slower = np.array([1, 1, math.exp(energy / 8.314462618 * (1 / temperature - 1 / TEMPERATURE))])
        exposure = material.time * (1 - material.demand * conversion) * TEMPERATURE / temperature
        if exposure <= 0:
            return conversion
        return conversion - material.mean(lambda times: by_hand.mixed(exposure, slower * times, material.n))

    grid = np.linspace(ceiling, 0, 41)
    below = next(place for place in range(1, 41) if gap(grid[place]) < 0)
    conversion = brentq(gap, grid[below], grid[below - 1], xtol=1e-12)
    case = material.tables(reactor(gas_contacting="mixed", energy="adiabatic"))
    return posed(random, case, conversion, ("holdup", material.holdup(material.time, conversion)), ceiling)


def chain(random):
    """Two vessels, with another gas in the second."""
    material, richer = draw_material(random, most_sizes=2), log_uniform(random, 0.2, 5)
    kinds = [("mixed", "mixed"), ("mixed", "plug"), ("plug", "mixed")][random.integers(3)]
    times = material.time * log_uniform(random, 0.01, 1), material.time
    vessels = list(zip(kinds, (times[0], times[1] * richer), strict=True))
    conversion = material.mean(lambda own: by_hand.chain([(*vessel, own) for vessel in vessels], material.n))
    case = material.tables(
        reactor(kinds[1], gas_concentration=richer * material.concentration), with_gas=False
    )
    case["units"]["bed"]["residence_time"] = times[1]
    case["units"]["first"] = reactor(
        kinds[0], gas_concentration=material.concentration, residence_time=times[0]
    )
    case["streams"] = ["ore -> first.solid -> bed"]
    path = "bed.solid_outlet.mole_fraction.S"
    first = material.mean(lambda own: by_hand.chain([(*vessels[0], own)], material.n))
    if random.random() < 0.4 and 1.05 * first < conversion < 0.99:
        case["units"]["bed"]["residence_time"] = "free"
        return Problem(
            "designed", case | {"specs": {path: conversion}}, {"bed.residence_time": times[1]}, 2e-3
        )
    return Problem("rated", case, {path: conversion}, 2e-4)


def three_beds(random):
    """Mixed beds, with the gas passing from the last to the first."""
    material = draw_material(random, most_sizes=1)
    ((_, times),) = material.sizes
    time = sum(times) * log_uniform(random, 0.01, 10)

    def conversions(logarithms):
        return by_hand.beds_in_series(time * np.exp(np.clip(logarithms, -25, 1)), times, material.n)

    def gaps(logarithms):
        after = conversions(logarithms)
        used = material.demand * (after[-1] - np.append(0.0, after[:-1]))
        return np.exp(logarithms) * (1 + material.expansion * used) - (1 - used)

    found = next(
        found
        for start in (-0.5, -3.0, -7.0, 0.0)
        if (found := root(gaps, [start] * 3, tol=1e-9)).fun.std() < 1e-7
    )
    names = ["first", "second", "third"]
    units = {
        name: reactor(gas_contacting="mixed", residence_time=time)
        for name in random.permutation(names).tolist()
    }
    case = material.tables({}) | {
        "units": {"ore": material.feed, "gas": material.gas} | units,
        "streams": ["ore -> first.solid -> second.solid -> third", "gas -> third.gas -> second.gas -> first"],
    }
    return Problem("rated", case, {"third.solid_outlet.mole_fraction.S": conversions(found.x)[-1]}, 2e-4)


def draw(random):
    kinds = [uniform_gas, mixed_gas, carry_over, bubbling, moving_bed, adiabatic, chain, three_beds]
    return kinds[random.choice(len(kinds), p=[0.2, 0.14, 0.14, 0.14, 0.14, 0.1, 0.1, 0.04])](random)
