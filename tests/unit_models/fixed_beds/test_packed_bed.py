import math

import pytest
from plants import after_feed, feed
from scipy.integrate import solve_ivp

from hetflow.flowsheets import InfeasibleError, InputError
from hetflow.unit_models import check_unit

R = 8.314462618
SPLITTING = {"equation": "A -> 2 R", "basis": "catalyst_mass", "rate_constant": "0.01 m3/(kg*s)"}
C_TOTAL = 2e5 / R / 600


def bed(reaction=SPLITTING, tables=None, **keys):
    unit = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal"} | keys
    return after_feed(unit, {"main": reaction}, **(tables or {}))


def first_order_mass(conversion):
    expansion = 0.2
    return 10 / C_TOTAL / 0.01 * ((1 + expansion) * -math.log1p(-conversion) - expansion * conversion)


def test_isothermal_bed_with_changing_moles():
    result = check_unit(
        bed(SPLITTING | {"heat_of_reaction": "50 kJ/mol"}, catalyst_mass=first_order_mass(0.7)), "unit"
    )
    assert result["unit.conversion.A"] == pytest.approx(0.7, rel=1e-7)
    heat = 50e3 + 2 * (20 * (600 - 298.15) + 0.005 * (600**2 - 298.15**2)) - 40 * (600 - 298.15)
    assert result["unit.duty"] == pytest.approx(1.4 * heat, rel=1e-6)


@pytest.mark.parametrize("conversion", [1e-6, 0.5, 0.999999])
def test_design_for_a_conversion(conversion):
    result = bed(tables={"specs": {"unit.conversion.A": conversion}}).solve()
    assert result["unit.catalyst_mass"] == pytest.approx(first_order_mass(conversion), rel=1e-5)


def test_complete_conversion_of_a_first_order_reaction_is_out_of_reach():
    with pytest.raises(InfeasibleError):
        bed(tables={"specs": {"unit.conversion.A": 1.0}}).solve()


def test_adiabatic_bed_against_an_integration_of_temperature():
    reaction = SPLITTING | {
        "heat_of_reaction": "-40 kJ/mol",
        "activation_energy": "90 kJ/mol",
        "reference_temperature": 600.0,
    }

    def slopes(_, state):
        a, t = state
        r = 2 * (2 - a)
        rate = 0.01 * math.exp(-90e3 / R * (1 / t - 1 / 600)) * a / (a + r + 8) * 2e5 / R / t
        heat = -40e3 + 2 * (20 * (t - 298.15) + 0.005 * (t**2 - 298.15**2)) - 40 * (t - 298.15)
        return [-rate, -heat * rate / (40 * a + (20 + 0.01 * t) * r + 29 * 8)]

    a, temperature = solve_ivp(slopes, (0, 7), [2, 600], rtol=1e-11, atol=1e-12).y[:, -1]
    result = check_unit(bed(reaction, energy="adiabatic", catalyst_mass=7.0), "unit")
    assert (result["unit.outlet.flow.A"], result["unit.outlet.temperature"]) == pytest.approx(
        (a, temperature), rel=1e-6
    )
    assert result.profile("unit")["temperature"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("basis", "constant"),
    [
        ("bed_volume", "5 1/s"),
        ("particle_volume", f"{5 / 0.6} 1/s"),
        ("fluid_volume", "12.5 1/s"),
        ("catalyst_surface", "1e-5 m/s"),
    ],
)
def test_every_basis_gives_the_same_bed(basis, constant):
    length = first_order_mass(0.7) / 500 / (math.pi / 4 * 0.3**2)
    sizes = {
        "length": length,
        "diameter": 0.3,
        "bulk_density": 500.0,
        "voidage": 0.4,
        "specific_surface": "1 m2/g",
    }
    result = bed(SPLITTING | {"basis": basis, "rate_constant": constant}, **sizes).solve()
    assert result["unit.conversion.A"] == pytest.approx(0.7, rel=1e-6)


def test_a_second_size_finds_the_diameter():
    result = bed(catalyst_mass=50.0, length=2.0, bulk_density=500.0).solve()
    assert result["unit.diameter"] == pytest.approx(math.sqrt(0.05 * 4 / math.pi))


def test_a_length_needs_a_density():
    with pytest.raises(InputError, match="bulk_density is missing"):
        bed(length=1.0, diameter=1.0).check()


@pytest.mark.parametrize(("order", "constant"), [(0, "0.1 mol/(kg*s)"), (0.5, "0.05 mol^0.5*m^1.5/(kg*s)")])
def test_low_orders_run_to_exhaustion(order, constant):
    result = bed(SPLITTING | {"orders": {"A": order}, "rate_constant": constant}, catalyst_mass=1e4).solve()
    assert result["unit.outlet.flow.R"] == pytest.approx(4.0, rel=1e-8)
    assert result["unit.outlet.flow.A"] >= 0
    assert result.profile("unit")["flow.A"].min() >= 0


def test_a_bed_with_no_flow_gives_exact_zeros():
    reaction = SPLITTING | {"heat_of_reaction": "-40 kJ/mol"}
    result = bed(reaction, {"feed": feed(A=0.0)}, energy="adiabatic", catalyst_mass=5.0).solve()
    assert (result["unit.outlet.total_flow"], result["unit.outlet.temperature"]) == (0, 600)


def test_a_broken_temperature_limit_is_named():
    plant = bed(
        SPLITTING | {"heat_of_reaction": "-40 kJ/mol"},
        energy="adiabatic",
        catalyst_mass=50.0,
        max_temperature=650.0,
    )
    with pytest.raises(InfeasibleError, match="unit.max_temperature is broken"):
        plant.solve()
