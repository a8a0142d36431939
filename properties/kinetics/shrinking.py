"""Particles that react at a receding surface: a core inside its ash, or a bare particle that shrinks."""

from __future__ import annotations

from typing import ClassVar

from ...numerics.errors import InputError
from ...numerics.functions import Value
from ..declarations import NON_NEGATIVE, POSITIVE, Choice, Declaration, Number, Range
from ..solids.single_particle import (
    FROESSLING,
    PROGRESS,
    SHAPES,
    SHRINKING_FILMS,
    froessling_progress,
    step_time,
    stokes_film_time,
)
from ..transport.films import transfer_number
from .base import Reaction
from .solid import ARRHENIUS_KEYS, Constants, SolidReaction

# The power of the size in the completion time of each step.
_SIZE_EXPONENTS = {"film": 1.0, "ash": 2.0, "reaction": 1.0, **SHRINKING_FILMS}
_MEASURED_ONLY = ("control", "reference_diameter", "reference_concentration", "size_exponent")


def _shared_keys(steps: tuple[str, ...]) -> dict[str, Declaration]:
    return {
        "surface_rate_constant": Number("k_s, per mole of the gas reactant", "m/s", POSITIVE, typical=0.01),
        "molar_density": Number(
            "Solid reactant per particle volume; by default that of the pure species", "mol/m3", POSITIVE
        ),
        "completion_time": Number(
            "Measured time to convert a particle, in place of coefficients; or a table of one for each step",
            "s",
            POSITIVE,
            each="name",
            or_one=True,
            typical=600.0,
        ),
        "control": Choice("The step that a single `completion_time` belongs to", steps),
        "reference_diameter": Number("The size at which `completion_time` holds", "m", POSITIVE),
        "reference_concentration": Number(
            "The gas reactant's concentration at which `completion_time` holds", "mol/m3", POSITIVE
        ),
        "size_exponent": Number(
            "Overrides the power of the size in a single `completion_time`", "", Range(0.0, 3.0)
        ),
        **ARRHENIUS_KEYS,
    }


