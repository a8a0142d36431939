import math

import numpy as np
import pytest
from campaigns._three_regions import DEFAULT_KEYS, GAS_CONSTANT, GRAVITY, outlet_flows, regions
from plants import GASES, after_feed, example, feed
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from hetflow.flowsheets import InfeasibleError, InputError, SolveError
from hetflow.unit_models import check_unit

BED = {
    "type": "BubblingBed",
    "reactions": ["main"],
    "energy": "isothermal",
    "catalyst_mass": 500.0,
    "diameter": 1.2,
    "particle_density": 2000.0,
    **DEFAULT_KEYS,
}
POWDER = {"particle_diameter": "60 um", "viscosity": "1.8e-5 Pa*s", "gas_density": "1.2 kg/m3"}
AREA = math.pi * 0.36


def changed(**keys):
    plant = example("bubbling_bed")
    plant.set({f"bed.{key}": given for key, given in keys.items()})
    return plant


def first_order_units(constant, flow, area, **bed):
    """ln(C_in/C_out) per m3 of particles: Levenspiel's five resistances."""
    (bubbles, clouds, emulsion), (first, second) = regions(flow / area, **bed)
    beyond = clouds * constant + 1 / (1 / second + 1 / (emulsion * constant))
    return (bubbles * constant + 1 / (1 / first + 1 / beyond)) / (bubbles + clouds + emulsion) / flow


@pytest.mark.parametrize("keys", [{}, {"energy": "adiabatic"}, {"temperature": 650.0}])
def test_harness(keys):
    law = {"equation": "A -> 2 R", "basis": "catalyst_mass", "rate_constant": "1 L/(kg*s)"}
    check_unit(after_feed(BED | keys, {"main": law | {"heat_of_reaction": -2e4}}), "unit")


def test_the_shipped_case():
    result = example("bubbling_bed").solve()
    assert result["bed.conversion.A"] == pytest.approx(0.3186, abs=5e-5)
    assert result["bed.pressure_drop"] == pytest.approx(7000 * GRAVITY / math.pi)
    assert result["bed.outlet.pressure"] == pytest.approx(1e6 - 7000 * GRAVITY / math.pi)
    assert result.warnings == []
    profile = result.profile("bed")
    assert profile["height"].iloc[-1] == pytest.approx(result["bed.height"])
    in_regions = [profile[f"{region}_concentration.A"] for region in ("bubble", "cloud", "emulsion")]
    assert (np.diff(in_regions, axis=0) < 0).all()


@pytest.mark.parametrize(("equation", "made"), [("A -> 3 R", 3), ("A -> 0.5 R", 0.5)])
def test_a_change_in_moles(equation, made):
    law = {"equation": equation, "basis": "particle_volume", "rate_constant": 0.05, "orders": {"A": 2}}
    species = {name: {} for name in GASES}
    result = after_feed(BED, {"main": law}, species, feed=feed(A=8.0, inert=2.0)).solve()
    expected = outlet_flows(
        [8, 0, 2], lambda c: 0.05 * c[0] ** 2 * np.array([-1, made, 0]), 0.25, AREA, 2e5 / GAS_CONSTANT / 600
    )
    assert [result[f"unit.outlet.flow.{name}"] for name in species] == pytest.approx(expected, rel=1e-6)


def test_fast_interchange_is_plug_flow():
    result = changed(bubble_cloud_interchange=1e8, cloud_emulsion_interchange=1e8).solve()
    assert result["bed.conversion.A"] == pytest.approx(1 - math.exp(-0.8 * 3.5 / 0.942478), rel=1e-6)


def test_overrides_replace_the_data_they_would_need():
    unneeded = ("min_fluidization_velocity", "min_fluidization_voidage", "bubble_diameter", "gas_diffusivity")
    plant = changed(
        **dict.fromkeys(unneeded),
        bubble_fraction=0.25,
        bubble_cloud_interchange=3.0,
        cloud_emulsion_interchange=1.2,
        solids_in_clouds_per_bed_volume=0.06,
        solids_in_emulsion_per_bed_volume=0.314,
    )
    constant = 0.001 * 0.8 + 1 / (1 / 0.75 + 1 / (0.06 * 0.8 + 1 / (1 / 0.3 + 1 / (0.314 * 0.8))))
    assert plant.solve()["bed.conversion.A"] == pytest.approx(
        1 - math.exp(-constant * 3.5 / 0.375 / 0.942478)
    )


