"""How a solution moves with its parameters, by the implicit function theorem on the KKT conditions."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi
import numpy as np

from ..compiling.evaluator import Array, Evaluator
from ..compiling.problem import Point, Problem
from ..errors import SolveError
from .kkt import KktSystem
from .newton import Solution

_STEP = 1e-6


class Parametric:
    """Derivatives of some of a problem's `outputs` to some `columns` of its parameters, compiled once."""

    def __init__(
        self, problem: Problem, outputs: Sequence[int], columns: Sequence[int], optimizes: bool
    ) -> None:
        self._problem, self._outputs, self._columns = problem, list(outputs), list(columns)
        chosen = casadi.vertcat(casadi.SX(0, 1), *(problem.p[column] for column in self._columns))
        weight, multipliers, gradient = (
            problem.lagrangian
            if optimizes
            else (casadi.SX.sym("weight"), casadi.SX.sym("m", problem.row_count), casadi.SX(problem.size, 1))
        )
        bodies = casadi.vertcat(problem.g, casadi.SX(problem.size, 1))
        parts = [gradient, *(bodies - limit for limit in problem.limit_symbols)]
        self._conditions = Evaluator(
            casadi.Function(
                "conditions",
                [problem.x, problem.p, weight, multipliers],
                [casadi.densify(casadi.jacobian(part, chosen)) for part in parts],
            )
        )
        moves = casadi.SX.sym("moves", problem.size, len(self._columns))
        results = casadi.vertcat(casadi.SX(0, 1), *(problem.output_symbols[i] for i in self._outputs))
        total = casadi.jacobian(results, problem.x) @ moves + casadi.jacobian(results, chosen)
        self._results = Evaluator(
            casadi.Function("results", [problem.x, problem.p, moves], [casadi.densify(total)])
        )

    def __call__(self, solution: Solution) -> tuple[Array, list[bool]]:
        """A row for each output and a column for each parameter, with the same limits binding.

        Also says for each parameter whether the binding limits contradict each other as it moves.
        """
        system, point, count = solution.system, solution.point, len(self._columns)
        if not count or not self._outputs:
            return np.zeros((len(self._outputs), count)), [False] * count
        with np.errstate(all="ignore"):
            # The factors in hand may be those of an earlier step, or of a neighbour.
            if not system.solvable or not system.factorize(point):
                raise SolveError("The equations are singular at this solution, so it has no derivatives.")
            sides = self._right_sides(system, point)
            moves = np.array([system.solve(-side) for side in sides])
            conflicts = [system.is_torn(side, move) for side, move in zip(sides, moves, strict=True)]
            moves = moves[:, : len(point.x)] * system.variable_scale
            slopes = self._results(point.x, point.p, moves.ravel())[0].reshape(count, -1)
            for index, column in enumerate(self._columns):
                _mend(slopes[index], self._values, point, column, moves[index])
        return slopes.T, conflicts

    def _values(self, point: Point) -> Array:
        return self._problem.outputs(point)[self._outputs]

    def _right_sides(self, system: KktSystem, point: Point) -> list[Array]:
        problem = self._problem
        parts = self._conditions(point.x, point.p, 1.0, point.multipliers[: problem.row_count])
        rows = zip(self._columns, *(part.reshape(len(self._columns), -1) for part in parts), strict=True)
        sides = []
        for column, gradient, lower, upper in rows:
            side = system.stack(gradient, np.where(system.sides > 0, upper, lower)[system.binding])
            _mend(side, lambda at: system.residual(at, problem.limits(at)), point, column, 0 * point.x)
            sides.append(side)
        return sides


def _mend(slopes: Array, function: Callable[[Point], Array], point: Point, column: int, move: Array) -> None:
    """Take differences where the chain rule meets zero times infinity, as for the exponent of 0 ** n."""
    undefined = ~np.isfinite(slopes)
    if undefined.any():
        size = _STEP * (abs(point.p[column]) or 1.0)
        above, below = (
            function(
                Point(point.x + step * move, point.p, point.multipliers).with_parameters(
                    column, point.p[column] + step
                )
            )
            for step in (size, -size)
        )
        slopes[undefined] = ((above - below) / (2 * size))[undefined]
