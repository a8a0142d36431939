import copy
import math
import pickle

import pyomo.environ as pyo
import pytest
from plants import after_feed, example, feed

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError


def first_order(**tables):
    """Conversion is 1 - exp(-k W / 10), with k = 0.5 mol/(kg s) and W = 20 kg."""
    bed = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": "20 kg"}
    reaction = {"equation": "A -> R", "basis": "catalyst_mass", "rate": "k * y.A"}
    species = {"A": {}, "R": {}, "inert": {}}
    return after_feed(bed, {"main": reaction}, species, **{"parameters": {"k": "0.5 mol/(kg*s)"}} | tables)


def conversion(plant):
    return pytest.approx(-math.log1p(-plant.solve()["unit.conversion.A"]), rel=1e-6)


def test_a_new_number_keeps_the_model_and_a_new_structure_replaces_it():
    plant = first_order()
    model = plant.model
    plant.set("k", 1.0)
    plant.set("unit.catalyst_mass", "0.03 t")
    assert conversion(plant) == 3
    assert plant.model is model
    assert model.fs.unit.catalyst_mass.value == pytest.approx(30)
    assert pyo.value(model.fs.unit.conversion["A"]) == pytest.approx(1 - math.exp(-3))
    plant.set("reactions.main.rate", "2 * k * y.A")
    assert conversion(plant) == 6
    assert conversion(pickle.loads(pickle.dumps(plant))) == 6


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("k", "3 kg"),
        ("unit.catalyst_mass", -1),
        ("unit.catalyst", 1.0),
        ("unit.energy", "adiabatic"),
        ("k", math.nan),
        ("k", True),
    ],
)
def test_a_refused_change_leaves_everything_as_it_was(path, value):
    plant = first_order()
    plant.check()
    with pytest.raises(InputError):
        plant.set({"feed.flow.inert": 100.0, path: value})
    assert conversion(plant) == 1


def test_rating_and_design_are_one_model():
    plant = first_order()
    plant.set("unit.conversion.A", 0.9)
    with pytest.raises(InputError, match="Too many specs.*unit.catalyst_mass"):
        plant.solve()
    plant.set("unit.catalyst_mass", "free")
    assert plant.solve()["unit.catalyst_mass"] == pytest.approx(20 * math.log(10))
    plant.set({"unit.catalyst_mass": 20.0, "k": "free"})
    result = plant.solve()
    assert (result["k"], result.units["k"]) == (pytest.approx(0.5 * math.log(10)), "mol/(kg*s)")
    plant.set({"unit.conversion.A": "free", "k": 0.5})
    assert conversion(plant) == 1


def test_one_free_parameter_serves_two_inputs():
    case = example("two_stage").to_dict()
    case["parameters"]["mass"] = "free"
    for bed in ("bed1", "bed2"):
        case["units"][bed]["catalyst_mass"] = "mass"
    result = Flowsheet(**case).solve()
    assert result["bed1.catalyst_mass"] == result["bed2.catalyst_mass"] == result["mass"]
    assert 1675.3 < result["catalyst"] < 2000


def test_bounds_and_their_prices():
    plant = first_order(parameters={"k": 0.5, "most": "30 kg"})
    plant.set("unit.catalyst_mass", {"max": "most"})
    plant.maximize("unit.conversion.A")
    (limit,) = plant.solve().limits
    assert (limit.path, limit.side, limit.bound) == ("unit.catalyst_mass", "max", 30)
    assert limit.price == pytest.approx(0.05 * math.exp(-1.5))
    plant.set("unit.conversion.A", {"min": 0.9})
    with pytest.raises(InfeasibleError, match="unit.catalyst_mass is at its limit of 30 kg"):
        plant.solve()


def test_a_formula_as_the_objective():
    plant = first_order()
    plant.set("unit.catalyst_mass", "free")
    plant.minimize("unit.catalyst_mass + 100 * unit.outlet.flow.A")
    assert plant.solve()["unit.catalyst_mass"] == pytest.approx(20 * math.log(10))


def test_what_is_added_to_the_model_counts():
    plant = first_order()
    bed = plant.model.fs.unit
    bed.catalyst_mass.unfix()
    plant.model.target = pyo.Constraint(expr=bed.outlet.flow_mol_comp[0, "A"] == 0.2)
    assert plant.solve()["unit.catalyst_mass"] == pytest.approx(20 * math.log(10))


def test_awkward_names():
    heater = {"type": "Heater", "outlet_temperature": 500.0}
    plant = Flowsheet(
        species={"o-xylene": {}, "name": {}, "1": {}},
        units={"config": feed(**{"o-xylene": 1.0, "name": 3.0}), "first heater": heater},
        streams=["config -> first heater"],
        metrics={"share": 'config.outlet.mole_fraction["o-xylene"]'},
    )
    result = plant.solve()
    assert result["share"] == result["first heater.outlet.mole_fraction.o-xylene"] == 0.25


def test_a_zero_split_is_exactly_zero_downstream():
    case = first_order().to_dict()
    case["units"] |= {"split": {"type": "Splitter", "fraction": {"side": 0.0}}, "join": {"type": "Mixer"}}
    plant = Flowsheet(**case | {"streams": ["feed -> split -> join", "split.side -> unit -> join"]})
    result = plant.solve()
    assert (result["unit.outlet.total_flow"], result["join.outlet.flow.R"], result["join.outlet.flow.A"]) == (
        0,
        0,
        2,
    )
    plant.set("split.fraction.side", 0.5)
    assert conversion(plant) == 2


def test_a_split_that_is_best_at_zero():
    case = first_order().to_dict()
    case["units"] |= {"split": {"type": "Splitter", "fraction": {"side": "free"}}, "join": {"type": "Mixer"}}
    plant = Flowsheet(**case | {"streams": ["feed -> split -> join", "split.side -> unit -> join"]})
    plant.minimize("join.outlet.flow.R + split.fraction.side * feed.outlet.flow.A")
    assert plant.solve()["split.fraction.side"] == 0
    plant.maximize("join.outlet.flow.R")
    assert plant.solve()["split.fraction.side"] == 1


@pytest.mark.parametrize(
    ("streams", "words"),
    [
        (["feed -> unit", "feed -> unit"], "Two streams enter"),
        (["feed -> unit.inlett"], "Did you mean 'inlet'"),
        (["unit -> feed"], "feed has no inlet"),
        (["feed unit"], "not a stream"),
        (["unit -> unit"], "No feed reaches"),
    ],
)
def test_bad_streams(streams, words):
    with pytest.raises(InputError, match=words):
        first_order(streams=streams).check()


@pytest.mark.parametrize("duplicate", [Flowsheet.copy, copy.copy, copy.deepcopy])
def test_any_copy_has_a_case_and_a_model_of_its_own(duplicate):
    plant = first_order()
    plant.set("k", 1.0)
    assert conversion(plant) == 2
    other = duplicate(plant)
    other.set("k", 2.0)
    assert other.model is not plant.model
    assert (conversion(plant), conversion(other)) == (2, 4)


def test_a_model_edited_to_have_too_few_equations_names_what_is_left_open():
    plant = after_feed({"type": "Heater", "outlet_temperature": 700.0})
    plant.model.fs.unit.written[-1].constraint.deactivate()
    with pytest.raises(InputError, match="1 too few equations, for .*temperature"):
        plant.solve()
