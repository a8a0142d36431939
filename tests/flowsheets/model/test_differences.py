"""°C, °F and gauge units mean the right thing, or are refused, wherever a value meets a difference."""

import math

import numpy as np
import pytest
from plants import after_feed, example, feed

from hetflow.flowsheets import Flowsheet, InputError, fit, monte_carlo, pareto, sweep
from hetflow.unit_models import UnitData, declare_unit

pytestmark = pytest.mark.usefixtures("own_declarations")
CAPACITY = 290.0  # W/K, of each side of the exchanger


def exchanger(keys=None, **tables):
    """Equal flows, 300 K apart: an approach of a takes a conductance of CAPACITY * (300 - a) / a."""
    units = {
        "gas": feed("330 degC", N2=10.0),
        "air": feed("30 degC", N2=10.0),
        "exchanger": {"type": "HeatExchanger", "conductance": "free"} | (keys or {}),
    }
    streams = ["gas -> exchanger.hot", "air -> exchanger.cold"]
    return Flowsheet(
        species={"N2": {"heat_capacity": "29 J/(mol*K)"}}, units=units, streams=streams, **tables
    )


def conductance(approach):
    return CAPACITY * (300 - approach) / approach


def heated(heater=None, **tables):
    """10 mol/s at 600 K and 30 J/(mol K), so 300 W for each K."""
    return after_feed(
        {"type": "Heater"} | (heater or {"duty": "free"}),
        species={"air": {"heat_capacity": "30 J/(mol*K)"}},
        feed=feed(air=10.0),
        **tables,
    )


RISE = "unit.outlet.temperature - unit.inlet.temperature"


@pytest.mark.parametrize("approach", ["10 degC", "18 °F", "10 K"])
def test_a_spec_on_an_approach(approach):
    result = exchanger(specs={"exchanger.approach": approach}).solve()
    assert result["exchanger.duty"] == pytest.approx(84100)
    assert result["exchanger.conductance"] == pytest.approx(8410)


def test_a_bound_and_a_later_value_on_an_approach():
    sheet = exchanger(
        specs={"exchanger.approach": {"min": "10 degC"}}, optimize={"maximize": "exchanger.duty"}
    )
    assert sheet.solve()["exchanger.conductance"] == pytest.approx(conductance(10), rel=1e-5)
    sheet.set({"exchanger.approach.min": "20 degC"})
    assert sheet.solve()["exchanger.conductance"] == pytest.approx(conductance(20), rel=1e-5)


def test_a_rise_over_an_adiabatic_bed():
    species = {name: {"heat_capacity": "40 J/(mol*K)"} for name in "AR"}
    reaction = {
        "equation": "A -> R",
        "basis": "catalyst_mass",
        "rate": "0.01 * y.A",
        "heat_of_reaction": -2e4,
    }
    bed = {"type": "PackedBed", "reactions": ["main"], "energy": "adiabatic", "catalyst_mass": "free"}
    tables = {"metrics": {"rise": RISE}, "specs": {"rise": "50 degC"}}
    result = after_feed(bed, {"main": reaction}, species, feed=feed(A=1.0), **tables).solve()
    assert result["unit.catalyst_mass"] == pytest.approx(-100 * math.log(0.9), rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "spec", "rise"),
    [
        (RISE, "50 degC", 50),
        (f"abs({RISE}) / 2", "25 degC", 50),
        (f"max({RISE}, -100)", "90 degF", 50),
        ("rise + rise", "100 degC", 50),
        ("-(unit.inlet.temperature - unit.outlet.temperature)", "50 degC", 50),
        ("unit.outlet.temperature", "376.85 degC", 50),
        ("(unit.outlet.temperature + unit.inlet.temperature) / 2", "351.85 degC", 50),
        ("unit.outlet.temperature + rise", "426.85 degC", 50),
        (
            "max(unit.outlet.temperature, 0.5 * unit.inlet.temperature + 0.5 * feed.temperature)",
            "376.85 degC",
            50,
        ),
    ],
)
def test_a_metric_is_told_from_its_formula(formula, spec, rise):
    sheet = heated(metrics={"rise": RISE, "watched": formula}, specs={"watched": spec})
    assert abs(sheet.solve()["rise"]) == pytest.approx(rise)


