"""The keys that describe a bed's pellets and the film around them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from pyomo.core import Block

from ...numerics.annotations import add_check
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import FRACTION, POSITIVE, Choice, Declaration, Number, Table
from ...properties.inputs import Inputs
from ...properties.transport.films import FILM_CORRELATIONS
from ...properties.transport.pellets import SHAPES, characteristic_length, curvature

_MOST_SIZES = 20
_ROUNDING = 0.011  # how far the mass fractions may add up from 1, so that three times 0.33 will do

VISCOSITY = Number("Viscosity of the fluid", "Pa*s", POSITIVE)
PELLET_KEYS: dict[str, Declaration] = {
    "pellet": Table(
        "The catalyst's particles",
        {
            "shape": Choice("A cylinder is long, and a slab wide", SHAPES, default="sphere"),
            "diameter": Number(
                "Of a sphere or cylinder; a list for a mixture",
                "m",
                POSITIVE,
                each="item",
                or_one=True,
                typical=3e-3,
            ),
            "thickness": Number(
                "Of a slab that is open on both faces",
                "m",
                POSITIVE,
                each="item",
                or_one=True,
                typical=3e-3,
                only_with={"shape": ("slab",)},
            ),
            "mass_fraction": Number("Share of each size in a mixture", "", FRACTION, each="item"),
            "density": Number(
                "Mass over volume of a pellet, pores included", "kg/m3", POSITIVE, typical=1500.0
            ),
            "effective_diffusivity": Number(
                "One, or by species; without it the pores do not resist",
                "m2/s",
                POSITIVE,
                each="name",
                or_one=True,
                typical=1e-6,
            ),
            "thermal_conductivity": Number("Without it a pellet has one temperature", "W/(m*K)", POSITIVE),
            "method": Choice(
                "The modulus is quicker but approximate, and is for one reaction in an isothermal pellet",
                ("exact", "modulus"),
                default="exact",
            ),
        },
    ),
    "film_model": Choice(
        "Correlation for the film: Ranz for a packed bed, Froessling for a lone pellet",
        ("none", *FILM_CORRELATIONS),
        default="none",
    ),
    "film_mass_transfer_coefficient": Number(
        "One, or by species; replaces the correlation's",
        "m/s",
        POSITIVE,
        each="name",
        or_one=True,
        typical=0.1,
    ),
    "film_heat_transfer_coefficient": Number(
        "Replaces the correlation's", "W/(m2*K)", POSITIVE, typical=200.0
    ),
    "diffusivity": Number(
        "In the fluid, one or by species, for the film's mass transfer",
        "m2/s",
        POSITIVE,
        each="name",
        or_one=True,
    ),
    "thermal_conductivity": Number("Of the fluid, for the film's heat transfer", "W/(m*K)", POSITIVE),
    "viscosity": VISCOSITY,
}


@dataclass(frozen=True)
class Size:
    """One size of pellet, and its mass `fraction` in the mixture.

    `length` is the pellet's volume over its outer area. A species' diffusion time is its square over the diffusivity.
    """

    length: Value
    fraction: Value
    diffusion_times: dict[str, Value]

    @property
    def diameter(self) -> Value:
        """The diameter of the sphere with the same volume over area."""
        return 6 * self.length


class Pellets:
    """What the `inputs` of the bed named `label` say about its pellets. Their checks are on `block`.

    `species` are all the names that a table by species may hold, and `reacting` those that it must. The pellets
    are `porous` if their pores resist, and have a `conductivity` if their temperature varies inside.
    """

    def __init__(self, inputs: Inputs, label: str, species: Collection[str], reacting: list[str]) -> None:
        self.block = Block(concrete=True)
        self.inputs = inputs
        self.label = label
        self.reacting = reacting
        self._species = species
        self.shape = inputs.option("pellet", "shape") or "sphere"
        self.curvature = curvature(self.shape)
        self._diffusivities = self.by_species("pellet", "effective_diffusivity")
        self.porous = bool(self._diffusivities)
        self.conductivity = inputs.optional("pellet", "thermal_conductivity") if self.porous else None
        self._sizes: list[Size] = []

    def by_species(self, *path: str) -> dict[str, Value]:
        """A key that holds one value or a table, for each species that reacts. Empty if it is not given."""
        if (one := self.inputs.optional(*path)) is not None:
            return dict.fromkeys(self.reacting, one)
        table = self.inputs.numbers(*path, among=self._species)
        missing = [name for name in self.reacting if name not in table]
        if missing and self.inputs.has(*path):
            raise InputError(
                f"There is no value for {', '.join(missing)}. Give one for all that react.", path
            )
        return table

    def sizes(self, needed_for: str) -> list[Size]:
        """The sizes in the mixture. They are read when first needed, so that an error can say what needs them."""
        if self._sizes:
            return self._sizes
        inputs = self.inputs
        has_diameter = inputs.has("pellet", "diameter")
        if has_diameter and inputs.has("pellet", "thickness"):
            raise InputError("diameter and thickness each give the size. Keep one.", ("pellet",))
        key = "thickness" if self.shape == "slab" and not has_diameter else "diameter"
        widths = inputs.numbers("pellet", key) or {1: inputs.number("pellet", key, needed_for=needed_for)}
        if len(widths) > _MOST_SIZES:
            raise InputError(f"There are more than {_MOST_SIZES} sizes. Merge some.", ("pellet", key))
        shares = inputs.numbers("pellet", "mass_fraction") or {1: 1.0}
        if len(shares) != len(widths):
            raise InputError(
                f"Give one for each {key}: a list of {len(widths)}.", ("pellet", "mass_fraction")
            )
        total = sum(shares.values())
        if inputs.has("pellet", "mass_fraction"):
            message = f"{self.label}.pellet.mass_fraction adds up to {{total}}. Make it add up to 1."
            add_check(self.block, _ROUNDING - abs(total - 1), message, "input", total=(total, ""))
        for number, width in widths.items():
            length = characteristic_length(width, self.shape)
            times = {name: length**2 / diffusivity for name, diffusivity in self._diffusivities.items()}
            self._sizes.append(Size(length, shares[number] / total, times))
        return self._sizes

    def mean_diameter(self, needed_for: str) -> Value:
        """The diameter of the spheres with the same surface per volume as the whole mixture."""
        return 1 / sum(size.fraction / size.diameter for size in self.sizes(needed_for))
