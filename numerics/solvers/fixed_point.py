"""Fixed points of a costly map, by pseudo-transient continuation with Broyden's updates.

The steps follow dx/dt = function(x) - x, so they end at the stable point that a start-up would reach, and
become Newton steps near it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..compiling.evaluator import Array
from ..errors import SolveError

_PLAIN_ROUNDS = 3
_NUDGE = 1e-3  # well above the noise of an adaptive integration
_SETTLED = 1e-11


def _growth(decay: Array) -> float:
    """The fastest rate at which a disturbance grows under dx/dt = -decay x; negative where all die away."""
    return float(-np.linalg.eigvals(decay).real.min())


@dataclass(frozen=True)
class Iteration:
    """`x = function(x)` among non-negative `x`.

    One step moves each entry by at most `strides` times its `scales`. The search gives up beyond `ceiling`.
    """

    function: Callable[[Array], Array]
    scales: Callable[[Array], Array]
    strides: Array
    ceiling: Array | float = np.inf

    def solve(self, x: Array, tolerance: float, rounds: int, *, stable: bool = True) -> tuple[Array, bool]:
        """The point of the last call, and whether it converged. Without `stable` it may be an unstable one."""
        miss = self.function(x) - x
        for round_ in range(rounds if stable else 0):
            before = self._size(miss, x)
            if before < _SETTLED:
                return x, True
            x = np.maximum(x + miss, 0.0)
            miss = self.function(x) - x
            ratio = self._size(miss, x) / before
            if round_ and ratio < 0.3 and ratio * before < tolerance / 3:
                return x, True
            if round_ >= _PLAIN_ROUNDS - 1 and ratio > 0.3:
                break
        return self._continue(x, miss, tolerance, rounds, stable)

    def _size(self, change: Array, x: Array) -> float:
        return float(np.max(np.abs(change) / self.scales(x), initial=0.0))

    def _slopes(self, x: Array, miss: Array) -> Array:
        """Of the miss. An entry that has already settled is taken to have no influence."""
        slopes, scale = -np.eye(len(x)), self.scales(x)
        for index in np.flatnonzero(np.abs(miss) > _SETTLED * scale):
            nudged = x.copy()
            nudged[index] += _NUDGE * scale[index] * min(self.strides[index], 1.0)
            slopes[:, index] = (self.function(nudged) - nudged - miss) / (nudged - x)[index]
        return slopes

    def _step(self, x: Array, miss: Array, slopes: Array, stable: bool) -> Array:
        scale = self.scales(x)
        matrix = -slopes * scale / scale[:, None]
        # The shift is one over the time step: short enough to run away from an unstable point.
        shift = max(1e-9, 2 * _growth(matrix) if stable else 0.0)
        while True:
            step = np.linalg.lstsq(matrix + shift * np.eye(len(x)), miss / scale, rcond=None)[0]
            excess = np.max(np.abs(step) / self.strides)
            if excess <= 1 or not stable:
                return np.maximum(step * scale / max(excess, 1.0), -0.9 * np.maximum(x, 0.0))
            shift *= 2

    def _continue(
        self, x: Array, miss: Array, tolerance: float, rounds: int, stable: bool
    ) -> tuple[Array, bool]:
        slopes, surprises, caution = self._slopes(x, miss), 0, 1.0
        for _ in range(rounds):
            if not np.isfinite(slopes).all() or not np.isfinite(miss).all():
                break
            step = caution * self._step(x, miss, slopes, stable)
            try:
                following = self.function(x + step) - x - step
            except SolveError:
                if caution < 0.02:
                    raise
                caution /= 4
                continue
            surprise, before = following - miss - slopes @ step, self._size(miss, x)
            x, miss = x + step, following
            if max(self._size(step, x) / caution, self._size(miss, x)) < tolerance:
                return x, True
            if (x > self.ceiling).any() or not step.any():
                return x, False
            weighted = step / self.scales(x) ** 2
            was_stable, slopes = (
                _growth(-slopes) < 0,
                slopes + np.outer(surprise, weighted) / (step @ weighted),
            )
            if not np.isfinite(slopes).all():
                break
            surprises = surprises + 1 if self._size(surprise, x) > 0.5 * before else 0
            # Steps that overshoot again and again would go round in a circle.
            caution = (
                max(caution / 2, 0.1) if self._size(miss, x) > before and surprises else min(2 * caution, 1.0)
            )
            # An update after a long step can feign instability, and the steps would then flee a good point.
            if surprises >= 3 or (stable and was_stable and _growth(-slopes) > 0):
                slopes, surprises = self._slopes(x, miss), 0
        self.function(x)
        return x, False


def fixed_point(
    function: Callable[[Array], Array],
    start: Array,
    scales: Callable[[Array], Array],
    tolerance: float,
    rounds: int,
) -> bool:
    """For entries of one kind, such as flows. The last call is at the best point; True if it converged."""
    return Iteration(function, scales, np.ones(len(start))).solve(start, tolerance, rounds)[1]
