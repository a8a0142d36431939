"""A weighted sum of squares, and the descent to its nearest minimum."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ...numerics.arrays import Array, Mask
from ...numerics.errors import SolveError
from ..inputs.fit_plan import Unknown

_MOST_TRIALS = 300
# In steps, so a factor of 50 for a positive value. A longer move overshoots onto a plateau, such as that of an
# infinite rate, where the runs are also slow to solve.
_LONGEST_MOVE = 4.0
_NO_EFFECT = 1e-7  # of the measurements' size, for a change of one step


def sum_of_squares(residuals: Array) -> float:
    """Infinite if any is NaN."""
    return float(np.nan_to_num(residuals @ residuals, nan=np.inf, posinf=np.inf))


@dataclass(frozen=True)
class Objective:
    """`predict` and `slopes` give the weighted predictions and their derivatives; `predict` is called first."""

    unknowns: Sequence[Unknown]
    measured: Array
    spread: float  # the measurements' sum of squares about their means
    predict: Callable[[Array], Array]
    slopes: Callable[[Array], Array]

    @property
    def bounds(self) -> Array:
        return np.array([(unknown.low, unknown.high) for unknown in self.unknowns]).T

    @property
    def size(self) -> float:
        """The length of the weighted measurements."""
        return float(np.linalg.norm(self.measured))

    def residuals(self, values: Array) -> Array:
        """NaN where a run has no solution."""
        try:
            return self.predict(values) - self.measured
        except SolveError:
            return np.full(len(self.measured), np.nan)

    def squares(self, values: Array) -> float:
        """Infinite where a run has no solution."""
        return sum_of_squares(self.residuals(values))


@dataclass(frozen=True)
class Minimum:
    """`steps` is the size of a change that matters in each value; for a `logarithmic` one, the value itself.

    It is not `confirmed` if it is in doubt, and other starts did not lead to it again.
    """

    values: Array
    residuals: Array
    jacobian: Array
    steps: Array
    logarithmic: Mask
    confirmed: bool = True

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    def without_effect(self, objective: Objective) -> Mask:
        effects = np.linalg.norm(self.jacobian * self.steps, axis=0)
        return effects <= _NO_EFFECT * (objective.size or 1.0)


def descend(objective: Objective, start: Array, logarithmic: Mask, steps: Array, tolerance: float) -> Minimum:
    """SciPy's trust-region method, in coordinates where a change of 1 matters. Raises if `start` has no solution.

    `steps` are those of the values that are not `logarithmic`. It ends at a relative gain below `tolerance`.
    """
    # SciPy's first trust region is as wide as the start is far from its origin.
    origin = np.full(len(start), 1.0)
    accepted = origin.copy()
    size = objective.size or 1.0
    low, high = objective.bounds

    def values_at(point: Array) -> Array:
        moves = point - origin
        values = np.where(logarithmic, start * np.exp(moves * logarithmic), start + steps * moves)
        return np.clip(values, np.nextafter(low, np.inf), np.nextafter(high, -np.inf))

    def steps_at(values: Array) -> Array:
        return np.where(logarithmic, values, steps)

    def residuals(point: Array) -> Array:
        # The step of a value that may change sign is a guess, so it may also double its distance from the start.
        reach = _LONGEST_MOVE + np.where(logarithmic, 0.0, np.abs(accepted - origin))
        if (np.abs(point - accepted) > reach).any():
            return np.full(len(objective.measured), np.nan)  # SciPy then takes a shorter step
        return objective.residuals(values_at(point)) / size

    def jacobian(point: Array) -> Array:
        accepted[:] = point  # SciPy asks for derivatives only where it has moved to
        values = values_at(point)
        return _slopes(objective, values) * steps_at(values) / size

    objective.predict(values_at(origin))
    with np.errstate(all="ignore"):
        ratios = np.log(np.maximum(objective.bounds, 0.0) / start)
        limits = origin + np.where(logarithmic, ratios, (objective.bounds - start) / steps)
        point = least_squares(
            residuals,
            origin,
            jacobian,
            limits,
            x_scale=1.0,
            ftol=tolerance,
            xtol=1e-9,
            gtol=1e-15,
            max_nfev=_MOST_TRIALS,
        ).x
    values = values_at(point)
    misses = objective.predict(values) - objective.measured
    return Minimum(values, misses, _slopes(objective, values), steps_at(values), logarithmic)


def _slopes(objective: Objective, values: Array) -> Array:
    return np.nan_to_num(objective.slopes(values), posinf=0.0, neginf=0.0)
