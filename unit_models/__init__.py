"""IDAES unit blocks: balances, ports, and their own cold start."""

from ..numerics.discovery import lazy_exports
from ..numerics.moved_modules import keep_importable

_UNITS = {
    "Absorber": "gas_liquid.absorber",
    "BatchReactor": "fixed_beds.batch_reactor",
    "BubblingBed": "fluidized_beds.bubbling_bed",
    "Feed": "simple.feed",
    "HeatExchanger": "simple.heat_exchanger",
    "Heater": "simple.heater",
    "MixedBed": "fixed_beds.mixed_bed",
    "Mixer": "simple.mixer",
    "PackedBed": "fixed_beds.packed_bed",
    "Riser": "fluidized_beds.riser",
    "Separator": "simple.separator",
    "SolidConversionReactor": "gas_solid.solid_conversion_reactor",
    "Splitter": "simple.splitter",
    "StagedBeds": "converters.staged_beds",
}
_CONTRACT = (
    *("UnitData", "ReactorData", "declare_unit", "Ports", "add_check", "add_limit"),
    *("Number", "Choice", "Count", "Names", "Range", "FRACTION", "NON_NEGATIVE", "POSITIVE"),
)
_EXPORTS = _UNITS | {f"{name}Data": module for name, module in _UNITS.items()}
_EXPORTS |= dict.fromkeys(_CONTRACT, "contract") | {"check_unit": "testing"}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
keep_importable(__name__, {name: f"core.{name}" for name in ("balances", "ports", "seeding")})
