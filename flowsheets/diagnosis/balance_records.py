"""From a thermobalance's record to one isothermal run: which readings count, time zero, and the conversion."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...notation.quantities import dimension_of, parse_quantity
from ...numerics.arrays import Array, Indices, Mask
from ...numerics.errors import InputError, excerpt, under
from ..tables.cells import unit_dimension
from ..tables.headings import fold
from ..tables.measurements import Measurements, reading_noise, stated_time
from ..tables.table import Table

_NOT_THE_SAMPLE = r"baseline|blank|reference|deriv|\bdtg|rate|flow|crucible|\bpan\b|\btare\b"
_GENERIC = r"(y[ -]?)?value|signal|reading|sample|balance"
_SEGMENT = r"(segment|seg\.?|step|stage)( ?(no\.?|number|#))?"
_HELD = 0.01  # of the absolute temperature: how far it may stray in an isothermal hold
_MAIN_PART = 0.9  # of the change in mass, which marks a hold or a segment as the run
_SAME_CURVE = 0.01  # of the change, between a mass and the same mass in per cent
_UNMOVED = 0.001  # of the change, within which a reading is still the first mass
_NO_DELAY = 0.005  # of the record's length, by which the first reading may follow a stated start
_NOUNS = {"mass": "mass", "mass_change": "change of mass"}
_ZERO_CELSIUS = 273.15  # K
_BEYOND_THE_ENDS = 0.1  # of the change, by which noise and drift may pass the first or the final mass


@dataclass(frozen=True)
class Window:
    """The part of a record that the user asks for: times on the file's own scale, and a segment's number."""

    start: Any = None
    end: Any = None
    segment: Any = None

    @property
    def start_time(self) -> float | None:
        """In s, if it is stated."""
        return None if self.start is None else stated_time(self.start, "start")

    @property
    def end_time(self) -> float:
        """In s; infinite unless it is stated."""
        return np.inf if self.end is None else stated_time(self.end, "end")


def find_mass(runs: Measurements) -> str | None:
    """The role, "mass" or "mass_change", of the column that follows the sample. The column becomes that role's."""
    table = runs.table
    if table is None:
        return None
    for role in ("mass", "mass_change"):
        if role in runs.columns:
            return role
    generic = [name for name in table.names if re.fullmatch(_GENERIC, fold(table.symbol(name)[0]))]
    choices = (
        ("mass", runs.matches("mass")),
        ("mass_change", runs.matches("mass_change")),
        ("mass", [name for name in generic if table.symbol(name)[1]]),
    )
    for role, names in choices:
        names = [name for name in names if table.is_numeric(name) and _could_be_mass(table, name)]
        if len(names) > 1:
            names = _distinct_curves(table, names)
        if len(names) > 1:
            raise runs.ambiguity(role, names)
        if names:
            runs.columns[role] = names[0]
            return role
    return None


def _could_be_mass(table: Table, name: str) -> bool:
    dimension = unit_dimension(table.symbol(name)[1])
    is_mass_or_share = dimension in (None, dimension_of("kg"), dimension_of(""))
    return is_mass_or_share and not re.search(_NOT_THE_SAMPLE, fold(name))


def _distinct_curves(table: Table, names: list[str]) -> list[str]:
    """The columns that change, less those that only repeat another in other units. A true mass is preferred."""
    curves: dict[str, Array] = {}
    for name in sorted(names, key=lambda name: unit_dimension(table.symbol(name)[1]) != dimension_of("kg")):
        readings = table.readings(name, blanks=True)
        # Quantiles, since a marker row may hold anything.
        low, high = np.nanquantile(readings, [0.1, 0.9])
        if np.nanmax(readings) > np.nanmin(readings):
            curve = (readings - low) / ((high - low) or 1.0)
            if all(np.nanquantile(np.abs(curve - other), 0.9) > _SAME_CURVE for other in curves.values()):
                curves[name] = curve
    return list(curves) or names[:1]


