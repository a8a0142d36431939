"""Call a CasADi function on NumPy arrays without the cost of converting them."""

from __future__ import annotations

from typing import Any

import casadi
import numpy as np

from ..arrays import Array


class Evaluator:
    """Arguments and results are the flat non-zeros of each input and output."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self._buffer, self._run = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        self._mapped: dict[int, Evaluator] = {}
        for index, array in enumerate(self._inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self._outputs):
            self._buffer.set_res(index, array.data)

    def __call__(self, *arguments: Any) -> list[Array]:
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = argument
        self._run()
        return [array.copy() for array in self._outputs]

    def mapped(self, count: int) -> Evaluator:
        """The same function at `count` points in one call. They share its last input, the parameters."""
        if count not in self._mapped:
            shared = [len(self._inputs) - 1]
            self._mapped[count] = Evaluator(self.function.map("many", "serial", count, shared, []))
        return self._mapped[count]

    def __deepcopy__(self, memo: dict[int, Any]) -> Evaluator:
        return Evaluator(self.function)


def compile_function(inputs: list[Any], outputs: list[Any], **options: Any) -> Evaluator:
    """An evaluator of CasADi expressions, given the symbols that they depend on."""
    return Evaluator(casadi.Function("f", inputs, outputs, options))
