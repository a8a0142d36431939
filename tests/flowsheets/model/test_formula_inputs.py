"""Any numeric input may be a formula of other paths."""

import math
import pickle
import tomllib

import pytest
import solids_by_hand as by_hand
from plants import GASES, after_feed, example, feed
from scipy.optimize import brentq
from solid_plants import SPECIES, ore, reactor, timed

from hetflow.flowsheets import Flowsheet, InputError, SolveError, load, load_result, sensitivity, sweep
from hetflow.unit_models import check_unit

GAS_CONSTANT = 8.314462618
INERT = {"inert": GASES["inert"]}
ISOMERS = {"A": {"heat_capacity": 30.0}, "R": {"heat_capacity": 30.0}}
FIRST_ORDER = {"equation": "A -> R", "basis": "catalyst_mass", "rate": "0.1 * y.A"}
BED = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal"}


def formula(text):
    return {"formula": text}


def heater(**keys):
    return {"type": "Heater"} | keys


def chain(species=INERT, source=None, reactions=None, tables=None, **units):
    units = {"feed": source or feed(inert=2.0)} | units
    streams = [" -> ".join(units)]
    return Flowsheet(species=species, reactions=reactions or {}, units=units, streams=streams, **tables or {})


def beds(tables=None, law=FIRST_ORDER, **units):
    return chain(ISOMERS, feed(A=2.0), {"main": law}, tables, **units)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("feed.temperature + 50", 650),
        ("feed.outlet.temperature + 50", 650),
        ("unit.inlet.temperature + 50", 650),
        ("700", 700),
        ("3e-3 * feed.pressure", 600),
        ("exp(6 + 60 / feed.temperature)", math.exp(6.1)),
        ("800 - unit.duty / 58", 700),
        ("3 * unit.outlet.temperature - 1500", 750),
    ],
)
def test_a_formula_of_inputs_inlets_or_own_results(text, expected):
    plant = chain(unit=heater(outlet_temperature=formula(text)))
    result = check_unit(plant, "unit")
    assert result["unit.outlet.temperature"] == pytest.approx(expected, rel=1e-9)
    assert (plant.check(), result.chosen, result.limits) == ([], [], [])
    assert "unit.outlet_temperature" in result.computed


def test_a_formula_of_a_unit_downstream():
    first = BED | {"catalyst_mass": formula("30 * second.outlet.flow.A")}
    result = beds(first=first, second=BED | {"catalyst_mass": 10.0}).solve()
    mass = brentq(lambda mass: mass - 60 * math.exp(-(mass + 10) / 20), 0, 60, xtol=1e-12)
    assert result["first.catalyst_mass"] == pytest.approx(mass, rel=1e-6)


@pytest.mark.parametrize("table", [None, "metrics", "parameters"])
def test_a_users_own_correlation_for_a_coefficient(table):
    coefficient = formula("4 * (unit.cold_outlet.volumetric_flow / 0.001)^0.8")
    named = {"metrics": {"U": coefficient["formula"]}, "parameters": {"U": coefficient}}
    tables = {table: named[table]} if table else {}
    coefficient = formula("U") if table else coefficient
    exchanger = {"type": "HeatExchanger", "area": 1.0, "heat_transfer_coefficient": coefficient}
    units = {"hot": feed(700.0, inert=2.0), "cold": feed(300.0, inert=2.0), "unit": exchanger}
    plant = Flowsheet(
        species=INERT, units=units, streams=["hot -> unit.hot_inlet", "cold -> unit.cold_inlet"], **tables
    )

    def miss(outlet):
        transfer_units = 4 * (2 * GAS_CONSTANT * outlet / 2e5 / 0.001) ** 0.8 / 58
        return outlet - 300 - 400 * transfer_units / (1 + transfer_units)

    assert plant.solve()["unit.cold_outlet.temperature"] == pytest.approx(brentq(miss, 300, 700), rel=1e-8)


@pytest.mark.parametrize("order", [("fuel", "air"), ("air", "fuel")])
def test_one_feed_follows_another_that_is_free(order):
    feeds = {"fuel": feed(A="free"), "air": feed(inert=formula("4 * fuel.outlet.flow.A"))}
    units = {name: feeds[name] for name in order} | {"mix": {"type": "Mixer"}}
    streams, specs = ["fuel -> mix", "air -> mix"], {"mix.outlet.total_flow": 20.0}
    plant = Flowsheet(species=GASES, units=units, streams=streams, specs=specs)
    assert plant.check() == ["fuel.flow.A"]
    assert plant.solve()["air.flow.inert"] == pytest.approx(16)


@pytest.mark.parametrize("text", ["heater.inlet.temperature + 40", "mix.outlet.temperature + 40"])
def test_a_formula_inside_a_recycle(text):
    units = {
        "feed": feed(inert=2.0),
        "mix": {"type": "Mixer"},
        "heater": heater(outlet_temperature=formula(text)),
        "split": {"type": "Splitter", "fraction": {"back": formula("share / 2")}},
    }
    streams = ["feed -> mix -> heater -> split", "split.back -> mix"]
    result = Flowsheet(parameters={"share": 1.5}, species=INERT, units=units, streams=streams).solve()
    assert result["heater.outlet.temperature"] == pytest.approx(600 + 40 / 0.25)


