"""The whole bed as one calculation, from its inlets and three unknowns to what it converts and holds.

It runs on numbers for a cold start and on Pyomo expressions for the equations. The unknowns are in `data`:

    time         the mean stay; with carry-over F_1/W instead; in a moving bed the exposure, ∫ pace dt
    gas          the logarithm of the share of the gas reactant that the solids see, or that leaves a moving bed
    temperature  that of the bed
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...numerics.compiling.numbers_or_equations import Data, Worksheet, column, each
from ...numerics.functions import Value, exp, log, minimum
from ...numerics.grids.quadrature import two_sided_rule
from ...properties.fluidization.elutriation import mean_time_with_carry_over
from ...properties.thermo.streams import gas_molar_density
from .particle_conversion import Charge, Converted, Exposure

_INTERVALS = 64
_TRACE_OF_INERT = 1e-9  # a pure gas that is used up would otherwise have no composition

# The temperatures of an adiabatic bed once these mol/s of the solid have reacted.
Temperatures = Callable[[Worksheet, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Outcome:
    """`reacted` is in mol/s of the solid. `approximated` are the values that come from a quadrature.

    `held` has the `holdup`, the `residence_time`, and for a bubbling bed what it needs of the particles.
    """

    classes: Converted
    left: np.ndarray
    times: np.ndarray
    reacted: Value
    concentration: Value
    temperature: Value
    held: dict[str, Value]
    approximated: np.ndarray
    along: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Bed:
    """`contact` says which gas the solids see. A `moving` bed follows it, and any `temperatures`, along."""

    charge: Charge
    contact: str
    moving: bool
    temperatures: Temperatures | None

    @property
    def has_gas_unknown(self) -> bool:
        return self.contact != "uniform"

    def run(self, sheet: Worksheet, data: Data, *, fine: bool = False) -> Outcome:
        return (self._moving if self.moving else self._still)(sheet, data, fine)

    def gas_left(self, data: Data, reacted: Value) -> Value:
        """The share of the gas reactant that is not used."""
        return 1 - reacted * self.charge.roles.demand / data["gas_supply"]

    def gas_residual(self, data: Data, reacted: Value) -> Value:
        """Zero where the gas balance holds, for mixed gas or a moving bed. It rises with `gas`."""
        leaving = exp(data["gas"]) * (1.0 if self.moving else self._swelling(data, reacted))
        return leaving - self.gas_left(data, reacted)

    @staticmethod
    def _swelling(data: Data, reacted: Value) -> Value:
        """The molar flow of gas over that at the inlet."""
        return 1 + reacted * data["gas_growth"] / (1 + _TRACE_OF_INERT)

    @staticmethod
    def inlet_concentration(data: Data, temperature: Value) -> Value:
        """Of the gas reactant, at the bed's temperature."""
        if "gas_concentration" in data:
            return data["gas_concentration"]
        return data["gas_fraction"] * gas_molar_density(temperature, data["pressure"])

    def _convert(self, sheet: Worksheet, data: Data, met: Exposure, fine: bool) -> Converted:
        if self.charge.law is not None:
            # Where the gas may run out, the least conversion still matters to it.
            return self.charge.convert(sheet, data, met, 1e-6 if self.has_gas_unknown else 1e-4, fine)
        left: Value = 0.0
        if "gas_supply" in data:
            wanted = self.charge.roles.demand * sheet.total("fed", self._fed(data))
            left = 1 - minimum(1.0, data["gas_reactant"] / (wanted + 1e-30))
        shares = sheet.keep("unconverted", column(left)).repeat(len(met.times), axis=0)
        return Converted(shares, shares)

    def _fed(self, data: Data) -> np.ndarray:
        """mol/s of the solid reactant that enter the bed proper."""
        return data["flow", self.charge.roles.solid] * column(1 - data["bypass"])

    def _still(self, sheet: Worksheet, data: Data, fine: bool) -> Outcome:
        """Every particle sees the same gas and temperature."""
        weights, scale = np.ones((len(self.charge.classes), 1)), data["time"]
        if "escape" in data:
            weights, scale = sheet.keep("stay", mean_time_with_carry_over(column(scale), data["escape"])), 1.0
        times, temperature = weights * column(scale), data["temperature"]
        concentration = self.inlet_concentration(data, temperature)
        if self.has_gas_unknown:
            concentration = concentration * exp(data["gas"])
        classes = self._convert(sheet, data, Exposure(times, temperature, concentration), fine)
        left, fed = classes.left + data["correction"], self._fed(data)
        active, gone = column(1 - data["bypass"]), fed * (1 - classes.inside)

        def inside(key: str) -> np.ndarray:
            return weights * (data[key] * active - gone * column(data[key, "loss"]))

        mass = sheet.total("mass", inside("mass"))
        stay = sheet.total("stay", weights * data["mass"]) / sheet.total("feed", data["mass"])
        held = {
            "holdup": scale * mass / (1 - data["dead"]),
            "residence_time": scale * stay * (1 - data["bypass"]) / (1 - data["dead"]),
        }
        if "volume" in data:
            volume = sheet.total("volume", inside("volume"))
            particles = {"solids_volume": scale * volume, "particle_density": mass / volume}
            if "fineness" in data:
                surface = sheet.total("surface", inside("volume") * data["fineness"])
                particles["particle_diameter"] = volume / surface
            held |= zip(
                particles, sheet.keep("particles", column(list(particles.values()))).flat, strict=True
            )
        reacted = sheet.keep("reacted", column(sheet.total("reacted", fed * (1 - left)))).item()
        return Outcome(classes, left, times, reacted, concentration, temperature, held, left)

    def _moving(self, sheet: Worksheet, data: Data, fine: bool) -> Outcome:
        """Both phases in plug flow. One exposure θ serves every size, and the time is ∫ dθ/pace."""
        moments, weights = two_sided_rule(_INTERVALS * (8 if fine else 1))
        count, temperature = len(self.charge.classes), data["temperature"]
        if self.temperatures is not None:
            temperature = self.temperatures(sheet, np.zeros(1)).item()
        concentration = self.inlet_concentration(data, temperature)
        met = Exposure(column([data["time"]] * count), temperature, concentration, moments[1:])
        classes = self._convert(sheet, data, met, fine)
        left = classes.left + data["correction"][:count]
        reacted = sheet.keep("reacted", sheet.totals("reacted", self._fed(data) * (1 - left)))
        reacted = np.concatenate(([0.0], reacted))
        along = self._along(sheet, data, reacted, temperature)
        feed = sheet.total("feed", data["mass"]) * (1 - data["bypass"])
        spans = weights / along.pop("pace")
        masses = 1 - reacted * column(data["mass", "loss"] / feed)[0]
        integrals = column([sheet.total("age", spans), sheet.total("mass", spans * masses)])
        logarithms = sheet.keep("integral", each(log, integrals) + data["correction"][count:])
        time, mass_time = (data["time"] * exp(logarithm) for logarithm in logarithms.flat)
        held = {
            "holdup": feed * mass_time / (1 - data["dead"]),
            "residence_time": time * (1 - data["bypass"]) / (1 - data["dead"]),
        }
        along |= {"reacted": reacted, "span": spans}
        approximated = np.vstack([left[:, -1:], logarithms])
        times = column([time] * count)
        return Outcome(
            classes, left[:, -1:], times, reacted[-1], concentration, temperature, held, approximated, along
        )

    def _along(
        self, sheet: Worksheet, data: Data, reacted: np.ndarray, start: Value
    ) -> dict[str, np.ndarray]:
        """The pace at each moment: the rate there over that in the entering gas, at the temperature `start`."""
        law, along = self.charge.law, {}
        assert law is not None
        pace = np.ones(len(reacted))
        if self.has_gas_unknown:
            # Counted from the gas outlet, so that the share stays positive where the gas runs out.
            beyond = reacted if self.contact == "countercurrent" else reacted[-1:] - reacted
            share = column(exp(data["gas"]))[0] + beyond * column(law.roles.demand / data["gas_supply"])[0]
            pace = share / each(lambda done: self._swelling(data, done), reacted[-1:] - beyond)
            along["gas_left"] = share
        if self.temperatures is not None:
            constants = self.charge.constants(data)
            along["temperature"] = self.temperatures(sheet, reacted)

            def speed(temperature: Value) -> Value:
                return law.pace(constants, temperature) / (temperature if self.has_gas_unknown else 1.0)

            pace = pace * each(lambda temperature: speed(temperature) / speed(start), along["temperature"])
        return along | {"pace": pace}
