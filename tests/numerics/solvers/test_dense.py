"""The dense Newton solver, and the settling that is built on it, against closed forms."""

import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Param, atan

from hetflow.numerics.compiling.numeric_function import NumericFunction
from hetflow.numerics.solvers.dense import SmallSystem, newton
from hetflow.numerics.solvers.pseudo_transient import Relaxation


def system_of(residuals, count):
    return SmallSystem(NumericFunction(residuals, count), count).bound()


def test_a_system_gives_its_jacobian_at_many_points_with_the_parameters_given():
    model = ConcreteModel()
    model.k = Param(initialize=2.0, mutable=True)
    system = SmallSystem(NumericFunction(lambda x, y, t: [model.k * x * y, t * y, 0.0], 3), 2)
    residuals, jacobian = system.at(np.array([[1.0, 2.0], [3.0, 4.0]]), [5.0, 6.0], np.array([10.0]))
    assert residuals.tolist() == [[20, 10, 0], [120, 24, 0]]
    assert jacobian.tolist() == [[[20, 10], [0, 5], [0, 0]], [[40, 30], [0, 6], [0, 0]]]
    assert system.bound([5.0])(np.array([1.0, 2.0]))[0].tolist() == [4, 10, 0]


@pytest.mark.parametrize("factor", [1e-12, 1.0, 1e12])
def test_damping_finds_a_root_that_whole_steps_overshoot_whatever_the_residuals_units(factor):
    function = system_of(lambda x, y: [factor * atan(x - 3), y - 1e-9 * x**2], 2)
    root = newton(function, np.array([40.0, 0.0]), np.array([1.0, 1e-9]), 1e-10)
    assert root == pytest.approx([3.0, 9e-9], rel=1e-12, abs=0)


@pytest.mark.parametrize("residual", [lambda x: x**2 + 1, lambda x: (x - 5) ** 0.5, lambda x: 1.0])
def test_no_root_is_claimed_where_none_is_found(residual):
    with np.errstate(all="ignore"):
        assert newton(system_of(lambda x: [residual(x)], 1), np.array([2.0]), 1.0, 1e-10) is None


@pytest.mark.parametrize(("start", "rest"), [(1.99, 1.0), (2.0 + 1e-9, 3.0)])
def test_settling_leaves_an_unstable_state(start, rest):
    relaxation = Relaxation(lambda x: [-(x - 1) * (x - 2) * (x - 3)], 1)
    assert relaxation.settle(np.array([start]), np.ones(1)) == pytest.approx([rest])


def test_settling_resolves_an_amount_that_a_sharp_rate_all_but_uses_up():
    # 1 - x = 5 x/(x + K) has its positive root at K/4, to first order in K.
    relaxation = Relaxation(lambda x: [1 - x - 5 * x / (x + 1e-14)], 1)
    assert relaxation.settle(np.ones(1), np.ones(1)) == pytest.approx([2.5e-15], rel=1e-6, abs=0)
