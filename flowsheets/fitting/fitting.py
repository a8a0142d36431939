"""Estimate inputs of a flowsheet from a table of runs, by weighted least squares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...notation.numerals import split_number
from ...notation.paths import parse_path
from ...notation.quantities import parse_unit
from ...numerics.arrays import Array
from ...numerics.errors import InputError
from ..files import FilePath
from ..flowsheet import Flowsheet
from ..inputs.case import Case
from ..inputs.fit_plan import read_plan
from ..loading import load
from ..studies.runner import Runner
from ..tables.table import TableSource, open_table
from .least_squares import Minimum, Objective
from .precision import Precision
from .result import FitResult, Series
from .runs import Predictor, Runs
from .search import best_fit, refit

_OUTLIER = 4.0  # times the scatter of the other measurements
_MOST_REWEIGHTINGS = 5
_SETTLED_WEIGHTS = 0.05  # relative change of one column's weight against another's
_LEAST_SCATTER = 1e-5  # of a column's size, so that one which fits exactly does not take all the weight


def fit(
    case: Flowsheet | FilePath,
    data: TableSource,
    *,
    estimate: Sequence[str] | Mapping[str, Any] | None = None,
    inputs: Sequence[str] | Mapping[str, Any] | None = None,
    measured: Sequence[str] | Mapping[str, Any] | None = None,
    confidence: float = 0.95,
) -> FitResult:
    """Fit a flowsheet, which stays as it was, to a file, a DataFrame or a dict of columns.

    `estimate`, `inputs` and `measured` replace those keys of the case's `[fit]` table: the paths to estimate,
    the column of each input that changes between runs, and the column of each measured path. `confidence` is
    the level of the intervals. Raises `InputError`, or `SolveError` if a run has no solution.
    """
    if not 0 < confidence < 1:
        raise InputError(f"The confidence cannot be {confidence:g}. Give a fraction, such as 0.95.")
    flowsheet = case if isinstance(case, Flowsheet) else load(case)
    original = flowsheet.case
    replaced = {"estimate": estimate, "inputs": inputs, "measured": measured}
    keys = original.description["fit"] | {key: given for key, given in replaced.items() if given is not None}
    with original.locating():
        plan = read_plan(original.plant, keys)
        runs = Runs(open_table(data), plan)
    paths = [unknown.path for unknown in plan.unknowns]
    slots = [original.plant.slots[parse_path(path)] for path in paths]
    working = original.copy() if any(slot.structural for slot in slots) else original
    varied = working.free_orders(paths) + [column.path for column in plan.inputs]
    with Runner(working, varied, [column.path for column in plan.measured]) as runner:
        predictor = Predictor(runner, runs)
        objective, minimum, errors = _search(predictor, runs)
        if not predictor.confirm(minimum.values):
            objective, minimum, errors = _search(predictor, runs)
        precision = Precision(objective, minimum, runs.errors is not None)
        precision.check_converged()
        predicted = predictor.values(minimum.values)
        warnings = predictor.warnings()
        estimates = precision.estimates()  # which solves the runs at other values
    notes = runs.notes + [
        f"The derivatives to {paths[i]} are by differences." for i in sorted(predictor.inexact)
    ]
    orders = [slot for at, slot in original.plant.slots.items() if at[2:3] == ("orders",)]
    if any(order.variable is slot.variable for order in orders for slot in slots):
        notes.append(
            "An order is estimated, so the rate constant is in the SI unit of that order, whatever it shows."
        )
    return FitResult(
        title=original.description["title"],
        estimates=estimates,
        intervals=np.clip(estimates.intervals(confidence), *objective.bounds),
        confidence=confidence,
        display_units=[_written_unit(original, path) for path in paths],
        lines=runs.lines,
        inputs={
            column.path: (values, column.si_unit or "")
            for column, values in zip(plan.inputs, runs.inputs, strict=True)
        },
        series=[
            Series(column.path, column.si_unit or "", runs.measured[:, index], predicted[:, index])
            for index, column in enumerate(plan.measured)
        ],
        warnings=precision.warnings() + _outliers(runs, predicted, errors) + warnings,
        notes=notes,
        case=flowsheet.to_dict() | {"fit": keys},
    )


def _objective(predictor: Predictor, runs: Runs, errors: Array) -> Objective:
    present = runs.present
    weights = np.where(present, 1 / errors, 0.0)
    means = np.nansum(runs.measured * weights**2, axis=0) / np.sum(weights**2, axis=0)
    return Objective(
        runs.plan.unknowns,
        (runs.measured * weights)[present],
        float(np.nansum(((runs.measured - means) * weights) ** 2)),
        lambda values: predictor.values(values)[present] * weights[present],
        lambda values: predictor.slopes(values)[present] * weights[present][:, None],
    )


def _search(predictor: Predictor, runs: Runs) -> tuple[Objective, Minimum, Array]:
    """Columns with no stated error are weighted by their size, and then by their own scatter if it can be seen."""
    sizes = np.sqrt(np.nanmean(runs.measured**2, axis=0))
    sizes[sizes == 0] = 1.0
    errors = sizes if runs.errors is None else runs.errors
    start = np.array([unknown.start for unknown in runs.plan.unknowns])
    shows_scatter = runs.present.sum(axis=0).min() >= 2 * len(start) + 2
    reweightings = _MOST_REWEIGHTINGS if runs.errors is None and len(sizes) > 1 and shows_scatter else 0
    objective = _objective(predictor, runs, errors)
    minimum = best_fit(objective, start)
    for _ in range(reweightings):
        scatter = np.sqrt(np.nanmean((predictor.values(minimum.values) - runs.measured) ** 2, axis=0))
        scatter = np.maximum(scatter, _LEAST_SCATTER * sizes)
        if np.ptp(np.log(scatter / errors)) < _SETTLED_WEIGHTS:
            break
        errors = scatter
        objective = _objective(predictor, runs, errors)
        minimum = refit(objective, minimum)
    return objective, minimum, errors


def _outliers(runs: Runs, predicted: Array, errors: Array) -> list[str]:
    """A warning about the worst measurement, if it stands out and there are enough others to tell."""
    residuals = (runs.measured - predicted) / errors
    sizes = np.abs(residuals[runs.present])
    if len(sizes) < 2 * len(runs.plan.unknowns) + 6:
        return []
    run, column = np.unravel_index(np.nanargmax(np.abs(residuals)), residuals.shape)
    others = np.sqrt((sizes @ sizes - sizes.max() ** 2) / (len(sizes) - len(runs.plan.unknowns) - 1))
    is_small = np.isclose(predicted[run, column], runs.measured[run, column], rtol=1e-3, atol=0)
    if is_small or sizes.max() <= (_OUTLIER + 10 / len(sizes)) * others:
        return []
    name = runs.plan.measured[column].name
    return [f"Line {runs.lines[run]}: {name} lies far further from the model than the rest. Check it."]


def _written_unit(case: Case, path: str) -> str | None:
    """The unit in which the case gives a value, which is the one that its author thinks in."""
    entry = case.written(parse_path(path))
    if isinstance(entry, Mapping):
        entry = next(iter(entry.values()), None)
    try:
        unit = split_number(entry)[1] if isinstance(entry, str) else None
    except InputError:
        return None
    # Shown in °C, a difference would count from the freezing point.
    return None if unit and case.plant.is_difference(parse_path(path)) and parse_unit(unit).offset else unit
