"""A passage that loses a given pressure, as in a heater or either side of an exchanger."""

from __future__ import annotations

from typing import Any

from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ..base import UnitData
from .free_compression import warn_of_free_compression


def add_pressure_drop(unit: UnitData, inlet: Stream, outlet: Stream, key: str) -> None:
    """Equate the outlet's pressure to the inlet's, less the drop under the unit's `key`."""
    unit.equate(outlet.pressure, inlet.pressure - unit.inputs.number(key))
    warn_of_free_compression(unit, f"the pressure, by a negative {key},", inlet, outlet.pressure)


def start_with_pressure_drop(unit: UnitData, inlet: Any, outlet: Any, key: str) -> None:
    """Give an outlet state the values of an inlet state, less the pressure drop under the unit's `key`."""
    pressure = inlet.pressure.value
    drop = value(unit.inputs.number(key))
    if drop >= pressure:
        raise InfeasibleError(
            f"{unit.label}.{key} is more than its inlet pressure of {format_quantity(pressure, 'Pa')}.",
            owner=unit.label,
        )
    outlet.copy_from(inlet)
    put(outlet.pressure, pressure - drop)
