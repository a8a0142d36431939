"""Evaluate Pyomo expressions quickly, on arrays, with the values now in the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np
from pyomo.core import Var

from ..functions import Value
from .evaluator import Array, Evaluator
from .translation import Translator


def values_of(leaves: Sequence[Any]) -> Array:
    return np.array([leaf.value for leaf in leaves], dtype=float)


def evaluate(*expressions: Value) -> Array:
    """Present values; nan or inf where Pyomo's own `value` would raise."""
    return NumericFunction(lambda: expressions, 0)()


class NumericFunction:
    """`expressions` takes `count` variables and returns Pyomo expressions of them and of the model.

    It is called once. Calls then take numbers or arrays, and return one array per expression.

    >>> NumericFunction(lambda x, y: [x * y, x + y], 2)(np.array([1.0, 2.0]), 3.0).tolist()
    [[3.0, 6.0], [4.0, 5.0]]
    """

    def __init__(self, expressions: Callable[..., Sequence[Value]], count: int) -> None:
        template = Var(range(count))
        template.construct()
        translate = Translator()
        self.argument_symbols = translate.column(template.values())
        self.result_symbols = translate.column(expressions(*template.values()))
        self.parameters = translate.leaves[count:]
        self.parameter_symbols = translate.column(self.parameters)
        self._function = casadi.Function(
            "f", [self.argument_symbols, self.parameter_symbols], [self.result_symbols]
        )
        self._mapped: dict[int, Evaluator] = {}

    def __call__(self, *arguments: Any) -> Array:
        return self.at(values_of(self.parameters), *arguments)

    def at(self, parameters: Array, *arguments: Any) -> Array:
        """The same with other values of `self.parameters`."""
        table = np.stack(np.broadcast_arrays(*arguments), axis=-1) if arguments else np.zeros(0)
        shape = table.shape[:-1]
        count = int(np.prod(shape))
        if count not in self._mapped:
            self._mapped[count] = Evaluator(self._function.map("many", "serial", count, [1], []))
        (result,) = self._mapped[count](table.ravel(), parameters)
        if not result.size:  # CasADi drops an output that is all literal zeros
            result = np.zeros(count * self._function.nnz_out(0))
        return np.moveaxis(result.reshape((*shape, self._function.nnz_out(0))), -1, 0)
