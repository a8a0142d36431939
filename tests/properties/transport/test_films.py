"""Film relations against Levenspiel, 3rd ed., chapters 17 and 18."""

import pytest

from hetflow.properties.transport import films


@pytest.mark.parametrize(("correlation", "expected"), [("froessling", 0.14712942), ("ranz", 0.36138826)])
def test_correlations_and_the_heat_analogy(correlation, expected):
    flow = (3e-3, 1.5, 0.6, 3e-5)
    assert films.film_mass_transfer_coefficient(*flow, 6e-5, correlation) == pytest.approx(expected)
    # At a Lewis number of one, h = k_g ρ cp.
    heat = films.film_heat_transfer_coefficient(*flow, 6e-5 * 0.6 * 1100, 1100, correlation)
    assert heat == pytest.approx(expected * 0.6 * 1100)


def test_example_17_3_first_order_behind_a_film():
    assert 0.05 * films.surface_concentration(10, 0.02, 0.05) == pytest.approx(0.14285714)
    assert films.surface_concentration(10, 0.02, 0.05) == pytest.approx(2.8571429)


def test_example_17_4_second_order_behind_a_film():
    surface = films.surface_concentration(10, 0.02, 0.005, order=2)
    assert (surface, 0.005 * surface**2) == pytest.approx((4.6332496, 0.10733501))


def test_example_18_1_film_drops():
    assert films.film_concentration_drop(4e-4, 1e5 / 3600, 300 / 3600) / 20 == pytest.approx(1 / 150)
    assert films.film_temperature_rise(4e-4, 1e5 / 3600, -160e3, 160 / 3.6) == pytest.approx(40)
