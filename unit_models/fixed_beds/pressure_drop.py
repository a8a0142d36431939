"""The pressure along a packed bed."""

from __future__ import annotations

from typing import Any

from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import under
from ...numerics.functions import Value, maximum, smooth_abs, sqrt
from ...properties.declarations import Choice, Declaration
from ...properties.thermo.streams import Stream
from ...properties.transport.ergun import ergun_pressure_gradient
from ..pellets.keys import VISCOSITY

PRESSURE_DROP_KEYS: dict[str, Declaration] = {
    "pressure_drop_model": Choice(
        "Ergun needs the bed's diameter and voidage", ("none", "ergun"), default="none"
    ),
    "viscosity": VISCOSITY,
}
LOWEST_SHARE = 0.01  # of the inlet pressure, below which the pressure counts as used up
_PURPOSE = "the Ergun equation"


class PressureDrop:
    """The state is the "head": P/P_in for a liquid, and its square for a gas, which falls steadily to zero.

    It may go on below zero, so that a solve can find its way back from a bed that is too long.
    """

    def __init__(self, unit: Any, inlet: Stream) -> None:
        self._unit, self._inlet, self._gas = unit, inlet, inlet.phase == "gas"
        self.least_head = LOWEST_SHARE**2 if self._gas else LOWEST_SHARE
        self._voidage = unit.size.voidage(_PURPOSE)
        self._viscosity = unit.inputs.number("viscosity", needed_for=_PURPOSE)
        self._diameter = unit.catalyst.pellets.mean_diameter(_PURPOSE)
        with under("pressure_drop_model"):
            unit.species.require("molar_mass", inlet.flows, _PURPOSE)
        ratio = unit.inputs.number("diameter") / self._diameter
        message = (
            f"{unit.label} is only {{ratio}} pellets wide, and the Ergun equation neglects the wall. "
            "Its pressure drop is uncertain below about 10."
        )
        add_check(unit, ratio - 8, message, "warning", ratio=(ratio, ""))

    def pressure(self, head: Value) -> Value:
        held = maximum(head, self.least_head / 2)
        return self._inlet.pressure * (sqrt(held) if self._gas else held)

    def slope(self, stream: Stream, passes: Value) -> Value:
        """Of the head over the whole bed, which carries `passes` times the stream."""
        size, at_inlet_pressure = self._unit.size, stream.at(pressure=self._inlet.pressure)
        density = (stream.mass_flow + stream.idle) / (at_inlet_pressure.volumetric_flow + stream.idle)
        gradient = ergun_pressure_gradient(
            passes * stream.mass_flow / size.area(_PURPOSE),
            density,
            self._viscosity,
            self._diameter,
            self._voidage,
        )
        return -(2 if self._gas else 1) * gradient * size.measures["length"][0] / self._inlet.pressure

    def limit(self, block: Any, last_head: Value) -> None:
        share = last_head / sqrt(smooth_abs(last_head, self.least_head / 100)) if self._gas else last_head
        leaving, least = share * self._inlet.pressure, LOWEST_SHARE * self._inlet.pressure
        add_limit(block, f"{self._unit.label}.outlet.pressure", leaving, "min", least, "Pa", self.reason())

    def reason(self, pressure: str = "", extent: str = "") -> str:
        return (
            f"{self._unit.label} is too long for its inlet pressure{pressure}: the pressure drop uses it all up"
            f"{extent}. Shorten or widen the bed, use larger pellets, or raise the pressure"
        )
