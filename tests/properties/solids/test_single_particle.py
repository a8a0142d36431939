import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Var, value
from scipy.integrate import quad

from hetflow.numerics.compiling.numbers_or_equations import bisect
from hetflow.properties.fluidization.elutriation import (
    cyclone_grade_efficiency,
    elutriation_at_size,
    elutriation_from_tracer,
    escape_rate,
    mean_time_with_carry_over,
)
from hetflow.properties.solids import single_particle as particles

COEFFICIENTS = {"film": 0.02, "ash": 4e-6, "reaction": 0.03}


@pytest.mark.parametrize(
    ("shape", "completion_times", "time_for_90", "conversion"),
    [
        ("slab", [375, 468.75, 250], 942.1875, 0.37469996),
        ("cylinder", [187.5, 234.375, 250], 496.66372, 0.66502685),
        ("sphere", [125, 156.25, 250], 332.97115, 0.85819187),
    ],
)
def test_three_resistances_in_series(shape, completion_times, time_for_90, conversion):
    times = {step: particles.step_time(step, 5e-4, k, 30000 / 2, shape) for step, k in COEFFICIENTS.items()}
    assert list(times.values()) == pytest.approx(completion_times)
    assert particles.time_to_convert(0.9, times, shape) == pytest.approx(time_for_90)
    reached = bisect(lambda x: particles.time_to_convert(x, times, shape) - [0, 300, 1e4], (3,))
    assert reached == pytest.approx([0, conversion, 1])


def test_zinc_sulfide_sphere():
    """Levenspiel, Problem 25.4."""
    demand = 42500 / (2 / 3 * 0.08 * 101325 / (8.314462618 * 1173.15))
    assert particles.step_time("ash", 1e-3, 8e-6, demand) == pytest.approx(1598.1594, rel=1e-4)
    assert particles.step_time("reaction", 1e-3, 0.02, demand) == pytest.approx(3835.5825, rel=1e-4)


def test_ash_and_reaction_cross_at_seven_eighths():
    """Levenspiel, Problem 25.1."""
    times = [particles.time_to_convert(0.875, {step: 2}) for step in particles.PROGRESS]
    assert times == pytest.approx([1.75, 1, 1])


def test_shrinking_sphere_in_a_froessling_film():
    demand, convection = 150000 / 2, 0.3 * 0.8 ** (1 / 3) * 50**0.5
    film = particles.stokes_film_time(2e-3, 2e-4, demand)
    reaction = particles.step_time("reaction", 2e-3, 0.5, demand)
    times = [film * particles.froessling_progress(z, convection) + reaction * (1 - z) for z in (0, 0.5)]
    assert [film, *times] == pytest.approx([750, 596.74146, 356.8433])


@pytest.mark.parametrize("convection", [0, 1, 30, 1000])
def test_froessling_integral(convection):
    exact = quad(lambda z: 2 * z / (1 + convection * z**0.5), 0, 1, epsabs=1e-13)[0]
    assert particles.froessling_progress(0.0, convection) == pytest.approx(exact, rel=1e-6)


def test_film_limits_of_a_shrinking_sphere():
    core = particles.core_size(0.6)
    assert particles.shrinking_film_progress(core, 2) == pytest.approx(1 - 0.4 ** (2 / 3))
    assert particles.shrinking_film_progress(core, 1.5) == pytest.approx(1 - 0.4**0.5)


def test_takes_pyomo_expressions():
    model = ConcreteModel()
    model.core = Var(initialize=0.5)
    assert value(particles.ash_progress(model.core, "cylinder")) == pytest.approx(0.75 + 0.25 * np.log(0.25))


def test_elutriation_relations():
    assert elutriation_from_tracer(450, 36, 2) == pytest.approx(1.2628643)
    assert elutriation_at_size(200, 0.32, 100, 2) == pytest.approx(0.08)
    assert cyclone_grade_efficiency(30, 10) == pytest.approx(0.9)
    assert mean_time_with_carry_over(0.85354006 / 10, escape_rate(0.32, 0.8)) == pytest.approx(6.6955017)
