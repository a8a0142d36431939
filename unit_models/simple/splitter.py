"""Division of a stream into parts of the same composition."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from pyomo.core import is_fixed, value

from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import InputError, under
from ...numerics.functions import Value, where_less
from ...properties.declarations import FRACTION, Names, Number, as_table
from ...properties.thermo.streams import Stream
from ..core.ports import Ports
from ..core.seeding import Seeding
from ..registry import declare_unit
from .divider_base import DivisionData


@declare_unit("Splitter")
class SplitterData(DivisionData):
    """Give the fraction of every outlet but one, which takes the rest."""

    KEYS = {
        "outlets": Names(
            "Names of the outlets; by default those under `fraction`, and `outlet` for the rest"
        ),
        "fraction": Number("Share of the inlet, by outlet", "", FRACTION, each="name"),
    }

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        with under("fraction"):
            named = list(as_table(keys.get("fraction", {})))
        with under("outlets"):
            if "outlets" in keys:
                names = cls.KEYS["outlets"].read(keys["outlets"])
            elif not named or set(named) <= {"outlet_1", "outlet_2"}:
                names = ["outlet_1", "outlet_2"]
            else:
                names = named if "outlet" in named or _is_whole(keys["fraction"]) else ["outlet", *named]
            if not 2 <= len(names) <= 100 or "inlet" in names:
                raise InputError('Name 2 to 100 outlets, none of them "inlet", such as ["main", "bypass"].')
        return Ports(outlets=tuple(names), phases=dict.fromkeys(names, ""))

    def define(self) -> None:
        self.add_inlet()
        names = self.layout.outlets
        fractions = self.inputs.numbers("fraction", among=names)
        omitted = [name for name in names if name not in fractions]
        loose = [
            name for name in names if name in fractions and self.inputs.slot("fraction", name).setting.free
        ]
        rest = (omitted or loose or names)[-1]
        fractions |= {name: self.inputs.slot("fraction", name).plain for name in omitted[:-1]}
        others = sum(share for name, share in fractions.items() if name != rest)
        remainder = where_less(abs(1 - others), 1e-15, 0.0, 1 - others) if is_fixed(others) else 1 - others
        label, too_much = (
            f"{self.label}.fraction",
            "adds up to {total}. Make it 1, or leave one outlet out to take the rest.",
        )
        if rest in fractions:
            self._match(rest, remainder, f"{label} {too_much}", others)
        else:
            self.add_result(("fraction", rest), remainder, "")
        if is_fixed(others):
            add_check(self, remainder, f"{label} {too_much}", "input", total=(others, ""))
        elif len(names) > 2:
            add_limit(self, f"{label}.{rest}", remainder, "min", 0.0, "")
        fractions[rest] = remainder
        self.divide({name: partial(_same_share, fractions[name]) for name in names})

    def _match(self, rest: str, remainder: Value, message: str, others: Value) -> None:
        """The last outlet has a fraction too: check a fixed one, and tie down a free one."""
        slot = self.inputs.slot("fraction", rest)
        if slot.setting.free:
            slot.derived = True
            self.equate(slot.plain, remainder)
        else:
            add_check(
                self, 1e-3 - abs(slot.plain - remainder), message, "input", total=(others + slot.plain, "")
            )
        self._rest = (slot, remainder)

    def seed(self, seeding: Seeding) -> None:
        slots = list(self.inputs.slots.values())
        left = 1 - sum(
            slot.variable.value for slot in slots if not seeding.wants(slot) and slot.is_independent
        )
        wanted = [slot for slot in slots if seeding.wants(slot)]
        for slot in wanted:
            seeding.propose(slot, left / (len(wanted) + 1))

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        wishes = (self.wanted_downstream(name, stream, effort) for name in self.outlets)
        return next((wish for wish in wishes if wish is not None), None)

    def start(self) -> None:
        super().start()
        slot, remainder = getattr(self, "_rest", (None, None))
        if slot is not None and slot.derived:
            slot.variable.set_value(value(remainder), skip_validation=True)


def _same_share(share: Value, key: object) -> Value:
    return share


def _is_whole(fractions: Mapping[str, Any]) -> bool:
    """Whether plain numbers already account for the whole stream."""
    shares = list(fractions.values())
    return (
        len(shares) > 1
        and all(isinstance(share, float | int) for share in shares)
        and abs(sum(shares) - 1) < 1e-3
    )
