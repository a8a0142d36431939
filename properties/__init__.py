"""Species, streams, rate laws, pellets, particles, films and fluidisation."""

from ..numerics.discovery import lazy_exports

_EXPORTS = {
    "GasLiquidSystem": "absorption",
    "IdealProperties": "packages",
    "IdealPropertiesData": "packages",
    "Reactions": "reactions",
    "ReactionsData": "reactions",
    "Suspension": "fluidization",
    "batch_loop_conversion": "batch_loop",
    "batch_loop_time": "batch_loop",
    "effectiveness_factor": "pellets",
    "enhancement_factor": "absorption",
    "film_heat_transfer_coefficient": "films",
    "film_mass_transfer_coefficient": "films",
    "generalized_modulus": "pellets",
    "thiele_modulus": "pellets",
    "weisz_modulus": "pellets",
}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
