"""IDAES unit blocks: balances, ports, and their own cold start."""

from ..numerics.discovery import lazy_exports

_UNITS = {
    "Absorber": "absorber",
    "BatchReactor": "batch_reactor",
    "BubblingBed": "bubbling_bed",
    "Feed": "feed",
    "HeatExchanger": "heat_exchanger",
    "Heater": "heater",
    "MixedBed": "mixed_bed",
    "Mixer": "mixer",
    "PackedBed": "packed_bed",
    "Riser": "riser",
    "Separator": "separator",
    "SolidConversionReactor": "solid_conversion_reactor",
    "Splitter": "splitter",
    "StagedBeds": "staged_beds",
}
_EXPORTS = _UNITS | {f"{name}Data": module for name, module in _UNITS.items()}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
