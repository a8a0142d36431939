"""Solve the balances of streams that exchange along an upwind grid, from nothing but their inflows.

It has a Newton's method of its own, apart from `solvers/newton.py`, because it works on any grid without
compiling a model for it, and because its damping is physical: hold-up in the streams.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from ..arrays import Array
from ..compiling.evaluator import compile_function
from ..solvers.scalar import rising_roots
from ..solvers.sparse_lu import SparsePattern
from .upwind import POINTS, Direction, Grid, Stencil

stencil = cache(Stencil)

# Roughness of an element: above the first its values mean nothing, and below the second it needs no better grid.
_UNRESOLVED = 0.6
_SMOOTH = 1e-4
_EVEN_SPREAD = 8  # a grid is even while its roughest element is within this factor of the typical one
_MOST_GRID_MOVES = 8
_NEGLIGIBLE = 1e-4  # share of its trace below which an outflow is none at all

# Growing the length from a short one.
_FIRST_REACH = 10.0  # the first stream's gain over the first length, in its own scales
_MOST_FAILURES = 24
_AT_REST = 1e-2  # an element changes this share of the mean, or less

# Newton's method.
_MOST_STEPS = 25
_TOLERANCE = 1e-7
_ROUGH_TOLERANCE = 1e-2  # at a shorter length, which is only a guess for the next
_LEAST_HOLDUP = 1e-3
_MOST_HOLDUP = 1e6


@dataclass(frozen=True)
class OperatingPoint:
    """The numbers of one solve. Streams come first in `scales`, then the local unknowns."""

    parameters: Array
    inflows: Array
    scales: Array  # typical sizes
    floors: Array  # for each stream, the size below which the grid need not follow it
    traces: Array  # for each stream, the outflow below which only an absolute error counts


@dataclass(frozen=True)
class Field:
    """A row for each point of the grid, and a column for each stream and local unknown."""

    grid: Grid
    values: Array

    def on(self, grid: Grid) -> Field:
        """The same profiles, interpolated to another grid."""
        columns = [np.interp(grid.points, self.grid.points, column) for column in self.values.T]
        return Field(grid, np.column_stack(columns))


class _Balances:
    """The linear part of the equations on a number of elements. Equations and values go point by point."""

    def __init__(self, directions: Sequence[Direction], width: int, elements: int) -> None:
        stencils = [stencil(direction, elements) for direction in directions]
        index = np.arange(POINTS * elements * width).reshape(-1, width)
        balance_of = index.copy()  # a local unknown's residual is its own equation
        self.own: Any = 0
        for column, rule in enumerate(stencils):
            balance_of[:, column] = index[rule.balance_of, column]
            self.own += sparse.kron(rule.own, np.diag(np.arange(width) == column), "csr")
        self.balance_of = balance_of.ravel()
        self.entries = np.column_stack([rule.entry for rule in stencils])
        self._is_stream = np.diag(np.arange(width) < len(stencils))
        # Each gain goes to one balance, and depends on every value at its own point.
        own = self.own.tocoo()
        self._constants = own.data
        self._rows = np.append(own.row, balance_of.repeat(width))
        self._columns = np.append(own.col, index.repeat(width, axis=0))
        self._pattern = SparsePattern(self._rows, self._columns, index.size)

    def step(self, slopes: Array, holdup: float, residual: Array, scales: Array) -> Array | None:
        """Newton's step in units of `scales`, by point; None if there is none."""
        entries = np.append(self._constants, slopes + holdup * self._is_stream)
        entries *= scales[self._columns % len(scales)]
        row_size = np.bincount(self._rows, abs(entries))
        factors = self._pattern.factorize(entries / row_size[self._rows], "NATURAL")
        return factors and factors.solve(-residual / row_size).reshape(-1, len(scales))


