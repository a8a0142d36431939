import numpy as np
import pytest

from hetflow.flowsheets import InputError, diagnose_solids

# t/τ of a sphere at a conversion, and the power of size in τ.
LAWS = {
    "film": (lambda x: x, 1.5),
    "ash": (lambda x: 1 - 3 * (1 - x) ** (2 / 3) + 2 * (1 - x), 2),
    "reaction": (lambda x: 1 - (1 - x) ** (1 / 3), 1),
    "progressive": (lambda x: -np.log(1 - x), 0),
}


def runs(times, sizes=(1, 2), temperatures=(900,), energies=None, noise=0.0, seed=0):
    grids = np.meshgrid([0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95], sizes, temperatures, indexing="ij")
    conversion, size, temperature = (grid.ravel() for grid in grids)
    slowing = {
        step: np.exp((energies or {}).get(step, 0) / 8.314462618 * (1 / temperature - 1 / 900))
        for step in times
    }
    time = sum(
        tau * LAWS[step][0](conversion) * size ** LAWS[step][1] * slowing[step] for step, tau in times.items()
    )
    measured = conversion + noise * np.random.default_rng(seed).normal(size=len(time))
    return {"t (s)": time, "X": measured, "d_p (mm)": size, "T (K)": temperature}


@pytest.mark.parametrize("step", LAWS)
def test_one_step_is_named_through_noise(step):
    found = diagnose_solids(runs({step: 600.0}, noise=0.01))
    assert found.labels["control"] == step
    assert found[f"time.{step}"] == pytest.approx(600, rel=0.03)


def test_two_steps_with_their_shares_energies_and_coefficients():
    data = runs(
        {"ash": 400, "reaction": 600}, temperatures=(900, 1000), energies={"ash": 1e4, "reaction": 1.2e5}
    )
    found = diagnose_solids(data, concentration="2 mol/m3", molar_density="30 kmol/m3", solid_per_gas=1)
    assert found.labels["control"] == "ash + reaction"
    assert found["share.ash"] == pytest.approx(0.4, rel=1e-3)
    assert found["activation_energy.reaction"] == pytest.approx(1.2e5, rel=1e-3)
    assert found["ash_diffusivity"] == pytest.approx(15000 * 5e-4**2 / 6 / 400, rel=1e-3)
    assert found["rate_constant"] == pytest.approx(15000 * 5e-4 / 600, rel=1e-3)


def test_temperature_settles_a_tie():
    data = {
        "time (min)": [60, 120, 6, 12],
        "conversion (%)": [87.5, 100] * 2,
        "temperature (°C)": [600, 600, 700, 700],
    }
    found = diagnose_solids(data)
    assert found.labels["control"] == "reaction"
    assert "rules out ash" in found.conclusions[1]


def test_a_step_that_misses_the_runs_is_not_in_the_verdict():
    data = {"time (min)": [2, 4, 6, 9, 12], "conversion": [0.29, 0.44, 0.72, 0.81, 0.96]}
    assert diagnose_solids(data).labels["control"] == "reaction"


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_agrees_with_its_table(seed):
    data = runs({list(LAWS)[seed % 4]: 600.0}, sizes=(1,), noise=0.03 + 0.005 * seed, seed=seed)
    found = diagnose_solids(data | {"X": np.clip(data["X"], 0.01, 0.99)})
    table = found.tables["candidates"]
    fitting = [name for name, fits in zip(table["control"], table["fits"], strict=True) if fits == "yes"]
    fewest = min((name.count("+") for name in fitting), default=0)
    simplest = {name for name in fitting if name.count("+") == fewest}
    assert set(found.labels["control"].split(" or ")) == (simplest or {"none"})
    if not fitting:
        errors = dict(zip(table["control"], table["rms error in conversion"], strict=True))
        closest = found.conclusions[0].split(", ")[1]
        assert errors[closest] == pytest.approx(min(errors.values()))


def test_a_shrinking_sphere_in_the_stokes_regime():
    conversion = np.linspace(0.1, 0.9, 9)
    data = {"time": 80 * (1 - (1 - conversion) ** (2 / 3)), "conversion": conversion, "radius": [1e-4] * 9}
    found = diagnose_solids(data, shrinking=True, concentration=1.0, molar_density=1.6e5, solid_per_gas=1)
    assert found.labels["control"] == "film"
    assert found["film_coefficient"] == pytest.approx(1.6e5 * 1e-4 / (2 * 80), rel=1e-4)  # D/R


def test_a_balance_record_that_runs_past_completion():
    time = np.arange(0, 200, 5.0)
    found = diagnose_solids({"time (s)": time, "weight (mg)": 6 + 4 * np.maximum(1 - time / 122, 0) ** 3})
    assert found.labels["control"] == "reaction"
    assert found["complete_time"] == pytest.approx(122, rel=1e-4)


def test_an_s_shaped_curve_fits_nothing():
    time = np.linspace(0.1, 2, 15)
    assert (
        diagnose_solids({"time": time, "conversion": 1 - np.exp(-(time**4) / 2)}).labels["control"] == "none"
    )


@pytest.mark.parametrize(
    ("data", "keywords", "cause"),
    [
        ({"time": [1, 2], "conversion": [20, 40]}, {}, "Put \\(%\\)"),
        ({"time": [1, 2], "yield": [0.2, 0.4]}, {}, "No column holds the conversion"),
        ({"time": [1, 2], "conversion": [0, 0]}, {}, "No run has any"),
        ({"time": [1, 2], "conversion": [0.2, 0.4]}, {"diamter": 1}, "Did you mean 'diameter'"),
        ({"time": [1, 2], "conversion": [0.2, 0.4]}, {"time": 1}, "given twice"),
        ({"time": [1, 2], "conversion": [0.2, 0.4]}, {"shrinking": True, "steps": ["ash"]}, "not a choice"),
        ({"time": range(40), "X": np.arange(40) / 50, "T": 300.0 + np.arange(40)}, {}, "ramped"),
    ],
)
def test_unusable_runs_are_refused(data, keywords, cause):
    with pytest.raises(InputError, match=cause):
        diagnose_solids(data, **keywords)


def test_a_loss_of_mass_is_not_taken_for_a_mass():
    minutes = [2, 4, 8, 12, 16, 20]
    found = diagnose_solids(
        {"time (min)": minutes, "mass loss (mg)": [10 - 10 * (1 - t / 20) ** 3 for t in minutes]}
    )
    assert (found.labels["control"], found["complete_time"]) == ("reaction", pytest.approx(1200, rel=1e-3))
