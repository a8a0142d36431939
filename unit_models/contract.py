"""Everything that a user's own unit needs. `hetflow.unit_models` publishes these names."""

from ..numerics.annotations import add_check, add_limit
from ..properties.declarations import FRACTION, NON_NEGATIVE, POSITIVE, Choice, Count, Names, Number, Range
from .base import UnitData
from .core.ports import Ports
from .reactor import ReactorData
from .registry import declare_unit

__all__ = [
    "FRACTION",
    "NON_NEGATIVE",
    "POSITIVE",
    "Choice",
    "Count",
    "Names",
    "Number",
    "Ports",
    "Range",
    "ReactorData",
    "UnitData",
    "add_check",
    "add_limit",
    "declare_unit",
]
