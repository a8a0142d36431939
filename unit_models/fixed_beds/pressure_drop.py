"""The pressure along a packed bed."""

from __future__ import annotations

from pyomo.core import Block, Constraint

from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import under
from ...numerics.functions import Value, maximum, smooth_abs, sqrt
from ...properties.declarations import Choice, Declaration
from ...properties.inputs import Inputs
from ...properties.thermo.streams import Stream
from ...properties.transport.ergun import ergun_pressure_gradient
from ..pellets.keys import VISCOSITY, Pellets
from .size import BedSize

PRESSURE_DROP_KEYS: dict[str, Declaration] = {
    "pressure_drop_model": Choice(
        "Ergun needs the bed's diameter and voidage", ("none", "ergun"), default="none"
    ),
    "viscosity": VISCOSITY,
}
LOWEST_SHARE = 0.01  # of the inlet pressure, below which the pressure counts as used up
_LEAST_WIDTH = 8  # pellets across the bed, below which its wall matters
_PURPOSE = "the Ergun equation"


class PressureDrop:
    """The state is the "head": P/P_in for a liquid, and its square for a gas, which falls steadily to zero.

    It may go on below zero, so that a solve can find its way back from a bed that is too long. `label` is the
    bed's name in messages.
    """

    def __init__(self, inputs: Inputs, size: BedSize, pellets: Pellets, inlet: Stream, label: str) -> None:
        self._size = size
        self._inlet = inlet
        self._label = label
        self._gas = inlet.phase == "gas"
        self._power = 2 if self._gas else 1
        self.least_head = LOWEST_SHARE**self._power
        self._voidage = size.voidage(_PURPOSE)
        self._viscosity = inputs.number("viscosity", needed_for=_PURPOSE)
        self._diameter = pellets.mean_diameter(_PURPOSE)
        with under("pressure_drop_model"):
            inlet.species.require("molar_mass", inlet.flows, _PURPOSE)
        self._width = inputs.number("diameter") / self._diameter

    def pressure(self, head: Value) -> Value:
        """The pressure at a head, in Pa. It stays positive."""
        held = maximum(head, self.least_head / 2)
        return self._inlet.pressure * (sqrt(held) if self._gas else held)

    def slope(self, stream: Stream, passes: Value) -> Value:
        """The slope of the head over the whole bed, which carries `passes` times the stream."""
        at_inlet_pressure = stream.at(pressure=self._inlet.pressure)
        density = (stream.mass_flow + stream.idle) / (at_inlet_pressure.volumetric_flow + stream.idle)
        mass_flux = passes * stream.mass_flow / self._size.area(_PURPOSE)
        gradient = ergun_pressure_gradient(mass_flux, density, self._viscosity, self._diameter, self._voidage)
        return -self._power * gradient * self._size.measures["length"][0] / self._inlet.pressure

    def end_conditions(self, first_head: Value, last_head: Value) -> Block:
        """A block with the head at the inlet, the limit on the outlet's pressure, and the range of the equation."""
        block = Block(concrete=True)
        block.entrance = Constraint(expr=first_head == 1)
        share = last_head / sqrt(smooth_abs(last_head, self.least_head / 100)) if self._gas else last_head
        fed = self._inlet.pressure
        add_limit(
            block,
            f"{self._label}.outlet.pressure",
            share * fed,
            "min",
            LOWEST_SHARE * fed,
            "Pa",
            self.reason(),
        )
        message = (
            f"{self._label} is only {{ratio}} pellets wide, and the Ergun equation neglects the wall. "
            "Its pressure drop is uncertain below about 10."
        )
        add_check(block, self._width - _LEAST_WIDTH, message, "warning", ratio=(self._width, ""))
        return block

    def reason(self, pressure: str = "", extent: str = "") -> str:
        """Why the bed has no solution. The arguments are phrases that give the figures, if they are known."""
        return (
            f"{self._label} is too long for its inlet pressure{pressure}: the pressure drop uses it all up"
            f"{extent}. Shorten or widen the bed, use larger pellets, or raise the pressure"
        )
