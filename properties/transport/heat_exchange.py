"""Two streams that exchange heat with a uniform coefficient and constant heat capacities.

All follow from integrating dQ = U (T_hot - T_cold) dA along the exchanger.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...numerics.functions import Value, log, sqrt, tanh
from ...numerics.grids.quadrature import gauss
from ..thermo.streams import Stream

# Gauss's rule with three points, exact for heat capacities of up to the fifth degree.
_GAUSS = tuple(zip(*(part.tolist() for part in gauss(3)), strict=True))


def mean_capacity(stream: Stream, temperature: Value) -> Value:
    """The heat capacity flow in W/K, averaged from the stream's own temperature to another, or the same."""
    rise = temperature - stream.temperature
    return sum(
        weight * stream.at(temperature=stream.temperature + share * rise).heat_capacity_flow
        for share, weight in _GAUSS
    )


def _over_tanh(x: Value) -> Value:
    """x / tanh(x), which is even, and 1 at zero; within 4e-11."""
    size = sqrt(x * x + 1e-10)
    return size / tanh(size)


def log_mean(first: Value, second: Value) -> Value:
    """The logarithmic mean (a - b)/ln(a/b) of two positive temperature differences, which may be equal.

    >>> round(float(log_mean(100.0, 50.0)), 4), round(float(log_mean(20.0, 20.0)), 4)
    (72.1348, 20.0)
    """
    return (first + second) / 2 / _over_tanh(log(first / second) / 2)


def resistance(conductance: Value, capacities: Sequence[Value], countercurrent: bool) -> Value:
    """UA (T_hot,in - T_cold,in) / Q, from UA and the two heat capacity flows in W/K.

    This is the effectiveness-NTU relation, in a form that holds for equal flows and cannot overflow.

    >>> round(float(resistance(3.0, [1.0, 1.0], True)), 6)
    4.0
    """
    half_hot, half_cold = (conductance / (2 * capacity) for capacity in capacities)
    total = half_hot + half_cold
    return _over_tanh(half_hot - half_cold if countercurrent else total) + total


def transfer_units(effectiveness: float, ratio: float, countercurrent: bool) -> float:
    """The number of transfer units, UA over the smaller heat capacity flow, that gives an effectiveness.

    `ratio` is the smaller flow over the larger. The effectiveness is below 1, and cocurrently below 1/(1 + ratio).

    >>> round(transfer_units(0.75, 1.0, True), 6)
    3.0
    """
    if countercurrent:
        mean_difference = log_mean(1 - effectiveness, 1 - ratio * effectiveness)
    else:
        mean_difference = log_mean(1.0, 1 - (1 + ratio) * effectiveness)
    return float(effectiveness / mean_difference)
