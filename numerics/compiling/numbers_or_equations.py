"""Write a calculation on arrays once, and run it either on numbers or into Pyomo constraints.

A calculation takes a `Worksheet`. Run on `Numbers` it gives the answer; run on `Equations` it gives variables
and constraints. Both make the same calls in the same order, so the first is an exact start for the second.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from math import prod
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var

from ..functions import Value, is_symbolic
from .numeric_function import NumericFunction

# Named arrays and single values, all numbers or else Pyomo expressions.
Data = dict[Any, Any]
Residual = Callable[[np.ndarray], np.ndarray]

# Longer sums are split, since a row that is dense in many unknowns is slow to differentiate.
_LONGEST_SUM = 12


def column(values: Value) -> np.ndarray:
    """One value, or a sequence of them, as a column: of floats if it can be, else of objects."""
    items = list(values.flat if isinstance(values, np.ndarray) else values) if _many(values) else [values]
    result = np.empty((len(items), 1), dtype=object if any(map(is_symbolic, items)) else float)
    for row, item in enumerate(items):
        result[row, 0] = item
    return result


def _many(values: Value) -> bool:
    return isinstance(values, np.ndarray | list | tuple)


def each(function: Callable[..., Value], *arguments: np.ndarray) -> np.ndarray:
    """Apply a relation to arrays that may hold Pyomo expressions."""
    if any(argument.dtype == object for argument in arguments):
        return np.frompyfunc(function, len(arguments), 1)(*arguments)
    return function(*arguments)


class Snapshot:
    """Reads named expressions, and arrays of them, as numbers. `leaves` are what they depend on."""

    def __init__(self, data: Mapping[Hashable, Any]) -> None:
        self._shapes = {key: item.shape if _many(item) else () for key, item in data.items()}
        self._function = NumericFunction(lambda: [x for item in data.values() for x in column(item).flat], 0)
        self.leaves = self._function.parameters

    def read(self, leaves: np.ndarray | None = None) -> Data:
        """With the values now in the model, or else with those given."""
        flat, data, first = self._function() if leaves is None else self._function.at(leaves), {}, 0
        for key, shape in self._shapes.items():
            size = prod(shape)
            data[key] = flat[first : first + size].reshape(shape) if shape else float(flat[first])
            first += size
        return data


class Worksheet(ABC):
    """Where a calculation keeps its intermediate results. `entries` lists them in order.

    Sheets that share a `memo` may reuse what does not change between them, and then list fewer entries.
    """

    def __init__(self, memo: Data | None = None) -> None:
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

    def fraction(self, name: str, shape: tuple[int, ...], residual: Residual) -> np.ndarray:
        """The roots between 0 and 1 of residuals that each rise with their own unknown.

        The variables hold 1 more, so that a root next to zero is not scaled up until its round-off shows.
        """
        return (
            self.solve(name, shape, lambda more: residual(more - 1), lambda: 1 + bisect(residual, shape)) - 1
        )

    def total(self, name: str, values: np.ndarray) -> Value:
        """The sum of an array, as an expression of a few terms."""
        return self.totals(name, values.reshape(-1, 1))[0]

    def totals(self, name: str, values: np.ndarray) -> np.ndarray:
        """The same for each column."""
        while len(values) > _LONGEST_SUM:
            values = self.keep(name, np.add.reduceat(values, np.arange(0, len(values), _LONGEST_SUM)))
        return values.sum(axis=0)


def bisect(residual: Residual, shape: tuple[int, ...]) -> np.ndarray:
    """The roots between 0 and 1 of rising residuals, to round-off; the nearer end where there is none."""
    low = np.zeros(shape)
    for halving in range(1, 54):
        middle = low + 0.5**halving
        low = np.where(residual(middle) <= 0, middle, low)
    return low


class Numbers(Worksheet):
    def solve(
        self, name: str, shape: tuple[int, ...], residual: Residual, answer: Callable[[], Value]
    ) -> np.ndarray:
        self.entries.append(np.asarray(answer(), dtype=float))
        return self.entries[-1]


class Equations(Worksheet):
    """Adds its variables and constraints to a Pyomo block."""

    def __init__(self, block: Any) -> None:
        super().__init__()
        self._block = block

    def solve(
        self, name: str, shape: tuple[int, ...], residual: Residual, answer: Callable[[], Value]
    ) -> np.ndarray:
        name = f"{name}_{len(self.entries)}"
        variable, equations = Var(range(int(np.prod(shape))), initialize=0.5), ConstraintList()
        self._block.add_component(name, variable)
        self._block.add_component(f"{name}_equation", equations)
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
