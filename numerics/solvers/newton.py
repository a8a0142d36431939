"""Newton's method on a compiled problem: square systems, and optima whose binding limits are known."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..compiling.evaluator import Array, Indices
from ..compiling.problem import Limits, Point, Problem
from .kkt import KktSystem, Sides

STEP_TOLERANCE = 1e-10
FLAT_COMPLIANCE = 1e7  # beyond it, the objective has no curvature to speak of
_LIMIT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Solution:
    """A converged point, with its system factorised there.

    `flat` marks an optimum that is not unique, and `held` a system in which the decisions were held.
    """

    point: Point
    limits: Limits
    system: KktSystem
    flat: bool = False
    held: bool = False


def equations_only(limits: Limits) -> Sides:
    return (limits.lower == limits.upper).astype(np.int8)


def binding_sides(problem: Problem, point: Point, limits: Limits) -> Sides:
    """The limits that an interior-point answer leans on: their multiplier outweighs their gap."""
    scale, bodies = problem.body_scale, problem.bodies(point)
    force = point.multipliers * scale / problem.objective_scale
    sides = np.zeros(len(bodies), dtype=np.int8)
    sides[(bodies - limits.lower) / scale < np.minimum(-force, 1e-4)] = -1
    sides[(limits.upper - bodies) / scale < np.minimum(force, 1e-4)] = 1
    sides[limits.lower == limits.upper] = 1
    return sides


def violations(problem: Problem, point: Point, limits: Limits) -> Array:
    """Scaled amount by which each limit is passed: positive above, negative below."""
    bodies = problem.bodies(point)
    return (bodies - bodies.clip(limits.lower, limits.upper)) / problem.body_scale


def converge(system: KktSystem, point: Point, limits: Limits, iterations: int = 30) -> Point | None:
    """Damped Newton steps. Factors left from a neighbouring point serve as the predictor."""
    if not system.solvable:
        return None
    n = system.problem.size

    def length(step: Array) -> float:
        value = float((np.abs(step[:n]) / room).max(initial=0.0))
        return value if value == value else np.inf

    room = np.maximum(np.abs(point.x) / system.variable_scale, 1.0)
    residual = system.residual(point, limits)
    if system.factorized:
        step = system.solve(-residual)
        trial = system.moved(point, step)
        if length(step) < 0.5 and np.isfinite(predicted := system.residual(trial, limits)).all():
            point, residual = trial, predicted
    for _ in range(iterations):
        if not system.factorize(point):
            return None
        step = system.solve(-residual)
        damping, size = 1.0, length(step)
        while size > STEP_TOLERANCE:
            trial = system.moved(point, damping * step)
            trial_residual = system.residual(trial, limits)
            following = system.solve(-trial_residual)
            remaining = length(following)
            if remaining < size * (1 - damping / 4):
                point, residual, step, contraction, size = (
                    trial,
                    trial_residual,
                    following,
                    remaining / size,
                    remaining,
                )
                if damping < 1 or contraction > 0.01:
                    break  # the factors are stale
            elif size < 1e-6 and np.max(np.abs(residual)) < 1e-11:
                return point  # round-off allows no better
            elif damping < 1e-4:
                return None
            else:
                damping /= 3
        else:
            return system.moved(point, step)
    return None


def solve_square(
    problem: Problem, point: Point, limits: Limits, system: KktSystem | None = None
) -> Solution | None:
    """Solve the equations alone. The caller judges the inequalities."""
    system = system or KktSystem(problem, limits, equations_only(limits), optimizes=False)
    with np.errstate(all="ignore"):
        found = converge(system, point, limits)
    return None if found is None else Solution(found, limits, system)


def curves_down(compliances: Array) -> NDArray[np.bool_]:
    return (compliances < -1e-6) & (compliances > -FLAT_COMPLIANCE)


def solve_optimum(
    problem: Problem, point: Point, limits: Limits, decisions: Indices, system: KktSystem | None = None
) -> Solution | None:
    """Converge on a nearby local minimum, changing a few binding limits if need be.

    None unless every limit holds, every multiplier has the right sign and the curvature is upward.
    """
    if system is None:
        system = KktSystem(problem, limits, binding_sides(problem, point, limits), optimizes=True)
        point = replace(point, multipliers=np.where(system.sides != 0, point.multipliers, 0.0))
    for _ in range(8):
        with np.errstate(all="ignore"):
            found = converge(system, point, limits, iterations=12)
        if found is None:
            return None
        sides = system.sides.copy()
        passed = np.where(sides == 0, violations(problem, found, limits), 0.0)
        prices = np.where(system.inequality, system.prices(found), 0.0)
        worst = int(np.argmax(np.abs(passed)))
        if abs(passed[worst]) > _LIMIT_TOLERANCE:
            sides[worst] = np.sign(passed[worst])
        elif prices.min(initial=0.0) < -_LIMIT_TOLERANCE:
            sides[system.binding[np.argmin(prices)]] = 0
        else:
            compliances = system.compliances(decisions)[0]
            if curves_down(compliances).any():
                return None
            flat = bool((np.abs(compliances) > FLAT_COMPLIANCE).any())
            return Solution(_on_bounds(problem, found, limits, sides), limits, system, flat)
        system = KktSystem(problem, limits, sides, optimizes=True)
        point = replace(found, multipliers=np.where(sides != 0, found.multipliers, 0.0))
    return None


def _on_bounds(problem: Problem, point: Point, limits: Limits, sides: Sides) -> Point:
    m = problem.row_count
    return replace(
        point, x=np.where(sides[m:] > 0, limits.upper[m:], np.where(sides[m:] < 0, limits.lower[m:], point.x))
    )
