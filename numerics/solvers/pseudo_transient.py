"""The steady state of amounts that cannot be negative, found by following them there."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..compiling.evaluator import Array
from ..functions import Value
from .continuation import SmallSystem


class Relaxation:
    """`gains(*amounts)` returns Pyomo expressions of how fast each amount grows; they vanish at rest.

    >>> Relaxation(lambda x: [2 - x - x**2], 1).settle(np.array([5.0]), np.ones(1)).round(9).tolist()
    [1.0]
    """

    def __init__(self, gains: Callable[..., Sequence[Value]], count: int) -> None:
        self._system = SmallSystem(gains, count)

    def settle(self, start: Array, scales: Array) -> Array | None:
        """Implicit time steps that lengthen into Newton's. None if there is no rest within reach.

        No amount falls more than tenfold in a step, which carries the search onto a rate that shuts off sharply.
        """
        gains, amounts, identity = self._system.bound(), np.maximum(start, 0.0), np.eye(len(start))
        duration = 0.01
        with np.errstate(all="ignore"):
            for _ in range(400):
                gain, jacobian = gains(amounts)
                if not (np.isfinite(gain).all() and np.isfinite(jacobian).all()):
                    return None
                # A step longer than the time in which a disturbance grows would head for an unstable state.
                growth = float(np.linalg.eigvals(jacobian).real.max(initial=0.0))
                moved = amounts + np.linalg.solve(identity * (1 / duration + 2 * growth) - jacobian, gain)
                moved = np.maximum(moved, amounts / 10)
                if duration > 1e6 and np.all(np.abs(moved - amounts) <= 1e-7 * moved + 1e-22 * scales):
                    return moved
                amounts, duration = moved, min(3 * duration, 1e14)
        return None
