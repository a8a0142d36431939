"""Mass and heat transfer through the fluid film around a particle. All values are in SI.

Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapters 17 and 18.
"""

from __future__ import annotations

from ...numerics.errors import InputError, excerpt, suggest
from ...numerics.functions import Value, sqrt

FILM_CORRELATIONS = {"froessling": 0.6, "ranz": 1.8}
RANZ_LOWEST_REYNOLDS = 80.0


def particle_reynolds(diameter: Value, velocity: Value, density: Value, viscosity: Value) -> Value:
    """Re = d u ρ/μ. The velocity is relative for a lone particle, and superficial in a bed."""
    return diameter * velocity * density / viscosity


def transfer_number(reynolds: Value, schmidt: Value, correlation: str) -> Value:
    """Sherwood's number, or Nusselt's from Prandtl's."""
    if correlation not in FILM_CORRELATIONS:
        fix = suggest(correlation, FILM_CORRELATIONS)
        raise InputError(f"Unknown film correlation {excerpt(correlation)}. {fix}")
    return 2 + FILM_CORRELATIONS[correlation] * sqrt(reynolds) * schmidt ** (1 / 3)


def film_mass_transfer_coefficient(
    diameter: Value, velocity: Value, density: Value, viscosity: Value, diffusivity: Value, correlation: str
) -> Value:
    """k_g, m/s, from k_g d/D = 2 + c Re^(1/2) Sc^(1/3), with Sc = μ/(ρ D).

    "froessling" (c = 0.6) is for a lone sphere; "ranz" (c = 1.8) for a packed bed with Re above 80.

    >>> round(float(film_mass_transfer_coefficient(3e-3, 1.5, 0.6, 3e-5, 6e-5, "ranz")), 4)
    0.3614
    """
    reynolds = particle_reynolds(diameter, velocity, density, viscosity)
    return (
        transfer_number(reynolds, viscosity / (density * diffusivity), correlation) * diffusivity / diameter
    )


def film_heat_transfer_coefficient(
    diameter: Value,
    velocity: Value,
    density: Value,
    viscosity: Value,
    conductivity: Value,
    specific_heat: Value,
    correlation: str,
) -> Value:
    """h, W/(m² K), by analogy: h d/λ = 2 + c Re^(1/2) Pr^(1/3), with Pr = μ cp/λ and cp in J/(kg K)."""
    reynolds = particle_reynolds(diameter, velocity, density, viscosity)
    prandtl = viscosity * specific_heat / conductivity
    return transfer_number(reynolds, prandtl, correlation) * conductivity / diameter


def in_series(*coefficients: Value) -> Value:
    """The overall coefficient of linear steps in series, all on one basis: 1/k = Σ 1/k_i."""
    return 1 / sum(1 / coefficient for coefficient in coefficients)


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
