"""Adiabatic mixing of streams of one phase."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.core import value

from ...numerics.annotations import add_check
from ...numerics.errors import InputError
from ...numerics.functions import Value, maximum, minimum, where_less
from ...properties.declarations import Names
from ...properties.idaes_blocks.property_package import solid_package
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ..base import UnitData
from ..core.ports import Ports
from ..registry import declare_unit
from .free_compression import warn_of_free_compression

# Shares of the fresh flow. Round-off is all that an emptied branch keeps.
_EMPTY = 1e-13
_TRACE = 1e-3
_NOTABLE_FALL = 0.01  # of the pressure


def _lowest_pressure(streams: list[Stream], least_share: float) -> Value:
    """Among the streams with at least this share of their joint flow; among all, if none flows."""
    if len(streams) == 1:
        return streams[0].pressure
    least_flow = least_share * sum(abs(stream.total_flow) for stream in streams)
    highest = maximum(*(stream.pressure for stream in streams))
    return minimum(
        *(where_less(abs(stream.total_flow), least_flow, highest, stream.pressure) for stream in streams)
    )


@declare_unit("Mixer")
class MixerData(UnitData):
    """The outlet has the lowest pressure of the fresh inlets that flow. A recycle is pumped back up to it.

    Without heat capacities, the inlets must share one temperature.
    """

    KEYS = {"inlets": Names("Names of the inlets; by default one is made for each stream that arrives")}
    MIXES = True

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        named = "inlets" in keys
        return Ports(
            inlets=tuple(cls.KEYS["inlets"].read(keys["inlets"])) if named else (), any_inlets=not named
        )

    def define(self) -> None:
        packages = self.config.property_package
        names = self.layout.inlets or (packages if isinstance(packages, Mapping) else ("inlet_1", "inlet_2"))
        states = [self.add_inlet(name) for name in names]
        leaving = self.add_outlet("outlet", self._common_package([state.params for state in states]))
        entering = [state.amounts() | state.class_flows for state in states]
        self._outflows = [
            (amount, sum(amounts[key] for amounts in entering if key in amounts))
            for key, amount in leaving.amounts().items()
        ]
        traits = {key: trait for state in states for key, trait in state.traits.items()}
        self._outflows += [(leaving.traits[key], trait) for key, trait in traits.items()]
        for variable, expression in self._outflows:
            self.equate(variable, expression)
        inlets, outlet = [state.stream for state in states], leaving.stream
        returning = self.config.recycle_inlets
        fresh = [state.stream for name, state in self.inlets.items() if name not in returning]
        self._pressure = _lowest_pressure(fresh or inlets, least_share=_EMPTY)
        self.equate(outlet.pressure, self._pressure)
        self._warn_of_trace_inlet(fresh or inlets, outlet)
        for name in returning if fresh else ():
            warn_of_free_compression(self, "its recycle", self.inlets[name].stream, outlet.pressure)
        idle = self.idle_switch(sum(stream.total_flow for stream in inlets))
        surplus = sum(self._surplus(stream, outlet.temperature) for stream in inlets)
        self.equate(surplus, idle * (outlet.temperature - (fresh or inlets)[0].temperature))
        if not outlet.has_heat_data:
            self._check_one_temperature(inlets, outlet)

    def _warn_of_trace_inlet(self, fresh: list[Stream], outlet: Stream) -> None:
        if len(fresh) > 1:
            without = _lowest_pressure(fresh, least_share=_TRACE)
            message = (
                f"An inlet with under {100 * _TRACE:g} % of the flow lowers the pressure in {self.label} from "
                "{without} to {pressure}. Raise that inlet's pressure, if that is not meant."
            )
            shown = {"without": (without, "Pa"), "pressure": (outlet.pressure, "Pa")}
            add_check(self, outlet.pressure - (1 - _NOTABLE_FALL) * without, message, "warning", **shown)

    def _common_package(self, packages: list[Any]) -> Any:
        """Solids from different feeds, or with different histories, stay apart as populations."""
        phases = sorted({package.phase for package in packages})
        if len(phases) > 1:
            raise InputError(
                f"It is given a {phases[0]} and a {phases[1]}. A Mixer joins streams of one phase."
            )
        if all(package.populations == packages[0].populations for package in packages):
            return packages[0]
        return solid_package(self, (population for package in packages for population in package.populations))

    @staticmethod
    def _surplus(stream: Stream, temperature: Value) -> Value:
        """The heat that a stream gives up in coming to the outlet's temperature, or a stand-in for it."""
        if stream.has_heat_data:
            return stream.enthalpy_flow - stream.at(temperature=temperature).enthalpy_flow
        return stream.total_flow * (stream.temperature - temperature)

    def _check_one_temperature(self, inlets: list[Stream], outlet: Stream) -> None:
        missing = ", ".join(self.species.lacking("heat_capacity", outlet.flows))
        spread = sum(abs(self._surplus(stream, outlet.temperature)) for stream in inlets)
        message = (
            f"{self.label} mixes streams at different temperatures, which needs the heat_capacity of {missing}. "
            "Add it under [species]."
        )
        add_check(self, 0.01 * outlet.total_flow - spread + 1e-300, message, "input")

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return self.wanted_downstream("outlet", stream, effort)

    def start(self) -> None:
        leaving = self.outlets["outlet"]
        inlets = [state.stream.evaluated() for state in self.inlets.values()]
        for variable, expression in self._outflows:
            put(variable, value(expression))
        put(leaving.pressure, value(self._pressure))
        if self.set_idle():
            return put(leaving.temperature, inlets[0].temperature)
        total = sum(stream.total_flow for stream in inlets)
        put(leaving.temperature, sum(stream.total_flow * stream.temperature for stream in inlets) / total)
        if leaving.stream.has_heat_data:
            enthalpy = sum(value(stream.enthalpy_flow) for stream in inlets)
            put(leaving.temperature, leaving.stream.temperature_at(enthalpy))
