import numpy as np
import pytest

from hetflow.flowsheets import InputError, diagnose_catalyst

GAS = 8.314462618


def first_order(sizes, diffusivity=1e-6, film=np.inf, noise=0.0):
    """Spheres with k = 2/s at 600 K and E = 100 kJ/mol, from the closed form."""
    size, concentration, temperature = (
        grid.ravel() for grid in np.meshgrid(sizes, [5, 10, 20], [570, 600, 630])
    )
    k = 2 * np.exp(-1e5 / GAS * (1 / temperature - 1 / 600))
    modulus = size / 2 * np.sqrt(k / diffusivity)
    effectiveness = 3 / modulus * (1 / np.tanh(modulus) - 1 / modulus)
    rate = concentration / (size / 6 / film + 1 / (effectiveness * k))
    rate *= 1 + noise * np.random.default_rng(1).normal(size=len(rate))
    return {
        "diameter": size,
        "concentration": concentration,
        "temperature": temperature,
        "rate (mol/m3 s)": rate,
    }


def test_known_properties_take_film_and_pores_out_of_the_kinetics():
    found = diagnose_catalyst(
        first_order([6e-3], 1e-7, 0.002), effective_diffusivity=1e-7, film_coefficient=0.002
    )
    assert (found.labels["film"], found.labels["pores"]) == ("significant", "strong")
    assert found["observed_activation_energy"] < 6e4
    assert found["true_activation_energy"] == pytest.approx(1e5, rel=1e-4)
    assert found["true_order"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("sizes", "verdict"), [([1e-5, 4e-5], "negligible"), ([1e-3, 3e-3], "intermediate")])
def test_two_sizes_need_no_diffusivity(sizes, verdict):
    found = diagnose_catalyst(first_order(sizes, noise=0.01))
    assert found.labels["pores"] == verdict
    assert found["true_activation_energy"] == pytest.approx(1e5, rel=0.02)


def test_strong_resistance_hides_a_second_order_and_half_the_energy():
    data = first_order([2e-3, 6e-3])
    data["rate (mol/m3 s)"] = (
        data["concentration"] ** 1.5 * np.exp(-4e4 / GAS / data["temperature"]) / data["diameter"]
    )
    found = diagnose_catalyst(data)
    assert found.labels["pores"] == "strong"
    assert (found["true_order"], found["true_activation_energy"]) == pytest.approx((2, 8e4), rel=1e-3)


def test_a_hot_surface_is_corrected_for():
    data = first_order([3e-3])
    data["temperature"] = data["temperature"] - data["rate (mol/m3 s)"] * 5e-4 * 2e5 / 200
    found = diagnose_catalyst(
        data, effective_diffusivity=1e-6, heat_of_reaction=-2e5, heat_transfer_coefficient=200
    )
    assert found.labels["heat"] == "significant"
    assert found["true_activation_energy"] == pytest.approx(1e5, rel=1e-4)


def test_no_true_kinetics_are_claimed_without_evidence():
    one_size = diagnose_catalyst(first_order([6e-3]))
    assert one_size.labels["pores"] == "not tested"
    stirred = diagnose_catalyst({"speed": [1, 4, 1], "concentration": [1, 1, 2], "rate": [1, 2, 2]})
    assert stirred.labels["film"] == "significant"
    assert "true_order" not in one_size and "true_order" not in stirred


@pytest.mark.parametrize(
    ("data", "keywords", "cause"),
    [
        ({"diameter": [1, 2], "concentration": [1, 2], "rate": [1, 2]}, {}, "cannot separate"),
        (None, {"rate": "1 mol/(m3*s)"}, "Nothing can be tested"),
        (
            None,
            {"rate": "1 mol/(kg*s)", "diameter": 1e-3, "film_coefficient": 1},
            "particle_density is missing",
        ),
        (
            None,
            {"rate": "90 mol/(m3*s)", "diameter": 6, "film_coefficient": 1, "concentration": 1},
            "film can supply",
        ),
    ],
)
def test_unusable_rates_are_refused(data, keywords, cause):
    with pytest.raises(InputError, match=cause):
        diagnose_catalyst(data, **keywords)
