"""The hydrodynamics of a bubbling bed inside a unit: its keys, results, limits and warnings."""

from __future__ import annotations

import math

from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError
from ...numerics.functions import Value, maximum
from ...properties.declarations import FRACTION, NON_NEGATIVE, OPEN_FRACTION, POSITIVE, Choice, Number
from ...properties.fluidization.bubbling import Hydrodynamics, MissingValue
from ...properties.fluidization.suspension import COHESIVE_DIAMETER, HIGHEST_SOLIDS_FLUX
from .vessel import VESSEL_KEYS, FluidizedVessel

_OVERRIDES = {
    "bubble_rise_velocity": Number("Overrides u_br, of a lone bubble", "m/s", POSITIVE),
    "bubble_velocity": Number("Overrides u_b, of the bubbles in the bed", "m/s", POSITIVE),
    "bubble_fraction": Number("Overrides δ, bubble volume per bed volume", "", OPEN_FRACTION),
    "bubble_cloud_interchange": Number("Overrides K_bc, per bubble volume", "1/s", POSITIVE),
    "cloud_emulsion_interchange": Number("Overrides K_ce, per bubble volume", "1/s", POSITIVE),
    "solids_in_bubbles_per_bed_volume": Number("Overrides f_b; usually 0.001 to 0.01", "", FRACTION),
    "solids_in_clouds_per_bed_volume": Number("Overrides f_c, wakes included", "", FRACTION),
    "solids_in_emulsion_per_bed_volume": Number("Overrides f_e", "", FRACTION),
    "solids_fraction": Number("Overrides f, particle volume per bed volume", "", OPEN_FRACTION),
}
_DATA = {
    "bubble_diameter": Number("Effective diameter of the bubbles", "m", POSITIVE, typical=0.1),
    "gas_diffusivity": Number("Molecular diffusivity, the same for every species", "m2/s", POSITIVE),
    "wake_ratio": Number("α, wake volume per bubble volume; 0.2 to 2", "", NON_NEGATIVE, default=0.33),
    "solids_in_bubbles_per_bubble_volume": Number(
        "γ_b, which gives f_b = γ_b δ; 0.005 by default", "", FRACTION
    ),
}
_MODEL = Choice("δ = (u0 − u_mf)/u_b, or u0/u_b", ("excess", "total"), default="excess")
BUBBLING_KEYS = VESSEL_KEYS | _DATA | {"bubble_fraction_model": _MODEL} | _OVERRIDES
_RIVALS = (
    ("solids_in_bubbles_per_bed_volume", "solids_in_bubbles_per_bubble_volume"),
    ("solids_fraction", "solids_in_emulsion_per_bed_volume"),
)
_SOLIDS_IN_BUBBLES = 0.005  # γ_b where none is given
_EMULSION_SLACK = 2e-4  # above the margin of every limit, so that a bed with no emulsion at all is allowed

# The range of the model.
_WIDEST_BUBBLE = 0.3  # over the vessel's diameter
_SLOWEST_BUBBLE = 5  # over the velocity of the emulsion gas
_SLOWEST_GAS = 3  # over the minimum fluidisation velocity
_MOST_BUBBLES = 0.6  # of the bed's volume