def test_an_optimum_follows_a_formula_of_a_free_input():
    tables = {
        "optimize": {"minimize": "first.catalyst_mass + second.catalyst_mass + 100 * second.outlet.flow.A"}
    }
    second = BED | {"catalyst_mass": formula("2 * first.catalyst_mass")}
    result = beds(tables, first=BED | {"catalyst_mass": "free"}, second=second).solve()
    assert result["first.catalyst_mass"] == pytest.approx(20 * math.log(10) / 3, rel=1e-5)
    assert result.chosen == ["first.catalyst_mass"]


def test_an_optimum_keeps_a_formula_within_the_range_of_its_input():
    second = BED | {"catalyst_mass": formula("30 - 2 * first.catalyst_mass")}
    tables = {"optimize": {"maximize": "first.conversion.A"}}
    result = beds(tables, first=BED | {"catalyst_mass": "free"}, second=second).solve()
    assert result["first.catalyst_mass"] == pytest.approx(15)


def test_the_two_beds_with_formulas_for_a_bound_a_spec_and_a_parameter():
    plant = example("two_stage")
    plant.add_parameter("slip", formula("feed.flow.A / 500"))
    plant.set(
        {"conversion": formula("1 - slip"), "T_max": formula("feed.temperature - feed.temperature + 900")}
    )
    plant.set("preheater.outlet_temperature", {"min": 500.0, "max": formula("T_max - 10")})
    assert plant.solve()["catalyst"] == pytest.approx(1675.2, rel=1e-4)


def test_stages_share_a_formula():
    plant = example("staged_beds")
    plant.set(
        {"converter.stages": 2, "converter.max_temperature": formula("T_max + 0 * converter.catalyst_mass")}
    )
    assert plant.solve()["converter.catalyst_mass"] == pytest.approx(1675.2, rel=1e-4)


@pytest.mark.parametrize("text", ["2 * k", "k * feed.pressure / P_0"])
def test_a_rate_constant_keeps_the_measure_that_its_formula_shows(text):
    parameters = {"k": "2.5e-7 mol/(kg*s*Pa)", "P_0": "1 bar"}
    law = {"equation": "A -> R", "basis": "catalyst_mass", "rate_constant": formula(text)}
    result = beds({"parameters": parameters}, law, bed=BED | {"catalyst_mass": 20.0}).solve()
    assert result["bed.conversion.A"] == pytest.approx(1 - math.exp(-1))


def test_a_species_takes_a_formula_beside_its_chemical_one():
    species = {"N2": {"formula": "N2", "heat_capacity": formula("3.5 * R")}}
    tables = {"parameters": {"R": "8 J/(mol*K)"}}
    assert chain(species, feed(N2=1.0), {}, tables, unit=heater(duty=280.0)).solve()[
        "unit.outlet.temperature"
    ] == pytest.approx(610)


def test_a_number_that_shapes_the_equations_is_rebuilt_when_its_source_changes():
    units = {"ore": ore(1e-3), "bed": reactor("stages", stages=formula("n + 1"), residence_time=300.0)}
    reactions = {"roast": timed(control="reaction", completion_time=600.0)}
    plant = Flowsheet(
        parameters={"n": 0}, species=SPECIES, reactions=reactions, units=units, streams=["ore -> bed"]
    )
    for count in (1, 2):
        plant.set("n", count - 1)
        expected = by_hand.chain([("mixed", 300 / count, (0.0, 0.0, 600.0))] * count)
        assert plant.solve()["bed.solid_outlet.mole_fraction.S"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "text", ["feed.temperature + 50", "(feed.temperature + 50 + unit.outlet.temperature) / 2"]
)
def test_studies_follow_a_formula(text):
    plant = chain(unit=heater(outlet_temperature=formula(text)))
    table = sweep(plant, {"feed.temperature": [500.0, 510.0, 700.0]}, ["unit.outlet.temperature"])
    assert table["unit.outlet.temperature"].tolist() == pytest.approx([550, 560, 750])
    assert sensitivity(plant, "unit.outlet.temperature", "feed.temperature").iloc[0, 0] == pytest.approx(1)


def test_a_formula_is_copied_saved_and_replaced(tmp_path):
    plant = chain(unit=heater(outlet_temperature=formula("feed.temperature + 50")))
    plant.solve().save(tmp_path / "saved.json")
    case = load_result(tmp_path / "saved.json").case
    assert case["units"]["unit"]["outlet_temperature"] == formula("feed.temperature + 50")
    assert pickle.loads(pickle.dumps(plant)).solve()["unit.outlet_temperature"] == pytest.approx(650)
    plant.set("feed.temperature", 400.0)
    assert plant.solve()["unit.outlet_temperature"] == pytest.approx(450)
    plant.set("unit.outlet_temperature", 500.0)
    assert plant.solve()["unit.outlet_temperature"] == pytest.approx(500)


