"""Our units by their type, with the module of each, so that one is found without loading the rest."""

BUILT_IN = {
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
