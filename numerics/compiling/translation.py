"""Walk Pyomo expressions once into CasADi `SX`.

A call into CasADi costs far more than the operation itself. So the walk only records operations, each distinct
one once, and those of one kind and depth are then done together, on vectors.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import casadi
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import numeric_expr, relational_expr
from pyomo.core.expr.numvalue import native_numeric_types

from ..errors import InputError

_VECTOR_OPERATIONS: dict[str, Callable[..., Any]] = {
    name: getattr(casadi, name)
    for name in (
        *("exp", "log", "log10", "sqrt", "ceil", "floor", "power", "fmax", "fmin"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
        *("if_else", "lt", "le", "eq", "logic_and"),
    )
} | {"abs": casadi.fabs, "+": operator.add, "*": operator.mul, "/": operator.truediv, "negate": operator.neg}


class _Tape:
    """Numbered values: constants, symbols, and operations on earlier values."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}
        self._depths: list[int] = []
        self._waiting: dict[int, dict[str, list[tuple[int, Any]]]] = defaultdict(lambda: defaultdict(list))
        self._places: dict[int, int] = {}
        self._pool = casadi.SX(0, 1)
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def _add(self, kind: str, depth: int, content: Any) -> int:
        self._waiting[depth][kind].append((len(self._depths), content))
        self._depths.append(depth)
        return len(self._depths) - 1

    def constant(self, number: float) -> int:
        if number not in self._numbers:
            self._numbers[number] = self._add("constant", 0, float(number))
        return self._numbers[number]

    def symbol(self) -> int:
        return self._add("symbol", 0, None)

    def apply(self, kind: str, *operands: int) -> int:
        key = (kind, operands)
        if key not in self._numbers:
            self._numbers[key] = self._add(kind, 1 + max(map(self._depths.__getitem__, operands)), operands)
        return self._numbers[key]

    def combine(self, kind: str, operands: tuple[int, ...]) -> int:
        """By halves, which keeps a long sum shallow."""
        half = len(operands) // 2
        if not half:
            return operands[0] if operands else self.zero
        return self.apply(kind, self.combine(kind, operands[:half]), self.combine(kind, operands[half:]))

    def _gather(self, numbers: Iterable[int]) -> Any:
        places = [self._places[number] for number in numbers]
        return self._pool.nz[places] if places else casadi.SX(0, 1)

    def column(self, numbers: list[int]) -> Any:
        for depth in sorted(self._waiting):
            parts = [self._pool]
            for kind, entries in self._waiting.pop(depth).items():
                contents = [content for _, content in entries]
                if kind == "constant":
                    parts.append(casadi.SX(casadi.DM(contents)))
                elif kind == "symbol":
                    parts.append(casadi.SX.sym("s", len(entries)))
                else:
                    operands = map(self._gather, zip(*contents, strict=True))
                    parts.append(casadi.densify(_VECTOR_OPERATIONS[kind](*operands)))
                start = len(self._places)
                self._places.update((number, start + index) for index, (number, _) in enumerate(entries))
            self._pool = casadi.vertcat(*parts)
        return self._gather(numbers)


def _product(tape: _Tape, node: Any, left: int, right: int) -> int:
    # Units of measure arrive as 1, and are most of the factors in an IDAES model.
    return right if left == tape.one else left if right == tape.one else tape.apply("*", left, right)


def _ordered(tape: _Tape, strict: bool, left: int, right: int) -> int:
    return tape.apply("lt" if strict else "le", left, right)


def _ranged(tape: _Tape, node: Any, low: int, body: int, high: int) -> int:
    sides = _ordered(tape, node.strict[0], low, body), _ordered(tape, node.strict[1], body, high)
    return tape.apply("logic_and", *sides)


def _external(tape: _Tape, node: Any, *arguments: int) -> int:
    raise InputError(
        f"The embedded solver cannot call the external function {node.getname()}. "
        "Use a solver that loads compiled libraries, such as IDAES's own ipopt."
    )


def _as(kind: str) -> Callable[..., int]:
    return lambda tape, node, *operands: tape.apply(kind, *operands)


def _over(kind: str) -> Callable[..., int]:
    return lambda tape, node, *operands: tape.combine(kind, operands)


_RECORDERS: dict[type, Callable[..., int]] = {
    numeric_expr.SumExpression: _over("+"),
    numeric_expr.ProductExpression: _product,
    numeric_expr.DivisionExpression: lambda tape, node, a, b: a if b == tape.one else tape.apply("/", a, b),
    numeric_expr.PowExpression: lambda tape, node, a, b: a if a == tape.one else tape.apply("power", a, b),
    numeric_expr.NegationExpression: _as("negate"),
    numeric_expr.UnaryFunctionExpression: lambda tape, node, x: tape.apply(node.getname(), x),
    numeric_expr.MaxExpression: _over("fmax"),
    numeric_expr.MinExpression: _over("fmin"),
    numeric_expr.Expr_ifExpression: _as("if_else"),
    numeric_expr.ExternalFunctionExpression: _external,
    relational_expr.InequalityExpression: lambda tape, node, a, b: _ordered(tape, node.strict, a, b),
    relational_expr.EqualityExpression: _as("eq"),
    relational_expr.RangedExpression: _ranged,
}


def _recorder(node: Any) -> Callable[..., int]:
    kind = node.__class__
    if kind not in _RECORDERS:
        inherited = [_RECORDERS[base] for base in kind.__mro__ if base in _RECORDERS]
        if node.is_named_expression_type():
            inherited = [lambda tape, node, body: body]
        if not inherited:
            raise InputError(f"The embedded solver cannot evaluate a {kind.__name__}. Use another solver.")
        _RECORDERS[kind] = inherited[0]
    return _RECORDERS[kind]


class Translator:
    """Gives each variable and mutable parameter a symbol, and translates equal subexpressions once.

    `aliases` maps a variable to another that stands in for it.
    """

    def __init__(self, aliases: Mapping[Any, Any] | None = None) -> None:
        self.leaves: list[Any] = []
        self._aliases = aliases or ComponentMap()
        self._tape = _Tape()
        self._done: dict[int, int] = {}
        self._roots: list[Any] = []  # kept alive, so that no node's id is reused

    def __call__(self, root: Any) -> Any:
        return self.column([root])

    def column(self, expressions: Iterable[Any]) -> Any:
        return self._tape.column([self._record(item) for item in expressions])

    def _record(self, root: Any) -> int:
        tape, done, numbers = self._tape, self._done, native_numeric_types
        if root.__class__ in numbers:
            return tape.constant(root)
        self._roots.append(root)
        stack = [root]  # not recursive: running sums and maxima nest deeper than Python allows
        while stack:
            node = stack[-1]
            if id(node) in done:
                stack.pop()
            elif not node.is_expression_type():
                done[id(stack.pop())] = self._leaf(node)
            else:
                arguments = node.args
                waiting = [a for a in arguments if id(a) not in done and a.__class__ not in numbers]
                if waiting:
                    stack.extend(waiting)
                    continue
                operands = [tape.constant(a) if a.__class__ in numbers else done[id(a)] for a in arguments]
                done[id(stack.pop())] = _recorder(node)(tape, node, *operands)
        return done[id(root)]

    def _leaf(self, leaf: Any) -> int:
        if leaf.is_variable_type() and leaf in self._aliases:
            return self._record(self._aliases[leaf])
        if leaf.is_variable_type() or (leaf.is_parameter_type() and not leaf.is_constant()):
            self.leaves.append(leaf)
            return self._tape.symbol()
        return self._tape.constant(leaf())
