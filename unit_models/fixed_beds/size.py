"""The size of a bed of catalyst by mass, volume or length, and how much of each rate's basis it holds."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from pyomo.core import value

from ...numerics.annotations import add_check
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Declaration, Number
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import Slot
from ...properties.kinetics.rate_basis import amount_of_basis

SIZE_KEYS: dict[str, Declaration] = {
    "catalyst_mass": Number("Mass of catalyst", "kg", NON_NEGATIVE, role="size"),
    "volume": Number("Volume of the bed, voids included", "m3", NON_NEGATIVE, role="size"),
    "length": Number("Length of the bed", "m", NON_NEGATIVE, role="size"),
    "diameter": Number("Inner diameter of the bed, or of one tube", "m", POSITIVE, role="size"),
    "bulk_density": Number("Catalyst mass over bed volume", "kg/m3", POSITIVE),
    "voidage": Number("Share of the bed's volume between the particles", "", OPEN_FRACTION),
    "specific_surface": Number("Catalytic surface per mass of catalyst", "m2/kg", POSITIVE),
}
_BY_MASS = ("catalyst_mass", "catalyst_surface")
_TUBE_DIAMETER = 0.025  # m


class BedSize:
    """Ties together those of mass, volume and length that the unit's inputs connect."""

    def __init__(self, unit: Any, bases: Collection[str], shape_needed_for: str = "") -> None:
        """`shape_needed_for` names what needs the bed's volume and diameter, if anything does."""
        inputs = self._inputs = unit.inputs
        known = [inputs.has("bulk_density"), inputs.has("voidage"), inputs.has("pellet", "density")]
        has_density = known[0] or (known[1] and known[2])
        # With the pellets' density alone, their volume follows from their mass.
        by_mass_too = ("particle_volume",) if known == [False, False, True] else ()
        by_mass = any(basis in (*_BY_MASS, *by_mass_too) for basis in bases)
        by_volume = any(basis not in (*_BY_MASS, *by_mass_too) for basis in bases)
        has_mass = by_mass or inputs.has("catalyst_mass")
        has_volume = by_volume or inputs.has("volume") or inputs.has("length") or shape_needed_for
        # Each measure, per unit of the first.
        self._ratios: dict[str, Value] = {"catalyst_mass" if by_mass else "volume": 1.0}
        if (has_mass and has_volume) or has_density:
            density = self._bulk_density(shape_needed_for or "going between the bed's mass and its volume")
            self._ratios |= {"volume": 1 / density} if by_mass else {"catalyst_mass": density}
        if inputs.has("length"):
            inputs.slot("diameter")
        if "volume" in self._ratios and (inputs.has("diameter") or shape_needed_for):
            self._ratios["length"] = self._ratios["volume"] / self.area(shape_needed_for)
        self._slots: dict[str, Slot] = dict(zip(self._ratios, inputs.one_of(*self._ratios), strict=True))
        self.amount = next(iter(self._slots.values())).plain
        for key, slot in list(self._slots.items())[1:]:
            unit.equate(slot.plain, self._ratios[key] * self.amount)
        if known[0] and known[2]:
            self._check_densities(unit)

    def _check_densities(self, unit: Any) -> None:
        inputs = self._inputs
        if not inputs.has("voidage"):
            message = f"{unit.label}.bulk_density is not below the density of a pellet. Correct one of them."
            add_check(unit, self.voidage("") - 1e-6, message, "input")
        else:
            packed = inputs.number("pellet", "density") * (1 - inputs.number("voidage"))
            message = (
                f"{unit.label}.bulk_density contradicts the pellets' density and the voidage, which give "
                "{packed}. Leave out one of the three."
            )
            margin = 0.02 - abs(packed / inputs.number("bulk_density") - 1)
            add_check(unit, margin, message, "input", packed=(packed, "kg/m3"))

    def _bulk_density(self, purpose: str) -> Value:
        inputs = self._inputs
        if inputs.has("pellet", "density") and not inputs.has("bulk_density"):
            return inputs.number("pellet", "density") * (1 - inputs.number("voidage", needed_for=purpose))
        return inputs.number("bulk_density", needed_for=purpose)

    def voidage(self, purpose: str) -> Value:
        inputs = self._inputs
        if inputs.has("voidage") or not (inputs.has("bulk_density") and inputs.has("pellet", "density")):
            return inputs.number("voidage", needed_for=purpose)
        return 1 - inputs.number("bulk_density") / inputs.number("pellet", "density")

    def area(self, purpose: str) -> Value:
        """The cross-section of all the tubes together."""
        tubes = self._inputs.optional("tubes")
        return (
            (1 if tubes is None else tubes)
            * math.pi
            / 4
            * self._inputs.number("diameter", needed_for=purpose) ** 2
        )

    @property
    def measures(self) -> dict[str, tuple[Value, str]]:
        return {key: (slot.plain, slot.unit) for key, slot in self._slots.items()}

    def per_amount(self, basis: str, purpose: str = "") -> Value:
        """How much of a rate's basis there is in each unit of `amount`."""
        inputs, purpose = self._inputs, purpose or f"a rate on the basis {basis}"
        if basis in _BY_MASS:
            return amount_of_basis(basis, 1.0, inputs.number)
        if basis == "bed_volume":
            return self._ratios["volume"]
        if basis != "particle_volume":
            return self._ratios["volume"] * self.voidage(purpose)
        if "volume" in self._ratios and inputs.has("voidage"):
            return self._ratios["volume"] * (1 - inputs.number("voidage"))
        if "catalyst_mass" in self._ratios and inputs.has("pellet"):
            return self._ratios["catalyst_mass"] / inputs.number("pellet", "density", needed_for=purpose)
        return self.voidage(purpose)  # not given, so this names what is missing

    def per_pellet_volume(self, basis: str) -> Value:
        if basis == "particle_volume":
            return 1.0
        return self.per_amount(basis) / self.per_amount("particle_volume", "a film or pore resistance")

    def _driver(self) -> tuple[Slot, float]:
        return next(
            (slot, value(self._ratios[key])) for key, slot in self._slots.items() if slot.is_independent
        )

    def given_amount(self) -> float | None:
        """`amount`, if the size is fixed rather than free."""
        slot, ratio = self._driver()
        return None if slot.setting.value is None else value(slot.plain) / ratio

    def wanted_by(self, seeding: Any) -> bool:
        by_length = "length" in self._slots and self._slots["length"].is_independent
        return bool(seeding.wants(self._driver()[0]) or (by_length and self._open_section(seeding)))

    def _open_section(self, seeding: Any) -> tuple[Slot, float] | None:
        """A free input of the cross-section, and the power of the area that it goes with."""
        for key, power in (("tubes", 1.0), ("diameter", 0.5)):
            if self._inputs.has(key) and seeding.wants(self._inputs.slot(key)):
                return self._inputs.slot(key), power
        return None

    def _widen(self, seeding: Any, factor: float) -> None:
        if found := self._open_section(seeding):
            seeding.propose(found[0], value(found[0].plain) * factor ** found[1])

    def propose_section(self, seeding: Any, area: float, *, narrow: bool) -> None:
        """Offer a cross-section, unless the size needed will set it. `narrow` tubes are for heat transfer."""
        if narrow and self._inputs.has("tubes") and seeding.wants(self._inputs.slot("tubes")):
            seeding.propose(self._inputs.slot("diameter"), _TUBE_DIAMETER)
        if not self._slots["length"].is_independent or seeding.wants(self._slots["length"]):
            self._widen(seeding, area / value(self.area("")))

    def propose(self, seeding: Any, amount: float) -> None:
        slot, ratio = self._driver()
        if seeding.wants(slot):
            seeding.propose(slot, amount * ratio)
        elif value(slot.plain) > 0:
            self._widen(seeding, amount * ratio / value(slot.plain))

    def start(self) -> None:
        slot, ratio = self._driver()
        amount = value(slot.plain) / ratio
        for key, other in self._slots.items():
            put(other.variable, amount * value(self._ratios[key]))
