"""The film around a bed's pellets: its coefficients, given or from a correlation, and the differences across it."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...numerics.annotations import add_check
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ...properties.thermo.streams import Stream
from ...properties.transport import films
from .keys import Pellets, Size


class Film:
    """`velocity(stream)` is the speed of the fluid past the pellets, for a correlation.

    A film is `present` if it resists mass or heat, and `holds_heat` if it resists heat.
    """

    def __init__(self, pellets: Pellets, velocity: Callable[[Stream], Value]) -> None:
        self._pellets = pellets
        self._velocity = velocity
        self._inputs = inputs = pellets.inputs
        self._model = inputs.option("film_model")
        self._given = pellets.by_species("film_mass_transfer_coefficient")
        self._diffusivities = {}
        self.holds_heat = inputs.has("film_heat_transfer_coefficient")
        if self._model != "none":
            self._diffusivities = pellets.by_species("diffusivity")
            self.holds_heat |= inputs.has("thermal_conductivity")
            if not (self._given or self._diffusivities):
                raise InputError(
                    "diffusivity is missing, and a film correlation needs it. Add the fluid's, in m2/s."
                )
        self.present = bool(self._given or self._diffusivities or self.holds_heat)

    def _flow(self, stream: Stream, size: Size) -> tuple[Value, Value, Value, Value]:
        """The diameter, velocity, density and viscosity that a correlation takes."""
        moving = stream.at(flows={name: flow + stream.idle for name, flow in stream.flows.items()})
        with under("film_model"):
            density = moving.density
        velocity = self._velocity(moving)
        return (
            size.diameter,
            velocity,
            density,
            self._inputs.number("viscosity", needed_for="a film correlation"),
        )

    def mass_coefficients(self, stream: Stream, size: Size) -> dict[str, Value]:
        """The k_g of each species in m/s; empty where the film does not resist mass."""
        if self._given or not self._diffusivities:
            return self._given
        flow = self._flow(stream, size)
        return {
            name: films.film_mass_transfer_coefficient(*flow, diffusivity, self._model)
            for name, diffusivity in self._diffusivities.items()
        }

    def concentration_gains(
        self, stream: Stream, size: Size, formed: Mapping[str, Value]
    ) -> dict[str, Value]:
        """The mol/m3 at the surface less those in the bulk, from what a m3 of pellets forms each second."""
        coefficients = self.mass_coefficients(stream, size)
        return {
            name: films.film_concentration_drop(size.length, formed[name], coefficients[name])
            for name in formed
            if name in coefficients
        }

    def temperature_rise(self, stream: Stream, size: Size, heat_taken: Value) -> Value:
        """The K at the surface less those in the bulk, from the W that the reactions take in a m3 of pellets."""
        coefficient = self._inputs.optional("film_heat_transfer_coefficient")
        if coefficient is None:
            flow = self._flow(stream, size)
            conductivity = self._inputs.number("thermal_conductivity")
            specific_heat = (stream.heat_capacity_flow + stream.idle) / (stream.mass_flow + stream.idle)
            coefficient = films.film_heat_transfer_coefficient(
                *flow, conductivity, specific_heat, self._model
            )
        return films.film_temperature_rise(size.length, 1.0, heat_taken, coefficient)

    def check_range(self, stream: Stream, size: Size) -> None:
        """Warn where the stream passes one size of pellet too slowly for the correlation."""
        if self._model == "ranz":
            reynolds = films.particle_reynolds(*self._flow(stream, size))
            message = (
                f"In {self._pellets.label} the pellets' Reynolds number is {{reynolds}}, and the Ranz correlation "
                f"holds above {films.RANZ_LOWEST_REYNOLDS:g}. The film may resist more than is shown."
            )
            margin = reynolds - films.RANZ_LOWEST_REYNOLDS
            add_check(self._pellets.block, margin, message, "warning", reynolds=(reynolds, ""))
