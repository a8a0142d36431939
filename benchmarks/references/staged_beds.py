"""Staged converters, from the shipped examples.

The references are in staged_beds.csv.
"""

import csv
from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np
from pyomo.core import value
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from hetflow.flowsheets import Flowsheet, load
from hetflow.unit_models.converters.temperature_progression import fastest

from . import Figure, case

BOOK = "Levenspiel, Chemical Reaction Engineering, 3rd ed."
OURS = f"Our case, on the feed of {BOOK}, Example 19.1"
FITTED = "The book gives its rates only as a chart; the rate law is our fit to it."
STAGE_FIGURES = {
    "W": "catalyst_mass",
    "T_in": "inlet.temperature",
    "T_out": "outlet.temperature",
    "T": "outlet.temperature",
    "X": "overall_conversion.A",
    "Q_before": "duty",
    "Q": "duty",
    "feed_share": "feed_share",
}
PATHS = {
    "W": "converter.catalyst_mass",
    "W_total": "converter.catalyst_mass",
    "recycle_ratio": "converter.stage[1].recycle_ratio",
    "T_bed_in": "converter.stage[1].inlet.temperature",
    "T_out": "converter.outlet.temperature",
    "Q_ahead_of_bed": "converter.duty",
    "Q_preheat": "converter.duty",
    "Q_product": "cooler.duty",
    "inert_added": "converter.stage[2].shot_flow",
} | {
    f"{name}_{n}": f"converter.stage[{n}].{path}" for name, path in STAGE_FIGURES.items() for n in range(1, 5)
}


