"""The optional hooks of a unit, in three groups that stand alone. Each hook has a default that asks nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from ...notation.paths import Path
from ...properties.thermo.streams import Stream
from .seeding import Seeding
from .unit_block import UnitBlock

# A column of a profile, or a finding: its value and SI unit. Text has the unit "".
Measured = tuple[Any, str]


class SeedingHooks(UnitBlock):
    """First values for free inputs. Without these, one starts amid its bounds or at its `typical` value."""

    def seed(self, seeding: Seeding) -> None:
        """Call `seeding.propose` for the unit's free inputs. The inlets hold their first values."""

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """The K at which the unit would best receive a stream, for a free heater upstream; None for no view."""
        return None

    def wanted_downstream(self, outlet: str, stream: Stream, effort: float) -> float | None:
        """The `preferred_temperature` of the unit that an outlet leads to."""
        following = self.neighbor(outlet)
        if following is None:
            return None
        unit, inlet = following
        return unit.preferred_temperature(inlet, stream, effort)

    def rule_out(self, free: Sequence[Any]) -> None:
        """Raise `InfeasibleError` if a balance shows that no values of the `free` variables can meet a spec."""


class SteadyStateHooks(UnitBlock):
    """Several steady states, inside the unit or in a loop that it is part of.

    A unit that may have several for one inlet sets `has_steady_states` in `define`. Its `start` then takes the
    one at `state_index`, which counts from 0 for the hottest and may lie beyond the last.
    """

    # Whether the unit runs with some inlets empty, so that a loop is best torn there.
    MIXES: ClassVar[bool] = False

    has_steady_states = False
    state_index = 0

    def steady_state_count(self) -> int:
        """How many steady states there are with the inlets and inputs of the last `start`."""
        return 1

    def releases_heat(self) -> bool:
        """Whether a warmer inlet can release more heat, so that a loop round the unit may ignite."""
        return False

    def holds_temperature(self, outlet: str) -> bool:
        """Whether an input sets an outlet's temperature, so that no heat is fed back through it."""
        return any(
            slot.number.role == "outlet_temperature" and slot.is_independent and not slot.follows_inlet
            for slot in self.inputs.slots.values()
        )


class ReportingHooks(UnitBlock):
    """What a result shows beyond the unit's ports and `add_result`. The solution is in the model."""

    def findings(self) -> dict[Path, Measured]:
        """Numbers and text worked out after a solve. Unlike results, they cannot appear in specs."""
        return {
            (*at, *path): found for at, part in self.parts.items() for path, found in part.findings().items()
        }

    def profile_columns(self) -> dict[str, Measured]:
        """Arrays along the unit by name, the position first; empty for a unit with no profile."""
        return {}

    def explain(self) -> list[str]:
        """What stops the unit from doing more, as clauses that name it, for a spec that is out of reach."""
        return [reason for part in self.parts.values() for reason in part.explain()]

    def computed(self) -> list[Path]:
        """The paths that a summary shows: the inputs that were not given, and the results."""
        found = [path for path, slot in self.inputs.slots.items() if slot.setting.value is None]
        of_parts = [(*at, *path) for at, part in self.parts.items() for path in part.computed()]
        return [*found, *self.results, *of_parts]
