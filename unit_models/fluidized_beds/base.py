"""What the fluidised catalytic reactors share: one temperature, rates per particle volume, the solids' weight."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping

from pyomo.core import value

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import add_limit
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Declaration, Number
from ...properties.fluidization.suspension import bed_pressure_drop
from ...properties.idaes_blocks.state_block import put
from ...properties.kinetics.base import RateLaw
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
from .vessel import FluidizedVessel, add_vessel_results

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
_HEAVIEST_SEED = 0.8  # the share of the inlet pressure that a first bed may weigh
_USED_UP = 1e-5  # a reactant with less than this share left has run out
_AT_EQUILIBRIUM = (
    0.01  # the net rate at the outlet over that at the inlet, below which the gas is at equilibrium
)


class FluidBedData(ReactorData):
    """The moving solids keep the whole bed at the outlet's temperature. Rates use the inlet's pressure.

    A subclass names the `VESSEL` that holds its hydrodynamics, and writes its gas balances in `add_gas_path`.
    """

    PORTS = Ports(phases={"inlet": "gas"})
    VESSEL: type[FluidizedVessel]

    @abstractmethod
    def add_gas_path(self) -> GasPath:
        """The balances along the height, for the `vessel`, `gas` and `solids_volume` that `define` has made."""

    def plug_flow(self) -> GasPath:
        """The balances if every particle saw the passing gas."""
        return GasPath(self.gas, self.solids_volume, self.formation, self.reacting, self.label, self.trace)

    def volume_needed(self, ideal: float, effort: float) -> float:
        """The m3 of particles that do what `ideal` m3 would do in perfect contact."""
        return ideal

    def define(self) -> None:
        """Add the ports, the vessel, the gas balances and the energy balance."""
        inputs = self.inputs
        entering = self.add_inlet()
        self._inlet = entering.stream
        self._outlet = self.add_outlet("outlet", entering.params).stream
        self.read_reactions()
        self.reacting = self.reacting_in(self._inlet)
        self._reactants = [name for reaction in self.reactions for name in reaction.reactants]
        self.has_steady_states = self._adiabatic = inputs.option("energy") == "adiabatic"
        self._state_count = 1
        self.add_trace()
        self._inlet = self.with_fronts(self._inlet)
        held = inputs.number("temperature") if inputs.has("temperature") else self._inlet.temperature
        self.gas = self._inlet.at(temperature=self._outlet.temperature if self._adiabatic else held)
        density = inputs.number("particle_density")
        self._per_particle_volume = {
            r.name: self._amount_per_particle_volume(r, density) for r in self.reactions
        }
        self.vessel = self.VESSEL(inputs, self.label, self.gas, density, inputs.optional("particle_diameter"))
        self.fluidization = self.vessel.block
        if self.vessel.area is None:
            raise self.vessel.missing("diameter", "a fluidised bed")
        self._mass, self._height = inputs.one_of("catalyst_mass", "height")
        self.solids_volume = self._mass.plain / density
        depth, _ = self.vessel.solids_at(self._height.plain)
        self.equate(self.solids_volume, self.vessel.area * depth)
        self.path = self.add_gas_path()
        self.gas_path = self.path.axis
        self._leaving = self.path.outlet.at(pressure=self.vessel.outlet_pressure(self._mass.plain))
        for name, flow in self._outlet.flows.items():
            self.equate(flow, self._leaving.flows[name])
        self.equate(self._outlet.pressure, self._leaving.pressure)
        add_vessel_results(self, self.vessel.results)
        self.add_conversions(self._inlet, self._outlet)
        self._add_energy_balance()
        self._line = ReactionLine(
            self._inlet,
            lambda stream: self.formation(stream.conditions(self.trace)),
            adiabatic=self._adiabatic,
            mixed=self._adiabatic,
            reactants=set(self._reactants),
            without_traces=self.without_intermediates,
        )

    def _amount_per_particle_volume(self, reaction: RateLaw, density: Value) -> Value:
        if reaction.basis not in CATALYST_BASES:
            raise InputError(
                f"The rate of {reaction.name} is per {reaction.basis}, but only the catalyst reacts in a fluidised "
                "bed. Give it per catalyst_mass, particle_volume, catalyst_surface or bed_volume.",
                ("reactions",),
            )
        return amount_of_basis(reaction.basis, density, self.inputs.number)

    def formation(self, conditions: Conditions) -> dict[str, Value]:
        """The mol/s of each reacting species that a m3 of particles forms."""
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
        limit = self.inputs.optional("max_temperature")
        return math.inf if limit is None else value(limit)

    def _best_temperature(self, stream: Stream, effort: float, ceiling: float) -> float | None:
        volume = None if self._mass.setting.value is None else value(self.solids_volume)
        return self._line.best_temperature(stream, effort, (0.0, min(self._ceiling(), ceiling)), volume)

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """The inlet temperature, in K, that suits the reactions best; None if the bed has a temperature of its own."""
        if self.inputs.has("temperature"):
            return None
        self.set_trace(stream)
        return self._best_temperature(stream, effort, math.inf)

    def seed(self, seeding: Seeding) -> None:
        """Propose a temperature, a size of vessel and an amount of catalyst, where they are free."""
        inlet = self._inlet.evaluated()
        if not inlet.total_flow > 0:
            return
        self.set_trace(inlet)
        if self.inputs.has("temperature") and seeding.wants(slot := self.inputs.slot("temperature")):
            best = self._best_temperature(inlet, seeding.effort, seeding.bounds(slot)[1])
            seeding.propose(slot, best or inlet.temperature)
        put(self.outlets["outlet"].temperature, inlet.temperature)
        self.vessel.seed(seeding)
        self.vessel.set_velocity()
        if not (seeding.wants(self._mass) or seeding.wants(self._height)):
            return
        area = value(self.vessel.area)
        density = value(self.inputs.number("particle_density"))
        ideal = self._line.size(self.gas.evaluated(), seeding.effort, self._ceiling())
        volume = self.volume_needed(ideal, seeding.effort) if 0 < ideal < math.inf else math.nan
        if self.inputs.option("pressure_drop_model") != "none":
            heaviest = _HEAVIEST_SEED * inlet.pressure / bed_pressure_drop(density, area)
            volume = volume if 0 < volume < heaviest else heaviest
        if 0 < volume < math.inf:
            seeding.propose(self._mass, volume * density)
            seeding.propose(self._height, float(self.vessel.height_for(volume / area)))

    def _set_size(self) -> None:
        """Bring the vessel, the mass and the height into step at the present temperature."""
        self.vessel.set_velocity()
        area = value(self.vessel.area)
        if self._height.is_independent:
            depth, _ = self.vessel.solids_profile(value(self._height.plain))
            put(self._mass.variable, value(self.inputs.number("particle_density")) * area * depth)
        self.vessel.start()
        if self._mass.is_independent:
            put(self._height.variable, float(self.vessel.height_for(value(self.solids_volume) / area)))

    def _heat_surplus(self, temperature: float) -> float:
        """The W that a bed at this temperature would have to be cooled by."""
        self.outlets["outlet"].temperature.set_value(temperature)
        self._set_size()
        leaving = self.gas.at(flows=self.path.outlet_flows())
        return float(value(self._inlet.enthalpy_flow - leaving.enthalpy_flow))

    def _start(self, *, rough: bool) -> None:
        inlet = self._inlet.evaluated()
        outlet = self.outlets["outlet"]
        self.vessel.require_gas()
        self.set_trace(inlet)
        if self._adiabatic and not outlet.temperature.fixed:
            low, high = adiabatic_range(inlet, [reaction.stoichiometry for reaction in self.reactions])
            states = steady_temperatures(self._heat_surplus, value(inlet.heat_capacity_flow), low, high)
            self._state_count = len(states)
            outlet.temperature.set_value(states[min(self.state_index, len(states) - 1)])
        self._set_size()
        self.path.start(rough=rough)
        outlet.take(self._leaving)

    def steady_state_count(self) -> int:
        """The number of steady states that the last `estimate` or `start` found."""
        return self._state_count

    def estimate(self) -> None:
        """Set the outlet from a rough march, and leave the profile as it is."""
        self._start(rough=True)

    def start(self) -> None:
        """Find the bed's temperature, then march the gas up it."""
        self._start(rough=False)

    def conversions_to(self, flows: Mapping[str, float]) -> dict[str, float]:
        """The conversion of each reactant that is fed, if these mol/s left the bed."""
        fed = self._inlet.evaluated().flows
        return {name: 1 - flows[name] / fed[name] for name in self._reactants if fed[name] > 0}

    def explain(self) -> list[str]:
        """What limits the bed: a jump in the emulsion, a reactant that is absent or used up, or equilibrium."""
        if self.path.obstacle:
            return [self.path.obstacle]
        used = self.conversions_to(self._outlet.evaluated().flows)
        if not used:
            return [f"{self.label} receives none of its reactants"]
        name, conversion = max(used.items(), key=lambda item: item[1])
        if conversion > 1 - _USED_UP:
            return [f"{self.label} uses up its {name}"]
        rates = [self.formation(gas.conditions(self.trace))[name] for gas in (self.gas, self.path.outlet)]
        first, last = abs(evaluate(*rates))
        if last > _AT_EQUILIBRIUM * first or not any(r.equation.reversible for r in self.reactions):
            return []
        temperature = format_quantity(value(self.gas.temperature), "K")
        return [
            f"at {temperature}, {self.label} meets equilibrium with {conversion:.3g} of its {name} converted"
        ]

    def findings(self) -> dict[Path, Measured]:
        """The powder's Geldart class and the flow regime, where the data determine them."""
        return self.vessel.findings()

    def profile_columns(self) -> dict[str, Measured]:
        """The solids passed, the conversions and the flows, against height."""
        columns = self.path.profile_columns(self._reactants)
        heights = self.vessel.height_for(columns["solids_volume"][0] / value(self.vessel.area))
        return {"height": (heights, "m"), **columns}
