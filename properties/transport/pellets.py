"""Diffusion and reaction in a porous pellet: moduli, effectiveness factors and the temperature rise.

Every modulus is built on L, the pellet's volume over its outer area, and every rate is per pellet
volume. All values are in SI. Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...numerics.errors import InputError, excerpt, suggest
from ...numerics.functions import Value, maximum, minimum, sqrt, where_less
from ...numerics.grids.quadrature import gauss
from ...numerics.piecewise import Piecewise, approximate, horner
from ...numerics.solvers.scalar import root_between

SHAPES = ("slab", "cylinder", "sphere")

# Pore resistance is negligible below the first Weisz modulus and strong above the second.
WEISZ_LIMITS = (0.15, 4.0)

# Where the continued fraction hands over to the asymptotic series. Both are within 1e-10 there.
_HANDOVER = 16.0
_FRACTION_DEPTH = 20


def curvature(shape: str) -> int:
    """The power m in the pellet equation: 0 for a slab, 1 for a long cylinder, 2 for a sphere."""
    if shape not in SHAPES:
        raise InputError(f"Unknown pellet shape {excerpt(shape)}. {suggest(shape, SHAPES)}")
    return SHAPES.index(shape)


def characteristic_length(size: Value, shape: str = "sphere") -> Value:
    """L, m: half a slab's thickness, a quarter of a long cylinder's diameter, a sixth of a sphere's."""
    return size / (2 * (curvature(shape) + 1))


def thiele_modulus(
    length: Value, rate_constant: Value, diffusivity: Value, order: Value = 1, concentration: Value = 1.0
) -> Value:
    """The Thiele modulus of a pellet with the rate k C^n per pellet volume, in mol/(m³ s).

        M = L sqrt((n + 1) k C^(n - 1) / (2 D))

    The `length` L is the pellet's volume over its outer area in m, D the effective `diffusivity` in m²/s, and C
    the `concentration` at the surface in mol/m³. For a reversible first-order reaction pass the forward constant
    over the equilibrium conversion. Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.

    >>> round(float(thiele_modulus(1e-3, 4.0, 4e-8)), 6)
    10.0
    """
    return length * sqrt((order + 1) * rate_constant * concentration ** (order - 1) / (2 * diffusivity))


def mean_along(function: Callable[[float], Value], points: int = 12) -> Value:
    """The mean of `function` from 0 to 1, by a Gauss rule that allows a fractional power at 0."""
    return sum(
        float(3 * weight * root**2) * function(float(root**3))
        for root, weight in zip(*gauss(points), strict=True)
    )


def generalized_modulus(
    rate: Callable[[Value], Value],
    surface_concentration: Value,
    length: Value,
    diffusivity: Value,
    equilibrium_concentration: Value = 0.0,
    points: int = 32,
) -> Value:
    """The Thiele modulus of a pellet with any `rate(C)` per pellet volume, in mol/(m³ s).

        M = L r(Cs) / sqrt(2 D ∫ r dC),   from the equilibrium concentration to Cs

    It makes the effectiveness tend to 1/M in every shape. Concentrations are in mol/m³; the `length` L is the
    pellet's volume over its outer area in m, and D the effective `diffusivity` in m²/s. The integral takes
    `points` Gauss points. Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.

    >>> round(float(generalized_modulus(lambda c: 0.1 * c**2, 100.0, 1e-3, 1e-6)), 4)
    3.873
    """
    span = surface_concentration - equilibrium_concentration
    integral = span * mean_along(lambda share: rate(equilibrium_concentration + share * span), points)
    return length * sqrt(rate(surface_concentration) ** 2 / (2 * diffusivity * integral))


def weisz_modulus(
    length: Value, observed_rate: Value, diffusivity: Value, concentration: Value, order: Value = 1
) -> Value:
    """The Weisz modulus, which needs measured values only. It equals η M², and pores resist little below 0.15.

        M_W = (n + 1)/2 L² r / (D Cs)

    The `observed_rate` r is per pellet volume in mol/(m³ s), the `length` L the pellet's volume over its outer area
    in m, D the effective `diffusivity` in m²/s, and Cs the `concentration` at the surface in mol/m³.
    Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.
    """
    return (order + 1) / 2 * length**2 * observed_rate / (diffusivity * concentration)


def effectiveness_factor(modulus: Value, shape: str = "sphere", order: float = 1) -> Value:
    """The mean rate in an isothermal pellet over the rate at its surface, for the rate k C^n, n >= 0.

    First order gives tanh(M)/M, I1(2M)/(M I0(2M)) or (1/tanh(3M) - 1/(3M))/M, to 1e-10. Other orders
    solve the pellet equation, dead core included, to 1e-6. Any Thiele modulus M from 0 upwards will do; it is
    built on the pellet's volume over its outer area. The `shape` is "slab", "cylinder" or "sphere".
    Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.

    >>> round(float(effectiveness_factor(0.4)), 3), round(float(effectiveness_factor(2, "slab", 0)), 3)
    (0.916, 0.5)
    """
    return effectiveness_from_square(modulus * modulus, shape, order)


