"""A reactor in which a solid is used up: a roaster, a kiln, a grate or a moving bed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pyomo.core import Param, Var, value

from ...notation.paths import Path
from ...numerics.annotations import add_check, add_limit
from ...numerics.blocks import attach_built
from ...numerics.compiling.numbers_or_equations import Equations, Numbers, Snapshot, column
from ...numerics.errors import InputError, under
from ...numerics.functions import Value, minimum
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Number
from ...properties.idaes_blocks.property_package import IdealProperties, solid_package
from ...properties.idaes_blocks.state_block import IdealStateData, put
from ...properties.inputs import Slot, plain
from ...properties.kinetics.base import Reaction
from ...properties.kinetics.instantaneous import Instantaneous
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.kinetics.solid import Roles, SolidReaction
from ...properties.thermo.streams import Stream
from ..cold_start.feed_seeding import propose_supply
from ..core.balances import Boundary
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding, limits_of
from ..fluidized_beds.vessel import add_vessel_results
from ..reactor import REACTOR_KEYS, ReactorData
from ..registry import declare_unit
from .adiabatic import AdiabaticLine, needs_profile
from .bed_balances import Bed, BedState, MovingBed
from .bubbling_gas import BubblingGas
from .class_masses import class_masses, class_volumes, has_masses
from .findings import by_size, obstacles
from .gas_side import GAS_KEYS, MOVING, read_contact, uniform_gas_guard
from .gas_supply import GasFeed, GasSupply
from .outflows import solid_outflows
from .particle_conversion import SolidFeed
from .quadrature_errors import check_size_rule, watch_quadratures
from .solids_flow import FLOW_KEYS, SolidsFlow, read_residence_times
from .start import SIZE_UNITS, BedSolver, Requirement

_FOREVER = 1e9  # s
_SAME_TEMPERATURE = 1.0  # K, by which the inlets may differ without a warning


@declare_unit("SolidConversionReactor")
class SolidConversionReactorData(ReactorData):
    """A bed in which one reaction uses up a solid, with a `solid_inlet` and an optional `gas_inlet`.

    Particles never exchange contents, so conversion is a mean over their sizes, ages and histories.
    `docs/units/solid_conversion_reactor.md` gives the equations and keys.
    """

    KEYS = {
        "reactions": REACTOR_KEYS["reactions"],
        "energy": REACTOR_KEYS["energy"],
        "temperature": Number(
            "Of the bed; by default that of the entering solids",
            "K",
            POSITIVE,
            only_with={"energy": ("isothermal",)},
            role="outlet_temperature",
        ),
        "holdup": Number(
            "Mass of the solids in the bed, as they are there", "kg", NON_NEGATIVE, typical=100.0, role="size"
        ),
        "residence_time": Number(
            "Mean time that the solids spend in the bed; instead of `holdup`",
            "s",
            NON_NEGATIVE,
            typical=600.0,
        ),
        "solids_volume": Number(
            "Of the particles that are fluidised; instead of `holdup`",
            "m3",
            POSITIVE,
            only_with={"gas_contacting": ("bubbling",)},
            role="size",
        ),
        **FLOW_KEYS,
        **GAS_KEYS,
    }

    _state_count = 1

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        """An inlet and an outlet for each phase, and with carry-over a `fines_outlet`."""
        fines = ("fines_outlet",) if "elutriation_constant" in keys else ()
        return Ports(
            inlets=("solid_inlet", "gas_inlet"),
            outlets=("solid_outlet", "gas_outlet", *fines),
            optional=("gas_inlet",),
            phases=dict.fromkeys(fines, "solid"),
            passages=dict.fromkeys(fines, "solid_inlet"),
        )

    def define(self) -> None:
        """Add the ports, the bed's calculation, and the three equations that close it: size, gas and energy."""
        solid = self.add_inlet("solid_inlet")
        gas = self.add_inlet("gas_inlet")
        self._solid = solid.stream
        self._gas = None if gas is None else gas.stream
        law, self._roles = self._read_reaction()
        feed = SolidFeed(self.label, solid, self._roles, law, read_residence_times(self.inputs))
        contact = read_contact(self.inputs, self.label, self._gas, law)
        message = f"No solids reach {self.label}, so the sizes and times worked out for it mean nothing."
        add_check(self, -self.idle_switch(self._solid.total_flow), message, "warning")
        bed = self._bed = self._make_bed(feed, contact)
        self._snapshot = Snapshot(bed)
        self._sheet = Equations()
        state = self._state = bed.run(self._sheet)
        self._close_size(bed, state)
        self._add_solid_outlets(bed, state)
        self._close_gas_balance(bed, state)
        self._add_gas_outlet(state.reacted)
        self._close_energy_balance(bed, state)
        if isinstance(law, RecedingSurface) or isinstance(bed, MovingBed):
            watch_quadratures(self._sheet.block, self.label, bed, state)
        check_size_rule(self._sheet.block, self.label, bed, state)
        if exposures := [x for visit in state.converted.visits.values() for x in visit["exposure"].flat]:
            self.add_result("relative_time", minimum(*exposures), "")
        self.balances = self._sheet.block  # last, so that its warnings follow those about the gas

    def _read_reaction(self) -> tuple[SolidReaction | None, Roles]:
        """The rate law, which is None for an instantaneous reaction, and the roles of the species."""
        reactions = self.read_reactions(Reaction)
        with under("reactions"):
            if len(reactions) != 1:
                raise InputError(
                    "Name one reaction. For several, lump them or use one reactor after another."
                )
            (reaction,) = reactions
            if isinstance(reaction, SolidReaction):
                return reaction, reaction.roles
            if isinstance(reaction, Instantaneous):
                return None, Roles.of(reaction)
            raise InputError(
                f"The reaction {reaction.name} has {reaction.kinetics} kinetics. Give it kinetics = "
                '"shrinking_core", "shrinking_particle", "progressive" or "instantaneous".'
            )

    def _make_bed(self, feed: SolidFeed, contact: str) -> Bed:
        law = feed.law
        seen = contact if law and law.senses_gas else "uniform"
        moving = seen in MOVING
        line = None
        if self.inputs.option("energy") == "adiabatic":
            inlets = [state.stream for state in self.inlets.values()]
            self.require_heat_data(*inlets)
            with under("energy"):
                line = AdiabaticLine(inlets, self.reactions[0], self._roles.solid, self.idle)
                follows_heat = needs_profile(law, self.inputs.option("solids_contacting"), contact)
            self.has_steady_states = bool(law and law.energy_keys) and not follows_heat
            moving |= follows_heat
        if moving:
            feed.check_moving_bed()
        flow = SolidsFlow(self.inputs, feed)
        mass = class_masses(self.species, feed, self.idle)
        volume = class_volumes(self.species, feed, self.idle) if contact == "bubbling" else None
        if self._gas is not None and self._roles.gas is not None:
            gas: GasSupply = GasFeed(self._gas, self._roles, self._solid.total_flow)
        else:
            given = self.inputs.optional("gas_concentration")
            gas = GasSupply(0.0 if given is None else given)
        unknowns = ["time", "temperature"] if seen == "uniform" else ["time", "temperature", "gas"]
        self.unknown = Var(unknowns, initialize=1.0)
        self.correction = Param(range(len(feed.classes) + (2 if moving else 0)), initialize=0.0, mutable=True)
        correction = column(list(self.correction.values()))
        kind = MovingBed if moving else Bed
        return kind(feed, flow, gas, seen, mass, volume, line, correction, *self.unknown.values())

    def _close_size(self, bed: Bed, state: BedState) -> None:
        """Tie the time to the holdup or the residence time. A measured curve needs neither."""
        keys = [key for key in SIZE_UNITS if key in state.held]
        if not has_masses(self.species, bed.feed):
            keys.remove("holdup")
            if self.inputs.has("holdup"):
                with under("holdup"):
                    self.species.require("molar_mass", self._solid.flows, "a holdup")
        curve = self.inputs.option("residence_time_curve")
        time_matters = bed.feed.law is not None or bed.flow.escape is not None or bed.volume is not None
        self._default_time = 1.0 if curve is None else curve.mean_time
        self._sizes: dict[str, Slot] = {}
        if any(map(self.inputs.has, keys)) or (time_matters and curve is None):
            self._sizes = dict(zip(keys, self.inputs.one_of(*keys), strict=True))
            for key, slot in self._sizes.items():
                self.equate(slot.plain, state.held[key])
        else:
            self.equate(state.held["residence_time"], self._default_time)
            if curve is not None:
                for key in keys:
                    self.add_result(key, state.held[key], SIZE_UNITS[key])
        if bed.flow.escape is not None:
            overflow = bed.time * state.held["residence_time"]
            reason = f"{self.label} blows empty: the gas carries off all that is fed"
            add_limit(self, f"the overflow of {self.label}", overflow, "min", 0.0, "", reason)

    def _add_solid_outlets(self, bed: Bed, state: BedState) -> None:
        self._outflows: list[tuple[Var, Value]] = []
        solid = self._roles.solid
        left: Value = 0.0
        for port, contents in solid_outflows(self._sheet, bed, state).items():
            populations = [arrival.reacted for arrival in bed.feed.arrivals]
            if port == "solid_outlet" and self.inputs.has("bypass_fraction"):
                populations += bed.feed.populations
            outlet = self.add_outlet(port, solid_package(self, populations))
            self._leave(
                outlet, [contents[key] for key in outlet.amounts() | outlet.traits], self._solid.pressure
            )
            left = left + outlet.stream.flows[solid]
        self.add_result(("conversion", solid), 1 - left / self._solid.flows[solid], "")

    def _leave(self, outlet: IdealStateData, contents: list[Value], pressure: Value) -> None:
        """Equate an outlet to its contents, at the bed's temperature."""
        expressions = [*contents, self._bed.temperature, pressure]
        for variable, expression in zip(outlet.variables(), expressions, strict=True):
            self._outflows.append((variable, expression))
            self.equate(plain(variable), expression)

    def _add_gas_outlet(self, reacted: Value) -> None:
        """With no gas inlet it carries the gaseous products, and the reactant is drawn from the surroundings."""
        gas = self._gas
        roles = self._roles
        self._drawn = []
        if gas is not None:
            flows = [flow + roles.yields.get(name, 0.0) * reacted for name, flow in gas.flows.items()]
            outlet = self.add_outlet("gas_outlet", self.inlets["gas_inlet"].params)
            self._leave(outlet, flows, (self._bubbling or gas).pressure)
            self.add_conversions(gas, outlet.stream)
        elif self.species.in_phase("gas"):
            package = attach_built(self, "gas_properties", IdealProperties, species=self.species, phase="gas")
            drawn = {roles.gas: roles.demand * reacted} if roles.gas else {}
            self._drawn.append(
                Stream(self.species, "gas", drawn, self._bed.temperature, self._solid.pressure)
            )
            flows = [max(roles.yields.get(name, 0.0), 0.0) * reacted for name in package.component_list]
            self._leave(self.add_outlet("gas_outlet", package), flows, self._solid.pressure)

    def _close_gas_balance(self, bed: Bed, state: BedState) -> None:
        gas = self._gas
        name = self._roles.gas
        self._bubbling: BubblingGas | None = None
        if gas is None:
            return
        if self.inputs.option("gas_contacting") == "bubbling":
            self._bubbling = BubblingGas(
                self.inputs, self.label, gas.at(temperature=bed.temperature), bed, state
            )
            self.fluidization = self._bubbling.block
            add_vessel_results(self, self._bubbling.results)
        elif bed.has_gas_unknown:
            self.equate(bed.gas_residual(state), 0.0)
            if bed.contact == "mixed":
                self.add_result(("concentration_at_solids", str(name)), state.met.concentration, "mol/m3")
        elif name is not None and bed.feed.law is not None:
            used = self._roles.demand * state.reacted
            self.uniform_gas = uniform_gas_guard(self.label, name, gas.flows[name], used)

    def _held_temperature(self) -> Value:
        given = self.inputs.optional("temperature")
        return self._solid.temperature if given is None else given

    def _close_energy_balance(self, bed: Bed, state: BedState) -> None:
        is_given = self.inputs.has("temperature")
        if not is_given:
            self.add_result("temperature", bed.temperature, "K", difference=False)
        if bed.line is not None:
            self.equate(bed.line.shortfall(state.reacted, bed.temperature), 0.0)
            return
        self.equate(bed.temperature, self._held_temperature())
        self.add_duty_if_known()
        if not is_given and self._gas is not None:
            message = (
                f"{self.label} is held at {{solid}}, the temperature of its entering solids, though the gas enters "
                "at {gas}. Give it a temperature to choose."
            )
            margin = _SAME_TEMPERATURE - abs(bed.temperature - self._gas.temperature)
            shown = {"solid": (bed.temperature, "K"), "gas": (self._gas.temperature, "K")}
            add_check(self._sheet.block, margin, message, "warning", **shown)

    def _new_solver(self) -> BedSolver:
        """A solver for the present inlets and inputs, at the temperature of a bed in which nothing reacts."""
        self.set_idle()
        self.correction.store_values(0.0)
        bed = self._snapshot.read()
        bed.temperature = float(bed.line.temperature_at(0.0)) if bed.line else value(self._held_temperature())
        put(self.unknown["temperature"], bed.temperature)
        return BedSolver(bed, self.label)

    def _solve(self, solver: BedSolver, required: Requirement) -> BedState:
        """Put the bed that meets a requirement in the model, with its outlets."""
        solver.solve(required, self.state_index)
        self._state_count = solver.state_count
        bed = solver.bed
        numbers = Numbers()
        state = bed.run(numbers)
        solid_outflows(numbers, bed, state)
        self._sheet.load(numbers)
        for variable, number in zip(
            self.unknown.values(), (bed.time, bed.temperature, bed.log_gas), strict=False
        ):
            put(variable, number)
        for key, slot in self._sizes.items():
            if not slot.is_independent:
                put(slot.variable, state.held[key])
        if self._bubbling is not None:
            self._bubbling.set_velocity()
        for variable, expression in self._outflows:
            put(variable, value(expression))
        return state

    def _settle(self, solver: BedSolver, required: Requirement, passes: int) -> None:
        if self._bubbling is None:
            self._solve(solver, required)
        else:
            self._bubbling.settle(solver, partial(self._solve, solver, required), passes)
        solver.check_size(required)

    def _given_size(self) -> Requirement:
        for key, slot in self._sizes.items():
            if slot.is_independent:
                return Requirement(key, value(slot.plain))
        return Requirement("residence_time", self._default_time)

    def steady_state_count(self) -> int:
        """The number of steady states that the last `estimate` or `start` found."""
        return self._state_count

    def estimate(self) -> None:
        """As `start`, but the gas of a bubbling bed is solved only roughly."""
        self._settle(self._new_solver(), self._given_size(), passes=2)

    def start(self) -> None:
        """Find the time, the gas and the temperature that give the bed its size, and set every variable."""
        self._settle(self._new_solver(), self._given_size(), passes=6)
        if self._bubbling is not None and self._bubbling.regions is not None:
            self._bubbling.regions.start()

    def seed(self, seeding: Seeding) -> None:
        """Propose a flow of gas, a temperature, a size of vessel and a holdup, where they are free."""
        roles = self._roles
        if self._gas is not None and roles.gas is not None and (fed := value(self._gas.flows[roles.gas])) > 0:
            propose_supply(
                self, "gas_inlet", roles.demand * value(self._solid.flows[roles.solid]) / fed, seeding
            )
        slot = self.inputs.slots.get(("temperature",))
        if slot is not None and not all(map(math.isfinite, limits_of(slot))):
            seeding.propose(slot, max(value(state.stream.temperature) for state in self.inlets.values()))
        solver = self._new_solver()
        if self._bubbling is not None:
            self._bubbling.seed(seeding)
        for key, slot in self._sizes.items():
            if slot.is_independent and seeding.wants(slot):
                has_carry_over = self._bed.flow.escape is not None
                most = solver.at_time(_FOREVER).reacted if has_carry_over else solver.most_reacted()
                self._settle(solver, Requirement("reacted", seeding.effort * most), passes=1)
                if (size := value(self._state.held[key])) > 0 and solver.reached:
                    seeding.propose(slot, size)

    def explain(self) -> list[str]:
        """What limits the conversion: a reactant that is absent or used up, the bypass, or carry-over."""
        reacted = value(self._state.reacted)
        return obstacles(
            self.label, self._snapshot.read(), reacted, value(self._state.held["residence_time"])
        )

    def findings(self) -> dict[Path, Measured]:
        """The Geldart class and the flow regime of a bubbling bed, where the data determine them."""
        return {} if self._bubbling is None else self._bubbling.findings()

    def profile_columns(self) -> dict[str, Measured]:
        """A row for each class of particles, with its conversion, residence time and completion times."""
        return by_size(self._snapshot.read())

    def boundary(self) -> Boundary:
        """The ports, and any gas reactant that is drawn from the surroundings."""
        own = super().boundary()
        return replace(own, inflows=[*own.inflows, *self._drawn])