class BalanceRecord:
    """One sample's `conversion` against the `time` since its reaction began, at one `temperature` if known.

    `runs` is cut down to the readings that count, and gets the notes. `role` is that of `find_mass`.
    """

    def __init__(self, runs: Measurements, role: str, window: Window) -> None:
        assert runs.table is not None
        self.runs = runs
        self.role = role
        self.column = str(runs.column(role))
        self.warnings: list[str] = []
        self.temperature: float | None = None
        self.time = runs.required("time")
        row_count = len(self.time)
        self.segments = _segments(runs.table, self.time)
        start = window.start_time
        self._keep_window(window, start)
        self._keep_one_clock()
        self._keep_one_temperature()
        self._convert(start, is_whole_file=len(self.table) == row_count)
        self._warn_of_several_segments()

    @property
    def table(self) -> Table:
        """The readings that are left."""
        assert self.runs.table is not None
        return self.runs.table

    def _readings(self) -> Array:
        """In SI, or as they stand if they have no unit: only their ratios matter."""
        unit = self._unit()
        if unit and unit_dimension(unit) is None:  # such as wt%
            return self.table.readings(self.column) / (100 if "%" in unit else 1)
        return self.table.numbers(self.column, unit=unit)

    def _unit(self) -> str | None:
        return self.runs.units.get(self.role) or self.table.symbol(self.column)[1]

    def _keep(self, is_kept: Mask) -> None:
        self.runs.table = self.table.with_rows(np.flatnonzero(is_kept))
        self.time, self.segments = self.time[is_kept], self.segments[is_kept]

    def _span(self, is_kept: Mask) -> str:
        first, last = self.time[is_kept][[0, -1]]
        return f"from {first:.7g} s to {last:.7g} s"

    def _keep_window(self, window: Window, start: float | None) -> None:
        if window.segment is not None:
            is_chosen = self.segments == str(window.segment)
            if not is_chosen.any():
                raise self.runs.error(
                    f"There is no segment {excerpt(window.segment)}. {self._list_segments()}"
                )
            self._keep(is_chosen)
        is_inside = (self.time >= (start or 0.0)) & (self.time <= window.end_time)
        if start is not None:  # the mass then is that of the last reading before it
            is_inside[:-1] |= (
                (self.time[:-1] >= min(start, 0)) & (self.time[:-1] < start) & (start < self.time[1:])
            )
        if is_inside.sum() < 2:
            raise self.runs.error(
                f"The readings run {self._span(self.time < np.inf)}, and fewer than two of them count. Check the "
                "times, and --start and --end."
            )
        if start is None and (count := np.count_nonzero(self.time < 0)):
            self.runs.notes.append(
                f"Rows at negative times are markers or come before the run: skipped {count}."
            )
        self._keep(is_inside)
        self.time = np.maximum(self.time, start or 0.0)

    def _list_segments(self) -> str:
        names = list(dict.fromkeys(self.segments.tolist()))
        spans = [f"{name} ({self._span(self.segments == name)})" for name in names[:12]]
        return f"Choose one with --segment, among {', '.join(spans)}."

    def _keep_one_clock(self) -> None:
        """Where the clock starts again, keep the stretch in which the mass changes."""
        stretches = np.cumsum(np.diff(self.time, prepend=-np.inf) < 0, dtype=np.intp)
        if not stretches.any():
            return
        shares = _shares_of_change(self._readings(), stretches)
        if shares.max() < _MAIN_PART:
            raise self.runs.error(
                f"The time starts again here, but masses can be used for one run only. {self._list_segments()} "
                "Or give the conversion of each row.",
                int((stretches > 0).argmax()),
            )
        is_main = stretches == shares.argmax()
        line = self.table.line(int(is_main.argmax()))
        self._keep_main_part(
            is_main, f"The time starts again in each segment. The one from line {line}", shares.max()
        )

    def _keep_main_part(self, is_main: Mask, description: str, share: float) -> None:
        self.warnings.append(
            f"{description} is taken as the run; it holds {share:.0%} of the change in mass. Choose another part "
            "with --segment, or --start and --end."
        )
        self._keep(is_main)

    def _keep_one_temperature(self) -> None:
        """Where the furnace heats or cools, keep the hold in which the mass changes."""
        temperature, is_known = self._read_temperature()
        if temperature is None:
            return
        mass = self._readings()
        change = np.abs(mass - mass[0])
        halfway = int((change >= change.max() / 2).argmax())
        is_held = np.abs(temperature / temperature[halfway] - 1) <= _HELD
        stretches = np.cumsum(np.diff(is_held, prepend=is_held[0]))
        is_hold = stretches == stretches[halfway]
        if not is_hold.all():
            share = np.ptp(mass[is_hold]) / (np.ptp(mass) or 1.0)
            if share < _MAIN_PART:
                choice = self._list_segments() if len(set(self.segments)) > 1 else ""
                raise self.runs.error(
                    "The temperature is ramped while the mass changes. Give a run that holds one temperature, or "
                    f"mark such a part with --start and --end. {choice}".strip()
                )
            self._keep_main_part(is_hold, f"The hold {self._span(is_hold)}", share)
        if is_known:
            self.temperature = float(np.median(temperature[is_hold]))

    def _read_temperature(self) -> tuple[Array | None, bool]:
        """The sample's temperature rather than the furnace's, and whether its unit is known."""
        runs, table = self.runs, self.table
        by_unit = [name for name in table.names if unit_dimension(table.symbol(name)[1]) == dimension_of("K")]
        names = runs.matches("temperature") or by_unit
        if "temperature" in runs.given or not names:
            return runs.optional("temperature"), True
        runs.columns["temperature"] = next(
            (name for name in names if re.search("sample|^ts", fold(name))), names[0]
        )
        name = str(runs.column("temperature"))
        if table.column_unit(name, "K", runs.units.get("temperature")) or table.texts(name)[0][-1:].isalpha():
            return runs.optional("temperature"), True
        return table.readings(name) + _ZERO_CELSIUS, False  # near enough to tell a hold from a ramp

    def _convert(self, start: float | None, is_whole_file: bool) -> None:
        """Set the conversion, and count the time from where it begins."""
        readings = self._readings()
        initial, final = self._stated_mass("initial_mass"), self._stated_mass("final_mass")
        if (
            self.role == "mass_change"
            and is_whole_file
            and _grew_from_zero(self.time - (start or 0.0), readings)
        ):
            initial = 0.0
        if final is None:
            final = readings[-1]
            fix = "final_mass" if self.role == "mass" else "conversions"
            self.runs.notes.append(
                f"The last {_NOUNS[self.role]} is taken as full conversion. If it is not, give {fix}."
            )
        origin = start or 0.0
        if initial is None and start is None:
            onset = self._find_onset(readings)
            origin, readings = self.time[onset], readings[onset:]
            final = final[onset:] if isinstance(final, np.ndarray) else final
            self._keep(np.arange(len(self.time)) >= onset)
        elif initial is None and self.time[0] - origin > _NO_DELAY * np.ptp(self.time):
            raise self.runs.error(
                f"The readings begin at {self.time[0]:.7g} s, after --start. Give the mass at the start, as in "
                '--set "initial_mass=20 mg".'
            )
        initial = readings[0] if initial is None else initial
        if np.any(initial == final):
            raise self.runs.error("The mass does not change. Check the column, and final_mass.")
        self.conversion = (initial - readings) / (initial - final)
        self.time = self.time - origin
        self.runs.refuse(
            np.abs(self.conversion - 0.5) > 0.5 + _BEYOND_THE_ENDS,
            "This mass is not between the first and the final one. Check it, or mark the run with --start and --end.",
        )

    def _stated_mass(self, role: str) -> Array | float | None:
        """A mass that the user gives, as one value or as a column, in the same terms as the readings."""
        raw = self.runs.given.get(role)
        if raw is None and not self.runs.matches(role):
            return None
        unit = self._unit() or ""
        has_own_units = self.table.texts(self.column)[0][-1:].isalpha()
        is_in_si = self.table.bare_is_si and not unit
        if self.role == "mass" and (unit_dimension(unit) == dimension_of("kg") or has_own_units or is_in_si):
            return self.runs.optional(role)
        with under(role):
            if self.role == "mass_change":
                raise InputError("The column is a change of mass. Give the conversion of each row instead.")
            quantity = None if raw is None else parse_quantity(raw, None)
            is_alike = quantity and quantity.dimension.is_dimensionless and ("%" in unit) == ("%" in str(raw))
            if quantity is None or not (is_alike or quantity.value == 0):
                fix = "Give one value in %." if unit else "Give its unit, as in --unit mass=mg."
                raise InputError(f"The column {excerpt(self.column)} is not in a unit of mass. {fix}")
            return quantity.value

    def _find_onset(self, mass: Array) -> int:
        """The reading at which the reaction begins: the first, or the last of a level stretch before a sharp turn."""
        time = self.time
        onset, is_sharp = _end_of_level_start(time, mass)
        if onset and not is_sharp:
            self.warnings.append(
                f"The mass hardly moves until {time[onset]:.7g} s. If the gas came on only then, give --start."
            )
            onset = 0
        if time[onset] > 0:
            place = "where the mass starts to change" if onset else "the first reading"
            self.warnings.append(
                f"Time zero is taken at {time[onset]:.7g} s on the file's scale, {place}, with no conversion then. "
                "If the reaction began at another time, give --start, and initial_mass if it is not in the file."
            )
        return onset

    def _warn_of_several_segments(self) -> None:
        numbers = np.unique(self.segments, return_inverse=True)[1]
        if _shares_of_change(self.conversion, numbers).max() < _MAIN_PART:
            self.warnings.append(
                f"The mass changes in several segments, taken as one run. {self._list_segments()}"
            )


