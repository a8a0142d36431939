"""Solve a bed on numbers, by searches in one unknown at a time. Each has a bracket, so none can stray."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.compiling.numbers_or_equations import Data, Numbers
from .bed_balances import Bed, Outcome

# The gas balance at trial values of the unknowns. It rises with `gas`.
GasBalance = Callable[[Data, Outcome], float]

_REACH = 18.0  # how far the logarithm of a time may go from its first guess
_LEAST_GAS = -50.0
_GAS_SPENT = 1e-8  # below this share the gas balance no longer resolves what is left


def rising_root(
    function: Callable[[float], float], guess: float, low: float, high: float, tolerance: float = 1e-9
) -> tuple[float, bool]:
    """The root of a rising function, and True; or the end of the range that is nearest to one, and False."""
    from scipy.optimize import brentq

    known: dict[float, float] = {}

    def cached(x: float) -> float:
        if x not in known:
            known[x] = float(np.nan_to_num(function(x), nan=1e3, posinf=1e3, neginf=-1e3))
        return known[x]

    near = min(max(guess, low), high)
    if abs(cached(near)) < tolerance / 100:
        return near, True
    step = -math.copysign(min(max(1.5 * abs(cached(near)), 1e-4), 2.0), cached(near))
    while True:
        far = min(max(near + step, low), high)
        if cached(far) * cached(near) <= 0:
            return float(brentq(cached, near, far, xtol=tolerance, rtol=1e-14, disp=False)), True
        if far in (low, high):
            return far, False
        near, step = far, 3 * step


@dataclass(frozen=True)
class Target:
    """One of `Outcome.held`, or the mol/s "reacted", and the value that it must have."""

    name: str
    value: float

    def miss(self, outcome: Outcome) -> float:
        found = outcome.reacted if self.name == "reacted" else outcome.held[self.name]
        return float(np.log(max(found, 1e-300) / self.value))


class BedRoots:
    """Leaves the unknowns in `data`. `reached` says whether the last target could be met."""

    def __init__(self, bed: Bed, data: Data) -> None:
        self.bed, self.data, self.reached = bed, data, True
        self.gas_balance: GasBalance = lambda data, outcome: bed.gas_residual(data, outcome.reacted)
        self._memo: Data = {}
        self._guess: float | None = None
        self._outcomes: dict[tuple[float, float, float], Outcome] = {}
        data["gas"] = 0.0

    def run(self) -> Outcome:
        """A search ends on values that it has tried, so the latest outcomes are kept."""
        key = (self.data["time"], self.data["gas"], self.data["temperature"])
        if key not in self._outcomes:
            self._outcomes = dict(list(self._outcomes.items())[-3:]) | {
                key: self.bed.run(Numbers(self._memo), self.data)
            }
        return self._outcomes[key]

    def _set_time(self, time: float) -> None:
        self.data["time"] = 1 / max(time, 1e-30) if "escape" in self.data else time

    def at_time(self, time: float) -> Outcome:
        """With the gas balance closed."""
        self._set_time(time)
        data = self.data
        if not self.bed.has_gas_unknown:
            return self.run()
        if self.bed.moving:
            data["gas"] = 0.0
            data["gas"] = math.log(max(self.bed.gas_left(data, self.run().reacted), _GAS_SPENT))
            return self.run()

        def balance(gas: float) -> float:
            data["gas"] = gas
            return self.gas_balance(data, self.run())

        data["gas"] = rising_root(balance, data["gas"], _LEAST_GAS, 0.0)[0]
        return self.run()

    def meet(self, target: Target) -> Outcome:
        """At the temperature in `data`."""
        if target.value <= 0:
            return self.at_time(0.0)
        carried = {"holdup": "mass", "solids_volume": "volume"}.get(target.name)
        flow = float(self.data[carried].sum()) if carried else 1.0
        middle = math.log(1e3 if target.name == "reacted" else target.value / flow)
        reach = _REACH * (2 if self.bed.moving else 1)
        low, high = middle - 2 * _REACH, middle + reach
        if self.bed.moving and self.bed.has_gas_unknown:
            high, runs_out = self._until_gas_is_spent(middle, low, high)
            if runs_out and target.miss(self.at_time(math.exp(high))) < 0:
                return self._wait_without_gas(target)
        self._guess, self.reached = rising_root(
            lambda time: target.miss(self.at_time(math.exp(time))), self._guess or middle, low, high
        )
        return self.at_time(math.exp(self._guess))

    def _until_gas_is_spent(self, guess: float, low: float, high: float) -> tuple[float, bool]:
        def used(time: float) -> float:
            self._set_time(math.exp(time))
            return float(_GAS_SPENT - self.bed.gas_left(self.data, self.run().reacted))

        if self.bed.gas_left(self.data, self.most_reacted(by_gas=False)) > _GAS_SPENT:
            return high, False
        return rising_root(used, guess, low, high, 1e-13)

    def _wait_without_gas(self, target: Target) -> Outcome:
        """The rest of the time passes where the gas has run out, and sets how little of it is left."""

        def miss(gas: float) -> float:
            self.data["gas"] = gas
            return -target.miss(self.run())

        self.data["gas"], self.reached = rising_root(miss, math.log(_GAS_SPENT), 2 * _LEAST_GAS, 0.0)
        return self.run()

    def most_reacted(self, *, by_gas: bool = True) -> float:
        """mol/s of the solid, by stoichiometry."""
        data, roles = self.data, self.bed.charge.roles
        fed = data["flow", roles.solid].sum() * (1 - data["bypass"])
        return float(min(fed, data["gas_supply"] / roles.demand) if by_gas and "gas_supply" in data else fed)