class RecedingSurface(SolidReaction):
    """A reaction whose steps are resistances in series, so that their completion times add.

    The times are either `measured` or follow from coefficients. `senses_size` says whether they vary with size.
    """

    shrinks: ClassVar[bool]
    COEFFICIENTS: ClassVar[dict[str, str]]  # the key that gives each step

    def prepare(self) -> None:
        super().prepare()
        inputs = self.inputs
        self.shape: str = inputs.option("shape") or "sphere"
        self.measured = inputs.has("completion_time")
        self.senses_gas = not self.measured or inputs.has("reference_concentration")
        self.senses_size = not self.measured or inputs.has("reference_diameter")
        given = {step: key for step, key in self.COEFFICIENTS.items() if inputs.has(key)}
        if self.measured and given:
            raise InputError("completion_time already gives the rate. Keep one.", tuple(given.values())[:1])
        self._keys = self._measured_steps() if self.measured else self._computed_steps(given)
        self.steps = tuple(self._keys)
        if self.energy_keys and self.measured and len(self.steps) == 1:
            self.energy_keys = {
                self.steps[0]: "activation_energy"
            }  # it belongs to the one step, whichever that is
        if inputs.has("ash_activation_energy"):
            if "ash" in self.energy_keys:
                raise InputError(
                    "activation_energy already covers this step. Keep one.", ("ash_activation_energy",)
                )
            self.energy_keys["ash"] = "ash_activation_energy"
        for step, key in self.energy_keys.items():
            if step not in self.steps:
                raise InputError(
                    f"It belongs to the {step} step, which is not given. Add that, or remove this.", (key,)
                )
            if self.measured:
                inputs.number("reference_temperature", needed_for=f"a completion_time with an {key}")

    def _measured_steps(self) -> dict[str, str]:
        """The key that holds each step's completion time."""
        inputs = self.inputs
        if self.roles.gas is None and inputs.has("reference_concentration"):
            raise InputError("The equation has no gas reactant. Remove this.", ("reference_concentration",))
        if inputs.has("size_exponent"):
            inputs.number("reference_diameter", needed_for="size_exponent")
        options = self.KEYS["control"].options  # type: ignore[attr-defined]
        if ("completion_time",) in inputs.slots:
            if not inputs.has("control"):
                raise InputError(
                    f"control is missing. Add the step that sets the time: {', '.join(options)}."
                )
            return {inputs.option("control"): "completion_time"}
        for key in ("control", "size_exponent"):
            if inputs.has(key):
                raise InputError("completion_time already names its steps. Remove this.", (key,))
        steps = inputs.numbers("completion_time", among=options)
        if not steps:
            raise InputError(
                f"It is empty. Give a time for any of {', '.join(options)}.", ("completion_time",)
            )
        return {step: f"completion_time.{step}" for step in steps}

    def _computed_steps(self, given: dict[str, str]) -> dict[str, str]:
        """The key that holds each step's coefficient, once those `given` are found to be enough."""
        if not given:
            keys = ", ".join(self.COEFFICIENTS.values())
            raise InputError(f"The rate is missing. Add completion_time and control, or any of {keys}.")
        for key in _MEASURED_ONLY:
            if self.inputs.has(key):
                raise InputError("This applies only with completion_time. Remove it.", (key,))
        if self.roles.gas is None:
            raise InputError(
                "Coefficients are per mole of a gas reactant, and there is none. Add it, or give completion_time.",
                ("equation",),
            )
        if self.molar_density is None:
            raise InputError(
                f"This needs the molar density of {self.roles.solid}. Give its density and molar_mass under "
                "[species], or molar_density here.",
                tuple(given.values())[:1],
            )
        return given

    @property
    def molar_density(self) -> Value | None:
        """ρ_B in mol/m3: as given, or else that of the pure solid, if it is known."""
        if self.inputs.has("molar_density"):
            return self.inputs.number("molar_density")
        volume = self.species.molar_volume(self.roles.solid)
        return None if volume is None else 1 / volume

    def constants(self) -> Constants:
        return super().constants() | {"molar_density": self.molar_density}

    def relative_concentration(self, constants: Constants, concentration: Value) -> Value:
        """C_A over that at which `resistance` holds. A completion time is the resistance divided by this."""
        return concentration / constants.get("reference_concentration", 1.0) if self.senses_gas else 1.0

    def resistance(self, step: str, constants: Constants, temperature: Value, diameter: Value) -> Value:
        """One step's completion time, in s, at the `reference_concentration`, or else at 1 mol/m3."""
        given = constants[self._keys[step]]
        faster = self.temperature_factor(step, constants, temperature)
        if self.measured:
            if not self.senses_size:
                return given / faster
            exponent = constants.get("size_exponent", _SIZE_EXPONENTS[step])
            return given / faster * (diameter / constants["reference_diameter"]) ** exponent
        demand = constants["molar_density"] * self.roles.demand
        if step in PROGRESS:
            return step_time(step, diameter / 2, given * faster, demand, self.shape)
        in_still_gas = stokes_film_time(diameter / 2, given, demand)
        if step == FROESSLING:
            return froessling_progress(0.0, self.convection(constants, diameter)) * in_still_gas
        return in_still_gas

    def convection(self, constants: Constants, diameter: Value) -> Value:
        """Sh/2 - 1, from Froessling's correlation for a single sphere."""
        viscosity = constants["kinematic_viscosity"]
        reynolds = diameter * constants["slip_velocity"] / viscosity
        schmidt = viscosity / constants["gas_diffusivity"]
        return transfer_number(reynolds, schmidt, "froessling") / 2 - 1


class ShrinkingCore(RecedingSurface):
    """A particle of constant size. Any of the film, ash and reaction resistances may be left out."""

    kinetics = "shrinking_core"
    shrinks = False
    COEFFICIENTS = {"film": "film_coefficient", "ash": "ash_diffusivity", "reaction": "surface_rate_constant"}
    KEYS = Reaction.KEYS | {
        "shape": Choice("A cylinder is long, and a slab wide", tuple(SHAPES), default="sphere"),
        "film_coefficient": Number("k_g, the same for every size", "m/s", POSITIVE, typical=0.1),
        "ash_diffusivity": Number(
            "D_e, of the gas reactant in the product layer", "m2/s", POSITIVE, typical=1e-6
        ),
        **_shared_keys(tuple(COEFFICIENTS)),
        "ash_activation_energy": Number("Of diffusion through the ash", "J/mol"),
    }


class ShrinkingParticle(RecedingSurface):
    """A sphere that leaves no ash. Its film thins as it shrinks."""

    kinetics = "shrinking_particle"
    shrinks = True
    COEFFICIENTS = {"film_small": "gas_diffusivity", "reaction": "surface_rate_constant"}
    KEYS = Reaction.KEYS | {
        "gas_diffusivity": Number("Of the gas reactant; it sets the film's resistance", "m2/s", POSITIVE),
        "slip_velocity": Number("Of the gas past a particle; still gas by default", "m/s", NON_NEGATIVE),
        "kinematic_viscosity": Number("Of the gas, for a `slip_velocity`", "m2/s", POSITIVE),
        **_shared_keys((*SHRINKING_FILMS, "reaction")),
    }

    def _computed_steps(self, given: dict[str, str]) -> dict[str, str]:
        if self.inputs.has("slip_velocity"):
            for key in ("gas_diffusivity", "kinematic_viscosity"):
                self.inputs.number(key, needed_for="slip_velocity")
            given = {FROESSLING if step == "film_small" else step: key for step, key in given.items()}
        return super()._computed_steps(given)
