"""Ipopt, in process from the CasADi wheel, on a compiled and scaled problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ..arrays import Array
from ..compiling.problem import Limits, Point, Problem
from ..interrupts import raise_if_interrupted

_OPTIONS: dict[str, Any] = {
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
_CASADI_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "error_on_fail": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,
}


@dataclass(frozen=True)
class Outcome:
    """Where a solve ended, with Ipopt's name for the reason."""

    point: Point
    status: str
    iterations: int

    @property
    def converged(self) -> bool:
        """Whether the solver takes the point for a solution."""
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
        # The compiled functions are wrapped, with the scales as parameters, so that nothing is derived twice.
        n = problem.size
        m = problem.row_count
        slack_count = 2 * len(elastic)  # one raises each elastic row, and one lowers it
        unknowns = casadi.MX.sym("x", n + slack_count)
        scaled, slacks = casadi.vertsplit(unknowns, [0, n, n + slack_count])
        offsets = np.cumsum([0, len(problem.parameters), n, m, 1, slack_count, n, n]).tolist()
        settings = casadi.MX.sym("p", offsets[-1])
        p, size, row_weight, weight, costs, anchors, start = casadi.vertsplit(settings, offsets)
        x = size * scaled
        move = scaled - start
        to_scaled = casadi.diag(size)
        raising = casadi.DM.eye(m)[:, self._elastic]
        slack_slopes = casadi.horzcat(raising, -raising)

        f, g = problem.values.function(x, p)
        f = weight * f + casadi.dot(costs, slacks) + casadi.dot(anchors, move**2) / 2
        g = row_weight * g + slack_slopes @ slacks
        gradient, jacobian = problem.derivatives.function(x, p)
        gradient = casadi.vertcat(weight * size * gradient + anchors * move, costs)
        jacobian = casadi.horzcat(casadi.diag(row_weight) @ jacobian @ to_scaled, slack_slopes)
        sigma = casadi.MX.sym("sigma")  # Ipopt's own weight on the objective
        multipliers = casadi.MX.sym("multipliers", m)
        hessian = problem.hessian.function(x, p, sigma * weight, multipliers * row_weight)
        hessian = to_scaled @ hessian @ to_scaled + casadi.diag(sigma * anchors)
        hessian = casadi.diagcat(hessian, casadi.MX(slack_count, slack_count))

        inputs = [unknowns, settings]
        setup = _CASADI_OPTIONS | {
            "ipopt": _OPTIONS | dict(options or {}),
            "grad_f": casadi.Function("grad_f", inputs, [f, gradient]),
            "jac_g": casadi.Function("jac_g", inputs, [g, jacobian]),
            "hess_lag": casadi.Function("hess_lag", [*inputs, sigma, multipliers], [hessian]),
        }
        self._solver = casadi.nlpsol("ipopt", "ipopt", {"x": unknowns, "p": settings, "f": f, "g": g}, setup)

    def solve(self, point: Point, limits: Limits, objective: ElasticObjective | None = None) -> Outcome:
        """Minimise the problem's own objective from `point`, or else the elastic `objective`."""
        problem = self._problem
        rows = self._elastic
        n = problem.size
        m = problem.row_count
        scale = problem.body_scale
        lower = limits.lower / scale
        upper = limits.upper / scale
        start = point.x / problem.variable_scale
        weight = 0.0
        if objective is None:
            weight = 1 / problem.objective_scale
            objective = ElasticObjective(np.zeros(len(rows)), np.zeros(n))

        # A slack starts at its row's miss. It stays zero where the row is exact, or has no limit on that side.
        costs = np.tile(objective.costs, 2)
        bodies = problem.bodies(point) / scale
        missed = np.append((lower - bodies)[rows], (bodies - upper)[rows])
        is_relaxed = (costs > 0) & np.isfinite(missed)
        answer = self._solver(
            x0=np.append(start, np.where(is_relaxed & (missed > 0), missed, 0.0)),
            p=np.hstack(
                (
                    point.p,
                    problem.variable_scale,
                    1 / problem.row_scale,
                    weight,
                    costs,
                    objective.anchors,
                    start,
                )
            ),
            lbx=np.append(lower[m:], np.zeros_like(missed)),
            ubx=np.append(upper[m:], np.where(is_relaxed, np.inf, 0.0)),
            lbg=lower[:m],
            ubg=upper[:m],
        )
        statistics = self._solver.stats()
        _raise_if_cut_short(statistics["return_status"])
        x = answer["x"].full()[:n, 0] * problem.variable_scale
        multipliers = np.append(answer["lam_g"].full(), answer["lam_x"].full()[:n])
        found = Point(x, point.p, multipliers * problem.objective_scale / scale)
        return Outcome(found, statistics["return_status"], statistics.get("iter_count", 0))


def _raise_if_cut_short(status: str) -> None:
    """Ipopt reports these as it does a failure of the problem's own, after which the search would carry on."""
    raise_if_interrupted()
    # CasADi hands Ipopt no exception but Ctrl-C, and we give it no callback that asks for a stop.
    if status in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
        raise KeyboardInterrupt
    if status == "Insufficient_Memory":
        raise MemoryError
