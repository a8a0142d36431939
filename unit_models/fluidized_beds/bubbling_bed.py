"""A bubbling fluidised bed of catalyst."""

from __future__ import annotations

import math

from pyomo.core import value

from ...notation.paths import Path
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...properties.thermo.streams import Stream
from ..core.protocols import Measured
from ..registry import declare_unit
from .base import FLUID_BED_KEYS, FluidBedData
from .bubbling_vessel import BUBBLING_KEYS, BubblingZone
from .plug_flow_gas import GasPath
from .three_region_gas import ThreeRegions


@declare_unit("BubblingBed")
class BubblingBedData(FluidBedData):
    """Kunii and Levenspiel's three regions, for any rates."""

    KEYS = FLUID_BED_KEYS | BUBBLING_KEYS

    def add_vessel(self, gas: Stream) -> BubblingZone:
        self.zone = BubblingZone(
            self, gas, self.inputs.number("particle_density"), self.inputs.optional("particle_diameter")
        )
        return self.zone

    def add_gas_path(self) -> GasPath:
        self._ideal: GasPath | None = None
        return ThreeRegions(
            self.zone,
            self.solids_volume,
            self.formation,
            self.reacting,
            {name for reaction in self.reactions for name in (*reaction.depends_on, *reaction.reactants)},
            trace=self.trace,
            changes_moles=any(reaction.gas_moles for reaction in self.reactions),
        )

    def solids_depth(self, height: Value) -> Value:
        return height * self.zone.state["solids_fraction"]

    def height_for(self, depth: float) -> float:
        return float(depth / evaluate(self.zone.state["solids_fraction"])[0])

    def usual_velocity(self) -> float:
        """Well fluidised, and short of the fast regime."""
        least, most = (
            evaluate(self.zone.known.get(key, default))[0]
            for key, default in (
                ("min_fluidization_velocity", 0.03),
                ("fast_fluidization_velocity", math.inf),
            )
        )
        return float(min(max(min(0.3, 30 * least), 4 * least), math.sqrt(least * most) * 2))

    def volume_needed(self, ideal: float, effort: float) -> float:
        """As if the reaction were of first order."""
        rate_constant = -math.log1p(-effort) * value(self.gas.volumetric_flow) / ideal
        return float(ideal / evaluate(self.zone.state.contact_efficiency(rate_constant))[0])

    def findings(self) -> dict[Path, Measured]:
        """Also what the same catalyst would convert, at the same temperature, with no bubbles."""
        if self._ideal is None:
            self._ideal = GasPath(
                self.gas, self.solids_volume, self.formation, self.reacting, self.label, self.trace
            )
            self._ideal.define()
        try:
            plug = self._ideal.outlet_flows(1e-7)
        except SolveError:
            plug = None  # a comparison that fails leaves the bed's own answer standing
        found = self.zone.findings()
        for key, flows in (
            ("plug_flow_conversion", plug),
            ("mixed_flow_conversion", self._ideal.mixed_flows()),
        ):
            if flows is not None:
                found |= {(key, name): (used, "") for name, used in self.conversions_to(flows).items()}
        return found
