"""Evaluate Pyomo expressions quickly, on arrays, with the values now in the model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Var

from ..arrays import Array
from ..functions import Value
from .evaluator import compile_function
from .translation import Translator


def values_of(leaves: Sequence[Any]) -> Array:
    """The present values of variables and parameters; nan for one that has none."""
    return np.array([leaf.value for leaf in leaves], dtype=float)


def evaluate(*expressions: Value) -> Array:
    """The present values of expressions; nan or inf where Pyomo's own `value` would raise."""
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
        self._evaluator = compile_function(
            [self.argument_symbols, self.parameter_symbols], [self.result_symbols]
        )
        self._result_count = self.result_symbols.nnz()

    def __call__(self, *arguments: Any) -> Array:
        return self.at(values_of(self.parameters), *arguments)

    def at(self, parameters: Array, *arguments: Any) -> Array:
        """The same with other values of `self.parameters`."""
        table = np.stack(np.broadcast_arrays(*arguments), axis=-1) if arguments else np.zeros(0)
        shape = table.shape[:-1]
        count = int(np.prod(shape))
        (result,) = self._evaluator.mapped(count)(table.ravel(), parameters)
        if not result.size:  # CasADi drops an output that is all literal zeros
            result = np.zeros(count * self._result_count)
        return np.moveaxis(result.reshape(*shape, self._result_count), -1, 0)
