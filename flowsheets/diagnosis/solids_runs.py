"""Runs in which a solid is converted: times, conversions or masses, and the conditions of each."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.constants import GAS_CONSTANT
from ...properties.declarations import ANY, NON_NEGATIVE, Range
from ..tables.measurements import CONCENTRATION, SIZE, TEMPERATURE, TIME, ByRole, Measurements, Role
from ..tables.table import TableSource
from .line_fits import varies

_CHANGE = "loss|lost|gain|gained|change|uptake"
ROLES = {
    "time": TIME,
    "conversion": Role("", r"\bconver(sion|ted)\b|^x ?b$", ("X", "x", "alpha", "α"), Range(-0.05, 1.05)),
    "mass": Role("kg", rf"^(?!.*\b({_CHANGE})\b).*\b(mass|weight|tga?)\b", ("m", "W")),
    "mass_change": Role("kg", rf"\b({_CHANGE})\b", ("Δm", "dm"), ANY),
    "final_mass": Role("kg", range=NON_NEGATIVE),
    **SIZE,
    "temperature": TEMPERATURE,
    "concentration": CONCENTRATION,
    "molar_density": Role("mol/m3"),
    "solid_per_gas": Role(""),
}
NOISE = 0.05  # the most in a conversion that is put down to the measurement


class ConversionRuns(Measurements):
    """The `time` and `conversion` of each run, with its `diameter`, `concentration` and `temperature` if known.

    `size` and `gas` are the diameter and the concentration relative to the first run's, and `coldness` is 1/RT
    less the first run's. `series` lists the rows under each set of conditions. The rows that `finishes` marks
    give a completion time, and those that `counted` does not mark give nothing.
    """

    def __init__(self, data: TableSource, columns: ByRole, units: ByRole, given: dict[str, Any]) -> None:
        super().__init__(data, ROLES, columns, units, given)
        self.time = time = self.required("time")
        conversion = np.clip(self._read_conversion(), 0, 1)  # noise passes both ends
        self.refuse(
            (time == 0) & (conversion > NOISE), "There is conversion at time zero. Count from the start."
        )
        conversion[time == 0] = 0.0
        if not conversion.any():
            raise self.error("No run has any conversion. Add some that do.")
        self.conversion = conversion
        self.has_partial = ((conversion > 0) & (conversion < 1)).any()

        self.diameter = self.diameters()
        self.concentration = self.optional("concentration")
        self.temperature = temperature = self.optional("temperature")
        self.size, self.gas = (
            np.ones(len(time)) if values is None else values / values[0]
            for values in (self.diameter, self.concentration)
        )
        self.coldness = np.zeros(len(time))
        if varies(temperature):
            self.coldness = (1 / temperature - 1 / temperature[0]) / GAS_CONSTANT
            if len(np.unique(temperature)) > 30 and abs(np.corrcoef(time, temperature)[0, 1]) > 0.98:
                raise self.error("The temperature is ramped. Give runs that each hold one temperature.")

        series: dict[tuple[float, ...], list[int]] = {}
        for row, conditions in enumerate(zip(self.size, self.gas, self.coldness, strict=True)):
            series.setdefault(conditions, []).append(row)
        self.series = list(map(np.array, series.values()))
        self.finishes = np.zeros(len(time), bool)
        self.counted = time > 0
        for rows in self.series:
            full = rows[conversion[rows] == 1]
            # Among several samples, the solid was used up at some unknown time before the first full conversion.
            if len(full) and np.count_nonzero(conversion[rows]) - len(full) < 3:
                first = full[time[full].argmin()]
                self.finishes[first] = True
                self.counted[full[full != first]] = False

    def _read_conversion(self) -> Array:
        """As given, or from the mass of one sample on a balance, or from the change in that mass."""
        if not self.matches("conversion"):
            if (mass := self.optional("mass")) is not None:
                return self._from_mass(mass)
            if self.matches("mass_change"):
                return self._from_change(np.abs(self.required("mass_change")))
        return self.required("conversion")

    def _from_mass(self, mass: Array) -> Array:
        if (np.diff(self.time) < 0).any():
            raise self.error("Masses can be used for one run only. Give the conversion of each row.")
        final = self.optional("final_mass")
        if final is None:
            self.notes.append("The last mass is taken as full conversion. If it is not, give final_mass.")
        if self.time[0] > 0:
            self.notes.append(
                "The first mass is taken as no conversion. If it is not, add a row at time zero."
            )
        change = mass[0] - (mass[-1] if final is None else final[0])
        if change == 0:
            raise self.error("The mass does not change. Check the column, and final_mass.")
        conversion = (mass[0] - mass) / change
        self.refuse(
            abs(conversion - 0.5) > 0.6, "This mass is not between the first and the final one. Check it."
        )
        return conversion

    def _from_change(self, change: Array) -> Array:
        if (np.diff(self.time) < 0).any() or not change[-1] or change.max() > 1.1 * change[-1]:
            raise self.error("A change of mass must grow through one run. Give the conversion of each row.")
        self.notes.append(
            "The last change of mass is taken as full conversion. If it is not, give conversions."
        )
        return change / change[-1]
