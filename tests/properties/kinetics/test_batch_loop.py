import math

import pytest

from hetflow.numerics.errors import InfeasibleError, InputError
from hetflow.properties.kinetics.batch_loop import batch_loop_conversion, batch_loop_time


def test_adsorption_rate_both_ways():
    def rate(c):
        return 1e-3 * c / (1 + 0.02 * c)

    time = 0.5 / 2 * (math.log(5) + 0.02 * 80) / 1e-3
    assert batch_loop_time(rate, 100, 0.8, 0.5, 2) == pytest.approx(time)
    assert batch_loop_conversion(rate, 100, time, 0.5, 2) == pytest.approx(0.8)


@pytest.mark.parametrize("order", [0, 0.5])
def test_low_orders_stop_at_exhaustion(order):
    assert batch_loop_conversion(lambda c: c**order, 100, 1e5, 1, 1) == 1


def test_equilibrium_is_not_passed():
    assert batch_loop_conversion(lambda c: c - 40, 100, 1e5, 1, 1) == pytest.approx(0.6)
    with pytest.raises(InfeasibleError, match="out of reach"):
        batch_loop_time(lambda c: c - 40, 100, 0.8, 1, 1)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="catalyst_mass"):
        batch_loop_time(lambda c: c, 100, 0.8, 1, 0)


@pytest.mark.parametrize("time", [-1.0, math.inf, math.nan])
def test_a_time_may_be_zero_but_must_be_finite(time):
    assert batch_loop_conversion(lambda c: c, 100, 0.0, 1, 1) == 0
    with pytest.raises(InputError, match="time: Give a number of at least 0"):
        batch_loop_conversion(lambda c: c, 100, time, 1, 1)
