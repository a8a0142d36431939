"""Look up a species: the values that the tables agree on, where each is from, and what is in doubt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

from ...numerics.errors import InputError, excerpt, suggest
from .chemical_formulas import Formula, is_organic, molar_mass_of
from .database.agreement import Agreement
from .database.heat_capacities import HeatCapacityFit, heat_capacity
from .database.names import identify
from .database.standard_values import formation_enthalpy, ions_of, standard_entropy, sum_over
from .database.substances import Substance
from .database.tables import PHASE_LETTERS
from .database.vapor_pressures import VaporPressure, vapor_pressure

_WATER_RANGE = (273.15, 373.15)  # K
_SOLUTE = HeatCapacityFit((0.0,), _WATER_RANGE, 0.0, "none, for a dilute solute in water")
# J/mol. An inorganic solid that takes more to vaporise is no gas in an ordinary reactor: zinc takes 130 000.
_REFRACTORY = 100e3
_ESTIMATE_ERROR = 30e3  # J/mol, allowed for in a formation enthalpy that no other table confirms
# How each value is written in a source or a warning.
_WRITTEN = {
    "formation_enthalpy": lambda value: f"{value / 1000:.1f} kJ/mol",
    "standard_entropy": lambda value: f"{value:.1f} J/(mol K)",
    "heat_capacity": lambda value: f"{value:.1f} J/(mol K) at 300 K",
}


@dataclass(frozen=True)
class SpeciesRecord:
    """One pure substance in one phase, in SI. Enthalpy and entropy hold at 298.15 K and 1 bar.

    `agreements` has the vote on each value, by key. `name_doubt` says why another substance may have been meant.
    """

    substance: Substance
    phase: str
    heat_capacity: HeatCapacityFit | None
    agreements: Mapping[str, Agreement] = field(default_factory=dict)
    name_doubt: str = ""

    @property
    def name(self) -> str:
        return self.substance.name

    @property
    def cas_number(self) -> str:
        return self.substance.cas_number

    @property
    def formula(self) -> Formula:
        return self.substance.formula

    @property
    def has_isomers(self) -> bool:
        """Whether other substances are likely to have the same formula."""
        return is_organic(self.formula)

    @property
    def molar_mass(self) -> float:
        return molar_mass_of(self.formula)

    @property
    def formation_enthalpy(self) -> float | None:
        return self._value("formation_enthalpy")

    @property
    def standard_entropy(self) -> float | None:
        return self._value("standard_entropy")

    @property
    def enthalpy_uncertainty(self) -> float:
        """How far the formation enthalpy may be out, in J/mol, if it is in doubt."""
        vote = self.agreements["formation_enthalpy"]
        gaps = [abs(reading.value - vote.taken.value) for reading in vote.differing]
        return max([*gaps, _ESTIMATE_ERROR if vote.is_unconfirmed else 0.0])

    def _value(self, key: str) -> float | None:
        return self.agreements[key].taken.value if key in self.agreements else None

    @cached_property
    def vapor_pressure(self) -> VaporPressure | None:
        """That of the pure liquid, if a table has it."""
        return vapor_pressure(self.substance)

    @cached_property
    def heat_above_solid(self) -> float | None:
        """For the vapour of an inorganic solid that hardly evaporates, the heat of sublimation in J/mol."""
        if self.phase != "gas" or self.formation_enthalpy is None or is_organic(self.formula):
            return None
        solid = formation_enthalpy(self.substance, "solid")
        heat = self.formation_enthalpy - solid.taken.value if solid else 0.0
        return heat if heat > _REFRACTORY else None

    def source(self, key: str) -> str:
        """Where a value is from, and what the other tables say. It is empty if there is no value."""
        if key == "molar_mass":
            return f"the formula {self.substance.written}"
        source = self.agreements[key].source(_WRITTEN[key]) if key in self.agreements else ""
        if key == "heat_capacity" and (fit := self.heat_capacity):
            low, high = fit.valid_range
            fitted = f", fitted to {100 * fit.fit_error:.1f} %" if len(fit.coefficients) > 1 else ""
            return f"{source or fit.source}; holds from {low:.0f} to {high:.0f} K{fitted}"
        return source

    def doubt(self, key: str) -> str:
        """Why a value cannot be relied on, to follow its name in a sentence. It is empty if it can."""
        return self.agreements[key].doubt(_WRITTEN[key]) if key in self.agreements else ""


@cache
def look_up(name: str, phase: str) -> SpeciesRecord:
    """Find a substance by name, CAS number or formula; `phase` is 'gas', 'liquid' or 'solid'.

    A formula that several isomers share is refused. A salt or base in a liquid is dissolved in water.

    >>> round(look_up("sulfur dioxide", "gas").formation_enthalpy / 1000)
    -297
    """
    if phase not in PHASE_LETTERS:
        raise InputError(f"{excerpt(phase)} is not a phase. {suggest(phase, PHASE_LETTERS)}")
    substance, name_doubt = identify(name.strip(), phase)
    return record_of(substance, phase, name_doubt)


def record_of(substance: Substance, phase: str, name_doubt: str = "") -> SpeciesRecord:
    """What the tables have on a substance in a phase."""
    fit: HeatCapacityFit | None
    if phase == "liquid" and (ions := ions_of(substance.formula)):
        enthalpy, entropy = sum_over(ions, "Hf(aq)"), sum_over(ions, "S(aq)")
        fit, capacity = _SOLUTE, None
    else:
        enthalpy, entropy = formation_enthalpy(substance, phase), standard_entropy(substance, phase)
        fit, capacity = heat_capacity(substance, phase) or (None, None)
    votes = {"formation_enthalpy": enthalpy, "standard_entropy": entropy, "heat_capacity": capacity}
    return SpeciesRecord(
        substance, phase, fit, {key: vote for key, vote in votes.items() if vote}, name_doubt
    )
