"""The warning for a fluid whose pressure rises with no work done on it."""

from __future__ import annotations

from ...numerics.annotations import add_check
from ...numerics.constants import GAS_CONSTANT
from ...numerics.functions import Value, log, where_less
from ...properties.thermo.streams import Stream
from ..base import UnitData

_NOTABLE_RISE = 1e-3  # of the pressure
_ROUND_OFF = 1e-15  # mol/s


def warn_of_free_compression(
    unit: UnitData, what: str, stream: Stream, pressure: Value, passes: Value = 1.0
) -> None:
    """Warn where `passes` times the `stream`, called `what`, is brought up to `pressure`."""
    if stream.phase == "solid":
        return
    flow = passes * stream.total_flow
    margin = where_less(flow, _ROUND_OFF, 1.0, 1 + _NOTABLE_RISE - pressure / stream.pressure)
    shown = {"low": (stream.pressure, "Pa"), "high": (pressure, "Pa")}
    message = f"{unit.label} raises {what} from {{low}} to {{high}}, and no work is counted for that."
    if stream.phase == "gas":
        # No compressor needs less than the reversible isothermal work of an ideal gas.
        least_power = flow * GAS_CONSTANT * stream.temperature * log(pressure / stream.pressure)
        shown["power"] = (least_power, "W")
        message += " A compressor would need at least {power}, and would warm the gas."
    add_check(unit, margin, message, "warning", **shown)
