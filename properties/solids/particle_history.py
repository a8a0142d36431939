"""What a solid stream is made of: populations of particles, each from one feed and with one history."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .residence_times import ResidenceTimes
from .single_particle import FROESSLING
from .sizes import Sizes

MAX_CLASSES = 2000  # in one stream, over all its populations


@dataclass(frozen=True)
class Visit:
    """One entry of a population's history: a reactor in which its cores receded.

    `steps` are the resistances in series there, and `flow` the spread of residence times, or None in plug flow.
    """

    reactor: str
    reactant: str
    shape: str
    shrinks: bool
    steps: tuple[str, ...]
    flow: ResidenceTimes | None

    @property
    def columns(self) -> list[str]:
        """The names of the numbers that travel on the stream with this visit, one set for each size.

        They are the `exposure`, which is the mean residence time over the completion time τ; each step's share of
        τ, if there are several; and the `convection` of a Froessling film.
        """
        names = ["exposure"]
        if len(self.steps) > 1:
            names += self.steps
        if FROESSLING in self.steps:
            names.append("convection")
        return names


@dataclass(frozen=True, eq=False)
class Population:
    """Particles from one feed with one history. Streams that hold the same population differ only in amounts.

    `carries` names the species that it may hold, or is None for any. `untracked` gives the reason for each species
    whose position inside the particles is no longer known.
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
        """Whether the particles are smaller than their `sizes`, which are those of the feed."""
        return any(visit.shrinks for visit in self.history)

    def holds(self, name: str) -> bool:
        """Whether the particles may contain a species."""
        return self.carries is None or name in self.carries