@pytest.mark.parametrize(
    "formula",
    [
        "unit.outlet.temperature - 273.15",
        "unit.outlet.temperature + unit.inlet.temperature",
        "0.1 * unit.outlet.temperature",
        "sqrt(unit.outlet.temperature * unit.inlet.temperature)",
        "unit.outlet.temperature - T_other",
    ],
)
def test_a_metric_that_could_be_either_takes_kelvin_only(formula):
    sheet = heated(
        parameters={"T_other": "20 K"}, metrics={"watched": formula}, specs={"watched": "400 degC"}
    )
    with pytest.raises(InputError, match="may mean 673.15 K here, or a difference of 400 K. Write it in K"):
        sheet.solve()


@pytest.mark.parametrize(
    "changes",
    [
        {"drop": "0.2 barg"},
        {"drop.max": "3 psig"},
        {"unit.pressure_drop": "0.2 barg"},
        {"allowed": "0.2 barg"},
        {"unit.outlet.partial_pressure.air": "0.2 barg"},
    ],
)
def test_a_gauge_pressure_is_no_difference(changes):
    sheet = heated(
        {"duty": 0.0, "pressure_drop": "allowed"},
        parameters={"allowed": "0.1 bar"},
        metrics={"drop": "unit.inlet.pressure - unit.outlet.pressure"},
    )
    sheet.solve()
    with pytest.raises(InputError, match="Write it in bar, psi or kPa"):
        sheet.set(changes)


@pytest.mark.parametrize(
    "name",
    [
        "staged_beds",
        "ammonia_converter",
        "xylene_hot_spot",
        "pellet_bed",
        "bubbling_bed",
        "zinc_plant",
        "absorber",
    ],
)
def test_every_temperature_and_pressure_of_our_units_is_known(name):
    plant = example(name).case.plant
    found = {
        path: plant.is_difference(path)
        for path, (_, unit) in plant.quantities.items()
        if unit in ("K", "Pa") and "partial_pressure" not in path and len(path) > 1
    }
    assert found
    assert found == {path: path[-1].endswith(("drop", "approach")) for path in found}


@pytest.mark.parametrize(
    "tables",
    [
        {"specs": {"exchanger.approach": "dT"}},
        {"specs": {"exchanger.approach": "same"}},
        {"specs": {"exchanger.approach": {"formula": "2 * dT - dT"}}},
        {"keys": {"min_approach": "dT"}, "optimize": {"maximize": "exchanger.duty"}},
        {"specs": {"exchanger.cold_outlet.temperature": {"formula": "gas.temperature - dT"}}},
    ],
)
def test_a_parameter_is_what_its_use_makes_it(tables):
    sheet = exchanger(parameters={"dT": "10 degC", "same": "dT"}, **tables)
    result = sheet.solve()
    assert result["exchanger.conductance"] == pytest.approx(conductance(10), rel=1e-5)
    assert result.warnings == []
    sheet.set({"dT": "36 degF"})
    assert sheet.solve()["exchanger.conductance"] == pytest.approx(conductance(20), rel=1e-5)


def test_a_parameter_that_is_used_as_both_takes_kelvin_only():
    sheet = exchanger(parameters={"both": "30 degC"}, specs={"exchanger.approach": "both"})
    sheet.set({"air.temperature": "both"})
    with pytest.raises(InputError, match="may mean 303.15 K here"):
        sheet.solve()


def test_a_parameter_in_a_driving_force_is_a_level():
    loss = {"duty": {"formula": "-UA * (unit.outlet.temperature - T_air)"}}
    result = heated(loss, parameters={"UA": "300 W/K", "T_air": "26.85 degC"}).solve()
    assert result["unit.outlet.temperature"] == pytest.approx(450)
    assert result.warnings == []


def test_a_parameter_that_could_be_either_stays_a_level_with_a_warning():
    tables = {"parameters": {"dT": "10 degC"}, "metrics": {"conductance": "unit.duty / dT"}}
    sheet = heated({"duty": 3000.0}, **tables)
    (warning,) = sheet.solve().warnings
    assert "dT is taken as 283.15 K" in warning
    sheet = heated({"duty": 3000.0}, **tables | {"parameters": {"dT": "10 K"}})
    assert sheet.solve().warnings == []
    with pytest.raises(InputError, match="Write it in K"):
        sweep(sheet, {"dT": ["5 degC"]})


