"""A bubbling fluidised bed of catalyst."""

from __future__ import annotations

import math
from functools import cached_property

from pyomo.core import value

from ...notation.paths import Path
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import SolveError
from ..core.protocols import Measured
from ..registry import declare_unit
from .base import FLUID_BED_KEYS, FluidBedData
from .bubbling_vessel import BUBBLING_KEYS, BubblingVessel
from .plug_flow_gas import GasPath
from .three_region_gas import ThreeRegions

_COMPARISON_TOLERANCE = 1e-7  # of the march that gives the conversion in plug flow


@declare_unit("BubblingBed")
class BubblingBedData(FluidBedData):
    """A bubbling bed of catalyst, with a gas `inlet` and `outlet`, for any rate laws.

    It is Kunii and Levenspiel's model: bubbles in plug flow exchange gas with their clouds, and those with a
    stagnant emulsion. `docs/units/bubbling_bed.md` gives the equations and keys.
    """

    KEYS = FLUID_BED_KEYS | BUBBLING_KEYS
    VESSEL = BubblingVessel
    vessel: BubblingVessel

    def add_gas_path(self) -> GasPath:
        """The balances of bubbles, clouds and emulsion."""
        return ThreeRegions(
            self.vessel,
            self.solids_volume,
            self.formation,
            self.reacting,
            {name for reaction in self.reactions for name in (*reaction.depends_on, *reaction.reactants)},
            trace=self.trace,
            changes_moles=any(reaction.gas_moles for reaction in self.reactions),
        )

    def volume_needed(self, ideal: float, effort: float) -> float:
        """The `ideal` m3 of particles over the contact efficiency that a first-order reaction would have."""
        rate_constant = -math.log1p(-effort) * value(self.gas.volumetric_flow) / ideal
        return float(ideal / evaluate(self.vessel.hydrodynamics.contact_efficiency(rate_constant))[0])

    @cached_property
    def _without_bubbles(self) -> GasPath:
        return self.plug_flow()

    def findings(self) -> dict[Path, Measured]:
        """The vessel's findings, and what the same catalyst would convert with no bubbles, at this temperature."""
        try:
            plug = self._without_bubbles.outlet_flows(_COMPARISON_TOLERANCE)
        except SolveError:
            plug = None  # a comparison that fails leaves the bed's own answer standing
        outlets = {"plug_flow_conversion": plug, "mixed_flow_conversion": self._without_bubbles.mixed_flows()}
        found = super().findings()
        for key, flows in outlets.items():
            if flows is not None:
                found |= {(key, name): (used, "") for name, used in self.conversions_to(flows).items()}
        return found
