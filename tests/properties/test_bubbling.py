import math

import pytest

from hetflow.properties.bubbling import hydrodynamics, region_outflow

# Levenspiel, 3rd ed., Example 20.1. Its figures round gravity to 9.8 m/s2.
EXAMPLE = {
    "superficial_velocity": 0.3,
    "min_fluidization_velocity": 0.03,
    "min_fluidization_voidage": 0.5,
    "bubble_diameter": 0.32,
    "gas_diffusivity": 2e-5,
    "wake_ratio": 0.33,
    "solids_in_bubbles_per_bed_volume": 0.001,
}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("total", [0.19619481, 0.04709789, 0.35380471, 2.7720264, 0.041528155]),
        ("excess", [0.17657532, 0.042388101, 0.36832424, 2.7059782, 0.037563744]),
    ],
)
def test_example_20_1(model, expected):
    bed = hydrodynamics(EXAMPLE, model)
    found = [bed.bubble_fraction, *bed.solids[1:], bed.height(3.5, math.pi), bed.effective_rate_constant(0.8)]
    assert found == pytest.approx(expected, rel=1e-3)
    assert (bed.bubble_rise_velocity, bed.bubble_velocity) == pytest.approx((1.2590925, 1.5290925), rel=1e-3)
    assert bed.bubble_cloud_interchange == pytest.approx(0.61420185, rel=1e-3)
    assert bed.cloud_emulsion_interchange == pytest.approx(0.1327066, rel=1e-3)
    assert bed.fault() is None
    assert bed.doubts(2.0) == []


def test_an_override_reaches_what_depends_on_it():
    bed = hydrodynamics(EXAMPLE | {"bubble_velocity": 1.0}, "total")
    assert (bed.bubble_fraction, bed.solids_fraction) == pytest.approx((0.3, 0.35))


def test_solids_see_the_bubble_gas_when_reaction_is_slow_or_interchange_fast():
    assert hydrodynamics(EXAMPLE).contact_efficiency(0.0) == pytest.approx(1)
    fast = {"bubble_cloud_interchange": 1e9, "cloud_emulsion_interchange": 1e9}
    assert hydrodynamics(EXAMPLE | fast).contact_efficiency(0.8) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"superficial_velocity": 0.02}, "too slow to fluidise"),
        ({"bubble_diameter": 5e-4}, "slow bubbles"),
        ({"bubble_diameter": 0.02}, "no emulsion"),
        ({"bubble_velocity": 0.2}, "fill the whole bed"),
    ],
)
def test_impossible_beds_say_why(change, reason):
    assert reason in hydrodynamics(EXAMPLE | change, "total").fault()


def test_doubts():
    assert "slugging" in hydrodynamics(EXAMPLE).doubts(1.0)[0]
    barely, slow = hydrodynamics(EXAMPLE | {"min_fluidization_velocity": 0.2}).doubts(2.0)
    assert "1.5 times the minimum" in barely
    assert "slow bubbles" in slow


def test_net_flow_carries_the_gas_of_the_side_it_leaves():
    assert region_outflow(3.0, 1.0, 0.0, net_flow=2.0) == 6.0
    assert region_outflow(3.0, 1.0, 0.0, net_flow=-2.0) == -2.0
