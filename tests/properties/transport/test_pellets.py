"""Pellet relations against closed forms and the examples of Levenspiel, 3rd ed., chapter 18."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq
from scipy.special import ive

from hetflow.numerics.errors import InputError
from hetflow.properties.transport import pellets
from hetflow.properties.transport.pellets import SHAPES, effectiveness_factor


@pytest.mark.parametrize("m", range(3))
def test_first_order_matches_the_bessel_ratio_at_every_modulus(m):
    modulus = np.logspace(-6, 6, 2000)
    phi = (m + 1) * modulus
    exact = ive((m + 1) / 2, phi) / ive((m - 1) / 2, phi) / modulus
    assert effectiveness_factor(modulus, SHAPES[m]) == pytest.approx(exact, rel=1e-9)
    assert effectiveness_factor(0.0, SHAPES[m]) == 1


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("slab", [0.99558496, 0.9356562, 0.72646831, 0.24751324, 0.099975785]),
        ("cylinder", [0.99340646, 0.90907276, 0.66610296, 0.23036578, 0.096950609]),
        ("sphere", [0.99211237, 0.89508742, 0.64244626, 0.22535877, 0.096020903]),
    ],
)
def test_second_order_matches_the_pellet_equation(shape, expected):
    assert effectiveness_factor(np.array([0.1, 0.4, 1, 4, 10]), shape, 2) == pytest.approx(expected, rel=2e-6)


def test_zero_order_has_the_exact_dead_core():
    modulus = np.logspace(-3, 6, 500)
    assert effectiveness_factor(modulus, "slab", 0) == pytest.approx(np.minimum(1, 1 / modulus), rel=2e-6)
    core = np.linspace(1e-3, 0.999, 300)
    sphere = 1 / np.sqrt(3 * (1 - 3 * core**2 + 2 * core**3))
    assert effectiveness_factor(sphere, "sphere", 0) == pytest.approx(1 - core**3, rel=2e-6)
    cylinder = 1 / np.sqrt(2 * (1 - core + core * np.log(core)))
    assert effectiveness_factor(cylinder, "cylinder", 0) == pytest.approx(1 - core, rel=2e-6)


@pytest.mark.parametrize("order", [1 - 1e-9, 0.99999, 1.00001])
def test_orders_next_to_one_join_the_closed_form(order):
    modulus = np.logspace(-3, 6, 100)
    assert effectiveness_factor(modulus, order=order) == pytest.approx(
        effectiveness_factor(modulus), rel=3e-6
    )


@pytest.mark.parametrize("order", [0.5, 1])
@pytest.mark.parametrize("modulus", [0.0, 0.7, 50.0])
def test_expression_equals_number(modulus, order):
    variable = pyo.Var(initialize=modulus)
    variable.construct()
    expression = effectiveness_factor(variable, "cylinder", order)
    assert pyo.value(expression) == pytest.approx(effectiveness_factor(modulus, "cylinder", order))


@pytest.mark.parametrize("order", [0, 0.1, 0.5, 1, 3])
def test_generalized_modulus_of_a_power_law(order):
    found = pellets.generalized_modulus(lambda c: 2 * c**order, 30.0, 1e-3, 1e-6)
    assert found == pytest.approx(pellets.thiele_modulus(1e-3, 2, 1e-6, order, 30.0), rel=1e-8)


def test_generalized_modulus_of_reversible_and_adsorption_rates():
    reversible = pellets.generalized_modulus(lambda c: 4 * (c - (10 - c) / 3), 10.0, 1e-3, 1e-6, 2.5)
    assert reversible == pytest.approx(np.sqrt(4 / 0.75))
    b = 200.0
    adsorption = pellets.generalized_modulus(lambda c: 4 * c / (1 + 20 * c), 10.0, 1e-3, 1e-6)
    assert adsorption == pytest.approx(np.sqrt(2) * b / ((1 + b) * np.sqrt(b - np.log1p(b))))


def test_example_18_1_judges_a_measured_rate():
    length = pellets.characteristic_length(2.4e-3)
    weisz = pellets.weisz_modulus(length, 1e5 / 3600, 5e-5 / 3600, 20)
    thiele = pellets.thiele_from_weisz(weisz)
    assert (weisz, thiele, effectiveness_factor(thiele)) == pytest.approx((16, 16.333333, 0.05997501))
    assert pellets.prater_temperature_rise(20, -160e3, 5e-5 / 3600, 1.6 / 3.6) == pytest.approx(0.1)


def test_example_18_7_rate_goes_inversely_with_size_under_strong_resistance():
    assert np.log(effectiveness_factor(3e4) / effectiveness_factor(1e4)) / np.log(3) == pytest.approx(
        -1, 1e-4
    )


def test_problem_18_20_largest_pellet_free_of_resistance():
    assert pellets.thiele_modulus(pellets.characteristic_length(0.0036181361), 0.88, 2e-6) == pytest.approx(
        0.4
    )


def test_problem_18_21_second_order_sphere():
    modulus = pellets.thiele_modulus(1e-3, 0.1, 1e-6, 2, 100)
    assert modulus == pytest.approx(3.8729833)
    assert effectiveness_factor(modulus, "slab") == pytest.approx(0.25797565)
    assert effectiveness_factor(modulus) == pytest.approx(0.23597667)
    assert effectiveness_factor(modulus, order=2) == pytest.approx(0.23192993, rel=2e-6)


def test_problem_18_23_modulus_from_two_sizes():
    modulus = brentq(lambda m: effectiveness_factor(m) / effectiveness_factor(4 * m) - 2, 0.01, 10)
    assert modulus == pytest.approx(0.45792985)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="sphere"):
        effectiveness_factor(1, "spere")
    with pytest.raises(InputError, match="order"):
        effectiveness_factor(1, order=-1)
    with pytest.raises(InputError, match="Weisz"):
        pellets.thiele_from_weisz(-1)
