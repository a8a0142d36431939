"""Choose among the values that several tables give for one property."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

# The others are outvoted when they weigh no more than this share of those that agree.
_OUTVOTED = 1 / 3
# A reading with a weakness is confirmed when those that agree weigh more than this.
_CONFIRMED = 1.0
_DISCREDITED = 0.5
# However weighty the reading that is taken, two good tables that are this many tolerances away are heard.
_FAR, _TWO_TABLES = 4.0, 3.0


@dataclass(frozen=True)
class Reading:
    """One table's value, in SI.

    `weight` is its say in a vote: 2 for a critical evaluation, and less for a table that copies or estimates.
    `weakness` completes "which ...", for a value that should not stand alone.
    """

    source: str
    value: float
    weight: float
    weakness: str = ""

    def discredited(self, weakness: str) -> Reading:
        """The same value, after it has failed a check of its own."""
        return replace(self, weight=min(self.weight, _DISCREDITED), weakness=weakness)


@dataclass(frozen=True)
class Agreement:
    """The reading that is taken, the others that agree with it, and those that do not."""

    taken: Reading
    agreeing: tuple[Reading, ...]
    differing: tuple[Reading, ...]
    tolerance: float

    @property
    def _support(self) -> float:
        return self.taken.weight + _weight(self.agreeing)

    @property
    def is_disputed(self) -> bool:
        """Whether the tables that differ weigh too much to be set aside."""
        far = [each for each in self.differing if abs(each.value - self.taken.value) > _FAR * self.tolerance]
        return _weight(self.differing) > _OUTVOTED * self._support or _weight(far) >= _TWO_TABLES

    @property
    def is_unconfirmed(self) -> bool:
        """Whether the value has a weakness that no other table makes up for."""
        return bool(self.taken.weakness) and self._support <= _CONFIRMED

    def source(self, written: Callable[[float], str]) -> str:
        """Where the value is from, and what the other tables say. `written` gives a value with its unit."""
        parts = [self._taken_from()]
        if self.agreeing:
            parts.append(f"agrees with {', '.join(reading.source for reading in self.agreeing)}")
        if self.differing:
            parts.append(self._dissent(written))
        return "; ".join(parts)

    def doubt(self, written: Callable[[float], str]) -> str:
        """Why the value cannot be relied on, to follow its name in a sentence. It is empty if it can."""
        if not self.is_disputed and not self.is_unconfirmed:
            return ""
        dissent = f", but {self._dissent(written)}" if self.differing else ""
        return f"is {written(self.taken.value)} from {self._taken_from()}{dissent}"

    def _taken_from(self) -> str:
        return self.taken.source + (f", which {self.taken.weakness}" if self.is_unconfirmed else "")

    def _dissent(self, written: Callable[[float], str]) -> str:
        return " and ".join(f"{reading.source} has {written(reading.value)}" for reading in self.differing)


def _weight(readings: Iterable[Reading]) -> float:
    return sum(reading.weight for reading in readings)


def agree(readings: Iterable[Reading], tolerance: float) -> Agreement | None:
    """The first reading of the weightiest group that lies within `tolerance` of one of them.

    Give the best table first. A reading that is NaN is no reading.
    """
    known = [reading for reading in readings if math.isfinite(reading.value)]
    if not known:
        return None
    groups = [[other for other in known if abs(other.value - one.value) <= tolerance] for one in known]
    return around(max(groups, key=_weight)[0], known, tolerance)


def around(taken: Reading, readings: Iterable[Reading], tolerance: float) -> Agreement:
    """How the other readings stand to the one that is taken."""
    others = [reading for reading in readings if reading is not taken and math.isfinite(reading.value)]
    agreeing = tuple(reading for reading in others if abs(reading.value - taken.value) <= tolerance)
    differing = tuple(reading for reading in others if reading not in agreeing)
    return Agreement(taken, agreeing, differing, tolerance)
