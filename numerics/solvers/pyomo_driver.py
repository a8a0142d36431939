"""Solve a plain Pyomo model as it stands, from the values that it holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Objective, Suffix

from ..adaptive_grid import regrid
from ..compiling.problem import Limits, Point, Problem
from ..compiling.scaling import rescale
from ..errors import InputError
from .ipopt import Ipopt, Outcome
from .newton import keeps_limits, solve_optimum, solve_square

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
_MOST_GRIDS = 6  # fitted to one answer, each with a solve of its own
# Scaled residuals allowed: in a model with no unknowns, and in an answer that Newton's method could not polish.
_FIXED_TOLERANCE = 1e-8
_UNPOLISHED_TOLERANCE = 1e-5
# A polish that moves an unknown by more than this share of its scale has found some other stationary point.
_LONGEST_POLISH = 1e-2


class ModelSession:
    """One model with one set of Ipopt's options. It stays compiled, as `problem`, until its form changes."""

    problem: Problem

    def __init__(self, model: Any, options: Mapping[str, Any]) -> None:
        self.model = model
        self.options = options
        self._form: list[Any] | None = None

    def _compile(self) -> None:
        rows = list(self.model.component_data_objects(Constraint, active=True))
        goals = list(self.model.component_data_objects(Objective, active=True))
        if len(goals) > 1:
            raise InputError(f"The model has {len(goals)} active objectives. Deactivate all but one.")
        named = self.model.model().component_data_objects(Expression)
        expressions = [item.expr for item in (*rows, *goals, *named)]

        def form() -> list[Any]:
            """What can be changed in place, unseen by `Problem.is_current`."""
            bounds = [variable.bounds for variable in self.problem.variables]
            return [*map(id, expressions), *bounds, *(goal.sense for goal in goals)]

        if self._form is None or not self.problem.is_current(rows) or form() != self._form:
            self.problem = Problem(rows, *goals)
            self._form = form()
            self._expressions = expressions  # kept alive, so that no id is reused
            self._solvers: dict[bool, Ipopt] = {}
        for variable in self.problem.variables:
            if not variable.is_continuous():
                raise InputError(
                    f"Ipopt cannot choose the whole number {variable.name}. Fix it, or use another solver."
                )

    @np.errstate(all="ignore")
    def solve(self, *, load: bool) -> Outcome:
        """Solve from the values in the model. With `load`, put the answer and its multipliers there."""
        for _ in range(_MOST_GRIDS):
            self._compile()
            outcome = self._attempts()
            if not load:
                break
            self.problem.write(outcome.point)
            self._write_multipliers(outcome.point)
            # A unit's grid was fitted to its first guess, and may be too coarse for the answer.
            if not outcome.converged or not regrid(self.model):
                break
        return outcome

    def _attempts(self) -> Outcome:
        """Newton's method; then Ipopt with our scales, as for a good start; then Ipopt with its own."""
        problem = self.problem
        point = problem.read()
        limits = problem.limits(point)
        rescale(problem, point)
        if problem.size == 0:
            holds = keeps_limits(problem, point, limits, _FIXED_TOLERANCE)
            return Outcome(point, "Solve_Succeeded" if holds else "Infeasible_Problem_Detected", 0)
        if not problem.optimizes and (polished := _polish(problem, point, limits)):
            return Outcome(polished, "Solve_Succeeded", 0)
        for from_afar in (False, True):
            ipopt = self._ipopt(from_afar)
            outcome = ipopt.solve(point, limits)
            if outcome.converged:
                rescale(problem, outcome.point)
                if polished := _polish(problem, outcome.point, limits):
                    return replace(outcome, point=polished)
                if from_afar:
                    break
                # Scales taken from a poor start can hide a residual, or a slope of the objective.
                if not problem.optimizes and keeps_limits(
                    problem, outcome.point, limits, _UNPOLISHED_TOLERANCE
                ):
                    break
                again = ipopt.solve(outcome.point, limits)
                if again.converged:
                    return again
            problem.reset_scales()
        return outcome

    def _ipopt(self, from_afar: bool) -> Ipopt:
        if from_afar not in self._solvers:
            defaults = {"max_iter": 500} | (_FROM_AFAR if from_afar else {})
            given = {key: value for key, value in self.options.items() if not key.startswith(_IGNORED)}
            try:
                self._solvers[from_afar] = Ipopt(self.problem, options=defaults | given)
            except RuntimeError as error:
                raise InputError(f"Ipopt refused its options: {str(error).splitlines()[-1]}") from None
        return self._solvers[from_afar]

    def _write_multipliers(self, point: Point) -> None:
        """Fill the model's suffixes as Ipopt's AMPL interface does: the objective's change as a limit rises."""
        problem = self.problem
        on_rows, on_bounds = np.split(point.multipliers, [problem.row_count])
        for name, components, multipliers in (
            ("dual", problem.constraints, on_rows),
            ("ipopt_zL_out", problem.variables, on_bounds.clip(max=0)),
            ("ipopt_zU_out", problem.variables, on_bounds.clip(min=0)),
        ):
            suffix = self.model.component(name)
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                prices = -problem.sense * multipliers
                suffix.clear_all_values()
                suffix.update(zip(components, prices.tolist(), strict=True))


def _polish(problem: Problem, point: Point, limits: Limits) -> Point | None:
    """Newton's method takes residuals to round-off, which IDAES's unscaled checks need."""
    if problem.optimizes:
        solution = solve_optimum(problem, point, limits, np.zeros(0, dtype=np.intp))
        if solution and (abs(solution.point.x - point.x) < _LONGEST_POLISH * problem.variable_scale).all():
            return solution.point
        return None
    solution = solve_square(problem, point, limits)
    return solution.point if solution and keeps_limits(problem, solution.point, limits) else None