def test_studies_read_a_difference():
    sheet = exchanger(specs={"exchanger.approach": "10 K"})
    outputs = ["exchanger.conductance"]
    table = sweep(sheet, {"exchanger.approach": ["20 degC", "54 degF"]}, outputs=outputs)
    assert table["exchanger.conductance"].tolist() == pytest.approx([conductance(20), conductance(30)])
    spread = {"exchanger.approach": {"mean": "20 degC", "standard_deviation": "1 degC"}}
    drawn = monte_carlo(sheet, spread, outputs, samples=16)["exchanger.approach"]
    assert drawn.mean() == pytest.approx(20, abs=0.8)
    goals = {"minimize": ["exchanger.conductance", "exchanger.approach"]}
    front = pareto(exchanger(), **goals, points=2, between=["20 degC", "30 degC"])
    assert front["exchanger.conductance"].tolist() == pytest.approx(
        [conductance(20), conductance(30)], rel=1e-4
    )


def test_a_fit_reads_and_shows_differences(tmp_path):
    """The metric's name gives no hint, and the offset that is estimated is written in °C."""
    duties = np.array([3000.0, 6000.0, 9000.0])
    rows = [
        f"{duty},{duty / 300 + 2 + noise}" for duty, noise in zip(duties, (0.01, -0.02, 0.01), strict=True)
    ]
    (tmp_path / "runs.csv").write_text("\n".join(["Q (W),seen (degC)", *rows]))
    sheet = heated(
        {"duty": 0.0},
        parameters={"bias": "1 degC"},
        metrics={"shown": "unit.outlet.temperature + bias", "seen": "shown - feed.temperature"},
    )
    plan = {"estimate": ["bias"], "inputs": {"unit.duty": "Q"}, "measured": {"seen": "seen"}}
    result = fit(sheet, tmp_path / "runs.csv", **plan)
    assert result["bias"] == pytest.approx(2.0)
    assert result.estimate_rows()[1][1::3] == ["2.0000", "K"]


class WarmerData(UnitData):
    def define(self):
        inlet, outlet = self.add_inlet(), self.add_outlet()
        entering, leaving = inlet.stream, outlet.stream
        self.pass_through(inlet, outlet)
        self.equate(leaving.pressure, entering.pressure)
        jump = self.add_unknown("jump", "K", 10.0)
        self.equate(jump, entering.temperature**2 / 36000)
        self.equate(leaving.temperature, entering.temperature + jump)
        self.add_duty(leaving.enthalpy_flow - entering.enthalpy_flow)
        self.add_result("mean", (entering.temperature + leaving.temperature) / 2, "K")
        self.add_result("gain", leaving.temperature - entering.temperature, "K")
        by_heat = (leaving.enthalpy_flow - entering.enthalpy_flow) / entering.heat_capacity_flow
        self.add_result("unsaid", by_heat, "K")
        self.add_result("said", -by_heat / -1, "K", difference=True)


def warmer(path, spec):
    """A feed at 600 K jumps by 10 K."""
    declare_unit("Warmer")(WarmerData)
    species = {"air": {"heat_capacity": "30 J/(mol*K)"}}
    free = feed({"min": 300.0, "max": 900.0}, air=1.0)
    return after_feed({"type": "Warmer"}, species=species, feed=free, specs={f"unit.{path}": spec})


@pytest.mark.parametrize(
    ("path", "spec"), [("jump", "10 degC"), ("gain", "10 degC"), ("said", "10 degC"), ("mean", "331.85 degC")]
)
def test_the_results_of_a_users_unit_are_told_from_its_equations(path, spec):
    assert warmer(path, spec).solve()["feed.temperature"] == pytest.approx(600)


def test_a_users_result_that_cannot_be_told_takes_kelvin_only():
    assert warmer("unsaid", "10 K").solve()["feed.temperature"] == pytest.approx(600)
    with pytest.raises(InputError, match="Write it in K"):
        warmer("unsaid", "10 degC").solve()
