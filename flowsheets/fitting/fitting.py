"""Estimate inputs of a flowsheet from a table of runs, by weighted least squares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...notation.numerals import split_number
from ...notation.paths import parse_path
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InputError
from ..files import FilePath
from ..flowsheet import Flowsheet
from ..loading import load
from ..model.description import place_of
from ..model.plant import Plant
from ..studies.runner import Runner
from ..tables.table import TableSource, open_table
from .least_squares import Minimum, Objective, minimize_squares
from .plan import Plan, read_plan, with_variable_orders
from .precision import Precision
from .result import FitResult, Series
from .runs import Predictor, Runs

_OUTLIER = 4.0  # times the scatter of the other measurements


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

    `estimate`, `inputs` and `measured` replace those keys of the case's `[fit]` table.
    """
    if not 0 < confidence < 1:
        raise InputError(f"The confidence cannot be {confidence:g}. Give a fraction, such as 0.95.")
    flowsheet = case if isinstance(case, Flowsheet) else load(case)
    replaced = {"estimate": estimate, "inputs": inputs, "measured": measured}
    keys = flowsheet._description["fit"] | {
        key: value for key, value in replaced.items() if value is not None
    }
    with flowsheet._locating():
        plant = flowsheet._built().plant
        plan = read_plan(plant, keys)
        runs = Runs(open_table(data), plan)
    paths = [unknown.path for unknown in plan.unknowns]
    working = (
        flowsheet.copy() if any(plant.slots[parse_path(path)].structural for path in paths) else flowsheet
    )
    names = paths if working is flowsheet else with_variable_orders(working, paths)
    with Runner(working, [*names, *(column.path for column in plan.inputs)]) as runner:
        predictor = Predictor(runner, runs)
        objective, minimum, errors = _search(predictor, runs)
        if not predictor.confirm(minimum.values):
            objective, minimum, errors = _search(predictor, runs)
        precision = Precision(objective, minimum, runs.errors is not None)
        precision.check_converged()
        predicted = predictor.values(minimum.values)
        warnings = predictor.warnings()
        estimates = precision.estimates()
    return FitResult(
        title=flowsheet._description["title"],
        estimates=estimates,
        intervals=np.clip(estimates.intervals(confidence), *objective.bounds),
        confidence=confidence,
        display_units=[_written_unit(flowsheet, path) for path in paths],
        lines=runs.lines,
        inputs={
            column.path: (values, column.si_unit or "")
            for column, values in zip(plan.inputs, runs.inputs, strict=True)
        },
        series=_series(plan, runs, predicted),
        warnings=precision.warnings() + _outliers(runs, predicted, errors) + warnings,
        notes=runs.notes + _notes(plant, paths, predictor),
        case=flowsheet.to_dict() | {"fit": keys},
    )


def _notes(plant: Plant, paths: list[str], predictor: Predictor) -> list[str]:
    slots = [plant.slots[parse_path(path)] for path in paths]
    notes = [f"The derivatives to {paths[i]} are by differences." for i in sorted(predictor.inexact)]
    if any(
        at[2:3] == ("orders",) and user.variable is slot.variable
        for slot in slots
        for at, user in plant.slots.items()
    ):
        notes.append(
            "An order is estimated, so the rate constant is in the SI unit of that order, whatever it shows."
        )
    return notes


def _objective(predictor: Predictor, runs: Runs, errors: Array) -> Objective:
    present, weights = runs.present, np.where(runs.present, 1 / errors, 0.0)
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
    values, counts = np.array([unknown.start for unknown in runs.plan.unknowns]), runs.present.sum(axis=0)
    reweighted = runs.errors is None and len(sizes) > 1 and counts.min() >= 2 * len(values) + 2
    for rounds_left in reversed(range(6 if reweighted else 1)):
        objective = _objective(predictor, runs, errors)
        minimum = minimize_squares(objective, values)
        values = minimum.values
        if not rounds_left:
            break
        scatter = np.sqrt(np.nanmean((predictor.values(values) - runs.measured) ** 2, axis=0))
        scatter = np.maximum(scatter, 1e-5 * sizes)
        if np.ptp(np.log(scatter / errors)) < 0.05:
            break
        errors = scatter
    return objective, minimum, errors


def _series(plan: Plan, runs: Runs, predicted: Array) -> list[Series]:
    return [
        Series(column.path, column.si_unit or "", runs.measured[:, index], predicted[:, index])
        for index, column in enumerate(plan.measured)
    ]


def _outliers(runs: Runs, predicted: Array, errors: Array) -> list[str]:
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


def _written_unit(flowsheet: Flowsheet, path: str) -> str | None:
    """The unit in which the case gives a value, which is the one that its author thinks in."""
    entry: Any = flowsheet._description
    try:
        for key in place_of(entry, parse_path(path)):
            entry = entry[key - 1] if isinstance(key, int) else entry[key]
        entry = next(iter(entry.values())) if isinstance(entry, Mapping) else entry
        return split_number(entry)[1] if isinstance(entry, str) else None
    except (LookupError, TypeError, StopIteration, InputError):
        return None
