"""The temperature of an adiabatic bed of solids, which follows from how much has reacted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.compiling.numbers_or_equations import Worksheet, each
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...numerics.solvers.scalar import rising_roots
from ...properties.kinetics.base import Reaction
from ...properties.kinetics.solid import SolidReaction
from ...properties.thermo.streams import Stream

# In K. A temperature within 1 K of either end has no answer in the range.
COLDEST = 20.0
HOTTEST = 6000.0
_FIRST_TRIAL = 600.0
_STEP = 0.01  # for a slope
_TOLERANCE = 1e-9

_ANCHOR = 1e-12  # W/K, the heat capacity flow that stands in where nothing flows


def needs_profile(law: SolidReaction | None, pattern: str, contact: str) -> bool:
    """Whether the change of temperature along an adiabatic bed matters to its rate.

    Mixed solids, or a gas that stirs them, keep a bed at one temperature. What cannot be followed is refused.
    """
    instead = 'Use energy = "isothermal", or join several adiabatic mixed beds by streams.'
    if contact == "countercurrent":
        raise InputError(
            f"In an adiabatic countercurrent bed gas and solids differ in temperature, which is not modelled. {instead}"
        )
    if pattern == "mixed" or contact in ("mixed", "bubbling") or law is None:
        return False
    if not law.energy_keys:
        return contact == "cocurrent" and law.senses_gas  # a warmer gas is thinner
    if pattern != "plug" or len(law.steps) > 1:
        raise InputError(
            "The temperature would vary along this bed, which can be followed exactly only in plug flow, and "
            f"with a single step that controls. {instead}"
        )
    return True


class AdiabaticLine:
    """The energy balance of the `inlets`, as the `solid` reactant is used up. Numbers are at the present values.

    `idle` is 1 where no solids flow, and keeps the balance regular if no gas does either.
    """

    def __init__(self, inlets: Sequence[Stream], reaction: Reaction, solid: str, idle: Value) -> None:
        self._inlets = inlets
        self._reaction = reaction
        self._coefficient = -reaction.stoichiometry[solid]
        self._idle = idle
        self._shortfalls = NumericFunction(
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
        anchor = _ANCHOR * self._idle * (temperature - self._inlets[0].temperature)
        return warming + reacted / self._coefficient * self._reaction.heat(temperature) + anchor

    def shortfall_and_slope(self, reacted: Value, temperature: Value) -> tuple[Value, Value]:
        """The `shortfall` and its rise per K, for numbers."""
        here, warmer = self._shortfalls(reacted, temperature)
        return here, (warmer - here) / _STEP

    def temperature_at(self, reacted: Value) -> np.ndarray:
        """The temperature at which there is no shortfall, for a number or an array."""

        def residual(temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shortfall, slope = self.shortfall_and_slope(reacted, temperature)
            # No step is longer than half the temperature, since a fitted heat capacity may turn negative far out.
            return shortfall, np.maximum(slope, 2 * abs(shortfall) / temperature)

        return rising_roots(residual, np.full(np.shape(reacted), _FIRST_TRIAL), COLDEST, HOTTEST, _TOLERANCE)

    def temperatures(self, sheet: Worksheet, reacted: np.ndarray) -> np.ndarray:
        """`temperature_at`, as an entry of a sheet."""
        return sheet.solve(
            "temperature",
            reacted.shape,
            lambda temperature: each(self.shortfall, reacted, temperature),
            lambda: self.temperature_at(reacted),
        )
