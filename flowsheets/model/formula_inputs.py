"""Inputs written as `{ formula = "..." }`.

Each becomes a parameter with no name before its unit sees it, so whatever accepts a parameter accepts a formula.
Its equation is added once the flowsheet is built and every path has a value.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pyomo.core import Block, ConstraintList, Var, is_fixed

from ...notation.formulas import Formula, parse_formula
from ...notation.paths import Path, format_path, parse_path
from ...notation.quantities import Dimension
from ...numerics.annotations import Limit, add_check, add_limit
from ...numerics.blocks import attach
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import Key, excerpt, under
from ...numerics.functions import Value
from ...properties.declarations import Range, common_range
from ...properties.inputs import Slot
from ...properties.settings import Parameter
from ...unit_models.core.seeding import first_within
from .formula_dimensions import FirmDimensions, Units, apparent_dimension
from .goals import Quantities, known_path

# The expression and SI unit of a path; the unit is None where it cannot be told.
Lookup = Callable[[Path], tuple[Value, str | None]]


@dataclass(eq=False)
class FormulaInput:
    """`key` is where it is written. `users` are the inputs that take its value; a bound has none."""

    key: Key
    formula: Formula
    variable: Any
    dimension: Dimension | None = None
    expression: Value = None
    users: list[Slot] = field(default_factory=list)

    @property
    def label(self) -> str:
        table, name, *rest = self.key
        below = [part + 1 if isinstance(part, int) else part for part in rest]
        head = parse_path(str(name)) if table == "specs" else (name,)
        return format_path((table, name, *below) if table in ("species", "reactions") else (*head, *below))

    @property
    def unit(self) -> str:
        return next((user.number.unit for user in self.users if user.number.unit), "")

    @property
    def range(self) -> Range:
        return common_range(user.number.range for user in self.users)

    @property
    def first_value(self) -> float:
        """Something that the units can be evaluated with until the formula can."""
        user = next((user for user in self.users if user.number.unit is not None), self.users[0])
        return first_within(self.range.low, self.range.high, user.number, self.unit)


class FormulaInputs:
    """Call `substituted` on each part of the description as it is built, then `express` and `bind`.

    `so_far` looks up what is already built, and raises `KeyError` for the rest. `dimensions` are those that an
    earlier build found too late, by key.
    """

    def __init__(self, block: Any, so_far: Lookup, dimensions: Mapping[Key, Dimension]) -> None:
        self._block = attach(block, "formulas", Block())
        self._block.equations = ConstraintList()
        self._so_far = so_far
        self._dimensions = dimensions
        self.all: list[FormulaInput] = []

    def substituted(self, raw: Any, key: Key) -> Any:
        """A copy of the data at `key`, with a parameter in place of each formula."""
        if isinstance(raw, list | tuple):
            return [self.substituted(item, (*key, index)) for index, item in enumerate(raw)]
        if not isinstance(raw, Mapping):
            return raw
        if not _is_formula(raw, key):
            return {name: self.substituted(item, (*key, name)) for name, item in raw.items()}
        with under(*key):
            return self._add(key, parse_formula(raw["formula"]))

    def _add(self, key: Key, formula: Formula) -> Parameter:
        entry = FormulaInput(key, formula, attach(self._block, f"value_{len(self.all)}", Var()))
        self.all.append(entry)
        values, units = {}, {}
        for path in formula.paths:
            with contextlib.suppress(KeyError):
                values[path], units[path] = self._so_far(path)
        entry.dimension = self._dimensions.get(key) or apparent_dimension(formula, units)
        # A formula of given numbers is one too while the units are built, since it may shape their equations.
        if len(values) == len(formula.paths) and all(map(is_fixed, values.values())):
            entry.variable.fix(float(evaluate(formula.evaluate(values.__getitem__))[0]), skip_validation=True)
        return Parameter(entry.label, entry.variable, entry.dimension, formula.text)

    def express(self, quantities: Quantities) -> None:
        """Give each formula its expression."""
        for entry in self.all:
            with under(*entry.key):
                values = {path: quantities[known_path(path, quantities)][0] for path in entry.formula.paths}
            entry.expression = entry.formula.evaluate(values.__getitem__)

    def bind(
        self, quantities: Quantities, slots: list[Slot], metrics: Mapping[Path, Formula]
    ) -> dict[Key, Dimension]:
        """Give each formula its users. Returns the dimensions that were needed too early.

        `slots` are all the inputs, the specs' own numbers included. `metrics` are in the order of their use.
        """
        if not self.all:
            return {}
        named = [path for entry in self.all for path in entry.formula.paths]
        units = {path: quantities[known_path(path, quantities)][1] for path in named}
        for entry in self.all:
            entry.users = [slot for slot in slots if slot.variable is entry.variable]
            entry.variable.unfix()
        self._check_dimensions({path: unit for path, (_, unit) in quantities.items()} | units, slots, metrics)
        late = {}
        for entry in self.all:
            found = apparent_dimension(entry.formula, units)
            if found and found != entry.dimension and any(user.number.unit is None for user in entry.users):
                late[entry.key] = found
        return late

    def _check_dimensions(self, units: Units, slots: list[Slot], metrics: Mapping[Path, Formula]) -> None:
        parameters = {
            entry.key[1:]: entry for entry in self.all if entry.key[0] == "parameters" and not entry.key[2:]
        }
        firm = FirmDimensions([*parameters, *metrics])
        for path, entry in parameters.items():
            with under(*entry.key):
                firm.learn(path, entry.formula, units)
        for path, formula in metrics.items():
            firm.learn(path, formula, units)
        for entry in self.all:
            bounded = [slot for slot in slots if _is_bounded_by(slot, entry.variable)]
            with under(*entry.key):
                firm.check(entry.formula, units, entry.users + bounded)

    def add_equation(self, entry: FormulaInput, *, is_given: bool) -> None:
        """For a formula that is worked out on the way through the units. `is_given` if it has only given numbers."""
        variable, allowed = entry.variable, entry.range
        self._block.equations.add(variable == entry.expression)
        if entry.users and variable.value is None:
            variable.set_value(entry.first_value)
        if is_given:
            message = (
                f"The formula of {entry.label} gives {{value}}. It must be {allowed.describe(entry.unit)}."
            )
            add_check(self._block, allowed.margin(variable), message, "input", value=(variable, entry.unit))
            return
        ends: dict[Literal["min", "max"], float] = {"min": allowed.low, "max": allowed.high}
        for side, end in ends.items():
            if math.isfinite(end):
                reason = f"the formula of {entry.label} must be {allowed.describe(entry.unit)}"
                add_limit(self._block, entry.label, variable, side, end, entry.unit, reason)

    def add_spec(self, entry: FormulaInput) -> Limit:
        """For a formula that needs results from further on: its input is left free, and must come to equal it."""
        entry.variable.bounds = (entry.range.low, entry.range.high)
        entry.variable.set_value(entry.first_value)
        reason = f"{entry.label} must equal its formula, {excerpt(entry.formula.text)}"
        return add_limit(
            self._block, entry.label, entry.variable, "equal", entry.expression, entry.unit, reason
        )


def _is_formula(table: Mapping[str, Any], key: Key) -> bool:
    """A species has a chemical formula, and a rate's definitions may have any names."""
    is_species = key[0] == "species" and len(key) == 2
    is_definitions = key[0] == "reactions" and key[2:] == ("where",)
    if len(key) < 2 or is_species or is_definitions:
        return False
    return len(table) == 1 and isinstance(table.get("formula"), str)


def _is_bounded_by(slot: Slot, variable: Any) -> bool:
    bounds = (slot.setting.low, slot.setting.high)
    return any(isinstance(bound, Parameter) and bound.variable is variable for bound in bounds)
