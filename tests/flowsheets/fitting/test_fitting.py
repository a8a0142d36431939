import json
from importlib import resources

import fit_coverage
import numpy as np
import pandas
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

from hetflow.flowsheets import Flowsheet, InputError, SolveError, fit, load
from hetflow.flowsheets.inputs.estimates import read_estimates

CASE, DATA = (
    str(resources.files("hetflow.examples") / f"fit_rate_constant.{kind}") for kind in ("toml", "csv")
)
LITRE_PER_HOUR = 1e-3 / 3600
GAS = 8.314462618
MASS, HEAT, CONVERSION = "bed.catalyst_mass", "feed.temperature", "bed.conversion.A"


def rig(rate="k * y.A", parameters=None, kind="PackedBed", **keys):
    plant = Flowsheet(
        species={"A": {}, "R": {}}, parameters=parameters or {"k": 3.0}, streams=["feed -> bed"]
    )
    plant.add_reaction("main", equation="A -> R", basis="catalyst_mass", rate=rate)
    plant.add_unit("feed", "Feed", flow={"A": 1.0}, temperature=600.0, pressure=1e5)
    plant.add_unit("bed", kind, reactions=["main"], energy="isothermal", catalyst_mass=1.0, **keys)
    return plant


def fitted(plant, runs, estimate=("k",), measured=(CONVERSION,)):
    inputs = [name for name in runs if name in (MASS, HEAT)]
    return fit(plant, runs, estimate=estimate, inputs=inputs, measured=measured)


MASSES = np.array([0.2, 0.5, 1.0, 2.0, 3.0])
RUNS = {MASS: MASSES, CONVERSION: 1 - np.exp(-0.7 * MASSES) + [0.01, -0.01, 0.005, 0.01, -0.004]}


@pytest.mark.parametrize("start", [50, 9494, 0.9494, 1e7, 1e-6])
def test_the_example_from_any_start(start):
    plant = load(CASE)
    plant.set("k", f"{start} L/(h*kg)")
    result = fit(plant, DATA)
    assert result["k"] / LITRE_PER_HOUR == pytest.approx(94.94, abs=0.005)
    assert result.standard_error("k") / LITRE_PER_HOUR == pytest.approx(0.52, abs=0.005)
    assert not result.warnings
    assert plant.to_dict()["parameters"]["k"] == f"{start} L/(h*kg)"


def test_weights_errors_and_correlation_agree_with_scipy():
    masses, temperatures = (grid.ravel() for grid in np.meshgrid([0.3, 1.0, 2.0], [580.0, 600.0, 640.0]))

    def model(_, k, energy):
        return 1 - np.exp(-k * np.exp(-energy / GAS * (1 / temperatures - 1 / 600)) * masses)

    errors = np.linspace(0.002, 0.006, 9)
    measured = model(None, 0.7, 6e4) + errors * np.random.default_rng(3).normal(size=9)
    best, covariance = curve_fit(model, None, measured, [1, 5e4], errors, xtol=1e-13, ftol=1e-13)
    plant = rig("k * exp(-E / R_gas * (1 / T - 1 / 600)) * y.A", {"k": 20.0, "E": "0 J/mol"})
    runs = pandas.DataFrame({MASS: masses, HEAT: temperatures, "X (%)": 100 * measured, "s": errors})
    result = fitted(plant, runs, ["k", "E"], {CONVERSION: {"column": "X", "error": "s"}})
    assert result.estimates.values == pytest.approx(best, rel=1e-6)
    assert result.estimates.covariance == pytest.approx(covariance, rel=1e-3)
    assert result.interval("E")[1] - result["E"] == pytest.approx(
        student.ppf(0.975, 7) * covariance[1, 1] ** 0.5, rel=1e-3
    )
    assert result.runs()[f"{CONVERSION} model"].tolist() == pytest.approx(model(None, *best), rel=1e-6)


