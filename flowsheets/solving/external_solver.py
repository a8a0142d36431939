"""Hand the simultaneous solves to any solver that IDAES can reach."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from idaes.core.solvers import get_solver
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.core import ConcreteModel, Constraint, Objective, Suffix, Var
from pyomo.opt import SolverFactory, check_optimal_termination
from scipy.sparse import bmat, csr_matrix, identity
from scipy.sparse.linalg import spsolve

from ...numerics.compiling.problem import Limits, Point, Problem
from ...numerics.errors import InputError, SolveError, excerpt, suggest
from ...numerics.solvers.ipopt import Outcome
from .compiled import Compiled, body_slopes

_SOLVER_FAULTS = (ApplicationError, PyomoException, RuntimeError, ValueError)
_AT_LIMIT = 1e-5  # scaled room within which a limit counts as binding


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs a traceback for a missing executable, and a warning for each step that fails."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class ExternalSolver:
    """The cold start and the checks stay ours; each design or optimisation step is the named solver's."""

    def __init__(self, name: str) -> None:
        for plugin in entry_points(group="pyomo.solvers"):
            if name.startswith(plugin.name):
                plugin.load()
        if name not in SolverFactory:
            near = suggest(name, SolverFactory)
            fix = near if near.startswith("Did") else "Install its Pyomo plug-in, or leave the solver out."
            raise InputError(f"Pyomo knows no solver {excerpt(name)}. {fix}")
        self._name = name
        with _quiet():
            try:
                self._solver = get_solver(name)
                available = self._solver.available(exception_flag=False)
            except (ApplicationError, PyomoException, RuntimeError, TypeError):
                available = False
        if not available:
            raise InputError(
                f"The solver {name} is not installed. Install it, or leave it out to use the embedded Ipopt."
            )
        if name.startswith(("ipopt", "pounce")):
            self._solver.options.update(
                {"tol": 1e-8, "bound_push": 1e-6, "bound_frac": 1e-6, "mu_init": 1e-4}
            )
            if not name.endswith("_v2"):  # those apply the factors as they write the problem
                self._solver.options["nlp_scaling_method"] = "user-scaling"
        if self._works():
            return
        # IDAES asks for HSL's ma57, which only its own build of Ipopt has.
        if "linear_solver" in self._solver.options:
            del self._solver.options["linear_solver"]
        if not self._works():
            raise InputError(
                f"The solver {name} fails on a small nonlinear test problem, whatever the case. Check its "
                "installation, or leave it out to use the embedded Ipopt."
            )

    def _works(self) -> bool:
        """Whether it solves a trivial problem. If not, its failures would be blamed on the flowsheet."""
        model = ConcreteModel()
        model.x = Var(initialize=1.0, bounds=(0, 10))
        model.equation = Constraint(expr=model.x**3 == 8)
        model.objective = Objective(expr=model.x)
        model.scaling_factor = Suffix(direction=Suffix.EXPORT)
        model.scaling_factor[model.x] = 1.0
        with _quiet():
            try:
                return bool(check_optimal_termination(self._solver.solve(model, load_solutions=False)))
            except _SOLVER_FAULTS:
                return False

    def __call__(self, compiled: Compiled, point: Point, limits: Limits) -> Outcome:
        problem = compiled.problem
        problem.write(point)
        with _prepared(compiled, limits), _quiet():
            try:
                results = self._solver.solve(compiled.plant.model, load_solutions=False)
            except _SOLVER_FAULTS as error:
                raise SolveError(f"The solver {self._name} failed: {str(error).splitlines()[0]}") from None
            if not check_optimal_termination(results):
                return Outcome(point, str(results.solver.termination_condition), 0)
            compiled.plant.model.solutions.load_from(results)
        return Outcome(_with_multipliers(problem, problem.read(), limits), "Solve_Succeeded", 0)


@contextmanager
def _prepared(compiled: Compiled, limits: Limits) -> Iterator[None]:
    """Put the trust region and our scaling in the model for one solve."""
    problem, model = compiled.problem, compiled.plant.model
    bounds: list[tuple[Any, Any]] = []
    for column, at in zip(compiled.decisions, compiled.decision_bounds, strict=True):
        variable = problem.variables[column]
        bounds.append((variable, variable.bounds))
        variable.bounds = (float(limits.lower[at]), float(limits.upper[at]))
    ours = model.component("scaling_factor") is None
    if ours:
        model.scaling_factor = Suffix(direction=Suffix.EXPORT)
        model.scaling_factor.update(
            zip(problem.constraints + problem.variables, (1 / problem.body_scale).tolist(), strict=True)
        )
        if compiled.freedom.objective is not None:
            model.scaling_factor[compiled.freedom.objective] = 1 / problem.objective_scale
    try:
        yield
    finally:
        if ours:
            model.del_component("scaling_factor")
        for variable, before in bounds:
            variable.bounds = before


def _with_multipliers(problem: Problem, point: Point, limits: Limits) -> Point:
    """Solvers differ in which multipliers they return, so find them by least squares on the limits that bind."""
    bodies, scale = problem.bodies(point), problem.body_scale
    binding = np.flatnonzero(np.minimum(bodies - limits.lower, limits.upper - bodies) < _AT_LIMIT * scale)
    gradient = problem.derivatives(point.x, point.p)[0]
    rows = body_slopes(problem, point)[binding].multiply(1 / scale[binding, None])
    rows = csr_matrix(rows).multiply(problem.variable_scale)
    system = bmat([[identity(problem.size), rows.T], [rows, -1e-12 * identity(len(binding))]], format="csc")
    right = np.append(-gradient * problem.variable_scale, np.zeros(len(binding)))
    multipliers = np.zeros(len(bodies))
    multipliers[binding] = spsolve(system, right)[problem.size :] / scale[binding]
    return Point(point.x, point.p, multipliers)
