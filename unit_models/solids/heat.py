"""The temperature of an adiabatic bed of solids, which follows from how much has reacted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.functions import Value
from ...numerics.numeric_function import NumericFunction
from ...numerics.worksheet import Worksheet, each
from ...properties.kinetics.base import Reaction
from ...properties.kinetics.solid import Roles
from ...properties.streams import Stream

_RANGE = (20.0, 6000.0)  # K, for trial values


class AdiabaticLine:
    """`idle` is 1 where no solids flow, and keeps the balance regular if no gas does either."""

    def __init__(self, inlets: Sequence[Stream], reaction: Reaction, roles: Roles, idle: Value) -> None:
        self._inlets, self._reaction, self._idle = inlets, reaction, idle
        self._coefficient = -reaction.stoichiometry[roles.solid]
        self._numbers = NumericFunction(
            lambda reacted, temperature: [
                self.shortfall(reacted, temperature + step) for step in (0.0, 0.01)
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
                np.nan_to_num(-0.01 * here / np.abs(warmer - here)), -temperature / 2, temperature / 2
            )
            before, temperature = temperature, np.clip(temperature + step, *_RANGE)
            if np.abs(temperature - before).max() < 1e-9:
                break
        return temperature

    def holds(self, temperature: float) -> bool:
        return _RANGE[0] < temperature < _RANGE[1]

    def temperatures(self, sheet: Worksheet, reacted: np.ndarray) -> np.ndarray:
        return sheet.solve(
            "temperature",
            reacted.shape,
            lambda temperature: each(self.shortfall, reacted, temperature),
            lambda: self.temperature_at(reacted),
        )
