"""The Pareto front of two objectives, and the search for other optima from many starts."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError, InputError, SolveError
from ...properties.declarations import american
from ..flowsheet import Flowsheet
from ..inputs.distributions import Distributions
from ..inputs.lookup import find_input
from ..inputs.model_edits import refuse_edits
from ..results.result import Result
from ..solving.degrees_of_freedom import Decision
from .outputs import Paths, find_outputs, names_in
from .points import Points, latin_hypercube, whole_number
from .runner import Runner
from .sweeps import Running, run_points

_MOST_POINTS = 100_000
_FIRST, _SECOND = "first_objective", "second_objective"
_WORSE = (1.02, 1.1, 1.5, 2.0, 3.0)  # factors on the first objective, where it could worsen without end
_NOISE = 1e-7  # the relative accuracy of an optimum
_SAME = 1e-5  # relative difference within which two optima are one
_INSET = 1e-5  # share of a front by which its ends are moved, since exactly there the limit is degenerate


class _Goal(NamedTuple):
    """An objective as the user wrote it. `sign` is +1 to minimise it, and -1 to maximise it."""

    text: str
    sign: int

    @property
    def side(self) -> str:
        """The bound that keeps it from worsening."""
        return "max" if self.sign > 0 else "min"


def pareto(
    flowsheet: Flowsheet,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    *,
    points: int = 21,
    between: Sequence[Any] | None = None,
    outputs: Paths = None,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """The best first objective at evenly spaced limits on the second. Each is a path or a formula.

    The limits run from the first objective's optimum to the second's, or `between` two values. With one
    objective named, the case's own is the first. `dominated` marks a row that another one beats.
    `outputs` and the other keywords are as for `sweep`.
    """
    options: dict[str, Any] = dict(running)
    goals = _goals(flowsheet, options.pop("minimise", minimize), options.pop("maximise", maximize))
    first, second = goals
    count = whole_number("points", points, 2, _MOST_POINTS)
    refuse_edits(flowsheet.case, "A Pareto front")
    aimed = _aiming(flowsheet, goals, 0)
    extra = find_outputs(aimed.case, outputs)
    limit = find_input(aimed.case, f"{_SECOND}.{second.side}")
    if between is None:
        ends, notes = _ends(flowsheet, aimed.solve(), goals)
    elif isinstance(between, str) or len(between) != 2:
        raise InputError("Give `between` as two values of the second objective.")
    else:
        ends, notes = [limit.number(end) for end in between], []
    names = [_FIRST, _SECOND, *(name for name in extra if name not in dict(goals))]
    table = run_points(aimed.case, Points([limit], [np.linspace(ends[0], ends[1], count)]), names, **options)
    renamed = {limit.name: "limit", _FIRST: first.text, _SECOND: second.text}
    attrs = table.attrs
    table = table.rename(columns=renamed)
    table.insert(3, "dominated", _dominated(np.array([table[text] * sign for text, sign in goals]).T))
    table["reason"] = table["reason"].str.replace(_SECOND, second.text)
    table.attrs = attrs | {
        "study": "pareto",
        "inputs": [],
        "outputs": [renamed.get(name, name) for name in attrs["outputs"]],
        "units": {renamed.get(name, name): unit for name, unit in attrs["units"].items()},
        "warnings": notes,
    }
    return table


def _goals(flowsheet: Flowsheet, minimize: Any, maximize: Any) -> list[_Goal]:
    goals = [
        _Goal(str(text).strip(), sign)
        for texts, sign in ((minimize, 1), (maximize, -1))
        for text in ([texts] if isinstance(texts, str) else texts or ())
    ]
    for sense, text in flowsheet.case.description["optimize"].items():
        if len(goals) == 1 and isinstance(text, str):
            goals.insert(0, _Goal(text.strip(), 1 if american(sense) == "minimize" else -1))
    if len(goals) != 2 or goals[0].text == goals[1].text:
        raise InputError(
            "A Pareto front needs two different objectives. Name them, to minimize or to maximize."
        )
    return goals


def _aiming(flowsheet: Flowsheet, goals: list[_Goal], which: int) -> Flowsheet:
    """A copy with both goals as metrics, and one of them as its objective."""
    case, aimed, metrics = flowsheet.case, flowsheet.copy(), (_FIRST, _SECOND)
    for name, goal in zip(metrics, goals, strict=True):
        aimed.add_metric(name, goal.text)
        # A formula that is the case's own objective has that path only while it is so.
        names_own = "objective" in goal.text and case.plant.goals.objective == ("objective",)
        if names_own and "objective" not in aimed.case.description["metrics"]:
            aimed.add_metric("objective", next(iter(case.description["optimize"].values())))
    aim_at = aimed.minimize if goals[which].sign > 0 else aimed.maximize
    aim_at(metrics[which])
    try:
        aimed.case.built().check()
    except InputError as error:
        if error.key and error.key[-1] in metrics:
            raise InputError(error.message) from None
        raise
    return aimed


def _ends(flowsheet: Flowsheet, best: Result, goals: list[_Goal]) -> tuple[list[float], list[str]]:
    """The second objective at `best`, the first's optimum, and at its own; then any warnings."""
    first, second = goals
    aimed, notes = _aiming(flowsheet, goals, 1), []
    try:
        end = aimed.solve()[_SECOND]
    except SolveError:
        furthest = _furthest(aimed, first, best[_FIRST])
        if not furthest:
            raise
        worst, end = furthest
        notes.append(
            f"No optimum of {second.text} alone was found, so the front stops where {first.text} reaches "
            f"{format_quantity(worst, best.units[_FIRST])}."
        )
    start = best[_SECOND]
    span = end - start
    if -second.sign * span <= _NOISE * abs(start):
        raise InfeasibleError(
            f"There is no trade-off: the design with the best {first.text} also has the best {second.text}, "
            f"{format_quantity(start, best.units[_SECOND])}. Free more values, or remove a spec."
        )
    return [start - _INSET * span, end - _INSET * span], notes


