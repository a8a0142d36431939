import math

import numpy as np
import pytest
from bed_reference import first_order_effectiveness, pellet_mean_rate
from plants import after_feed, feed
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from hetflow.flowsheets import InputError, SolveError
from hetflow.unit_models import check_unit

R = 8.314462618
TOTAL = 2e5 / R / 600
SPECIES = {name: {"heat_capacity": 30.0, "molar_mass": 0.03} for name in ("A", "B", "R", "S", "inert")}
PELLET = {"diameter": 6e-3, "density": 1000.0, "effective_diffusivity": 1e-6}
FIRST_ORDER = {"equation": "A -> R", "rate_constant": 0.01}
HOT = FIRST_ORDER | {"activation_energy": 1e5, "reference_temperature": 600.0, "heat_of_reaction": -6e4}


def bed(*reactions, pellet=None, tables=None, **keys):
    named = {name: {"basis": "catalyst_mass"} | law for name, law in zip("ab", reactions, strict=False)}
    unit = {"type": "PackedBed", "reactions": list(named), "energy": "isothermal", "catalyst_mass": 30.0}
    unit |= {"pellet": PELLET | (pellet or {})} | keys
    return after_feed(unit, named, SPECIES, **{"feed": feed(A=2.0, B=3.0, inert=5.0)} | (tables or {}))


def left_of_first_order(constant, mass=30.0):
    return 2 * math.exp(-constant * mass * TOTAL / 10)


def test_a_mixture_of_sizes_behind_films():
    sizes, shares = [2e-3, 8e-3], [0.3, 0.7]
    observed = sum(
        share
        / (1 / (0.01 * first_order_effectiveness(size / 4 * math.sqrt(1e7), 1)) + 1000 * size / 4 / 0.02)
        for size, share in zip(sizes, shares, strict=True)
    )
    pellet = {"shape": "cylinder", "diameter": sizes, "mass_fraction": shares}
    result = check_unit(bed(FIRST_ORDER, pellet=pellet, film_mass_transfer_coefficient=0.02), "unit")
    assert result["unit.outlet.flow.A"] == pytest.approx(left_of_first_order(observed), rel=1e-6)
    assert result["unit.overall_effectiveness.a"] == pytest.approx(observed / 0.01, rel=1e-6)
    assert result.labels["unit.controlling_resistance"] == "pore diffusion and film"


def test_a_reversible_formula_with_two_diffusivities():
    law = {"equation": "A <=> R", "rate": "0.01*(C.A - C.R/2)"}
    result = bed(law, pellet={"effective_diffusivity": {"A": 1e-6, "R": 4e-7}}).solve()
    modulus = 1e-3 * math.sqrt(10 * (1 / 1e-6 + 1 / 2 / 4e-7))
    assert result["unit.thiele_modulus.a"] == pytest.approx(modulus, rel=1e-6)
    assert result["unit.effectiveness_factor.a"] == pytest.approx(
        first_order_effectiveness(modulus, 2), rel=1e-8
    )


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-4), ("modulus", 0.02)])
@pytest.mark.parametrize("backward", [0.0, 0.5])
def test_a_bimolecular_rate_against_finite_volumes(method, tolerance, backward):
    law = {"equation": "A + B -> 2 R", "rate_constant": 1e-4}
    if backward:
        law |= {"equation": "A + B <=> 2 R", "equilibrium_constant": 1 / backward}
    result = bed(law, pellet={"method": method}, type="MixedBed", catalyst_mass=100.0).solve()
    a, b, r = (result[f"unit.outlet.concentration.{name}"] for name in "ABR")
    expected = pellet_mean_rate(
        lambda u: 1e-4 * ((a - 1e9 * u) * (b - 1e9 * u) - backward * (r + 2e9 * u) ** 2), 3e-3, 2
    )
    assert result["unit.outlet.flow.R"] / 200 == pytest.approx(expected, rel=tolerance)


def test_a_warm_solve_follows_the_pellet_into_strong_resistance():
    plant = bed(FIRST_ORDER, {"equation": "A -> S", "rate_constant": 0.02})
    check_unit(plant, "unit")
    for diffusivity in (1e-5, 1e-10):
        plant.set("unit.pellet.effective_diffusivity", diffusivity)
        observed = 0.03 * first_order_effectiveness(1e-3 * math.sqrt(30 / diffusivity), 2)
        assert plant.solve()["unit.outlet.flow.S"] == pytest.approx(
            (2 - left_of_first_order(observed)) * 2 / 3, rel=1e-4
        )


def test_a_swept_constant_may_leave_first_order():
    law = {"equation": "A -> R", "rate": "0.01*C.A/(1 + K*C.A)"}
    plant = bed(law, type="MixedBed", tables={"parameters": {"K": 0.0}})
    plant.solve()
    plant.set("K", 0.3)
    result = plant.solve()
    at_surface = result["unit.outlet.concentration.A"]
    expected = pellet_mean_rate(
        lambda u: 0.01 * (at_surface - 1e9 * u) / (1 + 0.3 * np.maximum(at_surface - 1e9 * u, 0)), 3e-3, 2
    )
    assert result["unit.outlet.flow.R"] / 30 == pytest.approx(expected, rel=1e-4)


