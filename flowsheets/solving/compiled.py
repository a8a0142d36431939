"""A flowsheet compiled for as long as its equations stand. Everything here works on arrays."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint
from pyomo.network import Arc
from scipy.sparse import csr_matrix, identity, vstack

from ...notation.paths import Path
from ...numerics.arrays import Array
from ...numerics.compiling.problem import Limits, Point, Problem
from ...numerics.errors import InputError, listed
from ...numerics.solvers.ipopt import Ipopt
from ...numerics.solvers.newton import Solution, solve_optimum, solve_square, violations
from ...numerics.solvers.partition import faulty_parts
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


def _goal_of(freedom: Freedom) -> tuple[Any, Any]:
    return (None, None) if freedom.objective is None else (freedom.objective.expr, freedom.objective.sense)


def jacobian_at(problem: Problem, point: Point) -> Any:
    """The slopes of the rows, as a sparse matrix."""
    slopes = problem.derivatives(point.x, point.p)[1]
    places = (problem.jacobian_rows, problem.jacobian_columns)
    return csr_matrix((slopes, places), (problem.row_count, problem.size))


def body_slopes(problem: Problem, point: Point) -> Any:
    """The slopes of all that `Limits` limit: the rows, then the unknowns themselves."""
    return vstack([jacobian_at(problem, point), identity(problem.size)]).tocsr()


class Compiled:
    """`decisions` are columns of the problem. `decision_bounds` and `limit_rows` are places in its `Limits`."""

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
        self._goal = _goal_of(freedom)
        self.verification.bind(self.problem)
        self.decisions = self.problem.locate(free)
        self.decision_bounds = self.problem.row_count + self.decisions
        rows = {id(constraint): index for index, constraint in enumerate(constraints)}
        self.limit_rows = np.array([rows[id(limit.constraint)] for limit in self.limits], dtype=np.intp)
        spec_count = sum(limit.side == "equal" for limit in self.limits)
        self.optimizes = freedom.objective is not None and len(free) > spec_count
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
        (expression, sense), (compiled_expression, compiled_sense) = _goal_of(freedom), self._goal
        same_goal = expression is compiled_expression and sense == compiled_sense
        return same_goal and self.problem.is_current(_equations(self.plant.model)[0])

    @cached_property
    def ipopt(self) -> Ipopt:
        return Ipopt(self.problem, self.limit_rows.tolist())

    def check_structure(self) -> None:
        """An input error if a spec has no free input that could meet it, or the model itself is not square."""
        problem = self.problem
        limits = problem.limits(problem.read())
        is_equation = (limits.lower == limits.upper)[: problem.row_count]
        is_equation[self.limit_rows] = False
        rows = np.flatnonzero(is_equation).tolist()
        entries = (np.ones(len(problem.jacobian_rows)), (problem.jacobian_rows, problem.jacobian_columns))
        pattern = csr_matrix(entries, (problem.row_count, problem.size))
        if len(rows) != problem.size - len(self.decisions):
            raise self._not_square(pattern, rows)
        met: list[str] = []
        for limit, row in zip(self.limits, self.limit_rows.tolist(), strict=True):
            if limit.side != "equal":
                continue
            rows.append(row)
            if structural_rank(pattern[rows]) < len(rows):
                free = ", ".join(decision.label for decision in self.freedom.chosen)
                beside = f" once {', '.join(met)} is met" if met else ""
                raise InputError(
                    f"No free value ({free}) can change {limit.label}{beside}. Free an input upstream of it, or "
                    "remove the spec.",
                    self.freedom.key_of(limit.label),
                )
            met.append(limit.label)

    def _not_square(self, pattern: Any, rows: list[int]) -> InputError:
        columns = np.delete(np.arange(self.problem.size), self.decisions)
        surplus, undetermined = faulty_parts(pattern[rows][:, columns])
        if len(rows) > len(columns):
            fault = "many equations, among " + listed(
                (self.problem.constraints[rows[i]].name for i in surplus), 4
            )
        else:
            fault = "few equations, for " + listed(
                (self.problem.variables[columns[i]].name for i in undetermined), 4
            )
        return InputError(
            f"With its inputs given, the model has {abs(len(rows) - len(columns))} too {fault}. "
            "Fix or free only the units' inputs in the Pyomo model, and state the rest as specs."
        )

    def holding(self, point: Point) -> Limits:
        """Limits for a simulation: the decisions stay where they are, and specs and limits are ignored."""
        values = point.x[self.decisions]
        limits = self.problem.limits(point).replacing(self.limit_rows, -np.inf, np.inf)
        return limits.replacing(self.decision_bounds, values, values)

    def limit_values(self, point: Point) -> Array:
        """A row for each of `limits`: its value and its bound."""
        return self.problem.outputs(point)[self.verification.limit_values].reshape(-1, 2)

    def passed(self, point: Point, limits: Limits | None = None) -> Array:
        """The scaled amount by which each row and bound is broken; by default of the problem's own limits."""
        return np.abs(violations(self.problem, point, limits or self.problem.limits(point)))

    def keeps_limits(self, point: Point, limits: Limits) -> bool:
        return bool(self.passed(point, limits).max(initial=0.0) < LIMIT_TOLERANCE)

    def finish(self, point: Point, near: Solution | None = None) -> Solution | None:
        """Newton's method from a point that is close, with the factors of a neighbouring solution if there is one."""
        limits = self.problem.limits(point)
        system = None if near is None else near.system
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