def test_a_langmuir_hinshelwood_law_is_recovered_and_covered():
    results = list(fit_coverage.fits(8))
    for name, truth in fit_coverage.TRUTH.items():
        assert np.mean([result[name] for result in results]) == pytest.approx(truth, rel=0.03)
    assert fit_coverage.covered(results).mean() >= 0.85


def test_samples_of_a_pre_exponential_factor_stay_on_its_ridge():
    temperatures = np.linspace(580, 620, 8)
    conversions = 1 - np.exp(-np.exp(-1e5 / GAS * (1 / temperatures - 1 / 600))) + [0.01, -0.01] * 4
    plant = rig("k * exp(-E / (R_gas * T)) * y.A", {"k": 1e3, "E": "60 kJ/mol"})
    result = fitted(plant, {HEAT: temperatures, CONVERSION: conversions}, ["k", "E"])
    assert any("reference temperature" in warning for warning in result.warnings)
    assert result.interval("k")[0] > 0
    k, energy = result.estimates.from_normal(np.random.default_rng(0).normal(size=(2000, 2))).T
    at_600 = k * np.exp(-energy / GAS / 600)
    assert np.median(at_600) == pytest.approx(1, rel=0.01)
    assert at_600.std() < 0.03


def test_what_the_data_cannot_tell_is_said():
    plant = rig("k * a * y.A", {"k": 3.0, "a": 2.0, "unused": 1.0})
    result = fitted(plant, RUNS, ["k", "a", "unused"])
    assert result["k"] * result["a"] == pytest.approx(0.7, rel=0.03)
    assert (
        "do not depend on unused" in result.warnings[0] and "cannot tell k and a apart" in result.warnings[1]
    )
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["values"]["k"]["standard_error"] is None
    with pytest.raises(InputError, match="no standard error"):
        result.estimates.from_normal(np.zeros((1, 3)))


def test_a_constant_goes_negative_unless_it_is_bounded():
    conversions = np.array([0.2, 0.4, 0.6, 0.8])
    runs = {MASS: -np.log(1 - conversions) - 0.3 * conversions, CONVERSION: conversions}
    plant = rig("k * y.A / (1 + K * y.A)", {"k": 3.0, "K": 1.0})
    free = fitted(plant, runs, ["k", "K"])
    assert free.values == pytest.approx({"k": 1, "K": -0.3}, rel=1e-5)
    assert "K came out negative" in free.warnings[0]
    bounded = fitted(plant, runs, {"k": 3.0, "K": {"min": 0}})
    assert bounded["K"] == pytest.approx(0, abs=1e-5) and bounded.interval("K")[0] == 0
    assert "K stopped at a bound" in bounded.warnings[0]


def test_a_precise_column_outweighs_a_noisy_one_and_gaps_are_allowed():
    masses, noise = np.linspace(0.2, 3, 12), np.random.default_rng(1).normal(size=(2, 12))
    left = np.exp(-0.7 * masses)
    runs = {MASS: masses, CONVERSION: 1 - left + 0.05 * noise[0], "bed.outlet.flow.A": left + 1e-4 * noise[1]}
    runs[CONVERSION][[2, 3]] = runs["bed.outlet.flow.A"][3] = np.nan
    result = fitted(rig(), runs, measured=[CONVERSION, "bed.outlet.flow.A"])
    assert result["k"] == pytest.approx(0.7, rel=3e-4)
    assert result.notes == ["Skipped line 4, which has no measurement."]


def test_a_stray_run_and_a_wrong_model_are_pointed_out():
    masses = np.linspace(0.2, 3, 12)
    conversions = 1 - np.exp(-0.7 * masses) + [0.002, -0.002] * 6
    assert "does not follow" in " ".join(
        fitted(rig(), {MASS: masses, CONVERSION: conversions[::-1]}).warnings
    )
    conversions[4] += 0.09
    assert fitted(rig(), {MASS: masses, CONVERSION: conversions}).warnings[0].startswith("Line 5")


