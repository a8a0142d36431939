"""Streams that exchange along 0..1, as a Pyomo block that solves, fits and checks its own upwind grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var

from ..adaptive_grid import AdaptiveGrid
from ..annotations import Approximation, annotate
from ..arrays import Array
from ..compiling.evaluator import compile_function
from ..compiling.numeric_function import NumericFunction, values_of
from ..errors import SolveError
from ..functions import Value
from .counterflow_solver import Exchange, Field, OperatingPoint, is_even, stencil
from .upwind import POINTS, Direction, Grid

# The value of each stream and local unknown at one position, by its key.
Point = Mapping[Any, Value]

_FIRST_ELEMENTS = 12
_MOST_AT_FIRST = 45  # a start may be far from the answer, and is not worth a large model
_MOST_ELEMENTS = 220
_GROWTH = 1.5  # in elements, at each refinement
_REGRID_SLACK = 3  # a new grid costs a new solve, so the old one may be this much less even
# An outflow's variable is raised by this share of the stream's scale, so that round-off in a spent stream
# is not taken for a value that must converge.
_OFFSET = 1e-4


class Carried(NamedTuple):
    """A stream. Below `floor` the grid need not follow it, and below `trace` its outflow hardly counts."""

    direction: Direction
    inflow: Value
    scale: Value
    floor: Value
    trace: Value


class Local(NamedTuple):
    """An unknown that one residual settles at each point, within `limits`."""

    limits: tuple[float, float]
    scale: float


class Counterflow(AdaptiveGrid):
    """Attach it to a block and call `define`. `outflows` stay the same when the grid is rebuilt."""

    def define(
        self,
        streams: Mapping[Any, Carried],
        unknowns: Mapping[Any, Local],
        equations: Callable[[Point], Mapping[Any, Value]],
        label: str,
        tolerance: float,
    ) -> None:
        """`equations(point)` gives each stream's gain per unit length, and each unknown's residual, by key.

        `label` names the grid in messages, and `tolerance` is the relative error that it may cause in a result.
        """
        self.streams = streams
        self.unknowns = unknowns
        self.keys_in_order = [*streams, *unknowns]
        self._equations = equations
        self._label = label
        self._tolerance = tolerance
        self._raised = [Var(initialize=0.0, doc=str(key)) for key in streams]
        self.outflows: dict[Any, Value] = {}
        for index, (key, stream) in enumerate(streams.items()):
            self.add_component(f"outflow_{index}", self._raised[index])
            self.outflows[key] = self._raised[index] - _OFFSET * stream.scale
        self._compile()
        self.is_mixed = all(stream.direction is Direction.MIXED for stream in streams.values())
        self._last: Field | None = None
        self._build_grid(1 if self.is_mixed else _FIRST_ELEMENTS)

    def point(self, values: Iterable[Value]) -> Point:
        """A row of a field, by key."""
        return dict(zip(self.keys_in_order, values, strict=True))

    def _compile(self) -> None:
        def expressions(*values: Value) -> list[Value]:
            right = self._equations(self.point(values))
            sizes = [size for _, *sizes in self.streams.values() for size in sizes]
            return [right[key] for key in self.keys_in_order] + sizes

        width = len(self.keys_in_order)
        compiled = NumericFunction(expressions, width)
        self.parameters = compiled.parameters
        self._sizes = compile_function([compiled.parameter_symbols], [compiled.result_symbols[width:]])
        self.exchange = Exchange(
            compiled.argument_symbols,
            compiled.parameter_symbols,
            compiled.result_symbols[:width],
            [stream.direction for stream in self.streams.values()],
            [unknown.limits for unknown in self.unknowns.values()],
        )

    def _build_grid(self, elements: int) -> None:
        self.del_component("grid")
        self.grid = grid = Block(concrete=True)
        grid.width = Param(range(elements), initialize=1 / elements, mutable=True)
        # Always zero. Shifting them by the estimated errors shows the effect on every result.
        grid.error = Param(range(len(self.streams)), initialize=0.0, mutable=True)
        grid.balances = ConstraintList()
        grid.local = ConstraintList()
        count = POINTS * elements
        columns = [Var(range(count), initialize=0.0, doc=str(key)) for key in self.keys_in_order]
        for index, column in enumerate(columns):
            grid.add_component(f"values_{index}", column)
        rows = [[column[at] for column in columns] for at in range(count)]
        self._variables = [variable for row in rows for variable in row]
        right = [self._equations(self.point(row)) for row in rows]
        shares = Grid.even(1).weights.tolist()
        weights = [share * width for width in grid.width.values() for share in shares]
        for index, (key, stream) in enumerate(self.streams.items()):
            rule = stencil(stream.direction, elements)
            gains = [weight * at[key] for weight, at in zip(weights, right, strict=True)]
            for row, own in enumerate(rule.own.toarray()):
                carried_off = _dot(own, columns[index]) - float(rule.entry[row]) * stream.inflow
                grid.balances.add(carried_off == _dot(rule.balance_of == row, gains))
            grid.balances.add(self.outflows[key] == _dot(rule.leave, columns[index]) + grid.error[index])
        for at in right:
            for key in self.unknowns:
                grid.local.add(at[key] == 0)
        self._field_leaves = [*grid.width.values(), *self._variables]
        if not self.is_mixed:
            reads = self._field_leaves + self.parameters
            errors = list(grid.error.values())
            annotate(
                grid, Approximation(self._label, errors, reads, self._errors, self.refine, self._tolerance)
            )

    def operating_point(self, parameters: Array | None = None) -> OperatingPoint:
        """The numbers of a solve, by default with the values now in the model."""
        if parameters is None:
            parameters = values_of(self.parameters)
        inflows, scales, floors, traces = self._sizes(parameters)[0].reshape(-1, 4).T
        scales = np.append(scales, [unknown.scale for unknown in self.unknowns.values()])
        return OperatingPoint(parameters, inflows, scales, floors, traces)

    def _field_of(self, numbers: Array) -> Field:
        widths, values = np.split(numbers, [len(self.grid.width)])
        return Field(Grid(widths), values.reshape(-1, len(self.keys_in_order)))

    @property
    def field(self) -> Field:
        """The values now in the model."""
        return self._field_of(values_of(self._field_leaves))

    def _errors(self, reads: Array) -> Array:
        numbers, parameters = np.split(reads, [len(self._field_leaves)])
        return self.exchange.errors(self.operating_point(parameters), self._field_of(numbers))

    def estimate(self) -> Field:
        """Solve from the inflows and set the outflows alone, which costs no new equations."""
        found = self.exchange.solve(self.operating_point(), len(self.grid.width), self._last)
        if found is None:
            raise SolveError(f"no profile was found on {self._label}.")
        self._take_outflows(found)
        return found

    def start(self) -> None:
        """Solve from the inflows, on a grid that will probably need no refining."""
        self._load(self._accurate(self.estimate(), _MOST_AT_FIRST))

    def _accurate(self, field: Field, most: int) -> Field:
        """Elements are far cheaper to try here than to compile, so add them until the outflows settle."""
        operating = self.operating_point()
        while not self.is_mixed and (elements := math.ceil(_GROWTH * field.grid.elements)) <= most:
            allowed = self._tolerance / 2 * (abs(self.exchange.outflows(field)) + operating.traces)
            if (abs(self.exchange.errors(operating, field)) < allowed).all():
                break
            finer = self.exchange.solve(operating, elements, field)
            if finer is None:
                break
            field = finer
        return field

    def _take_outflows(self, field: Field) -> None:
        self._last = field
        scales = self.operating_point().scales[: len(self.streams)]
        _set_values(self._raised, self.exchange.outflows(field) + _OFFSET * scales)

    def _load(self, field: Field) -> None:
        if field.grid.elements != len(self.grid.width):
            self._build_grid(field.grid.elements)
        _set_values(self._field_leaves, np.append(field.grid.widths, field.values))
        self._take_outflows(field)

    def regrid(self) -> bool:
        """Fit the grid to the solution now in the model, if that halves its roughness. True if it changed."""
        operating = self.operating_point()
        field = self.field
        roughness = self.exchange.roughness(operating, field)
        if self.is_mixed or is_even(roughness, _REGRID_SLACK):
            self._last = field
            return False
        found = self.exchange.solve(operating, field.grid.elements, field)
        if found is None or self.exchange.roughness(operating, found).max() > roughness.max() / 2:
            return False
        self._load(found)
        return True

    def refine(self) -> bool:
        """Take more elements. False when there is no more to gain."""
        elements = math.ceil(_GROWTH * len(self.grid.width))
        if elements > _MOST_ELEMENTS:
            return False
        found = self.exchange.solve(self.operating_point(), elements, self.field)
        if found:
            self._load(self._accurate(found, min(_MOST_ELEMENTS, 3 * elements)))
        return bool(found)

    def tabulate(self, watched: Sequence[Any]) -> tuple[Array, Array]:
        """Positions, and the values there: every edge, and the inner points of elements that they refine.

        Where a `watched` stream is too small or too flat for the grid to follow, only the edges mean anything.
        """
        operating = self.operating_point()
        field = self.field
        grid = field.grid
        inner = field.values
        edges = np.vstack([inner[::POINTS], inner[-1]])  # a guess for the local unknowns
        is_monotone = np.full(grid.elements, not self.is_mixed)
        for index, (key, stream) in enumerate(self.streams.items()):
            edges[:, index] = grid.at_edges(inner[:, index], operating.inflows[index], stream.direction)
            if key in watched:
                across = np.column_stack(
                    [edges[:-1, index], inner[:, index].reshape(-1, POINTS), edges[1:, index]]
                )
                steps = np.diff(across)
                is_monotone &= (steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)
        kept = is_monotone.repeat(POINTS)
        positions = np.append(grid.edges, grid.points[kept])
        order = positions.argsort(kind="stable")
        values = np.vstack([edges, inner[kept]])[order]
        self.exchange.settle(operating, values)
        return positions[order] / grid.edges[-1], values


def _dot(weights: Array, values: Sequence[Value]) -> Value:
    """The weighted sum of expressions, with no term for a weight of zero."""
    return sum(float(weights[index]) * values[index] for index in np.flatnonzero(weights).tolist())


def _set_values(leaves: Sequence[Any], numbers: Array) -> None:
    for leaf, number in zip(leaves, numbers.tolist(), strict=True):
        leaf.set_value(number)
