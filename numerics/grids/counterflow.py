"""Streams that exchange along 0..1, as a Pyomo block that solves, fits and checks its own upwind grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var

from ..adaptive_grid import AdaptiveGrid
from ..annotations import Approximation, annotate
from ..compiling.evaluator import Array, Evaluator
from ..compiling.numeric_function import NumericFunction, values_of
from ..errors import SolveError
from ..functions import Value
from .counterflow_solver import Exchange, Field, Inputs, stencil
from .upwind import POINTS, Direction, Grid

# The value of each stream and local unknown at one place, by its key.
Point = Mapping[Any, Value]

_FIRST_ELEMENTS = 12
_MOST_AT_FIRST = 45
_MOST_ELEMENTS = 220
_GROWTH = 1.5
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
    """An unknown that one residual settles at each place, within `limits`."""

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
        """`equations(point)` gives each stream's gain per unit length, and each unknown's residual."""
        self.streams, self.unknowns, self.keys_in_order = streams, unknowns, [*streams, *unknowns]
        self._equations, self._label, self._tolerance = equations, label, tolerance
        self._raised = [Var(initialize=0.0, doc=str(key)) for key in streams]
        self.outflows: dict[Any, Value] = {}
        for index, (key, variable) in enumerate(zip(streams, self._raised, strict=True)):
            self.add_component(f"outflow_{index}", variable)
            self.outflows[key] = variable - _OFFSET * streams[key].scale
        self._compile()
        self.is_mixed = all(stream.direction is Direction.MIXED for stream in streams.values())
        self._last: Field | None = None
        self._build_grid(1 if self.is_mixed else _FIRST_ELEMENTS)

    def _compile(self) -> None:
        def expressions(*values: Value) -> list[Value]:
            right = self._equations(dict(zip(self.keys_in_order, values, strict=True)))
            sizes = [size for stream in self.streams.values() for size in stream[1:]]
            return [*(right[key] for key in self.keys_in_order), *sizes]

        width = len(self.keys_in_order)
        compiled = NumericFunction(expressions, width)
        self.parameters, symbols = compiled.parameters, compiled.parameter_symbols
        self._sizes = Evaluator(casadi.Function("sizes", [symbols], [compiled.result_symbols[width:]]))
        self.exchange = Exchange(
            compiled.argument_symbols,
            symbols,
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
        grid.balances, grid.local = ConstraintList(), ConstraintList()
        count = POINTS * elements
        columns = {key: Var(range(count), initialize=0.0, doc=str(key)) for key in self.keys_in_order}
        for index, column in enumerate(columns.values()):
            grid.add_component(f"values_{index}", column)
        points = [{key: column[at] for key, column in columns.items()} for at in range(count)]
        right = [self._equations(point) for point in points]
        shares = Grid.even(1).weights.tolist()
        weights = [share * width for width in grid.width.values() for share in shares]
        for index, (key, stream) in enumerate(self.streams.items()):
            rule, values = stencil(stream.direction, elements), list(columns[key].values())
            gains = [weight * at[key] for weight, at in zip(weights, right, strict=True)]
            sides = zip(
                _times(rule.own, values), _times(rule.gather, gains), rule.entry.tolist(), strict=True
            )
            for own, gained, entering in sides:
                grid.balances.add(own - entering * stream.inflow == gained)
            leaving = sum(w * value for w, value in zip(rule.leave.tolist(), values, strict=True) if w)
            grid.balances.add(self.outflows[key] == leaving + grid.error[index])
        for at in right:
            for key in self.unknowns:
                grid.local.add(at[key] == 0)
        self._variables = [variable for point in points for variable in point.values()]
        if not self.is_mixed:
            reads = [*grid.width.values(), *self._variables, *self.parameters]
            errors = list(grid.error.values())
            annotate(
                grid, Approximation(self._label, errors, reads, self._errors, self.refine, self._tolerance)
            )

    def numbers(self, parameters: Array | None = None) -> Inputs:
        """The numbers of a solve, by default with the values now in the model."""
        parameters = values_of(self.parameters) if parameters is None else parameters
        inflows, scales, floors, traces = self._sizes(parameters)[0].reshape(-1, 4).T
        scales = np.append(scales, [unknown.scale for unknown in self.unknowns.values()])
        return Inputs(parameters, inflows, scales, floors, traces)

    @property
    def field(self) -> Field:
        """The values now in the model."""
        widths = values_of(list(self.grid.width.values()))
        return Field(Grid(widths), values_of(self._variables).reshape(-1, len(self.keys_in_order)))

    def _errors(self, values: Array) -> Array:
        widths, own, parameters = np.split(values, np.cumsum([len(self.grid.width), len(self._variables)]))
        field = Field(Grid(widths), own.reshape(-1, len(self.keys_in_order)))
        return self.exchange.errors(self.numbers(parameters), field)

    def estimate(self) -> Field:
        """Solve from the inflows and set the outflows alone, which costs no new equations."""
        numbers = self.numbers()
        found = self.exchange.solve(numbers, len(self.grid.width), self._last)
        if found is None:
            raise SolveError(f"no profile was found on {self._label}.")
        self._take_outflows(numbers, found)
        return found

    def start(self) -> None:
        """Solve from the inflows, on a grid that will probably need no refining."""
        self._load(self._accurate(self.estimate(), _MOST_AT_FIRST))

    def _accurate(self, field: Field, most: int) -> Field:
        """Elements are far cheaper to try here than to compile, so add them until the outflows settle."""
        numbers = self.numbers()
        while not self.is_mixed and (elements := math.ceil(_GROWTH * field.grid.elements)) <= most:
            allowed = self._tolerance / 2 * (abs(self.exchange.outflows(numbers, field)) + numbers.traces)
            if (abs(self.exchange.errors(numbers, field)) < allowed).all():
                break
            finer = self.exchange.solve(numbers, elements, field)
            if finer is None:
                break
            field = finer
        return field

    def _take_outflows(self, numbers: Inputs, field: Field) -> None:
        self._last = field
        raised = self.exchange.outflows(numbers, field) + _OFFSET * numbers.scales[: len(self.streams)]
        for variable, number in zip(self._raised, raised.tolist(), strict=True):
            variable.set_value(number)

    def _load(self, field: Field) -> None:
        if field.grid.elements != len(self.grid.width):
            self._build_grid(field.grid.elements)
        self.grid.width.store_values(dict(enumerate(field.grid.widths.tolist())))
        for variable, number in zip(self._variables, field.values.ravel().tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        self._take_outflows(self.numbers(), field)

    def regrid(self) -> bool:
        """Fit the grid to the solution now in the model, if that would be much better. True if it changed."""
        numbers, field = self.numbers(), self.field
        roughness = self.exchange.roughness(numbers, field)
        if self.is_mixed or self.exchange.is_even(roughness, slack=3):
            self._last = field
            return False
        found = self.exchange.solve(numbers, field.grid.elements, field)
        if found is None or self.exchange.roughness(numbers, found).max() > roughness.max() / 2:
            return False
        self._load(found)
        return True

    def refine(self) -> bool:
        """Take more elements. False when there is no more to gain."""
        elements = math.ceil(_GROWTH * len(self.grid.width))
        found = elements <= _MOST_ELEMENTS and self.exchange.solve(self.numbers(), elements, self.field)
        if found:
            self._load(self._accurate(found, min(_MOST_ELEMENTS, 3 * elements)))
        return bool(found)

    def tabulate(self, watched: Sequence[Any]) -> tuple[Array, Array]:
        """Positions, and the values there: every edge, and the inner points of elements that they refine.

        Where a `watched` stream is too small or too flat for the grid to follow, only the edges mean anything.
        """
        numbers, field = self.numbers(), self.field
        grid, width = field.grid, len(self.keys_in_order)
        edges = np.vstack([field.values[::POINTS], field.values[-1]])
        for index, stream in enumerate(self.streams.values()):
            edges[:, index] = grid.at_edges(field.values[:, index], numbers.inflows[index], stream.direction)
        inner = field.values.reshape(-1, POINTS, width)
        columns = [self.keys_in_order.index(key) for key in watched]
        steps = np.diff(
            np.concatenate([edges[:-1, None], inner, edges[1:, None]], axis=1)[..., columns], axis=1
        )
        kept = np.all(np.all(steps >= 0, axis=1) | np.all(steps <= 0, axis=1), axis=1) & (not self.is_mixed)
        positions = np.concatenate([grid.edges, grid.points[np.repeat(kept, POINTS)]])
        order = np.argsort(positions, kind="stable")
        values = np.vstack([edges, inner[kept].reshape(-1, width)])[order]
        return positions[order] / grid.edges[-1], self.exchange.settled(numbers, values)


def _times(matrix: Any, values: Sequence[Value]) -> list[Value]:
    """A sparse matrix times a vector of expressions."""
    rows: list[list[Value]] = [[] for _ in range(matrix.shape[0])]
    for row, column, weight in zip(
        matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True
    ):
        rows[row].append(weight * values[column])
    return [sum(terms) for terms in rows]
