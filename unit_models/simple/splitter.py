"""Division of a stream into parts of the same composition."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from pyomo.core import is_fixed

from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import InputError, under
from ...numerics.functions import Value, where_less
from ...properties.declarations import FRACTION, Names, Number, as_table
from ...properties.thermo.streams import Stream
from ..core.ports import Ports
from ..core.seeding import Seeding
from ..registry import declare_unit
from .divider_base import DividerData

_ROUNDING = 1e-3  # fractions that add up to within this of 1 account for the whole stream
_ROUND_OFF = 1e-15  # a remainder below this is no flow at all


@declare_unit("Splitter")
class SplitterData(DividerData):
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
        free = [
            name for name in names if name in fractions and self.inputs.slot("fraction", name).setting.free
        ]
        rest = (omitted or free or names)[-1]
        fractions |= {name: self.inputs.slot("fraction", name).plain for name in omitted[:-1]}
        others = sum(share for name, share in fractions.items() if name != rest)
        remainder = 1 - others
        if is_fixed(others):
            remainder = where_less(abs(remainder), _ROUND_OFF, 0.0, remainder)
        if rest in omitted:
            self.add_result(("fraction", rest), remainder, "")
        elif rest in free:
            self.inputs.slot("fraction", rest).derived = True
            self.equate(fractions[rest], remainder)
        else:
            self._check_total(_ROUNDING - abs(fractions[rest] - remainder), others + fractions[rest])
        if is_fixed(others):
            self._check_total(remainder, others)
        elif len(names) > 2:
            add_limit(self, f"{self.label}.fraction.{rest}", remainder, "min", 0.0, "")
        fractions[rest] = remainder
        for name in names:
            self.add_branch(name, partial(_same_share, fractions[name]))

    def _check_total(self, margin: Value, total: Value) -> None:
        message = f"{self.label}.fraction adds up to {{total}}. Make it 1, or leave one outlet out to take the rest."
        add_check(self, margin, message, "input", total=(total, ""))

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


def _same_share(share: Value, key: object) -> Value:
    return share


def _is_whole(fractions: Mapping[str, Any]) -> bool:
    """Whether plain numbers already account for the whole stream."""
    shares = list(fractions.values())
    return (
        len(shares) > 1
        and all(isinstance(share, float | int) for share in shares)
        and abs(sum(shares) - 1) < _ROUNDING
    )