class BubblingVessel(FluidizedVessel):
    """For a unit that declares `BUBBLING_KEYS`. Data are asked for only where no override replaces them.

    `solids` and `exchange` are those of its `hydrodynamics`.
    """

    def _add_regime(self) -> None:
        inputs = self.inputs
        for first, second in _RIVALS:
            if inputs.given(first) and inputs.given(second):
                raise InputError(f"This and {first} determine each other. Keep one.", (second,))
        self.known |= {key: inputs.number(key) for key in _DATA | _OVERRIDES if inputs.has(key)}
        self.known.setdefault("solids_in_bubbles_per_bubble_volume", _SOLIDS_IN_BUBBLES)
        self.hydrodynamics = bed = Hydrodynamics(self.known, inputs.option("bubble_fraction_model"))
        try:
            self.solids = bed.solids
            self.exchange = bed.exchange
        except MissingValue as error:
            served = [name for name in error.chain[:-1] if name in _OVERRIDES]
            raise self.missing(error.chain[-1], served[-1] if served else "the bubbling bed") from None
        self.solids_fraction = bed["solids_fraction"]
        for key, number in _OVERRIDES.items():
            if bed.get(key) is not None:
                self.derive(key, bed[key], number.unit or "")
        self.derive("voidage", bed["voidage"], "")
        self._require_solids()
        self._warn_of_bubbles()
        self._warn_of_regime()

    def solids_at(self, height: Value) -> tuple[Value, Value]:
        return height * self.solids_fraction, self.solids_fraction

    def usual_velocity(self) -> float:
        """0.3 m/s if that is 4 to 30 times the minimum, and in any case well short of the fast regime."""
        least, fast = evaluate(
            self.known.get("min_fluidization_velocity", 0.03),
            self.known.get("fast_fluidization_velocity", math.inf),
        ).tolist()
        well_fluidized = max(min(0.3, 30 * least), 4 * least)
        return min(well_fluidized, 2 * math.sqrt(least * fast))

    def _require_solids(self) -> None:
        in_bubbles, _, in_emulsion = self.solids
        self.require(
            self.solids_fraction - in_bubbles,
            "solids",
            f"{self.label} blows empty",
            "bubbles would fill {bubbles} of its volume. Use a wider vessel or less gas.",
            bubbles=(self.known["bubble_fraction"], ""),
        )
        if self.inputs.has("solids_in_clouds_per_bed_volume"):
            self.require(
                in_emulsion + _EMULSION_SLACK,
                "emulsion",
                f"the bubbles and clouds of {self.label} hold more solids than the bed has",
                "its solids fraction is {total}. Lower solids_in_clouds_per_bed_volume.",
                total=(self.solids_fraction, ""),
            )
        if self.powder is not None and self.area is not None:
            flux = self.known.get("solids_flux", HIGHEST_SOLIDS_FLUX)
            highest = maximum(self.known["terminal_velocity"], self.powder.choking_velocity(flux))
            self.require(
                highest / self.known["superficial_velocity"] - 1,
                "carry-over",
                f"{self.label} blows empty",
                "the gas rises at {superficial_velocity}, and above {highest} it conveys more solids than the "
                "{flux} that can be returned. Use a wider vessel, less gas or coarser solids, or a Riser.",
                highest=(highest, "m/s"),
                flux=(flux, "kg/(m2*s)"),
            )

    def _ratio(self, above: str, below: str) -> Value | None:
        """One value of the hydrodynamics over another, or None unless both are known."""
        try:
            return self.hydrodynamics[above] / self.hydrodynamics[below]
        except MissingValue:
            return None

    def _warn_of_bubbles(self) -> None:
        if (span := self._ratio("bubble_diameter", "diameter")) is not None:
            self.warn(
                _WIDEST_BUBBLE - span,
                "slugging is likely. The bubbles span {span} of the vessel's diameter, and the model holds up to 0.3.",
                span=(span, ""),
            )
        if (speed := self._ratio("bubble_velocity", "emulsion_gas_velocity")) is not None:
            self.warn(
                speed - _SLOWEST_BUBBLE,
                "slow bubbles. They rise at {speed} times the speed of the emulsion gas; the model assumes thin "
                "clouds, and needs 5 times or more.",
                speed=(speed, ""),
            )
        if not self.inputs.has("solids_in_clouds_per_bed_volume"):
            self.warn(
                self.solids_fraction - self.solids[0] - self.hydrodynamics["solids_in_full_clouds"],
                "the bubbles are so slow or so many that their clouds and wakes overlap and leave no emulsion. "
                "That is outside the bubbling-bed model: all the solids are counted as cloud, so the conversion "
                "is only a rough one.",
            )

    def _warn_of_regime(self) -> None:
        if (excess := self._ratio("superficial_velocity", "min_fluidization_velocity")) is not None:
            self.warn(
                excess - _SLOWEST_GAS,
                "the gas rises at only {excess} times the minimum fluidisation velocity. The model ignores the "
                "flow through the emulsion, and needs 3 times or more.",
                excess=(excess, ""),
            )
        bubbles = self.known["bubble_fraction"]
        self.warn(
            _MOST_BUBBLES - bubbles,
            "bubbles fill {bubbles} of the bed, so they touch. The regime is turbulent or fast, which the "
            "bubbling-bed model does not cover.",
            bubbles=(bubbles, ""),
        )
        if (speed := self._ratio("superficial_velocity", "fast_fluidization_velocity")) is not None:
            self.warn(
                1 - speed,
                "the gas rises at {superficial_velocity}, and the regime is fast fluidisation from "
                "{fast_fluidization_velocity}, which the bubbling-bed model does not cover. Use a Riser.",
            )
        if self.powder is not None:
            self.warn(
                self.powder.particle_diameter / COHESIVE_DIAMETER - 1,
                "the powder is cohesive (Geldart class C), and may channel rather than bubble.",
            )
