"""Users' formulas: their values, as numbers or Pyomo expressions, and their dimensions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..numerics import functions
from ..numerics.errors import InputError, excerpt
from ..numerics.functions import Value
from .dimensions import DIMENSIONLESS, Dimension
from .formula_syntax import FUNCTION_NAMES, Call, Chain, Node, parse_tree
from .paths import Path

_NEED_POSITIVE = ("sqrt", "log", "ln", "log10")
_KEEP_DIMENSION = ("-", "abs", "min", "max")


def _divide(above: Value, below: Value) -> Value:
    if isinstance(below, float | int) and below == 0:
        return above * np.inf  # Python and Pyomo would both raise
    return above / below


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(base, float | int) and not functions.is_symbolic(exponent):
        base = np.float64(base)  # gives nan or inf where Python would give a complex number, or raise
    return base**exponent


_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide}
_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "-": operator.neg,
    "^": _power,
    "abs": abs,
    "ln": functions.log,
    "min": functions.minimum,
    "max": functions.maximum,
}
_FUNCTIONS |= {name: getattr(functions, name) for name in FUNCTION_NAMES if name not in _FUNCTIONS}


@dataclass(frozen=True)
class Formula:
    """Arithmetic on named quantities.

    `paths` are the names it uses, in order. `fractional_paths` are those under a root, a logarithm or a
    power that may not be whole, where a negative value has no meaning.
    """

    text: str
    paths: tuple[Path, ...]
    fractional_paths: frozenset[Path]
    tree: Node = field(repr=False, compare=False)

    def evaluate(self, lookup: Callable[[Path], Value]) -> Value:
        """The value, given that of each path. Numbers outside a function's domain give nan or inf."""
        with np.errstate(all="ignore"):
            return _value(self.tree, lookup)

    def dimension(self, lookup: Callable[[Path], Dimension | None]) -> Dimension | None:
        """The dimension, given that of each path; None stands for unknown.

        A number may carry a unit that is not written: in `T - 273.15` it takes the other term's, and in
        the cost `5*mass + 0.01*duty` the sum is unknown. Other clashes in a sum are an `InputError`.
        """
        return _measure(self.tree, lookup, self.text).dimension

    def firm_dimension(self, lookup: Callable[[Path], Dimension | None]) -> Dimension | None:
        """The same, but None where a number in it may carry a unit, as in the correlation `50 * velocity^0.8`."""
        measure = _measure(self.tree, lookup, self.text)
        is_exponential = isinstance(self.tree, Call) and self.tree.name == "exp"  # as in Antoine's equation
        return None if measure.scaled or measure.number is not None or is_exponential else measure.dimension

    def compared_with(self, path: Path) -> list[Path]:
        """The paths that stand with this one in a bracket of the form `(a - b)`, inside the formula.

        >>> parse_formula("UA * (T - T_air)").compared_with(("T_air",))
        [('T',)]
        """
        pairs = [
            node.arguments for node in _inside(self.tree) if isinstance(node, Chain) and node.operators == "-"
        ]
        partners = [other for pair in pairs if path in pair for other in pair if other != path]
        return [partner for partner in partners if isinstance(partner, tuple)]


def parse_formula(text: str) -> Formula:
    """Read a formula.

    >>> parse_formula("k * y.A^2").evaluate({("k",): 3.0, ("y", "A"): 0.5}.__getitem__).item()
    0.75
    """
    if not isinstance(text, str):
        raise InputError(f'{excerpt(text)} is not a formula. Write it in quotes, such as "k * C.A".')
    return formula_of(text, parse_tree(text))


def formula_of(text: str, tree: Node) -> Formula:
    """The formula that has this tree, and is shown as `text`."""
    uses = list(_uses(tree, False))
    paths = tuple(dict.fromkeys(path for path, _ in uses))
    return Formula(text, paths, frozenset(path for path, fractional in uses if fractional), tree)


