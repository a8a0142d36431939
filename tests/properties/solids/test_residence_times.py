import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from hetflow.numerics.errors import InputError
from hetflow.properties.solids.residence_times import Dispersion, MeasuredCurve, Tanks

CURVE = MeasuredCurve([0, 5, 10, 15, 20, 25, 30, 35], [0, 3, 5, 5, 4, 2, 1, 0])
FLOWS = [Tanks(1), Tanks(7), Dispersion(0.1), Dispersion(8), Dispersion(500), CURVE]


@pytest.mark.parametrize("flow", FLOWS)
def test_survival_agrees_with_the_moments_and_the_transform(flow):
    ages = np.linspace(0, 5, 2001) ** 2
    survival = flow.survival(ages)
    assert np.trapezoid(survival, ages) == pytest.approx(1, rel=1e-5)
    assert np.trapezoid(2 * ages * survival, ages) - 1 == pytest.approx(flow.variance, abs=2e-5)
    assert 1 - np.trapezoid(2 * np.exp(-2 * ages) * survival, ages) == pytest.approx(
        flow.unconverted(2), abs=1e-5
    )


@pytest.mark.parametrize("flow", FLOWS)
def test_smooth_form_follows_the_exact_one(flow):
    ages = np.geomspace(1e-6, 1e12, 2000)
    assert flow.smooth_survival(ages, 48) == pytest.approx(
        flow.survival(ages), abs=1e-3 if flow is CURVE else 2e-5
    )


def test_dispersion_against_its_eigenfunctions():
    peclet, total = 8, 0
    for j in range(1, 30):
        a = brentq(lambda a, j=j: a + 2 * np.arctan(2 * a / peclet) - j * np.pi, 0, 100)
        decay = peclet / 4 + a**2 / peclet
        total += (
            (-1) ** (j + 1) * 8 * a**2 / (peclet**2 + 4 * peclet + 4 * a**2) / decay * np.exp(4 - decay * 0.7)
        )
    assert Dispersion(peclet).survival(np.array(0.7)) == pytest.approx(total, abs=1e-8)


def test_tanks_of_equal_variance():
    tanks = Tanks(1 / Dispersion(8).variance)
    assert tanks.count == pytest.approx(4.5712095)

    def passed(z):
        return 3 * z**2 * tanks.survival((2 * (1 - z**3) + 10 * (1 - 3 * z**2 + 2 * z**3) + 8 * (1 - z)) / 12)

    assert 1 - quad(passed, 0, 1)[0] == pytest.approx(0.15124874)


@pytest.mark.parametrize(
    ("times", "signal", "cause"),
    [
        ([0, 1], [1], "one reading for each"),
        ([0, 2, 1], [0, 1, 0], "must rise"),
        ([0, 1], [0, 0], "not all zero"),
    ],
)
def test_bad_curves(times, signal, cause):
    with pytest.raises(InputError, match=cause):
        MeasuredCurve(times, signal)
