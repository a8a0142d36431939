"""Mass and heat transfer through the fluid film around a particle. All values are in SI.

Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapters 17 and 18.
"""

from __future__ import annotations

from ...numerics.errors import InputError, excerpt, suggest
from ...numerics.functions import Value, sqrt

# The coefficient c of each correlation.
FILM_CORRELATIONS = {"froessling": 0.6, "ranz": 1.8}
RANZ_LOWEST_REYNOLDS = 80.0


def particle_reynolds(diameter: Value, velocity: Value, density: Value, viscosity: Value) -> Value:
    """Re = d u ρ/μ. The velocity is relative for a lone particle, and superficial in a bed."""
    return diameter * velocity * density / viscosity


def transfer_number(reynolds: Value, schmidt: Value, correlation: str) -> Value:
    """Sherwood's number Sh = 2 + c Re^(1/2) Sc^(1/3); or Nusselt's, with Prandtl's number for Schmidt's."""
    if correlation not in FILM_CORRELATIONS:
        fix = suggest(correlation, FILM_CORRELATIONS)
        raise InputError(f"Unknown film correlation {excerpt(correlation)}. {fix}")
    return 2 + FILM_CORRELATIONS[correlation] * sqrt(reynolds) * schmidt ** (1 / 3)


def film_mass_transfer_coefficient(
    diameter: Value, velocity: Value, density: Value, viscosity: Value, diffusivity: Value, correlation: str
) -> Value:
    """The mass transfer coefficient k_g of the film around a particle, in m/s.

        k_g d/D = 2 + c Re^(1/2) Sc^(1/3),   Re = d u ρ/μ,   Sc = μ/(ρ D)

    The particle's `diameter` is in m and the `velocity` in m/s; the fluid's `density` is in kg/m³, its `viscosity`
    in Pa s and its `diffusivity` in m²/s. The `correlation` "froessling" (c = 0.6) is for a lone sphere, at its
    velocity relative to the fluid; "ranz" (c = 1.8) is for a packed bed with Re above 80, at the superficial one.
    Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapters 17 and 18.

    >>> round(float(film_mass_transfer_coefficient(3e-3, 1.5, 0.6, 3e-5, 6e-5, "ranz")), 4)
    0.3614
    """
    reynolds = particle_reynolds(diameter, velocity, density, viscosity)
    schmidt = viscosity / (density * diffusivity)
    return transfer_number(reynolds, schmidt, correlation) * diffusivity / diameter


def film_heat_transfer_coefficient(
    diameter: Value,
    velocity: Value,
    density: Value,
    viscosity: Value,
    conductivity: Value,
    specific_heat: Value,
    correlation: str,
) -> Value:
    """The heat transfer coefficient h of the film around a particle, in W/(m² K), by analogy with mass transfer.

        h d/λ = 2 + c Re^(1/2) Pr^(1/3),   Pr = μ cp/λ

    The fluid's `conductivity` is in W/(m K) and its `specific_heat` in J/(kg K). The other arguments, the range
    and the source are those of `film_mass_transfer_coefficient`.
    """
    reynolds = particle_reynolds(diameter, velocity, density, viscosity)
    prandtl = viscosity * specific_heat / conductivity
    return transfer_number(reynolds, prandtl, correlation) * conductivity / diameter


def surface_concentration(
    bulk_concentration: Value, film_coefficient: Value, rate_constant: Value, order: int = 1
) -> Value:
    """Cs, mol/m³, where the film's flux k_g (C - Cs) equals a surface rate k Cs^n of order 1 or 2."""
    ratio = rate_constant / film_coefficient
    if order == 1:
        return bulk_concentration / (1 + ratio)
    if order == 2:
        return 2 * bulk_concentration / (1 + sqrt(1 + 4 * ratio * bulk_concentration))
    raise InputError(f"The closed form covers orders 1 and 2, not {order}. A bed with a film takes any rate.")


def film_concentration_drop(length: Value, observed_rate: Value, film_coefficient: Value) -> Value:
    """C - Cs = L r/k_g, mol/m³, with r per particle volume and L the particle's volume over its area."""
    return length * observed_rate / film_coefficient


def film_temperature_rise(
    length: Value, observed_rate: Value, heat_of_reaction: Value, heat_transfer_coefficient: Value
) -> Value:
    """Ts - T = L r (-ΔH)/h, K, with r per particle volume. An exothermic pellet is the hotter side."""
    return -heat_of_reaction * length * observed_rate / heat_transfer_coefficient
