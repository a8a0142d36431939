"""First values for the free feed that supplies a unit, from what that unit needs."""

from __future__ import annotations

import math
from typing import Any

from ...properties.inputs import Slot
from ..core.seeding import Seeding

_EXCESS = 2.0  # a first flow, over the least that would do


def supply_of(unit: Any, inlet: str) -> list[Slot]:
    """The flows of the feed that reaches an inlet, directly or through units with one inlet."""
    while (end := unit.neighbor(inlet)) is not None and len(end[0].inlets) < 2:
        unit, inlet = end[0], next(iter(end[0].inlets), "")
        if not inlet:
            return [slot for slot in unit.slots().values() if slot.number.role == "feed_flow"]
    return []


def propose_supply(unit: Any, inlet: str, needed: float, seeding: Seeding) -> None:
    """`needed` is the least flow that would do, over the present one. The inlet follows the offer."""
    slots = supply_of(unit, inlet)
    if len(slots) == 1 and seeding.wants(slots[0]) and 0 < needed < math.inf:
        before = slots[0].variable.value
        seeding.propose(slots[0], _EXCESS * needed * before)
        for flow in unit.inlets[inlet].amounts().values():
            flow.set_value(flow.value * slots[0].variable.value / before)
