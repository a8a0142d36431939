"""The residence-time distribution in a tracer curve, and the models that have its moments."""

from __future__ import annotations

from typing import Any

from ...notation.quantities import format_quantity
from ...numerics.solvers.scalar import root_between
from ...properties.solids.residence_times import Dispersion
from ..tables.measurements import ByRole
from ..tables.table import TableSource
from ..tables.tracer_curves import TracerCurve
from .result import Diagnosis, Plot


def diagnose_tracer(
    data: TableSource,
    *,
    start: Any = None,
    baseline: Any = None,
    step: bool = False,
    columns: ByRole = None,
    units: ByRole = None,
) -> Diagnosis:
    """The distribution and its moments from the response to a pulse, or to a `step`.

    `start` is when the tracer went in, on the file's own scale of time. `baseline` is a reading, or "drift" for
    a straight line from before the pulse to the end. Both are found from the curve if left out.
    `columns` and `units` name the column and the unit of the "time", the "signal" or the "inlet" signal.

    >>> pulse = {"time (min)": [0, 5, 10, 15, 20, 25, 30, 35], "signal": [0, 3, 5, 5, 4, 2, 1, 0]}
    >>> round(diagnose_tracer(pulse)["mean_time"])
    900
    """
    curve = TracerCurve(data, start, baseline, step, columns, units)
    mean_time = curve.distribution.mean_time
    variance = curve.distribution.variance  # relative to the square of the mean time
    diagnosis = Diagnosis("Residence-time distribution", warnings=curve.warnings, notes=curve.notes)
    diagnosis.add("start", curve.start, "s")
    diagnosis.add("baseline", curve.baseline)
    diagnosis.add("mean_time", mean_time, "s")
    diagnosis.add("variance", variance * mean_time**2, "s2")
    diagnosis.add("relative_variance", variance)
    diagnosis.add("tanks", 1 / variance)
    if 1e-6 < variance < 0.999:  # what the Peclet numbers searched can give
        diagnosis.add(
            "peclet", root_between(lambda peclet: Dispersion(peclet).variance - variance, 1e-3, 1e7)
        )
    diagnosis.conclusions.append(
        f"The mean residence time is {format_quantity(float(f'{mean_time:.4g}'), 's')}, with the spread of "
        f"{1 / variance:.3g} mixed tanks in series."
    )
    if variance > 1.1:
        diagnosis.conclusions.append(
            "That is wider than one mixed tank, which points to bypassing or a stagnant zone."
        )
    diagnosis.tables["curve"] = {"time (s)": curve.ages.tolist(), "E (1/s)": curve.density.tolist()}
    diagnosis.charts["Exit-age distribution"] = Plot(
        "time (s)", "E (1/s)", {}, {"E": (curve.ages, curve.density)}
    )
    return diagnosis
