"""Which step controls a solid's conversion: each candidate is fitted to the runs, and they are ranked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...notation.quantities import format_quantity
from ...numerics.errors import InputError, under
from ...properties.declarations import Choice, Names
from ...properties.solids.single_particle import SHAPES, step_time
from ..tables.measurements import ByRole
from ..tables.table import TableSource
from ..tables.writing import as_columns
from .balance_records import Window
from .line_fits import varies
from .result import Diagnosis, Plot
from .solids_mechanisms import STEPS, Candidate, adequate_among, closest_among, fit_candidates
from .solids_runs import NOISE, ConversionRuns

_COEFFICIENTS = {
    "film": ("film_coefficient", "m/s"),
    "ash": ("ash_diffusivity", "m2/s"),
    "reaction": ("rate_constant", "m/s"),
}
_MOST_CURVES = 10


def diagnose_solids(
    data: TableSource,
    *,
    shape: str = "sphere",
    shrinking: bool = False,
    steps: Sequence[str] | None = None,
    start: Any = None,
    end: Any = None,
    segment: int | str | None = None,
    columns: ByRole = None,
    units: ByRole = None,
    **given: Any,
) -> Diagnosis:
    """Fit film, ash and reaction control, their mixes and progressive conversion to times and conversions.

    `shrinking` is for spheres that leave no product layer. `steps` limits the candidates. `columns` and `units`
    name a quantity's column and unit, and any other keyword, such as `diameter`, gives one value for all rows.
    `start`, when the reaction began, and `end` are times on the file's own scale. They, or the number of a
    `segment`, mark the run in a thermobalance's record.

    >>> runs = {"diameter (mm)": [1, 1.5], "time (min)": [4, 6], "conversion": [1, 1]}
    >>> diagnose_solids(runs).labels["control"]
    'reaction'
    """
    with under("shape"):
        Choice("", ("sphere",) if shrinking else tuple(SHAPES)).read(shape)
    possible = tuple(step for step in STEPS if not (shrinking and step in ("ash", "progressive")))
    with under("steps"):
        chosen = [Choice("", possible).read(step) for step in Names("").read(steps or possible)]
    runs = ConversionRuns(data, columns, units, given, Window(start, end, segment))
    candidates = fit_candidates(runs, chosen, shape, shrinking)
    if not candidates:
        raise InputError("Progressive conversion never completes, but these runs do. Allow other steps.")
    diagnosis = Diagnosis("Controlling step", warnings=runs.warnings)
    best = _conclude(diagnosis, candidates)
    _quantify(diagnosis, best)
    diagnosis.charts["Conversion against time"] = _plot(best)
    diagnosis.notes += runs.closing_notes()
    return diagnosis


def _conclude(diagnosis: Diagnosis, candidates: list[Candidate]) -> Candidate:
    """Give the verdict: the simplest candidates that fit, and of those the plausible ones. Returns the closest.

    The verdict and the table are both read from the one list `fitting`, so they cannot disagree.
    """
    fitting = [candidate for candidate in adequate_among(candidates) if candidate.misfit <= NOISE]
    fewest = min((len(candidate.steps) for candidate in fitting), default=0)
    simplest = [candidate for candidate in fitting if len(candidate.steps) == fewest]
    kept = [candidate for candidate in simplest if candidate.is_plausible] or simplest
    dropped = [candidate for candidate in simplest if candidate not in kept]
    fitting = [candidate for candidate in fitting if candidate not in dropped]
    best = kept[0] if kept else closest_among(candidates)
    rows = [
        (each.name, each.misfit, "yes" if each in fitting else "no", float(each.times.sum()))
        for each in dict.fromkeys([best, *kept, *fitting, *candidates])
    ]
    diagnosis.tables["candidates"] = as_columns(
        ("control", "rms error in conversion", "fits", "time constant (s)"), rows
    )

    in_order = sorted(kept, key=lambda candidate: list(map(STEPS.index, candidate.steps)))
    names = " or ".join(candidate.name for candidate in in_order)
    diagnosis.labels["control"] = names or "none"
    if not kept:
        verdict = f"No candidate fits. The closest, {best.name}, misses by {best.misfit:.2g} rms."
    elif len(kept) > 1:
        remedy = "conversions near 0.3 and 0.6" if varies(best.runs.size) else "another size"
        verdict = f"The data fit more than one: {names}. Add runs at {remedy} to tell them apart."
    else:
        verdict = f"The data fit {names} control."
    diagnosis.conclusions.append(verdict)
    if dropped:
        ruled_out = " and ".join(candidate.name for candidate in dropped)
        diagnosis.conclusions.append(f"The effect of temperature rules out {ruled_out} control.")
    if not best.is_plausible:
        diagnosis.warnings.append(f"The activation energy is unusual for {best.name} control.")
    if best.points <= best.count + 1:
        diagnosis.warnings.append("There are hardly more runs than constants, so the fit is little tested.")
    if not best.runs.has_partial:
        diagnosis.notes.append(
            "A film coefficient that does not fall with size would look like reaction control."
        )
    return best


def _quantify(diagnosis: Diagnosis, best: Candidate) -> None:
    """Record the best candidate's constants, at the conditions of the first run."""
    runs = best.runs
    diameter, gas = runs.diameter, runs.concentration
    density = runs.optional("molar_density")
    ratio = runs.optional("solid_per_gas")
    if best.steps != ("progressive",):
        diagnosis.add("complete_time", best.times.sum(), "s")
    for step, time, energy in zip(best.steps, best.times, best.energies, strict=True):
        diagnosis.add(f"time.{step}", time, "s")
        diagnosis.add(f"share.{step}", time / best.times.sum())
        if runs.coldness.any():
            diagnosis.add(f"activation_energy.{step}", energy, "J/mol")
        if step == "progressive" or diameter is None or gas is None or density is None or ratio is None:
            continue
        name, unit = _COEFFICIENTS[step]
        coefficient = step_time(step, diameter[0] / 2, time, density[0] / (ratio[0] * gas[0]), best.shape)
        if step == "film" and best.shrinking:  # the coefficient at the starting size
            coefficient *= SHAPES["sphere"] / best.exponents[0]
        diagnosis.add(name, coefficient, unit)
    diagnosis.notes.append(f"The values are for {best.name} control, at the conditions of the first run.")


def _plot(best: Candidate) -> Plot:
    runs = best.runs
    plot = Plot("time (s)", "conversion", {})
    described = {"m": runs.diameter, "K": runs.temperature, "mol/m3": runs.concentration}
    for rows in runs.series[:_MOST_CURVES]:
        conditions = (
            format_quantity(values[rows[0]], unit) for unit, values in described.items() if values is not None
        )
        label = ", ".join(conditions) or "runs"
        time = best.times_at_conversions(rows[0])
        shown = time <= 1.2 * runs.time.max()
        plot.points[label] = runs.time[rows], runs.conversion[rows]
        plot.lines[label] = time[shown], best.conversions[shown]
    return plot
