"""First values for free inputs, so that users give no guesses."""

from __future__ import annotations

import math
from collections.abc import Iterable

from pyomo.common.collections import ComponentMap, ComponentSet

from ...properties.declarations import Number
from ...properties.inputs import Slot
from ...properties.settings import present

HEAT_STEP = 60.0  # K; a free duty moves by about as much as would warm its stream this far
_TYPICAL = {"K": 500.0}  # by SI unit, for an input that declares none


def limits_of(slot: Slot) -> tuple[float, float]:
    """The present bounds of a free input, those that name a parameter included."""
    low, high = slot.variable.bounds
    lows = [low, None if slot.setting.low is None else present(slot.setting.low)]
    highs = [high, None if slot.setting.high is None else present(slot.setting.high)]
    return (
        max([-math.inf, *(end for end in lows if end is not None and not math.isnan(end))]),
        min([math.inf, *(end for end in highs if end is not None and not math.isnan(end))]),
    )


def neutral_value(slot: Slot) -> float:
    """The user's guess, or else a value that is as good as any."""
    if slot.setting.guess is not None:
        return slot.setting.guess
    return first_within(*limits_of(slot), slot.number, slot.unit)


def first_within(low: float, high: float, number: Number, unit: str) -> float:
    """The middle of two bounds; or else the typical value, moved inside the one that there is."""
    if math.isfinite(low) and math.isfinite(high):
        return math.sqrt(low * high) if low > 0 else (low + high) / 2
    typical = number.typical or _TYPICAL.get(unit, 1.0)
    if typical <= low:
        return low + max(abs(low) / 4, 1e-3 * typical)
    if typical >= high:
        return high - max(abs(high) / 4, 1e-300)
    return typical


class Seeding:
    """One round of proposals. `effort`, from 0 to 1, is the share of what a unit could do that it should aim at.

    The flowsheet tries several efforts, and keeps the one that comes nearest to its specs.
    """

    def __init__(self, pending: Iterable[Slot], effort: float) -> None:
        self._pending = ComponentMap((slot.variable, slot) for slot in pending)
        self._proposed = ComponentSet()
        self.effort = effort
        self.steps = ComponentMap()

    @property
    def has_proposals(self) -> bool:
        """Whether any unit has proposed a value in this round."""
        return bool(self._proposed)

    def wants(self, slot: Slot) -> bool:
        """Whether an input is free, has no guess, and still lacks a proposal."""
        return slot.variable in self._pending and slot.variable not in self._proposed

    def has_proposed(self, slot: Slot) -> bool:
        """Whether an input got its value in this round."""
        return slot.variable in self._proposed

    def bounds(self, slot: Slot) -> tuple[float, float]:
        """The least and the most that an input may be, in SI."""
        return limits_of(self._pending.get(slot.variable, slot))

    def propose(self, slot: Slot, number: float, step: float | None = None) -> None:
        """Give an input a first value, within its bounds. It is ignored unless the input is wanted.

        `step` is a change that would matter, for an input of either sign such as a duty.
        """
        if self.wants(slot) and math.isfinite(number):
            low, high = self.bounds(slot)
            slot.variable.set_value(float(min(max(number, low), high)), skip_validation=True)
            self._proposed.add(slot.variable)
            if step:
                self.steps[slot.variable] = abs(step)

    offer = propose  # its name in earlier releases

    def reopen(self, slots: Iterable[Slot]) -> None:
        """Allow new proposals, for units in a loop whose inlets have changed."""
        for slot in slots:
            self._proposed.discard(slot.variable)
