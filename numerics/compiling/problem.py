"""A Pyomo model compiled once: fixed variables and mutable parameters stay parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet

from ..arrays import Array, Indices
from .evaluator import Evaluator, compile_function
from .numeric_function import values_of
from .translation import Translator

_HOLDS = 1e-8  # a scaled residual that is not worth naming


@dataclass(frozen=True)
class Point:
    """Unknowns `x`, parameters `p`, and a multiplier for each row and then each unknown's bounds.

    A multiplier is positive at an upper limit and negative at a lower one, for a minimum.
    """

    x: Array
    p: Array
    multipliers: Array

    @property
    def leaves(self) -> Array:
        """The vector that `Problem.locate` indexes."""
        return np.concatenate((self.x, self.p))

    def with_parameters(self, columns: Any, values: Any) -> Point:
        """A copy with other `values` in some `columns` of `p`."""
        p = self.p.copy()
        p[columns] = values
        return replace(self, p=p)


@dataclass(frozen=True)
class Limits:
    """Lower and upper limits on each row and then each unknown; equal for an equation."""

    lower: Array
    upper: Array

    def replacing(self, index: Any, lower: Any, upper: Any) -> Limits:
        """A copy with other limits at `index`."""
        limits = Limits(self.lower.copy(), self.upper.copy())
        limits.lower[index] = lower
        limits.upper[index] = upper
        return limits


def nonzeros(sparsity: Any) -> Indices:
    """The rows and the columns of the entries of a CasADi matrix, in the order of their values."""
    return np.array(sparsity.get_triplet(), dtype=np.intp)


def _or(number: Any, default: float) -> Any:
    return default if number is None else number


class Problem:
    """Constraints, an optional objective, and further `outputs`, as functions of `x` and `p`.

    `f` is the objective as a minimum, and `g` holds the rows: the bodies of the constraints. `aliases` maps a
    variable to another that stands in for it. Variables in `include` get a column even where nothing refers to them.
    """

    def __init__(
        self,
        constraints: Sequence[Any],
        objective: Any = None,
        *,
        outputs: Sequence[Any] = (),
        include: Iterable[Any] = (),
        aliases: Mapping[Any, Any] | None = None,
    ) -> None:
        self.constraints = list(constraints)
        self.optimizes = objective is not None
        self.sense = int(objective.sense) if self.optimizes else 1
        self._aliases = aliases or ComponentMap()

        translator = Translator(self._aliases)
        rows = [constraint.to_bounded_expression() for constraint in self.constraints]
        self.g = translator.column(body for _, body, _ in rows)
        self.f = self.sense * translator.column([objective.expr if self.optimizes else 0.0])
        translator.column(include)
        # Whatever only a bound or an output refers to is a parameter.
        self.variables = [leaf for leaf in translator.leaves if leaf.is_variable_type() and not leaf.fixed]
        bounded = rows + [(variable.lower, variable, variable.upper) for variable in self.variables]
        self.limit_symbols = [
            translator.column(_or(lower, -np.inf) for lower, _, _ in bounded),
            translator.column(_or(upper, np.inf) for _, _, upper in bounded),
        ]
        self.output_symbols = translator.column(outputs)
        unknowns = ComponentSet(self.variables)
        self.parameters = [leaf for leaf in translator.leaves if leaf not in unknowns]
        self.x = translator.column(self.variables)
        self.p = translator.column(self.parameters)
        self.size = len(self.variables)
        self.row_count = len(rows)
        self.multiplier_symbols = casadi.SX.sym("multipliers", self.row_count)
        self._were_fixed = [leaf.is_fixed() for leaf in self.parameters]
        self._positions = ComponentMap((leaf, i) for i, leaf in enumerate(self.variables + self.parameters))

        inputs = [self.x, self.p]
        gradient = casadi.densify(casadi.gradient(self.f, self.x))
        jacobian = casadi.jacobian(self.g, self.x)
        self.jacobian_rows, self.jacobian_columns = nonzeros(jacobian.sparsity())
        self.values = compile_function(inputs, [casadi.densify(self.f), self.g])
        self.derivatives = compile_function(inputs, [gradient, jacobian])
        self._outputs = compile_function(inputs, [self.output_symbols])
        self._limits = compile_function([self.p], self.limit_symbols)
        self.reset_scales()

    def reset_scales(self) -> None:
        """Leave the problem unscaled, until `scaling.rescale` is called."""
        self.variable_scale = np.ones(self.size)
        self.row_scale = np.ones(self.row_count)
        self.objective_scale = 1.0

    def _lagrangian(self, weight: Any) -> Any:
        return weight * self.f + casadi.dot(self.multiplier_symbols, self.g)

    @cached_property
    def lagrangian_gradient(self) -> Any:
        """The gradient of f + multipliers . g, in symbols."""
        return casadi.densify(casadi.gradient(self._lagrangian(1), self.x))

    @cached_property
    def stationarity(self) -> Evaluator:
        """(x, p, multipliers) -> the Lagrangian's gradient, and the rows."""
        return compile_function([self.x, self.p, self.multiplier_symbols], [self.lagrangian_gradient, self.g])

    @cached_property
    def hessian(self) -> Evaluator:
        """(x, p, the objective's weight, multipliers) -> the upper triangle of the Lagrangian's Hessian."""
        weight = casadi.SX.sym("weight")
        hessian, _ = casadi.hessian(self._lagrangian(weight), self.x)
        return compile_function([self.x, self.p, weight, self.multiplier_symbols], [casadi.triu(hessian)])

    def is_current(self, constraints: Sequence[Any]) -> bool:
        """Whether these are its constraints, and no variable has been fixed or freed since it was compiled."""
        return (
            list(map(id, constraints)) == list(map(id, self.constraints))
            and not any(variable.fixed for variable in self.variables)
            and [leaf.is_fixed() for leaf in self.parameters] == self._were_fixed
        )

    def has(self, leaf: Any) -> bool:
        """Whether a Pyomo variable or parameter is among `x` or `p`."""
        return self._aliases.get(leaf, leaf) in self._positions

    def locate(self, leaves: Iterable[Any]) -> Indices:
        """Positions in `Point.leaves`. Subtract `size` for a position in `Point.p`."""
        return np.array([self._positions[self._aliases.get(leaf, leaf)] for leaf in leaves], dtype=np.intp)

    def limits(self, point: Point) -> Limits:
        """The limits that the point's parameters set."""
        return Limits(*self._limits(point.p))

    def outputs(self, point: Point) -> Array:
        """The values of the expressions that were given as `outputs`."""
        return self._outputs(point.x, point.p)[0]

    def objective(self, point: Point) -> float:
        """The value that is minimised: a maximised objective has its sign changed."""
        return float(self.values(point.x, point.p)[0][0])

    def bodies(self, point: Point) -> Array:
        """What `Limits` limit: the rows, then the unknowns."""
        return np.concatenate((self.values(point.x, point.p)[1], point.x))

    @property
    def body_scale(self) -> Array:
        """The scale of each of the `bodies`."""
        return np.concatenate((self.row_scale, self.variable_scale))

    def read(self) -> Point:
        """The values now in the Pyomo model."""
        x = np.array([_or(variable.value, 0.0) for variable in self.variables], dtype=float)
        return Point(x, values_of(self.parameters), np.zeros(self.row_count + self.size))

    def write(self, point: Point) -> None:
        """Put the unknowns back in the Pyomo model."""
        for variable, value in zip(self.variables, point.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for variable, source in self._aliases.items():
            variable.set_value(source.value, skip_validation=True)

    def worst_rows(self, point: Point, limits: Limits, count: int = 3) -> list[str]:
        """Names of the constraints that are furthest from holding, those that are not finite first."""
        bodies = self.bodies(point)
        with np.errstate(invalid="ignore"):
            excess = np.maximum(limits.lower - bodies, bodies - limits.upper) / self.body_scale
        excess = np.nan_to_num(excess[: self.row_count], nan=np.inf)
        return [self.constraints[i].name for i in np.argsort(-excess)[:count] if excess[i] > _HOLDS]
