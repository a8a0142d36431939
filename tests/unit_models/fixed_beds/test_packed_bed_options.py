import math
from itertools import pairwise

import numpy as np
import pytest
from bed_reference import Bed, R, hottest
from plants import after_feed, example, feed
from scipy.optimize import brentq

from hetflow.flowsheets import InfeasibleError, InputError
from hetflow.unit_models import check_unit

SPECIES = {name: {"heat_capacity": 30.0, "molar_mass": 0.03} for name in ("A", "R", "inert")}
FIRST_ORDER = {"equation": "A -> R", "basis": "catalyst_mass", "rate_constant": 0.01}
HOT = FIRST_ORDER | {"activation_energy": 1e5, "reference_temperature": 600.0, "heat_of_reaction": -6e4}
# 100 W/K of wall for each kg of catalyst.
TUBES = {"energy": "cooled", "diameter": 0.04, "bulk_density": 1000.0, "heat_transfer_coefficient": 1000.0}


def bed(reaction, keys, species=SPECIES, **tables):
    unit = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal"} | keys
    return after_feed(unit, {"main": reaction}, species, **tables)


def by_hand(**changes):
    def rates(c, temperature):
        return 0.01 * math.exp(-1e5 / R * (1 / temperature - 1 / 600)) * c[:1]

    flows, capacities = np.array([2.0, 0, 8]), np.full(3, 30.0)
    return Bed(
        np.array([[-1.0, 1, 0]]), rates, flows, 600, 2e5, capacities, np.array([-6e4]), None, False, **changes
    )


@pytest.mark.parametrize("ratio", [0.0, 2.0, 1000.0])
def test_isothermal_recycle(ratio):
    result = check_unit(bed(FIRST_ORDER, {"catalyst_mass": 50.0, "recycle_ratio": ratio}), "unit")
    left = 1 / ((1 + ratio) * math.exp(0.05 * 2e5 / R / 600 / (1 + ratio)) - ratio)
    assert result["unit.outlet.flow.A"] == pytest.approx(2 * left, rel=1e-7)


def test_an_adiabatic_recycle_has_three_states():
    keys = {"catalyst_mass": 0.5, "recycle_ratio": 3.0, "energy": "adiabatic"}
    hot, middle, cold = (bed(HOT, keys, steady_state=number).solve() for number in (1, 2, 3))
    assert hot["unit.outlet.flow.R"] == pytest.approx(by_hand().recycled(0.5, 3.0).y[0, -1], rel=1e-5)
    assert any("steady states" in warning for warning in hot.warnings)
    assert 0 < cold["unit.outlet.flow.R"] < 0.1 < middle["unit.outlet.flow.R"] < 1.5
    for made in (cold["unit.outlet.flow.R"], middle["unit.outlet.flow.R"]):
        assert by_hand().integrate(0.5, np.array([0.75 * made]), 4.0).y[0, -1] == pytest.approx(
            made, rel=1e-5
        )


def test_a_cooled_recycle_mixes_its_heat():
    keys = TUBES | {"catalyst_mass": 10.0, "recycle_ratio": 1.0, "coolant_temperature": 500.0}
    result = bed(FIRST_ORDER | {"heat_of_reaction": 0.0}, keys).solve()
    kept = math.exp(-1000 / 600)
    assert result["unit.outlet.temperature"] == pytest.approx(500 + 100 * kept / (2 - kept), rel=1e-7)


@pytest.mark.parametrize(
    ("direction", "capacity"), [("cocurrent", 200.0), ("countercurrent", 200.0), ("countercurrent", 20.0)]
)
def test_a_tube_with_no_heat_of_reaction_is_an_exchanger(direction, capacity):
    keys = TUBES | {
        "coolant": direction,
        "coolant_temperature": 500.0,
        "coolant_heat_capacity_flow": capacity,
    }
    result = check_unit(bed(FIRST_ORDER | {"heat_of_reaction": 0.0}, keys | {"catalyst_mass": 10.0}), "unit")
    ratio = capacity / 300
    if direction == "cocurrent":
        share = -math.expm1(-1000 / capacity * (1 + ratio)) / (1 + ratio)
    else:
        decay = math.exp(-1000 / capacity * (1 - ratio))
        share = (1 - decay) / (1 - ratio * decay)
    assert result["unit.coolant_outlet_temperature"] == pytest.approx(500 + 100 * share, rel=1e-7)
    assert result["unit.duty"] == pytest.approx(-100 * share * capacity, rel=1e-6)


def test_the_temperature_limit_holds_at_the_true_peak():
    keys = TUBES | {"catalyst_mass": 30.0, "coolant_temperature": "free", "max_temperature": 630.0}
    result = bed(HOT, keys, optimize={"maximize": "unit.conversion.A"}).solve()
    path = by_hand(conductance=100.0, coolant_temperature=result["unit.coolant_temperature"]).integrate(30.0)
    assert hottest(path) == pytest.approx(630.0, abs=5e-3)
    assert result["unit.hot_spot_temperature"] == pytest.approx(630.0, abs=1e-5)
    at = result["unit.hot_spot_position"] / result["unit.length"]
    assert path.sol(at)[1] == pytest.approx(630.0, abs=5e-3)


