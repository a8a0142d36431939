"""Solve one flowsheet at many values of some inputs, warm where that is possible."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...numerics.errors import HetflowError, InputError
from ...numerics.evaluator import Array
from ...properties.inputs import Slot
from ...properties.paths import Path, parse_path
from ...properties.settings import Written
from ..flowsheet import Flowsheet
from ..goals import known_path
from ..readout import read_result
from ..results import Result
from ..solving.compiled import Compiled
from ..solving.solver import Solved
from .derivatives import jacobian
from .edits import is_edited

_MOST_STEPS = 12  # warm steps tried towards one point, before a cold start
_UNSET = object()


class _Binding:
    """Where the inputs lie among the parameters of one compiled problem."""

    def __init__(self, solved: Solved, slots: list[Slot | None], values: Sequence[Any]) -> None:
        plant, problem = solved.compiled.plant, solved.compiled.problem
        self.slots, self._values = slots, list(values)
        self._ranges = [{user.number.range for user in plant.users_of(s)} if s else () for s in slots]
        self._columns = [int(problem.locate([s.variable])[0]) - problem.size if s else -1 for s in slots]
        self._first = solved.solution.point.p

    def parameters(self, near: Solved, values: Sequence[Any]) -> Array | None:
        """None where the equations cannot take these values as they stand."""
        parameters = near.solution.point.p.copy()
        for value, first, column, ranges in zip(
            values, self._values, self._columns, self._ranges, strict=True
        ):
            if _same(value, first):
                if column >= 0:
                    parameters[column] = self._first[column]
                continue
            if column < 0 or not is_plain(value) or not math.isfinite(value):
                return None
            try:
                for allowed in ranges:
                    allowed.check(value, "")
            except InputError:
                return None
            parameters[column] = value
        return parameters


class Runner:
    """Use it in a `with` block. The flowsheet that it is given stays as it was.

    Values are as for `Flowsheet.set`. Plain floats, which are in SI, take the quick way.
    """

    def __init__(self, flowsheet: Flowsheet, inputs: Sequence[str]) -> None:
        self.inputs = list(inputs)
        self._paths = [parse_path(text) for text in self.inputs]
        # A copy would lose what was done to the Pyomo model itself, so that model is borrowed and put back.
        self._borrowed = is_edited(flowsheet)
        self.flowsheet = flowsheet if self._borrowed else flowsheet.copy()
        self._applied: list[Any] = [_UNSET] * len(self.inputs)
        self._last: Solved | None = None
        self._last_values: list[Any] = []
        self._bindings: WeakKeyDictionary[Compiled, _Binding] = WeakKeyDictionary()
        self.cold_solves = 0
        if self._borrowed:
            self._borrow()

    def _borrow(self) -> None:
        slots = [self.flowsheet._handle(path) for path in self._paths]
        for text, slot in zip(self.inputs, slots, strict=True):
            if slot is None or not slot.variable.fixed:
                raise InputError(
                    f"Varying {text} needs a new Pyomo model, which would lose the changes made directly to "
                    "this one. Make those changes with set(), or vary an input that has a number."
                )
        self._before = [(slot, slot.setting, slot.variable.value) for slot in slots if slot]
        self._description, self._was_solved = self.flowsheet._description, bool(self.flowsheet._built().last)

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *error: object) -> None:
        if self._borrowed:
            for slot, setting, number in self._before:
                slot.apply(setting)
                slot.variable.set_value(number, skip_validation=True)
            self.flowsheet._description = self._description
            if self._was_solved:
                with contextlib.suppress(HetflowError):
                    self.flowsheet._solved()

    def solve(self, values: Sequence[Any], near: Solved | None = None) -> Solved:
        """The verified answer, with a value for each of `inputs`. Raises as `Flowsheet.solve` does.

        It starts from `near`, an earlier answer of this runner, or else from the latest.
        """
        solved = self._warm(values, near or self._last) or self.solve_cold(values)
        self._last, self._last_values = solved, list(values)
        return solved

    def apply(self, values: Sequence[Any]) -> None:
        """Put the values in `flowsheet`, without solving."""
        changes = {
            text: value
            for text, value, before in zip(self.inputs, values, self._applied, strict=True)
            if not _same(value, before)
        }
        if changes:
            self.flowsheet.set(changes)
        self._applied = list(values)

    def solve_cold(self, values: Sequence[Any]) -> Solved:
        self.apply(values)
        self.cold_solves += 1
        solved = self.flowsheet._solved(warm=False)
        slots = [self.flowsheet._handle(path) for path in self._paths]
        self._bindings[solved.compiled] = _Binding(solved, slots, values)
        self._last, self._last_values = solved, list(values)
        return solved

    def _warm(self, values: Sequence[Any], near: Solved | None) -> Solved | None:
        if near is None or (target := self._bindings[near.compiled].parameters(near, values)) is None:
            return None
        start, done, stride = near.solution.point.p, 0.0, 1.0
        if np.array_equal(start, target):
            return near
        for _ in range(_MOST_STEPS):
            share = min(done + stride, 1.0)
            moved = near.moved_to(target if share == 1 else start + share * (target - start))
            if moved is not None and share == 1:
                return moved
            if moved is not None:
                near, done, stride = moved, share, 1.5 * stride
            elif (stride := (share - done) / 3) < 0.03:
                break
        return None

    def values(self, solved: Solved, outputs: Sequence[str]) -> Array:
        """The outputs' values in SI. Each is a path that a spec could name."""
        index = solved.compiled.quantity_index
        return solved.verdict.values[[index[_quantity(solved, text)] for text in outputs]]

    def jacobian(self, solved: Solved, outputs: Sequence[str], inputs: Sequence[str] | None = None) -> Array:
        """Exact derivatives in SI: a row for each output, a column for each of some `inputs`."""
        slots = []
        for text in self.inputs if inputs is None else inputs:
            if (slot := self.slot(solved, text)) is None:
                raise InputError(f"{text} shapes the equations, so there is no exact derivative to it.")
            slots.append(slot)
        return jacobian(solved, [_quantity(solved, text) for text in outputs], slots)

    def slot(self, solved: Solved, text: str) -> Slot | None:
        """None for an input that shapes the equations."""
        return self._bindings[solved.compiled].slots[self.inputs.index(text)]

    def result(self, solved: Solved) -> Result:
        """Everything about the latest answer, with findings and profiles. Far slower than `values`."""
        self.apply(self._last_values)
        compiled = solved.compiled
        if compiled.plant is not self.flowsheet._built().plant or not compiled.is_current(compiled.freedom):
            return read_result(self.solve_cold(self._last_values))
        # A cold start that failed may have moved the grids since.
        for leaf, number in zip(compiled.problem.parameters, solved.solution.point.p.tolist(), strict=True):
            if leaf.value != number and not np.isnan(number):
                leaf.set_value(number)
        compiled.problem.write(solved.solution.point)
        return read_result(solved)


def is_plain(value: Any) -> bool:
    """Whether it is a number in SI."""
    return isinstance(value, float | int) and not isinstance(value, Written | bool)


def _same(value: Any, other: Any) -> bool:
    return type(value) is type(other) and bool(value == other)


def _quantity(solved: Solved, text: str) -> Path:
    paths = solved.compiled.quantity_paths
    if text not in paths:
        paths[text] = known_path(parse_path(text), solved.compiled.plant.quantities)
    return paths[text]
