"""A solid that leaves no solid product."""

import re
from dataclasses import replace

import burning_by_hand as by_hand
import pytest
from burning_by_hand import Burner

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError
from hetflow.unit_models import check_unit

GAS = {"heat_capacity": by_hand.GAS_HEAT}
SOLID = {"phase": "solid", "heat_capacity": by_hand.SOLID_HEAT}
INLET = {"temperature": by_hand.INLET_TEMPERATURE, "pressure": by_hand.PRESSURE}
BUBBLES = {
    "diameter": 1.5,
    "bubble_diameter": by_hand.BUBBLE,
    "min_fluidization_velocity": by_hand.MINIMUM_VELOCITY,
    "min_fluidization_voidage": by_hand.VOIDAGE,
    "gas_diffusivity": by_hand.DIFFUSIVITY,
}
SIZES = {2e-4: 0.3, 5e-4: 0.5, 2e-3: 0.2}


def plant(burner, **keys):
    reaction = {
        "equation": "C + O2 -> CO2",
        "kinetics": "shrinking_particle" if burner.shrinks else "shrinking_core",
        "surface_rate_constant": 0.02,
        "heat_of_reaction": by_hand.HEAT_OF_REACTION,
    }
    if burner.film:
        reaction["gas_diffusivity"] = by_hand.DIFFUSIVITY
    if burner.activation_energy:
        reaction["activation_energy"] = burner.activation_energy
        reaction["reference_temperature"] = by_hand.INLET_TEMPERATURE
    species = {
        "O2": GAS | {"molar_mass": 0.032},
        "N2": GAS | {"molar_mass": 0.028},
        "CO2": GAS | {"molar_mass": 0.032 + by_hand.CARBON_MASS},
        "C": SOLID | {"molar_mass": by_hand.CARBON_MASS, "density": 1200.0},
    }
    solids = {"C": 1.0}
    if burner.sand:
        species["sand"] = SOLID | {"molar_mass": by_hand.SAND_MASS, "density": 2600.0}
        solids["sand"] = burner.sand
    bed = {"reactions": ["burn"], "energy": "isothermal", "gas_contacting": burner.gas}
    bed["solids_contacting"] = {None: "plug", 1: "mixed"}.get(burner.stages, "stages")
    if bed["solids_contacting"] == "stages":
        bed["stages"] = burner.stages
    if burner.gas == "bubbling":
        bed |= BUBBLES
    sizes = {"diameter": list(burner.sizes), "mass_fraction": list(burner.sizes.values())}
    units = {
        "air": {"type": "Feed", "flow": {"O2": by_hand.OXYGEN, "N2": by_hand.NITROGEN}, **INLET},
        "coke": {"type": "Feed", "phase": "solid", "flow": solids, "sizes": sizes, **INLET},
        "bed": {"type": "SolidConversionReactor", "residence_time": burner.time, **bed, **keys},
    }
    return Flowsheet(
        species=species, reactions={"burn": reaction}, units=units, streams=["air -> bed", "coke -> bed"]
    )


def sized(burner, **keys):
    """With these keys in place of the residence time."""
    case = plant(burner, **keys).to_dict()
    del case["units"]["bed"]["residence_time"]
    return Flowsheet(**case)


def followed_by(burner, unit, *streams):
    case = plant(burner).to_dict()
    case["units"]["next"] = unit
    case["streams"] += streams
    return Flowsheet(**case)


def assert_agrees(result, burner):
    expected = burner.results()
    assert {path: result[f"bed.{path}"] for path in expected} == pytest.approx(expected, rel=1e-4)


def test_carbon_in_a_bubbling_bed_of_sand():
    result = plant(Burner()).solve()
    assert result["bed.conversion.C"] == pytest.approx(0.9286, abs=5e-5)
    assert result["bed.concentration_at_solids.O2"] == pytest.approx(1.144, abs=5e-4)
    assert result["bed.height"] == pytest.approx(0.701, abs=5e-4)
    assert not result.warnings


