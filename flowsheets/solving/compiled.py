"""A flowsheet compiled for as long as its equations stand. Everything here works on arrays."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint
from pyomo.network import Arc
from scipy.sparse import csr_matrix

from ...notation.paths import Path
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.problem import Limits, Point, Problem
from ...numerics.errors import InputError
from ...numerics.solvers.ipopt import Ipopt
from ...numerics.solvers.newton import Solution, solve_optimum, solve_square, violations
from ...numerics.solvers.sensitivity import Parametric
from ...numerics.solvers.structural_rank import structural_rank
from ..model.plant import Plant
from .degrees_of_freedom import Freedom
from .verification import Verification

MAX_EQUATIONS = 200_000
LIMIT_TOLERANCE = 1e-8


def _equations(model: Any) -> tuple[list[Any], ComponentMap]:
    """The active constraints, less those of arcs: an inlet's variable is replaced by its source's."""
    aliases, replaced = ComponentMap(), set()
    for arc in model.component_data_objects(Arc, active=None):
        if arc.expanded_block is not None and arc.expanded_block.active:
            pairs = list(zip(arc.destination.iter_vars(), arc.source.iter_vars(), strict=True))
            if all(
                end.is_variable_type() and source.is_variable_type() and not end.fixed
                for end, source in pairs
            ):
                aliases.update(pairs)
                replaced.add(id(arc.expanded_block))
    for end in aliases:
        while aliases[end] in aliases:
            aliases[end] = aliases[aliases[end]]
    rows = model.component_data_objects(Constraint, active=True)
    return [row for row in rows if id(row.parent_block()) not in replaced], aliases


def jacobian_at(problem: Problem, point: Point) -> Any:
    """The slopes of the rows, as a sparse matrix."""
    slopes = problem.derivatives(point.x, point.p)[1]
    places = (problem.jacobian_rows, problem.jacobian_columns)
    return csr_matrix((slopes, places), (problem.row_count, problem.size))


class Compiled:
    """`decisions` are columns of the problem, and `limit_rows` the rows of `limits`."""

    def __init__(self, plant: Plant, freedom: Freedom) -> None:
        self.plant, self.freedom = plant, freedom
        constraints, aliases = _equations(plant.model)
        if len(constraints) > MAX_EQUATIONS:
            raise InputError(
                f"The model has {len(constraints)} equations, and the limit is {MAX_EQUATIONS}. Split it."
            )
        self.limits = freedom.limits()
        self.verification = Verification(plant, freedom.decisions, self.limits)
        free = [decision.variable for decision in freedom.decisions]
        inputs = [
            slot.variable for slot in (plant.slots | plant.goals.targets).values() if slot.variable.fixed
        ]
        self.problem = Problem(
            constraints,
            freedom.objective,
            outputs=self.verification.outputs,
            include=free + inputs + self.verification.leaves,
            aliases=aliases,
        )
        self._objective = (
            None if freedom.objective is None else (freedom.objective.expr, freedom.objective.sense)
        )
        self.verification.bind(self.problem)
        self.decisions = self.problem.locate(free)
        rows = {id(constraint): index for index, constraint in enumerate(constraints)}
        self.limit_rows = np.array([rows[id(limit.constraint)] for limit in self.limits], dtype=np.intp)
        self.optimizes = freedom.objective is not None and len(free) > sum(
            limit.side == "equal" for limit in self.limits
        )
        # Places in `Verdict.values`, and the spellings of paths that have been looked up.
        self.quantity_index = {path: index for index, path in enumerate(plant.quantities)}
        self.quantity_paths: dict[str, Path] = {}
        self._parametric: dict[tuple[tuple[int, ...], tuple[int, ...]], Parametric] = {}

    def parametric(self, quantities: tuple[int, ...], columns: tuple[int, ...]) -> Parametric:
        if (quantities, columns) not in self._parametric:
            self._parametric[quantities, columns] = Parametric(
                self.problem, quantities, columns, self.optimizes
            )
        return self._parametric[quantities, columns]

    def is_current(self, freedom: Freedom) -> bool:
        objective, before = freedom.objective, self._objective
        if objective is None or before is None:
            same_goal = objective is before
        else:
            same_goal = objective.expr is before[0] and objective.sense == before[1]
        return same_goal and self.problem.is_current(_equations(self.plant.model)[0])

    @cached_property
    def ipopt(self) -> Ipopt:
        return Ipopt(self.problem, self.limit_rows.tolist())

    def check_structure(self) -> None:
        """An input error if a spec has no free input that could meet it, or the model itself is not square."""
        problem, limits = self.problem, self.problem.limits(self.problem.read())
        is_equation = (limits.lower == limits.upper)[: problem.row_count]
        is_spec = np.isin(np.arange(problem.row_count), self.limit_rows)
        spare = problem.size - len(self.decisions) - int(np.sum(is_equation & ~is_spec))
        if spare:
            raise InputError(
                f"With its inputs given, the model has {abs(spare)} too {'few' if spare > 0 else 'many'} equations. "
                "Fix or free only the units' inputs in the Pyomo model, and state the rest as specs."
            )
        shape = (problem.row_count, problem.size)
        pattern = csr_matrix(
            (np.ones(len(problem.jacobian_rows)), (problem.jacobian_rows, problem.jacobian_columns)), shape
        )
        rows = np.flatnonzero(is_equation & ~is_spec).tolist()
        specs: list[str] = []
        for limit, row in zip(self.limits, self.limit_rows.tolist(), strict=True):
            if limit.side == "equal":
                rows.append(row)
                if structural_rank(pattern[rows]) < len(rows):
                    free = ", ".join(decision.label for decision in self.freedom.decisions)
                    beside = f" once {', '.join(specs)} is met" if specs else ""
                    raise InputError(
                        f"No free value ({free}) can change {limit.label}{beside}. Free an input upstream of it, or "
                        "remove the spec.",
                        self.freedom.key_of(limit.label),
                    )
                specs.append(limit.label)

    def holding(self, point: Point) -> Limits:
        """Limits for a simulation: the decisions stay where they are, and specs and limits are ignored."""
        m, values = self.problem.row_count, point.x[self.decisions]
        limits = self.problem.limits(point).replacing(self.limit_rows, -np.inf, np.inf)
        return limits.replacing(m + self.decisions, values, values)

    def keeps_limits(self, point: Point, limits: Limits) -> bool:
        return bool(np.max(np.abs(violations(self.problem, point, limits)), initial=0.0) < LIMIT_TOLERANCE)

    def finish(self, point: Point, near: Solution | None = None) -> Solution | None:
        """Newton's method from a point that is close, with the factors of a neighbouring solution if there is one."""
        limits, system = self.problem.limits(point), None if near is None else near.system
        if (limits.lower > limits.upper).any():
            return None
        if self.optimizes:
            return solve_optimum(self.problem, point, limits, self.decisions, system)
        solution = solve_square(self.problem, point, limits, system)
        return solution if solution is not None and self.keeps_limits(solution.point, limits) else None

    def warm(self, near: Solution, parameters: Array) -> Solution | None:
        """The solution at other parameters, from a neighbour's. Verify it before use; None needs a cold solve."""
        if near.flat or near.system.optimizes != self.optimizes or near.held:
            return None
        return self.finish(Point(near.point.x, parameters, near.point.multipliers), near)
