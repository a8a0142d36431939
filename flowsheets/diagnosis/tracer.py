"""The residence-time distribution in a tracer curve: its start, its baseline and its moments."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from ...notation.quantities import format_quantity, to_si
from ...numerics.errors import excerpt, under
from ...properties.declarations import ANY
from ...properties.solids.residence_times import Dispersion, MeasuredCurve
from ..tables.cells import CLOCK
from ..tables.headers import fold
from ..tables.table import Table, TableSource
from .columns import Array, Evidence, Names, Role
from .result import Chart, Diagnosis

ROLES = {
    "time": Role("s", r"\b(time|timestamp|day|elapsed|age)\b", ("t",), ANY),
    "signal": Role(
        None, r"\b(signal|conc(entration)?|tracer|dye|conductivity|absorbance|response|outlet)\b", ("C", "E")
    ),
    "inlet": Role(None, r"\binlet\b"),
}
MOST_POINTS = 400
_DAY = 86400.0
_DAY_FRACTION = re.compile(r"day fraction|fraction of (a |the )?day")
_RISEN = 0.05  # of the peak's height
_OPEN_TAIL = 0.02


def diagnose_tracer(
    data: TableSource,
    *,
    start: Any = None,
    baseline: Any = None,
    step: bool = False,
    columns: Names = None,
    units: Names = None,
) -> Diagnosis:
    """The distribution and its moments from the response to a pulse, or to a `step`.

    `start` is when the tracer went in, on the file's own scale of time. `baseline` is a reading, or "drift" for
    a straight line from before the pulse to the end. Both are found from the curve if left out.

    >>> pulse = {"time (min)": [0, 5, 10, 15, 20, 25, 30, 35], "signal": [0, 3, 5, 5, 4, 2, 1, 0]}
    >>> round(diagnose_tracer(pulse)["mean_time"])
    900
    """
    evidence = Evidence(data, ROLES, columns, units, {})
    table = evidence.table
    if table is None or len(table) < 3:
        raise evidence.error("A tracer curve needs three readings or more. Add some.")
    diagnosis = Diagnosis("Residence-time distribution", notes=evidence.notes)
    time, is_clock = _times(evidence, table)
    signal = _signal(evidence, table)
    sign = _direction(signal, step)
    signal = sign * signal
    if sign < 0:
        diagnosis.notes.append("The tracer lowers the signal.")
    rise = _rise(evidence, signal, step)
    if start is None:
        origin, reason = _find_start(
            evidence, table, time, rise, is_clock, _quiet_start(signal) > 20, diagnosis
        )
    else:
        with under("start"):
            origin, reason = _stated_start(start), "as stated"
    peak = time[signal.argmax()]
    if origin >= time[-2] or (origin > peak and not step):
        raise evidence.error(
            f"Time zero, {origin:.7g} s, is too late for a peak at {peak:.7g} s. Give an earlier --start."
        )
    level = _baseline(time, signal, rise, origin, baseline, sign)
    diagnosis.notes.append(f"Time zero is at {origin:.7g} s on the file's scale, {reason}.")
    diagnosis.add("start", origin, "s")
    diagnosis.add("baseline", sign * level[0])
    after = time >= origin
    ages, height = time[after] - origin, (signal - level)[after]
    if height.max() <= 0:
        raise evidence.error("The signal never rises above the baseline. Check the baseline.")
    _check_tail(diagnosis, height, step)
    if ages[0] * height[0] > _OPEN_TAIL * (ages[-1] * height[-1] if step else np.trapezoid(height, ages)):
        diagnosis.warnings.append(
            "Tracer was leaving before the first reading, and is not counted. Add a row at time zero."
        )
    _describe(diagnosis, *(_from_step(ages, height) if step else _from_pulse(ages, height)))
    return diagnosis


def _stated_start(start: Any) -> float:
    if isinstance(start, str) and (clock := CLOCK.fullmatch(start.strip())):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return to_si(start, "s" if isinstance(start, str) else "")


def _times(evidence: Evidence, table: Table) -> tuple[Array, bool]:
    """Seconds, and whether they are read off a clock rather than counted from the start of the run."""
    found = evidence.matches("time")
    if "time" not in evidence.columns:
        # A logger writes both a timestamp and the time elapsed, which will do if its unit is known.
        clocks = [name for name in table.names if table.is_clock(name)]
        elapsed = [n for n in found if n not in clocks and (table.symbol(n)[1] or "time" in evidence.units)]
        found = elapsed or clocks or found
    if len(found) == 1:
        evidence.columns["time"] = found[0]
    name = evidence.column("time") or ""
    is_fraction = bool(_DAY_FRACTION.search(fold(name)))
    if is_fraction:
        evidence.units.setdefault("time", "day")
    time = table.numbers(name, "s") if name and table.is_clock(name) else evidence.required("time")
    first = table.texts(name)[0]
    is_clock = table.is_clock(name) or (
        (is_fraction or bool(CLOCK.fullmatch(first))) and time[0] > np.ptp(time) / 10
    )
    if is_fraction or CLOCK.fullmatch(first):
        passes_midnight = np.r_[0, np.cumsum(np.diff(time) < -_DAY / 2)]
        time, is_clock = time + _DAY * passes_midnight, is_clock or bool(passes_midnight.any())
    if (np.diff(time) <= 0).any():
        raise evidence.error(
            "The time does not rise from the row before. Keep one run in the file, in order of time.",
            int((np.diff(time) <= 0).argmax()) + 1,
        )
    return time, is_clock


def _signal(evidence: Evidence, table: Table) -> Array:
    if not evidence.matches("signal"):
        taken = [
            *evidence.matches("inlet"),
            *filter(lambda n: re.search(ROLES["time"].words, fold(n)), table.names),
        ]
        others = [
            n for n in table.names if n not in (*taken, evidence.columns["time"]) and table.is_numeric(n)
        ]
        others = [name for name in others if len(set(table.texts(name))) > 2] or others
        if len(others) != 1:
            choices = f"{', '.join(map(excerpt, others[:8]))} could each be" if others else "No column holds"
            raise evidence.error(f'{choices} the signal. Name it with --column "signal=NAME".')
        evidence.columns["signal"] = others[0]
    name = str(evidence.column("signal"))
    evidence.notes.append(f"The time is {excerpt(evidence.columns['time'])}, and the signal {excerpt(name)}.")
    return table.readings(name)


def _direction(signal: Array, step: bool = False) -> int:
    """-1 for a washout, or for the dip that a detector of transmitted light gives."""
    if step:
        return 1 if signal[-1] > signal[0] else -1
    return -1 if min(signal[0], signal[-1]) - signal.min() > 0.6 * np.ptp(signal) else 1


def _noise(signal: Array) -> float:
    """The standard deviation of a reading, from second differences; none is seen in a short curve."""
    return float(np.median(np.abs(np.diff(signal, 2)))) / 1.65 if len(signal) > 50 else 0.0


def _quiet_start(signal: Array) -> int:
    """How many readings there are before the signal first leaves its level."""
    return int((np.abs(signal - signal[0]) > max(5 * _noise(signal), 1e-4 * np.ptp(signal))).argmax())


def _rise(evidence: Evidence, signal: Array, step: bool) -> int:
    """The first reading of the climb to the peak."""
    peak = int(signal.argmax())
    floor = min(float(np.quantile(signal[: peak + 1], 0.1)), signal[0])
    if np.ptp(signal) <= 8 * _noise(signal):
        raise evidence.error("The signal shows no tracer above its noise. Check the column.")
    if not step and signal[-1] - signal.min() > 0.8 * np.ptp(signal):
        raise evidence.error(
            "The signal ends near its peak. Use --step for a step test, or record for longer."
        )
    if not step and signal[0] - signal.min() > 0.5 * np.ptp(signal):
        return 0
    low = np.flatnonzero(signal[:peak] <= floor + _RISEN * (signal[peak] - floor))
    return int(low[-1]) + 1 if len(low) else 0


def _find_start(
    evidence: Evidence,
    table: Table,
    time: Array,
    rise: int,
    is_clock: bool,
    is_quiet: bool,
    diagnosis: Diagnosis,
) -> tuple[float, str]:
    if inlet := evidence.column("inlet"):
        pulse = table.readings(inlet)
        pulse = _direction(pulse) * (pulse - np.median(pulse))
        pulse = np.where(pulse > 0.1 * pulse.max(), pulse, 0.0)
        if not pulse.any():
            raise evidence.error(f"Column {excerpt(inlet)} shows no pulse. Check the column.")
        return float(np.average(time, weights=pulse * np.gradient(time))), "the middle of the inlet's pulse"
    marks = [
        row for row in table.skipped if row.reason == "a note" and table.line(0) < row.line < table.line(rise)
    ]
    # A table that counts from zero has its origin already, unless a note says that tracer went in.
    marks = [
        row for row in marks if is_clock or re.search("inject|add|pulse|dos|tracer|dye", row.text.lower())
    ]
    if marks:
        row = next(row for row in range(len(table)) if table.line(row) > marks[-1].line)
        return float(time[row - (row == rise)]), f"at the note {excerpt(marks[-1].text)}"
    origin = float(time[0]) if is_clock or time[0] > np.ptp(time) else 0.0
    if origin or is_clock or is_quiet:
        diagnosis.warnings.append(
            f"Nothing marks when the tracer went in, and the signal rises {format_quantity(time[rise] - origin, 's')} "
            "after time zero. If it went in later than that zero, give --start."
        )
    return origin, "the first reading" if origin or is_clock else "its own zero"


def _baseline(time: Array, signal: Array, rise: int, origin: float, stated: Any, sign: int) -> Array:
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


def _check_tail(diagnosis: Diagnosis, height: Array, step: bool) -> None:
    count = max(len(height) // 50, 1)
    end = height[-count:].mean() / height.max()
    if (
        step
        and len(height) > 4
        and end - height[int(0.8 * len(height)) - count :][:count].mean() / height.max() > _OPEN_TAIL
    ):
        diagnosis.warnings.append(
            "The signal has not levelled off, so the mean time is too short. Record for longer."
        )
    elif not step and abs(end) > _OPEN_TAIL:
        diagnosis.warnings.append(
            f"The signal ends {abs(end):.0%} of its peak {'above' if end > 0 else 'below'} the baseline, so the "
            "moments are unsure. Record for longer, or use --baseline drift if the detector drifts."
        )


def _thinned(ages: Array, height: Array) -> tuple[Array, Array]:
    """Local means at knots that crowd where the tracer is. They keep the area, and average out noise."""
    if len(ages) <= MOST_POINTS:
        return ages, height
    weight = np.gradient(ages)
    weight[[0, -1]] /= 2
    crowding = np.cumsum(np.abs(height) * weight)
    spacing = crowding / crowding[-1] + ages / ages[-1]
    knots = ages[
        np.unique(np.r_[0, np.searchsorted(spacing, np.linspace(0, 2, MOST_POINTS)[1:-1]), len(ages) - 1])
    ]
    piece = np.minimum(np.searchsorted(knots, ages, side="right") - 1, len(knots) - 2)
    share = (ages - knots[piece]) / np.diff(knots)[piece]

    def gathered(values: Array) -> Any:
        return np.bincount(piece, values * (1 - share), len(knots)) + np.bincount(
            piece + 1, values * share, len(knots)
        )

    return knots, gathered(height * weight) / gathered(weight)


def _from_pulse(ages: Array, height: Array) -> tuple[Array, Array]:
    """Noise that is cut off at zero would add a false tail, so the curve ends where it sinks into the noise."""
    noise = _noise(height)
    clear = np.flatnonzero(height > 5 * noise)
    if noise and len(clear):
        window = max(len(height) // 50, 1)
        smooth = np.convolve(height, np.ones(window) / window, "same")
        sunk = np.flatnonzero(smooth <= 0)
        first, last = (
            max(sunk[sunk < clear[0]], default=0),
            min(sunk[sunk > clear[-1]], default=len(ages) - 1),
        )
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


def _describe(diagnosis: Diagnosis, ages: Array, height: Array) -> None:
    curve = MeasuredCurve(ages.tolist(), height.tolist())
    density = height / np.trapezoid(height, ages)
    diagnosis.add("mean_time", curve.mean_time, "s")
    diagnosis.add("variance", curve.variance * curve.mean_time**2, "s2")
    diagnosis.add("relative_variance", curve.variance)
    diagnosis.add("tanks", 1 / curve.variance)
    if 1e-6 < curve.variance < 0.999:
        diagnosis.add(
            "peclet", brentq(lambda peclet: Dispersion(peclet).variance - curve.variance, 1e-3, 1e7)
        )
    diagnosis.conclusions.append(
        f"The mean residence time is {format_quantity(float(f'{curve.mean_time:.4g}'), 's')}, with the spread of "
        f"{1 / curve.variance:.3g} mixed tanks in series."
    )
    if curve.variance > 1.1:
        diagnosis.conclusions.append(
            "That is wider than one mixed tank, which points to bypassing or a stagnant zone."
        )
    diagnosis.tables["curve"] = {"time (s)": ages.tolist(), "E (1/s)": density.tolist()}
    diagnosis.charts["Exit-age distribution"] = Chart("time (s)", "E (1/s)", {}, {"E": (ages, density)})
