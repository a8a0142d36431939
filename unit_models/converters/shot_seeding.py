"""First values for the shots of a staged converter."""

from __future__ import annotations

import numpy as np
from pyomo.core import value

from ...properties.inputs import Slot
from ...properties.thermo.streams import Stream
from ..core.seeding import Seeding
from .stage import Stage

_LEAST, _MOST = 0.02, 1.5  # a first shot, over the flow that it joins


def scaled(stream: Stream, factor: float) -> Stream:
    return stream.at(flows={name: factor * flow for name, flow in stream.flows.items()})


def shot_for(stage: Stage, shot: Stream, effort: float) -> float:
    """The multiple of `shot` that brings the stage's inlet to the temperature that its bed prefers."""
    hot = stage.inlet.stream.evaluated()
    even = hot.total_flow / shot.total_flow
    factor = 0.1 * even
    for _ in range(2):
        mixed = hot.at(flows={name: flow + factor * shot.flows[name] for name, flow in hot.flows.items()})
        wanted = stage.bed.preferred_temperature("inlet", mixed, effort) or hot.temperature
        surplus, need = (value(s.enthalpy_flow - s.at(temperature=wanted).enthalpy_flow) for s in (hot, shot))
        factor = float(np.clip(-surplus / need if need else 0.0, _LEAST * even, _MOST * even))
    return factor


def plan_shots(stages: list[Stage], shot: Stream, seeding: Seeding) -> list[float]:
    """Seed each stage in turn, with as much shot as it wants. Returns the multiples of `shot` that were used."""
    factors = []
    for number, stage in enumerate(stages):
        if number:
            stage.inlet.copy_from(stages[number - 1].outlet)
            factors.append(shot_for(stage, shot, seeding.effort))
            stage.shot_mixer.inlets["shot"].take(scaled(shot, factors[-1]))
        stage.run(seeding, rough=True)
    return factors


def propose_shares(slots: list[Slot | None], amounts: list[float], seeding: Seeding) -> None:
    """Divide what the given shares leave in proportion to `amounts`. The slot of the remainder is None."""
    loose = [slot is None or seeding.wants(slot) for slot in slots]
    left = 1 - sum(value(slot.plain) for slot, free in zip(slots, loose, strict=True) if slot and not free)
    total = sum(amount for amount, free in zip(amounts, loose, strict=True) if free)
    for slot, amount in zip(slots, amounts, strict=True):
        if slot is not None:
            seeding.propose(slot, max(left, 0.0) * amount / total)


def resize(slots: list[Slot], factor: float, seeding: Seeding) -> None:
    """Offer again, in proportion, those of `slots` that the seeding may choose."""
    seeding.reopen(slots)
    for slot in slots:
        if seeding.wants(slot):
            seeding.propose(slot, factor * value(slot.plain))
