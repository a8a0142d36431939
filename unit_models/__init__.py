"""IDAES unit blocks: balances, ports, and their own cold start."""

from ..numerics.discovery import lazy_exports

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
_EXPORTS = _UNITS | {f"{name}Data": module for name, module in _UNITS.items()}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
