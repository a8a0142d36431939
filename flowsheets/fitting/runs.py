"""A table of runs in SI, and the flowsheet's predictions for them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...notation.quantities import to_si
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InputError, SolveError, excerpt, under
from ...properties.settings import as_written
from ..cases.overrides import parse_value
from ..solving.solver import Solved
from ..studies.runner import Runner
from ..tables.table import Table
from .plan import Column, Plan

MOST_RUNS = 5000
_STEP = 1e-3  # relative, for an input that shapes the equations and so has no exact derivative


class Runs:
    """`measured` and `errors` have a row for each run and a column for each measured path.

    A measurement that is missing is NaN, and a row with none is left out. `errors` is None if none is stated.
    """

    def __init__(self, table: Table, plan: Plan) -> None:
        self.table, self.plan, self.notes = table, plan, list(table.notes)
        if len(table) > MOST_RUNS:
            raise table.error(f"There are more than {MOST_RUNS} runs. Thin them out.")
        measured = np.column_stack(
            [self._numbers(column, column.name, blanks=True) for column in plan.measured]
        )
        for column, values in zip(plan.measured, measured.T, strict=True):
            self._check_measurements(column, values)
        empty = np.isnan(measured).all(axis=1)
        self.notes += [
            f"Skipped line {table.line(row)}, which has no measurement."
            for row in np.flatnonzero(empty).tolist()
        ]
        self.rows: list[int] = np.flatnonzero(~empty).tolist()
        self.measured = measured[self.rows]
        self.present = ~np.isnan(self.measured)
        self.inputs = [self._input(column) for column in plan.inputs]
        first = plan.measured[0]
        is_stated = first.error is not None or first.relative_error > 0
        self.errors = (
            np.column_stack([*map(self._errors, plan.measured, self.measured.T)]) if is_stated else None
        )
        if self.present.sum() < len(plan.unknowns):
            raise table.error(
                f"{len(plan.unknowns)} estimates need as many measurements, and there are {self.present.sum()}. "
                "Add runs, or estimate less."
            )

    @property
    def lines(self) -> list[int]:
        return [self.table.line(row) for row in self.rows]

    def _numbers(self, column: Column, name: str, *, blanks: bool, difference: bool = False) -> Array:
        unit = None if name != column.name and self.table.unit(name) else column.unit
        return self.table.numbers(
            name, column.si_unit, unit=unit, blanks=blanks, difference=difference or column.difference
        )

    def _check_measurements(self, column: Column, values: Array) -> None:
        if np.isnan(values).all():
            raise self.table.error(
                f"Column {excerpt(column.name)} is empty. Fill it in, or do not fit to it."
            )
        is_share = column.si_unit == "" and any(word in column.path for word in (".conversion", "_fraction"))
        if is_share and np.nanmax(values) > 1.5:
            raise self.table.error(
                f"Column {excerpt(column.name)}: {np.nanmax(values):g} is not a fraction. Put (%) in the header.",
                int(np.nanargmax(values)),
            )

    def _input(self, column: Column) -> list[Any]:
        values: list[Any]
        if column.si_unit is None and not (self.table.bare_is_si and self.table.is_numeric(column.name)):
            entries = self.table.entries(column.name, unit=column.unit)
            values = [entry and as_written(parse_value(entry)) for entry in entries]
        else:
            values = [None if v != v else v for v in self._numbers(column, column.name, blanks=True).tolist()]
        for row in self.rows:
            if values[row] is None:
                raise self.table.error(
                    f"Column {excerpt(column.name)}: the value is missing. Fill it in, or start the line with #.",
                    row,
                )
        return [values[row] for row in self.rows]

    def _errors(self, column: Column, values: Array) -> Array:
        absolute: Any = 0.0
        if isinstance(column.error, str) and (column.error in self.table or column.error[:1].isalpha()):
            absolute = self._numbers(column, column.error, blanks=True, difference=True)[self.rows]
        elif column.error is not None:
            with under("fit", "measured", column.path, "error"):
                is_si = type(column.error) is float
                absolute = column.error if is_si else to_si(column.error, column.si_unit, difference=True)
        errors = np.hypot(absolute, column.relative_error * values)
        if (bad := ~np.isnan(values) & ~((errors > 0) & (absolute >= 0))).any():
            raise self.table.error(
                f"The error of {excerpt(column.name)} is not above zero here. State an absolute error too.",
                self.rows[int(bad.argmax())],
            )
        return errors


class Predictor:
    """Solves every run, each from its own last answer. The runner's inputs are the unknowns, then the runs'."""

    def __init__(self, runner: Runner, runs: Runs) -> None:
        self._runner, self._runs = runner, runs
        self._names = runner.inputs[: len(runs.plan.unknowns)]
        self._outputs = [column.path for column in runs.plan.measured]
        conditions = [tuple(column[run] for column in runs.inputs) for run in range(len(runs.rows))]
        # Repeated runs are solved once.
        distinct = {repr(condition): condition for condition in conditions}
        index = {key: number for number, key in enumerate(distinct)}
        self._conditions, self._of_run = list(distinct.values()), [index[repr(each)] for each in conditions]
        runner.surveys = False  # the search for other steady states is slow, and is left to `confirm`
        self._solved: dict[int, Solved] = {}
        self.inexact: set[int] = set()

    def _solve(self, values: Sequence[float], number: int) -> Solved:
        try:
            return self._runner.solve([*values, *self._conditions[number]], self._solved.get(number))
        except InputError as error:
            if number in self._solved:  # the run was acceptable, so the fault lies in the trial values
                raise SolveError(str(error)) from None
            if error.file is not None:
                raise
            raise self._runs.table.error(str(error), self._runs.rows[self._of_run.index(number)]) from None
        except SolveError as error:
            line = self._runs.lines[self._of_run.index(number)]
            raise type(error)(
                f"The run on line {line} of {self._runs.table.file} has none: {error}"
            ) from None

    def values(self, estimates: Array) -> Array:
        """Shaped like `Runs.measured`. Raises `SolveError` if a run has no solution."""
        for number in range(len(self._conditions)):
            self._solved[number] = self._solve(estimates.tolist(), number)
        found = np.array(
            [self._runner.values(self._solved[number], self._outputs) for number in self._of_run]
        )
        if (undefined := self._runs.present & ~np.isfinite(found)).any():
            run, column = np.argwhere(undefined)[0]
            raise SolveError(
                f"{self._outputs[column]} is not a number in the run on line {self._runs.lines[run]}."
            )
        return found

    def confirm(self, estimates: Array) -> bool:
        """Whether each run is in the steady state that a solve from cold gives. If not, all later ones are."""
        followed = self.values(estimates)
        was_surveying, self._runner.surveys = self._runner.surveys, True
        self._solved = {0: self._runner.solve_cold([*estimates.tolist(), *self._conditions[0]])}
        tolerance = 1e-3 * np.nanmax(np.abs(self._runs.measured), axis=0)
        agrees = bool((np.abs(self.values(estimates) - followed) <= tolerance)[self._runs.present].all())
        self._runner.surveys = was_surveying or not agrees
        return agrees

    def slopes(self, estimates: Array) -> Array:
        """By run, measured path and unknown. Call it after `values`, with the same estimates."""
        slopes = np.zeros((len(self._conditions), len(self._outputs), len(self._names)))
        for number, solved in self._solved.items():
            exact = [i for i, name in enumerate(self._names) if self._runner.slot(solved, name) is not None]
            if exact:
                slopes[number][:, exact] = self._runner.jacobian(
                    solved, self._outputs, [self._names[i] for i in exact]
                )
            for index in set(range(len(self._names))) - set(exact):
                self.inexact.add(index)
                slopes[number][:, index] = self._difference(estimates, index, number)
        return slopes[self._of_run]

    def _difference(self, estimates: Array, index: int, number: int) -> Array:
        unknown = self._runs.plan.unknowns[index]
        step = _STEP * (unknown.step or estimates[index])
        ends = [
            end if unknown.low < end < unknown.high else estimates[index]
            for end in estimates[index] + np.array([-step, step])
        ]
        low, high = (
            self._runner.values(
                self._solve(
                    [*estimates[:index].tolist(), float(end), *estimates[index + 1 :].tolist()], number
                ),
                self._outputs,
            )
            for end in ends
        )
        return (high - low) / (ends[1] - ends[0])

    def warnings(self) -> list[str]:
        """What the latest solves warn of, with the first run in which each arises."""
        found: dict[str, int] = {}
        for line, number in zip(self._runs.lines, self._of_run, strict=True):
            for warning in self._solved[number].verdict.warnings:
                found.setdefault(warning, line)
        return [f"Line {line}: {warning}" for warning, line in list(found.items())[:10]]
