import math

import pytest
from plants import after_feed, feed
from scipy.integrate import quad

from hetflow.flowsheets import InfeasibleError, InputError
from hetflow.unit_models import check_unit

FLOW = 10 * 8.314462618 * 600 / 2e5  # m3/s
AREA = FLOW / 4
SAME_MOLES = {name: {"heat_capacity": 30.0, "molar_mass": 0.03} for name in ("A", "R", "inert")}
LAW = {"equation": "A -> R", "basis": "particle_volume", "rate_constant": "5 1/s", "heat_of_reaction": -2e4}
RISER = {
    "type": "Riser",
    "reactions": ["main"],
    "energy": "isothermal",
    "superficial_velocity": "4 m/s",
    "height": "10 m",
    "particle_density": 1500.0,
}
FAST = {
    "dense_solids_fraction": 0.2,
    "lean_solids_fraction": 0.01,
    "decay_constant": 0.75,
    "dense_height": 1.5,
}
POWDER = {"particle_diameter": "60 um", "viscosity": 1.8e-5, "gas_density": 1.2}


def riser(**keys):
    return after_feed(RISER | keys, {"main": LAW}, SAME_MOLES, feed=feed())


def depth(height, decay=0.75):
    return quad(
        lambda z: 0.01 + 0.19 * math.exp(-decay * max(z - 1.5, 0)), 0, height, points=[min(1.5, height)]
    )[0]


@pytest.mark.parametrize("energy", ["isothermal", "adiabatic"])
def test_harness(energy):
    check_unit(riser(**FAST, energy=energy), "unit")


@pytest.mark.parametrize("height", [1.0, 10.0])
def test_a_fast_bed_forwards_and_backwards(height):
    conversion = 1 - math.exp(-5 * depth(height) / 4)
    result = riser(**FAST, height=height).solve()
    assert result["unit.conversion.A"] == pytest.approx(conversion)
    assert result["unit.catalyst_mass"] == pytest.approx(1500 * AREA * depth(height))
    assert result["unit.pressure_drop"] == pytest.approx(1500 * 9.80665 * depth(height))
    assert ["upper bound" in text for text in result.warnings] == [True]
    profile = result.profile("unit")
    assert list(profile["solids_volume"]) == pytest.approx([AREA * depth(z) for z in profile["height"]])
    for size in ({"height": "free"}, {"height": None, "catalyst_mass": "free"}):
        plant = riser(**FAST, **size)
        plant.set("unit.conversion.A", conversion)
        assert plant.solve()["unit.height"] == pytest.approx(height, rel=1e-5)


def test_pneumatic_flow_holds_what_the_flux_and_the_slip_allow():
    result = riser(**POWDER, solids_flux=50.0).solve()
    fraction = 50 / 1500 / (4 - 0.1468)
    assert result["unit.solids_fraction"] == pytest.approx(fraction, rel=1e-4)
    assert result["unit.conversion.A"] == pytest.approx(1 - math.exp(-5 * fraction * 10 / 4), rel=1e-4)
    assert result.labels["unit.flow_regime"] == "pneumatic"


@pytest.mark.parametrize(("size", "product"), [("60 um", 3), ("150.12 um", 5), ("400 um", 7)])
def test_the_decay_follows_the_geldart_class(size, product):
    result = riser(**FAST | POWDER | {"decay_constant": None, "particle_diameter": size}).solve()
    assert result["unit.conversion.A"] == pytest.approx(
        1 - math.exp(-5 * depth(10, product / 4) / 4), rel=1e-5
    )


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (POWDER | {"solids_flux": 50.0, "superficial_velocity": 0.1}, "too slow to carry"),
        (POWDER | {"solids_flux": 0.0}, "blows empty"),
        (POWDER | {"solids_flux": 5000.0}, "chokes"),
        (FAST | {"min_fluidization_velocity": 5.0}, "too slow to fluidise"),
        (FAST | {"lean_solids_fraction": 0.3}, "thinner than its lean zone"),
    ],
)
def test_impossible_risers_say_why(keys, reason):
    with pytest.raises(InfeasibleError, match=reason):
        riser(**keys).solve()


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (POWDER | FAST | {"superficial_velocity": 0.1}, "Use a BubblingBed"),
        (POWDER | {"solids_flux": 50.0, "superficial_velocity": 2.0}, "A dense zone will form"),
    ],
)
def test_the_wrong_regime_is_pointed_out(keys, warning):
    assert any(warning in text for text in riser(**keys).solve().warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "lean_solids_fraction is missing"),
        ({"solids_flux": 50.0}, "terminal_velocity is missing"),
        (FAST | {"decay_constant": None}, "decay_constant is missing.*particle_diameter"),
        (FAST | {"dense_solids_fraction": None}, "describes a dense zone"),
    ],
)
def test_missing_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        riser(**keys).solve()
