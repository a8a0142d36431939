"""How a solution moves with its parameters, by the implicit function theorem on the KKT conditions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import casadi
import numpy as np

from ..arrays import Array
from ..compiling.evaluator import compile_function
from ..compiling.problem import Point, Problem
from ..errors import SolveError
from .kkt import KktSystem
from .newton import Solution

_STEP = 1e-6  # relative, for central differences


class Parametric:
    """Derivatives of some of a problem's `outputs` to some `columns` of its parameters, compiled once."""

    def __init__(
        self, problem: Problem, outputs: Sequence[int], columns: Sequence[int], optimizes: bool
    ) -> None:
        self._problem = problem
        self._outputs = list(outputs)
        self._columns = list(columns)
        chosen = problem.p[self._columns, 0]
        zeros = casadi.SX(problem.size, 1)

        # How the conditions move with the parameters: the gradient, and the miss of each lower and upper limit.
        gradient = problem.lagrangian_gradient if optimizes else zeros
        misses = [casadi.vertcat(problem.g, zeros) - limit for limit in problem.limit_symbols]
        slopes = [casadi.densify(casadi.jacobian(part, chosen)) for part in (gradient, *misses)]
        self._conditions = compile_function([problem.x, problem.p, problem.multiplier_symbols], slopes)

        # How the outputs move, given how the unknowns do.
        moves = casadi.SX.sym("moves", problem.size, len(columns))
        results = problem.output_symbols[self._outputs, 0]
        total = casadi.jacobian(results, problem.x) @ moves + casadi.jacobian(results, chosen)
        self._results = compile_function([problem.x, problem.p, moves], [casadi.densify(total)])

    def __call__(self, solution: Solution) -> tuple[Array, list[bool]]:
        """A row for each output and a column for each parameter, with the same limits binding.

        Also says for each parameter whether the binding limits contradict each other as it moves.
        """
        system = solution.system
        point = solution.point
        count = len(self._columns)
        if not count or not self._outputs:
            return np.zeros((len(self._outputs), count)), [False] * count
        with np.errstate(all="ignore"):
            # The factors in hand may be those of an earlier step, or of a neighbour.
            if not system.solvable or not system.factorize(point):
                raise SolveError("The equations are singular at this solution, so it has no derivatives.")
            right_sides = self._right_sides(system, point)
            moves = np.array([system.solve(-side) for side in right_sides])
            conflicts = list(map(system.is_torn, right_sides, moves))
            moves = moves[:, : len(point.x)] * system.variable_scale
            slopes = self._results(point.x, point.p, moves.ravel())[0].reshape(count, -1)
            for index, column in enumerate(self._columns):
                _mend(slopes[index], self._values, point, column, moves[index])
        return slopes.T, conflicts

    def _values(self, point: Point) -> Array:
        return self._problem.outputs(point)[self._outputs]

    def _right_sides(self, system: KktSystem, point: Point) -> list[Array]:
        """For each parameter, the slope of the system's residual with the unknowns held."""
        problem = self._problem
        parts = self._conditions(point.x, point.p, point.multipliers[: problem.row_count])
        gradients, lowers, uppers = (part.reshape(len(self._columns), -1) for part in parts)
        right_sides = []
        for index, column in enumerate(self._columns):
            side = system.stack(gradients[index], system.on_binding_side(lowers[index], uppers[index]))
            _mend(side, lambda at: system.residual(at, problem.limits(at)), point, column, 0.0)
            right_sides.append(side)
        return right_sides


def _mend(
    slopes: Array, function: Callable[[Point], Array], point: Point, column: int, move: Array | float
) -> None:
    """Take differences where the chain rule meets zero times infinity, as for the exponent of 0 ** n.

    `slopes` are those of `function` to the parameter in `column`, with the unknowns following at the rate `move`.
    """

    def after(step: float) -> Array:
        moved = point.with_parameters(column, point.p[column] + step)
        return function(replace(moved, x=point.x + step * move))

    undefined = ~np.isfinite(slopes)
    if undefined.any():
        step = _STEP * (abs(point.p[column]) or 1.0)
        differences = (after(step) - after(-step)) / (2 * step)
        slopes[undefined] = differences[undefined]
