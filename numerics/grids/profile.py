"""A differential-algebraic system on 0..1, as a Pyomo block that chooses and checks its own grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from ..adaptive_grid import AdaptiveGrid
from ..annotations import Approximation, annotate
from ..arrays import Array
from ..compiling.numeric_function import NumericFunction, values_of
from ..compiling.scaling import declare_typical
from ..functions import Value
from ..solvers.dense import SmallSystem
from . import radau
from .marching import MAX_ELEMENTS, MarchError, Stepper, Trajectory

# A place is one point along a profile, given as the value there of each state and algebraic unknown, by its key:
# {"position": 0.25, ("flow", "A"): 1.8, "temperature": 640.0}. The position runs from 0 to 1. The values are
# Pyomo variables where equations are written, and numbers in a cold start. A well-mixed vessel is a single
# place, with no position.
Place = Mapping[Any, Value]
# The equations at a place: the slope of each state by its key, and a residual for each algebraic unknown.
Equations = Callable[[Place], tuple[Mapping[Any, Value], Sequence[Value]]]
Expressions = Callable[[Place], Sequence[Value]]

_ROUND_OFF = 1e-13  # share of a column's largest value below which a species has run out
_SPARE = (
    1.15  # elements built over those needed, which saves a new compilation when the profile changes a little
)
_TOO_WIDE = 0.8  # an element that should shrink to less than this share calls for a new grid
_MOST_MERGING = 1.3  # old elements to a new one: a wider element's error is only extrapolated
_HARMLESS_SHIFT = 1e-3  # of a front, as a share of the elements that resolve it
_TIGHTENING = 30.0  # of the tolerance in one refinement
_TIGHTEST = 1e-12  # tolerance below which round-off takes over


def function_of_place(keys: Sequence[Hashable], expressions: Expressions) -> NumericFunction:
    """Compile expressions of a place into a function that takes the value of each of `keys`, in order."""
    return NumericFunction(lambda *values: expressions(dict(zip(keys, values, strict=True))), len(keys))


def weighted_sum(weights: Array, variables: Iterable[Value]) -> Value:
    """The sum of Pyomo variables times numbers, built much faster than by `sum`."""
    return LinearExpression(list(map(MonomialTermExpression, zip(weights.tolist(), variables, strict=True))))


def assign(variables: Iterable[Value], numbers: Array) -> None:
    """Give each Pyomo variable its number, as far as both last."""
    for variable, number in zip(variables, numbers.ravel().tolist(), strict=False):
        variable.set_value(number, skip_validation=True)


class Profile(AdaptiveGrid):
    """Radau collocation of `d(states)/d(position) = slopes`, `0 = residuals`.

    Attach it to a block, call `define`, and write one boundary condition per state on the places `first` or
    `last`. Those two keep their variables; everything in `grid`, and the list of `places`, is rebuilt when the
    number of elements changes. Element widths are parameters, so moving them needs no new compilation.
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
        self.keys_in_order = [*states, *unknowns]
        self.degree = degree
        self.tolerance = tolerance
        self._states = states
        self._equations = equations
        self._on_grid = on_grid
        self._label = label
        self._least_elements = elements
        right_side = function_of_place([*self.keys_in_order, "position"], self._right_side)
        self._system = SmallSystem(right_side, len(self.keys_in_order))
        self._marched = False
        self.scales = np.ones(len(self.keys_in_order))
        self.first: dict[Any, Value] = {"position": 0.0}
        self.last: dict[Any, Value] = {"position": 1.0}
        for index, key in enumerate(self.keys_in_order):
            ends = Var([0, 1], initialize=1.0, doc=str(key))
            self.add_component(f"ends_{index}", ends)
            self.first[key], self.last[key] = ends.values()
        self.end_equations = ConstraintList()
        for place in (self.first, self.last):
            for residual in equations(place)[1]:
                self.end_equations.add(residual == 0)
        self._build_grid(elements)

    def _right_side(self, place: Place) -> list[Value]:
        slopes, residuals = self._equations(place)
        return [*(slopes[key] for key in self._states), *residuals]

    def _build_grid(self, count: int) -> None:
        self.del_component("grid")
        self.grid = grid = Block(concrete=True)
        grid.start = Param(range(count), initialize=lambda _, e: e / count, mutable=True)
        grid.width = Param(range(count), initialize=1 / count, mutable=True)
        # Always zero. Shifting them by the estimated errors shows the effect on every result.
        grid.jump = Param(range(count), range(len(self._states)), initialize=0.0, mutable=True)
        grid.collocation = ConstraintList()
        grid.algebraic = ConstraintList()
        columns = {}
        for index, key in enumerate(self.keys_in_order):
            columns[key] = Var(range(count * self.degree), initialize=1.0, doc=str(key))
            grid.add_component(f"values_{index}", columns[key])
        self.places: list[Place] = [self.first]
        starts = {key: self.first[key] for key in self._states}
        for e in range(count):
            inside = [
                {key: column[e * self.degree + j] for key, column in columns.items()}
                | {"position": grid.start[e] + fraction * grid.width[e]}
                for j, fraction in enumerate(radau.nodes(self.degree)[1:].tolist())
            ]
            for place, weights in zip(inside, radau.differentiation(self.degree), strict=True):
                slopes, residuals = self._equations(place)
                for key, start in starts.items():
                    rise = weighted_sum(weights[1:], [at[key] for at in inside]) + float(weights[0]) * start
                    grid.collocation.add(rise == grid.width[e] * slopes[key])
                for residual in residuals:
                    grid.algebraic.add(residual == 0)
            self.places += inside
            starts = {key: inside[-1][key] + grid.jump[e, i] for i, key in enumerate(starts)}
        for key, end in starts.items():
            grid.collocation.add(self.last[key] == end)
        self.variables = [place[key] for place in self.places for key in self.keys_in_order]
        reads = [*grid.start.values(), *self.variables, *self._system.parameters]
        jumps = partial(self._jumps, count)  # a compiled problem may outlive this grid
        annotate(grid, Approximation(self._label, list(grid.jump.values()), reads, jumps, self.refine))
        if self._on_grid is not None:
            self._on_grid(grid, self.places)

    def _jumps(self, count: int, values: Array) -> Array:
        places = count * self.degree + 1
        end = count + places * len(self.keys_in_order)
        path = Trajectory(np.append(values[:count], 1.0), values[count:end].reshape(places, -1), self.degree)
        return self._stepper(values[end:]).jumps(path).ravel()

    def _stepper(self, parameters: Array | None = None) -> Stepper:
        """By default, with the values that the outside variables have now."""
        if parameters is None:
            parameters = values_of(self._system.parameters)
        return Stepper(self._system, len(self._states), self.degree, parameters, self.scales, self.tolerance)

    @property
    def edges(self) -> Array:
        """The positions at which the elements begin and end."""
        return np.append(values_of(self.grid.start.values()), 1.0)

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
        stepper = self._stepper()
        stepper.tolerance = tolerance or self.tolerance
        return stepper.march(np.array([start[key] for key in self.keys_in_order], float))

    def load_ends(self, path: Trajectory) -> None:
        """Take on a trajectory's first and last values alone, which costs no new equations."""
        assign((self.first[key] for key in self.keys_in_order), path.values[0])
        assign((self.last[key] for key in self.keys_in_order), path.values[-1])

    def load(self, path: Trajectory, *, marched: bool = False) -> None:
        """Take on a trajectory and its grid. `marched` says that `regrid` may march again from the start."""
        needed = max(len(path.edges) - 1, self._least_elements)
        if needed > MAX_ELEMENTS:
            raise MarchError(f"its profile needs more than {MAX_ELEMENTS} elements")
        if not needed <= len(self.grid.width) <= 2 * needed + 4:
            self._build_grid(needed if needed == self._least_elements else math.ceil(_SPARE * needed) + 1)
        path = path.on(_subdivide(path.edges, len(self.grid.width), self.tolerance))
        for e, (start, end) in enumerate(pairwise(path.edges.tolist())):
            self.grid.start[e] = start
            self.grid.width[e] = end - start
        assign(self.variables, path.values)
        self.load_ends(path)
        for key, scale in zip(self.keys_in_order, self.scales.tolist(), strict=True):
            for place in self.places[:2]:  # the ends are one variable, and the places inside another
                declare_typical(place[key].parent_component(), scale)
        self._marched = marched

    def regrid(self) -> bool:
        """Fit the grid to the solution now in the model, if an element is too wide. True if it changed."""
        path = self.trajectory
        stepper = self._stepper()
        growth = stepper.growth(path)
        if growth.min() > _TOO_WIDE:
            return False
        if self._marched:
            path = stepper.march(path.values[0])
        else:
            # Give each old element as many new ones as its error asks for.
            demand = np.append(0.0, np.cumsum(1 / np.minimum(_TOO_WIDE * growth, _MOST_MERGING)))
            even = np.linspace(0, demand[-1], math.ceil(demand[-1]) + 1)
            path = path.on(np.interp(even, demand, path.edges))
        self.load(path, marched=self._marched)
        return True

    def refine(self) -> bool:
        """Regrid, with a tighter tolerance if the present one is met. False when there is no more to gain."""
        while not self.regrid():
            if self.tolerance < _TIGHTEST:
                return False
            self.tolerance /= _TIGHTENING
        return True

    def tabulate(self, expressions: Expressions, path: Trajectory | None = None) -> Array:
        """Evaluate expressions of a place at every place of `path`, or of the model: a column each."""
        path = path or self.trajectory
        function = function_of_place(["position", *self.keys_in_order], expressions)
        return function(path.positions, *path.values.T).T

    def columns(
        self, named: Callable[[Place], Mapping[str, tuple[Value, str]]]
    ) -> dict[str, tuple[Array, str]]:
        """A table along the profile. `named` gives each column's expression at one place, and its unit."""
        table = self.tabulate(lambda place: [expression for expression, _ in named(place).values()])
        table[np.abs(table) < _ROUND_OFF * np.abs(table).max(axis=0)] = 0.0
        headings = named(self.first).items()
        return {name: (column, unit) for (name, (_, unit)), column in zip(headings, table.T, strict=True)}


def _subdivide(edges: Array, count: int, tolerance: float) -> Array:
    """Split the widest elements until there are `count`, but none whose error would displace a front beyond it.

    A split takes away an element's error, and so moves a front by up to the `tolerance` times that element's width.
    Newton's method cannot follow a front that leaves the narrow elements which were fitted to it.
    """
    widths = np.diff(edges)
    narrowest_beyond = np.minimum.accumulate(widths[::-1])[::-1]
    splittable = np.where(tolerance * widths < _HARMLESS_SHIFT * narrowest_beyond, widths, 0.0)
    pieces = np.ones(len(widths))
    for _ in range(count - len(widths)):
        pieces[np.argmax(splittable / pieces)] += 1
    return np.interp(np.arange(count + 1), np.append(0, np.cumsum(pieces)), edges)
