import numpy as np
import pytest
from idaes.core import FlowsheetBlock
from plants import GASES, after_feed, example, feed
from pyomo.environ import ConcreteModel, value

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError
from hetflow.properties import IdealProperties, Reactions
from hetflow.unit_models import StagedBeds, check_unit


def converter(stages, **changes):
    plant = example("staged_beds").copy()
    plant.set({"converter.stages": stages} | {f"converter.{key}": raw for key, raw in changes.items()})
    return plant


def rated(stages=2, specs=None, **keys):
    case = example("staged_beds").to_dict()
    case["units"]["converter"] |= {"stages": stages} | keys
    given = {f"converter.stage[{n}].catalyst_mass": 400.0 for n in range(1, stages + 1)}
    given |= {"converter.stage[1].inlet.temperature": 740.0}
    given |= {f"converter.{path}": raw for path, raw in (specs or {}).items()}
    return Flowsheet(**case | {"specs": given, "optimize": {}})


@pytest.mark.parametrize(
    ("keys", "specs"),
    [
        ({}, {"stage[2].duty": -3e6}),
        ({"contacting": "mixed"}, {"stage[2].inlet.temperature": 760.0}),
        ({"contacting": "recycle", "recycle_ratio": 2.0}, {"stage[2].inlet.temperature": 760.0}),
        ({"cooling": "cold_shot"}, {"stage[2].feed_share": 0.2}),
    ],
)
def test_harness(keys, specs):
    check_unit(rated(specs=specs, **keys), "converter")


def test_more_stages_need_less_catalyst_but_more_than_the_bound():
    results = [converter(stages).solve() for stages in (1, 2, 4, 10)]
    masses = [result["converter.catalyst_mass"] for result in results]
    assert (np.diff(masses) < 0).all()
    assert all(result["converter.lower_bound"] < masses[-1] for result in results)


def test_a_stage_value_can_be_fixed():
    plant = converter(2)
    plant.set("converter.stage[1].catalyst_mass", "300 kg")
    plant.set("converter.stage[2].inlet.temperature", "730 K")
    result = plant.solve()
    assert result["converter.stage[1].catalyst_mass"] == 300
    assert result["converter.stage[2].inlet.temperature"] == pytest.approx(730)
    assert result["converter.conversion.A"] == pytest.approx(0.8)
    assert result["converter.catalyst_mass"] > 1675.3


def test_temperature_limits_hold_for_all_stages_and_for_one():
    result = converter(3, min_temperature=770.0, stage={"1": {"max_temperature": 870.0}}).solve()
    assert result["converter.stage[1].outlet.temperature"] == pytest.approx(870)
    assert result["converter.stage[3].inlet.temperature"] == pytest.approx(770)


@pytest.mark.parametrize(
    "keys", [{"cooling": "cold_shot"}, {"contacting": "mixed"}, {"contacting": "recycle"}]
)
def test_profile_runs_through_all_the_catalyst(keys):
    result = converter(2, **keys).solve()
    profile = result.profile("converter")
    assert list(profile["stage"].unique()) == [1, 2]
    assert profile["catalyst_mass"].is_monotonic_increasing
    assert profile["catalyst_mass"].iloc[-1] == pytest.approx(result["converter.catalyst_mass"])
    assert profile["conversion.A"].iloc[-1] == pytest.approx(0.8)


def test_stages_match_beds_wired_by_hand_with_pellets_and_pressure_drop():
    pellet = {"diameter": 4e-3, "density": 1500.0, "effective_diffusivity": 5e-7}
    keys = {"reactions": ["main"], "pellet": pellet, "pressure_drop_model": "ergun"}
    keys |= {"diameter": 0.3, "voidage": 0.4, "viscosity": 3e-5}
    main = {"equation": "A -> 2 R", "heat_of_reaction": 1e4, "basis": "catalyst_mass", "rate": "1e-3 * C.A"}
    specs = {f"unit.stage[{n}].inlet.temperature": 600.0 for n in (1, 2)}
    staged = {"type": "StagedBeds", "stages": 2, "stage": [{"catalyst_mass": 20.0}] * 2} | keys
    result = after_feed(staged, {"main": main}, specs=specs).solve()
    bed = {"type": "PackedBed", "energy": "adiabatic", "catalyst_mass": 20.0} | keys
    units = {"feed": feed(), "a": bed, "heater": {"type": "Heater", "outlet_temperature": 600.0}, "b": bed}
    wired = Flowsheet(
        species=GASES, reactions={"main": main}, units=units, streams=[" -> ".join(units)]
    ).solve()
    assert result["unit.outlet.pressure"] == pytest.approx(wired["b.outlet.pressure"])
    assert result["unit.outlet.pressure"] < 1.99e5
    assert result["unit.outlet.flow.R"] == pytest.approx(wired["b.outlet.flow.R"])
    assert result["unit.duty"] == pytest.approx(wired["heater.duty"])


