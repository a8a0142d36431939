import math

import pytest
from plants import after_feed

from hetflow.flowsheets import InputError

SPECIES = {"A": {}, "R": {}, "inert": {}}
PROPORTIONAL = {"partial_pressure": [5e4, 1e4, 1e4], "rate": [0.5, 0.08, 0.12]}


def bed(table, mass=5.0, **keys):
    unit = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": mass}
    law = {"equation": "A -> R", "basis": "catalyst_mass", "rate_table": table} | keys
    return after_feed(unit, {"main": law}, SPECIES)


def test_points_are_sorted_averaged_and_follow_arrhenius():
    result = bed(PROPORTIONAL, activation_energy=5e4, reference_temperature=580.0).solve()
    faster = math.exp(-5e4 / 8.314462618 * (1 / 600 - 1 / 580))
    assert result["unit.outlet.flow.A"] == pytest.approx(2 * math.exp(-faster), rel=1e-6)
    assert "beyond the rate table" in bed(PROPORTIONAL, 10.0).solve().warnings[0]
    assert not bed(PROPORTIONAL).solve().warnings


@pytest.mark.parametrize(("rates", "left"), [([0.3, 0.4], 0.0), ([0.1, 0.9], 0.25)])
def test_the_rate_stops_at_exhaustion_or_at_zero(rates, left):
    result = bed(PROPORTIONAL | {"partial_pressure": [1e4, 5e4], "rate": rates}, 1e4).solve()
    assert result["unit.outlet.flow.A"] == pytest.approx(left, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": [1.0, 2.0]}, "pair up"),
        ({"partial_pressure": [1.0, 1.0, 1.0]}, "different values"),
        ({"concentration": [1.0, 2.0, 3.0]}, "either"),
        ({"rate": ["1 mol/(m3*s)"] * 3}, "needs a unit like"),
        ({"rate": [1.0, "free", 2.0]}, "cannot be free"),
        ({"rate": [0.0, 1.0, 1.0], "interpolation": "reciprocal"}, "no reciprocal"),
        ({"species": "R"}, "not a reactant"),
    ],
)
def test_bad_tables_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        bed(PROPORTIONAL | changes).check()
