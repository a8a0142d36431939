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
    """Whether a value is a Pyomo variable, parameter or expression."""
    return isinstance(value, NumericValue)


def _elementary(name: str) -> Callable[[Value], Value]:
    """The function of this name: Pyomo's for an expression, and NumPy's for numbers."""
    symbolic = getattr(pyomo_expr, name)
    numeric = getattr(np, name)
    return lambda x: symbolic(x) if isinstance(x, NumericValue) else numeric(x)


exp = _elementary("exp")
log = _elementary("log")
log10 = _elementary("log10")
sqrt = _elementary("sqrt")
sin = _elementary("sin")
cos = _elementary("cos")
tan = _elementary("tan")
atan = _elementary("atan")
sinh = _elementary("sinh")
cosh = _elementary("cosh")
tanh = _elementary("tanh")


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
    if not half:
        return values[0]
    return choose(_pairwise(choose, values[:half]), _pairwise(choose, values[half:]))


def maximum(*values: Value) -> Value:
    """The exact largest value. It has a kink where two are equal."""
    return _pairwise(lambda a, b: where_less(a, b, b, a), values)


def minimum(*values: Value) -> Value:
    """The exact smallest value. It has a kink where two are equal."""
    return _pairwise(lambda a, b: where_less(b, a, b, a), values)


def smooth_abs(x: Value, width: Value) -> Value:
    """`abs(x)`, rounded over `width` and never below it."""
    return sqrt(x * x + width * width)
