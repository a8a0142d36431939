"""The optimality (KKT) conditions with a given set of binding limits, scaled and factorised."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..compiling.evaluator import Array, Indices
from ..compiling.problem import Limits, Point, Problem

# -1 where the lower limit binds, +1 the upper or an equation, 0 neither; one per row, then per unknown.
Sides = NDArray[np.int8]

# Small shifts keep the matrix regular where the optimum is flat or binding limits repeat each other.
# They slow Newton's method there, and do not move its answer.
_FLAT, _REPEATED = 1e-10, 1e-12
_REORDER_AFTER, _LARGEST_REORDERED = 40, 2000  # factorisations, and unknowns
_PIVOT_THRESHOLD = 1e-3


class KktSystem:
    """Unknowns are the scaled steps in `x` and, with an objective, in the binding multipliers.

    Without an objective the binding rows must be as many as the unknowns, and are solved alone.
    """

    def __init__(self, problem: Problem, limits: Limits, sides: Sides, optimizes: bool) -> None:
        self.problem, self.sides, self.optimizes = problem, sides, optimizes
        self.binding = np.flatnonzero(sides)
        self.inequality = (limits.lower < limits.upper)[self.binding]
        self.variable_scale, self.objective_scale = problem.variable_scale, problem.objective_scale
        self.binding_scale = problem.body_scale[self.binding]
        self._gradient_weights = self.variable_scale / self.objective_scale
        n, count = problem.size, len(self.binding)
        self.size = n + count if optimizes else n
        self.solvable = optimizes or count == n
        self._factors: Any = None
        self._factorizations = 0
        self._targets: tuple[Limits | None, Array] = None, np.zeros(0)
        self._orders: tuple[Indices, Indices] | None = None
        if self.solvable:
            self._lay_out()

    def _lay_out(self) -> None:
        """Work out once where each Jacobian and Hessian entry goes in the matrix, and its scale."""
        problem, n, count = self.problem, self.problem.size, len(self.binding)
        place = np.full(len(self.sides), -1)
        place[self.binding] = np.arange(count)
        rows = place[np.concatenate((problem.jacobian_rows, problem.row_count + np.arange(n)))]
        columns = np.concatenate((problem.jacobian_columns, np.arange(n)))
        source = np.flatnonzero(rows >= 0)
        rows, columns = rows[source], columns[source]
        weights = self.variable_scale[columns] / self.binding_scale[rows]
        entries = [(rows, columns, source, weights)]
        if self.optimizes:
            i, j = (
                np.array(k, dtype=np.intp) for k in problem.hessian.function.sparsity_out(0).get_triplet()
            )
            one = len(problem.jacobian_rows)
            curvature = one + n + np.arange(len(i))
            scales = (
                self.variable_scale[i]
                * self.variable_scale[j]
                / self.objective_scale
                / np.where(i == j, 2, 1)
            )
            diagonal = np.concatenate((np.arange(n), n + np.flatnonzero(self.inequality)))
            entries = [
                (n + rows, columns, source, weights),
                (columns, n + rows, source, weights),
                (i, j, curvature, scales),
                (j, i, curvature, scales),
                (diagonal, diagonal, np.full(len(diagonal), one), np.where(diagonal < n, _FLAT, -_REPEATED)),
            ]
        self._rows, self._columns, self._source, self._weights = (
            np.concatenate(part) for part in zip(*entries, strict=True)
        )
        self._arrange(self._rows, self._columns)

    def _arrange(self, rows: Indices, columns: Indices) -> None:
        cells, self._cell = np.unique(columns * self.size + rows, return_inverse=True)
        starts = np.searchsorted(cells // self.size, np.arange(self.size + 1))
        self._matrix = csc_matrix(
            (np.ones(len(cells)), cells % self.size, starts), shape=(self.size, self.size)
        )

    @property
    def factorized(self) -> bool:
        return self._factors is not None

    def factorize(self, point: Point) -> bool:
        """False where the matrix is singular or not finite."""
        problem = self.problem
        values = [problem.derivatives(point.x, point.p)[1], np.ones(problem.size)]
        if self.optimizes:
            values += problem.hessian(point.x, point.p, 1.0, point.multipliers[: problem.row_count])
        entries = np.concatenate(values)[self._source] * self._weights
        self._factorizations += 1
        if self._factorizations == _REORDER_AFTER and self.factorized and self.size <= _LARGEST_REORDERED:
            self._reorder()
        self._factors = None
        if np.isfinite(entries).all():
            self._matrix.data = np.bincount(self._cell, entries)
            ordering, threshold = ("COLAMD", 1.0) if self._orders is None else ("NATURAL", _PIVOT_THRESHOLD)
            try:
                # The blocks are too small to gain from dense panels.
                self._factors = splu(self._matrix, ordering, threshold, relax=1, panel_size=1)
            except RuntimeError:
                return False
        return self.factorized

    def _reorder(self) -> None:
        """Put large entries on the diagonal, then order for little fill. It pays over a sweep."""
        from scipy.optimize import linear_sum_assignment

        # Dense, because SciPy's sparse matching can cycle without end.
        with np.errstate(divide="ignore"):
            costs = -np.log(np.abs(self._matrix.toarray()))
        try:
            matched = linear_sum_assignment(costs)[1]
            places = splu(self._matrix[:, matched], "MMD_AT_PLUS_A", _PIVOT_THRESHOLD).perm_c.astype(np.intp)
        except (RuntimeError, ValueError):
            return
        self._orders = np.argsort(places), places[np.argsort(matched)]
        self._arrange(places[self._rows], self._orders[1][self._columns])

    def solve(self, right_side: Array) -> Array:
        if self._orders is None:
            return self._factors.solve(right_side)
        return self._factors.solve(right_side[self._orders[0]])[self._orders[1]]

    def residual(self, point: Point, limits: Limits) -> Array:
        problem, m = self.problem, self.problem.row_count
        if limits is not self._targets[0]:
            self._targets = limits, np.where(self.sides > 0, limits.upper, limits.lower)[self.binding]
        targets = self._targets[1]
        if not self.optimizes:
            return (problem.bodies(point)[self.binding] - targets) / self.binding_scale
        gradient, rows = problem.stationarity(point.x, point.p, 1.0, point.multipliers[:m])
        return self.stack(
            gradient + point.multipliers[m:], np.concatenate((rows, point.x))[self.binding] - targets
        )

    def stack(self, gradient: Array, misses: Array) -> Array:
        """Scale and join the Lagrangian's gradient and the binding rows' misses, or their derivatives."""
        misses = misses / self.binding_scale
        if not self.optimizes:
            return misses
        return np.concatenate((gradient * self._gradient_weights, misses))

    def moved(self, point: Point, step: Array) -> Point:
        n, multipliers = self.problem.size, point.multipliers
        if self.optimizes:
            multipliers = multipliers.copy()
            multipliers[self.binding] += step[n:] * self.objective_scale / self.binding_scale
        return Point(point.x + step[:n] * self.variable_scale, point.p, multipliers)

    def is_torn(self, right_side: Array, step: Array) -> bool:
        """Whether a step could be had only because limits that repeat each other were allowed to part."""
        parting = _REPEATED * np.abs(step[self.problem.size :]).max(initial=0.0)
        return bool(parting > 1e-4 * np.abs(right_side).max(initial=0.0))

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
