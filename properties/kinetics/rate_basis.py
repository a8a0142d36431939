"""What a rate is counted per, and how much of that a mass of catalyst has."""

from __future__ import annotations

from collections.abc import Callable

from ...numerics.functions import Value

# The unit of a rate on each basis. The volumes share one, so only the name tells them apart.
BASES = {
    "catalyst_mass": "mol/(kg*s)",
    "catalyst_surface": "mol/(m2*s)",
    "particle_volume": "mol/(m3*s)",
    "bed_volume": "mol/(m3*s)",
    "fluid_volume": "mol/(m3*s)",
    "liquid_volume": "mol/(m3*s)",
}
CATALYST_BASES = ("catalyst_mass", "catalyst_surface", "particle_volume", "bed_volume")


def amount_of_basis(basis: str, mass: Value, number: Callable[..., Value]) -> Value:
    """The kg, m2 or m3 of one of `CATALYST_BASES` in `mass` kg of catalyst.

    `number(key, needed_for=...)` gives the catalyst's `specific_surface`, `particle_density` or `bulk_density`.
    """
    purpose = f"a rate on the basis {basis}"
    if basis == "catalyst_mass":
        return mass
    if basis == "catalyst_surface":
        return mass * number("specific_surface", needed_for=purpose)
    density = "particle_density" if basis == "particle_volume" else "bulk_density"
    return mass / number(density, needed_for=purpose)
