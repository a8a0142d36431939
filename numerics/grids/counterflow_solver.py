"""Solve the balances of streams that exchange along an upwind grid, from nothing but their inflows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..compiling.evaluator import Array, Evaluator
from .upwind import POINTS, Direction, Grid, Stencil

stencil = cache(Stencil)
# An element rougher than this does not follow the profile, and its values mean nothing.
_UNRESOLVED = 0.6


@dataclass(frozen=True)
class Inputs:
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
        columns = [np.interp(grid.points, self.grid.points, column) for column in self.values.T]
        return Field(grid, np.column_stack(columns))


class _Layout:
    """What depends only on the number of elements: the mapped equations and the constant matrices."""

    def __init__(self, point: Any, directions: Sequence[Direction], elements: int) -> None:
        width = point.size1_in(0)
        stencils = [stencil(direction, elements) for direction in directions]
        count = len(stencils[0].entry)
        self.evaluate = Evaluator(point.map("points", "serial", count, [1], []))
        self.size = count * width
        own, gather = [], []
        for column in range(width):
            place = sparse.coo_array(([1.0], ([column], [column])), shape=(width, width))
            local = column >= len(stencils)
            gather.append(sparse.kron(sparse.eye_array(count) if local else stencils[column].gather, place))
            if not local:
                own.append(sparse.kron(stencils[column].own, place))
        self.own, self.gather = sparse.csr_array(sum(own)), sparse.csr_array(sum(gather))
        self.own.eliminate_zeros()
        self.gather.eliminate_zeros()
        self.entries = np.column_stack([item.entry for item in stencils])
        # Each gain goes to one balance, and depends on every value at its own point.
        fixed, target = self.own.tocoo(), self.gather.tocsc().indices
        first = np.arange(self.size) // width * width
        self.rows = np.concatenate([fixed.row, np.repeat(target, width)])
        self.columns = np.concatenate([fixed.col, (first[:, None] + np.arange(width)).ravel()])
        self.constants = fixed.data
        cells, self._cell = np.unique(self.columns * self.size + self.rows, return_inverse=True)
        starts = np.searchsorted(cells // self.size, np.arange(self.size + 1))
        self._matrix = sparse.csc_array((np.ones(len(cells)), cells % self.size, starts))
        self.holdup = np.diag(np.arange(width) < len(stencils))

    def step(self, slopes: Array, inertia: float, residual: Array, scales: Array) -> Array | None:
        """Newton's step over `scales`, by point; None if there is none."""
        entries = np.concatenate([self.constants, (slopes + inertia * self.holdup).ravel()])
        entries *= scales[self.columns % len(scales)]
        row_size = np.bincount(self.rows, abs(entries), self.size)
        if not (np.isfinite(row_size).all() and row_size.all()):
            return None
        self._matrix.data = np.bincount(self._cell, entries / row_size[self.rows])
        try:
            factors = splu(self._matrix, permc_spec="NATURAL")
        except RuntimeError:  # exactly singular
            return None
        return factors.solve(-residual / row_size).reshape(-1, len(scales))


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
        self._point = casadi.Function("point", [values, parameters], [right, jacobian], {"cse": True})
        self.directions, self.limits = directions, limits
        self._layouts: dict[int, _Layout] = {}

    def _layout(self, grid: Grid) -> _Layout:
        if grid.elements not in self._layouts:
            self._layouts[grid.elements] = _Layout(self._point, self.directions, grid.elements)
        return self._layouts[grid.elements]

    def solve(self, inputs: Inputs, elements: int, near: Field | None = None) -> Field | None:
        """The solution on a grid fitted to it, from `near` if that helps, or else from the inflows alone.

        The grid has `elements`, or more where that many cannot follow the profile at all.
        """
        with np.errstate(all="ignore"):
            found = near and self._attempt(inputs, near, elements, 1.0)
            for count in (elements, 3 * elements):
                found = found or self._grow(inputs, count)
        return found

    def errors(self, inputs: Inputs, field: Field) -> Array:
        """How the outflows change on a much finer grid; their whole scale, if that cannot be found."""
        finer = self.converge(inputs, field.on(field.grid.staggered()))
        finer = finer or self.solve(inputs, 3 * field.grid.elements, field)
        if finer is None:
            return inputs.scales[: len(self.directions)]
        return self.outflows(inputs, finer) - self.outflows(inputs, field)

    def _grow(self, inputs: Inputs, elements: int) -> Field | None:
        """Start with so short a length that little changes, and let it grow to the whole."""
        grid, streams = Grid.even(elements), len(self.directions)
        field = Field(grid, np.tile([*inputs.inflows, *inputs.scales[streams:]], (len(grid.points), 1)))
        gains = self._settle(self._layout(grid), field.values, inputs.parameters)[0][0, :streams]
        reached, share = 0.0, 10 / max(10.0, abs(gains[0]) / inputs.scales[0])
        failures = 0
        while failures < 24:
            guess = self._lengthened(inputs, field, share / reached) if reached else field
            found = self._attempt(inputs, guess, elements, share)
            if found is None:
                failures += 1
                share = reached * (share / reached) ** 0.4 if reached else share / 20
            elif share == 1:
                return found
            else:
                growth = np.clip((share / reached) ** 2, 1.2, 1e3) if reached else 5
                field, reached, share = found, share, min(1.0, share * growth)
        return None

    def _lengthened(self, inputs: Inputs, field: Field, factor: float) -> Field:
        """Extra length changes nothing where the streams are already at rest, so put it there."""
        values = field.values[:, : len(self.directions)].reshape(field.grid.elements, POINTS, -1)
        change = (np.ptp(values, axis=1) / inputs.scales[: len(self.directions)]).max(axis=1)
        quietest = np.argmin(change / field.grid.widths)
        if change[quietest] > 1e-2 * field.grid.widths[quietest] * change.sum():
            return field
        widths = field.grid.widths / factor
        widths[quietest] += 1 - 1 / factor
        return Field(Grid(widths), field.values)

    def roughness(self, inputs: Inputs, field: Field) -> Array:
        # A stream that leaves small, but not too small to count, must be followed all the way down.
        leaving = abs(self.outflows(inputs, field))
        floors = np.minimum(
            inputs.floors, np.where(leaving > 1e-4 * inputs.traces, leaving + inputs.traces, np.inf)
        )
        streams = zip(field.values.T, inputs.inflows, self.directions, floors, strict=False)
        return np.max([field.grid.roughness(*stream) for stream in streams], axis=0)

    @staticmethod
    def is_even(roughness: Array, slack: float = 1.0) -> bool:
        """Whether moving the elements would gain little."""
        return bool(
            roughness.max() < np.clip(8 * slack * np.mean(np.cbrt(roughness)) ** 3, 1e-4, _UNRESOLVED)
        )

    def _attempt(self, inputs: Inputs, guess: Field, elements: int, share: float) -> Field | None:
        """Converge, and move the grid until its elements are about equally rough."""
        best, least = None, _UNRESOLVED
        for _ in range(8):
            field = self.converge(inputs, guess, share)
            if field is None:
                break
            roughness = self.roughness(inputs, field)
            if field.grid.elements >= elements:
                if roughness.max() < least:
                    best, least = field, roughness.max()
                if self.is_even(roughness) or field.grid.elements == 1:
                    break
            guess = field.on(field.grid.balanced(roughness, max(elements, field.grid.elements)))
        return best

    def outflows(self, inputs: Inputs, field: Field) -> Array:
        elements = field.grid.elements
        return np.array(
            [stencil(way, elements).leave @ field.values[:, i] for i, way in enumerate(self.directions)]
        )

    def converge(self, inputs: Inputs, field: Field, share: float = 1.0) -> Field | None:
        """Newton's method on a fixed grid, with every gain multiplied by `share`."""
        layout, streams = self._layout(field.grid), len(self.directions)
        values = field.values.copy()
        weights, supply = np.ones_like(values), np.zeros_like(values)
        weights[:, :streams] = share * field.grid.weights[:, None]
        supply[:, :streams] = layout.entries * inputs.inflows
        inertia, reach = 0.0, 2.0
        with np.errstate(all="ignore"):
            for _ in range(25):
                right, slopes = self._settle(layout, values, inputs.parameters)
                residual = (
                    layout.own @ values.ravel() - supply.ravel() - layout.gather @ (weights * right).ravel()
                )
                slopes *= -weights[:, :, None]
                while True:
                    step = layout.step(slopes, inertia, residual, inputs.scales)
                    if step is not None and abs(step[:, :streams]).max() < reach:
                        break
                    # Hold-up in every stream turns a wild step into one forward in time.
                    inertia, reach = max(5 * inertia, 1e-3), 1.0
                    if inertia > 1e6:
                        return None
                step *= inputs.scales
                values += step
                size = abs(step[:, :streams]) / (abs(values[:, :streams]) + inputs.floors)
                if inertia == 0 and size.max() < (1e-7 if share == 1 else 1e-2):
                    self._settle(layout, values, inputs.parameters)
                    return Field(field.grid, values)
                inertia = inertia / 4 if inertia > 1e-3 else 0.0
        return None

    def settled(self, inputs: Inputs, values: Array) -> Array:
        """Any rows of values, with their local unknowns solved for."""
        size = len(values) + -len(values) % POINTS
        padded = np.resize(values, (size, values.shape[1]))
        with np.errstate(all="ignore"):
            self._settle(self._layout(Grid.even(size // POINTS)), padded, inputs.parameters)
        return padded[: len(values)]

    def _settle(self, layout: _Layout, values: Array, parameters: Array) -> tuple[Array, Array]:
        """Solve for the local unknowns in place, each within a bracket; return `right` and its slopes."""
        count, width = values.shape

        def evaluate() -> tuple[Array, Array]:
            right, slopes = layout.evaluate(values.ravel(), parameters)
            return right.reshape(count, width), slopes.reshape(count, width, width)

        streams = len(self.directions)
        for column, limit in enumerate(self.limits, streams):
            values[:, column] = np.clip(values[:, column], *limit)
        right, slopes = evaluate()
        for column, (least, most) in enumerate(self.limits, streams):
            low, high, unknown = np.full(count, least), np.full(count, most), values[:, column]
            for _ in range(50):
                residual = right[:, column]
                step = -residual / slopes[:, column, column]
                open_ = ~(abs(step) < 1e-7) & (high - low > 1e-7)
                if not open_.any():
                    break
                low, high = np.where(residual < 0, unknown, low), np.where(residual > 0, unknown, high)
                trial = unknown + step
                unknown[open_] = np.where((trial > low) & (trial < high), trial, (low + high) / 2)[open_]
                right, slopes = evaluate()
        return right, slopes
