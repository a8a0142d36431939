"""Runs in which a solid is converted: times, conversions or masses, and the conditions of each."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import InputError
from ...properties.declarations import ANY, NON_NEGATIVE, Range
from ..tables.headings import fold
from ..tables.measurements import CONCENTRATION, SIZE, TEMPERATURE, TIME, ByRole, Measurements, Role
from ..tables.table import TableSource
from .balance_records import BalanceRecord, Window, find_mass
from .line_fits import varies

_CHANGE = "loss|lost|gain|gained|change|uptake"
ROLES = {
    "time": replace(TIME, range=ANY),  # a balance writes markers at negative times
    "conversion": Role("", r"\bconver(sion|ted)\b|^x ?b$", ("X", "x", "alpha", "α"), Range(-0.05, 1.05)),
    "mass": Role(None, rf"^(?!.*\b({_CHANGE})\b).*\b(mass|weight|wt|tga?)\b", ("m", "W")),
    "mass_change": Role(None, rf"\b({_CHANGE})\b", ("Δm", "dm")),
    "initial_mass": Role("kg"),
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

    def __init__(
        self, data: TableSource, columns: ByRole, units: ByRole, given: dict[str, Any], window: Window
    ) -> None:
        super().__init__(data, ROLES, columns, units, given)
        self.warnings: list[str] = []
        self._choose_clock()
        is_mass_named = bool({"mass", "mass_change"} & set(self.columns)) and "conversion" not in self.columns
        role = find_mass(self) if is_mass_named or not self.matches("conversion") else None
        time, conversion, temperature = self._from_balance(role, window) if role else self._as_given(window)
        conversion = np.clip(conversion, 0, 1)  # noise passes both ends
        self.refuse(
            (time == 0) & (conversion > NOISE), "There is conversion at time zero. Count from the start."
        )
        conversion[time == 0] = 0.0
        if not conversion.any():
            raise self.error("No run has any conversion. Add some that do.")
        self.time, self.conversion, self.temperature = time, conversion, temperature
        self.has_partial = ((conversion > 0) & (conversion < 1)).any()

        self.diameter = self.diameters()
        self.concentration = self.optional("concentration")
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
        if role is None and window.start is None:
            self.time = time = time - self._late_starts()
        self.finishes = np.zeros(len(time), bool)
        self.counted = time > 0
        for rows in self.series:
            full = rows[conversion[rows] == 1]
            # Among several samples, the solid was used up at some unknown time before the first full conversion.
            if len(full) and np.count_nonzero(conversion[rows]) - len(full) < 3:
                first = full[time[full].argmin()]
                self.finishes[first] = True
                self.counted[full[full != first]] = False

    def _choose_clock(self) -> None:
        """Of several times, take the one elapsed in the whole run, not that of a step or of the day."""
        if self.table and len(found := self.matches("time")) > 1:
            whole = [name for name in found if not re.search("step|segment|stage|date|stamp", fold(name))]
            if len(whole) == 1:
                self.columns["time"] = whole[0]

    def _from_balance(self, role: str, window: Window) -> tuple[Array, Array, Array | None]:
        record = BalanceRecord(self, role, window)
        self.warnings += record.warnings
        held = None if record.temperature is None else np.full(len(self), record.temperature)
        return record.time, record.conversion, held

    def _as_given(self, window: Window) -> tuple[Array, Array, Array | None]:
        """The times, conversions and temperatures of a table of conversions."""
        if window.segment is not None or "initial_mass" in self.given:
            raise InputError("A segment or an initial_mass is for a record of masses. Leave it out.")
        time = self.required("time")
        start = window.start_time or 0.0
        end = window.end_time
        if window.start is None:
            self.refuse(time < 0, "The time is negative. Count from the start, or give --start.")
        rows = np.flatnonzero((time >= start) & (time <= end))
        if not len(rows):
            raise self.error("No run lies between --start and --end. Check them.")
        self.table = self.table and self.table.with_rows(rows)
        return time[rows] - start, self.required("conversion"), self.optional("temperature")

    def _late_starts(self) -> Array:
        """Each row's time zero. It is late only if every series begins, after zero, with no conversion at all."""
        origins = np.zeros(len(self.time))
        for rows in self.series:
            earliest = self.time[rows].min()
            if earliest == 0 or self.conversion[rows][self.time[rows] == earliest].any():
                return np.zeros(len(self.time))
            origins[rows] = earliest
        self.warnings.append(
            f"Time zero is taken at the first reading, {origins[0]:.7g} s on the file's scale, which has no "
            "conversion. If the reaction began at another time, give --start."
        )
        return origins
