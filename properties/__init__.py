"""Species, streams, rate laws, pellets, particles, films and fluidisation."""

from ..numerics.discovery import lazy_exports
from ..numerics.moved_modules import keep_importable

_EXPORTS = {
    "GasLiquidSystem": "gas_liquid.hand_calculations",
    "IdealProperties": "idaes_blocks.property_package",
    "IdealPropertiesData": "idaes_blocks.property_package",
    "RateLaw": "kinetics.base",
    "Reactions": "idaes_blocks.reaction_package",
    "ReactionsData": "idaes_blocks.reaction_package",
    "Suspension": "fluidization.suspension",
    "batch_loop_conversion": "kinetics.batch_loop",
    "batch_loop_time": "kinetics.batch_loop",
    "effectiveness_factor": "transport.pellets",
    "enhancement_factor": "gas_liquid.hand_calculations",
    "film_heat_transfer_coefficient": "transport.films",
    "film_mass_transfer_coefficient": "transport.films",
    "generalized_modulus": "transport.pellets",
    "thiele_modulus": "transport.pellets",
    "weisz_modulus": "transport.pellets",
}
__all__ = sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
keep_importable(__name__, {"streams": "thermo.streams", "states": "idaes_blocks.state_block"})