CASE = """format = 1
streams = ["feed -> first -> second"]
species.N2.heat_capacity = "29 J/(mol*K)"
units.feed = {{ type = "Feed", flow.N2 = "1 mol/s", temperature = "300 K", pressure = "1 bar" }}
units.first = {{ type = "Heater", outlet_temperature = {} }}
units.second = {{ type = "Heater", outlet_temperature.formula = "{}" }}
"""


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ('{ formula = "feed.pressure + 5" }', "400", "gives a pressure.*but a temperature.* is needed"),
        ('{ formula = "feed.pressure + feed.temperature" }', "400", "combines a pressure"),
        ('{ max = { formula = "feed.pressure" } }', "400", "gives a pressure"),
        ('{ formula = "feed.temperatur" }', "400", "Did you mean 'feed.temperature'"),
        ('{ formula = "__import__(1)" }', "400", "__import__"),
        ('{ formula = "feed.temperature - 400" }', "400", "-100 K.*must be above 0 K"),
        ('{ formula = "2 * sqrt(-feed.temperature)" }', "400", "is not a number"),
        ('{ formula = "400", max = "500 K" }', "400", "stands alone"),
        ("{ formula = 400 }", "400", "in quotes"),
        ('{ formula = "first.outlet_temperature" }', "400", "first.outlet_temperature goes in a circle"),
        (
            '{ formula = "second.outlet_temperature" }',
            "first.outlet_temperature",
            "first.*, second.* go in a circle",
        ),
        ('{ formula = "second.outlet_temperature + 5" }', "first.outlet_temperature", "go in a circle"),
    ],
)
def test_a_bad_formula_is_named_before_any_solve(first, second, words, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.format(first, second))
    with pytest.raises(InputError, match=words) as caught:
        load(tmp_path / "case.toml").check()
    assert caught.value.line == 5


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("first.outlet.temperature", "400"),
        ("second.outlet.temperature + 1", "second.inlet.temperature"),
        ("second.outlet_temperature^2 / 400", "sqrt(400 * first.outlet_temperature)"),
    ],
)
def test_a_circle_through_results_is_named(first, second):
    with pytest.raises(InputError, match="first.outlet_temperature.* in a circle that fixes nothing"):
        Flowsheet(**tomllib.loads(CASE.format(f'{{ formula = "{first}" }}', second))).solve()


def test_a_circle_that_fixes_its_values_is_solved():
    case = CASE.format(
        '{ formula = "second.outlet_temperature / 2 + 100" }', "first.outlet_temperature + 200"
    )
    assert Flowsheet(**tomllib.loads(case)).solve()["second.outlet.temperature"] == pytest.approx(600)


def test_a_formula_of_results_that_leaves_its_range_says_so():
    with pytest.raises(SolveError, match="formula of unit.outlet_temperature gives -100 K"):
        after_feed(heater(outlet_temperature=formula("unit.inlet.temperature - 700"))).solve()


@pytest.mark.parametrize(
    ("path", "text", "units"),
    [
        ("unit.catalyst_mass", "20 * feed.flow.A", 0.1 * 40 / 10),
        ("k", "0.1 * feed.flow.A", 0.2 * 20 / 10),
        ("feed.flow.inert", "feed.flow.A", 0.1 * 20 / 4),
    ],
)
def test_set_turns_a_number_into_a_formula(path, text, units):
    reactions = {"main": FIRST_ORDER | {"rate": "k * y.A"}}
    plant = after_feed(
        BED | {"catalyst_mass": 20.0},
        reactions,
        ISOMERS | INERT,
        parameters={"k": "0.1 mol/(kg*s)"},
    )
    plant.solve()
    plant.set(path, formula(text))
    assert plant.solve()["unit.conversion.A"] == pytest.approx(1 - math.exp(-units), rel=1e-6)


def loop_returning(text):
    units = {
        "feed": feed(inert=1.0),
        "mixer": {"type": "Mixer"},
        "split": {"type": "Splitter", "fraction": {"back": formula(text)}},
    }
    return Flowsheet(species=INERT, units=units, streams=["feed -> mixer -> split", "split.back -> mixer"])


@pytest.mark.parametrize("recycle", [0.5, 3.0, 300.0])
def test_a_formula_may_be_out_of_range_while_its_loop_fills(recycle):
    result = loop_returning(f"{recycle} / split.inlet.total_flow").solve()
    assert result["split.fraction.back"] == pytest.approx(recycle / (1 + recycle), rel=1e-9)


def test_a_formula_that_stays_out_of_range_in_a_loop_is_refused():
    with pytest.raises(SolveError, match="split.fraction.back.*at least 0"):
        loop_returning("-3 / split.inlet.total_flow").solve()
