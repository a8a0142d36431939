"""The size of a bed of catalyst by mass, volume or length, and how much of each rate's basis it holds."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from pyomo.core import value

from ..numerics.functions import Value
from ..properties.declarations import NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Declaration, Number
from ..properties.inputs import Slot
from ..properties.states import put

SIZE_KEYS: dict[str, Declaration] = {
    "catalyst_mass": Number("Mass of catalyst", "kg", NON_NEGATIVE),
    "volume": Number("Volume of the bed, voids included", "m3", NON_NEGATIVE),
    "length": Number("Length of the bed", "m", NON_NEGATIVE),
    "diameter": Number("Diameter of the bed", "m", POSITIVE),
    "bulk_density": Number("Catalyst mass over bed volume", "kg/m3", POSITIVE),
    "voidage": Number("Share of the bed's volume between the particles", "", OPEN_FRACTION),
    "specific_surface": Number("Catalytic surface per mass of catalyst", "m2/kg", POSITIVE),
}
_BY_MASS = ("catalyst_mass", "catalyst_surface")


class BedSize:
    """Ties together those of mass, volume and length that the unit's inputs connect."""

    def __init__(self, unit: Any, bases: Collection[str]) -> None:
        inputs = self._inputs = unit.inputs
        by_mass = any(basis in _BY_MASS for basis in bases)
        by_volume = any(basis not in _BY_MASS for basis in bases)
        has_mass = by_mass or inputs.has("catalyst_mass")
        has_volume = by_volume or inputs.has("volume") or inputs.has("length")
        # Each measure, per unit of the first.
        self._ratios: dict[str, Value] = {"catalyst_mass" if by_mass else "volume": 1.0}
        if (has_mass and has_volume) or inputs.has("bulk_density"):
            density = inputs.number("bulk_density", needed_for="going between the bed's mass and its volume")
            self._ratios |= {"volume": 1 / density} if by_mass else {"catalyst_mass": density}
        if "volume" in self._ratios and (inputs.has("diameter") or inputs.has("length")):
            self._ratios["length"] = self._ratios["volume"] / (
                math.pi / 4 * inputs.slot("diameter").plain ** 2
            )
        self._slots: dict[str, Slot] = dict(zip(self._ratios, inputs.one_of(*self._ratios), strict=True))
        self.amount = next(iter(self._slots.values())).plain
        for key, slot in list(self._slots.items())[1:]:
            unit.equate(slot.plain, self._ratios[key] * self.amount)

    @property
    def measures(self) -> dict[str, tuple[Value, str]]:
        return {key: (slot.plain, slot.unit) for key, slot in self._slots.items()}

    def per_amount(self, basis: str) -> Value:
        """How much of a rate's basis there is in each unit of `amount`."""
        purpose = f"a rate on the basis {basis}"
        if basis in _BY_MASS:
            return (
                1.0
                if basis == "catalyst_mass"
                else self._inputs.number("specific_surface", needed_for=purpose)
            )
        if basis == "bed_volume":
            return self._ratios["volume"]
        voidage = self._inputs.number("voidage", needed_for=purpose)
        return self._ratios["volume"] * (1 - voidage if basis == "particle_volume" else voidage)

    def _driver(self) -> tuple[Slot, float]:
        return next((slot, value(self._ratios[key])) for key, slot in self._slots.items() if slot.drives)

    def given_amount(self) -> float | None:
        """`amount`, if the size is fixed rather than free."""
        slot, ratio = self._driver()
        return None if slot.setting.value is None else value(slot.plain) / ratio

    def wanted_by(self, seeding: Any) -> bool:
        return seeding.wants(self._driver()[0]) or self._wants_diameter(seeding)

    def _wants_diameter(self, seeding: Any) -> bool:
        return (
            "length" in self._slots
            and self._slots["length"].drives
            and seeding.wants(self._inputs.slot("diameter"))
        )

    def offer(self, seeding: Any, amount: float) -> None:
        slot, ratio = self._driver()
        if seeding.wants(slot):
            seeding.offer(slot, amount * ratio)
        elif value(slot.plain) > 0:
            diameter = self._inputs.slot("diameter")
            seeding.offer(diameter, value(diameter.plain) * math.sqrt(amount * ratio / value(slot.plain)))

    def start(self) -> None:
        slot, ratio = self._driver()
        amount = value(slot.plain) / ratio
        for key, other in self._slots.items():
            put(other.variable, amount * value(self._ratios[key]))