def test_several_reactions_have_no_lower_bound():
    plant = converter(2, reactions=["main", "waste"])
    plant.add_species("S", heat_capacity=40.0)
    rate = "exp(14 - 130000 / (R_gas * T)) * y.R"
    plant.add_reaction("waste", equation="R -> S", heat_of_reaction=-2e4, basis="catalyst_mass", rate=rate)
    plant.set("converter.outlet.flow.S", {"max": 0.4})
    result = plant.solve()
    assert result["converter.outlet.flow.S"] == pytest.approx(0.4)
    assert "converter.lower_bound" not in result


def test_a_cold_shot_of_pure_feed_cannot_work():
    plant = converter(3, cooling="cold_shot")
    plant.set("feed.flow.inert", 0.0)
    with pytest.raises(InfeasibleError, match="cold shot cannot work.* 1900 K"):  # 300 + 0.8 * 80000 / 40
        plant.solve()


def test_too_few_adiabatic_beds_for_a_pure_feed():
    plant = converter(2)
    plant.set("feed.flow.inert", 0.0)
    with pytest.raises(InfeasibleError, match="1600 K in all, which is too much for 2 adiabatic beds"):
        plant.solve()


def test_a_target_beyond_equilibrium_at_every_allowed_temperature():
    with pytest.raises(InfeasibleError, match="beyond equilibrium at every temperature from 850 K"):
        converter(3, min_temperature=850.0).solve()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stages": 0}, "whole number from 1"),
        ({"stage[4].catalyst_mass": 1.0}, "no stage 4"),
        ({"stage[2].catalyst_mass": "3 m"}, r"stage\[2\].catalyst_mass"),
        ({"stage": {"1": {"duty": 0.0}}}, r"under \[specs\]"),
        ({"stage": "first"}, "not a table by stage"),
        ({"recycle_ratio": 1.0}, 'only with contacting = "recycle"'),
        ({"stage[1].recycle_ratio": 1.0}, 'does not apply with contacting = "plug"'),
        ({"contacting": "mixed", "pressure_drop_model": "ergun"}, "only with contacting"),
        ({"cooling": "inert_shot"}, "Nothing enters converter.shot_inlet"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        example("staged_beds").set({f"converter.{key}": raw for key, raw in changes.items()})


def test_stages_that_share_no_measure_of_size():
    main = {"equation": "A -> 2 R", "heat_of_reaction": 1e4, "basis": "particle_volume", "rate": "0.1 * C.A"}
    by_mass = {"catalyst_mass": 12.0, "pellet": {"density": 1000.0}}
    by_volume = {"volume": 0.02, "voidage": 0.4}
    specs = {f"unit.stage[{n}].inlet.temperature": 600.0 for n in (1, 2)}
    staged = {"type": "StagedBeds", "stages": 2, "reactions": ["main"]}
    unlike, alike = (
        after_feed(staged | {"stage": [by_mass, second]}, {"main": main}, specs=specs).solve()
        for second in (by_volume, by_mass)
    )
    assert unlike["unit.conversion.A"] == pytest.approx(alike["unit.conversion.A"])
    assert "unit.lower_bound" not in unlike.values
    assert len(unlike.profile("unit")["temperature"]) > 2


def test_the_plain_idaes_way():
    model = ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=False)
    fs.gas = IdealProperties(species={name: {"heat_capacity": 40.0} for name in "AR"})
    main = {"equation": "A -> R", "heat_of_reaction": -4e3, "basis": "catalyst_mass", "rate": "0.1 * y.A"}
    fs.reactions = Reactions(property_package=fs.gas, reactions={"main": main})
    fs.beds = StagedBeds(property_package=fs.gas, reaction_package=fs.reactions, reactions=["main"], stages=2)
    fs.beds.inlet.flow_mol_comp[0, "A"].fix(2.0)
    fs.beds.inlet.flow_mol_comp[0, "R"].fix(0.0)
    fs.beds.inlet.temperature.fix(300.0)
    fs.beds.inlet.pressure.fix(1e5)
    for number in (1, 2):
        fs.beds.stage[number].catalyst_mass.fix(10.0)
        fs.beds.exchanger[number].outlet_temperature.fix(500.0)
    fs.beds.initialize()
    assert value(fs.beds.conversion["A"]) == pytest.approx(1 - np.exp(-1))
    assert value(fs.beds.outlet.temperature[0]) == pytest.approx(500 + 100 * (np.exp(-0.5) - np.exp(-1)))
