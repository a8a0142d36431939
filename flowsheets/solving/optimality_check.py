"""A test of an optimum that owes nothing to the optimiser: can any allowed step still lower the objective?"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array, Indices
from ...numerics.compiling.problem import Point
from ...numerics.solvers.kkt import KktSystem
from ...numerics.solvers.newton import Solution, binding_sides, curves_down
from .compiled import Compiled, body_slopes

_STEP = 0.1  # of each decision's scale
_NO_GAIN = 1e-5  # relative to the objective


def total_slopes(compiled: Compiled, held: Solution, columns: Indices) -> Array:
    """How every unknown of a simulation moves when each of these decisions moves by its scale: a column each."""
    system = held.system
    pushes = (system.binding[:, None] == compiled.problem.row_count + columns).astype(float)
    return system.solve(pushes) * system.variable_scale[:, None]


def can_descend(compiled: Compiled, held: Solution) -> bool:
    """By a linear programme in the decisions, with the total derivatives of a simulation at the point."""
    from scipy.optimize import linprog

    problem, point = compiled.problem, held.point
    moves = _STEP * total_slopes(compiled, held, compiled.decisions)
    gains = problem.derivatives(point.x, point.p)[0] @ moves
    worth = max(abs(problem.objective(point)), np.abs(gains).sum(), 1e-3 * problem.objective_scale)
    if not np.isfinite(gains / worth).all():
        return True
    # Each limit and bound that a step could pass, as a row: change <= room.
    limits, bodies = problem.limits(point), problem.bodies(point)
    watched = np.append(compiled.limit_rows, problem.row_count + np.arange(problem.size))
    scale = problem.body_scale[watched]
    changes = (body_slopes(problem, point)[watched] @ moves) / scale[:, None]
    rows = np.vstack((changes, -changes))
    room = np.append((limits.upper - bodies)[watched] / scale, (bodies - limits.lower)[watched] / scale)
    near = np.abs(rows).sum(axis=1) > np.maximum(room, 1e-12)
    size = np.abs(rows[near]).max(axis=1, keepdims=True)
    best = linprog(
        gains / worth, rows[near] / size, np.maximum(room[near], 0.0) / size.ravel(), bounds=(-1, 1)
    )
    return not best.success or best.fun < -_NO_GAIN


def off_the_ridge(compiled: Compiled, point: Point) -> Array | None:
    """Decisions a short way down from a maximum or a saddle, where no slope shows the way. None elsewhere."""
    problem, columns, limits = compiled.problem, compiled.decisions, compiled.problem.limits(point)
    if len(point.multipliers) != len(limits.lower):
        return None
    system = KktSystem(problem, limits, binding_sides(problem, point, limits), optimizes=True)
    if not system.factorize(point):
        return None
    compliances, directions = system.compliances(columns)
    downhill = curves_down(compliances)
    if not downhill.any():
        return None
    here, scale, at = point.x[columns], system.variable_scale[columns], compiled.decision_bounds
    step = _STEP * directions[:, downhill][:, -1] * scale
    # Both ways lead down, but a bound may block one.
    ends = [np.clip(here + sign * step, limits.lower[at], limits.upper[at]) for sign in (1, -1)]
    return max(ends, key=lambda end: float(np.abs((end - here) / scale).sum()))
