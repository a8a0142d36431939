"""IDAES unit blocks: balances, ports, and their own cold start."""

from ..numerics.discovery import lazy_exports
from ..numerics.moved_modules import keep_importable
from .catalogue import BUILT_IN

_CONTRACT = (
    *("UnitData", "ReactorData", "declare_unit", "Ports", "add_check", "add_limit"),
    *("Number", "Choice", "Count", "Names", "Range", "FRACTION", "NON_NEGATIVE", "POSITIVE"),
)
_EXPORTS = BUILT_IN | {f"{name}Data": module for name, module in BUILT_IN.items()}
_EXPORTS |= dict.fromkeys(_CONTRACT, "contract") | {"check_unit": "testing"}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
keep_importable(__name__, {name: f"core.{name}" for name in ("balances", "ports", "seeding")})
