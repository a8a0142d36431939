"""Elutriation constants from marked particles that are blown out of a batch bed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...notation.quantities import format_quantity
from ...properties.fluidization.elutriation import elutriation_at_size, elutriation_from_tracer
from ..tables.table import TableSource
from . import columns as roles
from .columns import Array, Evidence, Role
from .line_fits import fit_trend
from .result import Chart, Diagnosis

_GONE = "elutriated|entrained|lost|loss|carried|carry-?over|collected|caught|overhead|removed|blown"
ROLES = {
    "diameter": roles.DIAMETER,
    "radius": roles.RADIUS,
    "time": roles.TIME,
    "start": Role(None, r"\b(start|before|initial)\b"),
    "count": Role(
        None, rf"^(?!.*\b(start|before|initial|{_GONE})\b).*\b(count|mass|end|after|final|left|remaining)\b"
    ),
    "lost": Role(None, rf"\b({_GONE})\b").allowing_zero(),
}


def diagnose_elutriation(
    data: TableSource, *, columns: roles.Names = None, units: roles.Names = None, **given: Any
) -> Diagnosis:
    """The constant of each size, and the power law through them.

    A row has a size, a time and the count or mass left. The amount at the start is a column of its own, or
    else a row at another time.

    >>> runs = {"size (um)": [70, 98], "before": [450, 450], "after": [36, 159]}
    >>> round(diagnose_elutriation(runs, time="2 min")["exponent"], 2)
    2.64
    """
    evidence = Evidence(data, ROLES, columns, units, given)
    diameter = evidence.diameter()
    diameter = evidence.required("diameter") if diameter is None else diameter
    time, start = evidence.required("time"), evidence.optional("start")
    count = _left(evidence)
    sizes = np.unique(diameter)
    constants = np.array(
        [_constant(evidence, np.flatnonzero(diameter == size), time, count, start) for size in sizes]
    )
    diagnosis = Diagnosis("Elutriation constants", notes=evidence.notes + evidence.unused())
    diagnosis.tables["sizes"] = {
        "diameter (m)": sizes.tolist(),
        "elutriation constant (1/s)": constants.tolist(),
    }
    lost = constants > 0
    if not lost.any():
        raise evidence.error("No size loses any tracer. Check which column is the start and which the end.")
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
    diagnosis.charts["Elutriation against size"] = Chart(
        "diameter (m)",
        "elutriation constant (1/s)",
        {"measured": (sizes, constants)},
        {"power law": (sizes, elutriation_at_size(sizes, constant, reference, exponent))},
        logarithmic=True,
    )
    return diagnosis


def _left(evidence: Evidence) -> Array:
    """As given, or from what was blown out."""
    by_loss = "lost" in evidence.columns or (evidence.matches("lost") and not evidence.matches("count"))
    if not by_loss:
        return evidence.required("count")
    left = evidence.required("start") - evidence.required("lost")
    if evidence.dimensions["start"] != evidence.dimensions["lost"]:
        raise evidence.error(
            "The amounts at the start and blown out differ in kind. Give both as masses or counts."
        )
    if (left <= 0).any():
        raise evidence.error("All that was there has been blown out. Use a shorter run.", int(left.argmin()))
    return left


def _constant(evidence: Evidence, rows: Any, time: Array, count: Array, start: Array | None) -> float:
    """The slope of the logarithm of what is left, through the start where that is given."""
    if start is not None:
        rows = rows[time[rows] > 0] if time[rows].any() else rows[:1]
        if time[rows].any():
            each = elutriation_from_tracer(start[rows], count[rows], time[rows])
            return float(np.average(each, weights=time[rows] ** 2))
    elif np.ptp(time[rows]):
        return -fit_trend(np.log(count[rows]), {"time": time[rows]}).slopes["time"]
    raise evidence.error(
        "This size is counted at one time only. Add a column 'start', or a row at another time.", int(rows[0])
    )
