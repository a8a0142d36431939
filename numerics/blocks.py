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
from .errors import HetflowError, SolveError
from .solvers.ipopt import Ipopt
from .solvers.newton import solve_square


def attach(block: Any, name: str, component: Any) -> Any:
    """Add a component under a user's name, with `_` appended where Pyomo or IDAES has taken that name."""
    name = name.lstrip("_")
    while hasattr(block, name):
        name += "_"
    block.add_component(name, component)
    return component


def attach_built(block: Any, name: str, kind: Any, **config: Any) -> Any:
    """Add an IDAES block. An input error is raised clean, without the tracebacks that IDAES would log."""
    errors: list[HetflowError] = []

    def build(data: Any) -> None:
        try:
            data.build()
        except HetflowError as error:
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


class BlockSolver:
    """Keeps a block's equations compiled until they, or the set of fixed variables, change."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._problem: Problem | None = None
        self._ipopt: Ipopt | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_block": self._block, "_problem": None, "_ipopt": None}

    def compiled(self) -> Problem:
        targets = {id(limit.constraint) for limit in annotations_of(self._block, Limit)}
        rows = self._block.component_data_objects(Constraint, active=True)
        equations = [row for row in rows if row.equality and id(row) not in targets]
        problem = self._problem
        if problem is None or not problem.is_current(equations):
            problem = self._problem = Problem(equations)
            self._ipopt = None
        return problem

    def solve(self, *, use_ipopt: bool = True) -> bool:
        """Newton's method, then Ipopt. The model's values change only on success."""
        problem = self.compiled()
        if problem.size != problem.row_count:
            raise SolveError(
                f"{self._block.name} has {problem.row_count} equations for {problem.size} unknowns."
            )
        if problem.size == 0:
            return True
        point = problem.read()
        limits = problem.limits(point)
        rescale(problem, point)
        solution = solve_square(problem, point, limits)
        found = None if solution is None else solution.point
        if found is not None:
            slack = 1e-9 * problem.variable_scale
            lower, upper = limits.lower[problem.row_count :], limits.upper[problem.row_count :]
            found = found if np.all((found.x >= lower - slack) & (found.x <= upper + slack)) else None
        if found is None and use_ipopt:
            self._ipopt = self._ipopt or Ipopt(problem)
            outcome = self._ipopt.solve(point, limits)
            found = outcome.point if outcome.converged else None
        if found is not None:
            problem.write(found)
        return found is not None