def test_a_hot_pellet_against_its_two_equations():
    def slopes(_, y):
        rate = 10 * np.exp(-1e5 / R * (1 / y[2] - 1 / 600)) * y[0] * 1e-6
        return [y[1], rate / 1e-6, y[3], -6e4 * rate / 0.02]

    x = np.linspace(0, 1, 30)
    guess = np.array([[0.2 * TOTAL], [0], [600], [0]]) * np.ones(30)
    exact = solve_bvp(slopes, lambda a, b: [a[1], a[3], b[0] - 0.2 * TOTAL, b[2] - 600], x, guess, tol=1e-6)
    result = bed(
        HOT, pellet={"shape": "slab", "diameter": 2e-3, "thermal_conductivity": 0.02}, catalyst_mass=1.0
    ).solve()
    assert result["unit.effectiveness_factor.a"] == pytest.approx(exact.y[1, -1] / (2 * TOTAL), rel=2e-4)
    assert result["unit.pellet_temperature_rise"] == pytest.approx(exact.y[2, 0] - 600, rel=5e-3)


def test_film_transfer_from_the_ranz_correlation():
    fluid = {"film_model": "ranz", "diffusivity": 3e-5, "viscosity": 3e-5, "thermal_conductivity": 0.05}
    result = bed(HOT, diameter=0.5, catalyst_mass=1.0, **fluid).solve()
    root = math.sqrt(6e-3 * 0.3 / (math.pi / 16) / 3e-5)
    mass = (2 + 1.8 * root * (1 / (TOTAL * 0.03)) ** (1 / 3)) * 3e-5 / 6e-3
    heat = (2 + 1.8 * root * (3e-5 * 1000 / 0.05) ** (1 / 3)) * 0.05 / 6e-3

    def surplus(rise):
        constant = 10 * math.exp(-1e5 / R * (1 / (600 + rise) - 1 / 600))
        observed = (
            0.2 * TOTAL / (1e-3 / mass + 1 / (constant * first_order_effectiveness(math.sqrt(constant), 2)))
        )
        return 1e-3 * observed * 6e4 / heat - rise

    assert result["unit.film_temperature_rise"] == pytest.approx(brentq(surplus, 0, 30), rel=1e-6)
    assert not result.warnings
    assert "Reynolds number" in bed(HOT, diameter=3.0, **fluid).solve().warnings[0]


def test_pellets_that_ignite_on_the_way_are_named():
    film = {"film_mass_transfer_coefficient": 0.3, "film_heat_transfer_coefficient": 60.0}
    plant = bed(
        HOT | {"rate_constant": 8e-4}, pellet={"effective_diffusivity": None}, energy="adiabatic", **film
    )
    with pytest.raises(SolveError, match="ignite"):
        plant.solve()


@pytest.mark.parametrize("order", [0, 0.5])
def test_a_dead_core_runs_to_exhaustion(order):
    law = {"equation": "A -> R", "rate": f"0.1*C.A^{order}"}
    result = bed(law, pellet={"shape": "slab"}, catalyst_mass=1e5).solve()
    modulus = 3e-3 * math.sqrt((order + 1) / 2 * 100 * (0.2 * TOTAL) ** (order - 1) / 1e-6)
    assert result["unit.effectiveness_factor.a"] == pytest.approx(1 / modulus, rel=1e-5)
    assert result["unit.outlet.flow.R"] == pytest.approx(2.0, rel=1e-8)
    assert result.profile("unit")["flow.A"].min() >= 0


def test_a_dead_core_beyond_collocation_gives_a_warning():
    law = {"equation": "A + B -> 2 R", "rate_constant": 0.01, "orders": {"B": 1}}
    result = bed(law, pellet={"shape": "slab"}, type="MixedBed").solve()
    a, b = (result[f"unit.outlet.concentration.{name}"] for name in "AB")
    # A slab whose centre is dead takes in sqrt(2 D ∫ r dC).
    flux = math.sqrt(2e-6 * 10 * a * (b - a / 2))
    assert result["unit.outlet.flow.R"] / 60 == pytest.approx(flux / 3, rel=0.01)
    assert "generalised modulus" in result.warnings[0]


@pytest.mark.parametrize(
    ("pellet", "keys", "message"),
    [
        ({"density": None}, {}, "density is missing"),
        ({"diameter": None}, {}, "diameter is missing"),
        ({"diameter": [1e-3, 2e-3]}, {}, "a list of 2"),
        ({"diameter": [1e-3, 2e-3], "mass_fraction": [0.2, 0.2]}, {}, "adds up to 0.4"),
        ({"effective_diffusivity": {"A": 1e-6}}, {}, "no value for R"),
        ({"thermal_conductivity": 0.1}, {}, "heat of the reaction"),
        ({}, {"film_model": "ranz"}, "diffusivity is missing"),
        ({}, {"bulk_density": 800.0, "voidage": 0.4}, "contradicts"),
        ({}, {"bulk_density": 1200.0}, "not below"),
    ],
)
def test_bad_pellets_are_named(pellet, keys, message):
    with pytest.raises(InputError, match=message):
        bed(FIRST_ORDER, pellet=pellet, **keys).check()
