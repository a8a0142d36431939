"""Gas-liquid reactions and absorbers.

The references are in gas_liquid.csv. A dilute answer is reached by multiplying the pressure and the inert gas by 1000.
Flows given per square metre make the volume a height.
Each contactor is designed, and then rated at the reference's own size.
"""

import csv
import math
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
from absorber_reference import Problem, film_enhancement
from campaigns.absorber import tables
from scipy.interpolate import PchipInterpolator

from hetflow.flowsheets import Flowsheet, load
from hetflow.properties.gas_liquid.hand_calculations import GasLiquidSystem, enhancement_factor

from . import Figure, Looser, case

HOUR, ATMOSPHERE = 3600.0, 101325.0
OUTLET = "tower.gas_outlet.partial_pressure.A"
LEVENSPIEL = "Levenspiel, 3rd ed., "
# One of each of the sources' units, in SI.
_SIZES = {"h": HOUR, "mol/(m3*h)": 1 / HOUR, "mol/(h*m2)": 1 / HOUR}
_SIZES["lbmol/(h ft3 atm)"] = 453.59237 / (HOUR * 0.3048**3 * ATMOSPHERE)


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text or None


with Path(__file__).with_suffix(".csv").open() as file:
    _ROWS = {(row["case"], row["figure"]): row for row in csv.DictReader(file)}


def figures(name, **found):
    """Ours, in SI, beside the table's."""
    return [
        Figure(
            key.replace("_", " "),
            ours if isinstance(ours, str) else float(ours) / _SIZES.get(row["unit"], 1.0),
            _number(row["reference"]),
            row["unit"],
            published=_number(row["published"]),
        )
        for key, ours in found.items()
        for row in [_ROWS[name, key]]
    ]


def hourly(contacting, gas, liquid, density, kga, kla, k=0.0, **rest):
    """A problem from flows and coefficients per hour."""
    flows = {"inert_flow": gas / HOUR, "liquid_flow": liquid / density / HOUR}
    return Problem(contacting, 1e5, **flows, kga=kga / HOUR, kla=kla / HOUR, k=k / HOUR, **rest)


def dilute(problem):
    return replace(problem, pressure=1000 * problem.pressure, inert_flow=1000 * problem.inert_flow)


def designed(problem):
    return Flowsheet(**tables(problem), specs={OUTLET: problem.p_out}).solve()


def both_ways(name, key, problem):
    """The design, and its figures: the size, and the outlet of a contactor of the reference's size."""
    result, row = designed(problem), _ROWS[name, key]
    rated = Flowsheet(**tables(problem, float(row["reference"]))).solve()
    outlet = Figure(f"outlet at that {key.replace('_', ' ')}", rated[OUTLET], problem.p_out, "Pa")
    return result, [*figures(name, **{key: result["tower.volume"]}), outlet]


def sized(name, key, problem):
    """Dilute and with true flows: the dilute design, and the figures of both."""
    result = designed(dilute(problem))
    return result, figures(name, **{key: result["tower.volume"]}) + both_ways(
        name, f"{key}_mole_ratio", problem
    )[1]


def leaving(result, species):
    return result[f"tower.liquid_outlet.concentration.{species}"]


def system(kga, kla, henry, k, diffusivity, area, fraction, **more):
    return GasLiquidSystem(
        gas_film_kga=kga / HOUR,
        liquid_film_kla=kla / HOUR,
        henry_constant=henry,
        rate_constant=k / HOUR,
        diffusivity=diffusivity / HOUR,
        interfacial_area=area,
        liquid_fraction=fraction,
        **more,
    )


def local(name, here, *shares):
    found = {"rate": here.rate, "Hatta": here.hatta, "E": here.enhancement}
    found |= {"film_behaviour": here.film_behavior, "main_resistance": here.main_resistance}
    return figures(name, **found, **{f"share_{key}": getattr(here, f"{key}_share") for key in shares})


@case("gas-liquid-ex23.1", LEVENSPIEL + "Example 23.1")
def third_order_rate():
    """The local rate of A + 2 B in a bubble tank, and where its resistance lies."""
    here = system(0.01, 20, 1e5, 1e6, 1e-6, 20, 0.98, stoichiometry=2, order=2).local_rate(5000, 100)
    return local("ex23.1", here, "gas_film", "liquid_film")


@case(
    "gas-liquid-p23.1",
    LEVENSPIEL + "Problem 23.1",
    Looser(
        "The reference adds resistances in series, with all the liquid at the bulk's concentration. "
        "A hundredth of it is film, where A is more concentrated.",
        {"rate": 1e-3},
    ),
)
def slow_rate_of_a_sparing_gas():
    """The local rate of a slow reaction, with a sparingly soluble gas."""
    return local("p23.1", system(0.1, 100, 1e5, 10, 1e-6, 100, 0.01).local_rate(100, 100), "liquid_bulk")


