"""Typical interfacial area and liquid hold-up of gas-liquid equipment, for use where none was measured.

From Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 24. They are orders of magnitude.
"""

from __future__ import annotations

from typing import NamedTuple


class Contactor(NamedTuple):
    """What the film model needs to know of the equipment."""

    interfacial_area: float  # m2 per m3 of contactor
    liquid_fraction: float  # m3 of liquid per m3 of contactor


TYPICAL_CONTACTORS = {
    "spray_tower": Contactor(60.0, 0.05),
    "packed_tower": Contactor(100.0, 0.08),
    "plate_tower": Contactor(150.0, 0.15),
    "staged_bubble_column": Contactor(200.0, 0.9),
    "static_mixer": Contactor(200.0, 0.5),  # the middle of 0.2 to 0.8
    "bubble_tank": Contactor(20.0, 0.98),
    "agitated_tank": Contactor(200.0, 0.9),
}
