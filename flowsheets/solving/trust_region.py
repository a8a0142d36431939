"""How far each free input may move in one solve.

Left to itself, Ipopt empties a bed before that bed's temperature has had time to adapt, and an empty bed
has no gradient to bring it back. So sizes change by a factor at a time, and temperatures by a step.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...numerics.compiling.evaluator import Array
from .degrees_of_freedom import Decision

_FACTOR = 4.0
# At 750 K. It grows with T squared, so that a step changes a typical rate by about `_FACTOR`.
_TEMPERATURE_STEP = 60.0
_PATIENCE = 5  # steps towards the end of its range after which an input may reach it
_NEGLIGIBLE = 1e-3  # a size must also fall to this share of the largest of its kind
_SNAP = 1e-6


class TrustRegion:
    def __init__(self, decisions: list[Decision], values: Array, steps: Mapping[Any, float]) -> None:
        self.radius = 1.0
        self._ends = np.array([(d.range.low, d.range.high) for d in decisions]).reshape(-1, 2).T
        self._closed = (
            np.array([(not d.range.open_low, not d.range.open_high) for d in decisions], bool)
            .reshape(-1, 2)
            .T
        )
        self._temperature = np.array(
            [d.unit == "K" and not d.slot.number.difference for d in decisions], bool
        )
        self._signed = ~np.isfinite(self._ends).any(axis=0) & ~self._temperature
        hints = [steps.get(d.variable, math.nan) for d in decisions]
        self._steps = np.where(np.isfinite(hints), hints, np.where(values != 0, np.abs(values) / 2, 1.0))
        self._last_size = np.where(values != 0, np.abs(values), self._steps)
        self._streak = np.zeros(len(decisions))  # steps in a row against the upper (+) or lower (-) edge
        units = np.array([d.unit or f"number {index}" for index, d in enumerate(decisions)])
        self._peers = (units[:, None] == units) & ~np.eye(len(units), dtype=bool)

    def _largest_peer(self, values: Array) -> Array:
        return np.max(self._peers * np.abs(values), axis=1, initial=0.0)

    def negligible(self, values: Array) -> Array:
        """Which inputs are zero, or next to nothing beside the others of their kind."""
        return self._closed[0] & (values <= _NEGLIGIBLE * self._largest_peer(values))

    def scales(self, values: Array) -> Array:
        self._last_size = np.where(values != 0, np.abs(values), self._last_size)
        sizes = np.where(
            np.isfinite(self._ends).all(axis=0), np.maximum(self._last_size, 0.1), self._last_size
        )
        sizes = np.maximum(sizes, _NEGLIGIBLE * self._largest_peer(values) * self._closed[0])
        degrees = _TEMPERATURE_STEP * np.clip(values / 750, 0.4, 1.5) ** 2
        return np.where(self._temperature, degrees, np.where(self._signed, self._steps, sizes))

    def box(self, values: Array) -> tuple[Array, Array]:
        low, high = self._ends
        factor, scale = _FACTOR**self.radius, self.scales(values)
        hurry = 2 ** np.clip(np.abs(self._streak) - 2, 0, 30)
        step = self.radius * np.where(self._temperature, scale * np.minimum(hurry, 2), scale * hurry)
        with np.errstate(invalid="ignore"):
            floor = np.where(np.isfinite(low), low + (values - low) / factor, -np.inf)
            ceiling = np.where(np.isfinite(high), high - (high - values) / factor, np.inf)
        largest = self._largest_peer(values)
        spent = np.where(largest > 0, values - low < _NEGLIGIBLE * largest, self._streak <= -_PATIENCE)
        spent = (spent & (self._streak <= -2)) | (self._streak <= -4 * _PATIENCE)
        floor = np.where(self._closed[0] & spent, low, floor)
        ceiling = np.where(self._closed[1] & (self._streak >= _PATIENCE), high, ceiling)
        additive = self._temperature | self._signed
        rise = np.where(additive, step, scale * (factor * np.minimum(hurry, 4) ** self.radius - 1))
        return np.maximum(floor, values - np.where(additive, step, np.inf)), np.minimum(
            ceiling, values + rise
        )

    def record(self, before: Array, after: Array, lower: Array, upper: Array) -> tuple[Array, bool]:
        """The new values with those at their true bounds put exactly there, and whether the box held any back."""
        (low, high), gap = self.box(before), _SNAP * self.scales(before)
        at_lower, at_upper = (after - lower < gap) & (low <= lower), (upper - after < gap) & (high >= upper)
        pressed = ((high - after < 1e3 * gap) & (high < upper)) * 1.0 - (
            (after - low < 1e3 * gap) & (low > lower)
        )
        self._streak = np.where(pressed * self._streak > 0, self._streak + pressed, pressed)
        return np.where(at_lower, lower, np.where(at_upper, upper, after)), bool(pressed.any())

    @property
    def shrinking(self) -> bool:
        """Whether the last step was cut short only by inputs that are heading for the end of their range."""
        return bool((self._streak < 0)[self._closed[0]].any() and (self._streak <= 0)[self._closed[0]].all())

    def runaway(self, values: Array) -> tuple[int, bool] | None:
        """The input that keeps moving with no sign of an end, and whether it is rising."""
        extreme = np.where(self._temperature, (values > 4000) | (values < 20), np.abs(self._streak) >= 25)
        for index in np.flatnonzero(extreme & (self._streak != 0)):
            return int(index), bool(self._streak[index] > 0)
        return None