def figures(name, ours):
    """`ours(figure)` is our value of each figure of a case."""
    with Path(__file__).with_suffix(".csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == name]
    return [
        Figure(
            row["figure"],
            ours(row["figure"]),
            float(row["reference"]),
            row["unit"],
            published=float(row["published"]) if row["published"] else None,
        )
        for row in rows
    ]


def example(name):
    return load(resources.files("hetflow.examples") / f"{name}.toml")


def solved(stages, inert=700.0, conversion=0.8, specs=None, preheat=None, **keys):
    """The staged example, with a cooler that returns the product to the feed's temperature."""
    tables = example("staged_beds").to_dict()
    units, specs = tables["units"], {f"converter.{path}": raw for path, raw in (specs or {}).items()}
    units["feed"]["flow"]["inert"] = inert
    units["converter"] |= {"stages": stages} | keys
    units["heater"] = {"type": "Heater", "outlet_temperature": preheat or 300.0}
    units["cooler"] = {"type": "Heater", "outlet_temperature": 300.0}
    tables["streams"] = ["feed -> heater -> converter -> cooler"]
    if keys.get("cooling") == "inert_shot":
        units["shot"] = units["feed"] | {"flow": {"inert": "free"}}
        tables["streams"].append("shot -> converter.shot_inlet")
    return Flowsheet(**tables | {"specs": {"converter.conversion.A": conversion} | specs}).solve()


def register(name, source, about, paths=PATHS, gap="", **design):
    def compute():
        result = solved(**design)
        return figures(name, lambda figure: result[paths[figure]])

    compute.__doc__ = f"{about} {FITTED}"
    case(name, source, gap=gap)(compute)


for count in range(1, 5):
    about = f"The least catalyst in {count} intercooled adiabatic bed{'s' * (count > 1)}."
    register(f"staged-plug-{count}", OURS, about, stages=count)
for count in (2, 3):
    about = f"The least catalyst in {count} beds with cold shots of feed."
    register(f"staged-cold-shot-{count}", OURS, about, stages=count, cooling="cold_shot")
register("staged-inert-shot-2", OURS, "Two beds with a shot of inert.", stages=2, cooling="inert_shot")
register("staged-mixed-2", OURS, "Two mixed stages at their best temperatures.", stages=2, contacting="mixed")
register("staged-recycle-1", OURS, "One bed at its best recycle ratio.", stages=1, contacting="recycle")
register(
    "ex19.1-best-ratio",
    f"{BOOK}, Example 19.1",
    "The best recycle ratio with the outlet at 800 K.",
    stages=1,
    contacting="recycle",
    specs={"outlet.temperature": 800.0},
)
register("p19.19", f"{BOOK}, Problem 19.19", "Two beds on 20 % A.", stages=2, inert=400.0, conversion=0.85)
pure = partial(register, stages=2, inert=0.0, conversion=0.85, contacting="mixed")
pure(
    "ex19.2-optimum",
    f"{BOOK}, Example 19.2",
    "The best two mixed stages on pure A.",
    gap="The book finds its optimum by eye, at 820 and 750 K. Ours is at 811 and 746 K, which moves duty from the "
    "second stage to the first.",
)
pure(
    "ex19.2",
    f"{BOOK}, Example 19.2",
    "The book's design of two mixed stages on pure A.",
    gap="Each mass is inverse to a rate that the book reads from its chart, and which our law misses by 6 "
    "% (see ch19-rate-law).",
    specs={
        "stage[1].conversion.A": 0.66,
        "stage[1].inlet.temperature": 820.0,
        "stage[2].inlet.temperature": 750.0,
    },
)
PROGRESSION = {
    "W": "converter.lower_bound",
    "X_leaving_T_max": "converter.progression.conversion_at_max_temperature",
    "T_out": "converter.progression.outlet_temperature",
}
register(
    "staged-progression",
    OURS,
    "The optimal temperature progression.",
    PROGRESSION,
    stages=1,
    contacting="mixed",
)
pure("p19.13", f"{BOOK}, Problem 19.13", "The optimal temperature progression on pure A.", PROGRESSION)


@case("ex19.1", f"{BOOK}, Example 19.1")
def preheated_bed():
    """One adiabatic bed on feed preheated to 600 K: with a recycle ratio of 1, in plug flow and in mixed flow."""
    adiabatic = partial(solved, 1, preheat=600.0, specs={"stage[1].duty": 0.0})
    result = adiabatic(contacting="recycle", recycle_ratio=1.0)
    others = {
        "W_plug": adiabatic()["converter.catalyst_mass"],
        "W_mixed": adiabatic(contacting="mixed")["converter.catalyst_mass"],
        "Q_preheat": result["heater.duty"],
    }
    return figures("ex19.1", lambda figure: others.get(figure) or result[PATHS[figure]])


@case(
    "ch19-rate-law",
    f"Our fit to the chart readings in {BOOK}, Examples 19.1 and 19.2",
    gap="The law has three constants for 14 readings of a chart, most of them to one or two digits. It "
    "misses them by 3.2 % rms.",
)
def rate_law():
    """The fitted rate of pure A along the adiabat from 600 K, and at the best temperature for each conversion."""
    model = example("staged_beds").model
    bed = model.fs.converter.stage[1]

    def rate(x, kelvin):
        stream = bed.inlets["inlet"].stream.evaluated().at(flows={"A": 1 - x, "R": x}, temperature=kelvin)
        return value(bed.reactions[0].rate(stream.conditions()))

    def ours(figure):
        kind, x = figure.split("[")[0], np.array([float(figure.split("[")[1][:-1])])
        if kind == "adiabat_rate":
            return rate(x[0], 600 + 250 * x[0])
        kelvin, best = fastest(np.vectorize(rate), x, 300.0, 900.0)
        return float((kelvin if kind == "T_best" else best)[0])

    return figures("ch19-rate-law", ours)


def liquid(stages, contacting="plug"):
    """The solvent makes up 4 mol/L of A, and 1046 J/K for each mole of A fed."""
    solute = {"phase": "liquid", "heat_capacity": 46.0}
    solvent = {"phase": "liquid", "heat_capacity": 100.0, "molar_volume": "25 cm3/mol"}
    rate = "exp(17.34 - 48900 / (R_gas * T)) / 60 * (C.A - C.R / exp(75300 / (R_gas * T) - 24.7))"
    plant = Flowsheet(species={"A": solute, "R": solute, "solvent": solvent})
    plant.add_reaction("main", equation="A <=> R", heat_of_reaction=-75300.0, basis="bed_volume", rate=rate)
    flow = {"A": "1000 mol/min", "solvent": "10000 mol/min"}
    plant.add_unit("feed", "Feed", phase="liquid", flow=flow, temperature=298.15, pressure=1e5)
    plant.add_unit(
        "tanks",
        "StagedBeds",
        reactions=["main"],
        stages=stages,
        contacting=contacting,
        max_temperature=368.15,
    )
    plant.connect("feed -> tanks")
    plant.set("tanks.conversion.A", 0.8)
    plant.minimize("tanks.volume")
    return plant.solve()


@case("ch9-system", f"After {BOOK}, chapter 9")
def reversible_liquid():
    """A reversible reaction in a liquid: the best progression, one mixed tank, and one or two adiabatic stages."""
    mixed = liquid(1, "mixed")
    ours = {"V_progression": 1e3 * mixed["tanks.lower_bound"], "V_mixed": 1e3 * mixed["tanks.volume"]}
    ours["T_mixed"] = mixed["tanks.outlet.temperature"]
    for stages in (1, 2):
        result = liquid(stages)
        ours[f"V_adiabatic_{stages}"] = 1e3 * result["tanks.volume"]
        ours[f"T_in_adiabatic_{stages}"] = result["tanks.stage[1].inlet.temperature"]
    return figures("ch9-system", ours.__getitem__)


def preheat_returned(preheated):
    """K: what the ammonia converter's exchanger gives back, when the first bed's share is preheated so."""

    def slopes(_, state, flow):
        ammonia, kelvin = state
        moles = np.array([(1 - ammonia) / 34, 3 * (1 - ammonia) / 34, ammonia / 17])
        nitrogen, hydrogen, product = 200 * moles / moles.sum()
        forward = 1.79e4 * np.exp(-87090 / (8.314 * kelvin)) * nitrogen * hydrogen**1.5 / product
        back = 2.57e16 * np.exp(-198464 / (8.314 * kelvin)) * product / hydrogen**1.5
        made = 4.75 * (forward - back) * 34 / flow
        return [made, made * 2.7e6 / 3500]

    feed, flow, state = np.array([0.08, 523.15]), 127e3, np.array([0.08, preheated])  # flows in kg/h
    for shot, volume in ((58e3, 6.69), (35e3, 9.63), (32e3, 15.2)):
        state, flow = (flow * state + shot * feed) / (flow + shot), flow + shot
        state = solve_ivp(slopes, (0, volume), state, args=(flow,), rtol=1e-9, atol=1e-12).y[:, -1]
    return 523.15 + 0.628533 * (state[1] - 523.15)


@case(
    "industrial-ammonia-quench-converter",
    "Morud and Skogestad, AIChE J. 44 (1998) 888, as quoted in github.com/M3rcyzzz/AIOGym2",
)
def ammonia_converter():
    """Three quenched beds in plug flow, and a feed-effluent exchanger. The source models each bed as ten mixed
    cells, which makes 0.01 % less ammonia and puts the middle state at 644.7 K; that state's reference here is a
    plug-flow integration with SciPy."""
    plant = example("ammonia_converter")
    ignited = plant.solve()
    plant.set("steady_state", 2)
    ours = {
        f"plug_flow_T_out_bed{number}": ignited[f"bed{number}.outlet.temperature"] for number in (1, 2, 3)
    }
    ours |= {
        "exchanger_effectiveness": ignited["exchanger.effectiveness"],
        "steady_states": ignited["steady_states"],
        "plug_flow_ammonia_made": ignited["ammonia_made"],
        "plug_flow_T_preheated": ignited["exchanger.cold_outlet.temperature"],
    }
    middle = plant.solve()["exchanger.cold_outlet.temperature"]
    reference = brentq(lambda kelvin: preheat_returned(kelvin) - kelvin, 600.0, 670.0)
    return [
        *figures("industrial-ammonia-quench-converter", ours.__getitem__),
        Figure("plug_flow_T_preheated_middle_state", middle, reference, "K"),
    ]
