"""How one particle converts in the reaction A(gas) + b B(solid) -> products. All values are in SI.

The reaction is irreversible and first order in A, the particle isothermal, and the gas profile in it at
pseudo-steady state. `core` is the size of the unreacted core over the particle's starting size: it falls
from 1 to 0. A `..._progress` function gives t/τ where that one step controls. Steps in series add their times.
Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 25.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...numerics.functions import Value, log, sqrt
from ...numerics.grids.quadrature import gauss

# The number of directions in which the core recedes. A slab's "radius" is its half-thickness.
SHAPES = {"slab": 1, "cylinder": 2, "sphere": 3}

# Steps of ash-free spheres, beside those in PROGRESS. A film of one regime has the power of the size in its τ.
SHRINKING_FILMS = {"film_small": 2.0, "film_large": 1.5}
FROESSLING = "froessling"

_TINY = 1e-30  # keeps logarithms, and the slopes of roots, finite where the core vanishes


def core_conversion(core: Value, shape: str = "sphere") -> Value:
    """The conversion at a size of core: X = 1 - z^n, with n from `SHAPES`."""
    return 1 - core ** SHAPES[shape]


def core_size(conversion: Value, shape: str = "sphere") -> Value:
    """The size of core at a conversion: z = (1 - X)^(1/n), with n from `SHAPES`."""
    return (1 - conversion) ** (1 / SHAPES[shape])


def ash_progress(core: Value, shape: str = "sphere") -> Value:
    """t/τ through the product layer: (1 - z)² (slab), 1 - z² + z² ln z² (cylinder), (1 - z)²(1 + 2z)."""
    if shape == "slab":
        return (1 - core) ** 2
    if shape == "cylinder":
        area = core**2
        return 1 - area + area * log(area + _TINY)
    return (1 - core) ** 2 * (1 + 2 * core)


def reaction_progress(core: Value, shape: str = "sphere") -> Value:
    """t/τ = 1 - z, at the surface of the core, for every shape and with or without ash."""
    return 1 - core


PROGRESS: dict[str, Callable[[Value, str], Value]] = {
    "film": core_conversion,  # t/τ = X, through the gas film around a particle of constant size
    "ash": ash_progress,
    "reaction": reaction_progress,
}


def step_time(step: str, radius: Value, coefficient: Value, demand: Value, shape: str = "sphere") -> Value:
    """τ, s, the time for complete conversion where one step controls.

    film: ρ_B R/(n b k_g C_A);  ash: ρ_B R²/(2 n b D_e C_A);  reaction: ρ_B R/(b k_s C_A)

    `coefficient` is k_g (m/s), D_e (m²/s) or k_s (m/s). `demand` is ρ_B/(b C_A): the volumes of gas that one
    volume of particle needs. τ times the coefficient is a constant, so the same call turns a τ into it.

    >>> step_time("ash", radius=5e-4, coefficient=4e-6, demand=30000 / 2)
    156.25
    """
    dimensions = SHAPES[shape]
    if step == "ash":
        return demand * radius**2 / (2 * dimensions * coefficient)
    if step == "film":
        return demand * radius / (dimensions * coefficient)
    return demand * radius / coefficient


def time_to_convert(conversion: Value, times: Mapping[str, Value], shape: str = "sphere") -> Value:
    """The time to reach a conversion, s, from the τ of each step present ("film", "ash", "reaction")."""
    core = core_size(conversion, shape)
    return sum(time * PROGRESS[step](core, shape) for step, time in times.items())


def shrinking_film_progress(core: Value, size_exponent: float) -> Value:
    """t/τ = 1 - z^m for an ash-free sphere under film control, whose τ goes as its size to the power m.

    m is 2 for small particles (Stokes regime) and 1.5 for large ones at a constant slip velocity.
    """
    return 1 - (core**2 + _TINY) ** (size_exponent / 2)


def stokes_film_time(radius: Value, diffusivity: Value, demand: Value) -> Value:
    """τ = ρ_B R²/(2 b D C_A), s, for an ash-free sphere in still gas. `demand` is as in `step_time`."""
    return demand * radius**2 / (2 * diffusivity)


def froessling_progress(core: Value, convection: Value) -> Value:
    """Time over `stokes_film_time` for an ash-free sphere in gas that slips past it at a constant velocity.

    The film has Sh = 2 (1 + β √z), where `convection`, β, is Sh/2 - 1 at the start. The time is the integral
    of 2z/(1 + β √z) from z to 1, taken here in √z by a Gauss rule that is good to 1e-7 for any β.
    """
    start = sqrt(sqrt(core**2 + _TINY))
    total: Value = 0.0
    for node, weight in zip(*gauss(10), strict=True):
        root = start * float(1 - node) + float(node)
        total = total + float(4 * weight) * root**3 / (1 + convection * root)
    return (1 - start) * total
