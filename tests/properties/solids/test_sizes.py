import math

import numpy as np
import pytest

from hetflow.numerics.errors import InputError
from hetflow.properties.solids import sizes


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        (sizes.uniform(1, 3), 2),
        (sizes.log_normal(2, 1.8), 2 * math.exp(math.log(1.8) ** 2 / 2)),
        (sizes.rosin_rammler(2, 1.3), 2 * math.gamma(1 + 1 / 1.3)),
    ],
)
def test_mean_size(distribution, mean):
    assert np.dot(distribution.diameters, distribution.mass_fractions) == pytest.approx(mean, rel=1e-5)


def test_rounded_fractions_are_rescaled():
    assert sizes.discrete([1, 2, 3], [0.33] * 3).mass_fractions == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("fractions", "cause"), [([0.3, 0.4], "add up to 0.7"), ([30, 70], "percent"), ([1], "each")]
)
def test_bad_fractions(fractions, cause):
    with pytest.raises(InputError, match=cause):
        sizes.discrete([1, 2], fractions)
