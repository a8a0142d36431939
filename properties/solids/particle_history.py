"""What a solid stream is made of: populations of particles, each from one feed and with one history."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .residence_times import ResidenceTimes
from .sizes import Sizes

MAX_CLASSES = 2000


@dataclass(frozen=True)
class Visit:
    """A reactor that a population has been through. A `flow` of None is plug flow.

    The numbers that go with it travel on the stream: for each size, one for each name in `columns`.
    """

    reactor: str
    reactant: str
    shape: str
    shrinks: bool
    steps: tuple[str, ...]
    flow: ResidenceTimes | None
    columns: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Population:
    """Streams that hold the same population hold the same particles, in any amounts.

    `carries` names the species that it may hold, or is None for any. `untracked` gives, for a species whose
    place in the particles is no longer known, the reason.
    """

    feed: str = "the feed"
    sizes: Sizes | None = None
    carries: frozenset[str] | None = None
    history: tuple[Visit, ...] = ()
    untracked: Mapping[str, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The number of size classes."""
        return 1 if self.sizes is None else len(self.sizes.diameters)

    @property
    def has_shrunk(self) -> bool:
        return any(visit.shrinks for visit in self.history)

    def holds(self, name: str) -> bool:
        return self.carries is None or name in self.carries
