"""Units that users write themselves."""

import importlib
import math
import runpy
from pathlib import Path

import own_units
import pytest
from plants import GASES, after_feed, feed
from scipy.optimize import brentq

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError, SolveError
from hetflow.unit_models import check_unit

NITROGEN = {"N2": {"heat_capacity": "29.1 J/(mol*K)"}}
AIR = feed("300 K", "1 bar", N2=1.0)
RATIO_AT_4_KW = (1 + 4000 / (29.1 * 300)) ** (1 / 0.357)
ISOMERS = {name: {"heat_capacity": 30.0} for name in ("A", "R", "inert")}


def on_air(unit, **tables):
    return after_feed(unit, species=NITROGEN, feed=AIR, **tables)


def test_work_is_a_result_and_closes_the_energy_balance():
    result = check_unit(on_air({"type": "TestBlower", "ratio": "free"}, specs={"unit.power": "4 kW"}), "unit")
    assert result["unit.ratio"] == pytest.approx(RATIO_AT_4_KW, rel=1e-9)
    assert result.accuracy.energy_balance < 1e-12


@pytest.mark.parametrize("given", [{"power": "4 kW"}, {"outlet_pressure": 1e5 * RATIO_AT_4_KW}])
def test_implicit_equations_need_no_start(given):
    result = check_unit(on_air({"type": "TestMotorBlower"} | given), "unit")
    assert result["unit.power"] == pytest.approx(4000, rel=1e-9)
    assert result["unit.outlet_pressure"] == pytest.approx(1e5 * RATIO_AT_4_KW, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e4])
@pytest.mark.parametrize("permeance", [1e-6, 1e-4, 1e-2])
def test_two_outlets_take_the_root_with_positive_flows(scale, permeance):
    membrane = {"type": "TestMembrane", "permeance": {"A": permeance * scale}}
    result = check_unit(after_feed(membrane, feed=feed(A=2.0 * scale, inert=8.0 * scale)), "unit")
    left = brentq(lambda flow: 2 - flow - permeance * 2e5 * flow / (flow + 8), 0, 2, xtol=1e-15)
    assert result["unit.outlet.flow.A"] == pytest.approx(left * scale, rel=1e-8)


def test_a_unit_works_inside_a_recycle():
    units = {
        "air": AIR,
        "mixer": {"type": "Mixer"},
        "blower": {"type": "TestMotorBlower", "outlet_pressure": "1.5 bar"},
        "split": {"type": "Splitter", "fraction": {"back": 0.6}},
    }
    streams = ["air -> mixer -> blower -> split", "split.back -> mixer"]
    result = Flowsheet(species=NITROGEN, units=units, streams=streams).solve()
    warming = 1.5**0.357
    assert result["blower.outlet.temperature"] == pytest.approx(0.4 * 300 * warming / (1 - 0.6 * warming))


@pytest.mark.parametrize("kind", ["TestTank", "MixedBed"])
def test_a_reactor_and_a_rate_law_are_designed(kind):
    law = {"equation": "A -> R", "basis": "catalyst_mass", "kinetics": "test_inhibited", "k": 0.5}
    tank = {"type": kind, "reactions": ["main"], "catalyst_mass": "free"}
    tank |= {"energy": "isothermal"} if kind == "MixedBed" else {}
    plant = after_feed(
        tank, {"main": law | {"heat_of_reaction": -1e4}}, ISOMERS, specs={"unit.conversion.A": 0.9}
    )
    result = check_unit(plant, "unit")
    assert result["unit.catalyst_mass"] == pytest.approx(1.8 / (0.5 * 0.02 / (1 + 2 * 0.8)), rel=1e-8)
    assert result["unit.duty"] == pytest.approx(-1.8e4)
    assert plant.model.fs.reactions.by_name["main"].depends_on == {"A", "inert"}


def test_a_rate_law_works_in_a_packed_bed():
    law = {"equation": "A -> R", "basis": "catalyst_mass", "kinetics": "test_inhibited", "k": 0.5}
    bed = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": 52.0}
    assert after_feed(bed, {"main": law}, ISOMERS).solve()["unit.conversion.A"] == pytest.approx(
        1 - math.exp(-1)
    )


def line_of(text):
    lines = Path(own_units.__file__).read_text().splitlines()
    return max(number for number, line in enumerate(lines, start=1) if text in line)


@pytest.mark.parametrize(
    ("fault", "line", "words"),
    [
        (1, "def define", "4 equations for 5 unknowns: 1 too few. Left open: outlet.temperature"),
        (2, "# the clash", "6 equations for 5 unknowns: 1 too many"),
        (3, "# the clash", "5 equations for 5 unknowns: they do not pair up.*Left open: outlet.temperature"),
    ],
)
def test_a_wrong_count_of_equations_names_the_file_the_line_and_the_count(fault, line, words):
    with pytest.raises(InputError, match=words) as caught:
        after_feed({"type": "TestFaulty", "fault": fault}).check()
    assert (caught.value.file, caught.value.line) == (own_units.__file__, line_of(line))


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        (4, SolveError, "energy balance of unit is out .* add_duty or add_power"),
        (5, SolveError, "material balance of unit is out"),
        (6, InfeasibleError, "unit.outlet.pressure would be -100 kPa"),
    ],
)
def test_a_unit_that_breaks_a_balance_is_never_solved(fault, error, words):
    with pytest.raises(error, match=words):
        check_unit(after_feed({"type": "TestFaulty", "fault": fault}, species=GASES), "unit")


def test_check_unit_finds_a_leak_too_small_for_the_solver_to_refuse():
    plant = after_feed({"type": "TestFaulty", "fault": 0})
    unit = plant.model.fs.unit
    unit.equations[1].set_value(
        unit.outlet.flow_mol_comp[0, "A"] == (1 - 3e-7) * unit.inlet.flow_mol_comp[0, "A"]
    )
    with pytest.raises(AssertionError, match="The outflow of A is"):
        check_unit(plant, "unit")


def test_the_unit_of_the_first_release_works_unchanged():
    runpy.run_path(str(Path(__file__).with_name("valve_of_release_1.txt")), run_name="own_units")
    plant = Flowsheet(species={"A": {}}, streams=["feed -> valve"], specs={"valve.pressure_drop": "1 bar"})
    plant.add_unit("feed", "Feed", flow={"A": 1.0}, temperature="300 K", pressure="4 bar")
    plant.add_unit("valve", "Valve", ratio="free")
    assert plant.solve()["valve.ratio"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("numerics.profile", "Profile"),
        ("numerics.annotations", "add_correction"),
        ("properties.streams", "Stream"),
        ("properties.states", "put"),
        ("unit_models.balances", "Boundary"),
        ("unit_models.ports", "Ports"),
        ("unit_models.reactor", "ReactorData"),
        ("unit_models.seeding", "Seeding"),
    ],
)
def test_what_such_units_import_is_still_there(module, name):
    assert getattr(importlib.import_module(f"hetflow.{module}"), name).__name__ == name