class Exchange:
    """Streams whose gain per unit length, each along its own way, is a function of the values at a point.

    `right` holds those gains, then one residual for each local unknown. That residual must rise with its
    unknown, have its root within the unknown's `limits`, and not depend on a later unknown.
    """

    def __init__(
        self,
        values: Any,
        parameters: Any,
        right: Any,
        directions: Sequence[Direction],
        limits: Sequence[tuple[float, float]],
    ) -> None:
        jacobian = casadi.densify(casadi.jacobian(right, values).T)
        self._point = compile_function([values, parameters], [right, jacobian], cse=True)
        self._directions = directions
        self._limits = limits
        self._streams = slice(len(directions))  # their columns
        self._balances: dict[int, _Balances] = {}

    @np.errstate(all="ignore")
    def solve(self, operating: OperatingPoint, elements: int, near: Field | None = None) -> Field | None:
        """The solution on a grid fitted to it, from `near` if that helps, or else from the inflows alone.

        The grid has `elements`, or more where that many cannot follow the profile at all.
        """
        found = near and self._fit(operating, near, elements, 1.0)
        return found or self._grow(operating, elements) or self._grow(operating, 3 * elements)

    def outflows(self, field: Field) -> Array:
        """What each stream carries out."""
        stencils = [stencil(direction, field.grid.elements) for direction in self._directions]
        return np.array([rule.leave @ field.values[:, column] for column, rule in enumerate(stencils)])

    def errors(self, operating: OperatingPoint, field: Field) -> Array:
        """How the outflows change on a much finer grid; their whole scale, if that cannot be found."""
        finer = self.converge(operating, field.on(field.grid.staggered()))
        finer = finer or self.solve(operating, 3 * field.grid.elements, field)
        if finer is None:
            return operating.scales[self._streams]
        return self.outflows(finer) - self.outflows(field)

    def _grow(self, operating: OperatingPoint, elements: int) -> Field | None:
        """Start with so short a share of the length that little changes, and let it grow to the whole."""
        at_inflow = operating.scales.copy()  # a local unknown starts at its scale
        at_inflow[self._streams] = operating.inflows
        field = Field(Grid.even(elements), np.tile(at_inflow, (POINTS * elements, 1)))
        gains, _ = self.settle(operating, field.values)
        share = _FIRST_REACH / max(_FIRST_REACH, abs(gains[0, 0]) / operating.scales[0])
        reached = 0.0
        failures = 0
        while failures < _MOST_FAILURES:
            guess = self._lengthened(operating, field, share / reached) if reached else field
            found = self._fit(operating, guess, elements, share)
            if found is None:
                # Go less than half as far, on a logarithmic scale; or start far shorter.
                share = reached * (share / reached) ** 0.4 if reached else share / 20
                failures += 1
            elif share == 1:
                return found
            else:
                # Go twice as far next time, on a logarithmic scale.
                growth = np.clip((share / reached) ** 2, 1.2, 1e3) if reached else 5
                field = found
                reached = share
                share = min(1.0, share * growth)
        return None

    def _lengthened(self, operating: OperatingPoint, field: Field, factor: float) -> Field:
        """A guess for `factor` times the length. Where the streams are at rest, extra length changes nothing."""
        widths = field.grid.widths
        by_element = field.values.reshape(len(widths), POINTS, -1)
        change = (np.ptp(by_element, axis=1) / operating.scales)[:, self._streams].max(axis=1)
        quietest = np.argmin(change / widths)
        if change[quietest] > _AT_REST * widths[quietest] * change.sum():
            return field
        widths = widths / factor
        widths[quietest] += 1 - 1 / factor
        return Field(Grid(widths), field.values)

    def roughness(self, operating: OperatingPoint, field: Field) -> Array:
        """By element, the roughness of the stream that it follows worst."""
        # A stream that leaves small, but not too small to count, must be followed all the way down.
        leaving = abs(self.outflows(field))
        smallest = np.where(leaving > _NEGLIGIBLE * operating.traces, leaving + operating.traces, np.inf)
        floors = np.minimum(operating.floors, smallest)
        by_stream = map(field.grid.roughness, field.values.T, operating.inflows, self._directions, floors)
        return np.max(list(by_stream), axis=0)

    def _fit(self, operating: OperatingPoint, guess: Field, elements: int, share: float) -> Field | None:
        """Converge, and move the grid until its elements are about equally rough."""
        best = None
        least_roughness = _UNRESOLVED
        for _ in range(_MOST_GRID_MOVES):
            field = self.converge(operating, guess, share)
            if field is None:
                break
            grid = field.grid
            roughness = self.roughness(operating, field)
            if grid.elements >= elements:
                if roughness.max() < least_roughness:
                    best = field
                    least_roughness = roughness.max()
                if is_even(roughness) or grid.elements == 1:
                    break
            guess = field.on(grid.balanced(roughness, max(elements, grid.elements)))
        return best

    @np.errstate(all="ignore")
    def converge(self, operating: OperatingPoint, field: Field, share: float = 1.0) -> Field | None:
        """Newton's method on a fixed grid, with every gain multiplied by `share`."""
        grid = field.grid
        streams = self._streams
        values = field.values.copy()
        if grid.elements not in self._balances:
            self._balances[grid.elements] = _Balances(self._directions, values.shape[1], grid.elements)
        balances = self._balances[grid.elements]
        weights = np.ones_like(values)
        weights[:, streams] = share * grid.weights[:, None]
        supply = np.zeros_like(values)
        supply[:, streams] = balances.entries * operating.inflows
        tolerance = _TOLERANCE if share == 1 else _ROUGH_TOLERANCE
        holdup = 0.0
        longest_step = 2.0  # in the streams' scales; halved once a step has gone wild
        for _ in range(_MOST_STEPS):
            right, slopes = self.settle(operating, values)
            gained = np.bincount(balances.balance_of, (weights * right).ravel(), values.size)
            residual = balances.own @ values.ravel() - supply.ravel() - gained
            slopes *= -weights[:, :, None]
            while True:
                step = balances.step(slopes, holdup, residual, operating.scales)
                if step is not None and abs(step[:, streams]).max() < longest_step:
                    break
                # Hold-up in every stream turns a wild step into one forward in time.
                holdup = max(5 * holdup, _LEAST_HOLDUP)
                longest_step = 1.0
                if holdup > _MOST_HOLDUP:
                    return None
            step *= operating.scales
            values += step
            change = abs(step[:, streams]) / (abs(values[:, streams]) + operating.floors)
            if holdup == 0 and change.max() < tolerance:
                self.settle(operating, values)
                return Field(grid, values)
            holdup = holdup / 4 if holdup > _LEAST_HOLDUP else 0.0
        return None

    def settle(self, operating: OperatingPoint, values: Array) -> tuple[Array, Array]:
        """Solve for the local unknowns in any rows of values, in place. Returns `right` there, and its slopes."""
        count, width = values.shape

        def evaluate() -> tuple[Array, Array]:
            right, slopes = self._point.mapped(count)(values.ravel(), operating.parameters)
            return right.reshape(count, width), slopes.reshape(count, width, width)

        right, slopes = evaluate()

        def residuals(column: int, unknown: Array) -> tuple[Array, Array]:
            nonlocal right, slopes
            if (unknown != values[:, column]).any():
                values[:, column] = unknown
                right, slopes = evaluate()
            return right[:, column], slopes[:, column, column]

        for column, limits in enumerate(self._limits, self._streams.stop):
            rising_roots(partial(residuals, column), values[:, column], *limits, _TOLERANCE)
        return right, slopes


def is_even(roughness: Array, slack: float = 1.0) -> bool:
    """Whether moving the elements would gain little. `slack` widens the spread of roughness that is accepted."""
    typical = np.cbrt(roughness).mean() ** 3  # roughness goes as the cube of an element's width
    return bool(roughness.max() < np.clip(_EVEN_SPREAD * slack * typical, _SMOOTH, _UNRESOLVED))
