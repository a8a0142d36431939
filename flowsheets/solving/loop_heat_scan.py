"""Where a loop's heat balances, from a scan of the temperature at which its reactor is fed.

Held at one temperature the loop has a single state, so the scan cannot step over a narrow one as a start-up can.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ...numerics.compiling.evaluator import Array
from ...numerics.errors import SolveError

_RATIO, _HOTTEST = 1.06, 2500.0


class Held(NamedTuple):
    """The torn streams, the K by which the loop would warm the reactor's inlet, and the reactor's own rise."""

    state: Array
    surplus: float
    rise: float


def stable_balances(hold: Callable[[float, Array], Held], start: Array, coldest: float) -> list[Array]:
    """Torn streams near each stable state. `hold(temperature, guess)` settles the loop from a guess."""
    from scipy.optimize import brentq, minimize_scalar

    known: dict[float, Held] = {}

    def surplus(temperature: float) -> float:
        if temperature not in known:
            near = min(known, key=lambda other: abs(other - temperature), default=None)
            known[temperature] = hold(temperature, start if near is None else known[near].state)
        return known[temperature].surplus

    found: list[Array] = []
    with contextlib.suppress(SolveError):
        grid = [coldest / _RATIO]
        while surplus(grid[-1]) > 0 or len(grid) < 3 or _still_igniting(known[grid[-2]], known[grid[-1]]):
            if grid[-1] > _HOTTEST:
                break
            grid.append(grid[-1] * _RATIO)
    with contextlib.suppress(SolveError):
        grid = sorted(known)
        for low, middle, high in zip(grid, grid[1:], grid[2:], strict=False):
            # A peak below zero, or a dip above it, may cross between the points.
            sign = 1 if surplus(middle) > 0 else -1
            if sign * surplus(middle) < min(sign * surplus(low), sign * surplus(high)):
                minimize_scalar(lambda t, s=sign: s * surplus(t), bounds=(low, high), options={"xatol": 1.0})
        crossings = [
            (low, high) for low, high in pairwise(sorted(known)) if surplus(low) > 0 >= surplus(high)
        ]
        for low, high in crossings if len(crossings) > 1 else ():
            root = brentq(surplus, low, high, xtol=0.1, disp=False)
            surplus(root)
            found.append(known[root].state)
    return found


def _still_igniting(before: Held, now: Held) -> bool:
    """False once the reactants run out, or equilibrium holds them back."""
    return abs(now.rise) < 1e-6 or now.rise > 1.01 * abs(before.rise)
