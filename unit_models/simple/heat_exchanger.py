"""Exchange of heat between two process streams, with no change of phase."""

from __future__ import annotations

import math

from pyomo.core import Param, value

from ...notation.quantities import format_quantity
from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import InfeasibleError
from ...numerics.functions import Value, maximum, minimum
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Number, Range
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ...properties.transport.heat_exchange import log_mean, mean_capacity, resistance, transfer_units
from ..base import UnitData
from ..core.ports import Ports
from ..core.seeding import HEAT_STEP, Seeding
from ..registry import declare_unit
from .pressure_loss import add_pressure_drop, start_with_pressure_drop

_SIDES = {"hot": -1, "cold": 1}  # the sign of the heat that each receives
_SIZES = ("conductance", "area", "effectiveness")
_TARGETS = ("duty", "hot_outlet_temperature", "cold_outlet_temperature")
_CLOSEST = 1e-3  # K; a closer approach counts as needing an endless exchanger
_ROUND_OFF = 0.01  # K; a smaller difference earns no warning
_MOST_BEND = 0.1  # of the mean temperature difference, before the log mean earns a warning
_MOST_ROUNDS, _SAME_DUTY = 50, 1e-11  # for a rating, whose mean heat capacities depend on its outlets


@declare_unit("HeatExchanger")
class HeatExchangerData(UnitData):
    """Give one of the area, conductance, effectiveness, duty and outlet temperatures; the rest follow."""

    KEYS = {
        "flow_pattern": Choice(
            "How the two streams pass each other", ("countercurrent", "cocurrent"), default="countercurrent"
        ),
        "area": Number("Area for heat transfer", "m2", NON_NEGATIVE),
        "heat_transfer_coefficient": Number("Overall, on that area", "W/(m2*K)", POSITIVE),
        "conductance": Number("Coefficient times area, UA", "W/K", NON_NEGATIVE),
        "effectiveness": Number(
            "Duty over the most that the inlets allow", "", Range(0.0, 1.0, open_high=True), typical=0.6
        ),
        "duty": Number("Heat passed from the hot stream to the cold", "W"),
        "hot_outlet_temperature": Number("Temperature of the hot outlet", "K", POSITIVE),
        "cold_outlet_temperature": Number("Temperature of the cold outlet", "K", POSITIVE),
        "min_approach": Number(
            "Least temperature difference allowed at either end", "K", NON_NEGATIVE, difference=True
        ),
        "hot_pressure_drop": Number("Inlet less outlet pressure", "Pa", default=0.0, difference=True),
        "cold_pressure_drop": Number("Inlet less outlet pressure", "Pa", default=0.0, difference=True),
    }
    PORTS = Ports(inlets=("hot_inlet", "cold_inlet"), outlets=("hot_outlet", "cold_outlet"))

    def define(self) -> None:
        inputs = self.inputs
        self._countercurrent = inputs.option("flow_pattern") == "countercurrent"
        self._in = {side: self.add_inlet(f"{side}_inlet").stream for side in _SIDES}
        for stream in self._in.values():
            self.species.require("heat_capacity", stream.flows, "a heat exchanger")
        has_area = inputs.has("area") or inputs.has("heat_transfer_coefficient")
        keys = [key for key in (*_SIZES, *_TARGETS) if has_area or key != "area"]
        self._slots = dict(zip(keys, inputs.one_of(*keys), strict=True))
        self._duty, self._conductance = self._slots["duty"].plain, self._slots["conductance"].plain
        if has_area:
            self._coefficient = inputs.number("heat_transfer_coefficient", needed_for="an area")
            self.equate(self._conductance, self._coefficient * self._slots["area"].plain)
        # This much capacity on each side gives a stream with no flow a temperature.
        self._least = 1e-13 * sum(stream.heat_capacity_flow for stream in self._in.values()) + 1e-30
        self._out = {side: self._add_side(side) for side in _SIDES}
        self._capacities = [
            mean_capacity(self._in[side], self._out[side].temperature) + self._least for side in _SIDES
        ]
        self._add_transfer()

    def _add_side(self, side: str) -> Stream:
        entering = self.inlets[f"{side}_inlet"]
        leaving = self.add_outlet(f"{side}_outlet")
        inlet, outlet = entering.stream, leaving.stream
        self.pass_through(entering, leaving)
        add_pressure_drop(self, inlet, outlet, f"{side}_pressure_drop")
        self.equate(outlet.temperature, self._slots[f"{side}_outlet_temperature"].plain)
        self.equate(self._gain(side, outlet.temperature), _SIDES[side] * self._duty)
        return outlet

    def _gain(self, side: str, temperature: Value) -> Value:
        inlet = self._in[side]
        gain = inlet.at(temperature=temperature).enthalpy_flow - inlet.enthalpy_flow
        return gain + self._least * (temperature - inlet.temperature)

    def _add_transfer(self) -> None:
        """Two forms of one relation: each stays regular where the other does not, so `start` picks one."""
        self.rated = rated = Param(initialize=float(self._driver in _SIZES), mutable=True)
        hot, cold = ([self._in[side].temperature, self._out[side].temperature] for side in _SIDES)
        ends = [a - b for a, b in zip(hot, cold[::-1] if self._countercurrent else cold, strict=True)]
        self._gap = hot[0] - cold[0]
        duty, conductance = self._duty, self._conductance
        self._mean = log_mean(*(maximum(end, _CLOSEST / 2) for end in ends))
        self._resistance = resistance(conductance, self._capacities, self._countercurrent)
        passed = self._slots["effectiveness"].plain * minimum(*self._capacities)
        self.equate(
            rated * duty + (1 - rated) * abs(duty),
            conductance * (rated * self._gap / self._resistance + (1 - rated) * self._mean),
        )
        # Crossed temperatures are refused by the limits below; until then this keeps the result in range.
        self._span = maximum(self._gap, abs(duty) / minimum(*self._capacities) + _CLOSEST / 2)
        self.equate(passed, rated * conductance / self._resistance + (1 - rated) * abs(duty) / self._span)
        self.add_result("approach", minimum(*ends), "K")
        self._add_limits(ends)

    def _add_limits(self, ends: list[Value]) -> None:
        rated, label, wanted = self.rated, self.label, self.inputs.optional("min_approach")
        crossed = f"the temperatures in {label} would cross, so no exchanger is large enough"
        for end in ends:
            add_limit(self, f"{label}.approach", (1 - rated) * end + rated, "min", _CLOSEST, "K", crossed)
            if wanted is not None:
                add_limit(self, f"{label}.min_approach", end, "min", wanted, "K")
        backwards = f"{label} would have to pass heat from its cold stream to its hot one"
        add_limit(self, f"{label}.duty", (1 - rated) * self._duty + rated, "min", 0.0, "W", backwards)
        message = f"The hot inlet of {label} is {{gap}} colder than its cold inlet, so its duty is negative."
        add_check(self, self._gap + _ROUND_OFF, message, "warning", gap=(-self._gap, "K"))
        bend = sum(-sign * self._bulge(side) for side, sign in _SIDES.items())
        message = (
            f"Heat capacities change so much along {label} that the log mean misjudges the temperature "
            "difference in its middle by {bend}. Divide it into two exchangers."
        )
        room = _MOST_BEND * abs(sum(ends)) / 2 + _ROUND_OFF - abs(bend)
        add_check(self, room, message, "warning", bend=(abs(bend), "K"))

    def _bulge(self, side: str) -> Value:
        """How far the temperature at half the duty lies from the mean of the ends."""
        middle = (self._in[side].temperature + self._out[side].temperature) / 2
        capacity = self._in[side].at(temperature=middle).heat_capacity_flow + self._least
        return (_SIDES[side] * self._duty / 2 - self._gain(side, middle)) / capacity

    @property
    def _driver(self) -> str:
        return next(key for key, slot in self._slots.items() if slot.is_independent)

    def holds_temperature(self, outlet: str) -> bool:
        slot = self._slots[f"{outlet}_temperature"]
        return slot.is_independent and not slot.follows_inlet

    def _inlet_capacities(self) -> list[float]:
        return [value(self._in[side].heat_capacity_flow + self._least) for side in _SIDES]

    def seed(self, seeding: Seeding) -> None:
        key = self._driver
        coefficient = self.inputs.slots.get(("heat_transfer_coefficient",))
        if not any(slot and seeding.wants(slot) for slot in (self._slots[key], coefficient)):
            return
        hot, cold = (self._in[side].evaluated() for side in _SIDES)
        capacities = self._inlet_capacities()
        gap = hot.temperature - cold.temperature
        least = min(capacities)
        most = 1.0 if self._countercurrent else max(capacities) / sum(capacities)
        wanted = self.wanted_downstream("cold_outlet", cold, seeding.effort)
        share = min(max(seeding.effort, 0.1), 0.9) * most
        if wanted is not None and gap > 0:
            share = (wanted - cold.temperature) * capacities[1] / (least * gap)
            share = min(max(share, 0.1 * most), 0.8 * most)
        conductance = least * transfer_units(share, least / max(capacities), self._countercurrent)
        duty = share * least * gap
        proposals = {
            "conductance": conductance,
            "effectiveness": share,
            "duty": duty,
            "hot_outlet_temperature": hot.temperature - duty / capacities[0],
            "cold_outlet_temperature": cold.temperature + duty / capacities[1],
        }
        if coefficient is not None:
            if key == "area" and not seeding.wants(self._slots[key]) and value(self._slots[key].plain) > 0:
                seeding.propose(coefficient, conductance / value(self._slots[key].plain))
            proposals["area"] = conductance / value(coefficient.plain)
        seeding.propose(self._slots[key], proposals[key], step=HEAT_STEP * least if key == "duty" else None)

    def start(self) -> None:
        key = self._driver
        self.rated.set_value(float(key in _SIZES))
        for side in _SIDES:
            entering, leaving = self.inlets[f"{side}_inlet"], self.outlets[f"{side}_outlet"]
            start_with_pressure_drop(self, entering, leaving, f"{side}_pressure_drop")
        if key in _SIZES:
            self._rate(key)
        else:
            self._size(key)
        if "area" in self._slots:
            put(self._slots["area"].variable, value(self._conductance / self._coefficient))

    def _put_temperature(self, side: str, temperature: float) -> None:
        put(self.outlets[f"{side}_outlet"].temperature, temperature)
        put(self._slots[f"{side}_outlet_temperature"].variable, temperature)

    def _rate(self, key: str) -> None:
        """The mean capacities depend a little on the outlets, so go round until they agree."""
        given = value(self._slots[key].plain)
        gap = value(self._gap)
        duty = math.inf
        for _ in range(_MOST_ROUNDS):
            capacities = [value(capacity) for capacity in self._capacities]
            least = min(capacities)
            conductance = given * value(self._coefficient) if key == "area" else given
            if key == "effectiveness":
                conductance = least * self._units_for(given, least / max(capacities))
            passed = conductance / resistance(conductance, capacities, self._countercurrent)
            before, duty = duty, passed * gap
            for (side, sign), capacity in zip(_SIDES.items(), capacities, strict=True):
                self._put_temperature(side, value(self._in[side].temperature) + sign * duty / capacity)
            if abs(duty - before) <= _SAME_DUTY * abs(duty):
                break
        for name, number in (("conductance", conductance), ("effectiveness", passed / least), ("duty", duty)):
            put(self._slots[name].variable, number)

    def _units_for(self, effectiveness: float, ratio: float) -> float:
        if not self._countercurrent and effectiveness * (1 + ratio) >= 1:
            raise InfeasibleError(
                f"{self.label}.effectiveness cannot pass {1 / (1 + ratio):.3g} in cocurrent flow with these "
                'streams. Lower it, or use flow_pattern = "countercurrent".',
                owner=self.label,
            )
        return transfer_units(effectiveness, ratio, self._countercurrent)

    def _size(self, key: str) -> None:
        given = value(self._slots[key].plain)
        held = key.partition("_")[0]  # the side whose outlet temperature is given, if either
        duty = given if key == "duty" else _SIDES[held] * value(self._gain(held, given))
        put(self._slots["duty"].variable, duty)
        for side, sign in _SIDES.items():
            inlet = self._in[side].evaluated()
            if side == held:
                self._put_temperature(side, given)
                continue
            try:
                self._put_temperature(side, inlet.temperature_at(value(inlet.enthalpy_flow) + sign * duty))
            except InfeasibleError:
                raise InfeasibleError(
                    f"the {side} stream of {self.label} is too small for a duty of "
                    f"{format_quantity(duty, 'W')}: the temperatures would cross.",
                    owner=self.label,
                ) from None
        put(self._slots["conductance"].variable, abs(duty) / value(self._mean))
        put(self._slots["effectiveness"].variable, abs(duty) / value(minimum(*self._capacities) * self._span))
