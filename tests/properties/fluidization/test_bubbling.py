import pytest

from hetflow.properties.fluidization.bubbling import Hydrodynamics, MissingValue, region_outflow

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
        ("total", [0.19619481, 0.04709789, 0.35380471, 0.041528155]),
        ("excess", [0.17657532, 0.042388101, 0.36832424, 0.037563744]),
    ],
)
def test_example_20_1(model, expected):
    bed = Hydrodynamics(EXAMPLE, model)
    constant = 0.8 * bed["solids_fraction"] * bed.contact_efficiency(0.8)
    assert [bed["bubble_fraction"], *bed.solids[1:], constant] == pytest.approx(expected, rel=1e-3)
    assert bed["bubble_cloud_interchange"] == pytest.approx(0.61420185, rel=1e-3)
    assert bed["cloud_emulsion_interchange"] == pytest.approx(0.1327066, rel=1e-3)


def test_an_override_reaches_what_depends_on_it():
    bed = Hydrodynamics(EXAMPLE | {"bubble_velocity": 1.0}, "total")
    assert (bed["bubble_fraction"], bed["solids_fraction"]) == pytest.approx((0.3, 0.35))


def test_a_missing_value_is_traced_to_what_needs_it():
    bed = Hydrodynamics({key: number for key, number in EXAMPLE.items() if key != "gas_diffusivity"})
    with pytest.raises(MissingValue) as raised:
        bed["bubble_cloud_interchange"]
    assert raised.value.chain == ("bubble_cloud_interchange", "gas_diffusivity")


def test_solids_see_the_bubble_gas_when_reaction_is_slow_or_interchange_fast():
    assert Hydrodynamics(EXAMPLE).contact_efficiency(0.0) == pytest.approx(1)
    fast = {"bubble_cloud_interchange": 1e9, "cloud_emulsion_interchange": 1e9}
    assert Hydrodynamics(EXAMPLE | fast).contact_efficiency(0.8) == pytest.approx(1)


@pytest.mark.parametrize("bubble_diameter", [0.003, 5e-4])
def test_overlapping_clouds_hold_all_the_solids(bubble_diameter):
    bed = Hydrodynamics(EXAMPLE | {"bubble_diameter": bubble_diameter})
    assert bed.solids == pytest.approx([0.001, bed["solids_fraction"] - 0.001, 0])


def test_net_flow_carries_the_gas_of_the_side_it_leaves():
    assert region_outflow(3.0, 1.0, 0.0, net_flow=2.0) == 6.0
    assert region_outflow(3.0, 1.0, 0.0, net_flow=-2.0) == -2.0
