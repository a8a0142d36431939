"""Rates whose reactant runs out, is a trace, or is absent. The expected values are closed forms, or from SciPy."""

import math
from pathlib import Path

import pytest
from plants import feed
from pytest import approx
from species_scaling import chain

from hetflow.flowsheets import Flowsheet, load

CASES = Path(__file__).with_name("cases")


def test_a_negative_order_burns_out_inside_the_bed():
    """Quadrature of dW = F dX / r uses all the CO within 0.78839 mg of the 1 mg."""
    plant = load(CASES / "inhibited_oxidation.toml")
    assert plant.solve()["bed.conversion.CO"] == approx(1, abs=1e-9)
    plant.set({"bed.catalyst_mass": "free", "bed.conversion.CO": 0.9999})
    assert plant.solve()["bed.catalyst_mass"] == approx(0.78839e-6, rel=1e-4)


def test_the_light_off_temperature_of_a_negative_order():
    plant = load(CASES / "inhibited_oxidation.toml")
    plant.set({"feed.temperature": "free", "bed.conversion.CO": 0.9})
    assert plant.solve()["feed.temperature"] == approx(533.674, abs=2e-3)


@pytest.mark.parametrize("rate", ["0.6", "2"])
def test_a_zero_order_step_uses_its_reactant_as_fast_as_it_forms(rate):
    plant = load(CASES / "zero_order_intermediate.toml")
    plant.set("reactions.second.rate", rate)
    result = plant.solve()
    flows = [result[f"bed.outlet.flow.{name}"] for name in "ABC"]
    assert flows == approx([math.exp(-3), 0, 1 - math.exp(-3)], abs=1e-6)


def test_an_intermediate_of_a_few_millionths():
    result = load(CASES / "short_lived_intermediate.toml").solve()
    assert result["batch.outlet.mole_fraction.light"] == approx(0.620466, rel=1e-5)
    assert result["batch.outlet.mole_fraction.char"] == approx(0.379534, rel=1e-5)


def test_a_species_that_cancels_may_be_absent():
    result = load(CASES / "methanol_with_no_dioxide.toml").solve()
    assert result["bed.outlet.flow.CH3OH"] == approx(112.091, rel=1e-5)
    assert result["bed.outlet.temperature"] == approx(545.43, abs=0.01)


@pytest.mark.parametrize(("count", "damkohler"), [(24, 0.6), (30, 0.6), (60, 4.5)])
def test_a_long_chain_leaves_a_poisson_distribution(count, damkohler):
    result = chain(count, damkohler).solve()
    expected = [math.exp(-damkohler) * damkohler**step / math.factorial(step) for step in range(count - 1)]
    flows = [result[f"bed.outlet.flow.C{step}"] for step in range(count - 1)]
    assert flows == approx(expected, rel=1e-4, abs=1e-10)


def mixed_bed(rates, mass, **flows):
    reactions = {
        f"step{number}": {"equation": equation, "basis": "catalyst_mass", "rate": rate}
        for number, (equation, rate) in enumerate(rates.items())
    }
    bed = {"type": "MixedBed", "reactions": list(reactions), "energy": "isothermal", "catalyst_mass": mass}
    units = {"feed": feed(**flows), "bed": bed}
    species = {name: {} for name in "ABCD"}
    return Flowsheet(species=species, reactions=reactions, units=units, streams=["feed -> bed"]).solve()


def test_a_zero_order_step_passes_from_one_limiting_reactant_to_the_other():
    result = mixed_bed({"A -> B": "y.A", "B + D -> 2 C": "3"}, 3.0, A=1.0, D=0.5)
    assert [result[f"bed.outlet.flow.{name}"] for name in "ABCD"] == approx([1 / 3, 1 / 6, 1, 0], abs=1e-6)


def test_a_burnt_out_mixed_bed_is_told_from_the_unstable_state_beside_it():
    """The balance 0.1 - y = 0.005 y^-0.3 also holds at y = 0.0897 and 4.6e-5."""
    result = mixed_bed({"A -> B": "0.1 * y.A^-0.3"}, 0.05, A=0.1, D=0.9)
    assert result["bed.conversion.A"] == approx(1, abs=1e-6)
    assert "3 steady states" in result.warnings[0]
