"""The temperature of an adiabatic bed of solids, which follows from how much has reacted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...notation.quantities import format_quantity
from ...numerics.compiling.numbers_or_equations import Worksheet, each
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...properties.kinetics.base import Reaction
from ...properties.kinetics.solid import Roles, SolidReaction
from ...properties.thermo.streams import Stream
from ..cold_start.steady_temperatures import steady_temperatures
from .start import rising_root

_RANGE = (20.0, 6000.0)  # K, for trial values
# Below this E ΔT/(R T²) the heat cannot sustain a second state; a first-order reaction needs 4.
_LEAST_FEEDBACK = 2.0
_STEP = 0.01  # K, for a slope


def needs_profile(law: SolidReaction | None, pattern: str, contact: str) -> bool:
    """For an adiabatic bed. Mixed solids, or a gas that stirs them, keep it at one temperature."""
    instead = 'Use energy = "isothermal", or join several adiabatic mixed beds by streams.'
    if contact == "countercurrent":
        raise InputError(
            f"In an adiabatic countercurrent bed gas and solids differ in temperature, which is not modelled. {instead}"
        )
    if pattern == "mixed" or contact in ("mixed", "bubbling") or law is None:
        return False
    if not law.senses_temperature:
        return contact == "cocurrent" and law.senses_gas  # a warmer gas is thinner
    if pattern != "plug" or not law.has_one_pace:
        raise InputError(
            "The temperature would vary along this bed, which can be followed exactly only in plug flow, and "
            f"with a single step that controls. {instead}"
        )
    return True


class AdiabaticLine:
    """`idle` is 1 where no solids flow, and keeps the balance regular if no gas does either."""

    def __init__(self, inlets: Sequence[Stream], reaction: Reaction, roles: Roles, idle: Value) -> None:
        self._inlets, self._reaction, self._idle = inlets, reaction, idle
        self._coefficient = -reaction.stoichiometry[roles.solid]
        self._numbers = NumericFunction(
            lambda reacted, temperature: [
                self.shortfall(reacted, temperature + step) for step in (0.0, _STEP)
            ],
            2,
        )

    def shortfall(self, reacted: Value, temperature: Value) -> Value:
        """The W needed to bring the inlets to a temperature, and to convert `reacted` mol/s of solid there."""
        warming = sum(
            inlet.at(temperature=temperature).enthalpy_flow - inlet.enthalpy_flow for inlet in self._inlets
        )
        anchor = 1e-12 * self._idle * (temperature - self._inlets[0].temperature)
        return warming + reacted / self._coefficient * self._reaction.heat(temperature) + anchor

    def temperature_at(self, reacted: Value) -> Value:
        """For numbers, by Newton's method."""
        temperature = np.full(np.shape(reacted), 600.0)
        for _ in range(60):
            here, warmer = self._numbers(reacted, temperature)
            step = np.clip(
                np.nan_to_num(-_STEP * here / np.abs(warmer - here)), -temperature / 2, temperature / 2
            )
            before, temperature = temperature, np.clip(temperature + step, *_RANGE)
            if np.abs(temperature - before).max() < 1e-9:
                break
        return temperature

    def require_sensible(self, temperature: float, label: str) -> None:
        if not _RANGE[0] + 1 < temperature < _RANGE[1] - 1:
            shown = format_quantity(temperature, "K")
            raise InfeasibleError(
                f"the heat of reaction takes {label} past {shown}. Dilute its feed.", owner=label
            )

    def steady_states(self, reacted_at: Callable[[float], float], most: float, energy: float) -> list[float]:
        """Temperatures, hottest first. `energy` is the highest activation energy, in J/mol."""
        cold, hot = self.temperature_at(np.array([0.0, most])).tolist()

        def shortfall(temperature: float) -> float:
            return float(self._numbers(reacted_at(temperature), temperature)[0])

        capacity = float(np.diff(self._numbers(0.0, cold))[0]) / _STEP
        low, high = min(cold, hot) - 1e-3, max(cold, hot) + 1e-3
        if energy / GAS_CONSTANT * (hot - cold) / cold**2 > _LEAST_FEEDBACK and hot < _RANGE[1]:
            return steady_temperatures(lambda temperature: -shortfall(temperature), capacity, low, high)
        found, _ = rising_root(
            lambda logarithm: shortfall(math.exp(logarithm)) / (capacity * cold),
            math.log(hot if hot > cold else cold),
            math.log(low),
            math.log(high),
        )
        return [math.exp(found)]

    def temperatures(self, sheet: Worksheet, reacted: np.ndarray) -> np.ndarray:
        return sheet.solve(
            "temperature",
            reacted.shape,
            lambda temperature: each(self.shortfall, reacted, temperature),
            lambda: self.temperature_at(reacted),
        )
