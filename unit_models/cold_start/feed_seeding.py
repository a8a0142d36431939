"""First values for the free feed that supplies a unit, from what that unit needs."""

from __future__ import annotations

import math

from ...properties.inputs import Slot
from ..core.seeding import Seeding
from ..core.unit_block import UnitBlock

_EXCESS = 2.0  # a first flow, over the least that would do


def supply_of(unit: UnitBlock, inlet: str) -> list[Slot]:
    """The flows of the feed that reaches an inlet, directly or through units with one inlet."""
    upstream = unit.neighbor(inlet)
    if upstream is None:
        return []
    source, _ = upstream
    if not source.inlets:
        return [slot for slot in source.slots().values() if slot.number.role == "feed_flow"]
    return supply_of(source, *source.inlets) if len(source.inlets) == 1 else []


def propose_supply(unit: UnitBlock, inlet: str, needed: float, seeding: Seeding) -> None:
    """Propose a flow for the feed of an inlet, if it is one free number, and scale the inlet to match.

    `needed` is the least flow that would do, over the present one.
    """
    slots = supply_of(unit, inlet)
    if len(slots) == 1 and seeding.wants(slots[0]) and 0 < needed < math.inf:
        supply = slots[0].variable
        before = supply.value
        seeding.propose(slots[0], _EXCESS * needed * before)
        for flow in unit.inlets[inlet].amounts().values():
            flow.set_value(flow.value * supply.value / before)
