"""How far each free input may move in one solve.

Left to itself, Ipopt empties a bed before that bed's temperature has had time to adapt, and an empty bed
has no gradient to bring it back. So sizes change by a factor at a time, and temperatures by a step.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from .degrees_of_freedom import Decision

_FACTOR = 4.0
# K, at `_USUAL_TEMPERATURE`. It grows with T squared, so that a step changes a typical rate by about `_FACTOR`.
_TEMPERATURE_STEP = 60.0
_USUAL_TEMPERATURE = 750.0
_PATIENCE = 5  # steps towards the end of its range after which an input may reach it
_NEGLIGIBLE = 1e-3  # a size must also fall to this share of the largest of its kind
_SNAP = 1e-6  # of its scale: a value this near a bound is put on it
_PRESSED = 1e-3  # of its scale: a value this near the edge of the region was held back by it
# An input has run away after this many steps in one direction, and a temperature beyond these K.
_ENDLESS = 25
_COLDEST, _HOTTEST = 20.0, 4000.0


class TrustRegion:
    """A box round the free inputs. Its `radius` falls from 1 after a step that fails."""

    def __init__(self, decisions: list[Decision], values: Array, steps: Mapping[Any, float]) -> None:
        """`steps` are changes that would matter, by variable, for inputs of either sign."""
        self.radius = 1.0
        self._decisions = decisions
        self._low = np.array([d.range.low for d in decisions])
        self._high = np.array([d.range.high for d in decisions])
        self._may_reach_low = np.array([not d.range.open_low for d in decisions], bool)
        self._may_reach_high = np.array([not d.range.open_high for d in decisions], bool)
        self._is_temperature = np.array(
            [d.unit == "K" and not d.slot.number.difference for d in decisions], bool
        )
        self._is_signed = np.isinf(self._low) & np.isinf(self._high) & ~self._is_temperature
        hints = [steps.get(d.variable, math.nan) for d in decisions]
        self._steps = np.where(np.isfinite(hints), hints, np.where(values != 0, np.abs(values) / 2, 1.0))
        self._last_size = np.where(values != 0, np.abs(values), self._steps)
        self._streak = np.zeros(len(decisions))  # steps in a row against the upper (+) or lower (-) edge
        units = np.array([d.unit for d in decisions], str)
        self._are_peers = (units[:, None] == units) & (units != "") & ~np.eye(len(units), dtype=bool)

    def widen(self) -> None:
        self.radius = min(1.0, 2 * self.radius)

    def _negligible_size(self, values: Array) -> Array:
        """For each input, a small share of the largest other one in the same unit; zero if there is none."""
        return _NEGLIGIBLE * np.max(self._are_peers * np.abs(values), axis=1, initial=0.0)

    def negligible(self, values: Array) -> Array:
        """Which inputs are zero, or next to nothing beside the others of their kind."""
        return self._may_reach_low & (values <= self._negligible_size(values))

    def scales(self, values: Array) -> Array:
        """The change in each input that counts as one step."""
        self._last_size = np.where(values != 0, np.abs(values), self._last_size)
        is_share = np.isfinite(self._low) & np.isfinite(self._high)
        sizes = np.maximum(self._last_size, 0.1 * is_share)
        sizes = np.maximum(sizes, self._negligible_size(values) * self._may_reach_low)
        degrees = _TEMPERATURE_STEP * np.clip(values / _USUAL_TEMPERATURE, 0.4, 1.5) ** 2
        return np.where(self._is_temperature, degrees, np.where(self._is_signed, self._steps, sizes))

    def box(self, values: Array) -> tuple[Array, Array]:
        """The least and the most that each input may be after the next step."""
        factor = _FACTOR**self.radius
        scale = self.scales(values)
        hurry = 2 ** np.clip(np.abs(self._streak) - 2, 0, 30)  # an input that keeps going one way speeds up
        is_additive = self._is_temperature | self._is_signed
        step = self.radius * scale * np.where(self._is_temperature, np.minimum(hurry, 2), hurry)
        growth = scale * (factor * np.minimum(hurry, 4) ** self.radius - 1)

        # The distance to an end of the range shrinks by the factor, until the input has shown that it belongs there.
        floor = np.where(np.isfinite(self._low), self._low + (values - self._low) / factor, -np.inf)
        ceiling = np.where(np.isfinite(self._high), self._high - (self._high - values) / factor, np.inf)
        negligible = self._negligible_size(values)
        is_spent = np.where(negligible > 0, values - self._low < negligible, self._streak <= -_PATIENCE)
        is_spent = (is_spent & (self._streak <= -2)) | (self._streak <= -4 * _PATIENCE)
        floor = np.where(self._may_reach_low & is_spent, self._low, floor)
        ceiling = np.where(self._may_reach_high & (self._streak >= _PATIENCE), self._high, ceiling)

        least = np.maximum(floor, values - np.where(is_additive, step, np.inf))
        most = np.minimum(ceiling, values + np.where(is_additive, step, growth))
        return least, most

    def record(self, before: Array, after: Array, lower: Array, upper: Array) -> tuple[Array, bool]:
        """The new values with those at their true bounds put exactly there, and whether the box held any back."""
        least, most = self.box(before)
        scale = self.scales(before)
        at_lower = (after - lower < _SNAP * scale) & (least <= lower)
        at_upper = (upper - after < _SNAP * scale) & (most >= upper)
        pressed_down = (after - least < _PRESSED * scale) & (least > lower)
        pressed_up = (most - after < _PRESSED * scale) & (most < upper)
        pressed = 1.0 * pressed_up - pressed_down
        self._streak = np.where(pressed * self._streak > 0, self._streak + pressed, pressed)
        return np.where(at_lower, lower, np.where(at_upper, upper, after)), bool(pressed.any())

    @property
    def shrinking(self) -> bool:
        """Whether the last step was cut short only by inputs that are heading for the end of their range."""
        streaks = self._streak[self._may_reach_low]
        return bool((streaks < 0).any() and (streaks <= 0).all())

    def runaway(self, values: Array) -> tuple[Decision, bool] | None:
        """The input that keeps moving with no sign of an end, and whether it is rising."""
        is_absurd = (values > _HOTTEST) | (values < _COLDEST)
        is_extreme = np.where(self._is_temperature, is_absurd, np.abs(self._streak) >= _ENDLESS)
        for index in np.flatnonzero(is_extreme & (self._streak != 0)):
            return self._decisions[index], bool(self._streak[index] > 0)
        return None