def _segments(table: Table, time: Array) -> NDArray[np.str_]:
    """Each row's segment: as a column names it, or else counted from 1 at each note or restart of the clock."""
    for name in table.names:
        if re.fullmatch(_SEGMENT, fold(name)) and 2 * len(set(table.texts(name))) <= len(table):
            return np.array([text.removesuffix(".0") for text in table.texts(name)])
    lines = np.array([table.line(row) for row in range(len(table))])
    notes_before = np.searchsorted([skipped.line for skipped in table.skipped], lines)
    is_marker = time < 0
    follows_break = (np.diff(notes_before) > 0) | (np.diff(time) < 0)
    is_first = np.r_[False, follows_break] & (np.cumsum(~is_marker) > 1 - is_marker)
    return (1 + np.cumsum(is_first)).astype(str)


def _grew_from_zero(time: Array, change: Array) -> bool:
    """Whether the first change of mass is what the curve, which is fastest at first, would reach from time zero."""
    if time[0] <= 0 or change[-1] == 0:
        return False
    progress = change / change[-1]
    later = int((progress >= progress[0] + 0.1 * (1 - progress[0])).argmax())
    if not 0 < progress[0] < 1 or time[later] == time[0]:
        return False
    slope = (progress[later] - progress[0]) / (time[later] - time[0])
    return bool(progress[0] >= slope * time[0] / 2)  # the half allows for scatter


