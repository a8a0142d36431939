"""Say in the user's terms why there is no answer, from the nearest point that was found."""

from __future__ import annotations

import numpy as np
from pyomo.core import value

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit
from ...numerics.compiling.problem import Point
from ...numerics.errors import InfeasibleError
from ...numerics.solvers.newton import violations
from .compiled import LIMIT_TOLERANCE, Compiled

_WORDS = {"equal": "=", "min": "of at least", "max": "of at most"}


def bounded_inputs(compiled: Compiled, point: Point) -> list[tuple[str, str, float, str, int]]:
    """Inputs at or beyond a bound: path, side, bound, unit, and the place of its multiplier."""
    problem, found, seen = compiled.problem, [], set()
    limits = problem.limits(point)
    for path, slot in compiled.plant.slots.items():
        if slot.variable.fixed or id(slot.variable) in seen or not problem.has(slot.variable):
            continue
        seen.add(id(slot.variable))
        column = int(problem.locate([slot.variable])[0])
        if column >= problem.size:
            continue
        at, gap = problem.row_count + column, 1e-7 * problem.variable_scale[column]
        for side, bound, room in (
            ("min", limits.lower[at], point.x[column] - limits.lower[at]),
            ("max", limits.upper[at], limits.upper[at] - point.x[column]),
        ):
            if room < gap and (
                slot.is_independent or (slot.setting.low if side == "min" else slot.setting.high) is not None
            ):
                found.append((format_path(path), side, float(bound), compiled.plant.unit_of(slot) or "", at))
    return found


def out_of_reach(compiled: Compiled, point: Point) -> InfeasibleError:
    problem = compiled.problem
    passed = np.abs(violations(problem, point, problem.limits(point)))
    pairs = problem.outputs(point)[compiled.verification.limit_values].reshape(-1, 2)
    missed: dict[str, str] = {}
    causes: list[str] = []
    for index in np.argsort(-passed[compiled.limit_rows], kind="stable"):
        limit, row, (number, bound) = compiled.limits[index], compiled.limit_rows[index], pairs[index]
        if not passed[row] < LIMIT_TOLERANCE:
            missed.setdefault(limit.label, _missed(limit, number, bound, bool(len(compiled.decisions))))
            causes += [limit.reason] if limit.reason else []
        elif (
            limit.side != "equal"
            and limit.label not in missed
            and abs(number - bound) < 1e-5 * problem.row_scale[row]
        ):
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
    with np.errstate(all="ignore"):
        causes = [reason for unit in compiled.plant.units.values() for reason in unit.explain()] + causes
    because = "; ".join(list(dict.fromkeys(cause.rstrip(".") for cause in causes))[:8])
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
