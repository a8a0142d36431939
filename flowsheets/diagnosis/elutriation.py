"""Elutriation constants from marked particles that are blown out of a batch bed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...notation.quantities import format_quantity
from ...numerics.arrays import Array
from ...properties.declarations import NON_NEGATIVE
from ...properties.fluidization.elutriation import elutriation_at_size, elutriation_from_tracer
from ..tables.measurements import SIZE, TIME, ByRole, Measurements, Role
from ..tables.table import TableSource
from .line_fits import fit_trend
from .result import Diagnosis, Plot

_GONE = "elutriated|entrained|lost|loss|carried|carry-?over|collected|caught|overhead|removed|blown"
ROLES = SIZE | {
    "time": TIME,
    "start": Role(None, r"\b(start|before|initial)\b"),
    "count": Role(
        None, rf"^(?!.*\b(start|before|initial|{_GONE})\b).*\b(count|mass|end|after|final|left|remaining)\b"
    ),
    "lost": Role(None, rf"\b({_GONE})\b", range=NON_NEGATIVE),
}


def diagnose_elutriation(
    data: TableSource, *, columns: ByRole = None, units: ByRole = None, **given: Any
) -> Diagnosis:
    """The constant of each size, and the power law through them.

    A row has a size, a time and the count or mass left. The amount at the start is a column of its own, or
    else a row at another time. `columns` and `units` name a quantity's column and unit, and any other keyword
    gives one value for all rows.

    >>> runs = {"size (um)": [70, 98], "before": [450, 450], "after": [36, 159]}
    >>> round(diagnose_elutriation(runs, time="2 min")["exponent"], 2)
    2.64
    """
    runs = Measurements(data, ROLES, columns, units, given)
    diameter = runs.diameters()
    if diameter is None:
        diameter = runs.required("diameter")
    time = runs.required("time")
    start = runs.optional("start")
    count = _left(runs)
    sizes = np.unique(diameter)
    constants = np.array(
        [_constant(runs, np.flatnonzero(diameter == size), time, count, start) for size in sizes]
    )
    diagnosis = Diagnosis("Elutriation constants", notes=runs.closing_notes())
    diagnosis.tables["sizes"] = {
        "diameter (m)": sizes.tolist(),
        "elutriation constant (1/s)": constants.tolist(),
    }
    lost = constants > 0
    if not lost.any():
        raise runs.error("No size loses any tracer. Check which column is the start and which the end.")
    for size in sizes[~lost]:
        diagnosis.warnings.append(
            f"The size {format_quantity(size, 'm')} loses no tracer, and is left out of the law."
        )
    sizes, constants = sizes[lost], constants[lost]
    reference, constant = (float(np.exp(np.log(values).mean())) for values in (sizes, constants))
    diagnosis.add("constant", constant, "1/s")
    diagnosis.add("reference_diameter", reference, "m")
    law = (
        f"The elutriation constant is {format_quantity(constant, '1/s')} at {format_quantity(reference, 'm')}"
    )
    if len(sizes) == 1:
        diagnosis.conclusions.append(f"{law}. A second size would give the exponent.")
        return diagnosis
    trend = fit_trend(np.log(constants), {"size": np.log(sizes)})
    exponent = -trend.slopes["size"]
    if exponent < 0:
        diagnosis.warnings.append(
            "Coarse particles seem to leave fastest. If the amounts are those blown out, and not those left in the "
            'bed, name their column with --column "lost=NAME".'
        )
    diagnosis.add("exponent", exponent)
    if trend.spare:
        diagnosis.add("exponent_standard_error", trend.errors["size"])
    diagnosis.conclusions.append(f"{law}, and goes as size^{-exponent:.3g}.")
    if not 2 <= exponent <= 3:
        diagnosis.warnings.append(
            "The exponent is usually 2 to 3. Do not use the law beyond the sizes measured."
        )
    diagnosis.charts["Elutriation against size"] = Plot(
        "diameter (m)",
        "elutriation constant (1/s)",
        {"measured": (sizes, constants)},
        {"power law": (sizes, elutriation_at_size(sizes, constant, reference, exponent))},
        logarithmic=True,
    )
    return diagnosis


def _left(runs: Measurements) -> Array:
    """What is left in the bed: as given, or from what was blown out."""
    if runs.either("count", "lost") == "count":
        return runs.required("count")
    left = runs.required("start") - runs.required("lost")
    if runs.dimensions["start"] != runs.dimensions["lost"]:
        raise runs.error(
            "The amounts at the start and blown out differ in kind. Give both as masses or counts."
        )
    if left.min() <= 0:
        raise runs.error("All that was there has been blown out. Use a shorter run.", int(left.argmin()))
    return left


def _constant(runs: Measurements, rows: Any, time: Array, count: Array, start: Array | None) -> float:
    """The slope of the logarithm of what is left, through the start where that is given."""
    if start is None and np.ptp(time[rows]):
        return -fit_trend(np.log(count[rows]), {"time": time[rows]}).slopes["time"]
    timed = rows[time[rows] > 0]
    if start is not None and len(timed):
        each = elutriation_from_tracer(start[timed], count[timed], time[timed])
        return float(np.average(each, weights=time[timed] ** 2))
    raise runs.error(
        "This size is counted at one time only. Add a column 'start', or a row at another time.", int(rows[0])
    )
