"""A Pyomo model compiled once: fixed variables and mutable parameters stay parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet

from .evaluator import Array, Evaluator, Indices
from .translation import Translator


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
        p = self.p.copy()
        p[columns] = values
        return replace(self, p=p)


@dataclass(frozen=True)
class Limits:
    """Lower and upper limits on each row and then each unknown; equal for an equation."""

    lower: Array
    upper: Array

    def replacing(self, index: Any, lower: Any, upper: Any) -> Limits:
        limits = Limits(self.lower.copy(), self.upper.copy())
        limits.lower[index], limits.upper[index] = lower, upper
        return limits


def _or(bound: Any, default: float) -> Any:
    return default if bound is None else bound


class Problem:
    """Constraints, an optional objective, and further `outputs`, as functions of `x` and `p`.

    `held` variables count as fixed. `aliases` maps a variable to another that stands in for it.
    Variables in `include` get a place even where nothing refers to them.
    """

    def __init__(
        self,
        constraints: Sequence[Any],
        objective: Any = None,
        *,
        outputs: Sequence[Any] = (),
        held: Iterable[Any] = (),
        include: Iterable[Any] = (),
        aliases: Mapping[Any, Any] | None = None,
    ) -> None:
        self.constraints = list(constraints)
        self.optimizes = objective is not None
        self.sense = int(objective.sense) if self.optimizes else 1
        self._aliases = aliases if aliases is not None else ComponentMap()
        translate = Translator(self._aliases)
        parts = [constraint.to_bounded_expression() for constraint in self.constraints]
        self.g = translate.column(body for _, body, _ in parts)
        self.f = casadi.SX(self.sense * translate(objective.expr) if self.optimizes else 0.0)
        translate.column(include)
        held = ComponentSet(held)
        self.variables = [
            leaf
            for leaf in translate.leaves
            if leaf.is_variable_type() and not leaf.fixed and leaf not in held
        ]
        lower = [part[0] for part in parts] + [variable.lower for variable in self.variables]
        upper = [part[2] for part in parts] + [variable.upper for variable in self.variables]
        limits = [
            translate.column(_or(bound, -np.inf) for bound in lower),
            translate.column(_or(bound, np.inf) for bound in upper),
        ]
        self.output_symbols = translate.column(outputs)
        unknown = ComponentSet(self.variables)
        self.parameters = [leaf for leaf in translate.leaves if leaf not in unknown]
        self.x, self.p = translate.column(self.variables), translate.column(self.parameters)
        self._were_fixed = [leaf.is_fixed() for leaf in self.parameters]
        self.limit_symbols = limits
        self.row_count, self.size = len(self.constraints), len(self.variables)
        self._places = ComponentMap((leaf, i) for i, leaf in enumerate(self.variables + self.parameters))
        self._limits = Evaluator(casadi.Function("limits", [self.p], limits))
        self._outputs = Evaluator(casadi.Function("outputs", [self.x, self.p], [self.output_symbols]))
        self.values = Evaluator(casadi.Function("values", [self.x, self.p], [casadi.densify(self.f), self.g]))
        jacobian = casadi.jacobian(self.g, self.x)
        self.jacobian_rows, self.jacobian_columns = (
            np.array(part, dtype=np.intp) for part in jacobian.sparsity().get_triplet()
        )
        gradient = casadi.densify(casadi.gradient(self.f, self.x))
        self.derivatives = Evaluator(casadi.Function("derivatives", [self.x, self.p], [gradient, jacobian]))
        self.variable_scale, self.row_scale = np.ones(self.size), np.ones(self.row_count)
        self.objective_scale = 1.0

    @cached_property
    def lagrangian(self) -> tuple[Any, Any, Any]:
        """Symbols for the objective's weight and the multipliers, and the Lagrangian's gradient."""
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", self.row_count)
        gradient = casadi.gradient(weight * self.f + casadi.dot(multipliers, self.g), self.x)
        return weight, multipliers, casadi.densify(gradient)

    @cached_property
    def stationarity(self) -> Evaluator:
        """(x, p, weight, multipliers) -> the Lagrangian's gradient, and the rows."""
        weight, multipliers, gradient = self.lagrangian
        return Evaluator(casadi.Function("kkt", [self.x, self.p, weight, multipliers], [gradient, self.g]))

    @cached_property
    def hessian(self) -> Evaluator:
        """(x, p, weight, multipliers) -> the upper triangle of the Lagrangian's Hessian."""
        weight, multipliers, _ = self.lagrangian
        hessian, _ = casadi.hessian(weight * self.f + casadi.dot(multipliers, self.g), self.x)
        return Evaluator(casadi.Function("h", [self.x, self.p, weight, multipliers], [casadi.triu(hessian)]))

    def is_current(self, constraints: Sequence[Any]) -> bool:
        """Whether these are its constraints, and no variable has been fixed or freed since it was compiled."""
        return (
            list(map(id, constraints)) == list(map(id, self.constraints))
            and not any(variable.fixed for variable in self.variables)
            and [leaf.is_fixed() for leaf in self.parameters] == self._were_fixed
        )

    def has(self, leaf: Any) -> bool:
        return self._aliases.get(leaf, leaf) in self._places

    def locate(self, leaves: Iterable[Any]) -> Indices:
        """Places in `Point.leaves`. Subtract `size` for a place in `Point.p`."""
        return np.array([self._places[self._aliases.get(leaf, leaf)] for leaf in leaves], dtype=np.intp)

    def limits(self, point: Point) -> Limits:
        return Limits(*self._limits(point.p))

    def outputs(self, point: Point) -> Array:
        return self._outputs(point.x, point.p)[0]

    def objective(self, point: Point) -> float:
        """The value that is minimised: a maximised objective has its sign changed."""
        return float(self.values(point.x, point.p)[0][0])

    def bodies(self, point: Point) -> Array:
        """What `Limits` limit: the rows, then the unknowns."""
        return np.concatenate((self.values(point.x, point.p)[1], point.x))

    @property
    def body_scale(self) -> Array:
        return np.concatenate((self.row_scale, self.variable_scale))

    def read(self) -> Point:
        """The values now in the Pyomo model."""
        x = np.array([_or(variable.value, 0.0) for variable in self.variables], dtype=float)
        p = np.array([_or(parameter.value, np.nan) for parameter in self.parameters], dtype=float)
        return Point(x, p, np.zeros(self.row_count + self.size))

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
        return [self.constraints[i].name for i in np.argsort(-excess)[:count] if excess[i] > 1e-8]
