"""Multiply a rate formula through by its mole fractions, so that one which cancels is never divided by.

`p.A * (1 - p.R / (K * p.A))` has a finite limit where there is no A, but no value. Each part of a formula is rewritten
as powers of mole fractions times a rest, and a sum gives up its lowest powers. That leaves `p.A - p.R / K`, whose
value and slopes are exact at zero.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

from ...notation.formula_syntax import Call, Chain, Node
from ...notation.formulas import Formula, formula_of

_DIGITS = 12  # of a power, so that 0.1 + 0.2 cancels 0.3

# The power of each species' mole fraction, by name.
Powers = dict[str, float]


@dataclass(frozen=True)
class _Factored:
    powers: Powers
    rest: Node


class Factoring:
    """Rewrites the formulas of one rate. Pass each definition before any formula that names it.

    In what it returns, `p.X` has become `y.X` times the path `p`, which stands for the value of `p.X` in pure X; and
    so for `C.X` and `y.X`. `divisors` are the species that are still divided by.
    """

    def __init__(self) -> None:
        self.divisors: set[str] = set()
        self._defined: dict[str, Powers] = {}

    def definition(self, name: str, formula: Formula) -> Formula:
        """The rest of a named part. Its powers go to the formulas that name it."""
        factored = self._factored(formula.tree)
        self._defined[name] = factored.powers
        return formula_of(formula.text, factored.rest)

    def rate(self, formula: Formula) -> Formula:
        """The whole formula, with all that cancels taken out."""
        return formula_of(formula.text, self._joined(self._factored(formula.tree)))

    def _joined(self, part: _Factored) -> Node:
        factors = [part.rest]
        for name, power in part.powers.items():
            power = round(power, _DIGITS)
            if power < 0:
                self.divisors.add(name)
            if power:
                factors.append(("y", name) if power == 1 else Call("^", [("y", name), power]))
        return Chain("*" * (len(factors) - 1), factors)

    def _factored(self, node: Node) -> _Factored:
        if isinstance(node, float):
            return _Factored({}, node)
        if isinstance(node, tuple):
            if len(node) > 1:
                return _Factored({str(node[1]): 1.0}, node[:1])
            return _Factored(self._defined.get(str(node[0]), {}), node)
        parts = [self._factored(argument) for argument in node.arguments]
        if isinstance(node, Chain):
            return self._sum(node, parts) if node.operators[0] in "+-" else _product(node, parts)
        exponent = _exponent_of(node)
        if exponent is None:
            return _Factored({}, Call(node.name, [self._joined(part) for part in parts]))
        powers = {name: exponent * power for name, power in parts[0].powers.items()}
        return _Factored(powers, Call(node.name, [part.rest for part in parts]))

    def _sum(self, node: Chain, terms: list[_Factored]) -> _Factored:
        names = dict.fromkeys(name for term in terms for name in term.powers)
        lowest = {name: min(term.powers.get(name, 0.0) for term in terms) for name in names}
        rests = []
        for term in terms:
            above_lowest = {name: term.powers.get(name, 0.0) - lowest[name] for name in names}
            rests.append(self._joined(_Factored(above_lowest, term.rest)))
        return _Factored(lowest, Chain(node.operators, rests))


def _product(node: Chain, factors: list[_Factored]) -> _Factored:
    powers: Powers = defaultdict(float)
    for symbol, factor in zip("*" + node.operators, factors, strict=True):
        for name, power in factor.powers.items():
            powers[name] += power if symbol == "*" else -power
    return _Factored(dict(powers), Chain(node.operators, [factor.rest for factor in factors]))


def _exponent_of(call: Call) -> float | None:
    """The power to which a function raises a positive factor of its argument, if that is a plain number."""
    if call.name != "^":
        return {"-": 1.0, "sqrt": 0.5}.get(call.name)
    exponent = formula_of("", call.arguments[1])
    if exponent.paths:
        return None
    number = float(exponent.evaluate(lambda _: None))
    return number if math.isfinite(number) else None
