import math

import pytest
from chemistry import R_GAS, SULFUR, number, rate_at, reaction_of
from scipy.integrate import quad

from hetflow.numerics.errors import InputError

DENSITY = 2e5 / R_GAS / 600


def test_orders_default_to_the_coefficients():
    law = reaction_of(equation="2 A + B -> R", rate_constant="3 m6/(mol2*s)")
    assert rate_at(law, A=0.2, B=0.1) == pytest.approx(3 * 0.004 * DENSITY**3)


def test_the_unit_of_the_constant_chooses_partial_pressures():
    law = reaction_of(equation="A -> R", rate_constant="3 mol/(m3*s*bar^0.5)", orders={"A": 0.5})
    assert rate_at(law, A=0.32) == pytest.approx(3 * 0.8)


def test_arrhenius_with_and_without_a_reference():
    keys = {"equation": "A -> R", "rate_constant": "2 1/s", "activation_energy": "50 kJ/mol"}
    assert rate_at(reaction_of(**keys), A=1) == pytest.approx(2 * math.exp(-5e4 / R_GAS / 600) * DENSITY)
    assert rate_at(reaction_of(**keys, reference_temperature="600 K"), A=1) == pytest.approx(2 * DENSITY)


@pytest.mark.parametrize("order", [0, 0.5, 1, 1.5])
def test_a_rate_stops_when_any_reactant_is_gone(order):
    law = reaction_of(equation="A + B -> R", rate_constant=1.0, orders={"A": order})
    assert rate_at(law, A=0.5, B=0.5) == pytest.approx((0.5 * DENSITY) ** order)
    assert rate_at(law, A=0.5) == rate_at(law, B=0.5) == 0
    assert rate_at(law, A=-1e-6, B=0.5) < 0


def test_a_reversible_rate_vanishes_at_equilibrium_whatever_its_orders():
    law = reaction_of(
        equation="A <=> 2 R", rate_constant=1.0, orders={"A": 0.5}, equilibrium_constant="4 mol/m3"
    )
    product = math.sqrt(4 * 0.3 / DENSITY)
    assert rate_at(law, A=0.3, R=product) == pytest.approx(0, abs=1e-12)
    assert rate_at(law, A=0.3, R=0.9 * product) > 0 > rate_at(law, A=0.3, R=1.1 * product)


@pytest.mark.parametrize("capacities", [False, True])
def test_van_t_hoff(capacities):
    species = {"A": {"heat_capacity": {"polynomial": [30, 0.04]}}, "R": {"heat_capacity": 20.0}}
    law = reaction_of(
        species if capacities else {"A": {}, "R": {}},
        equation="A <=> 2 R",
        rate_constant="1 1/s",
        equilibrium_constant="4 mol/m3",
        reference_temperature="500 K",
        heat_of_reaction="40 kJ/mol",
    )

    def slope(t):
        return (4e4 + capacities * (10 * (t - 298.15) - 0.02 * (t**2 - 298.15**2))) / R_GAS / t**2

    expected = 4 * math.exp(quad(slope, 500, 800)[0]) * 500 / 800
    assert number(law.equilibrium_constant(800.0)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("constant", "size"), [("1 mol/(m3*s*Pa^1.5)", 1.0), ("1 m^1.5/(mol^0.5*s)", R_GAS * 800)]
)
def test_the_equilibrium_constant_from_species_data(constant, size):
    law = reaction_of(SULFUR, equation="SO2 + 0.5 O2 <=> SO3", rate_constant=constant)
    # The NASA polynomials in Cantera's nasa_gas.yaml give 34.45 per root bar.
    assert number(law.equilibrium_constant(800.0)) == pytest.approx(34.45 * (size / 1e5) ** 0.5, rel=5e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"equation": "A -> R", "rate_constant": "1 m3/(mol*s)"}, "total order of 1"),
        ({"equation": "A <=> R"}, "equilibrium_constant is missing"),
        ({"equation": "A -> R", "equilibrium_constant": 2.0}, "irreversible"),
        ({"equation": "A <=> 2 R", "equilibrium_constant": "2 bar"}, "Correct its unit"),
        ({"equation": "A -> R", "orders": {"Z": 1}}, "not known"),
        ({"equation": "SO2 <=> R", "species": SULFUR | {"R": {}}}, "standard_entropy of R"),
    ],
)
def test_bad_laws(keys, message):
    with pytest.raises(InputError, match=message):
        reaction_of(**{"rate_constant": "1 1/s"} | keys)
