"""A turbulent, fast or pneumatic bed of catalyst."""

from __future__ import annotations

from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError
from ...numerics.functions import Value, minimum
from ...properties.declarations import NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Number
from ...properties.fluidization.suspension import conveyed_solids_fraction, solids_depth, solids_fraction_at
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
_PACKED = 0.6  # the solids fraction of a packed bed, which no gas conveys
_THINNEST_DENSE_ZONE = 0.999  # over the lean zone; just below 1, so that the two may be equal


class RiserVessel(FluidizedVessel):
    """A dense zone, if there is one, above which the solids thin out towards the lean fraction."""

    def _add_regime(self) -> None:
        known = self.known
        if self.area is None:
            raise self.missing("diameter", "a riser")
        known |= {key: self.inputs.number(key) for key in _SHAPE_KEYS if self.inputs.has(key)}
        if "lean_solids_fraction" not in known:
            self._convey()
        elif "terminal_velocity" in known:
            self.warn(
                known["superficial_velocity"] / known["terminal_velocity"] - 1,
                "the gas rises at {superficial_velocity}, below the terminal velocity of {terminal_velocity}. The "
                "regime is bubbling, where plug flow is far too hopeful. Use a BubblingBed.",
            )
        if "dense_solids_fraction" in known:
            self._add_dense_zone()
        elif unused := [key for key in ("dense_height", "decay_constant") if key in known]:
            raise InputError(
                "This describes a dense zone. Add dense_solids_fraction, or remove this.", (unused[0],)
            )
        self.warn(
            -1.0, "plug flow ignores the gas that bypasses the solids, so the conversion is an upper bound."
        )

    def _convey(self) -> None:
        """Derive the lean fraction from the solids flux."""
        known = self.known
        if "solids_flux" not in known:
            raise InputError(
                "lean_solids_fraction is missing. Add it, or have it computed by adding solids_flux."
            )
        if "terminal_velocity" not in known:
            raise self.missing("terminal_velocity", "the solids fraction at a given solids_flux")
        flux = known["solids_flux"]
        particle_velocity = known["superficial_velocity"] - known["terminal_velocity"]
        self.require(
            particle_velocity / known["terminal_velocity"],
            "conveying",
            f"the gas is too slow to carry the solids up {self.label}",
            "it rises at {superficial_velocity}, and their terminal velocity is {terminal_velocity}. Use a narrower "
            "vessel or more gas, or a BubblingBed.",
        )
        lean = conveyed_solids_fraction(flux, self.inputs.number("particle_density"), particle_velocity)
        self.derive("lean_solids_fraction", lean, "")
        self.require(flux, "solids", f"{self.label} blows empty", "its solids_flux is zero.")
        self.require(
            _PACKED - lean,
            "choking",
            f"{self.label} chokes",
            "its solids_flux would need a solids fraction of {lean}. Lower it, or use faster gas.",
            lean=(lean, ""),
        )
        if "choking_velocity" in known and "dense_solids_fraction" not in known:
            self.warn(
                known["superficial_velocity"] / known["choking_velocity"] - 1,
                "the gas rises at {superficial_velocity}, and the regime is pneumatic only from {choking_velocity}. "
                "A dense zone will form: give its dense_solids_fraction.",
            )

    def _add_dense_zone(self) -> None:
        if self.powder is not None:
            self.derive(
                "decay_constant", self.powder.decay_constant(self.known["superficial_velocity"]), "1/m"
            )
        if "decay_constant" not in self.known:
            raise self.missing("decay_constant", "a dense zone")
        dense = self.known["dense_solids_fraction"]
        lean = self.known["lean_solids_fraction"]
        self.require(
            dense / lean - _THINNEST_DENSE_ZONE,
            "dense zone",
            f"the dense zone of {self.label} is thinner than its lean zone",
            "their solids fractions are {dense} and {lean}. Raise dense_solids_fraction.",
            dense=(dense, ""),
            lean=(lean, ""),
        )

    def solids_at(self, height: Value) -> tuple[Value, Value]:
        known = self.known
        lean = known["lean_solids_fraction"]
        dense = known.get("dense_solids_fraction", lean)
        dense_height = minimum(height, known["dense_height"]) if "dense_height" in known else 0.0
        above = (height - dense_height, dense, lean, known.get("decay_constant", 1.0))
        return dense_height * dense + solids_depth(*above), solids_fraction_at(*above)

    def usual_velocity(self) -> float:
        """Half as fast again as any velocity that the solids need to be conveyed; 2 m/s stands for an unknown one."""
        keys = ("terminal_velocity", "fast_fluidization_velocity", "choking_velocity")
        return 1.5 * float(evaluate(*(self.known.get(key, 2.0) for key in keys)).max())


@declare_unit("Riser")
class RiserData(FluidBedData):
    """A turbulent, fast or pneumatic bed of catalyst, with a gas `inlet` and `outlet`.

    The gas is in plug flow through solids that thin out with height. Real contact is worse, so the conversion is
    an upper bound. `docs/units/riser.md` gives the equations and keys.
    """

    KEYS = FLUID_BED_KEYS | VESSEL_KEYS | _SHAPE_KEYS
    VESSEL = RiserVessel

    def add_gas_path(self) -> GasPath:
        """Plug flow. The solids fraction at the exit, and its mean, become results."""
        depth, at_exit = self.vessel.solids_at(self._height.plain)
        self.vessel.derive("exit_solids_fraction", at_exit, "")
        self.vessel.derive("solids_fraction", depth / self._height.plain, "")
        return self.plug_flow()

    def profile_columns(self) -> dict[str, Measured]:
        """The profile of any fluidised bed, with the solids fraction beside the height."""
        columns = super().profile_columns()
        fractions = self.vessel.solids_profile(columns["height"][0])[1]
        return {"height": columns["height"], "solids_fraction": (fractions, ""), **columns}