def test_a_recycle_reactor_whose_runs_set_a_spec():
    conversions = np.array([0.3, 0.6, 0.9])
    masses = 3 * np.log((1 - 2 / 3 * conversions) / (1 - conversions)) / 0.7
    plant = rig(recycle_ratio=2)
    plant.set({MASS: "free", CONVERSION: 0.5})
    result = fit(
        plant, {CONVERSION: conversions, MASS: masses}, estimate="k", inputs=[CONVERSION], measured=[MASS]
    )
    assert result["k"] == pytest.approx(0.7, rel=1e-5)


def test_a_run_with_no_solution_is_named():
    plant = rig("k * (y.A - y.R)")
    plant.set({MASS: "free", CONVERSION: 0.3})
    with pytest.raises(SolveError, match="line 2"):
        fit(
            plant,
            {CONVERSION: [0.3, 0.8], MASS: [1, 2]},
            estimate={"k": {"min": 2, "max": 4}},
            inputs=[CONVERSION],
            measured=[MASS],
        )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"estimate": ["kk"]}, "Did you mean 'k'"),
        ({"estimate": [CONVERSION]}, "a result, not an input"),
        ({"estimate": [MASS]}, "also estimated"),
        ({"estimate": {"k": {"min": "60 L/(h*kg)"}}}, "between min and max"),
        ({"measured": {}}, "measured is missing"),
        ({"measured": {CONVERSION: "outlet B"}}, "Did you mean 'outlet A'"),
        ({"measured": {CONVERSION: "outlet A"}}, "a plain number is needed"),
        ({"measured": {CONVERSION: {"column": "x", "relative_error": 5}}}, "Write a fraction"),
        (
            {"measured": {CONVERSION: {"column": "x", "error": 1}, "bed.outlet.flow.A": "y"}},
            "all or for none",
        ),
        ({"inputs": {"bed.catalyst_mas": "catalyst"}}, "Did you mean"),
        ({"inputs": {MASS: "run"}}, "fit_rate_constant.csv:2"),
    ],
)
def test_a_faulty_plan_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        fit(CASE, DATA, **keys)


def test_saved_estimates_enter_another_case_with_their_covariance(tmp_path):
    plant = rig("k * y.A^n", {"k": 3.0, "n": 1.5})
    result = fitted(plant, RUNS, ["k", "n"])
    result.save(tmp_path / "estimates.toml")
    design = rig(parameters={"k": 1.0})
    design.use_estimates(tmp_path / "estimates.toml")
    assert design.solve()[CONVERSION] == pytest.approx(1 - np.exp(-result["k"]), rel=1e-6)
    assert design.estimates.standard_errors.tolist() == [result.standard_error("k")]
    assert read_estimates(tmp_path / "estimates.toml").covariance == pytest.approx(
        result.estimates.covariance
    )
    with pytest.raises(InputError, match="None of these estimates"):
        rig("a * y.A", {"a": 1.0}).use_estimates(result)


def test_an_estimated_order_enters_a_case_that_writes_it_as_a_number():
    order = "reactions.main.orders.A"
    result, plant = fit(CASE, DATA, estimate=["k", order]), load(CASE)
    plant.use_estimates(result)
    assert plant.solve()["bed.outlet.concentration.A"] == pytest.approx(
        result.series[0].predicted[0], rel=1e-6
    )


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('value = "1 kg"\nstandard_error = "1 m"', "is a length"),
        ('value = "1"\ncorrelation = [1, 0]', "Give 1 numbers"),
        ('value = "1"\ncorrelation = [2]', "contradict"),
        ('standard_error = "1"', "value is missing"),
    ],
)
def test_damaged_estimates_are_refused(tmp_path, entry, cause):
    (tmp_path / "saved.toml").write_text(f"format = 1\n[estimates.k]\n{entry}\n")
    with pytest.raises(InputError, match=f"saved.toml.*{cause}"):
        read_estimates(tmp_path / "saved.toml")
