import math

import numpy as np
import pytest
from first_order import first_order_bed, formula_plant
from scipy import stats

from hetflow.flowsheets import InputError, SolveError, monte_carlo, morris, plot, sobol, statistics
from hetflow.flowsheets.inputs.distributions import Distributions
from hetflow.flowsheets.inputs.estimates import Estimates


def test_sobol_indices_are_the_analytic_ones():
    """For a + 2 b + 3 a c on -1..1, the parts of the variance are 1/3, 4/3, and 1 for a with c."""
    plant = formula_plant("a + 2 * b + 3 * a * c", a=0.0, b=0.0, c=0.0)
    found = sobol(plant, dict.fromkeys("abc", (-1, 1)), "y", samples=512, seed=1)
    for key, exact in {"S1": [1 / 8, 1 / 2, 0], "ST": [1 / 2, 1 / 2, 3 / 8]}.items():
        assert found.loc["y", key].tolist() == pytest.approx(exact, abs=0.01)
        assert (abs(found.loc["y", key] - exact) <= found.loc["y", f"{key}_conf"]).all()
    assert len(plot(found).axes) == 1


def test_morris_effects_of_a_plane_are_its_slopes_times_the_ranges():
    plant = formula_plant("3 * a - b", a=0.0, b=0.0, c=0.0)
    found = morris(plant, {"a": (0, 1), "b": (0, 2), "c": (0, 1)}, "y", samples=6)
    np.testing.assert_allclose(
        found.loc["y", ["mu", "mu_star", "sigma"]].T, [[3, -2, 0], [3, 2, 0], [0] * 3], atol=1e-9
    )
    assert "y" in plot(found).axes[0].get_xlabel()


def test_monte_carlo_is_seeded_and_its_intervals_hold_the_truth():
    plant = formula_plant("a + b", a=1.0, b=0.0)
    inputs = {"a": {"standard_deviation": 3.0}, "b": stats.norm(2, 4)}
    samples = monte_carlo(plant, inputs, samples=600, seed=2)
    found = statistics(samples).loc["y"]
    for key, exact in {"mean": 3, "median": 3, "low": 3 - 9.8, "high": 3 + 9.8}.items():
        assert found[f"{key}_low"] < exact < found[f"{key}_high"]
    assert found["mean_high"] - found["mean"] == pytest.approx(1.96 * 5 / math.sqrt(600), rel=0.1)
    assert monte_carlo(plant, inputs, samples=5, seed=2)["a"].equals(samples["a"][:5])
    assert plot(samples).axes[0].get_ylabel() == "Samples"


@pytest.mark.parametrize(
    ("entry", "quartiles"),
    [
        ({"min": "300 °C", "max": "340 °C"}, [583.15, 603.15]),
        ({"standard_deviation": "10 °C"}, [600 - 6.7449, 600 + 6.7449]),
        ({"factor": 1.1}, [600 / 1.1**0.67449, 600 * 1.1**0.67449]),
        ({"distribution": "loguniform", "min": 100.0, "max": 1600.0}, [200, 800]),
        ({"distribution": "triangular", "min": 590.0, "max": 610.0}, [590 + 50**0.5, 610 - 50**0.5]),
        ({"standard_deviation": 10.0, "min": 600.0}, [603.1864, 611.5035]),
    ],
)
def test_the_distributions_of_a_case(entry, quartiles):
    plant = first_order_bed(uncertainty={"feed": {"temperature": entry}})
    assert Distributions(plant.case).columns(np.array([[0.25], [0.75]]))[0] == pytest.approx(quartiles)


def test_estimates_keep_their_correlation_and_count_as_one_source():
    plant = formula_plant("a - b + c", a=0.0, b=0.0, c=0.0)
    plant.case.description["uncertainty"] = {"c": {"standard_deviation": 0.2}}
    correlation = np.array([[1, 0.98], [0.98, 1]])
    plant.use_estimates(
        Estimates(["a", "b"], ["", ""], np.ones(2), np.ones(2), correlation, np.zeros(2, bool), 0)
    )
    assert monte_carlo(plant, samples=300)["y"].std() == pytest.approx(0.08**0.5, rel=0.1)
    assert sobol(plant, samples=256).loc["y", "ST"].to_dict() == pytest.approx(
        {"c": 0.5, "a + b": 0.5}, abs=0.12
    )
    plant.set("a", 2.0)
    assert [entry.name for entry in Distributions(plant.case).inputs] == ["c", "b"]


def test_points_without_a_solution_are_counted_and_too_many_give_no_indices():
    plant, inputs = formula_plant("a + b", a=0.0, b=0.0), {"a": (0, 1), "b": (0, 1)}
    plant.set("y", {"max": 1.2})
    samples = monte_carlo(plant, inputs, samples=12)
    assert statistics(samples).loc["y", "samples"] == (samples["a"] + samples["b"] <= 1.2).sum() < 12
    assert "have no solution" in samples.attrs["warnings"][0]
    with pytest.raises(SolveError, match="biased"):
        sobol(plant, inputs, samples=4)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "No input is uncertain"),
        ({"kk": {"min": 1, "max": 2}}, "Did you mean 'k'"),
        ({"k": {"min": 2, "max": 1}}, "not below"),
        ({"k": {"min": 2}}, "needs max"),
        ({"k": {"standard_deviaton": 2}}, "Did you mean 'standard_deviation'"),
        ({"k": {"distribution": "normal", "factor": 2}}, "factor"),
        ({"k": {"standard_deviation": 0}}, "above zero"),
        ({"k": 0.1}, "not a range"),
        ({"bed.catalyst_mass": {"min": -1.0, "max": 1.0}}, "out of range"),
        ({"bed.energy": {"min": 1, "max": 2}}, "not a quantity"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(InputError, match=words):
        monte_carlo(first_order_bed(uncertainty=table))
