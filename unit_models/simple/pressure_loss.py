"""The start of a passage that loses a given pressure, as in a heater or either side of an exchanger."""

from __future__ import annotations

from typing import Any

from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError
from ...properties.idaes_blocks.state_block import put
from ..base import UnitData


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
