"""The Pareto front of two objectives, and the search for other optima from many starts."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError, InputError, SolveError
from ...properties.declarations import american
from ..flowsheet import Flowsheet
from ..solving.degrees_of_freedom import Decision
from .distributions import Distributions
from .inputs import find_input, names_in, whole_number
from .model_edits import refuse_edits
from .outputs import find_outputs
from .points import Points
from .runner import Runner
from .sweeps import Running, run_points

_FIRST, _SECOND = "first_objective", "second_objective"
_WORSE = (1.02, 1.1, 1.5, 2.0, 3.0)  # factors on the first objective, where it could worsen without end
_SAME = 1e-5  # relative difference within which two optima are one


def pareto(
    flowsheet: Flowsheet,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    *,
    points: int = 21,
    between: Sequence[Any] | None = None,
    outputs: str | Sequence[str] | None = None,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """The best first objective at evenly spaced limits on the second. Each is a path or a formula.

    The limits run from the first objective's optimum to the second's, or `between` two values. With one
    objective named, the case's own is the first. `dominated` marks a row that another one beats.
    """
    options: dict[str, Any] = dict(running)
    goals = _goals(flowsheet, options.pop("minimise", minimize), options.pop("maximise", maximize))
    count = whole_number("points", points, 2, 100_000)
    refuse_edits(flowsheet, "A Pareto front")
    first = _aiming(flowsheet, goals, 0)
    extra = find_outputs(first, [], [[]], None if outputs is None else names_in(outputs))
    limit = find_input(first, f"{_SECOND}.{_side(goals[1])}")
    if between is None:
        ends, notes = _ends(flowsheet, first, goals)
    elif isinstance(between, str) or len(between) != 2:
        raise InputError("Give `between` as two values of the second objective.")
    else:
        ends, notes = [limit.number(end) for end in between], []
    names = [_FIRST, _SECOND, *(name for name in extra if name not in (_FIRST, _SECOND, *dict(goals)))]
    table = run_points(first, Points([limit], [np.linspace(ends[0], ends[1], count)]), names, **options)
    renamed = {limit.name: "limit", _FIRST: goals[0][0], _SECOND: goals[1][0]}
    attrs, table = table.attrs, table.rename(columns=renamed)
    table.insert(3, "dominated", _dominated(np.array([table[name] * sign for name, sign in goals]).T))
    table["reason"] = table["reason"].str.replace(_SECOND, goals[1][0])
    table.attrs = attrs | {
        "study": "pareto",
        "inputs": [],
        "outputs": [renamed.get(name, name) for name in attrs["outputs"]],
        "units": {renamed.get(name, name): unit for name, unit in attrs["units"].items()},
        "warnings": notes,
    }
    return table


def _goals(flowsheet: Flowsheet, minimize: Any, maximize: Any) -> list[tuple[str, int]]:
    """Each objective, with +1 to minimise it or -1 to maximise it."""
    goals = [
        (str(text).strip(), sign)
        for texts, sign in ((minimize, 1), (maximize, -1))
        for text in ([texts] if isinstance(texts, str) else texts or ())
    ]
    own = [
        (text.strip(), 1 if american(sense) == "minimize" else -1)
        for sense, text in flowsheet._description["optimize"].items()
        if isinstance(text, str)
    ]
    goals = own + goals if len(goals) == 1 else goals
    if len(goals) != 2 or goals[0][0] == goals[1][0]:
        raise InputError(
            "A Pareto front needs two different objectives. Name them, to minimize or to maximize."
        )
    return goals


def _side(goal: tuple[str, int]) -> str:
    return "max" if goal[1] > 0 else "min"


def _aiming(flowsheet: Flowsheet, goals: list[tuple[str, int]], which: int) -> Flowsheet:
    copy = flowsheet.copy()
    for name, (text, _) in zip((_FIRST, _SECOND), goals, strict=True):
        copy.add_metric(name, text)
        if "objective" in text and flowsheet._built().plant.goals.objective == ("objective",):
            copy.add_metric("objective", next(iter(flowsheet._description["optimize"].values())))
    (copy.minimize if goals[which][1] > 0 else copy.maximize)((_FIRST, _SECOND)[which])
    try:
        copy._built().check()
    except InputError as error:
        if error.key[-1:] in ((_FIRST,), (_SECOND,)):
            raise InputError(error.message) from None
        raise
    return copy


def _ends(
    flowsheet: Flowsheet, first: Flowsheet, goals: list[tuple[str, int]]
) -> tuple[list[float], list[str]]:
    """The second objective at the first's optimum, and at its own."""
    best, second, notes = first.solve(), _aiming(flowsheet, goals, 1), []
    try:
        end = second.solve()[_SECOND]
    except SolveError as error:
        worst, end = _furthest(second, goals[0], best[_FIRST], error)
        notes.append(
            f"No optimum of {goals[1][0]} alone was found, so the front stops where {goals[0][0]} reaches "
            f"{format_quantity(worst, best.units[_FIRST])}."
        )
    start, span = best[_SECOND], end - best[_SECOND]
    if -goals[1][1] * span <= 1e-7 * abs(start):
        raise InfeasibleError(
            f"There is no trade-off: the design with the best {goals[0][0]} also has the best {goals[1][0]}, "
            f"{format_quantity(start, best.units[_SECOND])}. Free more values, or remove a spec."
        )
    # Exactly at either end the limit is degenerate.
    return [start - 1e-5 * span, start + (1 - 1e-5) * span], notes


