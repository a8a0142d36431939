"""Count the steady states that an answer's inputs allow, and place the answer among them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...numerics.compiling.problem import Point, Problem
from ...numerics.errors import InfeasibleError, SolveError
from ...unit_models.cold_start.tearing import run_unit
from ..model.plant import Plant
from .compiled import Compiled
from .degrees_of_freedom import Freedom
from .loop_layout import feedback_reactors
from .sequence import Sequence
from .steady_states import COLDEST, Branching, branching_units, may_branch, wanted_index

_NEAR = 5e-3  # relative difference in temperature within which the answer is a state that was found
_TWINS: WeakKeyDictionary[Plant, Plant] = WeakKeyDictionary()
_MAY_BRANCH: WeakKeyDictionary[Compiled, bool] = WeakKeyDictionary()


def _twin(plant: Plant) -> Plant:
    """A second model with the same inputs. The search for other states would spoil the first one's answer."""
    if plant not in _TWINS:
        _TWINS[plant] = Plant(plant.description)
    twin = _TWINS[plant]
    for path, slot in plant.slots.items():
        twin.slots[path].variable.set_value(slot.variable.value, skip_validation=True)
        twin.slots[path].variable.fixed = slot.variable.fixed
    return twin


def _copy_ports(plant: Plant, twin: Plant) -> None:
    for name, unit in plant.units.items():
        for (_, part), (_, copy) in zip(unit.walk(), twin.units[name].walk(), strict=True):
            for port, state in (part.inlets | part.outlets).items():
                (copy.inlets | copy.outlets)[port].copy_from(state)


def _of_unit(unit: Any, copy: Any) -> Branching:
    def distance(index: int) -> float:
        copy.state_index = index
        run_unit(copy, None, True)
        return sum(
            abs(flow.value - copy.outlets[port].flow_mol_comp[name].value)
            for port, state in unit.outlets.items()
            for name, flow in state.flow_mol_comp.items()
        )

    distances = [distance(0)]
    distances += [distance(index) for index in range(1, copy.steady_state_count())]
    return Branching(copy.label, len(distances), int(np.argmin(distances)))


def _branchings(plant: Plant) -> Iterator[Branching]:
    twin = _twin(plant)
    decisions = Freedom(twin).decisions
    sequence = Sequence(twin, decisions)
    with sequence.holding_inputs(), np.errstate(all="ignore"):
        _copy_ports(plant, twin)
        for unit, copy in zip(*(branching_units(p, list(p.units)) for p in (plant, twin)), strict=True):
            yield _of_unit(unit, copy)
            copy.state_index = wanted_index(plant)
        for group in plant.topology.groups:
            if reactors := feedback_reactors(twin, group):
                _copy_ports(plant, twin)
                loop = sequence.loop(group)
                answer, states = loop.present(), loop.states()
                distances = [loop.distance(answer, state) for state in states]
                index = int(np.argmin(distances)) if min(distances, default=1.0) < _NEAR else None
                yield Branching(
                    f"The loop through {reactors[0]}", len(states) + (index is None), index, loop.ignites
                )


@contextmanager
def _showing(problem: Problem, point: Point) -> Iterator[None]:
    """Put a point, with its parameters, in the model for a while."""
    leaves = [*problem.variables, *problem.parameters]
    before = problem.read()

    def load(at: Point) -> None:
        for leaf, number in zip(leaves, at.leaves.tolist(), strict=True):
            if leaf.is_variable_type():
                leaf.set_value(number, skip_validation=True)
        problem.write(at)

    load(point)
    try:
        yield
    finally:
        load(before)


def survey(compiled: Compiled, point: Point, *, strict: bool) -> tuple[Branching, ...]:
    """Each loop or unit that could have several states. With `strict`, each must be in the state asked for."""
    plant = compiled.plant
    found: tuple[Branching, ...] = ()
    if compiled not in _MAY_BRANCH:
        _MAY_BRANCH[compiled] = may_branch(plant)
    if _MAY_BRANCH[compiled]:
        with _showing(compiled.problem, point):
            found = tuple(_branchings(plant))
    wanted, most = wanted_index(plant), max((branching.count for branching in found), default=1)
    if most <= wanted < COLDEST:
        number = f"are only {most} steady states" if most > 1 else "is only one steady state"
        raise InfeasibleError(f"steady_state = {wanted + 1} is asked for, but there {number}.")
    for branching in found if strict else ():
        if branching.count > 1 and branching.index != min(wanted, branching.count - 1):
            raise SolveError(
                f"{branching.place} has several steady states, and the one asked for was not reached."
            )
    return found
