"""Leaps along a line, to get off a plateau such as full conversion in every run, where derivatives show no way.

A direction has a number for each value: the powers of ten by which a leap of 1 moves it if it is logarithmic, and
otherwise its steps.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...numerics.arrays import Array, Mask
from .least_squares import Objective, sum_of_squares

_LEAPS = (1, 2, 4, 7, 11, 16, 22, 30)  # a pre-exponential factor may be that far out, if its energy is wrong
_UNMOVED = 1e-3  # of the measurements' size: a smaller change of the predictions shows a plateau
_RESPONSIVE = 0.2  # of the largest change that a leap of 1 makes along the line


class Scanner:
    """Moves values to the least sum of squares along a line, among the places where the predictions respond."""

    def __init__(self, objective: Objective, logarithmic: Mask, steps: Array) -> None:
        self._objective = objective
        self._logarithmic = logarithmic
        self._steps = steps
        self._unmoved = _UNMOVED * (objective.size or 1.0)
        # A line begins where the last one ended, and every leap past a bound lands on it.
        self._residuals = lru_cache(4 * len(_LEAPS))(lambda values: objective.residuals(np.array(values)))

    def moved(self, values: Array, leaps: Array) -> Array:
        """The values after these leaps, each kept within its bounds."""
        by_ratio = values * 10.0 ** np.where(self._logarithmic, leaps, 0.0)
        moved = np.where(self._logarithmic, by_ratio, values + leaps * self._steps)
        return np.clip(moved, *self._objective.bounds)

    def along(self, values: Array, direction: Array) -> Array:
        """The values at the best place on the line; the same values if the predictions respond nowhere."""
        samples = {0: self._residuals(tuple(values))}

        def sample(leap: int) -> None:
            samples[leap] = self._residuals(tuple(self.moved(values, leap * direction)))

        sides = [-1, 1]
        for leap in _LEAPS:
            for side in sides:
                sample(side * leap)
            sides = [side for side in sides if self._is_open(samples, side)]
        while (middle := self._gap_to_fill(samples)) is not None:
            sample(middle)
        return self.moved(values, self._best_responsive(samples) * direction)

    def _differ(self, first: Array, second: Array) -> bool:
        """Whether two samples differ. Two that have no solution are alike."""
        if np.isnan(first).any() or np.isnan(second).any():
            return bool(np.isnan(first).any() != np.isnan(second).any())
        return bool(np.linalg.norm(first - second) > self._unmoved)

    def _is_open(self, samples: dict[int, Array], side: int) -> bool:
        """Whether to leap further: while the fit improves on this side, or nothing has changed on either."""
        if not any(self._differ(samples[0], other) for other in samples.values()):
            return True
        before, last = (samples[leap] for leap in sorted(samples, key=lambda leap: side * leap)[-2:])
        return self._differ(before, last) and sum_of_squares(last) < sum_of_squares(before)

    def _gap_to_fill(self, samples: dict[int, Array]) -> int | None:
        """The middle of two samples that differ, since a leap may cross from one plateau to another."""
        for low, high in pairwise(sorted(samples)):
            if high - low > 1 and self._differ(samples[low], samples[high]):
                return (low + high) // 2
        return None

    def _best_responsive(self, samples: dict[int, Array]) -> int:
        changes = {
            pair: float(np.linalg.norm(samples[pair[0]] - samples[pair[1]]))
            for pair in pairwise(sorted(samples))
        }
        changes = {pair: change for pair, change in changes.items() if change > self._unmoved}
        # A rate, unlike a conversion, responds ever more as it grows beyond the measurements.
        least = _RESPONSIVE * min(max(changes.values(), default=0.0), self._objective.size)
        responsive = [leap for pair, change in changes.items() if change >= least for leap in pair]
        solved = sorted((leap for leap in samples if np.isfinite(samples[leap]).all()), key=abs)
        return min(responsive or solved[:1] or [0], key=lambda leap: sum_of_squares(samples[leap]))
