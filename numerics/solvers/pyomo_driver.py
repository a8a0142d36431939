"""Solve a plain Pyomo model as it stands, from the values that it holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Objective, Suffix, SymbolMap
from pyomo.opt import SolutionStatus

from ..adaptive_grid import regrid
from ..compiling.problem import Limits, Point, Problem
from ..compiling.scaling import rescale
from ..errors import InputError
from .ipopt import Ipopt, Outcome
from .newton import solve_optimum, solve_square, violations

# These belong to the executable, or to scaling and linear solvers that we replace.
_IGNORED = (
    "linear_solver",
    "nlp_scaling_method",
    "halt_on_ampl_error",
    "wantsol",
    "ma27_",
    "ma57_",
    "ma97_",
    "OF_",
)
# A model from outside may start far from its answer, which Ipopt's own settings suit better than ours.
_FROM_AFAR = {"mu_init": 0.1, "bound_push": 0.01, "bound_frac": 0.01, "nlp_scaling_method": "gradient-based"}


class ModelSession:
    def __init__(self, model: Any, options: Mapping[str, Any]) -> None:
        self.model, self.options = model, options
        self._settings = {"max_iter": 500} | {
            key: value for key, value in options.items() if not key.startswith(_IGNORED)
        }
        self._problem: Problem | None = None
        self._objective: tuple[Any, Any] = (None, None)
        self._solvers: dict[bool, Ipopt] = {}
        self._form: list[Any] = []

    def _compiled(self) -> Problem:
        rows = list(self.model.component_data_objects(Constraint, active=True))
        goals = list(self.model.component_data_objects(Objective, active=True))
        if len(goals) > 1:
            raise InputError(f"The model has {len(goals)} active objectives. Deactivate all but one.")
        objective = (goals[0].expr, goals[0].sense) if goals else (None, None)
        same_goal = objective[0] is self._objective[0] and objective[1] == self._objective[1]
        if (
            self._problem is None
            or not same_goal
            or not self._problem.is_current(rows)
            or self._written(rows) != self._form
        ):
            self._problem, self._objective, self._solvers = (
                Problem(rows, goals[0] if goals else None),
                objective,
                {},
            )
            self._form = self._written(rows)
            self._kept = [item.expr for item in (*rows, *self._named())]  # so that no id is reused
            if discrete := [
                variable.name for variable in self._problem.variables if not variable.is_continuous()
            ]:
                raise InputError(
                    f"Ipopt cannot choose the whole number {discrete[0]}. Fix it, or use another solver."
                )
        return self._problem

    def _named(self) -> list[Any]:
        return list(self.model.model().component_data_objects(Expression))

    def _written(self, rows: list[Any]) -> list[Any]:
        """What can change in place: a row's or a named expression's body, and a bound."""
        bounds = [variable.bounds for variable in self._problem.variables] if self._problem else []
        return [*(id(item.expr) for item in (*rows, *self._named())), *bounds]

    def solve(self, *, load: bool) -> Outcome:
        for _ in range(6):
            problem = self._compiled()
            with np.errstate(all="ignore"):
                outcome = self._attempts(problem)
            if not load:
                break
            problem.write(outcome.point)
            self._write_multipliers(problem, outcome.point)
            # A unit's grid was fitted to its first guess, and may be too coarse for the answer.
            with np.errstate(all="ignore"):
                if not outcome.converged or not regrid(self.model):
                    break
        return outcome

    def _attempts(self, problem: Problem) -> Outcome:
        point = problem.read()
        limits = problem.limits(point)
        rescale(problem, point)
        if problem.size == 0:
            holds = _holds(problem, point, limits, 1e-8)
            return Outcome(point, "Solve_Succeeded" if holds else "Infeasible_Problem_Detected", 0)
        if polished := self._polish(problem, point, limits, square_only=True):
            return Outcome(polished, "Solve_Succeeded", 0)
        for afar in (False, True):
            if afar:
                problem.variable_scale, problem.row_scale = np.ones(problem.size), np.ones(problem.row_count)
                problem.objective_scale = 1.0
            outcome = self._ipopt(problem, afar).solve(point, limits)
            if outcome.converged:
                rescale(problem, outcome.point)
                if polished := self._polish(problem, outcome.point, limits, square_only=False):
                    return replace(outcome, point=polished)
                # Scales taken from a poor start can hide a residual.
                if _holds(problem, outcome.point, limits, 1e-5) and (afar or not problem.optimizes):
                    return outcome
                if not afar:
                    again = self._ipopt(problem, afar).solve(outcome.point, limits)
                    if again.converged:
                        return again
        return outcome

    def _ipopt(self, problem: Problem, afar: bool) -> Ipopt:
        if afar not in self._solvers:
            try:
                self._solvers[afar] = Ipopt(problem, options=(_FROM_AFAR if afar else {}) | self._settings)
            except RuntimeError as error:
                raise InputError(f"Ipopt refused its options: {str(error).splitlines()[-1]}") from None
        return self._solvers[afar]

    def _polish(self, problem: Problem, point: Point, limits: Limits, *, square_only: bool) -> Point | None:
        """Newton's method takes residuals to round-off, which IDAES's unscaled checks need."""
        if not problem.optimizes:
            solution = solve_square(problem, point, limits)
            return solution.point if solution and _holds(problem, solution.point, limits, 1e-9) else None
        solution = None if square_only else solve_optimum(problem, point, limits, np.zeros(0, dtype=np.intp))
        near = solution and np.all(np.abs(solution.point.x - point.x) < 1e-2 * problem.variable_scale)
        return solution.point if solution and near else None

    def _write_multipliers(self, problem: Problem, point: Point) -> None:
        """With the signs of Ipopt's AMPL interface: the objective's change as the limit rises."""
        prices = (-problem.sense * point.multipliers).tolist()
        at_bounds = list(
            zip(
                problem.variables,
                point.multipliers[problem.row_count :],
                prices[problem.row_count :],
                strict=True,
            )
        )
        for name, pairs in (
            ("dual", zip(problem.constraints, prices, strict=False)),
            ("ipopt_zL_out", ((variable, price * (raw < 0)) for variable, raw, price in at_bounds)),
            ("ipopt_zU_out", ((variable, price * (raw > 0)) for variable, raw, price in at_bounds)),
        ):
            suffix = self.model.component(name)
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                suffix.clear_all_values()
                suffix.update(pairs)

    def describe(self, outcome: Outcome, results: Any) -> None:
        """Put the answer in `results`, for `model.solutions.load_from`."""
        assert self._problem is not None
        symbols, solution = SymbolMap(), results.solution.add()
        solution.status = SolutionStatus.optimal if outcome.converged else SolutionStatus.other
        for index, (variable, number) in enumerate(
            zip(self._problem.variables, outcome.point.x.tolist(), strict=True)
        ):
            symbols.addSymbol(variable, f"x{index}")
            solution.variable[f"x{index}"] = {"Value": number}
        solution._cuid, results._smap, results._smap_id = False, symbols, None


def _holds(problem: Problem, point: Point, limits: Limits, tolerance: float) -> bool:
    return bool(np.max(np.abs(violations(problem, point, limits)), initial=0.0) < tolerance)
