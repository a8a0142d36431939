"""The compiled problem, Newton's method on it, and the derivatives of its solution."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Constraint, Objective, Param, Var, atan, exp

from hetflow.numerics.compiling.problem import Problem
from hetflow.numerics.solvers.newton import solve_optimum, solve_square
from hetflow.numerics.solvers.sensitivity import Parametric


def square(equation, start):
    model = ConcreteModel()
    model.x, model.p = Var(initialize=start), Param(initialize=1.0, mutable=True)
    model.row = Constraint(expr=equation(model.x, model.p) == 0)
    problem = Problem([model.row], outputs=[model.x * model.p])
    return model, problem, solve_square(problem, problem.read(), problem.limits(problem.read()))


def test_damping_reaches_a_root_from_where_plain_steps_diverge():
    model, problem, solution = square(lambda x, p: atan(x - p), 6.0)
    problem.write(solution.point)
    assert model.x.value == pytest.approx(1, abs=1e-12)


def test_an_equation_without_a_root_has_no_solution():
    assert square(lambda x, p: x**2 + p, 0.5)[2] is None


def test_a_problem_is_current_until_a_variable_is_fixed():
    model, problem, _ = square(lambda x, p: x - p, 0.0)
    model.p = 3.0
    assert problem.is_current([model.row])
    model.x.fix()
    assert not problem.is_current([model.row])


def test_derivatives_are_those_of_the_point_asked_for_whatever_was_solved_since():
    _, problem, first = square(lambda x, p: exp(x) - 2 * p, 0.0)
    moved = first.point.with_parameters([0], [1.5])
    second = solve_square(problem, moved, problem.limits(moved), first.system)
    slopes = Parametric(problem, [0], [0], optimizes=False)
    assert [slopes(solution)[0][0, 0] for solution in (first, second)] == pytest.approx(
        [1 + math.log(2), 1 + math.log(3)]
    )


@pytest.mark.parametrize(("outputs", "columns"), [([], [0]), ([0], []), ([0, 0], [0])])
def test_derivatives_of_none_or_of_the_same_twice(outputs, columns):
    _, problem, solution = square(lambda x, p: x - p, 0.0)
    slopes, _ = Parametric(problem, outputs, columns, optimizes=False)(solution)
    assert slopes == pytest.approx(np.full((len(outputs), len(columns)), 2.0))


@pytest.fixture
def nearest():
    """The point nearest (2, 0) on the line y = x, with x at most `top`: x = min(1, top)."""

    def solve(top, near=None, sign=1):
        if near is None:
            model = ConcreteModel()
            model.top = Param(initialize=top, mutable=True)
            model.x, model.y = Var(bounds=(None, model.top), initialize=0.2), Var(initialize=0.0)
            model.line = Constraint(expr=model.y == model.x)
            model.cost = Objective(expr=sign * ((model.x - 2) ** 2 + model.y**2))
            solve.problem = Problem([model.line], model.cost, outputs=[model.y, model.cost.expr])
        problem = solve.problem
        point = replace(near.point if near else problem.read(), p=np.array([top]))
        return solve_optimum(problem, point, problem.limits(point), np.array([0]), near and near.system)

    return solve


def test_a_limit_is_taken_up_and_released_as_it_moves(nearest):
    solution = None
    for top, x, slopes in ((3.0, 1.0, [0, 0]), (0.5, 0.5, [1, -2]), (1.2, 1.0, [0, 0])):
        solution = nearest(top, solution)
        assert solution.point.x == pytest.approx([x, x])
        assert solution.point.multipliers[1:].sum() == (pytest.approx(-slopes[1], abs=1e-9))
        found, conflicts = Parametric(nearest.problem, [0, 1], [0], optimizes=True)(solution)
        assert (found.ravel().tolist(), conflicts) == (pytest.approx(slopes, abs=1e-8), [False])


def test_a_maximum_is_not_taken_for_a_minimum(nearest):
    assert nearest(3.0, sign=-1) is None
