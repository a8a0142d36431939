"""Walk Pyomo expressions once into CasADi `SX`."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import casadi
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import numeric_expr, relational_expr
from pyomo.core.expr.numvalue import native_numeric_types

from .errors import InputError

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    name: getattr(casadi, name)
    for name in (
        *("exp", "log", "log10", "sqrt", "ceil", "floor"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"abs": casadi.fabs}


def _is(value: Any, number: float) -> bool:
    return value.__class__ is float and value == number


def _product(node: Any, left: Any, right: Any) -> Any:
    # Units of measure arrive as 1.0, and are most of the factors in an IDAES model.
    return right if _is(left, 1.0) else left if _is(right, 1.0) else left * right


def _quotient(node: Any, left: Any, right: Any) -> Any:
    return left if _is(right, 1.0) else casadi.SX(left) / right if _is(right, 0.0) else left / right


def _ordered(strict: bool, left: Any, right: Any) -> Any:
    return casadi.lt(left, right) if strict else casadi.le(left, right)


def _ranged(node: Any, low: Any, body: Any, high: Any) -> Any:
    return casadi.logic_and(_ordered(node.strict[0], low, body), _ordered(node.strict[1], body, high))


def _external(node: Any, *arguments: Any) -> Any:
    raise InputError(
        f"The embedded solver cannot call the external function {node.getname()}. "
        "Use a solver that loads compiled libraries, such as IDAES's own ipopt."
    )


_OPERATIONS: dict[type, Callable[..., Any]] = {
    numeric_expr.SumExpression: lambda node, *terms: reduce(operator.add, terms) if terms else 0.0,
    numeric_expr.ProductExpression: _product,
    numeric_expr.DivisionExpression: _quotient,
    numeric_expr.PowExpression: lambda node, base, exponent: casadi.power(base, exponent),
    numeric_expr.NegationExpression: lambda node, x: -x,
    numeric_expr.UnaryFunctionExpression: lambda node, x: _FUNCTIONS[node.getname()](x),
    numeric_expr.MaxExpression: lambda node, *values: reduce(casadi.fmax, values),
    numeric_expr.MinExpression: lambda node, *values: reduce(casadi.fmin, values),
    numeric_expr.Expr_ifExpression: lambda node, *parts: casadi.if_else(*map(casadi.SX, parts)),
    numeric_expr.ExternalFunctionExpression: _external,
    relational_expr.InequalityExpression: lambda node, left, right: _ordered(node.strict, left, right),
    relational_expr.EqualityExpression: lambda node, left, right: casadi.eq(left, right),
    relational_expr.RangedExpression: _ranged,
}


def _operation(node: Any) -> Callable[..., Any]:
    kind = node.__class__
    if kind not in _OPERATIONS:
        inherited = [_OPERATIONS[base] for base in kind.__mro__ if base in _OPERATIONS]
        if node.is_named_expression_type():
            inherited = [lambda node, body: body]
        if not inherited:
            raise InputError(f"The embedded solver cannot evaluate a {kind.__name__}. Use another solver.")
        _OPERATIONS[kind] = inherited[0]
    return _OPERATIONS[kind]


class Translator:
    """Gives each variable and mutable parameter a symbol, and translates a shared subexpression once.

    `aliases` maps a variable to another that stands in for it.
    """

    def __init__(self, aliases: Mapping[Any, Any] | None = None) -> None:
        self.leaves: list[Any] = []
        self._aliases = aliases or ComponentMap()
        # The node is kept beside its translation so that its id cannot be reused.
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, root: Any) -> Any:
        if root.__class__ in native_numeric_types:
            return float(root)
        done = self._done
        stack = [root]  # not recursive: running sums and maxima nest deeper than Python allows
        while stack:
            node = stack[-1]
            if id(node) in done:
                stack.pop()
            elif not node.is_expression_type():
                done[id(stack.pop())] = (node, self._leaf(node))
            else:
                arguments = node.args
                waiting = [
                    a for a in arguments if a.__class__ not in native_numeric_types and id(a) not in done
                ]
                if waiting:
                    stack.extend(waiting)
                    continue
                values = [
                    float(a) if a.__class__ in native_numeric_types else done[id(a)][1] for a in arguments
                ]
                done[id(stack.pop())] = (node, _operation(node)(node, *values))
        return done[id(root)][1]

    def column(self, expressions: Iterable[Any]) -> Any:
        return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *[self(item) for item in expressions]))

    def _leaf(self, leaf: Any) -> Any:
        if leaf.is_variable_type() and leaf in self._aliases:
            return self(self._aliases[leaf])
        if leaf.is_variable_type() or (leaf.is_parameter_type() and not leaf.is_constant()):
            self.leaves.append(leaf)
            return casadi.SX.sym("s")
        return float(leaf())
