"""The keys that describe a bed's pellets and the film around them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...numerics.annotations import add_check
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import FRACTION, POSITIVE, Choice, Declaration, Number, Table
from ...properties.inputs import Inputs
from ...properties.transport.films import FILM_CORRELATIONS
from ...properties.transport.pellets import SHAPES, characteristic_length, curvature

_MOST_SIZES = 20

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
    """`length` is the pellet's volume over its outer area, and a diffusion time its square over a diffusivity."""

    length: Value
    fraction: Value
    diffusion_times: dict[str, Value]

    @property
    def diameter(self) -> Value:
        """Of the sphere with the same volume over area."""
        return 6 * self.length


def by_species(unit: Any, reacting: list[str], *path: str) -> dict[str, Value]:
    """A key that holds one value or a table, for each species that reacts. Empty if it is not given."""
    if (one := unit.inputs.optional(*path)) is not None:
        return dict.fromkeys(reacting, one)
    table = unit.inputs.numbers(*path, among=unit.species.names)
    if unit.inputs.has(*path) and (missing := [name for name in reacting if name not in table]):
        raise InputError(f"There is no value for {', '.join(missing)}. Give one for all that react.", path)
    return dict(table)


class Pellets:
    def __init__(self, unit: Any, reacting: list[str]) -> None:
        self._unit = unit
        self._inputs: Inputs = unit.inputs
        self.shape = self._inputs.option("pellet", "shape") or "sphere"
        self.curvature = curvature(self.shape)
        self.diffusivities = by_species(unit, reacting, "pellet", "effective_diffusivity")
        self.porous = bool(self.diffusivities)
        self.conductivity = self._inputs.optional("pellet", "thermal_conductivity") if self.porous else None
        self._sizes: list[Size] = []

    def sizes(self, needed_for: str) -> list[Size]:
        self._sizes = self._sizes or self._read_sizes(needed_for)
        return self._sizes

    def _read_sizes(self, needed_for: str) -> list[Size]:
        inputs = self._inputs
        if inputs.has("pellet", "diameter") and inputs.has("pellet", "thickness"):
            raise InputError("diameter and thickness each give the size. Keep one.", ("pellet",))
        key = "thickness" if self.shape == "slab" and not inputs.has("pellet", "diameter") else "diameter"
        sizes = list(inputs.numbers("pellet", key).values()) or [
            inputs.number("pellet", key, needed_for=needed_for)
        ]
        if len(sizes) > _MOST_SIZES:
            raise InputError(f"There are more than {_MOST_SIZES} sizes. Merge some.", ("pellet", key))
        shares = list(inputs.numbers("pellet", "mass_fraction").values()) or [1.0]
        if len(shares) != len(sizes):
            raise InputError(f"Give one for each {key}: a list of {len(sizes)}.", ("pellet", "mass_fraction"))
        total = sum(shares)
        if inputs.has("pellet", "mass_fraction"):
            message = f"{self._unit.label}.pellet.mass_fraction adds up to {{total}}. Make it add up to 1."
            add_check(self._unit, 0.011 - abs(total - 1), message, "input", total=(total, ""))
        lengths = [characteristic_length(size, self.shape) for size in sizes]
        return [
            Size(length, share / total, {name: length**2 / each for name, each in self.diffusivities.items()})
            for length, share in zip(lengths, shares, strict=True)
        ]

    def mean_diameter(self, needed_for: str) -> Value:
        """Of the spheres with the same surface per volume as the whole mixture."""
        return 1 / sum(size.fraction / size.diameter for size in self.sizes(needed_for))
