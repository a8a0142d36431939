"""The steady state of amounts that cannot be negative, found by following them there."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..compiling.numeric_function import NumericFunction
from ..functions import Value
from .dense import SmallSystem, newton

# The time steps triple, from well within the time of one exchange to practically endless.
_DURATIONS = np.minimum(0.01 * 3.0 ** np.arange(401), 1e14)
_SHORT_STEPS = 17  # these are below 1e6, so a small change in one of them does not show rest
_TOLERANCE = 1e-7
_FLOOR = 1e-15  # share of its scale down to which an amount is resolved: a starved region holds very little


class Relaxation:
    """`gains(*amounts)` returns Pyomo expressions of how fast each of `count` amounts grows; they vanish at rest.

    >>> Relaxation(lambda x: [2 - x - x**2], 1).settle(np.array([5.0]), np.ones(1)).round(9).tolist()
    [1.0]
    """

    def __init__(self, gains: Callable[..., Sequence[Value]], count: int) -> None:
        self._system = SmallSystem(NumericFunction(gains, count), count)

    def settle(self, start: Array, scales: Array) -> Array | None:
        """The stable rest that the amounts reach from `start`, or None. `scales` are their typical sizes.

        A linearised implicit time step is a Newton step with 1/duration taken off the Jacobian's diagonal.
        """
        gains = self._system.bound()
        durations = iter(_DURATIONS)

        def time_step(amounts: Array) -> tuple[Array, Array]:
            gain, jacobian = gains(amounts)
            # A step longer than the time in which a disturbance grows would head for an unstable state.
            growth = np.linalg.eigvals(jacobian).real.max(initial=0.0)
            return gain, jacobian - np.eye(len(gain)) * (1 / next(durations) + 2 * growth)

        with np.errstate(all="ignore"):
            return newton(
                time_step,
                np.maximum(start, 0.0),
                _FLOOR * scales,
                _TOLERANCE,
                positive=True,
                least_steps=_SHORT_STEPS,
                most_steps=len(_DURATIONS) - 1,
            )