@case("gas-liquid-p23.5", LEVENSPIEL + "Problem 23.5")
def slow_rate_of_a_soluble_gas():
    """The local rate of a very slow reaction, with a very soluble gas."""
    return local("p23.5", system(0.1, 100, 1, 1e-2, 1e-6, 100, 0.01).local_rate(100, 100), "liquid_bulk")


@case("gas-liquid-p23.9", LEVENSPIEL + "Problem 23.9")
def amine_against_water():
    """H2S meets an amine instantaneously: the local rate, and its ratio to that in water."""
    water = GasLiquidSystem(
        gas_film_kga=60 / ATMOSPHERE, liquid_film_kla=0.03, henry_constant=1e-4 * ATMOSPHERE
    )
    rate = (
        replace(water, rate_constant=math.inf, diffusivity_ratio=0.64).local_rate(0.02 * ATMOSPHERE, 250).rate
    )
    return figures("p23.9", rate=rate, gain_over_water=rate / water.local_rate(0.02 * ATMOSPHERE).rate)


@case("gas-liquid-enhancement", "computed")
def enhancement():
    """Van Krevelen and Hoftijzer's factor, and the solution of the film equations that the tests hold it to."""
    found = {}
    for number, pair in enumerate([(0.5, 10), (1.5, 100), (5, 3), (30, 30), (100, 5)], start=1):
        found |= {
            f"E_van_krevelen_{number}": enhancement_factor(*pair),
            f"E_film_{number}": film_enhancement(*pair),
        }
    return figures("enhancement", **found)


BATCH = {"liquid_volume": 1.62, "reactant_start": 555.6, "reactant_end": 55.6, "partial_pressure": 1000}


def batch(name, stirred):
    keys = ("time", "time_minimum", "fraction_A_unreacted", "rate_start", "rate_end")
    return figures(
        name, **dict(zip(keys, stirred.batch_time(**BATCH, inert_flow=2.5, pressure=1e5), strict=True))
    )


@case(
    "gas-liquid-ex24.6",
    LEVENSPIEL + "Example 24.6",
    gap="The book puts the liquid's volume, 1.62 m3, where the vessel's 1.8 m3 belongs, so its rates are about a tenth "
    "too high and its time too short. It then finds the unreacted share from that time, which is for a "
    "dilute gas, and a "
    "least time that is not.",
)
def batch_of_liquid():
    """Gas is bubbled through a stirred batch."""
    stirred = system(0.72, 144, 1e3, 2.6e5, 3.6e-6, 100, 0.9)
    thin = stirred.batch_time(**BATCH, inert_flow=2500, pressure=1e8)
    hatta = stirred.local_rate(500, 555.6).hatta
    return batch("ex24.6", stirred) + figures("ex24.6", time_dilute=thin.time, Hatta_start=hatta)


@case("gas-liquid-p24.13", LEVENSPIEL + "Problem 24.13")
def batch_with_a_sparing_gas():
    """The same batch, with a gas a hundred times less soluble."""
    return batch("p24.13", system(0.72, 144, 1e5, 2.6e5, 3.6e-6, 100, 0.9))


TRACE = hourly("countercurrent", 1e5, 7e5, 56000, 0.32, 0.1, henry=12.5, p_in=100, p_out=20)


@case("gas-liquid-ex24.1", LEVENSPIEL + "Example 24.1")
def trace_gas_in_water():
    """Physical absorption in a tower whose operating and equilibrium lines are parallel."""
    result, found = sized("ex24.1", "height", TRACE)
    return found + figures(
        "ex24.1", C_A_out=leaving(result, "A"), gas_film_share=result["tower.gas_film_share.A"]
    )


def crossing(profile, difference):
    """The partial pressure at which a quantity that rises with it along the operating line is zero."""
    return float(np.interp(0.0, difference.to_numpy()[::-1], profile["partial_pressure.A"].to_numpy()[::-1]))


def switch(problem, profile):
    """Where the reaction plane leaves the interface: k_g p = k_l C_B."""
    return crossing(
        profile, problem.kga * profile["partial_pressure.A"] - problem.kla * profile["concentration.B"]
    )


def with_reactant(name, concentration):
    problem = replace(TRACE, k=math.inf, reactant_in=concentration)
    result, found = sized(name, "height", problem)
    found += figures(name, C_B_out=leaving(result, "B"))
    return found + (
        figures(name, p_switch=switch(problem, result.profile("tower"))) if name == "ex24.4" else []
    )


