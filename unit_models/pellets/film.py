"""The film around a bed's pellets: its coefficients, given or from a correlation, and the differences across it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...numerics.annotations import add_check
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ...properties.thermo.streams import Stream
from ...properties.transport import films
from .keys import Size, by_species

_PURPOSE = "a film correlation"


class Film:
    def __init__(self, unit: Any, reacting: list[str], velocity: Callable[[Stream], Value]) -> None:
        self._unit, self._inputs, self._velocity = unit, unit.inputs, velocity
        self._model = self._inputs.option("film_model")
        correlated = self._model != "none"
        self._given = by_species(unit, reacting, "film_mass_transfer_coefficient")
        self._diffusivities = by_species(unit, reacting, "diffusivity") if correlated else {}
        self.holds_heat = self._inputs.has("film_heat_transfer_coefficient") or (
            correlated and self._inputs.has("thermal_conductivity")
        )
        self.present = bool(self._given or self._diffusivities or self.holds_heat)
        if correlated and not (self._given or self._diffusivities):
            raise InputError(
                "diffusivity is missing, and a film correlation needs it. Add the fluid's, in m2/s."
            )

    def _flow(self, stream: Stream, size: Size) -> tuple[Value, Value, Value, Value]:
        """Diameter, velocity, density and viscosity."""
        moving = stream.at(flows={name: flow + stream.idle for name, flow in stream.flows.items()})
        with under("film_model"):
            density = moving.density
        return (
            size.diameter,
            self._velocity(moving),
            density,
            self._inputs.number("viscosity", needed_for=_PURPOSE),
        )

    def mass_coefficients(self, stream: Stream, size: Size) -> dict[str, Value]:
        """By species; empty where the film does not resist."""
        if self._given or not self._diffusivities:
            return self._given
        flow = self._flow(stream, size)
        return {
            name: films.film_mass_transfer_coefficient(*flow, diffusivity, self._model)
            for name, diffusivity in self._diffusivities.items()
        }

    def _heat_coefficient(self, stream: Stream, size: Size) -> Value:
        if (given := self._inputs.optional("film_heat_transfer_coefficient")) is not None:
            return given
        flow, conductivity = self._flow(stream, size), self._inputs.number("thermal_conductivity")
        specific_heat = (stream.heat_capacity_flow + stream.idle) / (stream.mass_flow + stream.idle)
        return films.film_heat_transfer_coefficient(*flow, conductivity, specific_heat, self._model)

    def differences(
        self, stream: Stream, size: Size, formed: Mapping[str, Value], heat_taken: Value | None
    ) -> tuple[dict[str, Value], Value | None]:
        """Surface less bulk, in concentrations and temperature, from the rates per pellet volume."""
        coefficients = self.mass_coefficients(stream, size)
        gains = {
            name: films.film_concentration_drop(size.length, formed[name], coefficients[name])
            for name in formed
            if coefficients
        }
        if heat_taken is None:
            return gains, None
        return gains, films.film_temperature_rise(
            size.length, 1.0, heat_taken, self._heat_coefficient(stream, size)
        )

    def check_range(self, stream: Stream, sizes: list[Size]) -> None:
        for size in sizes if self._model == "ranz" else ():
            reynolds = films.particle_reynolds(*self._flow(stream, size))
            message = (
                f"In {self._unit.label} the pellets' Reynolds number is {{reynolds}}, and the Ranz correlation holds "
                f"above {films.RANZ_LOWEST_REYNOLDS:g}. The film may resist more than is shown."
            )
            add_check(
                self._unit, reynolds - films.RANZ_LOWEST_REYNOLDS, message, "warning", reynolds=(reynolds, "")
            )
