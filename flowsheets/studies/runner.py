"""Solve one flowsheet at many values of some inputs, warm where that is possible."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.core import Param

from ...notation.paths import Path, format_path, parse_path
from ...numerics.blocks import attach
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import HetflowError, InputError
from ...properties.declarations import Range, american
from ...properties.inputs import Slot
from ...properties.settings import Written
from ..flowsheet import Flowsheet
from ..model.goals import known_path
from ..solving.compiled import Compiled
from ..solving.solver import Solved
from .derivatives import jacobian
from .model_edits import edits_of, refuse_edits

_MOST_STEPS = 12  # warm steps tried towards one point, before a cold start
_UNSET = object()
# A fixed variable or parameter of the Pyomo model, and the ranges within which its number may move.
_Handle = tuple[Any, set[Range]]


class _Binding:
    """Where the inputs lie among the parameters of one compiled problem."""

    def __init__(self, solved: Solved, handles: list[_Handle | None], values: Sequence[Any]) -> None:
        problem, self.stale = solved.compiled.problem, False
        self.handles, self._values, self._first = handles, list(values), solved.solution.point.p
        self._columns = [int(problem.locate(h[:1])[0]) - problem.size if h else -1 for h in handles]

    def parameters(self, near: Solved, values: Sequence[Any]) -> Array | None:
        """None where the equations cannot take these values as they stand."""
        if self.stale:
            return None
        parameters = near.solution.point.p.copy()
        for value, first, column, handle in zip(
            values, self._values, self._columns, self.handles, strict=True
        ):
            if _same(value, first):
                if handle:
                    parameters[column] = self._first[column]
            elif handle and is_plain(value) and all(allowed.holds(value) for allowed in handle[1]):
                parameters[column] = value
            else:
                return None
        return parameters


class Runner:
    """Use it in a `with` block. The flowsheet that it is given stays as it was.

    Values are as for `Flowsheet.set`. Plain numbers, which are in SI, take the quick way.
    """

    def __init__(self, flowsheet: Flowsheet, inputs: Sequence[str]) -> None:
        self.inputs = list(inputs)
        self.cold_solves = 0
        self.surveys = True  # whether each warm answer is checked for other steady states
        self._paths = [parse_path(text) for text in self.inputs]
        self._applied: list[Any] = [_UNSET] * len(self.inputs)
        self._last: Solved | None = None
        self._last_values: list[Any] = []
        self._bindings: WeakKeyDictionary[Compiled, _Binding] = WeakKeyDictionary()
        # A copy would lose what was done to the Pyomo model itself, so such a model is borrowed and put back.
        self._undo = contextlib.ExitStack()
        self.flowsheet = self._borrowed(flowsheet) if edits_of(flowsheet) else flowsheet.copy()
        self._start_from(flowsheet)

    def _borrowed(self, flowsheet: Flowsheet) -> Flowsheet:
        def restore(slot: Slot, setting: Any, number: float) -> None:
            slot.setting = setting
            slot.variable.set_value(number, skip_validation=True)

        def solve_again() -> None:
            with contextlib.suppress(HetflowError):
                flowsheet._solved()

        slots = [_guessed(flowsheet, path) or flowsheet._handle(path) for path in self._paths]
        if None in slots:
            refuse_edits(flowsheet, f"Varying {self.inputs[slots.index(None)]}")
        if flowsheet._built().last is not None:
            self._undo.callback(solve_again)
        self._undo.callback(setattr, flowsheet, "_description", flowsheet._description)
        for slot in filter(None, slots):
            self._undo.callback(setattr, slot.variable, "fixed", slot.variable.fixed)
            self._undo.callback(restore, slot, slot.setting, slot.variable.value)
        return flowsheet

    def _start_from(self, flowsheet: Flowsheet) -> None:
        """An answer that the user already has saves the first cold start."""
        last = flowsheet._solver and flowsheet._solver.last
        if not last or not last.compiled.is_current(last.compiled.freedom):
            return
        handles = [_handle(flowsheet, path, last) for path in self._paths]
        if all(handles):
            now = last.compiled.problem.read().p
            self._last = last if np.array_equal(now, last.solution.point.p) else last.moved_to(now)
            self._bindings[last.compiled] = _Binding(last, handles, self._applied)

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *error: object) -> None:
        self._undo.close()

    def solve(self, values: Sequence[Any], near: Solved | None = None) -> Solved:
        """The verified answer, with a value for each of `inputs`. Raises as `Flowsheet.solve` does.

        It starts from `near`, an earlier answer of this runner, or else from the latest.
        """
        if near is None or self._bindings[near.compiled].stale:
            near = self._last
        solved = self._warm(values, near) or self.solve_cold(values)
        self._last, self._last_values = solved, list(values)
        return solved

    def apply(self, values: Sequence[Any]) -> None:
        """Put the values in `flowsheet`, without solving."""
        # A number needs the model to tell its unit. A case may also be whole only with the changes.
        with contextlib.suppress(InputError):
            self.flowsheet._built()
        guesses = {
            path: value
            for path, value in zip(self._paths, values, strict=True)
            if is_plain(value) and _guessed(self.flowsheet, path)
        }
        changes = {
            text: value
            for text, path, value, before in zip(self.inputs, self._paths, values, self._applied, strict=True)
            if not _same(value, before) and path not in guesses
        }
        if changes:
            self.flowsheet.set(changes)
        self._applied = list(values)
        for path, value in guesses.items():
            if slot := _guessed(self.flowsheet, path):
                slot.setting = replace(slot.setting, guess=float(value))
                slot.variable.set_value(float(value), skip_validation=True)
        for path in self._paths:
            _loosen_bound(self.flowsheet, path)

    def solve_cold(self, values: Sequence[Any]) -> Solved:
        self.apply(values)
        self.cold_solves += 1
        try:
            solved = self.flowsheet._solved(warm=False)
        finally:
            # An answer from before a unit rebuilt its equations can no longer be checked as it moves.
            plant = self.flowsheet._solver and self.flowsheet._solver.plant
            for compiled, binding in self._bindings.items():
                if compiled.plant is plant and not binding.stale:
                    binding.stale = not compiled.is_current(compiled.freedom)
        handles = [_handle(self.flowsheet, path, solved) for path in self._paths]
        self._bindings[solved.compiled] = _Binding(solved, handles, values)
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
            moved = near.moved_to(
                target if share == 1 else start + share * (target - start), surveyed=self.surveys
            )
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
        return solved.verdict.values[[index[quantity(solved, text)] for text in outputs]]

    def slot(self, solved: Solved, text: str) -> Any:
        """The Pyomo component that holds an input's number. None for an input that shapes the equations."""
        handle = self._bindings[solved.compiled].handles[self.inputs.index(text)]
        return handle and handle[0]

    def jacobian(self, solved: Solved, outputs: Sequence[str], inputs: Sequence[str] | None = None) -> Array:
        """Exact derivatives in SI: a row for each output, and a column for each of some `inputs`."""
        leaves = []
        for text in self.inputs if inputs is None else inputs:
            if (leaf := self.slot(solved, text)) is None:
                raise InputError(f"{text} shapes the equations, so there is no exact derivative to it.")
            leaves.append(leaf)
        return jacobian(solved, [quantity(solved, text) for text in outputs], leaves)[0]

    def _in_model(self, solved: Solved) -> Solved:
        """Put the latest answer in the Pyomo model. That may take a new solve."""
        self.apply(self._last_values)
        compiled = solved.compiled
        if compiled.plant is not self.flowsheet._built().plant or not compiled.is_current(compiled.freedom):
            return self.solve_cold(self._last_values)
        # A cold start that failed may have moved the grids since.
        for leaf, number in zip(compiled.problem.parameters, solved.solution.point.p.tolist(), strict=True):
            if leaf.value != number and not math.isnan(number):
                leaf.set_value(number)
        compiled.problem.write(solved.solution.point)
        return solved

    def findings(self, solved: Solved) -> dict[str, tuple[Any, str]]:
        """What the units work out after the latest solve, with units. Far slower than `values`."""
        units = self._in_model(solved).compiled.plant.units
        with np.errstate(all="ignore"):
            return {
                format_path((name, *path)): found
                for name, unit in units.items()
                for path, found in unit.findings().items()
            }