def _furthest(aimed: Flowsheet, first: _Goal, best: float) -> list[float]:
    """Both objectives, with the first worsened in steps for as long as the second still has an optimum."""
    found = []
    runner = Runner(aimed.case, [f"{_FIRST}.{first.side}"], [_FIRST, _SECOND])
    with runner, contextlib.suppress(SolveError):
        for factor in _WORSE:
            limit = best * factor if first.sign * best > 0 else best / factor
            found = runner.values(runner.solve([limit]))
    return found


def _dominated(costs: Any) -> list[bool]:
    """Whether each point has another that is as good in both objectives, and clearly better in one.

    Rows are points and columns the two objectives, both to be least.
    """
    noise = _NOISE * np.nan_to_num(np.abs(costs)).max(axis=0)
    beaten = []
    for row in costs:
        as_good = (costs <= row + noise).all(axis=1)
        better = (costs < row - 100 * noise).any(axis=1)
        beaten.append((as_good & better).any())
    return beaten


def multistart(
    flowsheet: Flowsheet,
    outputs: Paths = None,
    *,
    starts: int = 20,
    seed: int = 0,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """Optimise from a Latin hypercube of guesses, and from the usual answer. The best row comes first.

    `optimum` numbers the distinct optima from 1, the best; it is 0 where a start found none. `outputs` and
    the other keywords are as for `sweep`.
    """
    count = whole_number("starts", starts, 1, _MOST_POINTS)
    case = flowsheet.case
    goals = case.plant.goals
    decisions = case.built().check().chosen
    if goals.objective is None or not decisions:
        raise InputError(
            "Multistart needs an objective and free values. Add them under [optimize] and [units]."
        )
    with Runner(case, [], [decision.label for decision in decisions]) as runner:
        try:
            values = runner.values(runner.solve([]))
        except SolveError:
            values = [d.slot.setting.guess or d.slot.number.typical or 1.0 for d in decisions]
    ranges, usual = {}, []
    for decision, value in zip(decisions, values, strict=True):
        alike = [
            abs(size) for other, size in zip(decisions, values, strict=True) if other.unit == decision.unit
        ]
        low, high = _guessing_range(decision, value, abs(value) or max(alike) or 1.0)
        if low < high:
            kind = "loguniform" if 0 < low < high / 10 else "uniform"
            ranges[f"{decision.label}.guess"] = {"distribution": kind, "min": low, "max": high}
            usual.append(value)
    points = latin_hypercube(Distributions(case, ranges), count, seed)
    points.columns = list(map(np.append, usual, points.columns))
    objective = format_path(goals.objective)
    names = None if outputs is None else [objective, *names_in(outputs)]
    table = run_points(case, points, names, **running)
    costs = (table[objective] * int(goals.objective_component.sense)).sort_values(kind="stable")
    table = table.loc[costs.index].rename_axis("start")
    sizes = costs.abs().fillna(0.0)
    is_new = np.diff(costs, prepend=-np.inf) > _SAME * sizes + 1e-9 * sizes.max()
    table.insert(0, "optimum", np.where(costs.isna(), 0, is_new.cumsum()))
    table.attrs["study"] = "multistart"
    return table


def _guessing_range(decision: Decision, value: float, size: float) -> tuple[float, float]:
    """Between the bounds, or else well around the usual `value`. `size` stands in for one of zero."""
    if decision.unit == "K":
        low, high = 0.8 * size, 1.2 * size
    elif decision.range.low >= 0:
        low, high = size / 5, 5 * size
    else:
        low, high = value - 3 * size, value + 3 * size
    lower, upper = decision.variable.bounds
    if None not in (lower, upper) or isinstance(decision.slot.setting.low, float):
        low = lower
    return max(low, decision.range.low), high if upper is None else upper
