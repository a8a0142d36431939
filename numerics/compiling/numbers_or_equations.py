"""Write a calculation on arrays once, and run it either on numbers or into Pyomo constraints.

A calculation takes a `Worksheet`. Run on `Numbers` it gives the answer; run on `Equations` it gives variables
and constraints. Both make the same calls in the same order, so the first is an exact start for the second.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import partial
from math import prod
from typing import Any, Generic, TypeVar

import numpy as np
from pyomo.core import Block, ConstraintList, Var

from ..functions import Value, is_symbolic
from .numeric_function import NumericFunction

Residual = Callable[[np.ndarray], np.ndarray]
Builder = Callable[[np.ndarray], Any]  # from the values of all the expressions in a `Snapshot`
Original = TypeVar("Original")

_LONGEST_SUM = (
    12  # longer sums are split, since a row that is dense in many unknowns is slow to differentiate
)
_HALVINGS = 53  # the bits in a float


def column(values: Value) -> np.ndarray:
    """One value, or a sequence of them, as a column: of floats if it can be, else of objects."""
    if isinstance(values, np.ndarray):
        values = list(values.flat)
    elif not isinstance(values, list | tuple):
        values = [values]
    result = np.empty((len(values), 1), dtype=object if any(map(is_symbolic, values)) else float)
    for row, item in enumerate(values):
        result[row, 0] = item
    return result


def each(function: Callable[..., Value], *arguments: np.ndarray) -> np.ndarray:
    """Apply a relation to arrays that may hold Pyomo expressions."""
    if any(argument.dtype == object for argument in arguments):
        return np.frompyfunc(function, len(arguments), 1)(*arguments)
    return function(*arguments)


class Record:
    """Marks a class whose attributes may hold Pyomo expressions, which a `Snapshot` is to read."""


def _builder(item: Any, expressions: list[Value]) -> Builder | None:
    """How to copy an item with numbers for its expressions, which are added to the list. None if it is shared."""
    if isinstance(item, Record):
        return partial(_with_attributes, copy(item), _container_builder(vars(item), expressions))
    if isinstance(item, dict | list):
        return _container_builder(item, expressions)
    first = len(expressions)
    if isinstance(item, np.ndarray) and item.dtype == object:
        expressions.extend(item.flat)
        return lambda numbers: numbers[first : first + item.size].reshape(item.shape).copy()
    if is_symbolic(item):
        expressions.append(item)
        return lambda numbers: float(numbers[first])
    return None


def _container_builder(container: dict | list, expressions: list[Value]) -> Builder:
    template = container.copy()
    parts = template.items() if isinstance(template, dict) else enumerate(template)
    builders = {key: builder for key, part in parts if (builder := _builder(part, expressions))}

    def build(numbers: np.ndarray) -> dict | list:
        made = template.copy()
        for key, builder in builders.items():
            made[key] = builder(numbers)
        return made

    return build


def _with_attributes(template: Record, attributes: Builder, numbers: np.ndarray) -> Record:
    made = copy(template)
    made.__dict__ = attributes(numbers)
    return made


class Snapshot(Generic[Original]):
    """Makes copies of an object with numbers in place of its Pyomo expressions, all in one evaluation.

    It looks inside each `Record`, dict, list and array, and the copies share anything else with the original.
    `leaves` are the variables and parameters that the expressions depend on.
    """

    def __init__(self, original: Original) -> None:
        expressions: list[Value] = []
        self._build = _builder(original, expressions) or (lambda _: original)
        self._function = NumericFunction(lambda: expressions, 0)
        self.leaves = self._function.parameters

    def read(self, leaves: np.ndarray | None = None) -> Original:
        """A copy at the values now in the model, or else at these values of the `leaves`."""
        return self._build(self._function() if leaves is None else self._function.at(leaves))


class Worksheet(ABC):
    """Where a calculation keeps its intermediate results. `entries` lists them in order.

    Sheets that share a `memo` may reuse what does not change between them, and then list fewer entries.
    """

    def __init__(self, memo: dict | None = None) -> None:
        self.entries: list[np.ndarray] = []
        self.memo = {} if memo is None else memo

    @abstractmethod
    def solve(
        self, name: str, shape: tuple[int, ...], residual: Residual, answer: Callable[[], Value]
    ) -> np.ndarray:
        """The array at which `residual` is zero. `answer` finds it, for numbers."""

    def keep(self, name: str, values: np.ndarray) -> np.ndarray:
        """The same values, as variables of their own: that keeps the expressions which use them short."""
        return self.solve(name, values.shape, lambda kept: kept - values, lambda: values)

    def keep_one(self, name: str, value: Value) -> Value:
        """`keep` for a single value."""
        return self.keep(name, column(value)).item()

    def fraction(self, name: str, shape: tuple[int, ...], residual: Residual) -> np.ndarray:
        """The roots between 0 and 1 of residuals that each rise with their own unknown.

        The variables hold 1 more, so that a root next to zero is not scaled up until its round-off shows.
        """
        shifted = self.solve(
            name, shape, lambda more: residual(more - 1), lambda: 1 + bisect(residual, shape)
        )
        return shifted - 1

    def total(self, name: str, values: np.ndarray) -> Value:
        """The sum of an array, as an expression of a few terms."""
        return self.totals(name, values.reshape(-1, 1))[0]

    def totals(self, name: str, values: np.ndarray) -> np.ndarray:
        """The `total` of each column."""
        while len(values) > _LONGEST_SUM:
            values = self.keep(name, np.add.reduceat(values, np.arange(0, len(values), _LONGEST_SUM)))
        return values.sum(axis=0)


def bisect(residual: Residual, shape: tuple[int, ...]) -> np.ndarray:
    """The roots between 0 and 1 of rising residuals, to round-off; the nearer end where there is none.

    `rising_roots` is for residuals with a slope. These have none to hand, and many of their roots lie at a corner
    or an end, where it would only halve its bracket too, at a higher cost for each step.
    """
    low = np.zeros(shape)
    for halving in range(1, _HALVINGS + 1):
        middle = low + 0.5**halving
        low = np.where(residual(middle) <= 0, middle, low)
    return low


class Numbers(Worksheet):
    """Works each entry out as it is asked for."""

    def solve(
        self, name: str, shape: tuple[int, ...], residual: Residual, answer: Callable[[], Value]
    ) -> np.ndarray:
        self.entries.append(np.asarray(answer(), dtype=float))
        return self.entries[-1]


class Equations(Worksheet):
    """Makes each entry variables and constraints on its `block`, which the owner attaches to the model."""

    def __init__(self) -> None:
        super().__init__()
        self.block = Block(concrete=True)

    def solve(
        self, name: str, shape: tuple[int, ...], residual: Residual, answer: Callable[[], Value]
    ) -> np.ndarray:
        name = f"{name}_{len(self.entries)}"
        variable = Var(range(prod(shape)), initialize=0.5)
        equations = ConstraintList()
        self.block.add_component(name, variable)
        self.block.add_component(f"{name}_equation", equations)
        unknowns = column(list(variable.values())).reshape(shape)
        for expression in residual(unknowns).flat:
            equations.add(expression == 0)
        self.entries.append(unknowns)
        return unknowns

    def load(self, numbers: Numbers) -> None:
        """Give the variables the values that the same calculation found."""
        for variables, values in zip(self.entries, numbers.entries, strict=True):
            for variable, value in zip(variables.flat, values.ravel().tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
