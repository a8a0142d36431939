"""Successive substitution with Anderson's acceleration (Walker and Ni, SIAM J. Numer. Anal. 49, 2011)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .evaluator import Array

_MEMORY = 5
_PLAIN_ROUNDS = 3


def fixed_point(
    function: Callable[[Array], Array],
    start: Array,
    scales: Callable[[Array], Array],
    tolerance: float,
    rounds: int,
) -> bool:
    """Seek `x = function(x)` among non-negative `x`. The last call is at the best point; True if it converged."""
    x = start
    inputs: list[Array] = []
    outputs: list[Array] = []
    for round_ in range(rounds):
        found = function(x)
        scale = scales(np.maximum(x, found))
        if np.max(np.abs(found - x) / scale, initial=0.0) < tolerance:
            return True
        inputs, outputs = [*inputs[-_MEMORY:], x], [*outputs[-_MEMORY:], found]
        x = found
        if round_ >= _PLAIN_ROUNDS:
            misses = (np.array(outputs) - np.array(inputs)) / scale
            weights = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-8)[0]
            leap = -np.diff(outputs, axis=0).T @ weights
            # A leap against the drift would head for an unstable state.
            if (leap / scale) @ misses[-1] > 0 or (misses[-1] @ misses[-2]) < 0:
                x = np.clip(found + leap, found / 4, 4 * np.maximum(found, 0))
    return False
