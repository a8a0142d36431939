"""Which temperatures and pressures are differences, where 10 °C is 10 K, and which are levels, where it is 283.15 K.

The test is how far a quantity would move if the zero of its scale moved by one. That is its *shift*: 1 for a level,
and 0 for a difference. Any other shift, or none, leaves the question open.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pyomo.core import expr as nodes
from pyomo.core import value
from pyomo.core.base.param import ParamData

from ...notation.dimensions import PRESSURE, TEMPERATURE
from ...notation.quantities import dimension_of
from ...numerics.functions import Value, is_symbolic
from ...properties.inputs import Slot
from ...properties.settings import Parameter
from ...unit_models.base import UnitData

LEVEL, DIFFERENCE = 1.0, 0.0
_MOST_OPEN = 4  # open variables in one relation; each doubles the readings to try
_DEEPEST = 100  # levels of an expression that are followed

# By the id of a variable or an expression. None stands for one that is known to have no single shift.
Shifts = dict[int, float | None]


def has_zero_point(unit: str | None) -> bool:
    """Whether this SI unit has relatives, such as °C and barg, that count from another zero."""
    return unit is not None and dimension_of(unit) in (TEMPERATURE, PRESSURE)


@dataclass(frozen=True)
class Relation:
    """An expression whose shift must be one of those `allowed`. Of an equation it is one side less the other."""

    expression: Value
    allowed: tuple[float, ...] = (DIFFERENCE,)


class Differences:
    """What the ports and keys of `units` declare, what the inputs in `slots` say of the parameters that they name,
    and what follows from those for the variables that are `undeclared`, through the `relations`."""

    def __init__(
        self,
        units: Iterable[UnitData],
        slots: Iterable[Slot],
        undeclared: Iterable[Any],
        relations: list[Relation],
    ) -> None:
        self._shifts: Shifts = {}
        parts = [part for unit in units for _, part in unit.walk()]
        for part in parts:
            for state in (part.inlets | part.outlets).values():
                self._declare(state.temperature, False)
                self._declare(state.pressure, False)
            for path, difference in part.declared_differences.items():
                self._declare(part.results[path][0], difference)
        for slot in slots:
            self._declare_slot(slot)
        self._open = {id(variable) for variable in undeclared} - self._shifts.keys()
        # Our own units declare what they make.
        rows = [row for part in parts if not part.is_built_in for row in part.written]
        written = [Relation(row.left - row.right) for row in rows]
        is_learning = True
        while self._open and is_learning:
            is_learning = sum(map(self._infer, relations + written)) > 0

    def of(self, expression: Value) -> bool | None:
        """True for a difference, False for a level, and None where it cannot be told."""
        shift = _shift(expression, dict(self._shifts))
        return None if shift is None else {DIFFERENCE: True, LEVEL: False}.get(round(shift, 9))

    def is_open(self, variable: Any) -> bool:
        """Whether nothing says what an undeclared variable is. One that is used as both is not open."""
        return id(variable) in self._open

    def _declare(self, component: Value, difference: bool) -> None:
        shift = DIFFERENCE if difference else LEVEL
        agrees = self._shifts.get(id(component), shift) == shift
        self._shifts[id(component)] = shift if agrees else None

    def _declare_slot(self, slot: Slot) -> None:
        if slot.number.difference is None or not has_zero_point(slot.number.unit):
            return
        bounds = [bound for bound in (slot.setting.low, slot.setting.high) if isinstance(bound, Parameter)]
        for variable in (slot.variable, *(bound.variable for bound in bounds)):
            self._declare(variable, slot.number.difference)

    def _infer(self, relation: Relation) -> bool:
        """Settle each open variable that is the same in every reading that fits. Returns whether there was one."""
        variables = map(id, nodes.identify_variables(relation.expression))
        open_here = [key for key in variables if key in self._open]
        if not 0 < len(open_here) <= _MOST_OPEN:
            return False
        shifts = {
            reading: _shift(relation.expression, self._shifts | dict(zip(open_here, reading, strict=True)))
            for reading in itertools.product((LEVEL, DIFFERENCE), repeat=len(open_here))
        }
        # A share of a level may be a difference, as a pressure drop of 5 % is, so it is no evidence.
        if any(shift is not None and not shift.is_integer() for shift in shifts.values()):
            return False
        fitting = [reading for reading, shift in shifts.items() if shift in relation.allowed]
        columns = zip(open_here, zip(*fitting, strict=True), strict=False)
        settled = {key: column[0] for key, column in columns if len(set(column)) == 1}
        self._shifts |= settled
        self._open -= settled.keys()
        return bool(settled)


def _shift(node: Value, known: Shifts, depth: int = 0) -> float | None:
    """The shift of an expression, or None if it is not built of `known` ones by sums, factors and choices.

    What is found is added to `known`, since metrics may name each other many times over.
    """
    if id(node) not in known:
        is_branch = is_symbolic(node) and node.is_expression_type() and depth < _DEEPEST
        known[id(node)] = _shift_of_branch(node, known, depth + 1) if is_branch else None
    return known[id(node)]


def _shift_of_branch(node: Any, known: Shifts, depth: int) -> float | None:
    if isinstance(node, nodes.Expr_ifExpression):
        # A number among the choices, as in max(rise, 0), is of the same kind as the rest.
        choices = {_shift(choice, known, depth) for choice in node.args[1:] if _number(choice) is None}
        return choices.pop() if len(choices) == 1 else None
    if isinstance(node, nodes.AbsExpression):
        inside = _shift(node.args[0], known, depth)
        return None if inside is None else abs(inside)
    terms = _terms(node)
    shifts = [_shift(term, known, depth) for _, term in terms]
    if not terms or None in shifts:
        return None
    return sum(factor * (shift or 0.0) for (factor, _), shift in zip(terms, shifts, strict=True))


def _terms(node: Any) -> list[tuple[float, Value]]:
    """A linear operation as factors and their terms; none for any other.

    An added number stays a term, which has no shift: in `T - 273.15` it moves the zero, and in `T + 20` it does not.
    """
    if node.is_named_expression_type():
        return [(1.0, node.expr)]
    if isinstance(node, nodes.SumExpression):
        return [(1.0, term) for term in node.args]
    if isinstance(node, nodes.NegationExpression):
        return [(-1.0, node.args[0])]
    if isinstance(node, nodes.DivisionExpression) and (divisor := _number(node.args[1])):
        return [(1 / divisor, node.args[0])]
    if isinstance(node, nodes.ProductExpression):
        pairs = (node.args, node.args[::-1])
        return [(factor, term) for other, term in pairs if (factor := _number(other)) is not None][:1]
    return []


def _number(node: Value) -> float | None:
    """The value of a constant, in which a unit of measure counts as 1; None for anything that can change."""
    if not is_symbolic(node):
        return float(node)
    if node.is_potentially_variable():
        return None
    has_parameter = any(isinstance(leaf, ParamData) for leaf in nodes.identify_mutable_parameters(node))
    return None if has_parameter else float(value(node))
