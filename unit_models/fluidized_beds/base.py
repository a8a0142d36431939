"""What the fluidised catalytic reactors share: one temperature, rates per particle volume, the solids' weight."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.annotations import add_limit
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Declaration, Number
from ...properties.fluidization.suspension import bed_pressure_drop
from ...properties.idaes_blocks.state_block import put
from ...properties.kinetics.rate_basis import CATALYST_BASES, amount_of_basis
from ...properties.thermo.streams import Conditions, Stream
from ..cold_start.shortcut_reactor import ReactionLine
from ..cold_start.steady_temperatures import adiabatic_range, steady_temperatures
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..fixed_beds.size import SIZE_KEYS
from ..reactor import REACTOR_KEYS, ReactorData
from .plug_flow_gas import GasPath
from .vessel import FluidizedVessel

FLUID_BED_KEYS: dict[str, Declaration] = REACTOR_KEYS | {
    "temperature": Number(
        "Of the bed, if not that of its feed",
        "K",
        POSITIVE,
        only_with={"energy": ("isothermal",)},
        role="outlet_temperature",
    ),
    "max_temperature": Number("Limit on the bed's temperature", "K", POSITIVE),
    "catalyst_mass": SIZE_KEYS["catalyst_mass"],
    "height": Number("Of the fluidised solids; instead of `catalyst_mass`", "m", NON_NEGATIVE, role="size"),
    "particle_density": Number(
        "Mass of a particle over its volume, pores included", "kg/m3", POSITIVE, required=True
    ),
    "particle_diameter": Number(
        "Effective diameter, which allows for the shape", "m", POSITIVE, typical=1e-4
    ),
    "bulk_density": Number("Of the packed bed that a rate per `bed_volume` refers to", "kg/m3", POSITIVE),
    "specific_surface": SIZE_KEYS["specific_surface"],
}


class FluidBedData(ReactorData):
    """The moving solids keep the whole bed at the outlet's temperature. Rates use the inlet's pressure."""

    PORTS = Ports(phases={"inlet": "gas"})
    state_index = 0  # which steady state to start at, hottest first

    @abstractmethod
    def add_vessel(self, gas: Stream) -> FluidizedVessel:
        """Declare the vessel's keys and its hydrodynamics."""

    @abstractmethod
    def add_gas_path(self) -> GasPath:
        """Write the balances along the height."""

    @abstractmethod
    def solids_depth(self, height: Value) -> Value:
        """m3 of particles per m2 of cross-section, up to a height."""

    @abstractmethod
    def height_for(self, depth: float) -> float:
        """The inverse of `solids_depth`, at the present values."""

    @abstractmethod
    def usual_velocity(self) -> float:
        """A superficial velocity to start from, where the vessel's size is free."""

    def volume_needed(self, ideal: float, effort: float) -> float:
        """The m3 of particles that do what `ideal` m3 would do in perfect contact."""
        return ideal

    def define(self) -> None:
        entering, inputs = self.add_inlet(), self.inputs
        self._inlet, self._outlet = entering.stream, self.add_outlet("outlet", entering.params).stream
        self.read_reactions()
        self.reacting = self.reacting_in(self._inlet)
        self.has_steady_states = self._adiabatic = inputs.option("energy") == "adiabatic"
        self._state_count = 1
        self.add_trace()
        held = inputs.number("temperature") if inputs.has("temperature") else self._inlet.temperature
        self.gas = self._inlet.at(temperature=self._outlet.temperature if self._adiabatic else held)
        self._per_particle_volume = {r.name: self._amount_per_particle_volume(r) for r in self.reactions}
        self.vessel = self.add_vessel(self.gas)
        if self.vessel.area is None:
            raise self.vessel.missing("diameter", "a fluidised bed")
        self._mass, self._height = inputs.one_of("catalyst_mass", "height")
        self.solids_volume = self._mass.plain / inputs.number("particle_density")
        self.equate(self.solids_volume, self.vessel.area * self.solids_depth(self._height.plain))
        self.path = self.add_gas_path()
        self._leaving = self.path.outlet.at(pressure=self.vessel.outlet_pressure(self._mass.plain))
        for name, flow in self._outlet.flows.items():
            self.equate(flow, self._leaving.flows[name])
        self.equate(self._outlet.pressure, self._leaving.pressure)
        self.add_conversions(self._inlet, self._outlet)
        self._add_energy_balance()
        self._line = ReactionLine(
            self._inlet,
            lambda stream: self.formation(stream.conditions(self.trace)),
            adiabatic=self._adiabatic,
            mixed=self._adiabatic,
            reactants={name for reaction in self.reactions for name in reaction.reactants},
        )

    def _amount_per_particle_volume(self, reaction: Any) -> Value:
        if reaction.basis not in CATALYST_BASES:
            raise InputError(
                f"The rate of {reaction.name} is per {reaction.basis}, but only the catalyst reacts in a fluidised "
                "bed. Give it per catalyst_mass, particle_volume, catalyst_surface or bed_volume.",
                ("reactions",),
            )
        return amount_of_basis(reaction.basis, self.inputs.number("particle_density"), self.inputs.number)

    def formation(self, conditions: Conditions) -> dict[str, Value]:
        rates = {r.name: r.rate(conditions) * self._per_particle_volume[r.name] for r in self.reactions}
        return self.production(rates, self.reacting)

    def _add_energy_balance(self) -> None:
        if self._adiabatic:
            self.require_heat_data(self._inlet)
            self.equate(self._outlet.enthalpy_flow, self._inlet.enthalpy_flow)
        else:
            self.equate(self._outlet.temperature, self.gas.temperature)
            self.add_duty_if_known()
        if (limit := self.inputs.optional("max_temperature")) is not None:
            add_limit(self, f"{self.label}.max_temperature", self._outlet.temperature, "max", limit, "K")

    def _ceiling(self) -> float:
        return (
            value(self.inputs.number("max_temperature")) if self.inputs.has("max_temperature") else math.inf
        )

    def _given_volume(self) -> float | None:
        return value(self.solids_volume) if self._mass.setting.value is not None else None

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        if self.inputs.has("temperature"):
            return None
        self.set_trace(stream)
        return self._line.best_temperature(stream, effort, (0.0, self._ceiling()), self._given_volume())

    def seed(self, seeding: Seeding) -> None:
        inlet = self._inlet.evaluated()
        if not inlet.total_flow > 0:
            return
        self.set_trace(inlet)
        if self.inputs.has("temperature") and seeding.wants(slot := self.inputs.slot("temperature")):
            ceiling = min(self._ceiling(), seeding.bounds(slot)[1])
            best = self._line.best_temperature(inlet, seeding.effort, (0.0, ceiling), self._given_volume())
            seeding.propose(slot, best or inlet.temperature)
        put(self.outlets["outlet"].temperature, inlet.temperature)
        self.vessel.seed(seeding, self.usual_velocity())
        self.vessel.set_velocity()
        if seeding.wants(self._mass) or seeding.wants(self._height):
            ideal = self._line.size(self.gas.evaluated(), seeding.effort, self._ceiling())
            area, density = value(self.vessel.area), value(self.inputs.number("particle_density"))
            volume = self.volume_needed(ideal, seeding.effort) if 0 < ideal < math.inf else math.nan
            if self.inputs.option("pressure_drop_model") != "none":
                heaviest = 0.8 * inlet.pressure / bed_pressure_drop(density, area)
                volume = volume if 0 < volume < heaviest else heaviest
            if 0 < volume < math.inf:
                seeding.propose(self._mass, volume * density)
                seeding.propose(self._height, self.height_for(volume / area))

    def _set_size(self) -> None:
        """Bring the vessel, the mass and the height into step at the present temperature."""
        self.vessel.set_velocity()
        area, density = value(self.vessel.area), value(self.inputs.number("particle_density"))
        if self._height.is_independent:
            put(self._mass.variable, density * area * evaluate(self.solids_depth(self._height.plain))[0])
        self.vessel.start()
        if self._mass.is_independent:
            put(self._height.variable, self.height_for(value(self.solids_volume) / area))

    def _heat_surplus(self, temperature: float) -> float:
        self.outlets["outlet"].temperature.set_value(temperature)
        self._set_size()
        leaving = self.gas.at(flows=self.path.outlet_flows())
        return float(value(self._inlet.enthalpy_flow - leaving.enthalpy_flow))

    def _prepare(self) -> None:
        inlet, temperature = self._inlet.evaluated(), self.outlets["outlet"].temperature
        self.vessel.require_gas()
        self.set_trace(inlet)
        if self._adiabatic and not temperature.fixed:
            low, high = adiabatic_range(inlet, [reaction.stoichiometry for reaction in self.reactions])
            states = steady_temperatures(self._heat_surplus, value(inlet.heat_capacity_flow), low, high)
            self._state_count = len(states)
            temperature.set_value(states[min(self.state_index, len(states) - 1)])
        self._set_size()

    def steady_state_count(self) -> int:
        """As found by the last `estimate` or `start`."""
        return self._state_count

    def estimate(self) -> None:
        self._prepare()
        self.path.estimate()
        self.outlets["outlet"].take(self._leaving)

    def start(self) -> None:
        self._prepare()
        self.path.start()
        self.outlets["outlet"].take(self._leaving)

    def conversions_to(self, flows: dict[str, float]) -> dict[str, float]:
        """Of each reactant that is fed."""
        fed = self._inlet.evaluated().flows
        names = [name for reaction in self.reactions for name in reaction.reactants if fed[name] > 0]
        return {name: 1 - flows[name] / fed[name] for name in names}

    def explain(self) -> list[str]:
        if self.path.obstacle:
            return [self.path.obstacle]
        used = self.conversions_to(dict(self._outlet.evaluated().flows))
        if not used:
            return [f"{self.label} receives none of its reactants"]
        name, conversion = max(used.items(), key=lambda item: item[1])
        if conversion > 1 - 1e-5:
            return [f"{self.label} uses up its {name}"]
        first, last = evaluate(
            *(self.formation(stream.conditions(self.trace))[name] for stream in (self.gas, self.path.outlet))
        )
        if abs(last) > 0.01 * abs(first) or not any(r.equation.reversible for r in self.reactions):
            return []
        temperature = format_quantity(value(self.gas.temperature), "K")
        return [
            f"at {temperature}, {self.label} meets equilibrium with {conversion:.3g} of its {name} converted"
        ]

    def profile_columns(self) -> dict[str, Measured]:
        return self.path.profile_columns()