@case("gas-liquid-ex24.2", LEVENSPIEL + "Example 24.2")
def strong_reactant():
    """An instantaneous reaction at the interface throughout the tower."""
    return with_reactant("ex24.2", 800)


@case("gas-liquid-ex24.3", LEVENSPIEL + "Example 24.3")
def weak_reactant():
    """An instantaneous reaction inside the film throughout the tower."""
    return with_reactant("ex24.3", 32)


@case("gas-liquid-ex24.4", LEVENSPIEL + "Example 24.4")
def middling_reactant():
    """The reaction plane leaves the interface part of the way down the tower."""
    return with_reactant("ex24.4", 128)


@case("gas-liquid-ex24.5", LEVENSPIEL + "Example 24.5")
def strong_reactant_by_the_general_rate():
    """Example 24.2 again, through the rate for finite speeds, with a rate constant of 1e12 m3/(mol h)."""
    result, found = sized("ex24.5", "height", replace(TRACE, k=1e12 / HOUR, reactant_in=800, area=10))
    return found + figures("ex24.5", C_B_out=leaving(result, "B"))


TENFOLD = {"gas": 9e4, "density": 55556, "p_in": 1000, "p_out": 100}
TANK = hourly(
    "agitated_tank", liquid=9e3, kga=0.72, kla=144, henry=0.0, area=200, liquid_fraction=0.9, **TENFOLD
)
TOWER = hourly("countercurrent", liquid=9e5, kga=0.36, kla=72, henry=1.8, liquid_fraction=0.08, **TENFOLD)


@case("gas-liquid-p24.2", LEVENSPIEL + "Problem 24.2")
def tank_with_no_back_pressure():
    """An agitated tank, and a Henry constant of zero."""
    return sized("p24.2", "volume", TANK)[1]


@case("gas-liquid-p24.4", LEVENSPIEL + "Problem 24.4")
def tower_with_a_soluble_gas():
    """Physical absorption of a very soluble gas."""
    return sized("p24.4", "volume", TOWER)[1]


@case("gas-liquid-p24.6", LEVENSPIEL + "Problem 24.6")
def tank_with_a_fast_reaction():
    """An agitated tank, and a fast reaction of a sparingly soluble gas."""
    return sized("p24.6", "volume", replace(TANK, henry=1e5, k=2.6e7 / HOUR, reactant_in=5556))[1]


@case(
    "gas-liquid-p24.9",
    LEVENSPIEL + "Problem 24.9",
    Looser(
        "An error in the size is multiplied in the outlet by the number of transfer units.", {"outlet*": 3e-4}
    ),
)
def tower_with_a_fast_reaction():
    """The shipped example `absorber`."""
    return sized("p24.9", "volume", replace(TOWER, henry=1e5, k=2.6e7 / HOUR, reactant_in=55.56))[1]


PHYSICAL = replace(TRACE, kla=5 / HOUR)


@case("gas-liquid-physical-flow-patterns", "computed")
def four_patterns():
    """One physical duty met by each kind of contacting, and the least liquid for each tower."""
    name, found = "physical-flow-patterns", []
    for contacting in ("countercurrent", "cocurrent", "bubble_tank", "agitated_tank"):
        problem = dilute(replace(PHYSICAL, contacting=contacting, henry=2, dissolved_in=1))
        is_tower = "tank" not in contacting
        result, pair = both_ways(name, f"height_{contacting}" + "_tower" * is_tower, problem)
        least = {f"F_l_min_{contacting}": 56000 * result["tower.min_liquid_flow.A"]} if is_tower else {}
        found += pair + figures(name, **least)
    return found


@case("gas-liquid-stripping", "computed")
def stripping():
    """Clean gas strips 95 % of what is dissolved."""
    problem = dilute(replace(PHYSICAL, henry=40, p_in=0.0, p_out=118.75, dissolved_in=10))
    result = Flowsheet(**tables(problem), specs={"tower.liquid_outlet.concentration.A": 0.5}).solve()
    least = result["tower.min_gas_flow.A"] / 1000
    found = figures("stripping", height=result["tower.volume"], p_out=result[OUTLET], F_g_min=least)
    return found + both_ways("stripping", "height", problem)[1][1:]


