"""Derivatives of results to inputs at one solution, with elasticities and the prices of limits."""

from __future__ import annotations

import math
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np
import pandas

from ...notation.paths import format_path, parse_path
from ...numerics.errors import InputError
from ..flowsheet import Flowsheet
from ..inputs.case import Case
from ..inputs.lookup import Input, find_input, given_inputs
from ..solving.read_result import binding_limits, warnings_of
from ..solving.solver import Solved
from .derivatives import differences, jacobian
from .outputs import Paths, find_outputs, names_in
from .runner import ABSENT, Runner

_STEP = 1e-4  # relative, for what has no exact derivative
_SIZE_OF_ZERO = 1e-2  # stands in for an input of zero, in sizing that step
_ROUND_OFF = 1e-15  # an elasticity below this is an exact zero
_NO_PRICE = 1e-7  # relative change of the objective per relative change of a bound


def sensitivity(flowsheet: Flowsheet, of: Paths = None, to: Paths = None) -> pandas.DataFrame:
    """Derivatives in SI: a row for each result in `of`, and a column for each input in `to`.

    Free values move so as to keep the specs and the optimum. By default the results are the main ones, and
    the inputs all those that the case states. See also `elasticities`, `prices`, and `attrs["degenerate"]`.
    """
    case = flowsheet.case
    inputs = [_numeric_input(case, name) for name in names_in(given_inputs(case) if to is None else to)]
    outputs = find_outputs(case, of)
    if not inputs or not outputs:
        raise InputError("There is nothing to differentiate. Name at least one result and one input.")
    # Giving a number to a key that names a parameter cuts it off from that parameter, so it is taken alone.
    direct = [entry for entry in inputs if case.movable_slot(parse_path(entry.name))]
    groups = filter(None, [direct, *([entry] for entry in inputs if entry not in direct)])
    parts = [_derivatives(case, group, outputs) for group in groups]
    table = pandas.concat(parts, axis=1)[[entry.name for entry in inputs]]
    table.attrs = parts[0].attrs | {
        "values": {name: value for part in parts[::-1] for name, value in part.attrs["values"].items()},
        "units": outputs | {entry.name: entry.unit for entry in inputs},
        "degenerate": any(part.attrs["degenerate"] for part in parts),
        "warnings": list(dict.fromkeys(text for part in parts for text in part.attrs["warnings"])),
    }
    return table


def _derivatives(case: Case, inputs: list[Input], outputs: dict[str, str]) -> pandas.DataFrame:
    names = [entry.name for entry in inputs]
    values: list[Any] = [entry.value for entry in inputs]
    with Runner(case, names, outputs) as runner:
        solved = runner.solve(values)
        binding = runner.bindings[solved.compiled]
        results = dict(zip(outputs, runner.values(solved), strict=True))
        for name, result in results.items():
            if isinstance(result, str):
                raise InputError(f"{name} is text, so it has no derivative. Sweep to see where it changes.")
        base = np.array(list(results.values()), dtype=float)
        slopes, conflicts = jacobian(solved, binding.rows, binding.columns)
        doubts = _degeneracies(solved, list(compress(names, conflicts)))
        limits, notes = binding_limits(solved), warnings_of(solved)
        for index, column in enumerate(binding.columns):
            is_missing = [ABSENT in (row, column) for row in binding.rows]
            if any(is_missing):
                step = _STEP * (abs(values[index]) or _SIZE_OF_ZERO)
                slopes[is_missing, index] = differences(runner, values, index, step, base)[is_missing]
    sizes = np.abs(base)[:, None] / np.array([abs(value) or np.inf for value in values])
    slopes[np.abs(slopes) < _ROUND_OFF * sizes] = 0.0
    indices = binding.rows + binding.columns
    inexact = [name for name, index in zip([*outputs, *names], indices, strict=True) if index == ABSENT]
    if inexact:
        notes.append(f"The derivatives for {', '.join(inexact)} are differences, as the equations give none.")
    table = pandas.DataFrame(slopes + 0.0, pandas.Index(outputs, name="of"), pandas.Index(names, name="to"))
    objective = case.plant.goals.objective
    table.attrs = {
        "study": "sensitivity",
        "title": case.description["title"],
        "values": dict(zip([*outputs, *names], [*base.tolist(), *values], strict=True)),
        "objective": objective and format_path(objective),
        "objective_unit": objective and (case.plant.quantities[objective][1] or ""),
        "limits": [asdict(limit) for limit in limits],
        "degenerate": bool(doubts),
        "warnings": notes + doubts,
    }
    return table


def elasticities(derivatives: pandas.DataFrame) -> pandas.DataFrame:
    """The per cent change of each result for a 1 % rise of each input, from the table of `sensitivity`.

    It is NaN where a result is zero.
    """
    values = _attribute(derivatives, "values")
    results = np.array([values[name] or np.nan for name in derivatives.index])
    table = derivatives * np.array([values[name] for name in derivatives.columns]) / results[:, None] + 0.0
    table.attrs = {}
    return table


def prices(derivatives: pandas.DataFrame) -> pandas.DataFrame:
    """A row for each limit that binds, from the table of `sensitivity`.

    `price` is the objective's change per SI unit that the bound rises.
    """
    columns = ["path", "side", "bound", "unit", "price"]
    return pandas.DataFrame(_attribute(derivatives, "limits"), columns=columns).set_index("path")


def _attribute(derivatives: pandas.DataFrame, name: str) -> Any:
    if getattr(derivatives, "attrs", {}).get("study") != "sensitivity":
        raise InputError("This is not a table of derivatives. Give the one that sensitivity() returns.")
    return derivatives.attrs[name]


def _numeric_input(case: Case, name: str) -> Input:
    entry = find_input(case, name)
    if entry.unit is None:
        raise InputError(f"{name} is not a number that can change a little. Sweep over it instead.")
    if entry.value is None:
        bounds = [
            side for side in ("min", "max") if isinstance(entry.written, dict) and side in entry.written
        ]
        fix = (
            f"Ask for {name}.{bounds[0]}." if bounds else "Give it a value, or choose an input that has one."
        )
        raise InputError(f"{name} has no given value, so nothing has a derivative to it. {fix}")
    return entry


def _degeneracies(solved: Solved, conflicting: list[str]) -> list[str]:
    """Why the derivatives may hold on one side only, or not be unique."""
    problem, point = solved.compiled.problem, solved.solution.point
    reasons = []
    if solved.solution.flat:
        reasons.append("the optimum is not unique, so only the objective's derivatives are")
    size = abs(problem.objective(point)) or problem.objective_scale
    for limit in binding_limits(solved):
        worth = math.inf if not limit.bound else abs((limit.price or 0.0) * limit.bound) / size
        if limit.side != "equal" and (not limit.price or worth < _NO_PRICE):
            reasons.append(
                f"{limit.path} is just at its {limit.side}, so the derivatives hold on one side only"
            )
    if conflicting:
        reasons.append(
            f"limits that bind repeat each other, so the derivatives to {', '.join(conflicting)} differ on the two "
            "sides, and the prices are not unique"
        )
    return [f"The point is degenerate: {reason}." for reason in reasons]
