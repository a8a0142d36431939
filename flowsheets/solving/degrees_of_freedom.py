"""What the solver may choose, what it must respect, and whether the two agree in number."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import Constraint, Objective
from pyomo.core.expr import identify_variables

from ...notation.paths import Path, format_path
from ...numerics.annotations import Limit, annotations_of
from ...numerics.blocks import owner_among
from ...numerics.errors import InputError, Key, listed
from ...properties.declarations import Number, Range, common_range
from ...properties.inputs import Slot
from ...properties.settings import Setting
from ...unit_models.core.seeding import limits_of
from ..model.plant import Plant

MAX_DECISIONS = 400


@dataclass(frozen=True)
class Decision:
    """A free input. `range` is what every input that shares its variable allows."""

    path: Path
    slot: Slot
    unit: str
    range: Range
    role: str | None = None

    @property
    def label(self) -> str:
        return format_path(self.path)

    @property
    def variable(self) -> Any:
        return self.slot.variable

    @property
    def has_guess(self) -> bool:
        return self.slot.setting.guess is not None

    @property
    def bounds(self) -> tuple[float, float]:
        return limits_of(self.slot)

    @property
    def is_size(self) -> bool:
        return self.role == "size"


class Freedom:
    """Read from the model as it stands, so that what a user fixes or adds there counts."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.objective = next(plant.model.component_data_objects(Objective, active=True), None)
        self._added = [
            row for row in plant.model.component_data_objects(Constraint, active=True) if plant.is_users(row)
        ]
        self.decisions = self._find_decisions()
        # What the user left free. The rest stand in for formulas, which bring their own specs.
        self.chosen = [
            decision for decision in self.decisions if not plant.formulas.is_implicit(decision.variable)
        ]

    def _find_decisions(self) -> list[Decision]:
        plant, decisions, seen = self._plant, [], ComponentSet()
        for path, slot in plant.slots.items():
            if slot.is_independent and not slot.variable.fixed and slot.variable not in seen:
                seen.add(slot.variable)
                if not plant.formulas.is_explicit(slot.variable):
                    decisions.append(self._decision(path, slot))
        # A user's own constraints and objective may bring variables of their own.
        seen.update(slot.variable for slot in plant.slots.values())
        expressions = [row.body for row in self._added]
        if self.objective is not None:
            expressions.append(self.objective.expr)
        for expression in expressions:
            for variable in identify_variables(expression, include_fixed=False):
                if variable not in seen and owner_among(variable, plant.units.values()) is None:
                    seen.add(variable)
                    decisions.append(_users_decision(variable))
        return decisions

    def _decision(self, path: Path, slot: Slot) -> Decision:
        """A free parameter takes its range, its typical value and its role from the inputs that name it."""
        users = self._plant.users_of(slot)
        allowed = common_range(user.number.range for user in users)
        if len(users) > 1:
            slot.number = replace(slot.number, typical=users[1].number.typical)
            low, high = slot.variable.bounds
            slot.variable.setlb(allowed.low if low is None else max(allowed.low, low))
            slot.variable.setub(allowed.high if high is None else min(allowed.high, high))
        role = next((user.number.role for user in users if user.number.role), None)
        return Decision(path, slot, self._plant.unit_of(slot) or "", allowed, role)

    def limits(self) -> list[Limit]:
        """Specs, the units' own limits, and constraints that the user added to the model."""
        limits = [limit for limit in annotations_of(self._plant.model, Limit) if limit.constraint.active]
        for row in self._added:
            low, body, high = row.to_bounded_expression()
            side = "equal" if row.equality else "max" if high is not None else "min"
            limits.append(Limit(row.name, body, side, low if high is None else high, "", row))  # type: ignore[arg-type]
        return limits

    def check(self) -> None:
        """An input error that names the candidates, unless the specs fit the free inputs."""
        specs = [
            limit.label
            for limit in self.limits()
            if limit.side == "equal" and limit not in self._plant.formulas.specs
        ]
        free = [decision.label for decision in self.chosen]
        omitted = [d for d in self.decisions if not d.slot.setting.free and d.slot.setting.value is None]
        if len(free) > MAX_DECISIONS:
            raise InputError(
                f"There are {len(free)} free values, and the limit is {MAX_DECISIONS}. Fix some."
            )
        if len(specs) > len(free):
            raise InputError(
                f"Too many specs: {_counted(specs, 'spec')} but {_counted(free, 'free value')}. "
                f'Remove a spec, or write "free" for one of: {", ".join(self._candidates(specs))}.',
                self.key_of(specs[-1]),
            )
        if len(omitted) > len(specs):
            missing = [" or ".join(self._names(decision)) for decision in omitted]
            raise InputError(
                f'Too few specs: no value is given for {"; ".join(missing)}. Give one, or write "free" and add a '
                "spec or an objective.",
                self.key_of(omitted[0].label),
            )
        if self.objective is None and len(free) > len(specs):
            raise InputError(
                f"Too few specs: {_counted(free, 'free value')} but {_counted(specs, 'spec')}. Give "
                f"{len(free) - len(specs)} of them a value, add under [specs], or add an objective under [optimize].",
                self.key_of(free[-1]),
            )

    def _names(self, decision: Decision) -> list[str]:
        group = decision.slot.alternatives or [decision.slot]
        names = [format_path(path) for path, slot in self._plant.slots.items() if slot in group]
        return names or [decision.label]

    def _candidates(self, specs: list[str]) -> list[str]:
        """Fixed inputs of units: sizes and duties first, then those of a unit that a spec names."""
        ranks = {}
        for path, slot in self._plant.slots.items():
            if path[0] in self._plant.units and slot.variable.fixed and not slot.structural:
                is_named = any(spec.startswith(f"{path[0]}.") for spec in specs)
                ranks[format_path(path)] = (not slot.alternatives, not is_named)
        return sorted(ranks, key=ranks.__getitem__)[:8]

    def key_of(self, label: str) -> Key:
        """Where a spec or an input is written."""
        if label in self._plant.description["specs"]:
            return ("specs", label)
        path = next((path for path in self._plant.slots if format_path(path) == label), ())
        if len(path) == 1:
            return ("parameters", *path)
        return ("units", *path) if path and path[0] in self._plant.units else path


def _counted(names: list[str], noun: str) -> str:
    return f"{len(names)} {noun}{'s' * (len(names) > 1)} ({listed(names)})" if names else f"no {noun}"


def _users_decision(variable: Any) -> Decision:
    low, high = (None if end is None else float(end) for end in variable.bounds)
    slot = Slot(variable, Number(variable.name), Setting(None, True, low, high, variable.value))
    return Decision((variable.name,), slot, "", Range())
