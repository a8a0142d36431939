import math

import pytest
from chemistry import R_GAS, SULFUR, rate_at, reaction_of

from hetflow.numerics.errors import InputError

UNITS = {"rate": "kmol/(m3*h)", "pressure": "atm", "concentration": "mol/L", "temperature": "degC"}


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("p.A", 0.5e5 / 101325),
        ("y.A * P", 0.5e5 / 101325),
        ("C.A", 50 / R_GAS / 600),
        ("y.A * T", 0.25 * 326.85),
    ],
)
def test_a_formula_works_in_its_own_units(rate, expected):
    law = reaction_of(equation="A -> R", rate=rate, formula_units=UNITS)
    assert rate_at(law, A=0.25) == pytest.approx(expected / 3.6)


def test_definitions_come_in_any_order():
    law = reaction_of(equation="A -> R", rate="k * y.A", where={"k": "2 * half", "half": "exp(-600 / T)"})
    assert rate_at(law, A=0.5) == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("rate", ["3", "sqrt(y.A)", "y.A / (y.A + y.R)", "y.B"])
def test_a_rate_stops_when_its_reactant_is_gone(rate):
    law = reaction_of(equation="A -> R", rate=rate)
    assert rate_at(law, B=1.0) == 0
    assert rate_at(law, A=0.5, B=0.5) > 0


def test_a_reverse_rate_stops_when_its_product_is_gone():
    law = reaction_of(equation="A <=> R", rate="y.A - 0.5")
    assert [rate_at(law, A=0.2, R=0.1), rate_at(law, A=0.2)] == pytest.approx([-0.3, 0])


def test_equilibrium_constants_in_the_formulas_units():
    per_root_bar = 34.45  # at 800 K, from the NASA polynomials in Cantera's nasa_gas.yaml
    for name, bars in (("K_p", 1.01325), ("K_c", R_GAS * 8)):
        law = reaction_of(SULFUR, equation="SO2 + 0.5 O2 <=> SO3", rate=f"3.6 * {name}", formula_units=UNITS)
        assert rate_at(law, 800.0, SO2=0.5, O2=0.5) == pytest.approx(per_root_bar * bars**0.5, rel=5e-3)


def test_the_users_own_equilibrium_constant_wins():
    assert rate_at(reaction_of(equation="A -> R", rate="K_p * y.A", where={"K_p": 7}), A=1) == pytest.approx(
        7
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate": "k * y.A"}, "k is not defined"),
        ({"rate": "y.Z"}, "not under .species."),
        ({"rate": "a", "where": {"a": "b", "b": "a"}}, "circle"),
        ({"rate": "T", "where": {"T": "1"}}, "plain name"),
        ({"rate": "1", "formula_units": {"rate": "mol/(kg*s)"}}, "on the basis bed_volume"),
        ({"rate": "1", "formula_units": {"pressure": "barg"}}, "gauge"),
        ({"rate": "K_p"}, "standard_entropy of A, R"),
        ({"rate": "K_c", "species": {"A": {"phase": "liquid"}, "R": {"phase": "liquid"}}}, "gases alone"),
        (
            {"rate": "K_p", "species": dict.fromkeys("AR", {"standard_entropy": 1.0, "heat_capacity": 1.0})},
            "the heat",
        ),
    ],
)
def test_bad_formulas(keys, message):
    with pytest.raises(InputError, match=message):
        reaction_of(equation="A -> R", **keys)
