"""Collect a result from a solved model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...notation.paths import format_path
from ..model.description import Description
from ..model.plant import Plant
from ..results.provenance import solved_case, versions
from ..results.result import Accuracy, BindingLimit, Result
from .infeasibility import BINDING, bounded_inputs
from .solver import Solved


def binding_limits(solved: Solved) -> list[BindingLimit]:
    """Inequalities that hold with no room to spare; at an optimum, the equality specs too."""
    compiled, point = solved.compiled, solved.solution.point
    problem = compiled.problem
    found: dict[tuple[str, str], BindingLimit] = {}
    priced = compiled.optimizes and point.multipliers.any()

    def add(label: str, side: str, bound: float, unit: str, at: int) -> None:
        before = found[label, side].price if (label, side) in found else 0.0
        price = (before or 0.0) - problem.sense * float(point.multipliers[at]) if priced else None
        found[label, side] = BindingLimit(label, side, float(bound), unit, price)

    rows = zip(compiled.limits, compiled.limit_rows.tolist(), compiled.limit_values(point), strict=True)
    for limit, row, (number, bound) in rows:
        if limit.side == "equal":
            binds = compiled.optimizes and limit not in compiled.plant.formulas.specs
        else:
            binds = abs(number - bound) < BINDING * problem.row_scale[row]
        if binds:
            add(limit.label, limit.side, bound, limit.unit, row)
    for entry in bounded_inputs(compiled, point):
        add(*entry)
    return list(found.values())


def warnings_of(solved: Solved) -> list[str]:
    compiled, warnings = solved.compiled, list(solved.verdict.warnings)
    values = solved.solution.point.x[compiled.decisions]
    for decision, number in zip(compiled.freedom.decisions, values, strict=True):
        if number == 0 and decision.is_size and compiled.optimizes:
            warnings.append(f"{decision.label} is zero at the optimum: the design does as well without it.")
    warnings += [branching.warning() for branching in solved.branchings if branching.count > 1]
    if solved.solution.flat:
        warnings.append("The optimum is flat or degenerate: other chosen values may give the same objective.")
    return warnings


def _profiles(plant: Plant) -> dict[str, dict[str, tuple[list[Any], str]]]:
    profiles = {}
    for name, unit in plant.units.items():
        for path, part in unit.walk():
            if columns := part.profile_columns():
                lists = {key: (np.asarray(column).tolist(), si) for key, (column, si) in columns.items()}
                profiles[format_path((name, *path))] = lists
    return profiles


@np.errstate(all="ignore")  # a finding or a column that has no value is left out
def read_result(solved: Solved, description: Description | None = None, notes: Sequence[str] = ()) -> Result:
    """The model must hold this solution. `description` is the flowsheet's, with every change since it was built."""
    plant, verdict = solved.compiled.plant, solved.verdict
    measured = {
        format_path(path): (number, unit or "")
        for (path, (_, unit)), number in zip(plant.quantities.items(), verdict.values.tolist(), strict=True)
    }
    formulas = [
        entry for entry in (*plant.formulas.explicit, *plant.formulas.implicit) if entry.label in measured
    ]
    computed = [entry.label for entry in formulas if entry.key[0] != "specs"]
    for name, unit in plant.units.items():
        findings = unit.findings()
        measured |= {format_path((name, *path)): found for path, found in findings.items()}
        computed += [format_path((name, *path)) for path in (*unit.computed(), *findings)]
    if solved.branchings:
        measured.setdefault("steady_states", (max(branching.count for branching in solved.branchings), ""))
    numbers = {
        path: pair
        for path, pair in measured.items()
        if not isinstance(pair[0], str) and math.isfinite(pair[0])
    }
    metrics = [format_path((name,)) for name in plant.description["metrics"]]
    undefined = [
        f"The metric {name} is not a number at this solution." for name in metrics if name not in numbers
    ]
    destinations = {source: format_path(end) for end, source in plant.topology.source_of.items()}
    outlets = {
        (name, port): state for name, unit in plant.units.items() for port, state in unit.outlets.items()
    }
    objective = solved.compiled.freedom.objective
    is_ours = plant.goals.objective is not None and objective is plant.goals.objective_component
    return Result(
        title=plant.description["title"],
        values={path: float(number) + 0.0 for path, (number, _) in numbers.items()},
        units={path: unit for path, (_, unit) in numbers.items()},
        labels={path: text for path, (text, _) in measured.items() if isinstance(text, str)},
        objective=format_path(plant.goals.objective) if is_ours and plant.goals.objective else None,
        sense=None if objective is None else "minimize" if int(objective.sense) > 0 else "maximize",
        chosen=[decision.label for decision in solved.compiled.freedom.chosen if decision.label in numbers],
        computed=[
            path for path in dict.fromkeys(computed) if path in numbers or isinstance(measured[path][0], str)
        ],
        limits=binding_limits(solved),
        accuracy=Accuracy(verdict.material_balance, verdict.energy_balance, verdict.error),
        warnings=[*plant.description.get("notes", ()), *notes, *warnings_of(solved), *undefined],
        metrics=[name for name in metrics if name in numbers],
        unit_types={name: plant.description["units"][name]["type"] for name in plant.units},
        connections={format_path(end): destinations.get(end) for end in outlets},
        profiles=_profiles(plant),
        phases={format_path(end): state.stream.phase for end, state in outlets.items()},
        case={} if description is None else solved_case(description, plant),
        versions=dict(versions()),
        sources={format_path(path): text for path, text in plant.species.sources().items()},
    )