def _shares_of_change(mass: Array, parts: Indices) -> Array:
    """The range of the mass in each of the numbered parts, over the sum of those ranges."""
    highest, lowest = np.full(parts.max() + 1, -np.inf), np.full(parts.max() + 1, np.inf)
    np.maximum.at(highest, parts, mass)
    np.minimum.at(lowest, parts, mass)
    ranges = highest - lowest
    return ranges / (ranges.sum() or 1.0)


def _end_of_level_start(time: Array, mass: Array) -> tuple[int, bool]:
    """The last reading before the mass starts to change, or 0 if it does so at once; and whether it turns sharply.

    Every mechanism that is fitted is fastest at its start. So a level stretch and a sharp turn are a wait for the
    gas, while a gradual one may be the reaction's own, as with nucleation.
    """
    if mass[0] == mass[-1]:
        return 0, True
    progress = (mass - mass[0]) / (mass[-1] - mass[0])
    noise = reading_noise(progress)
    early, later = (_time_to_reach(share, time, progress) for share in (0.1, 0.3))
    pace = later - early
    turn = max(early - pace / 2, time[0])  # where the line through those two points meets zero
    before = np.flatnonzero(time <= turn)
    recent = before[time[before] >= min(turn - pace, time[before[-1]])]
    level = np.median(progress[recent])
    onset = int(np.flatnonzero((time < early) & (progress <= level + _UNMOVED)).max(initial=0))
    if time[onset] - time[0] <= max(0.1, 20 * noise) * pace:
        return 0, True
    creep = np.interp(turn, time, progress) - np.interp(turn - pace, time, progress)
    return onset, bool(abs(creep) <= 0.01 + 4 * noise)


def _time_to_reach(share: float, time: Array, progress: Array) -> float:
    row = int((progress >= share).argmax())
    return float(np.interp(share, progress[row - 1 : row + 1], time[row - 1 : row + 1]))