@pytest.mark.parametrize(
    "burner",
    [
        Burner(sand=0.0, sizes=SIZES, film=True),
        Burner(sand=0.0, stages=None, time=1e6),
        Burner(stages=3),
        Burner(gas="mixed", sand=0.0, stages=None),
        Burner(gas="cocurrent", sand=0.0, stages=None, time=1e6),
        Burner(gas="countercurrent", sand=0.0, stages=None, time=1e6),
        Burner(gas="countercurrent", stages=None, sizes=SIZES, time=1e4),
    ],
)
def test_every_pattern_of_flow(burner):
    assert_agrees(plant(burner).solve(), burner)


@pytest.mark.parametrize(
    "burner", [Burner(), Burner(sand=0.0, stages=None), Burner(gas="countercurrent", sand=0.0, stages=None)]
)
def test_balances_close(burner):
    flowsheet = plant(burner)
    check_unit(flowsheet, "bed")
    result = flowsheet.solve()
    burnt = result["bed.gas_outlet.flow.CO2"]
    assert burnt + result["bed.solid_outlet.flow.C"] == pytest.approx(1.0, abs=1e-9)
    assert burnt + result["bed.gas_outlet.flow.O2"] == pytest.approx(by_hand.OXYGEN, abs=1e-9)
    heat = by_hand.HEAT_OF_REACTION - by_hand.SOLID_HEAT * (by_hand.INLET_TEMPERATURE - 298.15)
    assert result["bed.duty"] == pytest.approx(burnt * heat)


@pytest.mark.parametrize("sand", [0.0, 5.0])
def test_particles_that_keep_their_size_with_no_ash_are_warned_of(sand):
    burner = Burner(shrinks=False, sand=sand)
    result = plant(burner).solve()
    assert_agrees(result, burner)
    assert "C leaves no solid product, yet its particles keep their size" in result.warnings[0]


def test_a_bubbling_bed_holds_more_carbon_than_mixed_gas_would_leave():
    burner = Burner(sand=0.0, time=2e4)
    holdup = burner.results()["holdup"]
    assert holdup > 10 * replace(burner, gas="mixed", time=1e9).results()["holdup"]
    assert sized(burner, holdup=holdup).solve()["bed.residence_time"] == pytest.approx(2e4, rel=1e-5)


def test_an_adiabatic_bed_of_given_holdup():
    burner = Burner(sand=0.0, time=2e4, activation_energy=2e4)
    hot = burner.adiabatic()
    result = sized(burner, energy="adiabatic", holdup=hot.results()["holdup"]).solve()
    assert result["bed.temperature"] == pytest.approx(hot.temperature, rel=1e-6)
    assert_agrees(result, hot)


@pytest.mark.parametrize("gas", ["bubbling", "cocurrent", "countercurrent"])
def test_a_holdup_beyond_what_burning_leaves_is_refused(gas):
    burner = Burner(gas=gas, sand=0.0, stages=None, time=1e5)
    most = burner.results()["holdup"]
    with pytest.raises(InfeasibleError, match="used up as fast as they are fed") as refusal:
        sized(burner, holdup=1.002 * most).solve()
    assert float(re.search(r"only (\S+) kg", str(refusal.value))[1]) == pytest.approx(most, rel=1e-4)


def test_nothing_is_left_for_the_units_downstream():
    burner = Burner(gas="mixed", sand=0.0, stages=None)
    cooler = {"type": "Heater", "outlet_temperature": 400.0}
    assert followed_by(burner, cooler, "bed.solid_outlet -> next").solve()["next.duty"] == 0
    second = plant(Burner()).to_dict()["units"]["bed"]
    streams = ["bed.solid_outlet -> next.solid_inlet", "bed.gas_outlet -> next.gas_inlet"]
    result = followed_by(burner, second, *streams).solve()
    assert result["next.gas_outlet.flow.CO2"] == pytest.approx(1.0, abs=1e-9)
    assert "next.conversion.C" not in result.values
    assert "No solids reach next" in result.warnings[0]


def test_shrinking_particles_need_their_minimum_velocity():
    case = plant(Burner(), viscosity=4e-5).to_dict()
    del case["units"]["bed"]["min_fluidization_velocity"]
    with pytest.raises(InputError, match="only for particles that do not shrink"):
        Flowsheet(**case).solve()