@case(
    "gas-liquid-three-zone",
    "computed",
    Looser(
        "The corners between the zones of an instantaneous reaction are rounded, within a limit of 1e-3.",
        {"outlet*": 5e-4, "p switch": 5e-4, "height *": 3e-4},
    ),
)
def three_zones():
    """An instantaneous reaction whose reactant runs out inside the tower."""
    problem = dilute(replace(PHYSICAL, henry=10, p_in=1000, k=math.inf, reactant_in=40))
    result, found = both_ways("three-zone", "height", problem)
    profile = result.profile("tower")
    limits = [
        crossing(profile, profile["concentration.A"] - profile["concentration.B"]),
        switch(problem, profile),
    ]
    place = PchipInterpolator(-np.log(profile["partial_pressure.A"]), profile["volume"])
    heights = np.diff([0.0, *place(-np.log(limits)), result["tower.volume"]])
    zones = dict(zip(("height_physical", "height_case_A", "height_case_B"), heights, strict=True))
    return found + figures(
        "three-zone", p_B_spent=limits[0], p_switch=limits[1], C_A_out=leaving(result, "A"), **zones
    )


@case(
    "gas-liquid-cocurrent-reactive",
    "computed",
    Looser(
        "The reference adds the bulk's resistance in series, although the film uses up all the A.",
        {"outlet*": 8e-4, "volume*": 5e-4},
    ),
)
def cocurrent():
    """A fast second-order reaction in a cocurrent tower, and in a countercurrent one."""
    name, problem = "cocurrent-reactive", replace(TOWER, henry=2000, k=1e6 / HOUR, reactant_in=55.56)
    found = sized(name, "volume", replace(problem, contacting="cocurrent"))[1]
    return found + both_ways(name, "volume_countercurrent", dilute(problem))[1]


@case("gas-liquid-bubble-tank", "computed")
def bubble_tank():
    """Gas rises in plug flow through a mixed liquid, with a fast reaction."""
    problem = hourly("bubble_tank", liquid=45000, kga=0.07, kla=20, k=2e5, henry=3000, **TENFOLD)
    result, found = sized(
        "bubble-tank", "volume", replace(problem, area=20, liquid_fraction=0.98, reactant_in=1500)
    )
    return found + figures("bubble-tank", C_B_out=leaving(result, "B"))


@case("gas-liquid-concentrated-tower", "computed")
def concentrated():
    """Physical absorption from a gas with 30 % of solute."""
    result, found = both_ways(
        "concentrated-tower", "height", replace(PHYSICAL, henry=5, p_in=30000, p_out=1000)
    )
    return found + figures("concentrated-tower", C_A_out=leaving(result, "A"))


@case("gas-liquid-slow-tank", "computed")
def slow_tank():
    """Much of what is absorbed leaves the tank unreacted."""
    problem = dilute(replace(TANK, liquid_flow=TOWER.liquid_flow, henry=30, k=0.05 / HOUR, reactant_in=100))
    rated = Flowsheet(**tables(problem, 5.0)).solve()
    volume = designed(replace(problem, p_out=float(_ROWS["slow-tank", "p_out"]["reference"])))["tower.volume"]
    found = figures(
        "slow-tank", p_out=rated[OUTLET], C_A_out=leaving(rated, "A"), C_B_out=leaving(rated, "B")
    )
    return [*found, Figure("volume for that outlet", volume, 5.0, "m3")]


@case(
    "industrial-co2-caustic-tower",
    "Harriott, Chemical Reactor Design (2003), Example 7.3",
    Looser("The inputs approach the source's simplifications, and do not impose them exactly.", {"*": 8e-4}),
)
def caustic_tower():
    """The shipped example `co2_caustic_tower`, with the source's two simplifications put in through inputs.

    They are a dilute gas, and E = Ha, which a very mobile hydroxide gives. Without them the height is 6.49 m:
    the shrinking gas and the hydroxide's depletion in the film nearly cancel.
    """
    plant = load(str(resources.files("hetflow.examples") / "co2_caustic_tower.toml"))
    plant.set("species.NaOH.liquid_diffusivity", 1e-3)
    plant.set("gas.pressure", 1000 * ATMOSPHERE)
    plant.set("gas.total_flow", 18108.0)
    plant.set("gas.mole_fraction.CO2", 4e-5)
    result = plant.solve()
    bottom, top = (result.profile("tower").iloc[end] for end in (0, -1))
    return figures(
        "co2-caustic-tower",
        KGa_bottom=bottom["overall_kga.CO2"],
        KGa_top=top["overall_kga.CO2"],
        KGa_top_SI=top["overall_kga.CO2"],
        gas_film_share_bottom=bottom["gas_film_share.CO2"],
        gas_film_share_top=top["gas_film_share.CO2"],
        hatta_bottom=bottom["hatta.CO2"],
        height=result["tower.height"],
    )
