import math

import numpy as np
import pytest
from first_order import conversion, first_order_bed, formula_plant
from plants import example
from pyomo.core import Constraint

from hetflow.flowsheets import InputError, elasticities, plot, prices, sensitivity
from hetflow.flowsheets.studies.derivatives import differences
from hetflow.flowsheets.studies.runner import Runner


def test_two_beds_have_the_published_derivatives_and_the_price_of_their_spec():
    found = sensitivity(example("two_stage"), of=["catalyst"], to=["conversion", "E", "T_max", "ln_k0"])
    assert found.loc["catalyst"].tolist() == pytest.approx([14949, 0.2558, 0, -1675.2], rel=1e-4)
    assert elasticities(found).loc["catalyst", "ln_k0"] == pytest.approx(-11.793)
    assert prices(found)["price"].to_dict() == pytest.approx({"conversion": 14949}, rel=1e-4)
    assert not found.attrs["degenerate"]
    assert plot(found).axes[0].get_yticklabels()[0].get_text() == "ln_k0"


def sized(unit, key, spec, target):
    """The least size that meets a limit, which then binds."""
    return {f"{unit}.{key}": "free", spec: target}, f"{unit}.{key}"


@pytest.mark.parametrize(
    ("name", "changes", "objective", "of", "to"),
    [
        ("two_stage", {"T_max": 860.0}, None, "bed1.catalyst_mass", "T_max"),
        ("pellet_bed", {}, None, "bed.outlet.flow.A", "feed.temperature"),
        ("bubbling_bed", {}, None, "bed.conversion.A", "bed.diameter"),
        ("solids_elutriation", {}, None, "reactor.conversion.B", "reactions.roast.ash_diffusivity"),
        ("absorber", {}, None, "tower.volume", "tower.gas_film_kga"),
        (
            "bubbling_bed",
            *sized("bed", "catalyst_mass", "bed.conversion.A", {"min": 0.3}),
            "",
            "bed.diameter",
        ),
        (
            "solids_elutriation",
            *sized("reactor", "holdup", "reactor.conversion.B", {"min": 0.7}),
            "",
            "reactor.conversion.B.min",
        ),
        (
            "absorber",
            *sized("tower", "volume", "tower.gas_outlet.partial_pressure.A", {"max": 150.0}),
            "",
            "tower.interfacial_area",
        ),
    ],
)
def test_derivatives_match_differences_of_cold_solves(name, changes, objective, of, to):
    plant, of = example(name), of or objective
    if objective:
        plant.minimize(objective)
    plant.set(changes)
    found = sensitivity(plant, of, to)
    assert any(side != "equal" for side in prices(found)["side"]) == bool(changes)
    centre, ends = found.attrs["values"][to], []
    for factor in (1.0002, 0.9998):
        plant.set(to, centre * factor)
        plant.case.built().last = None
        ends.append(plant.solve()[of])
    assert found.loc[of, to] == pytest.approx((ends[0] - ends[1]) / (0.0004 * centre), rel=1e-4)


def test_by_default_every_stated_input_is_taken_and_the_flowsheet_is_left_alone():
    plant = first_order_bed()
    before = plant.to_dict()
    found = sensitivity(plant).loc["conversion"]
    left = 1 - conversion()
    expected = {"k": 10 * left, "bed.catalyst_mass": 0.05 * left, "feed.flow.A": -0.5 * left}
    assert found.to_dict() == pytest.approx(expected | {"feed.temperature": 0, "feed.pressure": 0})
    assert plant.to_dict() == before


def test_a_bound_of_a_free_value_is_an_input():
    plant = first_order_bed({"max": 20.0}, optimize={"maximize": "conversion"})
    found = sensitivity(plant, "conversion", "bed.catalyst_mass.max")
    assert found.iloc[0, 0] == pytest.approx(0.05 / math.e) == prices(found)["price"].iloc[0]
    assert not found.attrs["warnings"]


def test_a_key_that_names_a_parameter_has_its_own_derivative_and_the_parameter_keeps_its_own():
    plant = first_order_bed(
        "size", parameters={"size": "20 kg"}, metrics={"both": "size + bed.catalyst_mass"}
    )
    found = sensitivity(plant, "both", ["bed.catalyst_mass", "size"])
    assert found.loc["both"].tolist() == pytest.approx([1, 2])


def test_a_finding_is_differenced_and_says_so():
    found = sensitivity(example("absorber"), "tower.hatta.A", "tower.liquid_film_kla")
    assert "differences" in found.attrs["warnings"][0]
    assert elasticities(found).iloc[0, 0] == pytest.approx(-1, abs=0.01)  # the bulk reactant moves a little


@pytest.mark.parametrize(
    ("specs", "words"),
    [
        ({"z": {"max": "a"}}, "just at its max"),
        ({"z": {"max": 0.5}, "twice": {"max": "a"}}, "repeat each other"),
    ],
)
def test_a_degenerate_point_is_named(specs, words):
    plant = formula_plant("(x - 1)**2", "minimize", x={"guess": 0.1}, a=1.0)
    plant.add_metric("z", "x")
    plant.add_metric("twice", "2 * x")
    plant.set(specs)
    found = sensitivity(plant, "x", "a")
    assert found.attrs["degenerate"]
    assert words in " ".join(found.attrs["warnings"])


def test_a_constraint_added_to_the_model_counts():
    plant = first_order_bed({"max": 50.0}, optimize={"maximize": "conversion"})
    plant.model.budget = Constraint(
        expr=plant.model.fs.bed.catalyst_mass <= 200 * plant.model.fs.parameters.k
    )
    assert sensitivity(plant, "bed.catalyst_mass", "k").iloc[0, 0] == pytest.approx(200)
    assert plant.solve()["bed.catalyst_mass"] == pytest.approx(20)


def test_zero_to_a_power_has_a_derivative_to_its_exponent():
    assert np.array_equal(sensitivity(formula_plant("x**n + n", x=0.0, n=2.0), "y", "n").round(6), [[1]])


@pytest.mark.parametrize(
    ("of", "to", "words"),
    [
        ("convertion", "k", "Did you mean 'conversion'"),
        ("conversion", "bed.catalist_mass", "Did you mean 'bed.catalyst_mass'"),
        ("conversion", "bed.outlet.temperature", "has no given value"),
        ("conversion", "bed.energy", "Sweep over it"),
    ],
)
def test_refusals(of, to, words):
    with pytest.raises(InputError, match=words):
        sensitivity(first_order_bed(), of, to)


@pytest.mark.parametrize("mass", [20.0, 0.0])
def test_differences_are_of_second_order_even_at_the_end_of_a_range(mass):
    with Runner(first_order_bed().case, ["bed.catalyst_mass"], ["conversion"]) as runner:
        slope = differences(runner, [mass], 0, 0.01, conversion([mass]))
    assert slope == pytest.approx(0.05 * (1 - conversion([mass])), rel=1e-5)
