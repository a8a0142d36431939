"""Fixed points of a costly map, by pseudo-transient continuation with Broyden's updates.

The steps follow dx/dt = function(x) - x, so they end at the stable point that a start-up would reach, and
become Newton steps near it. Unlike the Newton solvers beside it, this needs no derivatives.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import SolveError

_PLAIN_ROUNDS = 3  # of direct substitution, before slopes are paid for
_FAST = 0.3  # substitution goes on while each round shrinks the miss to this share
_NUDGE = 1e-3  # well above the noise of an adaptive integration
_SETTLED = 1e-11  # a relative miss that is all round-off
_LEAST_SHIFT = 1e-9  # keeps the matrix of a neutral direction regular
_DEEPEST_FALL = 0.9  # share of an entry that one step may take away
_LEAST_DAMPING = 0.02  # below this, a step that the function refuses is given up
_MOST_SURPRISES = 3  # poor predictions in a row, after which the slopes are measured afresh


def _growth(slopes: Array) -> float:
    """The fastest rate at which a disturbance grows under dx/dt = slopes x; negative where all die away."""
    return float(np.linalg.eigvals(slopes).real.max())


@dataclass(frozen=True)
class Iteration:
    """`x = function(x)` among non-negative `x`. The "miss" is `function(x) - x`.

    One step moves each entry by at most `strides` times its `scales`. The search ends once a step and the
    miss are within `tolerance` of the scales. It gives up after `rounds` steps, or beyond `ceiling`.
    """

    function: Callable[[Array], Array]
    scales: Callable[[Array], Array]
    strides: Array
    tolerance: float
    rounds: int
    ceiling: Array | float = np.inf

    def miss(self, x: Array) -> Array:
        """How far one call of the function moves `x`."""
        return self.function(x) - x

    def solve(self, x: Array, *, stable: bool = True) -> tuple[Array, bool]:
        """The point of the last call, and whether it converged. Without `stable` it may be an unstable one."""
        miss = self.miss(x)
        if stable:
            for done in range(1, self.rounds + 1):
                before = self._size(miss, x)
                if before < _SETTLED:
                    return x, True
                x = np.maximum(x + miss, 0.0)
                miss = self.miss(x)
                after = self._size(miss, x)
                if done > 1 and after < min(_FAST * before, self.tolerance / 3):
                    return x, True
                if done >= _PLAIN_ROUNDS and after > _FAST * before:
                    break
        return self._continue(x, miss, stable)

    def _size(self, change: Array, x: Array) -> float:
        return float(np.max(np.abs(change) / self.scales(x), initial=0.0))

    def _slopes(self, x: Array, miss: Array) -> Array:
        """The Jacobian of the miss, by differences. An entry that has settled is taken to have no influence."""
        slopes = -np.eye(len(x))
        scale = self.scales(x)
        for index in np.flatnonzero(np.abs(miss) > _SETTLED * scale):
            nudged = x.copy()
            nudged[index] += _NUDGE * scale[index] * min(self.strides[index], 1.0)
            slopes[:, index] = (self.miss(nudged) - miss) / (nudged - x)[index]
        return slopes

    def _step(self, x: Array, miss: Array, slopes: Array, stable: bool) -> Array:
        """One implicit Euler step, as long as the strides allow."""
        scale = self.scales(x)
        scaled = slopes * scale / scale[:, None]
        # The shift is one over the time step: short enough to run away from an unstable point.
        shift = max(_LEAST_SHIFT, 2 * _growth(scaled) if stable else 0.0)
        while True:
            step = np.linalg.lstsq(shift * np.eye(len(x)) - scaled, miss / scale, rcond=None)[0]
            excess = np.max(np.abs(step) / self.strides)
            if excess <= 1 or not stable:
                return np.maximum(step * scale / max(excess, 1.0), -_DEEPEST_FALL * np.maximum(x, 0.0))
            shift *= 2

    def _continue(self, x: Array, miss: Array, stable: bool) -> tuple[Array, bool]:
        slopes = self._slopes(x, miss)
        surprises = 0
        damping = 1.0
        for _ in range(self.rounds):
            if not np.isfinite(slopes).all() or not np.isfinite(miss).all():
                break
            step = damping * self._step(x, miss, slopes, stable)
            predicted = miss + slopes @ step
            before = self._size(miss, x)
            try:
                miss = self.miss(x + step)
            except SolveError:
                if damping < _LEAST_DAMPING:
                    raise
                damping /= 4
                continue
            x = x + step
            after = self._size(miss, x)
            if max(self._size(step, x) / damping, after) < self.tolerance:
                return x, True
            if (x > self.ceiling).any() or not step.any():
                return x, False

            was_stable = _growth(slopes) < 0
            surprise = miss - predicted
            weighted = step / self.scales(x) ** 2
            slopes = slopes + np.outer(surprise, weighted) / (step @ weighted)
            if not np.isfinite(slopes).all():
                break
            surprises = surprises + 1 if self._size(surprise, x) > before / 2 else 0
            # Steps that overshoot again and again would go round in a circle.
            damping = max(damping / 2, 0.1) if after > before and surprises else min(2 * damping, 1.0)
            # An update after a long step can feign instability, and the steps would then flee a good point.
            if surprises >= _MOST_SURPRISES or (stable and was_stable and _growth(slopes) > 0):
                slopes = self._slopes(x, miss)
                surprises = 0
        self.function(x)
        return x, False
