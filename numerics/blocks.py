"""Pyomo blocks: add to one, and solve its equations on their own for a cold start."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Constraint

from .annotations import Limit, annotations_of
from .compiling.problem import Problem
from .compiling.scaling import rescale
from .errors import SolveError
from .solvers.ipopt import Ipopt
from .solvers.newton import solve_square, violations

_BOUND_SLACK = 1e-9  # of a variable's scale


def attach(block: Any, name: str, component: Any) -> Any:
    """Add a component under a user's name, with `_` appended where Pyomo or IDAES has taken that name."""
    name = name.lstrip("_")
    while hasattr(block, name):
        name += "_"
    block.add_component(name, component)
    return component


def attach_built(block: Any, name: str, kind: Any, **config: Any) -> Any:
    """Add an IDAES block. An error is raised clean, without what IDAES and Pyomo would log of it."""
    errors: list[Exception] = []

    def build(data: Any) -> None:
        try:
            data.build()
        except Exception as error:  # noqa: BLE001 - it is raised below
            errors.append(error)

    component = attach(block, name, kind(rule=build, **config))
    if errors:
        raise errors[0]
    return component


@contextmanager
def holding(variables: Iterable[Any]) -> Iterator[None]:
    """Fix variables at their values for a while."""
    loose = [variable for variable in variables if not variable.fixed]
    for variable in loose:
        variable.fixed = True
    try:
        yield
    finally:
        for variable in loose:
            variable.fixed = False


def owner_among(component: Any, blocks: Iterable[Any]) -> Any:
    """The innermost of these blocks that a component is, or lies in. None if there is none."""
    wanted = set(map(id, blocks))
    while component is not None and id(component) not in wanted:
        component = component.parent_block()
    return component


def equations_of(block: Any) -> list[Any]:
    """A block's active equalities, without those that are specs."""
    specs = {id(limit.constraint) for limit in annotations_of(block, Limit)}
    rows = block.component_data_objects(Constraint, active=True)
    return [row for row in rows if row.equality and id(row) not in specs]


class BlockSolver:
    """Keeps a block's equations compiled until they, or the set of fixed variables, change."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._problem: Problem | None = None
        self._ipopt: Ipopt | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_block": self._block, "_problem": None, "_ipopt": None}

    def compiled(self) -> Problem:
        equations = equations_of(self._block)
        if self._problem is None or not self._problem.is_current(equations):
            self._problem = Problem(equations)
            self._ipopt = None
        return self._problem

    def solve(self, *, use_ipopt: bool = True, not_negative: Iterable[Any] = ()) -> bool:
        """Newton's method, then Ipopt. The model's values change only on success.

        A root is passed over if it breaks a bound, or makes one of the `not_negative` variables negative.
        """
        problem = self.compiled()
        if problem.size != problem.row_count:
            raise SolveError(f"there are {problem.row_count} equations for {problem.size} unknowns.")
        if problem.size == 0:
            return True
        point = problem.read()
        floored = problem.locate(variable for variable in not_negative if not variable.fixed)
        limits = problem.limits(point).replacing(problem.row_count + floored, 0.0, np.inf)
        rescale(problem, point)
        solution = solve_square(problem, point, limits)
        if solution is not None:
            passed = violations(problem, solution.point, limits)[problem.row_count :]
            if np.all(np.abs(passed) <= _BOUND_SLACK):
                problem.write(solution.point)
                return True
        if not use_ipopt:
            return False
        self._ipopt = self._ipopt or Ipopt(problem)
        outcome = self._ipopt.solve(point, limits)
        if outcome.converged:
            problem.write(outcome.point)
        return outcome.converged
