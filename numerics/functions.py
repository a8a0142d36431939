"""Maths that takes floats, NumPy arrays and Pyomo expressions alike.

A physical relation written with these serves a hand calculation, a cold start and a constraint.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo_expr
from pyomo.core.expr.numvalue import NumericValue

# A float, a NumPy array or a Pyomo expression.
Value = Any


def is_symbolic(value: Value) -> bool:
    return isinstance(value, NumericValue)


def _either(numeric: Callable[[Value], Value], name: str) -> Callable[[Value], Value]:
    symbolic = getattr(pyomo_expr, name)
    return lambda x: symbolic(x) if isinstance(x, NumericValue) else numeric(x)


exp = _either(np.exp, "exp")
log = _either(np.log, "log")
log10 = _either(np.log10, "log10")
sqrt = _either(np.sqrt, "sqrt")
sin = _either(np.sin, "sin")
cos = _either(np.cos, "cos")
tan = _either(np.tan, "tan")
atan = _either(np.arctan, "atan")
sinh = _either(np.sinh, "sinh")
cosh = _either(np.cosh, "cosh")
tanh = _either(np.tanh, "tanh")


def where_less(left: Value, right: Value, then: Value, otherwise: Value) -> Value:
    """`then` where `left < right`, else `otherwise`. Keep both branches finite, and equal at the switch."""
    if is_symbolic(left) or is_symbolic(right):
        return pyomo_expr.Expr_if(IF=left < right, THEN=then, ELSE=otherwise)
    if is_symbolic(then) or is_symbolic(otherwise):
        return then if left < right else otherwise
    chosen: Value = np.where(left < right, then, otherwise)
    return chosen[()]


def _pairwise(choose: Callable[[Value, Value], Value], values: tuple[Value, ...]) -> Value:
    # Each choice names its operands twice, so a chain would cost Pyomo 2**n steps to evaluate.
    half = len(values) // 2
    return choose(_pairwise(choose, values[:half]), _pairwise(choose, values[half:])) if half else values[0]


def maximum(*values: Value) -> Value:
    """The exact largest value. It has a kink where two are equal."""
    return _pairwise(lambda a, b: where_less(a, b, b, a), values)


def minimum(*values: Value) -> Value:
    """The exact smallest value. It has a kink where two are equal."""
    return _pairwise(lambda a, b: where_less(b, a, b, a), values)


def smooth_abs(x: Value, width: Value) -> Value:
    """`abs(x)`, rounded over `width` and never below it."""
    return sqrt(x * x + width * width)