def effectiveness_from_square(square: Value, shape: str, order: float = 1) -> Value:
    """`effectiveness_factor` in terms of M², which keeps derivatives finite where the rate is zero."""
    if order == 1:
        return _first_order(square, curvature(shape))
    if not 0 <= order < math.inf:
        raise InputError(f"An effectiveness factor needs an order of 0 or more, not {order}.")
    envelope = 1 / sqrt(1 + square)
    return envelope * _power_law_curve(curvature(shape), float(order))(envelope)


def effectiveness_of_any_rate(square: Value, fullness: Value, shape: str) -> Value:
    """An estimate from the square of the generalised modulus, within about 2 % for orders 0 to 3.

    `fullness` is the mean of the rate from equilibrium to the surface, over the rate at the surface: 1/(n + 1)
    for order n. The estimate is linear in it, between the curves for orders 0 and 1.

    >>> round(float(effectiveness_of_any_rate(1.0, 1 / 3, "sphere")), 2)
    0.64
    """
    m = curvature(shape)
    # Zero order, to 1 %: a cubic in the modulus at which a dead core appears over this one.
    ratio = 1 / sqrt(maximum((m + 1) * square, 1.0))
    slope = math.sqrt(m + 1)
    zero = ratio * horner([slope, -m / 3, 1 + m / 3 - slope], ratio)
    first = _first_order(square, m)
    return first + (2 * minimum(fullness, 1.0) - 1) * (zero - first)


def _first_order(square: Value, m: int) -> Value:
    """All three closed forms are one ratio of Bessel functions of φ = (m + 1) M."""
    phi_squared = (m + 1) ** 2 * square
    fraction: Value = m + 1 + 2 * _FRACTION_DEPTH
    for level in reversed(range(_FRACTION_DEPTH)):
        fraction = m + 1 + 2 * level + phi_squared / fraction
    # The ratio y obeys y' = 1 - y² - m y/φ, which gives its series in 1/φ term by term.
    series = [1.0]
    for k in range(1, 10 if m == 1 else 2):  # for a slab and a sphere the series ends
        products = sum(series[i] * series[k - i] for i in range(1, k))
        series.append(((k - 1 - m) * series[k - 1] - products) / 2)
    inverse = 1 / sqrt(maximum(phi_squared, _HANDOVER**2 / 2))
    return (m + 1) * where_less(phi_squared, _HANDOVER**2, 1 / fraction, inverse * horner(series, inverse))


@lru_cache(maxsize=32)
def _power_law_curve(m: int, order: float) -> Piecewise:
    """η sqrt(1 + M²) against 1/sqrt(1 + M²).

    A power law has no scale, so v = R² k Cs^(n-1)/D and the surface slope u = η v/(m + 1) obey one
    equation, dln(u)/dln(v) = (v/u - u + 1 - m)/(2 + (n - 1) u). Below first order it has a node where a
    dead core first appears, which is approached from both ends.
    """
    from scipy.integrate import solve_ivp

    per_square = 2 * (m + 1) ** 2 / (order + 1)  # v over M²
    low = -20.0  # ln v below which the pores do not resist
    high = 36.0  # ln v above which the layer is as flat as a slab's

    def slope(log_v: float, log_u: np.ndarray) -> np.ndarray:
        u = np.exp(log_u)
        return (math.exp(log_v) / u - u + 1 - m) / (2 + (order - 1) * u)

    def branch(start: float, log_u: float, end: float) -> Callable[[np.ndarray], np.ndarray]:
        path = solve_ivp(slope, (start, end), [log_u], "LSODA", dense_output=True, rtol=1e-10, atol=1e-10)

        def effectiveness(log_v: np.ndarray) -> np.ndarray:
            within = np.clip(log_v, min(start, end), max(start, end))
            return (m + 1) * np.exp(path.sol(within)[0] - within)

        return effectiveness

    power = 2 / (1 - order)
    node = min(math.log(power * (power - 1 + m)), high) if order < 1 else high
    whole = branch(low, low - math.log(m + 1), node - 1e-7)
    cored = whole if node == high else branch(high, (high + math.log(2 / (order + 1))) / 2, node + 1e-7)

    def curve(envelope: np.ndarray) -> np.ndarray:
        square = 1 / np.clip(envelope, 1e-7, 1 - 1e-12) ** 2 - 1
        log_v = np.log(per_square * square)
        return np.where(log_v < node, whole(log_v), cored(log_v)) * np.sqrt(1 + square)

    kink = 1 / math.sqrt(1 + math.exp(node) / per_square)
    return approximate(curve, [0.0, kink, 1.0] if kink > 1e-3 else [0.0, 1.0], 5e-7)


def thiele_from_weisz(weisz: float, shape: str = "sphere", order: float = 1) -> float:
    """The Thiele modulus behind a measured Weisz modulus: the root of η M² = M_W."""
    if not 0 <= weisz < math.inf:
        raise InputError(f"A Weisz modulus is 0 or more, not {weisz}.")
    top = 2 * (weisz + math.sqrt(weisz))
    return root_between(lambda m: m * m * effectiveness_factor(m, shape, order) - weisz, 0, top, xtol=1e-14)


def prater_temperature_rise(
    concentration_drop: Value, heat_of_reaction: Value, diffusivity: Value, conductivity: Value
) -> Value:
    """T - Ts = D (Cs - C)(-ΔH)/λ, K: exact at steady state in any shape, and largest where C = 0."""
    return -heat_of_reaction * diffusivity * concentration_drop / conductivity
