"""Species, streams, rate laws, pellets, particles, films and fluidisation."""

from ..numerics.discovery import lazy_exports

_EXPORTS = {
    "GasLiquidSystem": "absorption",
    "IdealProperties": "packages",
    "IdealPropertiesData": "packages",
    "Reactions": "reactions",
    "ReactionsData": "reactions",
    "enhancement_factor": "absorption",
}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
