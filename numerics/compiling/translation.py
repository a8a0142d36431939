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

# An operation is recorded under the name of its function in CasADi, except for these.
_OPERATIONS: dict[str, Callable[..., Any]] = {"abs": casadi.fabs, "negate": operator.neg}


class _Tape:
    """Numbered values: constants, symbols, and operations on earlier values."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}
        self._depths: list[int] = []
        # By depth and kind, the number and the content of each value that is not yet in the pool.
        self._waiting: dict[int, dict[str, list[tuple[int, Any]]]] = defaultdict(lambda: defaultdict(list))
        self._positions: dict[int, int] = {}
        self._pool = casadi.SX(0, 1)
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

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
            depth = 1 + max(map(self._depths.__getitem__, operands))
            self._numbers[key] = self._add(kind, depth, operands)
        return self._numbers[key]

    def combine(self, kind: str, operands: tuple[int, ...]) -> int:
        """Apply a binary operation across any number of operands: by halves, which keeps a long sum shallow."""
        half = len(operands) // 2
        if not half:
            return operands[0] if operands else self.zero
        return self.apply(kind, self.combine(kind, operands[:half]), self.combine(kind, operands[half:]))

    def _gather(self, numbers: Iterable[int]) -> Any:
        positions = [self._positions[number] for number in numbers]
        return self._pool.nz[positions] if positions else casadi.SX(0, 1)

    def column(self, numbers: list[int]) -> Any:
        """Carry out the waiting operations, and return these values as a CasADi column."""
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
                    operation = _OPERATIONS.get(kind) or getattr(casadi, kind)
                    parts.append(casadi.densify(operation(*operands)))
                start = len(self._positions)
                self._positions.update((number, start + index) for index, (number, _) in enumerate(entries))
            self._pool = casadi.vertcat(*parts)
        return self._gather(numbers)


def _product(tape: _Tape, node: Any, left: int, right: int) -> int:
    # Units of measure arrive as 1, and are most of the factors in an IDAES model.
    if left == tape.one:
        return right
    return left if right == tape.one else tape.apply("times", left, right)


def _ordered(tape: _Tape, strict: bool, left: int, right: int) -> int:
    return tape.apply("lt" if strict else "le", left, right)


def _ranged(tape: _Tape, node: Any, low: int, body: int, high: int) -> int:
    is_above = _ordered(tape, node.strict[0], low, body)
    is_below = _ordered(tape, node.strict[1], body, high)
    return tape.apply("logic_and", is_above, is_below)


def _external(tape: _Tape, node: Any, *arguments: int) -> int:
    raise InputError(
        f"The embedded solver cannot call the external function {node.getname()}. "
        "Use a solver that loads compiled libraries, such as IDAES's own ipopt."
    )


def _as(kind: str) -> Callable[..., int]:
    return lambda tape, node, *operands: tape.apply(kind, *operands)


def _over(kind: str) -> Callable[..., int]:
    return lambda tape, node, *operands: tape.combine(kind, operands)


# By type of Pyomo node: (tape, node, the numbers of its operands) -> the number of its value.
_RECORDERS: dict[type, Callable[..., int]] = {
    numeric_expr.SumExpression: _over("plus"),
    numeric_expr.ProductExpression: _product,
    numeric_expr.DivisionExpression: lambda tape, node, a, b: (
        a if b == tape.one else tape.apply("rdivide", a, b)
    ),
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

    def column(self, expressions: Iterable[Any]) -> Any:
        """The expressions as a CasADi column. Variables and parameters not seen before are added to `leaves`."""
        return self._tape.column([self._record(item) for item in expressions])

    def _record(self, root: Any) -> int:
        tape = self._tape
        done = self._done
        if root.__class__ in native_numeric_types:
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
                waiting = [
                    a for a in arguments if id(a) not in done and a.__class__ not in native_numeric_types
                ]
                if waiting:
                    stack.extend(waiting)
                    continue
                operands = [
                    tape.constant(a) if a.__class__ in native_numeric_types else done[id(a)]
                    for a in arguments
                ]
                done[id(stack.pop())] = _recorder(node)(tape, node, *operands)
        return done[id(root)]

    def _leaf(self, leaf: Any) -> int:
        if leaf.is_variable_type() and leaf in self._aliases:
            return self._record(self._aliases[leaf])
        if leaf.is_variable_type() or (leaf.is_parameter_type() and not leaf.is_constant()):
            self.leaves.append(leaf)
            return self._tape.symbol()
        return self._tape.constant(leaf())
