"""Which of several steady states is wanted, how many there are, and which one an answer is."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

from ...numerics.errors import InputError, excerpt
from ...unit_models.base import UnitData
from ..model.plant import Plant
from .loop_layout import feedback_reactors

COLDEST = 10**6  # an index beyond any last state


def wanted_index(plant: Plant) -> int:
    """The steady state that the case asks for, counted from 0 for the hottest."""
    raw = plant.description.get("steady_state", "ignited")
    if isinstance(raw, str) and raw in ("ignited", "extinguished"):
        return 0 if raw == "ignited" else COLDEST
    if isinstance(raw, Real) and not isinstance(raw, bool) and float(raw) in range(1, 100):
        return int(float(raw)) - 1
    raise InputError(
        f'{excerpt(raw)} is not a steady state. Write "ignited", "extinguished", or a number from 1, the hottest.',
        ("steady_state",),
    )


def branching_units(plant: Plant, group: list[str]) -> list[UnitData]:
    """Units, and parts of units, that may have several steady states for one inlet."""
    return [part for name in group for _, part in plant.units[name].walk() if part.has_steady_states]


def may_branch(plant: Plant) -> bool:
    """Whether any unit or loop may have several steady states."""
    return any(
        branching_units(plant, group) or feedback_reactors(plant, group) for group in plant.topology.groups
    )


@dataclass(frozen=True)
class Branching:
    """A loop or unit with several steady states. `index` is None if the answer is none of those found.

    `subject` names the loop or unit at the start of a sentence. The count is not `complete` if a hot start failed.
    """

    subject: str
    count: int
    index: int | None
    complete: bool = True

    def warning(self) -> str:
        """Which state the answer is, and how to ask for another."""
        if not self.complete:
            return (
                f"{self.subject} could not be solved from a hot start, so it may have a hotter steady state "
                "than this."
            )
        unstable = "an unstable one, which needs control to hold"
        if self.index == 0:
            which = "the ignited one"
        elif self.index == self.count - 1:
            which = "the extinguished one"
        elif self.index is None:
            which = unstable
        elif self.index % 2:
            which = f"number {self.index + 1}, {unstable}"
        else:
            which = f"number {self.index + 1}"
        return (
            f"{self.subject} has {self.count} steady states with these inputs, and this is {which}. For another, "
            f"set steady_state to a number from 1 (ignited) to {self.count} (extinguished)."
        )
