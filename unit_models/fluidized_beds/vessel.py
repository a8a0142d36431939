"""A vessel in which gas rises through a powder: its velocity, and those at which the regime changes."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from pyomo.core import Block, Constraint, value

from ...notation.check_messages import filled
from ...notation.paths import Path
from ...numerics.annotations import Check, add_check, add_limit
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.errors import InfeasibleError, InputError
from ...numerics.functions import Value
from ...numerics.solvers.scalar import rising_roots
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
from ...properties.inputs import Inputs
from ...properties.thermo.streams import Stream
from ..base import UnitData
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
_LEAST_SPHERICITY = 0.5  # in the range of the terminal velocity's correlation
_NOTABLE_WEIGHT = 0.25  # share of the inlet pressure from which the fall in pressure matters to the rates
_FAR_UP = 1e9  # m, where the solids are at their thinnest


class FluidizedVessel(ABC):
    """The hydrodynamics of a unit that declares `VESSEL_KEYS`. A subclass adds those of one regime.

    `gas` is the inlet at the bed's temperature and pressure. `known` holds by key whatever the data determine.
    The `area` is None if neither diameter nor velocity is given, and the `powder` if its data are incomplete.
    The unit attaches `block`, which holds the vessel's equation, limits and warnings, and reports its `results`.
    """

    def __init__(
        self,
        inputs: Inputs,
        label: str,
        gas: Stream,
        particle_density: Value,
        particle_diameter: Value | None,
    ) -> None:
        self.inputs = inputs
        self.label = label
        self.gas = gas
        self.block = Block(concrete=True)
        self.results: dict[Path, Measured] = {}
        self.known = {key: inputs.number(key) for key in VESSEL_KEYS if (key,) in inputs.slots}
        self._requirements: list[Check] = []
        self.area: Value | None = None
        if inputs.has("diameter") or inputs.has("superficial_velocity"):
            self._diameter, self._velocity = inputs.one_of("diameter", "superficial_velocity")
            self.known |= {"diameter": self._diameter.plain, "superficial_velocity": self._velocity.plain}
            self.area = math.pi / 4 * self._diameter.plain**2
            self.block.continuity = Constraint(expr=self._velocity.plain * self.area == gas.volumetric_flow)
        if gas.has_mass:
            self.derive("gas_density", gas.density, "kg/m3")
        self._powder_data = {
            "particle_diameter": particle_diameter,
            "particle_density": particle_density,
            "gas_density": self.known.get("gas_density"),
            "viscosity": self.known.get("viscosity"),
        }
        self._lacking = [key for key, number in self._powder_data.items() if number is None]
        self.powder = None if self._lacking else Suspension(*self._powder_data.values())
        if self.powder is not None:
            self._describe(self.powder)
        if self.area is not None and "min_fluidization_velocity" in self.known:
            self.require(
                self._velocity.plain / self.known["min_fluidization_velocity"] - 1,
                "fluidization",
                f"the gas is too slow to fluidise {label}",
                "it rises at {superficial_velocity}, and the minimum fluidisation velocity is "
                "{min_fluidization_velocity}. Use a narrower vessel, more gas or finer solids.",
            )
        self._add_regime()

    @abstractmethod
    def _add_regime(self) -> None:
        """Add what the regime's own keys determine, with its limits and warnings."""

    @abstractmethod
    def solids_at(self, height: Value) -> tuple[Value, Value]:
        """The solids' depth, in m3 of particles below a height per m2 of cross-section, and their fraction there."""

    @abstractmethod
    def usual_velocity(self) -> float:
        """A superficial velocity to start from, where the vessel's size is free."""

    @cached_property
    def solids_profile(self) -> NumericFunction:
        """`solids_at` for numbers and arrays, at the present values."""
        return NumericFunction(self.solids_at, 1)

    def height_for(self, depth: Value) -> np.ndarray:
        """The height below which the solids have this depth, for a number or an array."""

        def excess(height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            reached, fraction = self.solids_profile(height)
            return reached - depth, fraction

        too_high = 2 * depth / self.solids_profile(_FAR_UP)[1]
        return rising_roots(excess, 0.0, 0.0, too_high, 1e-12)

    def missing(self, key: str, needed_for: str) -> InputError:
        """The error for a value that is neither given nor to be had from the other data."""
        instead = {
            "superficial_velocity": ", or the vessel's diameter",
            "diameter": ", or superficial_velocity",
        }
        fix = instead.get(key, "")
        if key in ("min_fluidization_velocity", "terminal_velocity", "decay_constant"):
            needs = list(self._lacking)
            if key == "min_fluidization_velocity" and "min_fluidization_voidage" not in self.known:
                needs.append("min_fluidization_voidage")
            listed = ", ".join(needs).replace("gas_density", "gas_density (or every gas's molar_mass)")
            fix = f", or have it computed by adding {listed}"
        return InputError(f"{key} is missing, and {needed_for} needs it. Add it{fix}.")

    def derive(self, key: str, expression: Value, unit: str) -> None:
        """Make a value known and a result, in the SI `unit`, unless the user gave it."""
        if key not in self.known:
            self.known[key] = expression
            self.results[key,] = (expression, unit)

    def _describe(self, powder: Suspension) -> None:
        known = self.known
        self.require(
            powder.particle_density / powder.gas_density - 1,
            "buoyancy",
            f"the particles in {self.label} are no denser than the gas",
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
                known["sphericity"] - _LEAST_SPHERICITY,
                "the terminal velocity's correlation needs a sphericity from 0.5.",
            )
        self.derive("fast_fluidization_velocity", powder.fast_fluidization_velocity(), "m/s")
        if "solids_flux" in known:
            self.derive("choking_velocity", powder.choking_velocity(known["solids_flux"]), "m/s")

    def _shown(self, text: str, shown: Mapping[str, Measured]) -> dict[str, Measured]:
        """The values that a message names in braces, from `shown` or from the known velocities."""
        velocities = {key: (number, "m/s") for key, number in self.known.items() if f"{{{key}}}" in text}
        return velocities | dict(shown)

    def require(self, margin: Value, name: str, cause: str, detail: str, **shown: Measured) -> None:
        """No bed exists unless `margin` is positive. `detail` may name a known velocity in braces."""
        add_limit(self.block, f"the {name} margin of {self.label}", margin, "min", _MARGIN, "", cause)
        self._requirements.append(
            Check(margin, f"{cause}: {detail}", "infeasible", self._shown(detail, shown))
        )

    def warn(self, margin: Value, text: str, **shown: Measured) -> None:
        """Warn where `margin` is negative. `text` may name a known velocity in braces."""
        add_check(self.block, margin, f"{self.label}: {text}", "warning", **self._shown(text, shown))

    def outlet_pressure(self, mass: Value) -> Value:
        """The pressure above this mass of solids. It needs an `area`, and derives the `pressure_drop`."""
        pressure = self.gas.pressure
        drop = bed_pressure_drop(mass, self.area)
        self.derive("pressure_drop", drop, "Pa")
        if self.inputs.option("pressure_drop_model") == "none":
            return pressure
        share = drop / pressure
        self.warn(
            _NOTABLE_WEIGHT - share,
            "the solids' weight takes {share} of the inlet pressure. The gas velocity and the rates are worked "
            "out at the inlet pressure throughout, which overstates the rates near the top.",
            share=(share, ""),
        )
        self.require(
            1 - share,
            "pressure",
            f"{self.label} is too heavy for its inlet pressure",
            "lifting the solids takes {drop}, and the gas enters at {pressure}. Use a smaller bed, a wider vessel "
            "or a higher pressure.",
            drop=(drop, "Pa"),
            pressure=(pressure, "Pa"),
        )
        return pressure - drop

    def _diameter_for(self, velocity: float) -> float:
        return math.sqrt(4 / math.pi * self._flow() / velocity)

    def _flow(self) -> float:
        return max(value(self.gas.volumetric_flow), 0.0)

    def set_velocity(self) -> None:
        """Bring the diameter and the velocity into step with the gas."""
        if self.area is None:
            return
        if self._diameter.is_independent:
            put(self._velocity.variable, self._flow() / value(self.area))
        else:
            put(self._diameter.variable, self._diameter_for(value(self._velocity.plain)))

    def require_gas(self) -> None:
        """Raise InfeasibleError if no gas enters."""
        if not value(self.gas.total_flow) > 0:
            raise InfeasibleError(
                f"the gas is too slow to fluidise {self.label}: it receives none.", owner=self.label
            )

    @cached_property
    def _margins(self) -> NumericFunction:
        return NumericFunction(lambda: [check.margin for check in self._requirements], 0)

    def start(self) -> None:
        """Set the velocity, and raise InfeasibleError if there can be no such bed."""
        self.require_gas()
        self.set_velocity()
        for check, margin in zip(self._requirements, self._margins(), strict=True):
            if not margin > 0:
                numbers = evaluate(*(number for number, _ in check.shown.values()))
                raise InfeasibleError(filled(check, numbers), owner=self.label)

    def seed(self, seeding: Seeding) -> None:
        """Propose the size of vessel that gives the usual velocity."""
        if self.area is None:
            return
        if self._velocity.is_independent:
            seeding.propose(self._velocity, self.usual_velocity())
        else:
            seeding.propose(self._diameter, self._diameter_for(self.usual_velocity()))

    def findings(self) -> dict[Path, Measured]:
        """The Geldart class and the regime, where the powder is known."""
        if self.powder is None:
            return {}
        powder = Suspension(*evaluate(*self._powder_data.values()).tolist())
        found: dict[Path, Measured] = {("geldart_class",): (powder.geldart_class(), "")}
        if self.area is not None:
            least = value(self.known.get("min_fluidization_velocity", 0.0))
            flux = value(self.known["solids_flux"]) if "solids_flux" in self.known else None
            found["flow_regime",] = (powder.flow_regime(value(self._velocity.plain), least, flux), "")
        return found


def add_vessel_results(unit: UnitData, results: Mapping[Path, Measured]) -> None:
    """Offer what a vessel has derived as results of its unit."""
    for path, (expression, si_unit) in results.items():
        unit.add_result(path, expression, si_unit, difference=True if path == ("pressure_drop",) else None)
