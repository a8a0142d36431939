"""Derivatives of results to inputs at one solution, with elasticities and the prices of limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas

from ...notation.paths import format_path, parse_path
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InputError, SolveError
from ..flowsheet import Flowsheet
from ..solving.read_result import binding_limits, warnings_of
from ..solving.solver import Solved
from .derivatives import jacobian
from .inputs import Input, find_input, given_inputs, names_in
from .outputs import find_outputs
from .runner import Runner, finding, quantity

_STEP = 1e-4  # relative, for what has no exact derivative
_ROUND_OFF = 1e-15  # an elasticity below this is an exact zero
_NO_PRICE = 1e-7  # relative change of the objective per relative change of a bound


def sensitivity(
    flowsheet: Flowsheet, of: str | Sequence[str] | None = None, to: str | Sequence[str] | None = None
) -> pandas.DataFrame:
    """Derivatives in SI: a row for each result in `of`, and a column for each input in `to`.

    Free values move so as to keep the specs and the optimum. By default the results are the main ones, and
    the inputs all those that the case states. See also `elasticities`, `prices`, and `attrs["degenerate"]`.
    """
    inputs = [
        _numeric_input(flowsheet, name) for name in names_in(given_inputs(flowsheet) if to is None else to)
    ]
    outputs = find_outputs(flowsheet, [], [[]], None if of is None else names_in(of))
    if not inputs or not outputs:
        raise InputError("There is nothing to differentiate. Name at least one result and one input.")
    # Giving a number to a key that names a parameter cuts it off from that parameter, so it is taken alone.
    direct = [entry for entry in inputs if flowsheet._handle(parse_path(entry.name))]
    groups = filter(None, [direct, *([entry] for entry in inputs if entry not in direct)])
    parts = [_derivatives(flowsheet, group, outputs) for group in groups]
    table = pandas.concat(parts, axis=1)[[entry.name for entry in inputs]]
    table.attrs = parts[0].attrs | {
        "values": {name: value for part in parts[::-1] for name, value in part.attrs["values"].items()},
        "units": outputs | {entry.name: entry.unit for entry in inputs},
        "degenerate": any(part.attrs["degenerate"] for part in parts),
        "warnings": list(dict.fromkeys(text for part in parts for text in part.attrs["warnings"])),
    }
    return table


def _derivatives(flowsheet: Flowsheet, inputs: list[Input], outputs: dict[str, str]) -> pandas.DataFrame:
    names, values = [entry.name for entry in inputs], [entry.value for entry in inputs]
    with Runner(flowsheet, names) as runner:
        solved = runner.solve(values)
        exact = [row for row, name in enumerate(outputs) if _is_quantity(solved, name)]
        smooth = [column for column, name in enumerate(names) if runner.slot(solved, name) is not None]
        base, slopes = _measured(runner, solved, list(outputs)), np.full((len(outputs), len(names)), np.nan)
        slopes[np.ix_(exact, smooth)], conflicts = jacobian(
            solved,
            [quantity(solved, list(outputs)[row]) for row in exact],
            [runner.slot(solved, names[column]) for column in smooth],
        )
        doubts = _degeneracies(solved, [names[i] for i, torn in zip(smooth, conflicts, strict=True) if torn])
        limits, notes = binding_limits(solved), warnings_of(solved)
        inexact = [name for i, name in enumerate(outputs) if i not in exact]
        inexact += [name for i, name in enumerate(names) if i not in smooth]
        for column in range(len(names)):
            rows = [row for row in range(len(outputs)) if row not in exact or column not in smooth]
            if rows:
                slopes[rows, column] = _differences(runner, inputs, column, list(outputs), base)[rows]
    sizes = np.abs(base)[:, None] / np.array([abs(value or 0.0) or np.inf for value in values])
    slopes[np.abs(slopes) < _ROUND_OFF * sizes] = 0.0
    if inexact:
        notes.append(f"The derivatives for {', '.join(inexact)} are differences, as the equations give none.")
    table = pandas.DataFrame(slopes + 0.0, pandas.Index(outputs, name="of"), pandas.Index(names, name="to"))
    objective = solved.compiled.plant.goals.objective
    table.attrs = {
        "study": "sensitivity",
        "title": flowsheet._description["title"],
        "values": dict(zip([*outputs, *names], [*base.tolist(), *values], strict=True)),
        "objective": objective and format_path(objective),
        "objective_unit": objective and (solved.compiled.plant.quantities[objective][1] or ""),
        "limits": [asdict(limit) for limit in limits],
        "degenerate": bool(doubts),
        "warnings": notes + doubts,
    }
    return table


def elasticities(derivatives: pandas.DataFrame) -> pandas.DataFrame:
    """The per cent change of each result for a 1 % rise of each input. NaN where a result is zero."""
    values = _attribute(derivatives, "values")
    results = np.array([values[name] or np.nan for name in derivatives.index])
    table = derivatives * np.array([values[name] for name in derivatives.columns]) / results[:, None] + 0.0
    table.attrs = {}
    return table


def prices(derivatives: pandas.DataFrame) -> pandas.DataFrame:
    """A row for each limit that binds. `price` is the objective's change per SI unit that the bound rises."""
    columns = ["path", "side", "bound", "unit", "price"]
    return pandas.DataFrame(_attribute(derivatives, "limits"), columns=columns).set_index("path")


def _attribute(derivatives: pandas.DataFrame, name: str) -> Any:
    if getattr(derivatives, "attrs", {}).get("study") != "sensitivity":
        raise InputError("This is not a table of derivatives. Give the one that sensitivity() returns.")
    return derivatives.attrs[name]


def _numeric_input(flowsheet: Flowsheet, name: str) -> Input:
    entry = find_input(flowsheet, name)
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


def _is_quantity(solved: Solved, name: str) -> bool:
    try:
        quantity(solved, name)
    except InputError:
        return False
    return True


def _measured(runner: Runner, solved: Solved, outputs: list[str]) -> Array:
    direct = [name for name in outputs if _is_quantity(solved, name)]
    values = dict(zip(direct, runner.values(solved, direct).tolist(), strict=True))
    found = runner.findings(solved) if len(direct) < len(outputs) else {}
    for name in outputs:
        if name not in values and isinstance(values.setdefault(name, finding(found, name)), str):
            raise InputError(f"{name} is text, so it has no derivative. Sweep to see where it changes.")
    return np.array([values[name] for name in outputs])


def _differences(runner: Runner, inputs: list[Input], column: int, outputs: list[str], base: Array) -> Array:
    """Central, or from one side at the end of a range."""
    values = np.array([entry.value for entry in inputs])
    step = _STEP * (abs(values[column]) or 1e-2)

    def at(steps: float) -> Array | None:
        try:
            moved = values + steps * step * (np.arange(len(values)) == column)
            return _measured(runner, runner.solve(moved.tolist()), outputs)
        except (InputError, SolveError):
            return None

    above, below = at(1), at(-1)
    if above is not None and below is not None:
        return (above - below) / (2 * step)
    for sign, near in ((1, above), (-1, below)):
        if near is not None and (far := at(2 * sign)) is not None:
            return (4 * near - far - 3 * base) / (2 * sign * step)
    raise SolveError(f"There is no solution on either side of the present {inputs[column].name}.")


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
