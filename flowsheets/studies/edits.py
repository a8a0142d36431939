"""Notice changes made directly to a flowsheet's Pyomo model, which its description does not hold."""

from __future__ import annotations

from pyomo.core import Constraint, Objective

from ...properties.inputs import Slot
from ..flowsheet import Flowsheet


def is_edited(flowsheet: Flowsheet) -> bool:
    if flowsheet._solver is None:
        return False
    plant = flowsheet._solver.plant
    objective = next(plant.model.component_data_objects(Objective, active=True), None)
    return (
        objective is not plant.goals.objective_component
        or any(not limit.constraint.active for limit in plant.goals.specs)
        or any(_differs(slot) for slot in (*plant.slots.values(), *plant.goals.targets.values()))
        or any(plant.is_users(row) for row in plant.model.component_data_objects(Constraint, active=True))
    )


def _differs(slot: Slot) -> bool:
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
    moved = [
        (end if bound is None else bound) != expected and not (is_parameter and bound in (0, 1))
        for bound, end, expected in ((variable.lb, -float("inf"), low), (variable.ub, float("inf"), high))
    ]
    return variable.fixed or any(moved)
