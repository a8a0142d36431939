"""A differential-algebraic system on 0..1, as a Pyomo block that chooses and checks its own grid."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import casadi
import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from ..adaptive_grid import AdaptiveGrid
from ..annotations import Approximation, annotate
from ..compiling.evaluator import Array
from ..compiling.numeric_function import NumericFunction, values_of
from ..functions import Value
from . import radau
from .marching import MAX_ELEMENTS, MarchError, Stepper, Trajectory

# One place along a profile: each state and unknown by its key, and "position".
Place = Mapping[Any, Value]
Equations = Callable[[Place], tuple[Mapping[Any, Value], Sequence[Value]]]

_ROUND_OFF = 1e-13  # share of a column's largest value below which a species has run out


class Profile(AdaptiveGrid):
    """Radau collocation of `d(states)/d(position) = slopes`, `0 = residuals`.

    Attach it to a block, call `define`, and write one boundary condition per state on `first` or
    `last`. Those two keep their variables; everything in `grid` is rebuilt when the number of elements
    changes. Element widths are parameters, so moving them needs no new compilation.
    """

    def define(
        self,
        states: Sequence[Hashable],
        unknowns: Sequence[Hashable],
        equations: Equations,
        *,
        label: str = "a grid",
        on_grid: Callable[[Any, list[Place]], None] | None = None,
        degree: int = 4,
        elements: int = 4,
        tolerance: float = 1e-8,
    ) -> None:
        """`equations(place)` returns each state's slope, and a residual for each algebraic unknown.

        `on_grid(block, places)` runs after each rebuild, to add what refers to places inside. `elements`
        is the least number of elements, and `tolerance` the relative error allowed in each.
        """
        self.keys_in_order, self.state_count = [*states, *unknowns], len(states)
        self.degree, self.least_elements, self.tolerance = degree, elements, tolerance
        self._equations, self._on_grid, self._label = equations, on_grid, label
        self._stepper: Stepper | None = None
        self._marched = False
        self.scales = np.ones(len(self.keys_in_order))
        self.first: dict[Any, Value] = {"position": 0.0}
        self.last: dict[Any, Value] = {"position": 1.0}
        for index, key in enumerate(self.keys_in_order):
            ends = Var([0, 1], initialize=1.0, doc=str(key))
            self.add_component(f"ends_{index}", ends)
            self.first[key], self.last[key] = ends[0], ends[1]
        self.end_equations = ConstraintList()
        for place in (self.first, self.last):
            for residual in equations(place)[1]:
                self.end_equations.add(residual == 0)
        self._build_grid(elements)

    def _build_grid(self, count: int) -> None:
        self.del_component("grid")
        self.grid = grid = Block(concrete=True)
        degree, states = self.degree, self.keys_in_order[: self.state_count]
        grid.start = Param(range(count), initialize=lambda _, e: e / count, mutable=True)
        grid.width = Param(range(count), initialize=1 / count, mutable=True)
        # Always zero. Shifting them by the estimated errors shows the effect on every result.
        grid.jump = Param(range(count), range(len(states)), initialize=0.0, mutable=True)
        grid.collocation, grid.algebraic = ConstraintList(), ConstraintList()
        columns = {
            key: Var(range(count * degree), initialize=1.0, doc=str(key)) for key in self.keys_in_order
        }
        for index, column in enumerate(columns.values()):
            grid.add_component(f"values_{index}", column)
        weights, fractions = radau.differentiation(degree).tolist(), radau.nodes(degree)[1:].tolist()
        self.places: list[Place] = [self.first]
        for e in range(count):
            origin = [
                self.places[-1][key] + (grid.jump[e - 1, i] if e else 0) for i, key in enumerate(states)
            ]
            inside = [
                {key: column[e * degree + j] for key, column in columns.items()}
                | {"position": grid.start[e] + fraction * grid.width[e]}
                for j, fraction in enumerate(fractions)
            ]
            for place, row in zip(inside, weights, strict=True):
                slopes, residuals = self._equations(place)
                for key, start in zip(states, origin, strict=True):
                    terms = [
                        MonomialTermExpression((w, at[key])) for w, at in zip(row[1:], inside, strict=True)
                    ]
                    grid.collocation.add(
                        LinearExpression(terms) + row[0] * start == grid.width[e] * slopes[key]
                    )
                for residual in residuals:
                    grid.algebraic.add(residual == 0)
            self.places += inside
        for i, key in enumerate(states):
            grid.collocation.add(self.last[key] == self.places[-1][key] + grid.jump[count - 1, i])
        self.variables = [place[key] for place in self.places for key in self.keys_in_order]
        reads = [*grid.start.values(), *self.variables, *self.parameters]
        jumps = partial(self._jumps, count)  # a compiled problem may outlive this grid
        annotate(grid, Approximation(self._label, list(grid.jump.values()), reads, jumps, self.refine))
        if self._on_grid is not None:
            self._on_grid(grid, self.places)

    def _jumps(self, count: int, values: Array) -> Array:
        places = count * self.degree + 1
        end = count + places * len(self.keys_in_order)
        path = Trajectory(np.append(values[:count], 1.0), values[count:end].reshape(places, -1), self.degree)
        return self.stepper.jumps(path, values[end:], self.scales, self.tolerance).ravel()

    def function_of_place(self, expressions: Callable[[Place], Sequence[Value]]) -> NumericFunction:
        """Compile expressions of a place. The result takes the position, then each of `keys_in_order`."""
        keys = ["position", *self.keys_in_order]
        return NumericFunction(lambda *values: expressions(dict(zip(keys, values, strict=True))), len(keys))

    def _right_side(self, place: Place) -> list[Value]:
        slopes, residuals = self._equations(place)
        return [*(slopes[key] for key in self.keys_in_order[: self.state_count]), *residuals]

    @property
    def stepper(self) -> Stepper:
        if self._stepper is None:
            compiled = self.function_of_place(self._right_side)
            own, right, self._parameters = (
                compiled.argument_symbols,
                compiled.result_symbols,
                compiled.parameters,
            )
            symbols = [own[0], own[1:], compiled.parameter_symbols]
            jacobian = casadi.densify(casadi.jacobian(right, symbols[1]).T)
            self._stepper = Stepper(
                casadi.Function("f", symbols, [right, jacobian]), self.state_count, self.degree
            )
        return self._stepper

    @property
    def parameters(self) -> list[Any]:
        """The outside variables and parameters that the equations refer to."""
        _ = self.stepper
        return self._parameters

    @property
    def edges(self) -> Array:
        return np.array([start.value for start in self.grid.start.values()] + [1.0])

    @property
    def trajectory(self) -> Trajectory:
        """The values now in the model; a column for each of `keys_in_order`."""
        values = values_of(self.variables).reshape(len(self.places), -1)
        return Trajectory(self.edges, values, self.degree)

    def set_scales(self, scales: Mapping[Any, float]) -> None:
        """The typical size of each state and unknown, against which errors are judged; 1 by default."""
        self.scales = np.array([abs(scales.get(key, 1.0)) or 1.0 for key in self.keys_in_order])

    def march(self, start: Mapping[Any, float], tolerance: float | None = None) -> Trajectory:
        """Integrate from the states in `start`, which also holds guesses of the unknowns there.

        Outside variables keep their present values. The model is unchanged until `load`.
        """
        values = np.array([start[key] for key in self.keys_in_order], dtype=float)
        return self.stepper.march(
            values, values_of(self.parameters), self.scales, tolerance or self.tolerance
        )

    def load_ends(self, path: Trajectory) -> None:
        """Take on a trajectory's first and last values alone, which costs no new equations."""
        for place, row in ((self.first, path.values[0]), (self.last, path.values[-1])):
            for key, value in zip(self.keys_in_order, row.tolist(), strict=True):
                place[key].set_value(value, skip_validation=True)

    def load(self, path: Trajectory, *, marched: bool = False) -> None:
        """Take on a trajectory and its grid. `marched` says that `regrid` may march again from the start."""
        needed, count = max(len(path.edges) - 1, self.least_elements), len(self.grid.width)
        if needed > MAX_ELEMENTS:
            raise MarchError(f"its profile needs more than {MAX_ELEMENTS} elements")
        if needed > count or (count > 2 * needed + 4):
            # Spare elements save a new compilation when the profile changes a little.
            count = needed if needed == self.least_elements else math.ceil(1.15 * needed) + 1
            self._build_grid(count)
        path = path.on(_subdivide(path.edges, count))
        for e, (start, width) in enumerate(
            zip(path.edges.tolist(), np.diff(path.edges).tolist(), strict=False)
        ):
            self.grid.start[e], self.grid.width[e] = start, width
        for variable, value in zip(self.variables, path.values.ravel().tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        self.load_ends(path)
        self._marched = marched

    def regrid(self) -> bool:
        """Fit the grid to the solution now in the model, if an element is too wide. True if it changed."""
        path = self.trajectory
        growth = self.stepper.growth(path, values_of(self.parameters), self.scales, self.tolerance)
        if growth.min() > 0.8:
            return False
        if self._marched:
            self.load(self.march(dict(zip(self.keys_in_order, path.values[0], strict=True))), marched=True)
            return True
        # Give each old element as many new ones as its error asks for, and merge only cautiously.
        demand = np.concatenate(([0.0], np.cumsum(1 / np.minimum(0.8 * growth, 1.3))))
        edges = np.interp(np.linspace(0, demand[-1], math.ceil(demand[-1]) + 1), demand, path.edges)
        self.load(path.on(edges))
        return True

    def refine(self) -> bool:
        """Regrid, with a tighter tolerance if the present one is met. False when there is no more to gain."""
        while not self.regrid():
            if self.tolerance < 1e-12:
                return False
            self.tolerance /= 30
        return True

    def tabulate(
        self, expressions: Callable[[Place], Sequence[Value]], path: Trajectory | None = None
    ) -> Array:
        """Evaluate expressions of a place at every place of `path`, or of the model: a column each."""
        path = path or self.trajectory
        return self.function_of_place(expressions)(path.positions, *path.values.T).T

    def columns(
        self, named: Callable[[Place], Mapping[str, tuple[Value, str]]]
    ) -> dict[str, tuple[Array, str]]:
        """A table along the profile. `named` gives each column's expression at one place, and its unit."""
        table = self.tabulate(lambda place: [expression for expression, _ in named(place).values()])
        table[np.abs(table) < _ROUND_OFF * np.abs(table).max(axis=0)] = 0.0
        headings = named(self.first).items()
        return {name: (column, unit) for (name, (_, unit)), column in zip(headings, table.T, strict=True)}


def _subdivide(edges: Array, count: int) -> Array:
    """Split the widest elements until there are `count`."""
    widths = np.diff(edges)
    pieces = [1] * len(widths)
    queue = [(-width, index) for index, width in enumerate(widths.tolist())]
    heapq.heapify(queue)
    for _ in range(count - len(widths)):
        _, index = heapq.heappop(queue)
        pieces[index] += 1
        heapq.heappush(queue, (-widths[index] / pieces[index], index))
    return np.interp(np.arange(count + 1), np.concatenate(([0], np.cumsum(pieces))), edges)
