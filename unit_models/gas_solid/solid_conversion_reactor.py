"""A reactor in which a solid is used up: a roaster, a kiln, a grate or a moving bed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Param, Var, value

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import add_check, add_limit
from ...numerics.blocks import attach_built
from ...numerics.compiling.numbers_or_equations import Equations, Numbers, Snapshot, column
from ...numerics.errors import InfeasibleError, InputError, under
from ...numerics.functions import Value, minimum
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Number
from ...properties.idaes_blocks.property_package import IdealProperties, solid_package
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import plain
from ...properties.kinetics.base import Reaction
from ...properties.kinetics.instantaneous import Instantaneous
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.kinetics.solid import Roles, SolidReaction
from ...properties.solids.residence_times import MeasuredCurve
from ...properties.thermo.streams import Stream
from ..cold_start.feed_seeding import propose_supply
from ..core.balances import Boundary
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding, limits_of
from ..reactor import REACTOR_KEYS, ReactorData
from ..registry import declare_unit
from .adiabatic import AdiabaticLine, needs_profile
from .bed_balances import Bed, Outcome
from .class_masses import has_masses, mass_data, shrinks, volume_data
from .findings import by_size
from .gas_side import GAS_KEYS, MOVING, BubblingGas, gas_data, guard_uniform_gas, read_contact
from .outflows import lots_leaving, solid_outflows
from .particle_conversion import Charge
from .quadrature_errors import Corrections, check_size_rule
from .solids_flow import FLOW_KEYS, flow_data, read_flow
from .start import BedRoots, Target

_FOREVER = 1e9  # s
_UNITS = {"holdup": "kg", "residence_time": "s", "solids_volume": "m3"}


@declare_unit("SolidConversionReactor")
class SolidConversionReactorData(ReactorData):
    """Particles never exchange contents, so conversion is a mean over their sizes, ages and histories."""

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
            "Mean stay of the solids; instead of `holdup`", "s", NON_NEGATIVE, typical=600.0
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

    state_index = 0  # which steady state to start at, hottest first
    has_steady_states = False

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        fines = ("fines_outlet",) if "elutriation_constant" in keys else ()
        return Ports(
            inlets=("solid_inlet", "gas_inlet"),
            outlets=("solid_outlet", "gas_outlet", *fines),
            optional=("gas_inlet",),
            phases=dict.fromkeys(fines, "solid"),
            passages=dict.fromkeys(fines, "solid_inlet"),
        )

    def define(self) -> None:
        solid, gas = self.add_inlet("solid_inlet"), self.add_inlet("gas_inlet")
        self._solid, self._gas = solid.stream, None if gas is None else gas.stream
        self._law, self._roles = self._read_reaction()
        self._charge = Charge(self.label, solid, self._roles, self._law, read_flow(self.inputs))
        contact = read_contact(self, self._gas, self._roles, self._law)
        self.idle_switch(self._solid.total_flow)
        self._bed = self._choose_bed(contact)
        self._gather(contact)
        self._sheet = Equations(self)
        outcome = self._outcome = self._bed.run(self._sheet, self._terms)
        self._size(outcome)
        self._add_solid_outlets(outcome)
        self._close_gas_balance(contact, outcome)
        self._add_gas_outlet(outcome.reacted)
        self._close_energy_balance(outcome)
        if isinstance(self._law, RecedingSurface) or self._bed.moving:
            Corrections(self, self._bed, self._terms, outcome)
        if exposures := [x for record in outcome.classes.records.values() for x in record["exposure"].flat]:
            self.add_result("relative_time", minimum(*exposures), "")
        check_size_rule(self, self._bed, self._terms, outcome)
        self._snapshot = Snapshot(self._terms)

    def _read_reaction(self) -> tuple[SolidReaction | None, Roles]:
        reactions = self.read_reactions(Reaction)
        with under("reactions"):
            if len(reactions) != 1:
                raise InputError(
                    "Name one reaction. For several, lump them or use one reactor after another."
                )
            if not isinstance(reactions[0], SolidReaction | Instantaneous):
                raise InputError(
                    f"The reaction {reactions[0].name} has {reactions[0].kinetics} kinetics. Give it kinetics = "
                    '"shrinking_core", "shrinking_particle", "progressive" or "instantaneous".'
                )
            return reactions[0] if isinstance(reactions[0], SolidReaction) else None, Roles.of(reactions[0])

    def _choose_bed(self, contact: str) -> Bed:
        law, self._line = self._law, None
        senses_gas, follows_heat = law is not None and law.senses_gas, False
        if self.inputs.option("energy") == "adiabatic":
            inlets = [state.stream for state in self.inlets.values()]
            self.require_heat_data(*inlets)
            with under("energy"):
                self._line = AdiabaticLine(inlets, self.reactions[0], self._roles, self.idle)
                follows_heat = needs_profile(law, self.inputs.option("solids_contacting"), contact)
            self.has_steady_states = law is not None and law.senses_temperature and not follows_heat
        moving = follows_heat or (contact in MOVING and senses_gas)
        if moving:
            self._charge.check_moving_bed()
        temperatures = self._line.temperatures if self._line is not None and moving else None
        return Bed(self._charge, contact if senses_gas else "uniform", moving, temperatures)

    def _gather(self, contact: str) -> None:
        """Everything that the bed's calculation reads, as expressions."""
        charge, bed = self._charge, self._bed
        data = self._terms = charge.data() | flow_data(self.inputs, charge.populations)
        if "escape" in data and shrinks(charge):
            raise InputError(
                "Carry-over is modelled for particles of constant size, and these shrink. Remove this.",
                ("elutriation_constant",),
            )
        data |= mass_data(self.species, charge, data, self.idle)
        data |= gas_data(self, self._gas, self._roles, self._solid.total_flow)
        if contact == "bubbling":
            data |= volume_data(self.species, charge, data, self.idle)
        self.unknown = Var(["time", "temperature", *["gas"] * bed.has_gas_unknown], initialize=1.0)
        self.correction = Param(range(len(charge.classes) + 2 * bed.moving), initialize=0.0, mutable=True)
        data |= dict(self.unknown.items()) | {"correction": column(list(self.correction.values()))}

    def _size(self, outcome: Outcome) -> None:
        """Tie the time to the holdup or the residence time. A measured curve needs neither."""
        inputs, flow = self.inputs, self._charge.flow
        keys = [key for key in _UNITS if key in outcome.held]
        if not has_masses(self.species, self._charge):
            keys.remove("holdup")
        if inputs.has("holdup") and "holdup" not in keys:
            with under("holdup"):
                self.species.require("molar_mass", self._solid.flows, "a holdup")
        self._sizes: dict[str, Any] = {}
        self._default_time = flow.mean_time if isinstance(flow, MeasuredCurve) else 1.0
        timeless = self._law is None and "escape" not in self._terms and "volume" not in self._terms
        if any(map(inputs.has, keys)) or not (timeless or isinstance(flow, MeasuredCurve)):
            self._sizes = dict(zip(keys, inputs.one_of(*keys), strict=True))
            for key, slot in self._sizes.items():
                self.equate(slot.plain, outcome.held[key])
        else:
            self.equate(outcome.held["residence_time"], self._default_time)
            for key in keys if isinstance(flow, MeasuredCurve) else ():
                self.add_result(key, outcome.held[key], _UNITS[key])
        if "escape" in self._terms:
            overflow = self._terms["time"] * outcome.held["residence_time"]
            reason = f"{self.label} blows empty: the gas carries off all that is fed"
            add_limit(self, f"the overflow of {self.label}", overflow, "min", 0.0, "", reason)

    def _add_solid_outlets(self, outcome: Outcome) -> None:
        self._outflows: list[tuple[Any, Value]] = []
        left: Value = 0.0
        for port, contents in solid_outflows(self._sheet, self._charge, self._terms, outcome).items():
            bypassed = port == "solid_outlet" and self.inputs.has("bypass_fraction")
            state = self.add_outlet(port, solid_package(self, lots_leaving(self._charge, bypassed=bypassed)))
            self._leave(
                state, [contents[key] for key in state.amounts() | state.traits], self._solid.pressure
            )
            left = left + state.stream.flows[self._roles.solid]
        self.add_result(
            ("conversion", self._roles.solid), 1 - left / self._solid.flows[self._roles.solid], ""
        )

    def _leave(self, state: Any, contents: list[Value], pressure: Value) -> None:
        expressions = [*contents, self._terms["temperature"], pressure]
        for variable, expression in zip(state.variables(), expressions, strict=True):
            self._outflows.append((variable, expression))
            self.equate(plain(variable), expression)

    def _add_gas_outlet(self, reacted: Value) -> None:
        """With no gas inlet it carries the gaseous products, and the reactant comes from the surroundings."""
        gas, roles, self._drawn = self._gas, self._roles, []
        if gas is None and not self.species.in_phase("gas"):
            return
        if gas is None:
            package = attach_built(self, "gas_properties", IdealProperties, species=self.species, phase="gas")
            drawn = {roles.gas: roles.demand * reacted} if roles.gas else {}
            self._drawn = [
                Stream(self.species, "gas", drawn, self._terms["temperature"], self._solid.pressure)
            ]
            flows = [max(roles.yields.get(name, 0.0), 0.0) * reacted for name in package.component_list]
            return self._leave(self.add_outlet("gas_outlet", package), flows, self._solid.pressure)
        flows = [flow + roles.yields.get(name, 0.0) * reacted for name, flow in gas.flows.items()]
        state = self.add_outlet("gas_outlet", self.inlets["gas_inlet"].params)
        self._leave(state, flows, gas.pressure if self._bubbling is None else self._bubbling.outlet_pressure)
        self.add_conversions(gas, state.stream)

    def _close_gas_balance(self, contact: str, outcome: Outcome) -> None:
        gas, name, bed = self._gas, self._roles.gas, self._bed
        self._bubbling: BubblingGas | None = None
        if gas is None:
            return
        if contact == "bubbling":
            self._bubbling = BubblingGas(
                self, gas.at(temperature=self._terms["temperature"]), bed, self._terms, outcome
            )
        elif bed.has_gas_unknown:
            self.equate(bed.gas_residual(self._terms, outcome.reacted), 0.0)
            if not bed.moving:
                self.add_result(("concentration_at_solids", str(name)), outcome.concentration, "mol/m3")
        elif name is not None and self._law is not None:
            guard_uniform_gas(self, gas, name, self._roles.demand * outcome.reacted)

    def _close_energy_balance(self, outcome: Outcome) -> None:
        temperature, given = self._terms["temperature"], self.inputs.optional("temperature")
        if given is None:
            self.add_result("temperature", temperature, "K")
        if self._line is not None:
            self.equate(self._line.shortfall(outcome.reacted, temperature), 0.0)
            return
        self._held_at = [self._solid.temperature if given is None else given]
        self.equate(temperature, self._held_at[0])
        self.add_duty_if_known()
        if given is None and self._gas is not None:
            message = (
                f"{self.label} is held at {{solid}}, the temperature of its entering solids, though the gas enters "
                "at {gas}. Give it a temperature to choose."
            )
            shown = {"solid": (temperature, "K"), "gas": (self._gas.temperature, "K")}
            add_check(self, 1.0 - abs(temperature - self._gas.temperature), message, "warning", **shown)

    def _roots(self) -> BedRoots:
        self.set_idle()
        for parameter in self.correction.values():
            parameter.set_value(0.0)
        data = self._snapshot.read()
        data["temperature"] = float(self._line.temperature_at(0.0)) if self._line else value(self._held_at[0])
        put(self.unknown["temperature"], data["temperature"])
        return BedRoots(self._bed, data)

    def _solve(self, roots: BedRoots, target: Target) -> Outcome:
        """Put the bed that meets the target in the model, with its outlets."""
        data, line = roots.data, self._line

        def meet(temperature: float) -> Outcome:
            data["temperature"] = temperature
            outcome = roots.meet(target)
            if not roots.reached and target.name != "reacted":
                raise self._cannot_hold(target, outcome)
            return outcome

        if line is None or self._bed.moving:
            reacted = meet(data["temperature"]).reacted
        else:
            states = [float(line.temperature_at(target.value))] if target.name == "reacted" else []
            energies = [data.get(("law", f"{step}activation_energy"), 0.0) for step in ("", "ash_")]
            states = states or line.steady_states(
                lambda temperature: meet(temperature).reacted, roots.most_reacted(), max(energies)
            )
            self._state_count = len(states)
            reacted = meet(states[min(self.state_index, len(states) - 1)]).reacted
        if line is not None and self._bed.moving:
            data["temperature"] = float(line.temperature_at(reacted))
        if line is not None:
            line.require_sensible(data["temperature"], self.label)
        numbers = Numbers()
        outcome = self._bed.run(numbers, data)
        solid_outflows(numbers, self._charge, data, outcome)
        self._sheet.load(numbers)
        for key, variable in self.unknown.items():
            put(variable, data[key])
        for key, slot in self._sizes.items():
            if not slot.is_independent:
                put(slot.variable, outcome.held[key])
        if self._bubbling is not None:
            self._bubbling.zone.set_velocity()
        for variable, expression in self._outflows:
            put(variable, value(expression))
        return outcome

    def _cannot_hold(self, target: Target, outcome: Outcome) -> InfeasibleError:
        most, wanted = (
            format_quantity(number, _UNITS[target.name])
            for number in (outcome.held[target.name], target.value)
        )
        limit = f"even with no overflow its {target.name} is only {most}, not {wanted}"
        if "escape" in self._terms:
            return InfeasibleError(
                f"{self.label} blows empty: the gas carries off all that is fed, and {limit}. Lower the "
                f"{target.name}, feed more solids, or return more with a cyclone.",
                owner=self.label,
            )
        return InfeasibleError(
            f"the solids in {self.label} are used up as fast as they are fed: {limit}. Lower it, or feed more solids.",
            owner=self.label,
        )

    def _settle(self, roots: BedRoots, target: Target, passes: int) -> None:
        if self._bubbling is None:
            self._solve(roots, target)
        else:
            self._bubbling.settle(roots, partial(self._solve, roots, target), passes)

    def _target(self) -> Target:
        driving = [Target(key, value(slot.plain)) for key, slot in self._sizes.items() if slot.is_independent]
        return driving[0] if driving else Target("residence_time", self._default_time)

    def steady_state_count(self) -> int:
        """As found by the last `estimate` or `start`."""
        return self._state_count

    def estimate(self) -> None:
        self._settle(self._roots(), self._target(), 2)

    def start(self) -> None:
        self._settle(self._roots(), self._target(), 6)
        if self._bubbling is not None and self._bubbling.regions is not None:
            self._bubbling.regions.start()

    def seed(self, seeding: Seeding) -> None:
        roles = self._roles
        if self._gas is not None and roles.gas is not None and (fed := value(self._gas.flows[roles.gas])) > 0:
            propose_supply(
                self, "gas_inlet", roles.demand * value(self._solid.flows[roles.solid]) / fed, seeding
            )
        slot = self.inputs.slots.get(("temperature",))
        if slot is not None and not np.isfinite(limits_of(slot)).all():
            seeding.propose(slot, max(value(state.stream.temperature) for state in self.inlets.values()))
        wanted = {
            key: slot for key, slot in self._sizes.items() if slot.is_independent and seeding.wants(slot)
        }
        roots = self._roots()
        if self._bubbling is not None:
            self._bubbling.seed(seeding)
        if not wanted:
            return
        most = roots.most_reacted()
        if "escape" in self._terms:
            most = roots.at_time(_FOREVER).reacted
        self._settle(roots, Target("reacted", seeding.effort * most), 1)
        for key, slot in wanted.items():
            if (size := value(self._outcome.held[key])) > 0 and roots.reached:
                seeding.propose(slot, size)

    def explain(self) -> list[str]:
        roles, data, reacted = self._roles, self._snapshot.read(), value(self._outcome.reacted)
        fed = data["flow", roles.solid].sum()
        if not fed > 0:
            return [f"{self.label} receives no {roles.solid}"]
        if "gas_supply" in data and self._bed.gas_left(data, reacted) < 1e-2:
            enough = data["gas_reactant"] / roles.demand / fed
            return [
                f"{self.label} uses up its {roles.gas}, which is enough for {enough:.4g} of its {roles.solid}"
            ]
        if data["bypass"] and reacted > 0.99 * fed * (1 - data["bypass"]):
            return [f"{data['bypass']:.3g} of the solids bypass {self.label}"]
        if "escape" in data and data["time"] * value(self._outcome.held["residence_time"]) < 1e-2:
            return [f"fines leave {self.label} before they are converted"]
        return []

    def findings(self) -> dict[Path, Measured]:
        return {} if self._bubbling is None else self._bubbling.zone.findings()

    def profile_columns(self) -> dict[str, Measured]:
        data = self._snapshot.read()
        return by_size(self._charge, data, self._bed.run(Numbers(), data))

    def boundary(self) -> Boundary:
        own = super().boundary()
        return replace(own, inflows=[*own.inflows, *self._drawn])
