"""First values for the shots of a staged converter."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from pyomo.core import value

from ...properties.inputs import Slot
from ...properties.thermo.streams import Stream
from ..core.seeding import Seeding
from .stage import Stage

# Limits on a first shot, over the flow that it joins.
_LEAST = 0.02
_MOST = 1.5


def scaled(stream: Stream, factor: float) -> Stream:
    """The same stream with every flow multiplied by `factor`."""
    return stream.at(flows={name: factor * flow for name, flow in stream.flows.items()})


def _shot_for(stage: Stage, shot: Stream, effort: float) -> float:
    """The multiple of `shot` that brings the stage's inlet to the temperature that its bed prefers."""
    hot = stage.inlet.stream.evaluated()
    even = hot.total_flow / shot.total_flow
    factor = 0.1 * even
    for _ in range(2):  # the preferred temperature depends a little on the shot
        mixed = hot.at(flows={name: flow + factor * shot.flows[name] for name, flow in hot.flows.items()})
        wanted = stage.bed.preferred_temperature("inlet", mixed, effort) or hot.temperature
        surplus, need = (value(s.enthalpy_flow - s.at(temperature=wanted).enthalpy_flow) for s in (hot, shot))
        factor = float(np.clip(-surplus / need if need else 0.0, _LEAST * even, _MOST * even))
    return factor


def plan_shots(stages: list[Stage], shot: Stream, seeding: Seeding) -> list[float]:
    """Seed each stage in turn, with as much shot as it wants. Returns the multiples of `shot` that were used."""
    factors = []
    stages[0].run(seeding, rough=True)
    for before, stage in pairwise(stages):
        stage.inlet.copy_from(before.outlet)
        factors.append(_shot_for(stage, shot, seeding.effort))
        stage.shot_mixer.inlets["shot"].take(scaled(shot, factors[-1]))
        stage.run(seeding, rough=True)
    return factors


def propose_shares(slots: list[Slot | None], amounts: list[float], seeding: Seeding) -> None:
    """Divide what the given shares leave in proportion to `amounts`. The slot of the remainder is None."""
    left = 1.0
    total = 0.0
    for slot, amount in zip(slots, amounts, strict=True):
        if slot is None or seeding.wants(slot):
            total += amount
        else:
            left -= value(slot.plain)
    for slot, amount in zip(slots, amounts, strict=True):
        if slot is not None:
            seeding.propose(slot, max(left, 0.0) * amount / total)


def resize(slots: list[Slot], factor: float, seeding: Seeding) -> None:
    """Propose again, in proportion, those of `slots` that the seeding may choose."""
    seeding.reopen(slots)
    for slot in slots:
        if seeding.wants(slot):
            seeding.propose(slot, factor * value(slot.plain))