def test_a_coolant_on_an_adiabatic_bed_is_refused():
    with pytest.raises(InputError, match="applies only with energy"):
        bed(HOT, {"energy": "adiabatic", "catalyst_mass": 1.0, "coolant_temperature": 500.0}).check()


def test_the_pressure_drop_of_a_liquid():
    liquid = {name: {"phase": "liquid", "molar_mass": 0.02, "density": 1000.0} for name in SPECIES}
    keys = {"length": 2.0, "diameter": 0.1, "tubes": 4, "voidage": 0.4, "viscosity": 1e-3}
    keys |= {"pressure_drop_model": "ergun", "pellet": {"diameter": 1e-3, "density": 1500.0}}
    law = FIRST_ORDER | {"rate_constant": 1e-6}
    result = bed(law, keys, liquid, feed=feed() | {"phase": "liquid"}).solve()
    velocity = 2e-4 / (math.pi * 0.01)
    gradient = (150 * 1e-3 * 0.36 * velocity / 1e-6 + 1.75 * 1000 * 0.6 * velocity**2 / 1e-3) / 0.4**3
    assert result["unit.pressure_drop"] == pytest.approx(2 * gradient, rel=1e-8)


@pytest.mark.parametrize(
    "changes",
    [{"bed.catalyst_mass": "3000 kg"}, {"bed.catalyst_mass": "free", "bed.conversion.A": 0.99}],
)
def test_a_bed_too_long_for_its_pressure(changes):
    plant = example("pellet_bed")
    plant.set(changes)
    with pytest.raises(InfeasibleError, match="too long for its inlet pressure"):
        plant.solve()


def test_a_diameter_from_the_pressure_drop():
    plant = example("pellet_bed")
    plant.set({"bed.diameter": "free", "bed.outlet.pressure": "225.2 kPa"})
    assert plant.solve()["bed.diameter"] == pytest.approx(0.8, rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"recycle_ratio": 2.0},
        {"pellet": {"diameter": 5e-3, "density": 1e3, "effective_diffusivity": 1e-6}},
    ],
)
def test_a_thousand_times_the_catalyst_stops_at_equilibrium(keys):
    law = FIRST_ORDER | {"equation": "2 A <=> 2 R", "equilibrium_constant": 9.0, "rate_constant": 1e-3}
    profile = bed(law, keys | {"catalyst_mass": 3e5}).solve().profile("unit")
    assert profile["conversion.A"].iloc[-1] == pytest.approx(0.75, rel=2e-4)
    assert profile["conversion.A"].max() < 0.75 + 1e-6


def test_the_least_number_of_elements():
    assert len(bed(FIRST_ORDER, {"catalyst_mass": 1.0, "min_elements": 30}).solve().profile("unit")) == 121


def test_a_steep_coolant_is_judged_by_the_pressure_drop_at_its_true_temperature():
    """So little coolant hardly warms the gas. A constant one would double its volume, and use up its pressure."""
    keys = TUBES | {"length": 0.5, "tubes": 40, "voidage": 0.4, "pellet": {"diameter": 3.2e-3}}
    keys |= {"pressure_drop_model": "ergun", "viscosity": 1e-12}
    keys |= {"coolant": "countercurrent", "coolant_temperature": 1200.0, "coolant_heat_capacity_flow": 20.0}
    result = bed(FIRST_ORDER | {"heat_of_reaction": 0.0}, keys).solve()
    flux = 0.3 / (40 * math.pi * 0.02**2)
    lost = 2 * 0.5 * 1.75 * 0.6 / 0.4**3 * flux**2 * R * 600 / 0.03 / 3.2e-3 / 2e5**2
    assert result["unit.outlet.pressure"] == pytest.approx(2e5 * math.sqrt(1 - lost), rel=2e-3)


def test_two_reactions_in_series_give_a_recycle_five_states():
    """At this recycle ratio the bed is in mixed flow, whose heat balance is one equation."""
    species = SPECIES | {"S": SPECIES["R"]}
    late = {
        "equation": "R -> S",
        "rate_constant": 1.7,
        "activation_energy": 3e5,
        "reference_temperature": 1200.0,
    }
    reactions = {"first": HOT, "second": HOT | late}
    unit = {"type": "PackedBed", "reactions": list(reactions), "energy": "adiabatic", "recycle_ratio": 1000.0}

    def surplus(temperature):
        weight_time = 0.3 * 2e5 / R / temperature / 10
        first = weight_time * 0.01 * math.exp(1e5 / R * (1 / 600 - 1 / temperature))
        second = weight_time * 1.7 * math.exp(3e5 / R * (1 / 1200 - 1 / temperature))
        return 600 + 400 * first / (1 + first) * (1 + second / (1 + second)) - temperature

    edges = [1400, 1300, 1050, 900, 650, 600]
    expected = [brentq(surplus, *ends) for ends in pairwise(edges)]
    states = after_feed(unit | {"catalyst_mass": 0.3}, reactions, species).steady_states()
    assert [state["unit.outlet.temperature"] for state in states] == pytest.approx(expected, rel=2e-3)
