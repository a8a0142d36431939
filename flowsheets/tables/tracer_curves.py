"""From a detector's log to a tracer curve: its time zero, its baseline, and the signal above the noise."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from ...notation.quantities import format_quantity, to_si
from ...numerics.arrays import Array
from ...numerics.errors import excerpt, under
from ...properties.declarations import ANY
from ...properties.solids.residence_times import MeasuredCurve
from .cells import clock_seconds
from .headings import fold
from .measurements import ByRole, Measurements, Role, reading_noise, stated_time
from .table import Table, TableSource

ROLES = {
    "time": Role("s", r"\b(time|timestamp|day|elapsed|age)\b", ("t",), ANY),
    "signal": Role(
        None, r"\b(signal|conc(entration)?|tracer|dye|conductivity|absorbance|response|outlet)\b", ("C", "E")
    ),
    "inlet": Role(None, r"\binlet\b"),
}
MOST_POINTS = 400
_DAY = 86400.0
_RISEN = 0.05  # of the peak's height
_OPEN_TAIL = 0.02  # of the peak's height, or of the area: more left out at either end is warned of
_CLEAR = 5  # standard deviations of the noise, beyond which a reading counts as tracer


class TracerCurve(Measurements):
    """The response to a pulse, or to a `step`; `diagnose_tracer` describes the arguments.

    `density` is E (1/s) at the `ages` (s), and `distribution` has its moments. `start` is time zero on the file's
    scale (s), and `baseline` the reading with no tracer.
    """

    table: Table

    def __init__(
        self,
        data: TableSource,
        start: Any = None,
        baseline: Any = None,
        step: bool = False,
        columns: ByRole = None,
        units: ByRole = None,
    ) -> None:
        super().__init__(data, ROLES, columns, units, {})
        if len(self) < 3:
            raise self.error("A tracer curve needs three readings or more. Add some.")
        self.warnings: list[str] = []
        time, is_clock = self._read_times()
        signal = self._read_signal()
        sign = _direction(signal, step)
        signal = sign * signal
        if sign < 0:
            self.notes.append("The tracer lowers the signal.")

        rise = self._find_rise(signal, step)
        if start is None:
            origin, reason = self._find_start(time, signal, rise, is_clock)
        else:
            origin, reason = stated_time(start, "start"), "as stated"
        peak = time[signal.argmax()]
        if origin >= time[-2] or (origin > peak and not step):
            raise self.error(
                f"Time zero, {origin:.7g} s, is too late for a peak at {peak:.7g} s. Give an earlier --start."
            )
        self.notes.append(f"Time zero is at {origin:.7g} s on the file's scale, {reason}.")
        level = _baseline(time, signal, rise, origin, baseline, sign)
        self.start = origin
        self.baseline = sign * level[0]

        after = time >= origin
        ages = time[after] - origin
        height = (signal - level)[after]
        if height.max() <= 0:
            raise self.error("The signal never rises above the baseline. Check the baseline.")
        self._check_ends(ages, height, step)
        ages, height = _from_step(ages, height) if step else _from_pulse(ages, height)
        self.distribution = MeasuredCurve(ages.tolist(), height.tolist())
        self.ages = ages
        self.density = height / np.trapezoid(height, ages)

    def _read_times(self) -> tuple[Array, bool]:
        """Seconds, and whether they are read off a clock rather than counted from the start of the run."""
        table = self.table
        found = self.matches("time")
        if "time" not in self.columns:
            # A logger writes both a timestamp and the time elapsed, which will do if its unit is known.
            clocks = list(filter(table.is_clock, table.names))
            elapsed = [n for n in found if n not in clocks and (table.symbol(n)[1] or "time" in self.units)]
            found = elapsed or clocks or found
        if len(found) == 1:
            self.columns["time"] = found[0]
        name = self.column("time") or ""
        is_fraction = re.search("day fraction|fraction of (a |the )?day", fold(name))
        if is_fraction:
            self.units.setdefault("time", "day")
        is_clock = bool(name) and table.is_clock(name)
        time = table.numbers(name, "s") if is_clock else self.required("time")
        if is_fraction or clock_seconds(table.texts(name)[0]) is not None:
            # This form is a time of day if it starts well after zero, or passes midnight.
            days = np.r_[0, np.cumsum(np.diff(time) < -_DAY / 2)]
            is_clock = is_clock or time[0] > np.ptp(time) / 10 or days.any()
            time = time + _DAY * days
        self.refuse(
            np.diff(time, prepend=-np.inf) <= 0,
            "The time does not rise from the row before. Keep one run in the file, in order of time.",
        )
        return time, is_clock

    def _read_signal(self) -> Array:
        """The column named as the signal, or else the only numeric one that is left."""
        table = self.table
        if not self.matches("signal"):
            taken = [self.columns["time"], *self.matches("inlet")]
            taken += [name for name in table.names if re.search(ROLES["time"].words, fold(name))]
            others = [name for name in table.names if name not in taken and table.is_numeric(name)]
            others = [name for name in others if len(set(table.texts(name))) > 2] or others  # not a switch
            if len(others) != 1:
                choices = (
                    f"{', '.join(map(excerpt, others[:8]))} could each be" if others else "No column holds"
                )
                raise self.error(f'{choices} the signal. Name it with --column "signal=NAME".')
            self.columns["signal"] = others[0]
        name = str(self.column("signal"))
        self.notes.append(f"The time is {excerpt(self.columns['time'])}, and the signal {excerpt(name)}.")
        return table.readings(name)

    def _find_rise(self, signal: Array, step: bool) -> int:
        """The first reading of the climb to the peak."""
        span = np.ptp(signal)
        if span <= 8 * reading_noise(signal):  # as wide as noise alone would be
            raise self.error("The signal shows no tracer above its noise. Check the column.")
        if not step:
            if signal[-1] - signal.min() > 0.8 * span:
                raise self.error(
                    "The signal ends near its peak. Use --step for a step test, or record for longer."
                )
            if signal[0] - signal.min() > 0.5 * span:  # a mixed tank starts at its peak
                return 0
        peak = signal.argmax()
        floor = min(np.quantile(signal[: peak + 1], 0.1), signal[0])
        low = np.flatnonzero(signal[:peak] <= floor + _RISEN * (signal[peak] - floor))
        return low[-1] + 1 if len(low) else 0

    def _find_start(self, time: Array, signal: Array, rise: int, is_clock: bool) -> tuple[float, str]:
        """When the tracer went in, and what shows it."""
        table = self.table
        if inlet := self.column("inlet"):
            pulse = table.readings(inlet)
            pulse = _direction(pulse) * (pulse - np.median(pulse))
            pulse = np.where(pulse > 0.1 * pulse.max(), pulse, 0.0)
            if not pulse.any():
                raise self.error(f"Column {excerpt(inlet)} shows no pulse. Check the column.")
            return np.average(time, weights=pulse * np.gradient(time)), "the middle of the inlet's pulse"
        for note in reversed(table.skipped):
            # A table that counts from zero has its origin already, unless a note says that tracer went in.
            is_mark = is_clock or re.search("inject|add|pulse|dos|tracer|dye", note.text.lower())
            if note.reason == "a note" and is_mark and table.line(0) < note.line < table.line(rise):
                row = next(row for row in range(len(table)) if table.line(row) > note.line)
                return time[min(row, rise - 1)], f"at the note {excerpt(note.text)}"
        starts_late = is_clock or time[0] > np.ptp(time)
        origin = time[0] if starts_late else 0.0
        if starts_late or _quiet_start(signal) > 20:
            delay = format_quantity(time[rise] - origin, "s")
            self.warnings.append(
                f"Nothing marks when the tracer went in, and the signal rises {delay} "
                "after time zero. If it went in later than that zero, give --start."
            )
        return origin, "the first reading" if starts_late else "its own zero"

    def _check_ends(self, ages: Array, height: Array, step: bool) -> None:
        """Warn of tracer that left after the last reading, or before the first."""
        count = max(len(height) // 50, 1)
        end = height[-count:].mean() / height.max()
        if step and len(height) > 4:
            earlier = height[int(0.8 * len(height)) - count :][:count].mean() / height.max()
            if end - earlier > _OPEN_TAIL:
                self.warnings.append(
                    "The signal has not levelled off, so the mean time is too short. Record for longer."
                )
        elif not step and abs(end) > _OPEN_TAIL:
            self.warnings.append(
                f"The signal ends {abs(end):.0%} of its peak {'above' if end > 0 else 'below'} the baseline, so the "
                "moments are unsure. Record for longer, or use --baseline drift if the detector drifts."
            )
        area = ages[-1] * height[-1] if step else np.trapezoid(height, ages)
        if ages[0] * height[0] > _OPEN_TAIL * area:
            self.warnings.append(
                "Tracer was leaving before the first reading, and is not counted. Add a row at time zero."
            )


def _direction(signal: Array, step: bool = False) -> int:
    """1 if tracer raises the signal; -1 for a washout, or for the dip in a detector of transmitted light."""
    if step:
        return 1 if signal[-1] > signal[0] else -1
    return -1 if min(signal[0], signal[-1]) - signal.min() > 0.6 * np.ptp(signal) else 1


def _quiet_start(signal: Array) -> int:
    """How many readings there are before the signal first leaves its level."""
    return int(
        (np.abs(signal - signal[0]) > max(_CLEAR * reading_noise(signal), 1e-4 * np.ptp(signal))).argmax()
    )


def _baseline(time: Array, signal: Array, rise: int, origin: float, stated: Any, sign: int) -> Array:
    """The level of no tracer at each time. The signal has been multiplied by `sign`, and so is the level."""
    if stated is not None and stated != "drift":
        with under("baseline"):
            return np.full(len(time), to_si(stated, "") * sign)
    before = np.flatnonzero(time[:rise] <= origin)
    quiet = before if len(before) > 2 or rise < 10 else np.arange(_quiet_start(signal))
    if len(quiet):
        level = float(np.median(signal[quiet]))
    else:
        level = 0.0 if signal.min() >= -_RISEN * signal.max() else float(signal.min())
    if stated is None:
        return np.full(len(time), level)
    last = slice(-max(len(time) // 20, 1), None)
    return np.interp(time, [origin, time[last].mean()], [level, signal[last].mean()])


def _thinned(ages: Array, height: Array) -> tuple[Array, Array]:
    """Local means at knots that crowd where the tracer is. They keep the area, and average out noise."""
    if len(ages) <= MOST_POINTS:
        return ages, height
    weight = np.gradient(ages)
    weight[[0, -1]] /= 2
    crowding = np.cumsum(np.abs(height) * weight)
    spacing = crowding / crowding[-1] + ages / ages[-1]
    inner = np.searchsorted(spacing, np.linspace(0, 2, MOST_POINTS)[1:-1])
    knots = np.unique(ages[np.r_[0, inner, -1]])
    piece = np.minimum(np.searchsorted(knots, ages, side="right") - 1, len(knots) - 2)
    share = (ages - knots[piece]) / np.diff(knots)[piece]

    def gathered(values: Array) -> Any:
        """Share each value between the knots on either side of it."""
        return np.bincount(piece, values * (1 - share), len(knots)) + np.bincount(
            piece + 1, values * share, len(knots)
        )

    return knots, gathered(height * weight) / gathered(weight)


def _from_pulse(ages: Array, height: Array) -> tuple[Array, Array]:
    """The curve between the points where it sinks into the noise, which cut off at zero would add a false tail."""
    noise = reading_noise(height)
    clear = np.flatnonzero(height > _CLEAR * noise)
    if noise and len(clear):
        window = max(len(height) // 50, 1)
        smooth = np.convolve(height, np.ones(window) / window, "same")
        sunk = np.flatnonzero(smooth <= 0)
        first = max(sunk[sunk < clear[0]], default=0)
        last = min(sunk[sunk > clear[-1]], default=len(ages))
        ages, height = ages[first : last + 1], height[first : last + 1]
    ages, height = _thinned(ages, height)
    # Readings below the baseline are set against their neighbours above it, which keeps the area.
    weight = np.gradient(ages)
    if height.min() < 0:
        total = isotonic_regression(np.cumsum(height * weight)).x
        height = np.diff(np.maximum(total, 0.0), prepend=0.0) / weight
    return ages, height


def _from_step(ages: Array, height: Array) -> tuple[Array, Array]:
    """The slope of the nearest curve that never falls, and stays between the two levels."""
    final = height[-max(len(height) // 20, 1) :].mean()
    rising = np.clip(isotonic_regression(height).x, 0.0, final)
    return _thinned(ages, np.gradient(rising) / np.gradient(ages))
