"""Solve one flowsheet at many values of some inputs, warm where that is possible."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.core import Param

from ...notation.paths import Path, format_path, parse_path
from ...numerics.arrays import Array
from ...numerics.blocks import attach
from ...numerics.errors import HetflowError, InputError
from ...properties.declarations import Range, american
from ...properties.inputs import Slot
from ...properties.settings import Written
from ..inputs.case import Case
from ..inputs.lookup import stated_bound
from ..inputs.model_edits import edits_of, refuse_edits
from ..model.goals import known_path
from ..solving.compiled import Compiled
from ..solving.solver import Solved

# Warm steps towards one point. The stride is a share of the whole way: it grows after a step that is solved,
# and is cut after one that is not. Beyond these limits a cold start is quicker.
_MOST_STEPS = 12
_LEAST_STRIDE = 0.03
_GROWTH, _CUT = 1.5, 3

ABSENT = -1  # in the place of an index
_UNSET = object()


class Binding:
    """Where a runner's inputs and outputs lie in one compiled problem.

    `columns` index its parameters, and are `ABSENT` for an input that shapes the equations. `rows` index
    `Verdict.values`, and are `ABSENT` for an output that is worked out after the solve, or does not exist.
    """

    def __init__(self, runner: Runner, case: Case, solved: Solved, values: Sequence[Any]) -> None:
        problem, index = solved.compiled.problem, solved.compiled.quantity_index
        self.stale = False
        self.rows = [index.get(path_among(text, index), ABSENT) for text in runner.outputs]
        self.columns: list[int] = []
        self._ranges: list[set[Range]] = []
        self._first_values = list(values)
        self._first_parameters = solved.solution.point.p
        for path in runner.paths:
            slot, leaf = _leaf(case, path)
            column, users = ABSENT, []
            if slot and hasattr(leaf, "set_value") and leaf.is_fixed() and problem.has(leaf):
                column = int(problem.locate([leaf])[0]) - problem.size
                users = case.plant.users_of(slot)
            self.columns.append(column)
            self._ranges.append({user.number.range for user in users})

    def parameters(self, near: Solved, values: Sequence[Any]) -> Array | None:
        """The problem's parameters at these values. None where the equations cannot take them as they stand."""
        if self.stale:
            return None
        parameters = near.solution.point.p.copy()
        for value, first, column, ranges in zip(
            values, self._first_values, self.columns, self._ranges, strict=True
        ):
            if _same(value, first):
                if column != ABSENT:
                    parameters[column] = self._first_parameters[column]
            elif column != ABSENT and _is_plain(value) and all(allowed.holds(value) for allowed in ranges):
                parameters[column] = value
            else:
                return None
        return parameters


