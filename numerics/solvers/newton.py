"""Newton's method on a compiled problem: square systems, and optima whose binding limits are known."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Indices
from ..compiling.problem import Limits, Point, Problem
from .kkt import KktSystem, Sides

# All of these are in scaled units.
_STEP_TOLERANCE = 1e-10
_LIMIT_TOLERANCE = 1e-9
_WIDEST_BINDING_GAP = 1e-4  # an interior-point answer stays this near to a limit that binds
_FLAT_COMPLIANCE = 1e7  # beyond it, the objective has no curvature to speak of
_COMPLIANCE_NOISE = 1e-6  # a decision that the limits pin has a compliance of zero, to within this
_LONGEST_PREDICTION = 0.5  # a neighbour's factors are not trusted for a longer step
_SLOWEST_CONTRACTION = 0.01  # factors are kept while each step is at most this share of the last
_LEAST_DAMPING = 1e-4
# With a step and residuals below these, a lack of progress is put down to round-off.
_NOISY_STEP = 1e-5
_NOISY_RESIDUAL = 1e-11
# Newton's method only finishes an optimum that is near. Beyond these counts Ipopt does better.
_MOST_LIMIT_CHANGES = 8
_MOST_OPTIMUM_STEPS = 12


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


def binding_sides(problem: Problem, point: Point, limits: Limits) -> Sides:
    """The limits that an interior-point answer leans on: their multiplier outweighs their gap."""
    scale = problem.body_scale
    bodies = problem.bodies(point)
    force = point.multipliers * scale / problem.objective_scale
    sides = np.zeros(len(bodies), dtype=np.int8)
    sides[(bodies - limits.lower) / scale < np.minimum(-force, _WIDEST_BINDING_GAP)] = -1
    sides[(limits.upper - bodies) / scale < np.minimum(force, _WIDEST_BINDING_GAP)] = 1
    sides[limits.lower == limits.upper] = 1
    return sides


def violations(problem: Problem, point: Point, limits: Limits) -> Array:
    """Scaled amount by which each limit is passed: positive above, negative below."""
    bodies = problem.bodies(point)
    return (bodies - bodies.clip(limits.lower, limits.upper)) / problem.body_scale


def keeps_limits(problem: Problem, point: Point, limits: Limits, tolerance: float = _LIMIT_TOLERANCE) -> bool:
    """Whether every equation, inequality and bound holds to a scaled `tolerance`."""
    return bool((abs(violations(problem, point, limits)) < tolerance).all())


@np.errstate(all="ignore")
def _converge(system: KktSystem, point: Point, limits: Limits, iterations: int = 30) -> Point | None:
    """Damped Newton steps. Factors left from a neighbouring point serve as the predictor.

    A step is taken if the next one, by the same factors, is shorter. That test does not depend on the rows' scales.
    """
    if not system.solvable:
        return None
    n = system.problem.size
    room = np.maximum(abs(point.x) / system.variable_scale, 1.0)

    def length(step: Array) -> float:
        longest = float((abs(step[:n]) / room).max(initial=0.0))
        return math.inf if math.isnan(longest) else longest

    residual = system.residual(point, limits)
    if system.factorized:
        step = system.solve(-residual)
        trial = system.moved(point, step)
        if (
            length(step) < _LONGEST_PREDICTION
            and np.isfinite(predicted := system.residual(trial, limits)).all()
        ):
            point = trial
            residual = predicted
    for _ in range(iterations):
        if not system.factorize(point):
            return None
        step = system.solve(-residual)
        size = length(step)
        damping = 1.0
        while size > _STEP_TOLERANCE:
            trial = system.moved(point, damping * step)
            trial_residual = system.residual(trial, limits)
            next_step = system.solve(-trial_residual)
            next_size = length(next_step)
            if next_size < size * (1 - damping / 4):
                point = trial
                residual = trial_residual
                if damping < 1 or next_size > _SLOWEST_CONTRACTION * size:
                    break  # the factors are stale
                step = next_step
                size = next_size
            elif size < _NOISY_STEP and abs(residual).max() < _NOISY_RESIDUAL:
                return point
            elif size < _NOISY_STEP and abs(trial_residual).max() < _NOISY_RESIDUAL:
                return trial
            elif damping < _LEAST_DAMPING:
                return None
            else:
                damping /= 3
        else:
            return system.moved(point, step)
    return None


def solve_square(
    problem: Problem, point: Point, limits: Limits, system: KktSystem | None = None
) -> Solution | None:
    """Solve the equations alone, with a neighbour's `system` if there is one. The caller judges the inequalities."""
    system = system or _square_system(problem, limits)
    found = _converge(system, point, limits)
    return None if found is None else Solution(found, limits, system)


def _square_system(problem: Problem, limits: Limits) -> KktSystem:
    equations = (limits.lower == limits.upper).astype(np.int8)
    return KktSystem(problem, limits, equations, optimizes=False)


def first_step(problem: Problem, point: Point, limits: Limits) -> Array:
    """The change in the unknowns that solves the equations as linearised at a point; nan where they are singular."""
    system = _square_system(problem, limits)
    if not (system.solvable and system.factorize(point)):
        return np.full(problem.size, np.nan)
    return system.solve(-system.residual(point, limits)) * system.variable_scale


def curves_down(compliances: Array) -> NDArray[np.bool_]:
    """Which of `KktSystem.compliances` belong to a direction in which the objective bends downwards."""
    return (compliances < -_COMPLIANCE_NOISE) & (compliances > -_FLAT_COMPLIANCE)


def solve_optimum(
    problem: Problem, point: Point, limits: Limits, decisions: Indices, system: KktSystem | None = None
) -> Solution | None:
    """Converge on a nearby local minimum, changing a few binding limits if need be.

    None unless every limit holds, every multiplier has the right sign and the curvature is upward.
    """
    sides = binding_sides(problem, point, limits) if system is None else system.sides
    for _ in range(_MOST_LIMIT_CHANGES):
        if system is None:
            system = KktSystem(problem, limits, sides, optimizes=True)
            point = replace(point, multipliers=np.where(sides != 0, point.multipliers, 0.0))
        found = _converge(system, point, limits, _MOST_OPTIMUM_STEPS)
        if found is None:
            return None
        point = found
        sides = sides.copy()
        passed = np.where(sides == 0, violations(problem, point, limits), 0.0)
        prices = np.where(system.inequality, system.prices(point), 0.0)
        worst = abs(passed).argmax()
        if abs(passed[worst]) > _LIMIT_TOLERANCE:
            sides[worst] = np.sign(passed[worst])
        elif prices.min(initial=0.0) < -_LIMIT_TOLERANCE:
            sides[system.binding[prices.argmin()]] = 0
        else:
            compliances = system.compliances(decisions)[0]
            if curves_down(compliances).any():
                return None
            # An unknown on a bound is put exactly there.
            m = problem.row_count
            bounds = np.where(sides > 0, limits.upper, limits.lower)[m:]
            point = replace(point, x=np.where(sides[m:], bounds, point.x))
            return Solution(point, limits, system, flat=bool((abs(compliances) > _FLAT_COMPLIANCE).any()))
        system = None
    return None
