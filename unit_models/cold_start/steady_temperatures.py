"""The temperatures at which a well-stirred bed needs no heating or cooling."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from pyomo.core import value

from ...numerics.errors import InfeasibleError, SolveError
from ...properties.thermo.streams import Stream

_LIMITS = (50.0, 6000.0)  # K
_POINTS = 12


def adiabatic_range(inlet: Stream, reactions: Sequence[Mapping[str, float]]) -> tuple[float, float]:
    """The coldest and hottest that any extents of the reactions can make a stream, which holds numbers."""
    from scipy.optimize import linprog

    names, enthalpy = list(inlet.flows), value(inlet.enthalpy_flow)
    changes = np.array([[reaction.get(name, 0.0) for reaction in reactions] for name in names])
    fractions = np.maximum([inlet.mole_fractions[name] for name in names], 0.0)
    ends = []
    for sign, limit in zip((-1, 1), _LIMITS, strict=True):
        temperature = inlet.temperature
        for _ in range(2):  # the second pass allows for heats that change with temperature
            molar = np.array(
                [value(inlet.species.enthalpy(name, inlet.phase, temperature)) for name in names]
            )
            best = linprog(sign * molar @ changes, -changes, fractions, bounds=(None, None))
            if not best.success:
                temperature = limit
                break
            flows = dict(
                zip(names, (inlet.total_flow * (fractions + changes @ best.x)).tolist(), strict=True)
            )
            try:
                temperature = float(np.clip(inlet.at(flows=flows).temperature_at(enthalpy), *_LIMITS))
            except InfeasibleError:
                temperature = limit
                break
        ends.append(temperature)
    # The margin keeps a bed that reacts completely, or not at all, inside.
    margin = 0.01 * abs(ends[1] - ends[0]) + 1e-3
    return min(*ends, inlet.temperature) - margin, max(*ends, inlet.temperature) + margin


class _Surplus:
    """Remembers its values, and why it has none at some temperatures."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self._function = function
        self.known: dict[float, float] = {}
        self.failures: dict[float, SolveError] = {}

    def __call__(self, temperature: float) -> float:
        if temperature not in self.known:
            try:
                self.known[temperature] = self._function(temperature)
            except SolveError as error:
                self.known[temperature], self.failures[temperature] = np.nan, error
        return self.known[temperature]

    def neighbors(self) -> list[tuple[float, float]]:
        temperatures = sorted(self.known)
        return list(zip(temperatures, temperatures[1:], strict=False))


def steady_temperatures(
    surplus: Callable[[float], float], capacity: float, low: float, high: float
) -> list[float]:
    """The zeros of `surplus`, the W released less those carried off; hottest first. `capacity` is in W/K.

    Where no bed can exist `surplus` raises a SolveError, which is passed on if the only zero lies there.
    """
    from scipy.optimize import brentq

    at = _Surplus(surplus)
    for temperature in np.linspace(low, high, _POINTS if high - low > 1 else 2).tolist():
        at(temperature)
    for _ in range(6):
        for left, right in at.neighbors():
            # The heat released is smooth and seldom falls, so that the surplus falls by at most `capacity` per
            # K. That bounds how far a pair of zeros can hide between two values of the same sign.
            nearest = -at(right) if at(right) < 0 else at(left)
            rising = at(right) - at(left) + capacity * (right - left)
            may_hide = at(left) * at(right) > 0 and nearest < capacity * (right - left)
            if np.isnan(at(left)) != np.isnan(at(right)) or (
                may_hide and rising > 0.3 * capacity * (right - left)
            ):
                at((left + right) / 2)
    zeros = [
        float(brentq(surplus, left, right, xtol=1e-3 * min(right - left, 1.0)))
        for left, right in reversed(at.neighbors())
        if (at(left) > 0 >= at(right)) or (at(left) < 0 <= at(right))
    ]
    warm = max((temperature for temperature, found in at.known.items() if found > 0), default=low)
    failure = min(at.failures.items(), key=lambda item: abs(item[0] - warm), default=(0.0, None))[1]
    if zeros and warm > zeros[0]:
        # The ignited state lies where there is no bed to be had, and the hottest zero is unstable.
        zeros = zeros[1:] if isinstance(failure, InfeasibleError) else []
    if not zeros:
        raise failure or InfeasibleError(
            f"no temperature from {low:.0f} to {high:.0f} K closes its energy balance"
        )
    return zeros
