"""A turbulent, fast or pneumatic bed of catalyst."""

from __future__ import annotations

import numpy as np

from ...notation.paths import Path
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.errors import InputError
from ...numerics.functions import Value, maximum, minimum
from ...properties.declarations import NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Number
from ...properties.fluidization.suspension import conveyed_solids_fraction, solids_depth, solids_fraction_at
from ...properties.thermo.streams import Stream
from ..core.protocols import Measured
from ..registry import declare_unit
from .base import FLUID_BED_KEYS, FluidBedData
from .plug_flow_gas import GasPath
from .vessel import VESSEL_KEYS, FluidizedVessel

_SHAPE_KEYS = {
    "lean_solids_fraction": Number(
        "f*, particle volume per vessel volume far up; by default G_s/(ρ_s (u0 − u_t))",
        "",
        OPEN_FRACTION,
        typical=0.01,
    ),
    "dense_solids_fraction": Number(
        "f_d, in the dense zone; leave it out for pneumatic flow", "", OPEN_FRACTION, typical=0.2
    ),
    "dense_height": Number("Height of the dense zone; zero by default", "m", NON_NEGATIVE, role="size"),
    "decay_constant": Number(
        "a, of the solids fraction above the dense zone; by default correlated", "1/m", POSITIVE
    ),
}


@declare_unit("Riser")
class RiserData(FluidBedData):
    """Plug flow through solids that thin out with height. Real contact is worse, so this is an upper bound."""

    KEYS = FLUID_BED_KEYS | VESSEL_KEYS | _SHAPE_KEYS

    def add_vessel(self, gas: Stream) -> FluidizedVessel:
        inputs = self.inputs
        vessel = FluidizedVessel(
            self, gas, inputs.number("particle_density"), inputs.optional("particle_diameter")
        )
        if vessel.area is None:
            raise vessel.missing("diameter", "a riser")
        vessel.known |= {key: inputs.number(key) for key in _SHAPE_KEYS if inputs.has(key)}
        if not inputs.has("lean_solids_fraction"):
            self._convey(vessel)
        if inputs.has("dense_solids_fraction"):
            self._add_dense_zone(vessel)
        for key in ("dense_height", "decay_constant"):
            if inputs.has(key) and not inputs.has("dense_solids_fraction"):
                raise InputError(
                    "This describes a dense zone. Add dense_solids_fraction, or remove this.", (key,)
                )
        if "terminal_velocity" in vessel.known and inputs.has("lean_solids_fraction"):
            vessel.warn(
                vessel.known["superficial_velocity"] / vessel.known["terminal_velocity"] - 1,
                "the gas rises at {superficial_velocity}, below the terminal velocity of {terminal_velocity}. The "
                "regime is bubbling, where plug flow is far too hopeful. Use a BubblingBed.",
            )
        vessel.warn(
            -1.0, "plug flow ignores the gas that bypasses the solids, so the conversion is an upper bound."
        )
        return vessel

    def _convey(self, vessel: FluidizedVessel) -> None:
        known = vessel.known
        if "solids_flux" not in known:
            raise InputError(
                "lean_solids_fraction is missing. Add it, or have it computed by adding solids_flux."
            )
        if "terminal_velocity" not in known:
            raise vessel.missing("terminal_velocity", "the solids fraction at a given solids_flux")
        slip = known["superficial_velocity"] - known["terminal_velocity"]
        vessel.require(
            slip / known["terminal_velocity"],
            "conveying",
            f"the gas is too slow to carry the solids up {self.label}",
            "it rises at {superficial_velocity}, and their terminal velocity is {terminal_velocity}. Use a narrower "
            "vessel or more gas, or a BubblingBed.",
        )
        lean = conveyed_solids_fraction(known["solids_flux"], self.inputs.number("particle_density"), slip)
        vessel.derive("lean_solids_fraction", lean, "")
        vessel.require(
            known["solids_flux"], "solids", f"{self.label} blows empty", "its solids_flux is zero."
        )
        vessel.require(
            0.6 - lean,
            "choking",
            f"{self.label} chokes",
            "its solids_flux would need a solids fraction of {lean}. Lower it, or use faster gas.",
            lean=(lean, ""),
        )
        if "choking_velocity" in known and "dense_solids_fraction" not in known:
            vessel.warn(
                known["superficial_velocity"] / known["choking_velocity"] - 1,
                "the gas rises at {superficial_velocity}, and the regime is pneumatic only from {choking_velocity}. "
                "A dense zone will form: give its dense_solids_fraction.",
            )

    def _add_dense_zone(self, vessel: FluidizedVessel) -> None:
        known = vessel.known
        if "decay_constant" not in known:
            if vessel.powder is None:
                raise vessel.missing("decay_constant", "a dense zone")
            vessel.derive(
                "decay_constant", vessel.powder.decay_constant(known["superficial_velocity"]), "1/m"
            )
        vessel.require(
            known["dense_solids_fraction"] / known["lean_solids_fraction"] - 0.999,
            "dense zone",
            f"the dense zone of {self.label} is thinner than its lean zone",
            "their solids fractions are {dense} and {lean}. Raise dense_solids_fraction.",
            dense=(known["dense_solids_fraction"], ""),
            lean=(known["lean_solids_fraction"], ""),
        )

    def add_gas_path(self) -> GasPath:
        path = GasPath(self.gas, self.solids_volume, self.formation, self.reacting, self.label, self.trace)
        path.define()
        path.attach_to(self)
        self._shape = NumericFunction(lambda z: [self.solids_depth(z), self._solids_fraction(z)], 1)
        height = self._height.plain
        self.add_result("exit_solids_fraction", self._solids_fraction(height), "")
        self.add_result("solids_fraction", self.solids_depth(height) / height, "")
        return path

    def _zones(self, height: Value) -> tuple[Value, list[Value]]:
        """How much of a height is dense zone, and the arguments of the decay law for the rest."""
        known = self.vessel.known
        lean, bottom = known["lean_solids_fraction"], known.get("dense_height")
        dense, above = (
            (0.0, height) if bottom is None else (minimum(height, bottom), maximum(height - bottom, 0.0))
        )
        return dense, [
            above,
            known.get("dense_solids_fraction", lean),
            lean,
            known.get("decay_constant", 1.0),
        ]

    def _solids_fraction(self, height: Value) -> Value:
        return solids_fraction_at(*self._zones(height)[1])

    def solids_depth(self, height: Value) -> Value:
        dense_height, decay = self._zones(height)
        return dense_height * decay[1] + solids_depth(*decay)

    def _heights(self, depths: np.ndarray) -> np.ndarray:
        """Newton's method, which cannot overshoot from below since the solids only thin out."""
        heights = np.zeros_like(depths)
        for _ in range(60):
            reached, fractions = self._shape(heights)
            step = (depths - reached) / fractions
            heights = heights + step
            if not np.any(np.abs(step) > 1e-12 * heights):
                break
        return heights

    def height_for(self, depth: float) -> float:
        return float(self._heights(np.array([depth]))[0])

    def usual_velocity(self) -> float:
        keys = ("terminal_velocity", "fast_fluidization_velocity", "choking_velocity")
        return 1.5 * float(evaluate(*(self.vessel.known.get(key, 2.0) for key in keys)).max())

    def findings(self) -> dict[Path, Measured]:
        return self.vessel.findings()

    def profile_columns(self) -> dict[str, Measured]:
        columns = super().profile_columns()
        heights = self._heights(columns["solids_volume"][0] / evaluate(self.vessel.area)[0])
        return {"height": (heights, "m"), "solids_fraction": (self._shape(heights)[1], ""), **columns}
