"""Figures are from Levenspiel, 3rd ed., chapters 23 and 24, recomputed without the book's rounding."""

import math
from dataclasses import replace

import pytest
from absorber_reference import Problem, film_enhancement
from pytest import approx
from references.gas_liquid import system as hourly

from hetflow.numerics.errors import InfeasibleError, InputError
from hetflow.properties.gas_liquid.hand_calculations import GasLiquidSystem, enhancement_factor
from hetflow.properties.gas_liquid.two_film import FilmReaction, Films
from hetflow.properties.thermo.henry import henry_constant, in_water

HOUR = 3600.0


def test_example_23_1_third_order_in_a_bubble_tank():
    here = hourly(0.01, 20, 1e5, 1e6, 1e-6, 20, 0.98, stoichiometry=2, order=2).local_rate(5000, 100)
    assert (here.rate * HOUR, here.hatta, here.enhancement) == approx((33.147481, 100, 98.345796), rel=1e-4)
    assert (here.gas_film_share, here.liquid_film_share) == approx((0.66294962, 0.33705031), rel=1e-4)
    assert (here.film_behavior, here.main_resistance) == ("pseudo first order", "gas film")


@pytest.mark.parametrize(
    ("k", "henry", "rate", "hatta", "share"),
    [(10, 1e5, 0.009082927, 0.031622777, 0.9082927), (1e-2, 1, 0.90900827, 0.001, 0.90900827)],
)
def test_problems_23_1_and_23_5_react_in_the_bulk(k, henry, rate, hatta, share):
    here = hourly(0.1, 100, henry, k, 1e-6, 100, 0.01).local_rate(100, 100)
    assert (here.rate * HOUR, here.hatta, here.liquid_bulk_share) == approx((rate, hatta, share), rel=1e-3)
    assert (here.film_behavior, here.main_resistance) == ("physical transport", "liquid bulk")


def test_problem_23_9_gains_a_fifth_over_water():
    water = GasLiquidSystem(gas_film_kga=60 / 101325, liquid_film_kla=0.03, henry_constant=10.1325)
    amine = replace(water, rate_constant=math.inf, diffusivity_ratio=0.64)
    assert amine.local_rate(2026.5, 250).rate == approx(1.2)
    assert water.local_rate(2026.5).rate == approx(1.0)


@pytest.mark.parametrize(
    ("k", "reactant", "regime"),
    [
        (0, 100, "physical absorption"),
        (1e-3, 100, "slow, kinetics alone"),
        (10, 100, "slow, behind the films"),
        (1e4, 100, "intermediate, in film and bulk"),
        (1e6, 1000, "fast, pseudo first order"),
        (1e7, 20, "fast, second order"),
        (1e12, 1, "instantaneous, in the film"),
        (math.inf, 1, "instantaneous, in the film"),
        (math.inf, 100, "instantaneous, at the interface"),
    ],
)
def test_regimes_are_named(k, reactant, regime):
    here = hourly(1, 100, 100, k, 1e-6, 100, 0.1).local_rate(1000, reactant)
    assert here.regime == regime
    assert here.gas_film_share + here.liquid_film_share + here.liquid_bulk_share == approx(1)


@pytest.mark.parametrize(
    ("hatta", "limit", "film", "van_krevelen"),
    [
        (0.5, 10, 1.0813371, 1.0812485),
        (1.5, 100, 1.6537592, 1.6533536),
        (5, 3, 2.580229, 2.5100573),
        (30, 30, 18.787542, 18.714604),
        (100, 5, 4.9998561, 4.9900416),
    ],
)
def test_enhancement_against_tabulated_values(hatta, limit, film, van_krevelen):
    assert film_enhancement(hatta, limit) == approx(film, rel=1e-4)
    assert enhancement_factor(hatta, limit) == approx(van_krevelen, rel=1e-5)


@pytest.mark.parametrize("limit", [1.2, 2, 4, 20, 1000])
def test_enhancement_is_within_three_per_cent_of_the_film_equations(limit):
    for hatta in (0.1, 1, 3, 6, 20, 200):
        assert enhancement_factor(hatta, limit) == approx(film_enhancement(hatta, limit), rel=0.03)


