"""The size of a bed of catalyst by mass, volume or length, and how much of each rate's basis it holds."""

from __future__ import annotations

import math

from pyomo.core import Block, ConstraintList, value

from ...numerics.annotations import add_check
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Declaration, Number
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import Inputs
from ...properties.kinetics.rate_basis import amount_of_basis
from ..core.seeding import Seeding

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
_TUBE_DIAMETER = 0.025  # m; a first value for tubes that exchange heat
_DISAGREEMENT = 0.02  # allowed between the bulk density and what the pellets and the voidage give


class BedSize:
    """Ties together those of mass, volume and length that the `inputs` connect, by equations on `block`.

    `bases` are those of the bed's rates. Its `amount` is its mass if any of them goes by mass, and else its
    volume. `shape_needed_for` names what needs the bed's volume and diameter, if anything does.
    """

    def __init__(self, inputs: Inputs, label: str, bases: set[str], shape_needed_for: str) -> None:
        self._inputs = inputs
        self.block = Block(concrete=True)
        has_bulk = inputs.has("bulk_density")
        has_voidage = inputs.has("voidage")
        has_pellet = inputs.has("pellet", "density")
        mass_bases = set(_BY_MASS)
        if has_pellet and not (has_bulk or has_voidage):
            mass_bases.add("particle_volume")  # the pellets' volume follows from their mass
        by_mass = bases & mass_bases
        has_mass = by_mass or inputs.has("catalyst_mass")
        has_volume = bases - mass_bases or inputs.has("volume") or inputs.has("length") or shape_needed_for
        # Each measure, per unit of the amount.
        self._ratios: dict[str, Value] = {"catalyst_mass" if by_mass else "volume": 1.0}
        if (has_mass and has_volume) or has_bulk or (has_voidage and has_pellet):
            purpose = shape_needed_for or "going between the bed's mass and its volume"
            if has_pellet and not has_bulk:
                density = self._packed_density(purpose)
            else:
                density = inputs.number("bulk_density", needed_for=purpose)
            self._ratios |= {"volume": 1 / density} if by_mass else {"catalyst_mass": density}
        if inputs.has("length"):
            inputs.slot("diameter")
        if "volume" in self._ratios and (inputs.has("diameter") or shape_needed_for):
            self._ratios["length"] = self._ratios["volume"] / self.area(shape_needed_for)
        self._slots = dict(zip(self._ratios, inputs.one_of(*self._ratios), strict=True))
        self.measures = {key: (slot.plain, slot.unit) for key, slot in self._slots.items()}
        first, *others = self._slots
        self.amount = self._slots[first].plain
        self.block.equations = ConstraintList()
        for key in others:
            self.block.equations.add(self._slots[key].plain == self._ratios[key] * self.amount)
        if has_bulk and has_pellet:
            self._check_densities(label)

    def _check_densities(self, label: str) -> None:
        if self._inputs.has("voidage"):
            packed = self._packed_density()
            message = (
                f"{label}.bulk_density contradicts the pellets' density and the voidage, which give "
                "{packed}. Leave out one of the three."
            )
            margin = _DISAGREEMENT - abs(packed / self._inputs.number("bulk_density") - 1)
            add_check(self.block, margin, message, "input", packed=(packed, "kg/m3"))
        else:
            message = f"{label}.bulk_density is not below the density of a pellet. Correct one of them."
            add_check(self.block, self.voidage() - 1e-6, message, "input")

    def _packed_density(self, purpose: str = "") -> Value:
        return self._inputs.number("pellet", "density") * (1 - self.voidage(purpose))

    def voidage(self, purpose: str = "") -> Value:
        """The voidage, given or from the two densities. An input error names the `purpose` if there is none."""
        inputs = self._inputs
        if inputs.has("voidage") or not (inputs.has("bulk_density") and inputs.has("pellet", "density")):
            return inputs.number("voidage", needed_for=purpose)
        return 1 - inputs.number("bulk_density") / inputs.number("pellet", "density")

    def area(self, purpose: str = "") -> Value:
        """The cross-section of all the tubes together, in m2."""
        one = math.pi / 4 * self._inputs.number("diameter", needed_for=purpose) ** 2
        tubes = self._inputs.optional("tubes")
        return one if tubes is None else tubes * one

    def per_amount(self, basis: str, purpose: str = "") -> Value:
        """How much of a rate's basis there is in each unit of `amount`."""
        inputs = self._inputs
        purpose = purpose or f"a rate on the basis {basis}"
        if basis in _BY_MASS:
            return amount_of_basis(basis, 1.0, inputs.number)
        if basis == "bed_volume":
            return self._ratios["volume"]
        if basis != "particle_volume":
            return self._ratios["volume"] * self.voidage(purpose)
        if "volume" in self._ratios and inputs.has("voidage"):
            return self._ratios["volume"] * (1 - self.voidage())
        if "catalyst_mass" in self._ratios and inputs.has("pellet"):
            return self._ratios["catalyst_mass"] / inputs.number("pellet", "density", needed_for=purpose)
        return self.voidage(purpose)  # not given, so this names what is missing

    def per_pellet_volume(self, basis: str) -> Value:
        """How much of a rate's basis there is in each m3 of pellets."""
        if basis == "particle_volume":
            return 1.0
        return self.per_amount(basis) / self.per_amount("particle_volume", "a film or pore resistance")

    @property
    def _independent(self) -> str:
        """The measure that a cold start takes as given."""
        return next(key for key, slot in self._slots.items() if slot.is_independent)

    def _present_amount(self) -> float:
        key = self._independent
        return value(self._slots[key].plain) / value(self._ratios[key])

    def given_amount(self) -> float | None:
        """The amount, if the size is fixed rather than free."""
        return None if self._slots[self._independent].setting.value is None else self._present_amount()

    def _free_section(self, seeding: Seeding) -> str | None:
        """The input of the cross-section that still wants a first value."""
        for key in ("tubes", "diameter"):
            if self._inputs.has(key) and seeding.wants(self._inputs.slot(key)):
                return key
        return None

    def _widen(self, seeding: Seeding, factor: float) -> None:
        if key := self._free_section(seeding):
            slot = self._inputs.slot(key)
            seeding.propose(slot, value(slot.plain) * (factor if key == "tubes" else factor**0.5))

    def wanted_by(self, seeding: Seeding) -> bool:
        """Whether the amount is open to a first value, be it through the cross-section of a given length."""
        key = self._independent
        return seeding.wants(self._slots[key]) or (key == "length" and bool(self._free_section(seeding)))

    def propose_section(self, seeding: Seeding, area: float, *, narrow: bool) -> None:
        """Propose a cross-section, unless the amount needed will set it. `narrow` tubes are for heat transfer."""
        if narrow and self._free_section(seeding) == "tubes":
            seeding.propose(self._inputs.slot("diameter"), _TUBE_DIAMETER)
        if self._independent != "length" or seeding.wants(self._slots["length"]):
            self._widen(seeding, area / value(self.area()))

    def propose(self, seeding: Seeding, amount: float) -> None:
        """Propose the free size, or else the free cross-section, that gives this amount."""
        key = self._independent
        if seeding.wants(self._slots[key]):
            seeding.propose(self._slots[key], amount * value(self._ratios[key]))
        elif (present := self._present_amount()) > 0:
            self._widen(seeding, amount / present)

    def start(self) -> None:
        """Give the other measures the values that go with the independent one."""
        amount = self._present_amount()
        for key, slot in self._slots.items():
            put(slot.variable, amount * value(self._ratios[key]))