def _inside(node: Node) -> Iterator[Node]:
    """Every part of a tree, at any depth, but not the tree itself."""
    for part in node.arguments if isinstance(node, Chain | Call) else ():
        yield part
        yield from _inside(part)


def _uses(node: Node, fractional: bool) -> Iterator[tuple[Path, bool]]:
    """Each path in a tree, and whether it stands under a root, a logarithm or a fractional power."""
    if isinstance(node, tuple):
        yield node, fractional
    elif isinstance(node, Call) and node.name == "^":
        base, exponent = node.arguments
        whole = isinstance(exponent, float) and exponent.is_integer()
        yield from _uses(base, fractional or not whole)
        yield from _uses(exponent, fractional)
    elif not isinstance(node, float):
        needs_positive = isinstance(node, Call) and node.name in _NEED_POSITIVE
        for argument in node.arguments:
            yield from _uses(argument, fractional or needs_positive)


def _value(node: Node, lookup: Callable[[Path], Value]) -> Value:
    if isinstance(node, float):
        return node
    if isinstance(node, tuple):
        return lookup(node)
    values = [_value(argument, lookup) for argument in node.arguments]
    if isinstance(node, Call):
        return _FUNCTIONS[node.name](*values)
    result = values[0]
    for symbol, value in zip(node.operators, values[1:], strict=True):
        result = _OPERATORS[symbol](result, value)
    return result


@dataclass(frozen=True)
class _Measure:
    """What is known of a part of a formula without its value. A dimension of None is unknown."""

    dimension: Dimension | None
    number: float | None = None  # the value, where no name is involved
    scaled: bool = False  # multiplied by a number, which may carry a unit


def _measure(node: Node, lookup: Callable[[Path], Dimension | None], text: str) -> _Measure:
    if isinstance(node, float):
        return _Measure(DIMENSIONLESS, node)
    if isinstance(node, tuple):
        return _Measure(lookup(node))
    parts = [_measure(child, lookup, text) for child in node.arguments]
    if all(part.number is not None for part in parts):
        with np.errstate(all="ignore"):
            return _Measure(DIMENSIONLESS, float(_value(node, lambda _: None)))
    if isinstance(node, Chain):
        if node.operators[0] in "+-":
            return _common_measure(parts, text)
        return _product_measure(parts, "*" + node.operators)
    if node.name in _KEEP_DIMENSION:
        return _common_measure(parts, text)
    if node.name not in ("^", "sqrt"):
        return _Measure(DIMENSIONLESS)
    base = parts[0]
    exponent = parts[1].number if node.name == "^" else 0.5
    if base.dimension is None or base.dimension.is_dimensionless:
        return _Measure(base.dimension, scaled=base.scaled or base.number is not None)
    if exponent is not None and abs(exponent) < 100:
        return _Measure(base.dimension**exponent, scaled=base.scaled)
    return _Measure(None, scaled=base.scaled)


def _product_measure(parts: list[_Measure], symbols: str) -> _Measure:
    dimension = DIMENSIONLESS
    for symbol, part in zip(symbols, parts, strict=True):
        if part.dimension is None:
            return _Measure(None)
        dimension = dimension * part.dimension if symbol == "*" else dimension / part.dimension
    return _Measure(dimension, scaled=any(part.scaled or part.number is not None for part in parts))


def _common_measure(parts: list[_Measure], text: str) -> _Measure:
    """The dimension shared by terms that are added or compared."""
    named = [part for part in parts if part.number is None]
    firm = list(dict.fromkeys(part.dimension for part in named if part.dimension and not part.scaled))
    if len(firm) > 1:
        raise InputError(
            f"The formula {excerpt(text)} combines {firm[0].describe()} with {firm[1].describe()}. "
            "Terms that are added or compared need the same dimension; multiply one by a factor."
        )
    dimensions = {part.dimension for part in named}
    return _Measure(dimensions.pop() if len(dimensions) == 1 else None, scaled=not firm)
