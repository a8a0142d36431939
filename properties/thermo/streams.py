"""A flowing ideal mixture, and the conditions that a rate law sees. Values are in plain SI."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pyomo.core import value

from ...notation.paths import Path
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...numerics.solvers.scalar import rising_roots
from .species import SpeciesTable

TEMPERATURE_RANGE = (1.0, 10000.0)  # K; beyond it an energy balance counts as having no answer
_STRIDE = 0.5  # the most that one step changes a temperature, over its size
_KELVIN_TOLERANCE, _KELVIN_ERROR = 1e-9, 1e-6  # K: where a search stops, and the most that it may be out


def gas_molar_density(temperature: Value, pressure: Value) -> Value:
    """Ideal gas, in mol/m3."""
    return pressure / (GAS_CONSTANT * temperature)


@dataclass(frozen=True)
class Conditions:
    """Temperature and composition at a catalyst.

    `trace` is the mole fraction below which a reactant counts as running out. `widths` add to it, by species.
    """

    temperature: Value
    pressure: Value
    mole_fractions: Mapping[str, Value]
    molar_density: Value
    trace: Value = 1e-9
    widths: Mapping[str, Value] = field(default_factory=dict)

    def concentration(self, name: str) -> Value:
        """mol/m3."""
        return self.mole_fractions[name] * self.molar_density

    def partial_pressure(self, name: str) -> Value:
        """Pa."""
        return self.mole_fractions[name] * self.pressure


@dataclass(frozen=True)
class Stream:
    """Molar flows by species, in an ideal gas, an ideal liquid or a solid. Numbers or Pyomo expressions.

    `idle` is 1 where nothing flows and 0 otherwise; it keeps the composition finite.
    """

    species: SpeciesTable
    phase: str
    flows: Mapping[str, Value]
    temperature: Value
    pressure: Value
    idle: Value = 0
    widths: Mapping[str, Value] = field(default_factory=dict)  # of its `conditions`
    total: Value | None = None  # an unknown that stands for the sum of the flows

    def at(self, **changes: Any) -> Stream:
        """The same stream with other `flows`, `temperature` or `pressure`."""
        if "flows" in changes:
            changes.setdefault("total", None)
        return replace(self, **changes)

    def evaluated(self) -> Stream:
        """The same stream with the numbers now in the model."""
        flows = {name: value(flow) for name, flow in self.flows.items()}
        return self.at(
            flows=flows,
            temperature=value(self.temperature),
            pressure=value(self.pressure),
            idle=value(self.idle),
        )

    @cached_property
    def total_flow(self) -> Value:
        """mol/s."""
        return sum(self.flows.values()) if self.total is None else self.total

    @cached_property
    def mole_fractions(self) -> dict[str, Value]:
        """By species; all zero where nothing flows."""
        total = self.total_flow + self.idle
        return {name: flow / total for name, flow in self.flows.items()}

    @property
    def has_heat_data(self) -> bool:
        """Whether every species has a heat capacity, as `enthalpy_flow` needs."""
        return not self.species.lacking("heat_capacity", self.flows)

    @property
    def has_mass(self) -> bool:
        """Whether every species has a molar mass, as `mass_flow` needs."""
        return not self.species.lacking("molar_mass", self.flows)

    @property
    def has_volume(self) -> bool:
        """Whether `volumetric_flow` is known. A solute with no molar volume takes up none."""
        known = [self.species.molar_volume(name) is not None for name in self.flows]
        return {"gas": True, "liquid": any(known), "solid": all(known)}[self.phase]

    @cached_property
    def volumetric_flow(self) -> Value:
        """m3/s, at the stream's own temperature and pressure."""
        if self.phase == "gas":
            return self.total_flow / self.molar_density
        if not self.has_volume:
            raise InputError(
                f"The {self.phase} has no volume. Give its molar_volume, or density and molar_mass, under [species]."
            )
        volumes = {name: self.species.molar_volume(name) for name in self.flows}
        return sum(self.flows[name] * volume for name, volume in volumes.items() if volume is not None)

    @cached_property
    def molar_density(self) -> Value:
        """mol/m3."""
        if self.phase == "gas":
            return gas_molar_density(self.temperature, self.pressure)
        return (self.total_flow + self.idle) / (self.volumetric_flow + self.idle)

    @cached_property
    def mass_flow(self) -> Value:
        """kg/s."""
        self.species.require("molar_mass", self.flows, "a mass flow or density")
        return sum(flow * self.species.inputs[name].number("molar_mass") for name, flow in self.flows.items())

    @property
    def density(self) -> Value:
        """kg/m3."""
        return self.mass_flow / self.volumetric_flow

    def concentration(self, name: str) -> Value:
        """mol/m3."""
        return self.mole_fractions[name] * self.molar_density

    def conditions(self, trace: Value = Conditions.trace) -> Conditions:
        """What a rate law sees in this stream."""
        return Conditions(
            self.temperature, self.pressure, self.mole_fractions, self.molar_density, trace, self.widths
        )

    @cached_property
    def enthalpy_flow(self) -> Value:
        """W, with formation enthalpies, so that the heat of reaction needs no term of its own."""
        self.species.require("heat_capacity", self.flows, "an energy balance")
        return sum(
            flow * self.species.enthalpy(name, self.phase, self.temperature)
            for name, flow in self.flows.items()
        )

    @cached_property
    def heat_capacity_flow(self) -> Value:
        """W/K."""
        return sum(
            flow * self.species.heat_capacity(name, self.temperature) for name, flow in self.flows.items()
        )

    def temperature_at(self, enthalpy_flow: float) -> float:
        """The temperature at which these flows carry that enthalpy, found from the present one."""
        stream = self.evaluated()
        if stream.total_flow == 0:
            return float(stream.temperature)

        def excess(temperature: Value) -> tuple[Value, Value]:
            trial = stream.at(temperature=float(temperature))
            surplus = value(trial.enthalpy_flow) - enthalpy_flow
            # A steeper slope shortens a step, which might else leap to where a fitted heat capacity is negative.
            return surplus, max(value(trial.heat_capacity_flow), abs(surplus) / (_STRIDE * temperature))

        found = float(rising_roots(excess, stream.temperature, *TEMPERATURE_RANGE, _KELVIN_TOLERANCE))
        surplus, capacity = excess(found)
        if not abs(surplus) < _KELVIN_ERROR * capacity:
            raise InfeasibleError(
                "no temperature from {:.0f} to {:.0f} K closes its energy balance".format(*TEMPERATURE_RANGE)
            )
        return found

    def quantities(self) -> dict[Path, tuple[Value, str]]:
        """The quantities of a port, each with its SI unit. Those that lack data are left out."""
        found: dict[Path, tuple[Value, str]] = {
            ("temperature",): (self.temperature, "K"),
            ("pressure",): (self.pressure, "Pa"),
            ("total_flow",): (self.total_flow, "mol/s"),
        }
        if self.has_mass:
            found["mass_flow",] = (self.mass_flow, "kg/s")
        if self.has_volume:
            found["volumetric_flow",] = (self.volumetric_flow, "m3/s")
        for name, flow in self.flows.items():
            found["flow", name] = (flow, "mol/s")
            found["mole_fraction", name] = (self.mole_fractions[name], "")
            if self.phase == "gas":
                found["partial_pressure", name] = (self.mole_fractions[name] * self.pressure, "Pa")
            if self.has_volume and self.phase != "solid":
                found["concentration", name] = (self.concentration(name), "mol/m3")
        return found
