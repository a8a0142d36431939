"""A tower or tank in which gases dissolve in a liquid, or leave it, with or without reaction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from pyomo.common.collections import ComponentSet
from pyomo.core import Param, value

from ...notation.paths import Path
from ...numerics.annotations import TOLERANCE, add_correction
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...numerics.grids.counterflow import Counterflow
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Names, Number, Range
from ...properties.gas_liquid.solutes import Solute, solutes_of
from ...properties.gas_liquid.typical_equipment import TYPICAL_CONTACTORS
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import Slot
from ...properties.kinetics.base import Reaction
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..reactor import ReactorData
from ..registry import declare_unit
from .checks import add_contact_checks
from .findings import ContactProfile
from .local_balances import CONTACTING, Contact
from .pinch import Pinch
from .seeding import Target, first_volume, propose_solvent, targets_of

# A quarter of the error allowed, since the estimate is itself rough at the rate's corners.
_INSTANTANEOUS_TOLERANCE = 2.5e-4


@declare_unit("Absorber")
class AbsorberData(ReactorData):
    """Two-film transfer of every species that has a Henry constant, with one rate for all regimes."""

    KEYS = {
        "reactions": Names("Names under [reactions]; leave it out for physical absorption or stripping"),
        "energy": Choice(
            "Isothermal holds the liquid's inlet temperature and reports the duty",
            ("isothermal", "adiabatic"),
            required=True,
        ),
        "contacting": Choice("How the gas and the liquid meet", tuple(CONTACTING), default="countercurrent"),
        "volume": Number(
            "Volume of the contactor, gas and packing included", "m3", NON_NEGATIVE, role="size"
        ),
        "height": Number("Height of the contactor", "m", NON_NEGATIVE, role="size"),
        "diameter": Number("Diameter of the contactor", "m", POSITIVE, role="size"),
        "gas_film_kga": Number(
            "Gas-film coefficient per volume of contactor, for all solutes or by name; none for a pure gas",
            "mol/(m3*s*Pa)",
            POSITIVE,
            each="name",
            or_one=True,
            typical=1e-4,
        ),
        "liquid_film_kla": Number(
            "Liquid-film coefficient per volume of contactor, without reaction, for all solutes or by name",
            "1/s",
            POSITIVE,
            each="name",
            or_one=True,
            required=True,
            typical=0.02,
        ),
        "interfacial_area": Number("Interface per volume of contactor", "m2/m3", POSITIVE, typical=100.0),
        "liquid_fraction": Number("Liquid per volume of contactor", "", Range(0.0, 1.0, open_low=True)),
        "equipment": Choice(
            "Whose typical area and liquid fraction stand in for those left out; by default a packed tower, "
            "or the tank that `contacting` names",
            tuple(TYPICAL_CONTACTORS),
        ),
    }
    PORTS = Ports(inlets=("gas_inlet", "liquid_inlet"), outlets=("gas_outlet", "liquid_outlet"))

    def define(self) -> None:
        gas, liquid = self.add_inlet("gas_inlet"), self.add_inlet("liquid_inlet")
        self.add_outlet("gas_outlet", gas.params)
        self.add_outlet("liquid_outlet", liquid.params)
        solutes = solutes_of(self.species, self.read_reactions(Reaction))
        adiabatic = self.inputs.option("energy") == "adiabatic"
        if adiabatic:
            self.require_heat_data(gas.stream, liquid.stream)
        self._define_size()
        film = partial(self._coefficient, solutes=solutes)
        self.contact = contact = Contact(
            solutes,
            (gas.stream, liquid.stream),
            self.inputs.option("contacting"),
            adiabatic,
            self._sizes["volume"].plain,
            {s.name: (film("gas_film_kga", s), film("liquid_film_kla", s)) for s in solutes},
            self._geometry() if any(s.reaction and not s.is_instantaneous for s in solutes) else None,
        )
        if any(solute.is_instantaneous for solute in solutes):
            # Wide at first, since an optimum often lies at a corner of the rate.
            contact.corner_width = self.corner_width = Param(initialize=0.1, mutable=True)
            add_correction(
                self, f"the smoothing in {self.label}", self.corner_width, 0.0, self._narrow_corners
            )
        self.axis = Counterflow()
        tolerance = _INSTANTANEOUS_TOLERANCE if any(s.is_instantaneous for s in solutes) else TOLERANCE
        self.axis.define(
            contact.streams(), contact.unknowns(), contact.equations, f"the grid of {self.label}", tolerance
        )
        self._profile: ContactProfile | None = None
        self._define_outlets()
        self._add_results()
        add_contact_checks(self, contact)

    def _narrow_corners(self) -> bool:
        if self.corner_width.value < 1e-6:
            return False
        self.corner_width.set_value(self.corner_width.value / 4)
        return True

    def _define_size(self) -> None:
        self._per_volume: dict[str, Value] = {"volume": 1.0}
        if self.inputs.has("diameter") or self.inputs.has("height"):
            self._per_volume["height"] = 4 / (math.pi * self.inputs.slot("diameter").plain ** 2)
        self._sizes = dict(zip(self._per_volume, self.inputs.one_of(*self._per_volume), strict=True))
        if "height" in self._sizes:
            self.equate(self._sizes["height"].plain, self._per_volume["height"] * self._sizes["volume"].plain)

    def _coefficient(self, key: str, solute: Solute, solutes: list[Solute]) -> Value:
        table = self.inputs.numbers(key, among=[other.name for other in solutes])
        if self.inputs.option(key) is not None and solute.name not in table:
            raise InputError(
                f"It has no value for {solute.name}. Add one, or give one value for all.", (key,)
            )
        return table.get(solute.name, self.inputs.optional(key))

    def _geometry(self) -> tuple[Value, Value]:
        contacting = self.inputs.option("contacting")
        kind = self.inputs.option("equipment") or (contacting if "tank" in contacting else "packed_tower")
        typical = TYPICAL_CONTACTORS[kind]._asdict()
        self.assumed = (kind, {key: number for key, number in typical.items() if not self.inputs.has(key)})
        area, fraction = (
            self.inputs.number(key) if self.inputs.has(key) else typical[key] for key in typical
        )
        return area, fraction

    def _define_outlets(self) -> None:
        contact, ends = self.contact, self.axis.outflows
        self._leaving = {
            "gas_outlet": contact.gas_at(ends),
            "liquid_outlet": contact.liquid_at(ends, leaving=True),
        }
        for port, end in self._leaving.items():
            outlet = self.outlets[port].stream
            for name, flow in outlet.flows.items():
                self.equate(flow, end.flows[name])
            self.equate(outlet.pressure, end.pressure)
            if contact.adiabatic and port == "liquid_outlet":
                # From the overall balance, which then closes on any grid.
                self.equate(outlet.enthalpy_flow, self._enthalpy_left())
            else:
                self.equate(outlet.temperature, end.temperature)

    def _enthalpy_left(self) -> Value:
        entering = self.contact.gas_in.enthalpy_flow + self.contact.liquid_in.enthalpy_flow
        return entering - self.outlets["gas_outlet"].stream.enthalpy_flow

    def _add_results(self) -> None:
        gas_in, liquid_in = self.contact.gas_in.flows, self.contact.liquid_in.flows
        gas, liquid = (state.stream.flows for state in self.outlets.values())
        for solute in self.contact.solutes:
            name = solute.name
            self.add_result(("absorbed", name), gas_in[name] - gas[name], "mol/s")
            self.add_result(("removal", name), 1 - gas[name] / gas_in[name], "")
            if solute.reaction is None:
                self.add_result(("stripped", name), 1 - liquid[name] / liquid_in[name], "")
                continue
            self.add_result(
                ("conversion", name), 1 - (gas[name] + liquid[name]) / (gas_in[name] + liquid_in[name]), ""
            )
            for other in (solute.reactant,) if solute.reactant else solute.in_excess:
                self.add_result(("conversion", other), 1 - liquid[other] / liquid_in[other], "")
        if not self.contact.adiabatic:
            self.add_duty_if_known()

    def _prepare(self) -> None:
        for phase, flow in (
            ("gas", self.contact.gas_in.total_flow),
            ("liquid", self.contact.liquid_in.volumetric_flow),
        ):
            if not value(flow) > 0:
                raise InfeasibleError(f"{self.label} receives no {phase}.", owner=self.label)
        driver = next(key for key, slot in self._sizes.items() if slot.is_independent)
        volume = value(self._sizes[driver].plain / self._per_volume[driver])
        for key, slot in self._sizes.items():
            put(slot.variable, volume * value(self._per_volume[key]))

    def _set_outlets(self) -> None:
        for port, end in self._leaving.items():
            self.outlets[port].take(end)
        if self.contact.adiabatic:
            state = self.outlets["liquid_outlet"]
            put(state.temperature, state.stream.temperature_at(value(self._enthalpy_left())))

    def estimate(self) -> None:
        self._prepare()
        self.axis.estimate()
        self._set_outlets()

    def start(self) -> None:
        self._prepare()
        self.axis.start()
        self._set_outlets()

    def seed(self, seeding: Seeding) -> None:
        self._prepare()
        propose_solvent(self, seeding)
        key = next(key for key, slot in self._sizes.items() if slot.is_independent)
        size = self._sizes[key]
        slot = size if key == "volume" or seeding.wants(size) else self.inputs.slot("diameter")

        def set_volume(volume: float) -> float:
            if slot is size:
                number = volume * value(self._per_volume[key])
            else:
                number = math.sqrt(4 * volume / (math.pi * (value(size.plain) or 1.0)))
            slot.variable.set_value(number, skip_validation=True)
            return float(number)

        if seeding.wants(slot):
            seeding.propose(slot, set_volume(first_volume(self, seeding, set_volume)))

    def _pinch(self, solute: Solute) -> Pinch:
        contact, outlet = self.contact, self.outlets["gas_outlet"].stream
        loading = value(self.results["absorbed", solute.name][0] / contact.liquid_in.volumetric_flow)
        rise = value(self.outlets["liquid_outlet"].stream.temperature - contact.liquid_in.temperature)
        warming = max(rise / loading, 0.0) if loading > 0 else 0.0
        return Pinch(contact, solute, warming, value(outlet.total_flow - outlet.flows[solute.name]))

    def rule_out(self, free: Sequence[Any]) -> None:
        """Only where the pinch is exact: one solute, one temperature, and inlets that nothing free can change."""
        contact, own = self.contact, ComponentSet(slot.variable for slot in self._equipment_slots())
        present = [
            s
            for s in contact.solutes
            if value(contact.gas_in.flows[s.name] + contact.liquid_in.flows[s.name])
        ]
        if (
            self.config.recycle_inlets
            or contact.adiabatic
            or len(present) > 1
            or not all(v in own for v in free)
        ):
            return
        for target in targets_of(self, contact):
            pinch = Pinch(contact, target.solute)
            if target.is_exact and pinch.share_needed(target.absorbed) > 1 + self._doubt(target):
                raise InfeasibleError(
                    f"{target.label} is out of reach: {pinch.obstacle(target.absorbed, self.label)}.",
                    owner=target.label,
                )

    def _doubt(self, target: Target) -> float:
        """The pinch takes the liquid's volume as constant, so a miss within its change is left to the solve."""
        leaving, entering = self.outlets["liquid_outlet"].stream, self.contact.liquid_in
        swelling = value(leaving.volumetric_flow / entering.volumetric_flow) - 1
        absorbed = value(self.results["absorbed", target.solute.name][0])
        return 1e-6 + (min(3 * abs(swelling * target.absorbed / absorbed), 0.02) if absorbed else 0.02)

    def _equipment_slots(self) -> list[Slot]:
        return [slot for slot in self.inputs.slots.values() if slot.parameter is None]

    def explain(self) -> list[str]:
        pinches = [(self._pinch(target.solute), target.absorbed) for target in targets_of(self, self.contact)]
        reasons = [
            pinch.obstacle(amount, self.label) for pinch, amount in pinches if not pinch.allows(amount)
        ]
        for solute in () if reasons else self.contact.solutes:
            pinch, absorbed = self._pinch(solute), value(self.results["absorbed", solute.name][0])
            if absorbed and not pinch.allows(1.001 * absorbed):
                reasons.append(pinch.present_limit(absorbed, self.label))
        if not reasons and self.contact.adiabatic and any(amount > 0 for _, amount in pinches):
            reasons.append(
                f"the heat of absorption warms the liquid in {self.label} until it takes up no more, so it needs "
                "more or colder liquid"
            )
        return reasons

    @property
    def profile(self) -> ContactProfile:
        self._profile = self._profile or ContactProfile(self.contact, self.axis)
        return self._profile

    def computed(self) -> list[Path]:
        """A solute is either removed from the gas or stripped from the liquid, so show only the one."""
        idle = {
            ("stripped" if value(absorbed) >= 0 else "removal", path[1])
            for path, (absorbed, _) in self.results.items()
            if path[0] == "absorbed"
        }
        return [path for path in super().computed() if path not in idle]

    def findings(self) -> dict[Path, Measured]:
        found = self.profile.summary()
        for solute in self.contact.solutes:
            pinch, absorbed = self._pinch(solute), value(self.results["absorbed", solute.name][0])
            if absorbed > 0:
                found["min_liquid_flow", solute.name] = (pinch.least_liquid(absorbed), "m3/s")
            elif absorbed < 0:
                found["min_gas_flow", solute.name] = (pinch.least_gas(absorbed), "mol/s")
        if self.contact.adiabatic:
            found["least_flows",] = ("lower bounds, since heat may pinch the contactor inside", "")
        if self.contact.geometry is not None:
            for key, number in self.assumed[1].items():
                found[key,] = (number, cast(Number, self.KEYS[key]).unit or "")
        return found

    def profile_columns(self) -> dict[str, Measured]:
        return self.profile.columns({key: (slot.plain, slot.unit) for key, slot in self._sizes.items()})
