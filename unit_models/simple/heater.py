"""Heating or cooling of one stream, with no change of phase."""

from __future__ import annotations

from pyomo.core import Expression, value

from ...notation.quantities import pyomo_units
from ...numerics.errors import InfeasibleError, under
from ...properties.declarations import POSITIVE, Number
from ...properties.idaes_blocks.state_block import put
from ..base import UnitData
from ..core.seeding import HEAT_STEP, Seeding
from ..registry import declare_unit
from .pressure_loss import add_pressure_drop, start_with_pressure_drop


@declare_unit("Heater")
class HeaterData(UnitData):
    """Give the outlet temperature or the duty. Without heat capacities it reports no duty."""

    KEYS = {
        "outlet_temperature": Number("Temperature of the outlet", "K", POSITIVE, role="outlet_temperature"),
        "duty": Number("Heat added; negative for cooling", "W"),
        "pressure_drop": Number("Inlet less outlet pressure", "Pa", default=0.0, difference=True),
    }

    def define(self) -> None:
        entering = self.add_inlet()
        leaving = self.add_outlet()
        inlet, outlet = entering.stream, leaving.stream
        drop = self.inputs.number("pressure_drop")
        self.pass_through(entering, leaving)
        add_pressure_drop(self, inlet, outlet, "pressure_drop")
        self.deltaP = Expression(self.flowsheet().time, initialize=-drop * pyomo_units("Pa"))
        if self.inputs.has("duty"):
            with under("duty"):
                self.species.require("heat_capacity", inlet.flows, "a duty")
        self._temperature, self._duty = self.inputs.slot("outlet_temperature"), None
        if inlet.has_heat_data:
            self._temperature, self._duty = self.inputs.one_of("outlet_temperature", "duty")
            heat = self._duty.plain
            # With the temperature given, an empty stream leaves nothing undetermined.
            idle = self.idle_switch(inlet.total_flow) if self._duty.is_independent else 0
            rise = outlet.temperature - inlet.temperature
            self.equate(
                inlet.at(temperature=outlet.temperature).enthalpy_flow + idle * rise,
                inlet.enthalpy_flow + heat,
            )
            self.add_duty(heat)
        self.equate(outlet.temperature, self._temperature.plain)

    def seed(self, seeding: Seeding) -> None:
        inlet = self.inlets["inlet"].stream.evaluated()
        if not any(seeding.wants(slot) for slot in (self._temperature, self._duty) if slot):
            return
        wanted = self.wanted_downstream("outlet", inlet, seeding.effort) or inlet.temperature
        seeding.propose(self._temperature, wanted)
        if self._duty is not None:
            heat = value(inlet.at(temperature=wanted).enthalpy_flow - inlet.enthalpy_flow)
            seeding.propose(self._duty, heat, step=HEAT_STEP * value(inlet.heat_capacity_flow))

    def start(self) -> None:
        entering, leaving = self.inlets["inlet"], self.outlets["outlet"]
        inlet = entering.stream.evaluated()
        start_with_pressure_drop(self, entering, leaving, "pressure_drop")
        if self._duty is not None and self._duty.is_independent:
            heat = value(self._duty.plain)
            if self.component("idle") is not None and self.set_idle() and heat:
                raise InfeasibleError(f"{self.label} has a duty but no flow to take it.", owner=self.label)
            put(self._temperature.variable, inlet.temperature_at(value(inlet.enthalpy_flow) + heat))
        put(leaving.temperature, value(self._temperature.plain))
        if self._duty is not None:
            put(self._duty.variable, value(leaving.stream.enthalpy_flow - inlet.enthalpy_flow))
