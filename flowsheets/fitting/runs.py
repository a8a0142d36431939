"""A table of runs in SI, and the flowsheet's predictions for them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...notation.quantities import to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, SolveError, excerpt, under
from ...properties.settings import as_written
from ..cases.overrides import parse_value
from ..inputs.fit_plan import Column, Plan
from ..solving.solver import Solved
from ..studies.derivatives import differences, jacobian
from ..studies.runner import ABSENT, Runner
from ..tables.table import Table

MOST_RUNS = 5000
_STEP = 1e-3  # relative, for an input that shapes the equations and so has no exact derivative
_SAME_STATE = 1e-3  # of a column's largest measurement: the most by which two solves of one state differ
_MOST_FRACTION = 1.5  # beyond this it is per cent, not scatter
_MOST_WARNINGS = 10


class Runs:
    """`measured` and `errors` have a row for each run and a column for each measured path.

    A measurement that is missing is NaN, and a row with none is left out. `errors` is None if none is stated.
    """

    def __init__(self, table: Table, plan: Plan) -> None:
        self.table, self.plan, self.notes = table, plan, list(table.notes)
        if len(table) > MOST_RUNS:
            raise table.error(f"There are more than {MOST_RUNS} runs. Thin them out.")
        measured = np.column_stack([self._numbers(column, column.name) for column in plan.measured])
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
        self.lines = [table.line(row) for row in self.rows]
        self.errors = None
        if plan.measured[0].has_error:
            self.errors = np.column_stack([*map(self._errors, plan.measured, self.measured.T)])
        if self.present.sum() < len(plan.unknowns):
            raise table.error(
                f"{len(plan.unknowns)} estimates need as many measurements, and there are {self.present.sum()}. "
                "Add runs, or estimate less."
            )

    def _numbers(self, column: Column, name: str, *, difference: bool = False) -> Array:
        unit = None if name != column.name and self.table.unit(name) else column.unit
        return self.table.numbers(
            name, column.si_unit, unit=unit, blanks=True, difference=difference or column.difference
        )

    def _check_measurements(self, column: Column, values: Array) -> None:
        if np.isnan(values).all():
            raise self.table.error(
                f"Column {excerpt(column.name)} is empty. Fill it in, or do not fit to it."
            )
        is_share = column.si_unit == "" and any(word in column.path for word in (".conversion", "_fraction"))
        if is_share and np.nanmax(values) > _MOST_FRACTION:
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
            numbers = self._numbers(column, column.name)
            values = [None if np.isnan(number) else number for number in numbers.tolist()]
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
            absolute = self._numbers(column, column.error, difference=True)[self.rows]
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
    """Solves every run, each from its own last answer.

    The runner's inputs are the unknowns and then the runs' own, and its outputs are the measured paths.
    `inexact` holds the indices of the unknowns whose derivatives are differences.
    """

    def __init__(self, runner: Runner, runs: Runs) -> None:
        self._runner, self._runs = runner, runs
        runner.surveys = False  # the search for other steady states is slow, and is left to `confirm`
        self._conditions = [[column[run] for column in runs.inputs] for run in range(len(runs.rows))]
        # Repeated runs are solved once, as the first of them.
        firsts: dict[str, int] = {}
        self._first_of = [firsts.setdefault(repr(given), run) for run, given in enumerate(self._conditions)]
        self._distinct = list(firsts.values())
        self._solved: dict[int, Solved] = {}
        self._predicted = np.zeros(runs.measured.shape)
        self.inexact: set[int] = set()

    def _inputs(self, estimates: Array, run: int) -> list[Any]:
        return estimates.tolist() + self._conditions[run]

    def _solve(self, estimates: Array, run: int) -> Solved:
        runs = self._runs
        try:
            return self._runner.solve(self._inputs(estimates, run), self._solved.get(run))
        except InputError as error:
            if run in self._solved:  # the run was acceptable, so the fault lies in the trial values
                raise SolveError(str(error)) from None
            if error.file is not None:
                raise
            raise runs.table.error(str(error), runs.rows[run]) from None
        except SolveError as error:
            raise type(error)(
                f"The run on line {runs.lines[run]} of {runs.table.file} has none: {error}"
            ) from None

    def values(self, estimates: Array) -> Array:
        """Shaped like `Runs.measured`. Raises `SolveError` if a run has no solution."""
        runs = self._runs
        for run in self._distinct:
            self._solved[run] = self._solve(estimates, run)
            self._predicted[run] = self._runner.values(self._solved[run])
        found = self._predicted[self._first_of]
        if (undefined := runs.present & ~np.isfinite(found)).any():
            run, column = np.argwhere(undefined)[0]
            raise SolveError(
                f"{runs.plan.measured[column].path} is not a number in the run on line {runs.lines[run]}."
            )
        return found

    def confirm(self, estimates: Array) -> bool:
        """Whether each run is in the steady state that a solve from cold gives. If not, all later ones are."""
        runner, runs = self._runner, self._runs
        followed = self.values(estimates)
        was_surveying = runner.surveys
        runner.surveys = True
        self._solved = {0: runner.solve(self._inputs(estimates, 0), warm=False)}
        tolerance = _SAME_STATE * np.nanmax(np.abs(runs.measured), axis=0)
        agrees = bool((np.abs(self.values(estimates) - followed) <= tolerance)[runs.present].all())
        runner.surveys = was_surveying or not agrees
        return agrees

    def slopes(self, estimates: Array) -> Array:
        """By run, measured path and unknown. Call it after `values`, with the same estimates."""
        unknowns, slopes = self._runs.plan.unknowns, {}
        for run, solved in self._solved.items():
            binding = self._runner.bindings[solved.compiled]
            columns = binding.columns[: len(unknowns)]
            slopes[run], _ = jacobian(solved, binding.rows, columns)
            for index, column in enumerate(columns):
                if column == ABSENT:
                    self.inexact.add(index)
                    step = _STEP * (unknowns[index].step or estimates.item(index))
                    inputs = self._inputs(estimates, run)
                    slopes[run][:, index] = differences(
                        self._runner, inputs, index, step, self._predicted[run]
                    )
        return np.array([slopes[run] for run in self._first_of])

    def warnings(self) -> list[str]:
        """What the latest solves warn of, with the first run in which each arises."""
        found: dict[str, str] = {}
        for run, solved in self._solved.items():
            for warning in solved.verdict.warnings:
                found.setdefault(warning, f"Line {self._runs.lines[run]}: {warning}")
        return list(found.values())[:_MOST_WARNINGS]
