import math

import pytest
from plants import GASES, feed

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError
from hetflow.unit_models import check_unit


def exchanger(hot=None, cold=None, species=GASES, **keys):
    """By default 400 W/K at 600 K meet 290 W/K at 300 K."""
    units = {"hot": hot or feed(600.0, A=10.0), "cold": cold or feed(300.0, inert=10.0)}
    units["unit"] = {"type": "HeatExchanger"} | keys
    return Flowsheet(species=species, units=units, streams=["hot -> unit.hot", "cold -> unit.cold"])


UNITS, RATIO = 500 / 290, 290 / 400
DECAY = math.exp(-UNITS * (1 - RATIO))
EFFECTIVENESS = {
    "countercurrent": (1 - DECAY) / (1 - RATIO * DECAY),
    "cocurrent": (1 - math.exp(-UNITS * (1 + RATIO))) / (1 + RATIO),
}


@pytest.mark.parametrize("keys", [{"conductance": 500.0}, {"duty": 3e4, "hot_pressure_drop": 1e4}])
def test_harness(keys):
    check_unit(exchanger(cold=feed(300.0, R=10.0), **keys), "unit")


@pytest.mark.parametrize("pattern", EFFECTIVENESS)
def test_any_one_value_gives_the_others(pattern):
    duty = EFFECTIVENESS[pattern] * 290 * 300
    expected = {"area": 10.0, "conductance": 500.0, "effectiveness": EFFECTIVENESS[pattern], "duty": duty}
    expected |= {"hot_outlet_temperature": 600 - duty / 400, "cold_outlet_temperature": 300 + duty / 290}
    for key, number in expected.items():
        result = exchanger(flow_pattern=pattern, heat_transfer_coefficient=50.0, **{key: number}).solve()
        assert {name: result[f"unit.{name}"] for name in expected} == pytest.approx(expected)


def test_equal_capacities():
    result = exchanger(cold=feed(300.0, A=10.0), conductance=1200.0).solve()
    assert result["unit.effectiveness"] == pytest.approx(3 / 4)
    assert result["unit.approach"] == pytest.approx(75)


def test_a_huge_exchanger_pinches():
    assert exchanger(conductance=1e9).solve()["unit.cold_outlet.temperature"] == pytest.approx(600)


def test_a_side_with_no_flow_takes_no_heat():
    result = exchanger(cold=feed(300.0, A=0.0), conductance=500.0).solve()
    assert result["unit.hot_outlet.temperature"] == pytest.approx(600)


def test_the_most_heat_within_an_approach():
    plant = exchanger(conductance="free", min_approach="20 K")
    plant.maximize("unit.duty")
    assert plant.solve()["unit.duty"] == pytest.approx(290 * 280)


def test_swapped_streams_are_pointed_out():
    result = exchanger(feed(300.0, A=1.0), feed(400.0, A=1.0), conductance=40.0).solve()
    assert result["unit.duty"] == pytest.approx(-2000)
    assert "100 K colder" in result.warnings[0]


def test_a_bent_temperature_profile_is_pointed_out():
    result = exchanger(feed(1200.0, inert=10.0), feed(300.0, R=10.5), conductance=2e4).solve()
    assert "log mean misjudges" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"cold_outlet_temperature": 650.0}, "would cross"),
        ({"cold_outlet_temperature": 550.0, "flow_pattern": "cocurrent"}, "would cross"),
        ({"duty": 1e7}, "would cross"),
        ({"cold_outlet_temperature": 280.0}, "from its cold stream to its hot"),
        ({"effectiveness": 0.7, "flow_pattern": "cocurrent"}, "cannot pass 0.58"),
        ({"duty": 1e3, "cold_pressure_drop": 1e6}, "more than its inlet pressure"),
    ],
)
def test_impossible_duties(keys, reason):
    with pytest.raises(InfeasibleError, match=reason):
        exchanger(**keys).solve()


def test_missing_data_is_named():
    with pytest.raises(InputError, match="heat_transfer_coefficient is missing"):
        exchanger(area=1.0).solve()
    with pytest.raises(InputError, match="heat_capacity"):
        exchanger(species={"A": {}, "inert": {}}, duty=1.0).solve()