def test_back_pressure_against_the_reference_film():
    problem = Problem("cocurrent", 1e5, 1, 0, 0, 1, kga=1e-4, kla=0.02, henry=50, k=0.5, b=2)
    system = hourly(1e-4 * HOUR, 0.02 * HOUR, 50, 0.5 * HOUR, 1e-9 * HOUR, 100, 0.1, stoichiometry=2)
    for dissolved in (0, 5, 40):
        expected = problem.film_rates(1000, dissolved, 80)[0]
        assert system.local_rate(1000, 80, dissolved).rate == approx(expected, rel=1e-4)


def test_instantaneous_rate_is_the_piecewise_one_across_both_corners():
    problem = Problem("cocurrent", 1e5, 1, 0, 0, 1, 1e-4, 2e-3, 10, k=math.inf, diffusivity_ratio=0.5)
    for excess in (-500, -100.001, -100, -99.99, -20, -1e-3, 0, 1e-3, 60):
        rate = Films(1e4, 2e-3, 10).instantaneous_rate(1000, excess, 0.5)
        assert rate == approx(problem.rates(1000, excess, 0)[0], rel=6e-5)


@pytest.mark.parametrize("state", [(-1, 5), (5, -1), (-1, -1)])
def test_a_negative_concentration_is_pushed_back(state):
    assert FilmReaction(1.0, 1e-9, 100, 0.1).rates(Films(1e4, 0.02, 50), 0.0, *state, 0.0).reaction < 0


BATCH = {
    "liquid_volume": 1.62,
    "reactant_start": 555.6,
    "reactant_end": 55.6,
    "inert_flow": 2.5,
    "partial_pressure": 1000,
    "pressure": 1e5,
}


@pytest.mark.parametrize(
    ("henry", "expected"),
    [
        (1e3, (9.8266775, 8.91, 0.093284582, 46.273196, 44.33857)),
        (1e5, (39.454228, 8.91, 0.77416869, 15.40672, 6.262778)),
    ],
)
def test_example_24_6_and_problem_24_13(henry, expected):
    time, least, escaped, first, last = hourly(0.72, 144, henry, 2.6e5, 3.6e-6, 100, 0.9).batch_time(**BATCH)
    assert (time / HOUR, least / HOUR, escaped, first * HOUR, last * HOUR) == approx(expected, rel=1e-3)


def test_example_24_6_with_a_dilute_gas():
    system = hourly(0.72, 144, 1e3, 2.6e5, 3.6e-6, 100, 0.9)
    assert system.batch_time(**BATCH | {"pressure": 1e8, "inert_flow": 2500}).time / HOUR == approx(
        9.9250548, rel=1e-3
    )
    assert system.local_rate(500, 555.6).hatta == approx(15.836403)


def test_a_slow_batch_saturates_and_then_decays_at_first_order():
    batch = hourly(0.72, 144, 1e3, 1e-4, 3.6e-6, 100, 0.9).batch_time(**BATCH)
    assert batch.time / HOUR == approx(math.log(555.6 / 55.6) / 1e-4, rel=3e-3)


def test_an_instantaneous_batch_under_gas_film_control():
    system = hourly(0.72, 144, 0, math.inf, 3.6e-6, 100, 0.9)
    batch = system.batch_time(**BATCH | {"pressure": 1e8, "inert_flow": 2500, "reactant_end": 0})
    assert batch.fraction_escaped == approx(1 / (1 + 0.72 * 1.8 * 1e5 / 9000), rel=1e-4)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="diffusivity"):
        GasLiquidSystem(liquid_film_kla=1, henry_constant=1, rate_constant=1)
    with pytest.raises(InputError, match="liquid_film_kla"):
        GasLiquidSystem(liquid_film_kla=-1, henry_constant=1)
    with pytest.raises(InfeasibleError, match="never"):
        hourly(0.72, 144, 1e3, 0, 3.6e-6, 100, 0.9).batch_time(**BATCH)
    with pytest.raises(InputError, match="ammonia"):
        in_water("amonia")


@pytest.mark.parametrize(
    ("gas", "cold", "warm", "tolerance"),
    [("O2", 0.74e5, 1.13e5, 1e-9), ("carbon dioxide", 2600, 6300, 1e-9), ("NH3", 1.3, 7, 0.07)],
)
def test_henry_constants_in_water(gas, cold, warm, tolerance):
    data = in_water(gas)
    assert data.heat_of_solution < 0
    assert [henry_constant(*data, t) for t in (293.15, 333.15)] == approx([cold, warm], rel=tolerance)