def is_plain(value: Any) -> bool:
    """Whether it is a finite number in SI."""
    return isinstance(value, float | int) and not isinstance(value, Written | bool) and math.isfinite(value)


def _same(value: Any, other: Any) -> bool:
    return type(value) is type(other) and bool(value == other)


def quantity(solved: Solved, text: str) -> Path:
    paths = solved.compiled.quantity_paths
    if text not in paths:
        paths[text] = known_path(parse_path(text), solved.compiled.plant.quantities)
    return paths[text]


def finding(findings: dict[str, tuple[Any, str]], text: str) -> Any:
    """NaN if it is not among them."""
    name = format_path(parse_path(text))
    return findings.get(name, findings.get(american(name), (math.nan,)))[0]


def _free_slot(flowsheet: Flowsheet, path: Path) -> Slot | None:
    slot = flowsheet._solver and flowsheet._solver.plant.slots.get(path)
    return slot if slot and not slot.variable.fixed else None


def _guessed(flowsheet: Flowsheet, path: Path) -> Slot | None:
    return _free_slot(flowsheet, path[:-1]) if path[-1] == "guess" else None


def _bound(flowsheet: Flowsheet, path: Path) -> tuple[Slot, Any] | None:
    """The free input whose own bound a path names, and that bound as Pyomo holds it."""
    slot = _free_slot(flowsheet, path[:-1]) if path[-1] in ("min", "max") else None
    if slot is None or flowsheet._slot(path) is not None:
        return None
    if not isinstance(slot.setting.low if path[-1] == "min" else slot.setting.high, float):
        return None
    return slot, slot.variable.lower if path[-1] == "min" else slot.variable.upper


def _loosen_bound(flowsheet: Flowsheet, path: Path) -> None:
    """A bound that is a plain number would be compiled in, so make it a parameter."""
    slot, bound = _bound(flowsheet, path) or (None, None)
    if slot and bound is not None and not hasattr(bound, "set_value"):
        parameter = Param(initialize=float(bound), mutable=True, units=slot.variable.get_units())
        attach(flowsheet.model.fs.specs, "bound", parameter)
        (slot.variable.setlb if path[-1] == "min" else slot.variable.setub)(parameter)


def _handle(flowsheet: Flowsheet, path: Path, solved: Solved) -> _Handle | None:
    if slot := flowsheet._handle(path):
        leaf = slot.variable
    elif found := _bound(flowsheet, path):
        slot, leaf = found
    else:
        return None
    if not hasattr(leaf, "set_value") or not leaf.is_fixed() or not solved.compiled.problem.has(leaf):
        return None
    return leaf, {user.number.range for user in solved.compiled.plant.users_of(slot)}
