"""A tower or tank in which gases dissolve in a liquid, or leave it, with or without reaction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

from pyomo.common.collections import ComponentSet
from pyomo.core import Param, value

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import TOLERANCE, add_check, add_correction
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...numerics.grids.counterflow import Counterflow
from ...numerics.grids.upwind import Direction
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Names, Number, Range
from ...properties.gas_liquid.solutes import Solute, solutes_of
from ...properties.gas_liquid.typical_equipment import TYPICAL_CONTACTORS, Contactor
from ...properties.idaes_blocks.state_block import put
from ...properties.kinetics.base import Reaction
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..reactor import ReactorData
from ..registry import declare_unit
from .checks import ALWAYS, Assumption, assumptions_of
from .findings import ContactProfile
from .grid_streams import carried_streams, local_unknowns
from .local_balances import Contact
from .pinch import Pinch
from .seeding import TransferTarget, first_volume, propose_solvent, targets_of

# The directions of the gas and of the liquid.
_CONTACTING = {
    "countercurrent": (Direction.FORWARD, Direction.BACKWARD),
    "cocurrent": (Direction.FORWARD, Direction.FORWARD),
    "agitated_tank": (Direction.MIXED, Direction.MIXED),
    "bubble_tank": (Direction.FORWARD, Direction.MIXED),
}
# A quarter of the error allowed, since the estimate is itself rough at the rate's corners.
_INSTANTANEOUS_TOLERANCE = 2.5e-4
# The rounding of those corners. It is wide at first, since an optimum often lies at one.
_WIDEST_CORNER = 0.1
_NARROWEST_CORNER = 1e-6
# How far beyond the pinch a spec must be, as a share of the flow, to be refused without a solve.
_LEAST_DOUBT = 1e-6
_DOUBT_PER_SWELLING = 3
_MOST_DOUBT = 0.02
_A_LITTLE_MORE = 1.001  # a transfer is at its limit if equilibrium does not allow this multiple of it


@declare_unit("Absorber")
class AbsorberData(ReactorData):
    """Two-film transfer of every species that has a Henry constant, with one rate for all regimes.

    Its ports are `gas_inlet`, `liquid_inlet`, `gas_outlet` and `liquid_outlet`. Its size is a `volume`, or any two
    of `volume`, `height` and `diameter`. For each solute it gives `absorbed` in mol/s, `removal` from the gas, and
    `stripped` or `conversion`. `docs/units/absorber.md` has the equations and their limits.
    """

    KEYS = {
        "reactions": Names("Names under [reactions]; leave it out for physical absorption or stripping"),
        "energy": Choice(
            "Isothermal holds the liquid's inlet temperature and reports the duty",
            ("isothermal", "adiabatic"),
            required=True,
        ),
        "contacting": Choice("How the gas and the liquid meet", tuple(_CONTACTING), default="countercurrent"),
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
        """Add the ports, the balances on their grid, the results and the checks."""
        gas = self.add_inlet("gas_inlet")
        liquid = self.add_inlet("liquid_inlet")
        gas_out = self.add_outlet("gas_outlet", gas.params)
        liquid_out = self.add_outlet("liquid_outlet", liquid.params)
        solutes = solutes_of(self.species, self.read_reactions(Reaction))
        adiabatic = self.inputs.option("energy") == "adiabatic"
        if adiabatic:
            self.require_heat_data(gas.stream, liquid.stream)
        self._define_size()
        self.contact = contact = Contact(
            self.label,
            solutes,
            gas.stream,
            liquid.stream,
            gas_out.stream,
            liquid_out.stream,
            *_CONTACTING[self.inputs.option("contacting")],
            adiabatic,
            self._sizes["volume"].plain,
            self._by_solute("gas_film_kga", solutes),
            self._by_solute("liquid_film_kla", solutes),
            self._define_geometry(solutes),
        )
        tolerance = TOLERANCE
        if any(solute.is_instantaneous for solute in solutes):
            tolerance = _INSTANTANEOUS_TOLERANCE
            contact.corner_width = self.corner_width = Param(initialize=_WIDEST_CORNER, mutable=True)
            add_correction(
                self, f"the smoothing in {self.label}", self.corner_width, 0.0, self._narrow_corners
            )
        self.axis = Counterflow()
        grid_label = f"the grid of {self.label}"
        self.axis.define(
            carried_streams(contact), local_unknowns(contact), contact.equations, grid_label, tolerance
        )
        self._define_outlets()
        self._add_results()
        for assumption in assumptions_of(contact):
            self._assume(assumption)

    def _assume(self, assumption: Assumption) -> None:
        margin, clause, shown, severity = assumption
        add_check(self, margin, f"{self.label} {clause}.", severity, x=(shown, ""))

    def _narrow_corners(self) -> bool:
        if self.corner_width.value < _NARROWEST_CORNER:
            return False
        self.corner_width.set_value(self.corner_width.value / 4)
        return True

    def _define_size(self) -> None:
        """The sizes are the volume, and the height if there is a diameter. Either one gives the other."""
        self._per_volume: dict[str, Value] = {"volume": 1.0}
        if self.inputs.has("diameter") or self.inputs.has("height"):
            self._per_volume["height"] = 4 / (math.pi * self.inputs.slot("diameter").plain ** 2)
        self._sizes = dict(zip(self._per_volume, self.inputs.one_of(*self._per_volume), strict=True))
        if "height" in self._sizes:
            self.equate(self._sizes["height"].plain, self._per_volume["height"] * self._sizes["volume"].plain)

    def _independent_size(self) -> str:
        return next(key for key, slot in self._sizes.items() if slot.is_independent)

    def _by_solute(self, key: str, solutes: list[Solute]) -> dict[str, Value]:
        """A film coefficient that is given once for all solutes, or by name. Empty if it is left out."""
        names = [solute.name for solute in solutes]
        if (for_all := self.inputs.optional(key)) is not None:
            return dict.fromkeys(names, for_all)
        table = self.inputs.numbers(key, among=names)
        for name in names:
            if self.inputs.has(key) and name not in table:
                raise InputError(f"It has no value for {name}. Add one, or give one value for all.", (key,))
        return table

    def _define_geometry(self, solutes: list[Solute]) -> Contactor:
        """Typical values stand in for those left out. That is told where it matters: with a finite rate."""
        contacting = self.inputs.option("contacting")
        kind = self.inputs.option("equipment") or (contacting if "tank" in contacting else "packed_tower")
        numbers = TYPICAL_CONTACTORS[kind]._asdict()
        self._assumed: dict[str, Measured] = {}
        for key, typical in numbers.items():
            if self.inputs.has(key):
                numbers[key] = self.inputs.number(key)
            elif any(solute.has_finite_rate for solute in solutes):
                self._assumed[key] = (typical, cast(Number, self.KEYS[key]).unit or "")
        if self._assumed:
            shown = " and ".join(
                f"{key} = {format_quantity(*number)}" for key, number in self._assumed.items()
            )
            clause = f'assumes {shown}, typical of equipment = "{kind}". Give your own for a real design'
            self._assume(Assumption(ALWAYS, clause))
        return Contactor(**numbers)

    def _define_outlets(self) -> None:
        contact = self.contact
        self._leaving = {
            "gas_outlet": contact.gas_at(self.axis.outflows),
            "liquid_outlet": contact.liquid_at(self.axis.outflows, leaving=True),
        }
        for port, leaving in self._leaving.items():
            outlet = self.outlets[port].stream
            for name, flow in outlet.flows.items():
                self.equate(flow, leaving.flows[name])
            self.equate(outlet.pressure, leaving.pressure)
            if contact.adiabatic and port == "liquid_outlet":
                self.equate(outlet.enthalpy_flow, self._liquid_enthalpy())
            else:
                self.equate(outlet.temperature, leaving.temperature)

    def _liquid_enthalpy(self) -> Value:
        """What the leaving liquid carries by the overall energy balance, which then closes on any grid."""
        contact = self.contact
        return contact.gas_in.enthalpy_flow + contact.liquid_in.enthalpy_flow - contact.gas_out.enthalpy_flow

    def _add_results(self) -> None:
        contact = self.contact
        gas_in = contact.gas_in.flows
        liquid_in = contact.liquid_in.flows
        gas = contact.gas_out.flows
        liquid = contact.liquid_out.flows
        for solute in contact.solutes:
            name = solute.name
            self.add_result(("absorbed", name), gas_in[name] - gas[name], "mol/s")
            self.add_result(("removal", name), 1 - gas[name] / gas_in[name], "")
            if solute.reaction is None:
                self.add_result(("stripped", name), 1 - liquid[name] / liquid_in[name], "")
                continue
            self.add_result(("conversion", name), 1 - (gas[name] + liquid[name]) / contact.fed(solute), "")
            reactants = (solute.reactant,) if solute.reactant else solute.in_excess
            for other in reactants:
                self.add_result(("conversion", other), 1 - liquid[other] / liquid_in[other], "")
        if not contact.adiabatic:
            self.add_duty_if_known()

    def _prepare(self) -> None:
        """Refuse an empty inlet, and make the sizes agree with the one that is taken as given."""
        flows = {"gas": self.contact.gas_in.total_flow, "liquid": self.contact.liquid_in.volumetric_flow}
        for phase, flow in flows.items():
            if not value(flow) > 0:
                raise InfeasibleError(f"{self.label} receives no {phase}.", owner=self.label)
        given = self._independent_size()
        volume = value(self._sizes[given].plain / self._per_volume[given])
        for key, slot in self._sizes.items():
            put(slot.variable, volume * value(self._per_volume[key]))

    def _set_outlets(self) -> None:
        for port, leaving in self._leaving.items():
            self.outlets[port].take(leaving)
        if self.contact.adiabatic:
            temperature = self.contact.liquid_out.temperature_at(value(self._liquid_enthalpy()))
            put(self.outlets["liquid_outlet"].temperature, temperature)

    def estimate(self) -> None:
        """Set the outlets from the inlets, without rebuilding the grid's equations."""
        self._prepare()
        self.axis.estimate()
        self._set_outlets()

    def start(self) -> None:
        """Solve the profiles from the inlets, on a grid fitted to them, and set the outlets."""
        self._prepare()
        self.axis.start()
        self._set_outlets()

    def seed(self, seeding: Seeding) -> None:
        """Propose a free flow of solvent or stripping gas, and then a free size, that nearly meet the specs."""
        self._prepare()
        propose_solvent(self, self.contact, seeding)
        key = self._independent_size()
        size = self._sizes[key]
        slot = size if key == "volume" or seeding.wants(size) else self.inputs.slot("diameter")

        def input_for(volume: float) -> float:
            if slot is size:
                return volume * value(self._per_volume[key])
            height = value(size.plain) or 1.0
            return math.sqrt(4 * volume / (math.pi * height))

        def resize(volume: float) -> None:
            slot.variable.set_value(input_for(volume), skip_validation=True)
            self.estimate()

        if seeding.wants(slot):
            seeding.propose(slot, input_for(first_volume(self, self.contact, seeding, resize)))

    def rule_out(self, free: Sequence[Any]) -> None:
        """Refuse a spec beyond the pinch, where that is exact: one solute, one temperature, and given inlets."""
        contact = self.contact
        equipment = ComponentSet(
            slot.variable for slot in self.inputs.slots.values() if slot.parameter is None
        )
        inlets_are_given = not self.config.recycle_inlets and all(variable in equipment for variable in free)
        present = [solute for solute in contact.solutes if value(contact.fed(solute))]
        if contact.adiabatic or len(present) > 1 or not inlets_are_given:
            return
        for target in targets_of(self, contact):
            pinch = Pinch(contact, target.solute)
            if target.is_exact and pinch.share_needed(target.absorbed) > 1 + _LEAST_DOUBT + self._doubt(
                target
            ):
                spec = target.gap.limit.label
                raise InfeasibleError(
                    f"{spec} is out of reach: {pinch.obstacle(target.absorbed)}.", owner=spec
                )

    def _doubt(self, target: TransferTarget) -> float:
        """The pinch takes the liquid's volume as constant, so a miss within its change is left to the solve."""
        contact = self.contact
        absorbed = contact.absorbed(target.solute)
        if not absorbed:
            return _MOST_DOUBT
        swelling = value(contact.liquid_out.volumetric_flow / contact.liquid_in.volumetric_flow) - 1
        return min(_DOUBT_PER_SWELLING * abs(swelling * target.absorbed / absorbed), _MOST_DOUBT)

    def explain(self) -> list[str]:
        """The pinches that bar a spec; or else those that the solutes have come to; or else the heat."""
        contact = self.contact
        targets = targets_of(self, contact)
        reasons = []
        for target in targets:
            pinch = Pinch(contact, target.solute, is_solved=True)
            if not pinch.allows(target.absorbed):
                reasons.append(pinch.obstacle(target.absorbed))
        if reasons:
            return reasons
        for solute in contact.solutes:
            pinch = Pinch(contact, solute, is_solved=True)
            absorbed = contact.absorbed(solute)
            if absorbed and not pinch.allows(_A_LITTLE_MORE * absorbed):
                reasons.append(pinch.present_limit(absorbed))
        if not reasons and contact.adiabatic and any(target.absorbed > 0 for target in targets):
            reasons.append(
                f"the heat of absorption warms the liquid in {self.label} until it takes up no more, so it needs "
                "more or colder liquid"
            )
        return reasons

    @cached_property
    def profile(self) -> ContactProfile:
        """What describes the solution along the contactor. It is compiled when first asked for."""
        return ContactProfile(self.contact, self.axis)

    def computed(self) -> list[Path]:
        """A solute is either removed from the gas or stripped from the liquid, so show only the one."""
        hidden = {
            ("stripped" if self.contact.absorbed(solute) >= 0 else "removal", solute.name)
            for solute in self.contact.solutes
        }
        return [path for path in super().computed() if path not in hidden]

    def findings(self) -> dict[Path, Measured]:
        """Each solute's regime, resistances and least flow, and any typical values that were assumed."""
        contact = self.contact
        found = self.profile.summary()
        for solute in contact.solutes:
            pinch = Pinch(contact, solute, is_solved=True)
            absorbed = contact.absorbed(solute)
            if absorbed > 0:
                found["min_liquid_flow", solute.name] = (pinch.least_liquid(absorbed), "m3/s")
            elif absorbed < 0:
                found["min_gas_flow", solute.name] = (pinch.least_gas(absorbed), "mol/s")
        if contact.adiabatic:
            found["least_flows",] = ("lower bounds, since heat may pinch the contactor inside", "")
        for key, number in self._assumed.items():
            found[key,] = number
        return found

    def profile_columns(self) -> dict[str, Measured]:
        """The bulk, the interface and the local rate, from the gas inlet to the gas outlet."""
        return self.profile.columns(self._sizes)
