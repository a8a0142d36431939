"""The optimality (KKT) conditions with a given set of binding limits, scaled and factorised."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from ..arrays import Array, Indices
from ..compiling.problem import Limits, Point, Problem, nonzeros
from .sparse_lu import SparsePattern

# -1 where the lower limit binds, +1 the upper or an equation, 0 neither; one per row, then per unknown.
Sides = NDArray[np.int8]

# Small shifts keep the matrix regular where the optimum is flat or binding limits repeat each other.
# They slow Newton's method there, and do not move its answer.
_FLAT = 1e-10
_REPEATED = 1e-12
# A better ordering pays only over many factorisations, and finding it takes a dense copy of the matrix.
_REORDER_AFTER = 40
_LARGEST_REORDERED = 2000
# Once large entries are on the diagonal, a pivot may be this share of its column, which keeps the ordering.
_PIVOT_THRESHOLD = 1e-3
# The share of a right side that the shift on repeated limits may account for.
_MOST_PARTING = 1e-4


class KktSystem:
    """Unknowns are the scaled steps in `x` and, with an objective, in the binding multipliers.

    Without an objective the binding rows must be as many as the unknowns, and are solved alone.
    """

    def __init__(self, problem: Problem, limits: Limits, sides: Sides, optimizes: bool) -> None:
        self.problem = problem
        self.sides = sides
        self.optimizes = optimizes
        self.binding = np.flatnonzero(sides)
        self.inequality = (limits.lower < limits.upper)[self.binding]
        # The problem may be rescaled later, and these must go on matching the factors.
        self.variable_scale = problem.variable_scale
        self.objective_scale = problem.objective_scale
        self.binding_scale = problem.body_scale[self.binding]
        self._gradient_weights = self.variable_scale / self.objective_scale
        self.size = problem.size + len(self.binding) if optimizes else problem.size
        self.solvable = optimizes or len(self.binding) == problem.size
        self._factors: Any = None
        self._factorizations = 0
        self._limits: Limits | None = None  # those of the last residual
        self._row_order: Indices | None = None
        if self.solvable:
            self._lay_out()

    def _lay_out(self) -> None:
        """Work out once where each entry goes in the matrix, its weight, and its source.

        A source is an index into the Jacobian's entries, then a one for each bound, then the Hessian's entries.
        """
        problem = self.problem
        n = problem.size
        row_of_limit = np.full(len(self.sides), -1)
        row_of_limit[self.binding] = np.arange(len(self.binding))
        rows = row_of_limit[np.append(problem.jacobian_rows, problem.row_count + np.arange(n))]
        source = np.flatnonzero(rows >= 0)
        rows = rows[source]
        columns = np.append(problem.jacobian_columns, np.arange(n))[source]
        weights = self.variable_scale[columns] / self.binding_scale[rows]
        blocks = [(rows, columns, source, weights)]
        if self.optimizes:
            first_one = len(problem.jacobian_rows)
            i, j = nonzeros(problem.hessian.function.sparsity_out(0))
            hessian_source = first_one + n + np.arange(len(i))
            hessian_weights = self.variable_scale[i] * self.variable_scale[j] / self.objective_scale
            hessian_weights[i == j] /= 2  # both triangles bring the diagonal
            shifted = np.append(np.arange(n), n + np.flatnonzero(self.inequality))
            shifts = np.where(shifted < n, _FLAT, -_REPEATED)
            blocks = [
                (n + rows, columns, source, weights),
                (columns, n + rows, source, weights),
                (i, j, hessian_source, hessian_weights),
                (j, i, hessian_source, hessian_weights),
                (shifted, shifted, np.full_like(shifted, first_one), shifts),
            ]
        self._rows, self._columns, self._source, self._weights = map(
            np.concatenate, zip(*blocks, strict=True)
        )
        self._pattern = SparsePattern(self._rows, self._columns, self.size)

    @property
    def factorized(self) -> bool:
        """Whether `solve` can be called."""
        return self._factors is not None

    def factorize(self, point: Point) -> bool:
        """Factorise the matrix at a point. False where it is singular or not finite."""
        problem = self.problem
        values = [problem.derivatives(point.x, point.p)[1], np.ones(problem.size)]
        if self.optimizes:
            values += problem.hessian(point.x, point.p, 1.0, point.multipliers[: problem.row_count])
        entries = np.concatenate(values)[self._source] * self._weights
        self._factorizations += 1
        if self._factorizations == _REORDER_AFTER and self.factorized and self.size <= _LARGEST_REORDERED:
            self._reorder()
        pivoting = ("COLAMD", 1.0) if self._row_order is None else ("NATURAL", _PIVOT_THRESHOLD)
        # The blocks are too small to gain from dense panels.
        self._factors = self._pattern.factorize(entries, *pivoting, relax=1, panel_size=1)
        return self.factorized

    def _reorder(self) -> None:
        """Put large entries on the diagonal, then order for little fill. It pays over a sweep."""
        from scipy.optimize import linear_sum_assignment

        matrix = self._pattern.matrix
        # Dense, because SciPy's sparse matching can cycle without end.
        with np.errstate(divide="ignore"):
            costs = -np.log(abs(matrix.toarray()))
        try:
            matched = linear_sum_assignment(costs)[1]
            new_rows = splu(matrix[:, matched], "MMD_AT_PLUS_A", _PIVOT_THRESHOLD).perm_c.astype(np.intp)
        except (RuntimeError, ValueError):
            return
        self._row_order = np.argsort(new_rows)
        self._new_columns = new_rows[np.argsort(matched)]
        self._pattern = SparsePattern(new_rows[self._rows], self._new_columns[self._columns], self.size)

    def solve(self, right_side: Array, *, refined: bool = False) -> Array:
        """Solve with the last factors, for one right side or a column of each.

        `refined` solves again for the round-off, which a tiny pivot can make larger than the answer.
        """
        ordered = right_side if self._row_order is None else right_side[self._row_order]
        found = self._factors.solve(ordered)
        if refined:
            found += self._factors.solve(ordered - self._pattern.matrix @ found)
        return found if self._row_order is None else found[self._new_columns]

    def residual(self, point: Point, limits: Limits) -> Array:
        """The scaled conditions at a point. They are all zero at a solution."""
        problem = self.problem
        if limits is not self._limits:
            self._limits = limits
            self._targets = self.on_binding_side(limits.lower, limits.upper)
        if not self.optimizes:
            return (problem.bodies(point)[self.binding] - self._targets) / self.binding_scale
        m = problem.row_count
        gradient, rows = problem.stationarity(point.x, point.p, point.multipliers[:m])
        misses = np.concatenate((rows, point.x))[self.binding] - self._targets
        return self.stack(gradient + point.multipliers[m:], misses)

    def on_binding_side(self, lower: Array, upper: Array) -> Array:
        """For each binding limit, its entry in `lower` or in `upper`, whichever side binds."""
        return np.where(self.sides > 0, upper, lower)[self.binding]

    def stack(self, gradient: Array, misses: Array) -> Array:
        """Scale and join the Lagrangian's gradient and the binding rows' misses, or their derivatives."""
        misses = misses / self.binding_scale
        if not self.optimizes:
            return misses
        return np.concatenate((gradient * self._gradient_weights, misses))

    def moved(self, point: Point, step: Array) -> Point:
        """The point after a scaled step."""
        n = self.problem.size
        multipliers = point.multipliers
        if self.optimizes:
            multipliers = multipliers.copy()
            multipliers[self.binding] += step[n:] * self.objective_scale / self.binding_scale
        return Point(point.x + step[:n] * self.variable_scale, point.p, multipliers)

    def is_torn(self, right_side: Array, step: Array) -> bool:
        """Whether a step could be had only because limits that repeat each other were allowed to part."""
        parting = _REPEATED * abs(step[self.problem.size :]).max(initial=0.0)
        return bool(parting > _MOST_PARTING * abs(right_side).max(initial=0.0))

    def prices(self, point: Point) -> Array:
        """Scaled multipliers of the binding limits; negative where a limit should be released."""
        return (point.multipliers * self.sides)[self.binding] * self.binding_scale / self.objective_scale

    def compliances(self, decisions: Indices) -> tuple[Array, Array]:
        """Eigenvalues of the inverse reduced Hessian, seen from the `decisions`, and their scaled directions.

        None is negative at a minimum, and one is huge along a direction in which the objective is flat.
        """
        pushes = np.zeros((self.size, len(decisions)))
        pushes[decisions, np.arange(len(decisions))] = 1.0
        response = self.solve(pushes)[decisions]
        return np.linalg.eigh((response + response.T) / 2)
