"""Count the steady states that an answer's inputs allow, and place the answer among them."""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ...numerics.compiling.problem import Point, Problem
from ...numerics.errors import InfeasibleError, SolveError
from ...unit_models.base import UnitData
from ...unit_models.cold_start.tearing import run_unit
from ..model.plant import Plant
from ..recycles.loop_inventory import total_flows
from ..recycles.loop_layout import feedback_reactors
from ..recycles.steady_states import COLDEST, Branching, may_branch, wanted_index
from .compiled import Compiled
from .degrees_of_freedom import Freedom
from .sequence import Sequence

_SAME = 1e-4  # share of the change in flows across a unit within which the answer is a state that was found
_TWINS: WeakKeyDictionary[Plant, Plant] = WeakKeyDictionary()
_MAY_BRANCH: WeakKeyDictionary[Compiled, bool] = WeakKeyDictionary()


def _twin(plant: Plant) -> Plant:
    """A second model with the same inputs. The search for other states would spoil the first one's answer."""
    if plant not in _TWINS:
        _TWINS[plant] = Plant(plant.description)
    twin = _TWINS[plant]
    for path, slot in plant.slots.items():
        copy = twin.slots[path].variable
        copy.set_value(slot.variable.value, skip_validation=True)
        copy.fixed = slot.variable.fixed
    return twin


def _parts(plant: Plant) -> list[UnitData]:
    return [part for unit in plant.units.values() for _, part in unit.walk()]


def _copy_ports(pairs: list[tuple[UnitData, UnitData]]) -> None:
    for unit, copy in pairs:
        for port, state in (unit.inlets | unit.outlets).items():
            (copy.inlets | copy.outlets)[port].copy_from(state)


def _of_unit(unit: UnitData, copy: UnitData) -> Branching:
    """Run the `copy` in each of its steady states, until one has the outlets of the `unit`."""

    def distance(index: int) -> float:
        copy.state_index = index
        run_unit(copy, None, True)
        return sum(
            abs(flow.value - copy.outlets[port].flow_mol_comp[name].value)
            for port, state in unit.outlets.items()
            for name, flow in state.flow_mol_comp.items()
        )

    fed = total_flows(unit.inlets.values())
    change = sum(abs(flow - fed[name]) for name, flow in total_flows(unit.outlets.values()).items())
    distances = [distance(0)]
    count = copy.steady_state_count()
    while len(distances) < count and distances[-1] >= _SAME * change:
        distances.append(distance(len(distances)))
    return Branching(copy.label, count, int(np.argmin(distances)))


def _branchings(plant: Plant) -> Iterator[Branching]:
    twin = _twin(plant)
    decisions = Freedom(twin).decisions
    sequence = Sequence(twin, decisions)
    pairs = list(zip(_parts(plant), _parts(twin), strict=True))
    with sequence.holding_inputs(), np.errstate(all="ignore"):
        _copy_ports(pairs)
        for unit, copy in pairs:
            if unit.has_steady_states:
                yield _of_unit(unit, copy)
                copy.state_index = wanted_index(plant)
        for group in plant.topology.groups:
            if feedback_reactors(twin, group):
                _copy_ports(pairs)
                yield sequence.loop(group).branching()


def _load(problem: Problem, point: Point) -> None:
    """Put a point in the model, with the inputs that it was solved for."""
    for parameter, number in zip(problem.parameters, point.p.tolist(), strict=True):
        if parameter.is_variable_type():
            parameter.set_value(number, skip_validation=True)
    problem.write(point)


def survey(compiled: Compiled, point: Point, *, strict: bool) -> tuple[Branching, ...]:
    """Each loop or unit that could have several states. With `strict`, each must be in the state asked for."""
    plant = compiled.plant
    found: tuple[Branching, ...] = ()
    if compiled not in _MAY_BRANCH:
        _MAY_BRANCH[compiled] = may_branch(plant)
    if _MAY_BRANCH[compiled]:
        before = compiled.problem.read()
        _load(compiled.problem, point)
        try:
            found = tuple(_branchings(plant))
        finally:
            _load(compiled.problem, before)
    wanted = wanted_index(plant)
    most = max((branching.count for branching in found), default=1)
    if most <= wanted < COLDEST:
        number = f"are only {most} steady states" if most > 1 else "is only one steady state"
        raise InfeasibleError(f"steady_state = {wanted + 1} is asked for, but there {number}.")
    for branching in found:
        if strict and branching.count > 1 and branching.index != min(wanted, branching.count - 1):
            raise SolveError(
                f"{branching.subject} has several steady states, and the one asked for was not reached."
            )
    return found
