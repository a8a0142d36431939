"""Notice changes made directly to a flowsheet's Pyomo model, which its description does not hold."""

from __future__ import annotations

import math

from pyomo.core import Constraint, Objective

from ...notation.paths import format_path
from ...numerics.errors import InputError
from ...properties.inputs import Slot
from .case import Case


def edits_of(case: Case) -> list[str]:
    """Each change, as text."""
    if case.solver is None:
        return []
    plant = case.plant
    edits = [
        f"{format_path(path)} = {slot.variable.value if slot.variable.fixed else slot.variable.bounds}"
        for path, slot in (*plant.slots.items(), *plant.goals.targets.items())
        if _differs(slot)
    ]
    edits += [f"{limit.label} is off" for limit in plant.goals.specs if not limit.constraint.active]
    edits += [
        f"{row.name}: {row.expr}"
        for row in plant.model.component_data_objects(Constraint, active=True)
        if plant.is_users(row)
    ]
    objective = next(plant.model.component_data_objects(Objective, active=True), None)
    if objective is not plant.goals.objective_component:
        edits.append("no objective" if objective is None else f"{objective.sense} {objective.expr}")
    return edits


def refuse_edits(case: Case, work: str) -> None:
    """An input error if there are any. `work` is what would lose them, and begins the message."""
    if edits := edits_of(case):
        raise InputError(
            f"{work} needs a new Pyomo model, which would lose the changes made directly to this one "
            f"({edits[0][:80]}). Make them with set() instead."
        )


def _differs(slot: Slot) -> bool:
    """Whether an input's variable no longer has the value or the bounds that the case gives it."""
    setting, variable = slot.setting, slot.variable
    if slot.parameter is not None:
        return False
    if setting.value is not None:
        return not variable.fixed or variable.value != setting.value
    allowed = slot.number.range
    low = max(allowed.low, setting.low) if isinstance(setting.low, float) else allowed.low
    high = min(allowed.high, setting.high) if isinstance(setting.high, float) else allowed.high
    # A free parameter also takes on the ranges of the inputs that name it.
    is_parameter = slot.number.unit is None
    return variable.fixed or any(
        (end if bound is None else bound) != expected and not (is_parameter and bound in (0, 1))
        for bound, end, expected in ((variable.lb, -math.inf, low), (variable.ub, math.inf, high))
    )
