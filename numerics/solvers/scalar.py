"""The root of one equation in one unknown, inside a bracket."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array

_MOST_STEPS = 100  # enough to halve any bracket down to round-off


def rising_roots(
    function: Callable[[Array], tuple[Array, Array]], guess: Any, low: Any, high: Any, tolerance: Any
) -> Array:
    """Where residuals that rise with their own unknown are zero, or the nearer end if there is no such place.

    `function` returns the residuals and their slopes, for one unknown or an array of independent ones. A Newton
    step that would leave its bracket is replaced by bisection. The last call is at the point returned.

    >>> rising_roots(lambda x: (x**2 - [4, 9], 2 * x), [1.0, 1.0], 0.0, 10.0, 1e-12).round(9).tolist()
    [2.0, 3.0]
    """
    unknown = np.clip(guess, low, high)
    for _ in range(_MOST_STEPS):
        residual, slope = function(unknown)
        low = np.where(residual < 0, unknown, low)
        high = np.where(residual > 0, unknown, high)
        with np.errstate(all="ignore"):
            step = -np.divide(residual, slope)
        is_found = (abs(step) <= tolerance) | (residual == 0) | (high - low <= tolerance)
        if is_found.all():
            break
        trial = unknown + step
        trial = np.where((low < trial) & (trial < high), trial, (low + high) / 2)
        unknown = np.where(is_found, unknown, trial)
    return unknown


def root_between(function: Callable[[float], float], low: float, high: float, **tolerances: float) -> float:
    """The root of a function that changes sign between two ends and has no slope to hand, by Brent's method.

    `tolerances` are SciPy's `xtol` and `rtol`.
    """
    from scipy.optimize import brentq  # slow to import, and many runs never need it

    return float(brentq(function, low, high, disp=False, **tolerances))