class Runner(contextlib.ExitStack):
    """Use it in a `with` block, after which the case that it was given is as it was.

    Values are as for `Flowsheet.set`. Plain numbers, which are in SI, take the quick way.
    """

    def __init__(self, case: Case, inputs: Sequence[str], outputs: Collection[str] = ()) -> None:
        super().__init__()
        self.inputs, self.outputs = inputs, outputs
        self.paths = [parse_path(text) for text in inputs]
        self.cold_solves = 0
        self.surveys = True  # whether each warm answer is checked for other steady states
        self.bindings: WeakKeyDictionary[Compiled, Binding] = WeakKeyDictionary()
        self._applied: list[Any] = [_UNSET] * len(inputs)
        self._last: Solved | None = None
        self._last_values: list[Any] = []
        # A copy would lose what was done to the Pyomo model itself, so such a model is borrowed and put back.
        self.case = self._borrowed(case) if edits_of(case) else case.copy()
        self._start_from(case)

    def _borrowed(self, case: Case) -> Case:
        def solve_again() -> None:
            with contextlib.suppress(HetflowError):
                case.solve()

        slots = [_guessed(case, path) or case.movable_slot(path) for path in self.paths]
        if None in slots:
            refuse_edits(case, f"Varying {self.inputs[slots.index(None)]}")
        if case.built().last is not None:
            self.callback(solve_again)
        self.callback(setattr, case, "description", case.description)
        for slot in filter(None, slots):
            self.callback(setattr, slot, "setting", slot.setting)
            self.callback(setattr, slot.variable, "fixed", slot.variable.fixed)
            self.callback(slot.variable.set_value, slot.variable.value, skip_validation=True)
        return case

    def _start_from(self, case: Case) -> None:
        """An answer that the user already has saves the first cold start."""
        last = case.solver and case.solver.last
        if not last or not _is_current(last.compiled):
            return
        binding = Binding(self, case, last, self._applied)
        if ABSENT not in binding.columns:
            now = last.compiled.problem.read().p
            self._last = last if np.array_equal(now, last.solution.point.p) else last.moved_to(now)
            self.bindings[last.compiled] = binding

    def solve(self, values: Sequence[Any], near: Solved | None = None, *, warm: bool = True) -> Solved:
        """The verified answer, with a value for each of `inputs`. Raises as `Flowsheet.solve` does.

        A warm start is from `near`, an earlier answer of this runner, or else from the latest.
        """
        if near is None or self.bindings[near.compiled].stale:
            near = self._last
        solved = self._from_near(values, near) if warm and near else None
        self._last = solved or self._from_cold(values)
        self._last_values = list(values)
        return self._last

    def apply(self, values: Sequence[Any]) -> None:
        """Put the values in `case`, without solving."""
        # A number needs the model to tell its unit. A case may also be whole only with the changes.
        with contextlib.suppress(InputError):
            self.case.built()
        guesses, changes = {}, {}
        for text, path, value, before in zip(self.inputs, self.paths, values, self._applied, strict=True):
            if _is_plain(value) and _guessed(self.case, path):
                guesses[path] = float(value)  # `set` would rebuild the model for it
            elif not _same(value, before):
                changes[text] = value
        self.case.set(changes)
        self._applied = list(values)
        for path in self.paths:
            if path in guesses and (slot := _guessed(self.case, path)):
                slot.setting = replace(slot.setting, guess=guesses[path])
                slot.variable.set_value(guesses[path], skip_validation=True)
            _loosen_bound(self.case, path)

    def _from_cold(self, values: Sequence[Any]) -> Solved:
        self.apply(values)
        self.cold_solves += 1
        try:
            solved = self.case.solve(warm=False)
        finally:
            # An answer from before a unit rebuilt its equations can no longer be checked as it moves.
            plant = self.case.solver and self.case.plant
            for compiled, binding in self.bindings.items():
                if compiled.plant is plant and not binding.stale:
                    binding.stale = not _is_current(compiled)
        self.bindings[solved.compiled] = Binding(self, self.case, solved, values)
        return solved

    def _from_near(self, values: Sequence[Any], near: Solved) -> Solved | None:
        """Continuation along the straight line between the two sets of parameters."""
        start = near.solution.point.p
        target = self.bindings[near.compiled].parameters(near, values)
        if target is None:
            return None
        if np.array_equal(start, target):
            return near
        done, stride = 0.0, 1.0
        for _ in range(_MOST_STEPS):
            share = min(done + stride, 1.0)
            parameters = target if share == 1 else start + share * (target - start)
            moved = near.moved_to(parameters, surveyed=self.surveys)
            if moved is None:
                stride = (share - done) / _CUT
                if stride < _LEAST_STRIDE:
                    break
            elif share == 1:
                return moved
            else:
                near, done = moved, share
                stride *= _GROWTH
        return None

    def values(self, solved: Solved) -> list[Any]:
        """Each of `outputs` at the latest answer: a number in SI, text such as a regime, or NaN if it has none."""
        rows = self.bindings[solved.compiled].rows
        found = self.findings(solved) if ABSENT in rows else {}
        return [
            _finding(found, text) if row == ABSENT else solved.verdict.values.item(row)
            for text, row in zip(self.outputs, rows, strict=True)
        ]

    def findings(self, solved: Solved) -> dict[str, tuple[Any, str]]:
        """What the units work out after the latest solve, with units. That is far slower than a warm solve."""
        self._put_in_model(solved)
        with np.errstate(all="ignore"):
            return {
                format_path((name, *path)): found
                for name, unit in self.case.plant.units.items()
                for path, found in unit.findings().items()
            }

    def _put_in_model(self, solved: Solved) -> None:
        """Warm solves leave the Pyomo model behind. Bringing it up to date may take a cold one."""
        self.apply(self._last_values)
        compiled, point = solved.compiled, solved.solution.point
        if compiled.plant is not self.case.plant or not _is_current(compiled):
            self.solve(self._last_values, warm=False)
            return
        # A cold start that failed may have moved the grids since.
        for leaf, number in zip(compiled.problem.parameters, point.p.tolist(), strict=True):
            if leaf.value != number and not math.isnan(number):
                leaf.set_value(number)
        compiled.problem.write(point)


def path_among(text: str, known: Collection[Path]) -> Path:
    """The path as it is spelt among `known`. It is empty if it is not one of them."""
    try:
        return known_path(parse_path(text), known)
    except InputError:
        return ()


def _is_current(compiled: Compiled) -> bool:
    return compiled.is_current(compiled.freedom)


def _is_plain(value: Any) -> bool:
    """Whether it is a finite number in SI."""
    return isinstance(value, float | int) and not isinstance(value, Written | bool) and math.isfinite(value)


def _same(value: Any, other: Any) -> bool:
    return type(value) is type(other) and bool(value == other)


def _finding(findings: dict[str, tuple[Any, str]], text: str) -> Any:
    name = format_path(parse_path(text))
    found = findings.get(name) or findings.get(american(name))
    return found[0] if found else math.nan


def _free_owner(case: Case, path: Path) -> Slot | None:
    """The free input that a path such as `bed.catalyst_mass.max` belongs to."""
    slot = case.solver and case.plant.slots.get(path[:-1])
    return slot if slot and not slot.variable.fixed else None


def _guessed(case: Case, path: Path) -> Slot | None:
    return _free_owner(case, path) if path[-1] == "guess" else None


def _leaf(case: Case, path: Path) -> tuple[Slot | None, Any]:
    """The slot of an input that needs no new model, and what holds its number in Pyomo: a variable or a bound."""
    if slot := case.movable_slot(path):
        return slot, slot.variable
    slot, side = _free_owner(case, path), path[-1]
    if (
        slot
        and side in ("min", "max")
        and not case.slot(path)
        and isinstance(stated_bound(slot, side), float)
    ):
        return slot, slot.variable.lower if side == "min" else slot.variable.upper
    return None, None


def _loosen_bound(case: Case, path: Path) -> None:
    """A bound that is a plain number would be compiled in, so make it a parameter."""
    slot, leaf = _leaf(case, path)
    if slot and leaf is not None and not hasattr(leaf, "set_value"):
        parameter = Param(initialize=float(leaf), mutable=True, units=slot.variable.get_units())
        attach(case.plant.block.specs, "bound", parameter)
        set_bound = slot.variable.setlb if path[-1] == "min" else slot.variable.setub
        set_bound(parameter)
