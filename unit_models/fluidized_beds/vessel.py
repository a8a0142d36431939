"""A vessel in which gas rises through a powder: its velocity, and those at which the regime changes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import value

from ...notation.paths import Path
from ...numerics.annotations import Check, add_check, add_limit
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...properties.declarations import (
    NON_NEGATIVE,
    OPEN_FRACTION,
    POSITIVE,
    Choice,
    Declaration,
    Number,
    Range,
)
from ...properties.fluidization.suspension import Suspension, bed_pressure_drop
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ..core.messages import filled
from ..core.protocols import Measured
from ..core.seeding import Seeding

VESSEL_KEYS: dict[str, Declaration] = {
    "diameter": Number("Diameter of the vessel", "m", POSITIVE, role="size"),
    "superficial_velocity": Number(
        "Of the entering gas, at the bed's temperature; instead of `diameter`", "m/s", POSITIVE
    ),
    "min_fluidization_velocity": Number(
        "Superficial velocity that just lifts the bed; by default from Ergun's equation", "m/s", POSITIVE
    ),
    "min_fluidization_voidage": Number("Voidage at minimum fluidisation", "", OPEN_FRACTION),
    "viscosity": Number("Viscosity of the gas in the bed", "Pa*s", POSITIVE),
    "gas_density": Number(
        "Density of the gas in the bed; by default from the molar masses", "kg/m3", POSITIVE
    ),
    "sphericity": Number(
        "Of the particles, for the terminal velocity", "", Range(0.0, 1.0, True), default=1.0
    ),
    "terminal_velocity": Number("Free-fall velocity of a particle; by default correlated", "m/s", POSITIVE),
    "solids_flux": Number("Solids fed or returned, per cross-section", "kg/(m2*s)", NON_NEGATIVE),
    "pressure_drop_model": Choice(
        "Whether the outlet's pressure is lower by the solids' weight", ("weight", "none"), default="weight"
    ),
}
_MARGIN = 1e-4  # by which free inputs stay clear of an impossible bed


class FluidizedVessel:
    """`gas` is the inlet at the bed's temperature and pressure. `known` holds whatever the data determine."""

    def __init__(
        self, unit: Any, gas: Stream, particle_density: Value | None, particle_diameter: Value | None
    ) -> None:
        self.unit, self.gas, inputs = unit, gas, unit.inputs
        self._impossible: list[Check] = []
        self._margins: NumericFunction | None = None
        self._slots: list[Any] = []
        self.area: Value | None = None
        self.known = {key: inputs.number(key) for key in VESSEL_KEYS if (key,) in inputs.slots}
        if inputs.has("diameter") or inputs.has("superficial_velocity"):
            self._slots = inputs.one_of("diameter", "superficial_velocity")
            diameter, velocity = (slot.plain for slot in self._slots)
            self.known |= {"diameter": diameter, "superficial_velocity": velocity}
            self.area = math.pi / 4 * diameter**2
            unit.equate(velocity * self.area, gas.volumetric_flow)
        if gas.has_mass:
            self.derive("gas_density", gas.density, "kg/m3")
        self._powder_data = {
            "particle_diameter": particle_diameter,
            "particle_density": particle_density,
            "gas_density": self.known.get("gas_density"),
            "viscosity": self.known.get("viscosity"),
        }
        self.powder = None if self.lacking_data else Suspension(*self._powder_data.values())
        if self.powder is not None:
            self._describe(self.powder)
        if self.area is not None and "min_fluidization_velocity" in self.known:
            self.require(
                self.known["superficial_velocity"] / self.known["min_fluidization_velocity"] - 1,
                "fluidization",
                f"the gas is too slow to fluidise {unit.label}",
                "it rises at {superficial_velocity}, and the minimum fluidisation velocity is "
                "{min_fluidization_velocity}. Use a narrower vessel, more gas or finer solids.",
            )

    @property
    def lacking_data(self) -> list[str]:
        """What the correlations for the powder still need."""
        return [key for key, number in self._powder_data.items() if number is None]

    def missing(self, key: str, needed_for: str) -> InputError:
        """The error for a value that is neither given nor to be had from the other data."""
        other = {
            "superficial_velocity": ", or the vessel's diameter",
            "diameter": ", or superficial_velocity",
        }
        fix = other.get(key, "")
        if key in ("min_fluidization_velocity", "terminal_velocity", "decay_constant"):
            needs = self.lacking_data
            if key == "min_fluidization_velocity" and "min_fluidization_voidage" not in self.known:
                needs.append("min_fluidization_voidage")
            listed = ", ".join(needs).replace("gas_density", "gas_density (or every gas's molar_mass)")
            fix = f", or have it computed by adding {listed}"
        return InputError(f"{key} is missing, and {needed_for} needs it. Add it{fix}.")

    def derive(self, key: str, expression: Value, unit: str) -> None:
        """Offer a result, unless the user gave its value."""
        if key not in self.known:
            self.known[key] = expression
            self.unit.add_result(key, expression, unit)

    def _describe(self, powder: Suspension) -> None:
        known = self.known
        self.require(
            powder.particle_density / powder.gas_density - 1,
            "buoyancy",
            f"the particles in {self.unit.label} are no denser than the gas",
            "they cannot form a bed. Check the two densities.",
        )
        self.derive("dimensionless_diameter", powder.dimensionless_diameter, "")
        if self.area is not None:
            self.derive("dimensionless_velocity", known["superficial_velocity"] / powder.velocity_scale, "")
        if "min_fluidization_voidage" in known:
            velocity = powder.min_fluidization_velocity(known["min_fluidization_voidage"])
            self.derive("min_fluidization_velocity", velocity, "m/s")
        if "terminal_velocity" not in known:
            self.derive("terminal_velocity", powder.terminal_velocity(known["sphericity"]), "m/s")
            self.warn(
                known["sphericity"] - 0.5, "the terminal velocity's correlation needs a sphericity from 0.5."
            )
        self.derive("fast_fluidization_velocity", powder.fast_fluidization_velocity(), "m/s")
        if "solids_flux" in known:
            self.derive("choking_velocity", powder.choking_velocity(known["solids_flux"]), "m/s")

    def _shown(self, text: str, shown: Mapping[str, tuple[Value, str]]) -> dict[str, tuple[Value, str]]:
        velocities = {key: (number, "m/s") for key, number in self.known.items() if key.endswith("velocity")}
        return {key: pair for key, pair in (velocities | dict(shown)).items() if f"{{{key}}}" in text}

    def require(self, margin: Value, name: str, cause: str, detail: str, **shown: tuple[Value, str]) -> None:
        """No bed exists unless `margin` is positive. `detail` may name a known velocity in braces."""
        add_limit(self.unit, f"the {name} margin of {self.unit.label}", margin, "min", _MARGIN, "", cause)
        self._impossible.append(Check(margin, f"{cause}: {detail}", "infeasible", self._shown(detail, shown)))

    def warn(self, margin: Value, text: str, **shown: tuple[Value, str]) -> None:
        add_check(self.unit, margin, f"{self.unit.label}: {text}", "warning", **self._shown(text, shown))

    def outlet_pressure(self, mass: Value) -> Value:
        """Offers the `pressure_drop` that carries this mass of solids. It needs an `area`."""
        drop, pressure = bed_pressure_drop(mass, self.area), self.gas.pressure
        self.unit.add_result("pressure_drop", drop, "Pa")
        if self.unit.inputs.option("pressure_drop_model") == "none":
            return pressure
        self.warn(
            0.25 - drop / pressure,
            "the solids' weight takes {share} of the inlet pressure. The gas velocity and the rates are worked "
            "out at the inlet pressure throughout, which overstates the rates near the top.",
            share=(drop / pressure, ""),
        )
        self.require(
            1 - drop / pressure,
            "pressure",
            f"{self.unit.label} is too heavy for its inlet pressure",
            "lifting the solids takes {drop}, and the gas enters at {pressure}. Use a smaller bed, a wider vessel "
            "or a higher pressure.",
            drop=(drop, "Pa"),
            pressure=(pressure, "Pa"),
        )
        return pressure - drop

    def set_velocity(self) -> None:
        """Bring the diameter and the velocity into step with the gas."""
        if self._slots:
            diameter, speed = self._slots
            flow = max(value(self.gas.volumetric_flow), 0.0)
            if diameter.is_independent:
                put(speed.variable, flow / value(self.area))
            else:
                put(diameter.variable, math.sqrt(4 / math.pi * flow / value(speed.plain)))

    def require_gas(self) -> None:
        if not value(self.gas.total_flow) > 0:
            raise InfeasibleError(
                f"the gas is too slow to fluidise {self.unit.label}: it receives none.", owner=self.unit.label
            )

    def start(self) -> None:
        """Raises InfeasibleError if there can be no such bed."""
        self.require_gas()
        self.set_velocity()
        self._margins = self._margins or NumericFunction(lambda: [c.margin for c in self._impossible], 0)
        for check, margin in zip(self._impossible, self._margins() if self._impossible else (), strict=True):
            if not margin > 0:
                raise InfeasibleError(
                    filled(check, (evaluate(number)[0] for number, _ in check.shown.values()))
                )

    def seed(self, seeding: Seeding, velocity: float) -> None:
        """Offer the size of vessel that gives this superficial velocity."""
        if self._slots:
            diameter, speed = self._slots
            flow = value(self.gas.volumetric_flow)
            if speed.is_independent:
                seeding.propose(speed, velocity)
            else:
                seeding.propose(diameter, math.sqrt(4 / math.pi * flow / velocity))

    def findings(self) -> dict[Path, Measured]:
        """The Geldart class and the regime, where the powder is known."""
        if self.powder is None:
            return {}
        powder = Suspension(*evaluate(*self._powder_data.values()).tolist())
        found: dict[Path, Measured] = {("geldart_class",): (powder.geldart_class(), "")}
        if self.area is not None:
            velocity, minimum, flux = (
                value(self.known[key]) if key in self.known else None
                for key in ("superficial_velocity", "min_fluidization_velocity", "solids_flux")
            )
            found["flow_regime",] = (powder.flow_regime(velocity or 0.0, minimum or 0.0, flux), "")
        return found