@pytest.mark.parametrize(
    ("basis", "constant", "keys"),
    [
        ("catalyst_mass", "4e-4 m3/(kg*s)", {}),
        ("catalyst_surface", "4e-6 m/s", {"specific_surface": "100 m2/kg"}),
        ("bed_volume", "0.48 1/s", {"bulk_density": "1200 kg/m3"}),
    ],
)
def test_one_rate_on_each_basis(basis, constant, keys):
    plant = changed(**keys)
    plant.set({"reactions.main.basis": basis, "reactions.main.rate_constant": constant})
    units = first_order_units(0.8, 0.942478, math.pi)
    assert plant.solve()["bed.conversion.A"] == pytest.approx(1 - math.exp(-3.5 * units))


@pytest.mark.parametrize(
    ("keys", "path", "expected"),
    [
        ({"catalyst_mass": None, "height": "free"}, "catalyst_mass", 7000),
        ({"bubble_diameter": "free"}, "bubble_diameter", 0.32),
        ({"diameter": "free"}, "diameter", 2),
        ({"diameter": None, "superficial_velocity": "free"}, "diameter", 2),
    ],
)
def test_any_size_follows_from_the_conversion(keys, path, expected):
    plant = changed(**keys)
    plant.set("bed.conversion.A", 1 - math.exp(-3.5 * first_order_units(0.8, 0.942478, math.pi)))
    assert plant.solve()[f"bed.{path}"] == pytest.approx(expected, rel=1e-5)


def igniting(**keys):
    species = {name: {"heat_capacity": 40.0} for name in GASES}
    law = {"equation": "A -> R", "basis": "particle_volume", "rate_constant": 1e-2, "heat_of_reaction": -8e4}
    law |= {"activation_energy": 1.2e5, "reference_temperature": 600.0}
    return after_feed(BED | {"energy": "adiabatic", "bubble_diameter": 0.1} | keys, {"main": law}, species)


def units_at(conversion):
    temperature = 600 + 400 * conversion
    constant = 1e-2 * math.exp(-1.2e5 / GAS_CONSTANT * (1 / temperature - 1 / 600))
    return first_order_units(constant, 10 * GAS_CONSTANT * temperature / 2e5, AREA, bubble=0.1)


def test_an_adiabatic_bed_ignites():
    # So little catalyst that the ignited state is about to vanish.
    plant = igniting(catalyst_mass=515.0)
    hottest = brentq(lambda x: 1 - math.exp(-0.2575 * units_at(x)) - x, 0.6, 1)
    result = plant.solve()
    assert result["unit.conversion.A"] == pytest.approx(hottest, rel=1e-6)
    assert result["unit.outlet.temperature"] == pytest.approx(600 + 400 * hottest)
    assert plant.model.fs.unit.steady_state_count() == 3


@pytest.mark.parametrize("conversion", [0.01, 0.2, 0.9])
def test_an_adiabatic_bed_is_sized_on_any_branch(conversion):
    plant = igniting(catalyst_mass="free")
    plant.set("unit.conversion.A", conversion)
    expected = -math.log(1 - conversion) / units_at(conversion) * 2000
    assert plant.solve()["unit.catalyst_mass"] == pytest.approx(expected, rel=1e-5)


def test_duty_heats_a_cold_feed_and_removes_the_heat_of_reaction():
    result = igniting(energy="isothermal", temperature=800.0).solve()
    conversion = 1 - math.exp(-0.25 * units_at(0.5))
    assert result["unit.duty"] == pytest.approx(10 * 40 * 200 - 8e4 * 2 * conversion)


@pytest.mark.parametrize(("order", "constant"), [(0, 3000.0), (0.5, 3000.0)])
def test_low_orders_run_to_exhaustion(order, constant):
    plant = changed(catalyst_mass="20 t")
    unit = f"mol^{1 - order}/(m^{3 - 3 * order}*s)"
    plant.set({"reactions.main.orders": {"A": order}, "reactions.main.rate_constant": f"{constant} {unit}"})
    result = plant.solve()
    assert result["bed.conversion.A"] == pytest.approx(1, abs=1e-6)
    assert result.profile("bed")["flow.A"].min() > -1e-7


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"diameter": "20 m"}, "too slow to fluidise bed: it rises at 0.003 m/s"),
        ({"bubble_velocity": "0.2 m/s"}, "bed blows empty"),
        (POWDER | {"diameter": "30 cm", "catalyst_mass": "50 kg"}, "bed blows empty"),
        (POWDER | {"solids_flux": 0.0}, "bed blows empty"),
        ({"catalyst_mass": "400 t"}, "too heavy for its inlet pressure"),
        ({"solids_in_clouds_per_bed_volume": 0.5}, "more solids than the bed has"),
    ],
)
def test_impossible_beds_say_why(keys, reason):
    with pytest.raises(InfeasibleError, match=reason):
        changed(**keys).solve()