def _furthest(second: Flowsheet, goal: tuple[str, int], best: float, error: SolveError) -> list[float]:
    """Both objectives, with the first worsened in steps for as long as the second still has an optimum."""
    found = None
    with Runner(second, [f"{_FIRST}.{_side(goal)}"]) as runner, contextlib.suppress(SolveError):
        for factor in _WORSE:
            solved = runner.solve([best * factor if goal[1] * best > 0 else best / factor])
            found = runner.values(solved, [_FIRST, _SECOND]).tolist()
    if found is None:
        raise error
    return found


def _dominated(costs: Any) -> Any:
    """Rows are points and columns the two objectives, both to be least."""
    slack = 1e-7 * np.nan_to_num(np.abs(costs)).max(axis=0)
    return np.array(
        [
            ((costs <= row + slack).all(axis=1) & (costs < row - 100 * slack).any(axis=1)).any()
            for row in costs
        ]
    )


def multistart(
    flowsheet: Flowsheet,
    outputs: str | Sequence[str] | None = None,
    *,
    starts: int = 20,
    seed: int = 0,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """Optimise from a Latin hypercube of guesses, and from the usual answer. The best row comes first.

    `optimum` numbers the distinct optima from 1, the best; it is 0 where a start found none.
    """
    count = whole_number("starts", starts, 1, 100_000)
    plant = flowsheet._built().plant
    decisions = flowsheet._built().check().decisions
    if plant.goals.objective is None or not decisions:
        raise InputError(
            "Multistart needs an objective and free values. Add them under [optimize] and [units]."
        )
    with Runner(flowsheet, []) as runner:
        try:
            usual = runner.values(runner.solve([]), [d.label for d in decisions]).tolist()
        except SolveError:
            usual = [d.slot.setting.guess or d.slot.number.typical or 1.0 for d in decisions]
    ranges = {
        f"{d.label}.guess": _range(d, value, decisions, usual)
        for d, value in zip(decisions, usual, strict=True)
    }
    points = Distributions(flowsheet, {k: v for k, v in ranges.items() if v}).latin_hypercube(count, seed)
    values = dict(zip(ranges, usual, strict=True))
    points.columns = [np.append(values[n], c) for n, c in zip(points.names, points.columns, strict=True)]
    objective = format_path(plant.goals.objective)
    names = None if outputs is None else [objective, *names_in(outputs)]
    table = run_points(flowsheet, points, names, **running)
    costs = table[objective] * int(plant.goals.objective_component.sense)
    table = table.loc[costs.sort_values(kind="stable").index].rename_axis("start")
    ordered = costs[table.index].to_numpy()
    distinct = (
        np.diff(ordered, prepend=-np.inf)
        > _SAME * np.abs(ordered) + 1e-9 * np.nan_to_num(np.abs(ordered)).max()
    )
    table.insert(0, "optimum", np.where(np.isnan(ordered), 0, np.cumsum(distinct)))
    table.attrs["study"] = "multistart"
    return table


def _range(
    decision: Decision, value: float, decisions: list[Decision], usual: list[float]
) -> dict[str, Any] | None:
    """Where to draw guesses: between the bounds, or else well around the usual answer."""
    size = (
        abs(value)
        or max(abs(v) for d, v in zip(decisions, usual, strict=True) if d.unit == decision.unit)
        or 1.0
    )
    if decision.unit == "K":
        around = (0.8 * size, 1.2 * size)
    else:
        around = (size / 5, 5 * size) if decision.range.low >= 0 else (value - 3 * size, value + 3 * size)
    lower, upper = decision.variable.bounds
    given = [isinstance(bound, float) for bound in (decision.slot.setting.low, decision.slot.setting.high)]
    low = (
        lower if given[0] or (lower is not None and upper is not None) else max(around[0], decision.range.low)
    )
    high = upper if upper is not None else around[1]
    if not low < high:
        return None
    return {"distribution": "loguniform" if 0 < low < high / 10 else "uniform", "min": low, "max": high}
