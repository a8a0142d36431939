import pytest
from plants import after_feed, feed

from hetflow.flowsheets import InfeasibleError

# It rises steeply, and is negative beyond about 1700 K, as a fit does outside its range.
FITTED = {"A": {"heat_capacity": {"polynomial": [-90.0, 0.4, -2e-4]}}}


def heated_by(duty):
    return after_feed({"type": "Heater", "duty": duty}, species=FITTED, feed=feed("300 K", A=1.0))


def enthalpy(temperature):
    return -90 * temperature + 0.2 * temperature**2 - 2e-4 / 3 * temperature**3


@pytest.mark.parametrize("temperature", [280.0, 301.0, 900.0, 1500.0])
def test_a_duty_finds_its_temperature_short_of_where_the_heat_capacity_turns_negative(temperature):
    result = heated_by(enthalpy(temperature) - enthalpy(300)).solve()
    assert result["unit.outlet.temperature"] == pytest.approx(temperature, rel=1e-9)


@pytest.mark.parametrize("duty", [1e6, -1e6])
def test_a_duty_that_no_temperature_can_take_is_infeasible(duty):
    with pytest.raises(InfeasibleError, match="no temperature from 1 to 10000 K"):
        heated_by(duty).solve()