@pytest.mark.parametrize("flow", [0.05, 0.0])
def test_a_solved_bed_stops_when_its_gas_is_turned_down(flow):
    plant = example("bubbling_bed")
    plant.solve()
    plant.set("feed.volumetric_flow", flow)
    with pytest.raises(InfeasibleError, match="too slow to fluidise"):
        plant.solve()


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"bubble_diameter": "1 m"}, "slugging"),
        ({"min_fluidization_velocity": "0.2 m/s"}, "slow bubbles"),
        ({"min_fluidization_velocity": "0.2 m/s"}, "only 1.5 times the minimum"),
        ({"bubble_diameter": "2 cm"}, "leave no emulsion"),
        (POWDER | {"diameter": "80 cm"}, "fast fluidisation"),
        (POWDER | {"particle_diameter": "15 um"}, "cohesive"),
        ({"catalyst_mass": "100 t"}, "of the inlet pressure"),
    ],
)
def test_warnings(keys, warning):
    assert any(warning in text for text in changed(**keys).solve().warnings)


def test_class_and_regime_are_named():
    labels = changed(**POWDER).solve().labels
    assert (labels["bed.geldart_class"], labels["bed.flow_regime"]) == ("A", "bubbling or turbulent")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"min_fluidization_velocity": None},
            "computed by adding particle_diameter, gas_density .*viscosity",
        ),
        ({"gas_diffusivity": None}, "gas_diffusivity is missing, and bubble_cloud_interchange needs it"),
        ({"diameter": None}, "diameter"),
        ({"solids_in_bubbles_per_bubble_volume": 0.005}, "Keep one"),
        ({"energy": "adiabatic"}, "heat_capacity"),
    ],
)
def test_missing_and_contradictory_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        changed(**keys).solve()


def test_a_bubbling_bed_then_a_packed_bed():
    flow, area = 100 * GAS_CONSTANT * 650 / 5e5, math.pi

    def catalyst(first):
        mass = -math.log(1 - first) / first_order_units(2.0, flow, area, bubble=0.15, model="excess") * 2000
        pressure = 5e5 - mass * GRAVITY / area

        def slowness(conversion):
            temperature = 650 - 500 * (0.995 - conversion)
            constant = 1e-3 * math.exp(-8e4 / GAS_CONSTANT * (1 / temperature - 1 / 650))
            return 100 * GAS_CONSTANT * temperature / (constant * pressure * (1 - conversion))

        return mass + quad(slowness, first, 0.995)[0]

    best = minimize_scalar(catalyst, bounds=(0.5, 0.99), method="bounded")
    result = example("bubbling_then_packed").solve()
    assert result["catalyst"] == pytest.approx(best.fun, rel=1e-5)
    assert result["fluid.conversion.A"] == pytest.approx(best.x, abs=1e-3)


def test_a_jump_in_the_emulsion_is_refused_by_name():
    plant = changed(catalyst_mass="40 t")
    plant.set(
        {
            "reactions.main.rate": "800 * C.A / (1 + C.A)^2",
            "reactions.main.rate_constant": None,
            "reactions.main.orders": None,
        }
    )
    with pytest.raises(SolveError, match="jumps to another composition"):
        plant.solve()


def test_an_emulsion_starved_to_below_round_off():
    law = {"equation": "A -> 0.5 R", "basis": "particle_volume", "rate_constant": 1e5, "orders": {"A": 0}}
    species = {"A": {"heat_capacity": 40.0}, "R": {"heat_capacity": 80.0}, "inert": {"heat_capacity": 40.0}}
    result = after_feed(
        BED | {"energy": "adiabatic"}, {"main": law | {"heat_of_reaction": -4e4}}, species
    ).solve()
    assert result["unit.outlet.temperature"] == pytest.approx(600 + 2 * 4e4 / 400)
