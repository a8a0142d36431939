"""Ipopt, in process from the CasADi wheel, on a compiled and scaled problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ..compiling.evaluator import Array
from ..compiling.problem import Limits, Point, Problem

DEFAULT_OPTIONS: dict[str, Any] = {
    "tol": 1e-9,
    "acceptable_tol": 1e-6,
    "max_iter": 120,
    "nlp_scaling_method": "none",
    # Starts are nearly feasible, so stay close to them.
    "mu_init": 1e-4,
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
    "print_level": 0,
    "sb": "yes",
}


@dataclass(frozen=True)
class Outcome:
    point: Point
    status: str
    iterations: int

    @property
    def converged(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")


@dataclass(frozen=True)
class ElasticObjective:
    """Replace the objective by the cost of missing the elastic rows, in scaled units.

    `costs` has one entry per elastic row, and zero keeps that row exact. `anchors` weighs the squared
    move of each unknown, so that the nearest of several answers is taken.
    """

    costs: Array
    anchors: Array


class Ipopt:
    """One Ipopt instance for a problem. The `elastic` rows can be relaxed in any one solve."""

    def __init__(
        self, problem: Problem, elastic: Sequence[int] = (), options: Mapping[str, Any] | None = None
    ) -> None:
        self._problem = problem
        self._elastic = list(elastic)
        nlp, derivatives = self._scaled_problem()
        settings = {
            "ipopt": DEFAULT_OPTIONS | dict(options or {}),
            "print_time": False,
            "show_eval_warnings": False,
            "error_on_fail": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "inputs_check": False,
        }
        self._solver = casadi.nlpsol("ipopt", "ipopt", nlp, settings | derivatives)

    def _scaled_problem(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Wrap the compiled functions, with the scales as parameters, so that nothing is derived twice."""
        problem, count = self._problem, len(self._elastic)
        n, m = problem.size, problem.row_count
        unknowns = casadi.MX.sym("x", n + 2 * count)
        scaled, slack = casadi.vertsplit(unknowns, [0, n, n + 2 * count])
        offsets = np.cumsum([0, len(problem.parameters), n, m, 1, 2 * count, n, n]).tolist()
        settings = casadi.MX.sym("p", offsets[-1])
        p, size, row_weight, weight, costs, anchors, origin = casadi.vertsplit(settings, offsets)
        x = size * scaled
        signs = casadi.DM.triplet(
            self._elastic * 2, list(range(2 * count)), [1] * count + [-1] * count, m, 2 * count
        )
        f, g = problem.values.function(x, p)
        f = weight * f + casadi.dot(costs, slack) + casadi.dot(anchors, (scaled - origin) ** 2) / 2
        g = row_weight * g + signs @ slack
        gradient, jacobian = problem.derivatives.function(x, p)
        gradient = casadi.vertcat(weight * size * gradient + anchors * (scaled - origin), costs)
        jacobian = casadi.horzcat(casadi.diag(row_weight) @ jacobian @ casadi.diag(size), signs)
        sigma, multipliers = casadi.MX.sym("sigma"), casadi.MX.sym("multipliers", m)
        hessian = problem.hessian.function(x, p, sigma * weight, multipliers * row_weight)
        hessian = casadi.diag(size) @ hessian @ casadi.diag(size) + casadi.diag(sigma * anchors)
        hessian = casadi.diagcat(hessian, casadi.MX(2 * count, 2 * count))
        return {"x": unknowns, "p": settings, "f": f, "g": g}, {
            "grad_f": casadi.Function("grad_f", [unknowns, settings], [f, gradient]),
            "jac_g": casadi.Function("jac_g", [unknowns, settings], [g, jacobian]),
            "hess_lag": casadi.Function("hess_lag", [unknowns, settings, sigma, multipliers], [hessian]),
        }

    def solve(self, point: Point, limits: Limits, elastic: ElasticObjective | None = None) -> Outcome:
        problem, rows = self._problem, self._elastic
        n, m, scale = problem.size, problem.row_count, problem.body_scale
        lower, upper, start = limits.lower / scale, limits.upper / scale, point.x / problem.variable_scale
        weight = 1 / problem.objective_scale if elastic is None else 0.0
        elastic = elastic or ElasticObjective(np.zeros(len(rows)), np.zeros(n))
        costs = np.tile(elastic.costs, 2)
        bodies = (problem.bodies(point) / scale)[rows]
        missed = np.concatenate((lower[rows] - bodies, bodies - upper[rows]))
        settings = (
            point.p,
            problem.variable_scale,
            1 / problem.row_scale,
            [weight],
            costs,
            elastic.anchors,
            start,
        )
        answer = self._solver(
            x0=np.concatenate((start, np.where((costs > 0) & (missed > 0), missed, 0.0))),
            p=np.concatenate(settings),
            lbx=np.concatenate((lower[m:], np.zeros(len(costs)))),
            ubx=np.concatenate((upper[m:], np.where((costs > 0) & np.isfinite(missed), np.inf, 0.0))),
            lbg=lower[:m],
            ubg=upper[:m],
        )
        x, row_multipliers, bound_multipliers = (
            answer[key].full().ravel() for key in ("x", "lam_g", "lam_x")
        )
        multipliers = (
            np.concatenate((row_multipliers, bound_multipliers[:n])) * problem.objective_scale / scale
        )
        statistics = self._solver.stats()
        found = Point(x[:n] * problem.variable_scale, point.p, multipliers)
        return Outcome(found, statistics["return_status"], statistics.get("iter_count", 0))
