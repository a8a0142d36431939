"""Solve a bed on numbers, by searches in one unknown at a time. Each has a bracket, so none can stray."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ...notation.quantities import format_quantity
from ...numerics.compiling.numbers_or_equations import Numbers
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import InfeasibleError
from ...numerics.solvers.scalar import root_between
from ..cold_start.steady_temperatures import steady_temperatures
from .adiabatic import COLDEST, HOTTEST, AdiabaticLine
from .bed_balances import Bed, BedState, MovingBed

SIZE_UNITS = {"holdup": "kg", "residence_time": "s", "solids_volume": "m3"}

_USUAL_TIME = 1e3  # s, the first guess where only the conversion is known
_REACH = 18.0  # how far the logarithm of a time may rise from its first guess; twice that in a moving bed
_LEAST_LOG_GAS = -50.0
_GAS_SPENT = 1e-8  # below this share the gas balance no longer resolves what is left
_FAR_OFF = 1e3  # stands in for a residual that is not finite
_MARGIN = 1e-3  # K, which keeps a bed that reacts completely, or not at all, inside its range of temperature
# Below this E ΔT/(R T²) the heat cannot sustain a second state; a first-order reaction needs 4.
_LEAST_FEEDBACK = 2.0


def _root_near(
    function: Callable[[float], float], guess: float, low: float, high: float, tolerance: float = 1e-9
) -> tuple[float, bool]:
    """The root of a rising function, and True; or the end of the range that is nearest to one, and False.

    Each value takes a whole bed, and has no slope for `rising_roots`. The ends are many decades away, while the
    guess is often the root of the last search. So this steps out from it to a tight bracket for `root_between`.
    """

    @cache
    def residual(x: float) -> float:
        return float(np.nan_to_num(function(x), nan=_FAR_OFF, posinf=_FAR_OFF, neginf=-_FAR_OFF))

    near = min(max(guess, low), high)
    miss = residual(near)
    if abs(miss) < tolerance / 100:
        return near, True
    # The unknowns are logarithms and the slopes near 1, so half as much again as the miss often passes the root.
    step = -math.copysign(min(max(1.5 * abs(miss), 1e-4), 2.0), miss)
    while True:
        far = min(max(near + step, low), high)
        if residual(far) * residual(near) <= 0:
            return root_between(residual, near, far, xtol=tolerance, rtol=1e-14), True
        if far in (low, high):
            return far, False
        near = far
        step *= 3


@dataclass(frozen=True)
class Requirement:
    """The `value` that a bed must have: of one of `SIZE_UNITS`, or of the mol/s of solid "reacted"."""

    name: str
    value: float

    def miss(self, state: BedState) -> float:
        """The logarithm of what the bed has over what it must have."""
        found = state.reacted if self.name == "reacted" else state.held[self.name]
        return np.log(max(found, 1e-300) / self.value)


class BedSolver:
    """Sets the unknowns of a `bed` that holds numbers. `gas_residual` may be replaced by that of another gas.

    After `solve`, `reached` says whether the requirement was met, and `state_count` how many steady states do so.
    """

    def __init__(self, bed: Bed, label: str) -> None:
        self.bed = bed
        self.gas_residual: Callable[[BedState], float] = bed.gas_residual
        self.reached = True
        self.state_count = 1
        self._label = label
        self._moving = isinstance(bed, MovingBed)
        self._log_time: float | None = None
        memo: dict = {}
        # A search ends on values that it has tried, so the latest states are kept, by their unknowns.
        self._states = lru_cache(4)(lambda *unknowns: bed.run(Numbers(memo)))
        bed.log_gas = 0.0

    def _run(self) -> BedState:
        return self._states(self.bed.time, self.bed.log_gas, self.bed.temperature)

    def _at_gas(self, log_gas: float) -> BedState:
        self.bed.log_gas = log_gas
        return self._run()

    def at_time(self, time: float) -> BedState:
        """The bed after this time, at its present temperature, with the gas balance closed."""
        bed = self.bed
        bed.time = time if bed.flow.escape is None else 1 / max(time, 1e-30)
        if not bed.has_gas_unknown:
            return self._run()
        if self._moving:  # its exposure alone sets the conversion
            left = bed.gas.left(self._at_gas(0.0).reacted)
            return self._at_gas(math.log(max(left, _GAS_SPENT)))
        log_gas, _ = _root_near(
            lambda trial: self.gas_residual(self._at_gas(trial)), bed.log_gas, _LEAST_LOG_GAS, 0.0
        )
        return self._at_gas(log_gas)

    def solve(self, required: Requirement, state_index: int) -> None:
        """Meet a requirement and close the energy balance. The steady states count from the hottest."""
        bed = self.bed
        line = bed.line
        if line is None or self._moving:
            reacted = self._meet(required, bed.temperature).reacted
            if line is None:
                return
            bed.temperature = float(line.temperature_at(reacted))
        else:
            temperatures = self._steady_temperatures(required, line)
            self.state_count = len(temperatures)
            self._meet(required, temperatures[min(state_index, self.state_count - 1)])
        if not COLDEST + 1 < bed.temperature < HOTTEST - 1:
            shown = format_quantity(bed.temperature, "K")
            raise InfeasibleError(
                f"the heat of reaction takes {self._label} past {shown}. Dilute its feed.", owner=self._label
            )

    def _steady_temperatures(self, required: Requirement, line: AdiabaticLine) -> list[float]:
        if required.name == "reacted":
            return [float(line.temperature_at(required.value))]
        cold, hot = line.temperature_at(np.array([0.0, self.most_reacted()])).tolist()
        _, capacity = line.shortfall_and_slope(0.0, cold)
        low = min(cold, hot) - _MARGIN
        high = max(cold, hot) + _MARGIN

        def surplus(temperature: float) -> float:
            return -line.shortfall_and_slope(self._meet(required, temperature).reacted, temperature)[0]

        def surplus_at_full_size(temperature: float) -> float:
            watts = surplus(temperature)
            self.check_size(required)
            return watts

        energy = max(
            self.bed.feed.constants.get(key, 0.0) for key in ("activation_energy", "ash_activation_energy")
        )
        if energy / GAS_CONSTANT * (hot - cold) / cold**2 > _LEAST_FEEDBACK and hot < HOTTEST - 1:
            try:
                return steady_temperatures(surplus_at_full_size, capacity, low, high)
            except InfeasibleError:
                self._meet(required, hot)
                if self.reached:
                    raise
                return [hot]  # where the solids are used up; `check_size` says so, once the gas is settled
        # There is nothing to search for: one root takes far fewer beds to find, and may lie beyond the range.
        logarithm, _ = _root_near(
            lambda trial: -surplus(math.exp(trial)) / (capacity * cold),
            math.log(max(cold, hot)),
            math.log(low),
            math.log(high),
        )
        return [math.exp(logarithm)]

    def _meet(self, required: Requirement, temperature: float) -> BedState:
        self.bed.temperature = temperature
        return self._search_time(required) if required.value > 0 else self.at_time(0.0)

    def check_size(self, required: Requirement) -> None:
        """Raise if the last `solve` fell short. A trial gas or temperature may do so though the true ones do not."""
        if self.reached or required.name == "reacted":
            return
        state = self._run()
        name = required.name
        most, wanted = (
            format_quantity(number, SIZE_UNITS[name]) for number in (state.held[name], required.value)
        )
        limit = f"even with no overflow its {name} is only {most}, not {wanted}"
        if self.bed.flow.escape is not None:
            raise InfeasibleError(
                f"{self._label} blows empty: the gas carries off all that is fed, and {limit}. Lower the {name}, "
                "feed more solids, or return more with a cyclone.",
                owner=self._label,
            )
        raise InfeasibleError(
            f"the solids in {self._label} are used up as fast as they are fed: {limit}. Lower it, or feed more solids.",
            owner=self._label,
        )

    def _search_time(self, required: Requirement) -> BedState:
        bed = self.bed
        measure = {"holdup": bed.mass, "solids_volume": bed.volume}.get(required.name)
        time = required.value if measure is None else required.value / measure.fed.sum()
        middle = math.log(_USUAL_TIME if required.name == "reacted" else time)
        low = middle - 2 * _REACH
        high = middle + (2 * _REACH if self._moving else _REACH)

        def miss(log_time: float) -> float:
            return required.miss(self.at_time(math.exp(log_time)))

        def overdrawn(log_time: float) -> float:
            bed.time = math.exp(log_time)
            return _GAS_SPENT - bed.gas.left(self._run().reacted)

        if self._moving and bed.has_gas_unknown and bed.gas.left(bed.reactant_fed.sum()) <= _GAS_SPENT:
            high, runs_out = _root_near(overdrawn, middle, low, high, 1e-13)
            if runs_out and miss(high) < 0:
                # The rest of the time passes where the gas has run out, and sets how little of it is left.
                log_gas, self.reached = _root_near(
                    lambda trial: -required.miss(self._at_gas(trial)),
                    math.log(_GAS_SPENT),
                    2 * _LEAST_LOG_GAS,
                    0.0,
                )
                return self._at_gas(log_gas)
        self._log_time, self.reached = _root_near(miss, self._log_time or middle, low, high)
        return self.at_time(math.exp(self._log_time))

    def most_reacted(self) -> float:
        """The mol/s of the solid that would react before either reactant ran out."""
        return min(self.bed.reactant_fed.sum(), self.bed.gas.capacity)
