"""Say in the user's terms why there is no answer, from the nearest point that was found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core import value

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit
from ...numerics.compiling.problem import Point
from ...numerics.errors import InfeasibleError
from .compiled import LIMIT_TOLERANCE, Compiled

_WORDS = {"equal": "=", "min": "of at least", "max": "of at most"}
BINDING = 1e-7  # scaled room within which a limit binds at an answer
_TIGHT = 1e-5  # and within which it may be what stopped a search
_MOST_CAUSES = 8


class AtBound(NamedTuple):
    """An input at or beyond a bound. `at` is the bound's place in `Limits`, and in the multipliers."""

    label: str
    side: str
    bound: float
    unit: str
    at: int


def bounded_inputs(compiled: Compiled, point: Point) -> list[AtBound]:
    """The inputs that are at or beyond a bound. One that others determine counts only if the user bounded it."""
    problem, found, seen = compiled.problem, [], ComponentSet()
    limits = problem.limits(point)
    for path, slot in compiled.plant.slots.items():
        if slot.variable.fixed or slot.variable in seen or not problem.has(slot.variable):
            continue
        seen.add(slot.variable)
        column = int(problem.locate([slot.variable])[0])
        if column >= problem.size:
            continue
        at = problem.row_count + column
        for side, bound, room, written in (
            ("min", limits.lower[at], point.x[column] - limits.lower[at], slot.setting.low),
            ("max", limits.upper[at], limits.upper[at] - point.x[column], slot.setting.high),
        ):
            if room < BINDING * problem.variable_scale[column] and (
                slot.is_independent or written is not None
            ):
                found.append(
                    AtBound(format_path(path), side, float(bound), compiled.plant.unit_of(slot) or "", at)
                )
    return found


def out_of_reach(compiled: Compiled, point: Point) -> InfeasibleError:
    """What is missed at the nearest point that was found, and what holds it there."""
    problem = compiled.problem
    passed = compiled.passed(point)
    pairs = compiled.limit_values(point)
    missed: dict[str, str] = {}
    causes = [reason for unit in compiled.plant.units.values() for reason in unit.explain()]
    for index in np.argsort(-passed[compiled.limit_rows], kind="stable"):
        limit, row = compiled.limits[index], compiled.limit_rows[index]
        number, bound = pairs[index]
        is_tight = limit.side != "equal" and abs(number - bound) < _TIGHT * problem.row_scale[row]
        if not passed[row] < LIMIT_TOLERANCE:
            missed.setdefault(limit.label, _missed(limit, number, bound, bool(len(compiled.decisions))))
            causes.append(limit.reason)
        elif is_tight and limit.label not in missed:
            causes.append(
                limit.reason or f"{limit.label} is at its limit of {format_quantity(bound, limit.unit)}"
            )
    for label, side, bound, unit, at in bounded_inputs(compiled, point):
        shown = format_quantity(bound, unit)
        if passed[at] > LIMIT_TOLERANCE:
            needed = format_quantity(point.x[at - problem.row_count], unit)
            missed[label] = f"{label} would have to be {needed}, past its {side} of {shown}"
        else:
            causes.append(f"{label} is at its {side} of {shown}")
    distinct = list(dict.fromkeys(cause.rstrip(".") for cause in causes if cause))
    because = "; ".join(distinct[:_MOST_CAUSES])
    what = "; ".join(missed.values()) or "The limits cannot all be kept"
    return InfeasibleError(f"{what}: {because}." if because else f"{what}.")


def _missed(limit: Limit, number: float, bound: float, free: bool) -> str:
    target, nearest = (format_quantity(part, limit.unit) for part in (bound, number))
    if target == nearest:
        target, nearest = (f"{part:.10g} {limit.unit}".rstrip() for part in (bound, number))
    if not free:
        return f"{limit.label} is broken: the value is {nearest}, against a {limit.side} of {target}"
    slip = not limit.unit and 0 <= number <= 1.001 and 2 <= bound <= 100
    hint = f'; for a percentage, write "{target} %"' if slip else ""
    return (
        f"{limit.label} {_WORDS[limit.side]} {target} is out of reach (the nearest found is {nearest}{hint})"
    )


def only_approached(limit: Limit) -> InfeasibleError:
    target = format_quantity(value(limit.bound), limit.unit)
    return InfeasibleError(
        f"{limit.label} {_WORDS[limit.side]} {target} is out of reach: ever larger designs come nearer to it, but the "
        "rate dies away at equilibrium or as a reactant runs out. Ask for slightly less."
    )
