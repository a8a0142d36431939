"""The grammar of formulas. Text becomes a tree of arithmetic; nothing in it is ever executed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from ..numerics.errors import InputError, excerpt, suggest
from .paths import BRACKET, NAME, Path, bracketed

MAX_LENGTH = 50_000
MAX_DEPTH = 50
FUNCTION_NAMES = (
    "exp", "log", "ln", "log10", "sqrt", "abs", "min", "max",
    "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh",
)  # fmt: skip

_PLAIN = str.maketrans("−–×·⋅÷", "--***/")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# A further name of a path: after a dot, or in brackets without quotes.
_MEMBER = re.compile(r"""\.(\w+)|\[\s*([^][\"'\s]+)\s*\]""")


@dataclass(frozen=True)
class Chain:
    """A sum or a product, kept flat so that length costs no depth. One operator stands between two arguments."""

    operators: str
    arguments: list[Node]


@dataclass(frozen=True)
class Call:
    """A named function, "^" with a base and an exponent, or "-" with one operand."""

    name: str
    arguments: list[Node]


Node = float | Path | Chain | Call


def parse_tree(text: str) -> Node:
    """The tree of a formula: numbers and paths, joined by chains and calls."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than {MAX_LENGTH} characters. Split it into named parts.")
    parser = _Parser(text)
    tree = parser.sum()
    if parser.peek():
        parser.fail_after_operand()
    return tree


class _Parser:
    """Recursive descent, from the loosest binding to the tightest: sum, product, sign and power, operand."""

    def __init__(self, text: str) -> None:
        self.written = text
        self.text = text.translate(_PLAIN)
        self.position = 0
        self.depth = 0

    def peek(self) -> str:
        """Pass over spaces, and give the next character if there is one."""
        while self.text[self.position : self.position + 1].isspace():
            self.position += 1
        return self.text[self.position : self.position + 1]

    def take(self, pattern: re.Pattern[str] | str) -> str:
        """Pass over what matches next, if anything does, and give it."""
        self.peek()
        match = re.compile(pattern).match(self.text, self.position)
        found = match[0] if match else ""
        self.position += len(found)
        return found

    def fail(self, cause: str, fix: str, position: int | None = None) -> NoReturn:
        position = self.position if position is None else position
        shown = excerpt(self.written[max(0, position - 25) : position + 25], 80)
        raise InputError(f"{cause} at character {position + 1} of the formula, in {shown}. {fix}")

    def fail_after_operand(self) -> NoReturn:
        found = self.peek()
        if not found:
            self.fail("A closing bracket is missing", "Add ')'.")
        if found == ")":
            self.fail("A ')' has no '('", "Remove it, or add its partner.")
        if found == ",":
            self.fail("A comma is out of place", "Write numbers with a decimal point and no grouping.")
        if found.isalnum() or found == "(":
            self.fail(
                "An operator is missing",
                "Write * between factors. A value with a unit belongs in a named parameter.",
            )
        self.fail_on_symbol()

    def fail_on_symbol(self) -> NoReturn:
        self.fail(
            f"{excerpt(self.peek())} is not arithmetic",
            "A formula holds numbers, names, + - * / ^, round brackets and functions such as exp.",
        )

    def sum(self) -> Node:
        return self.chain("[-+]", self.product)

    def product(self) -> Node:
        return self.chain(r"\*(?!\*)|/", self.signed)

    def chain(self, pattern: str, read_argument: Callable[[], Node]) -> Node:
        operators = ""
        arguments = [read_argument()]
        while operator := self.take(pattern):
            operators += operator
            arguments.append(read_argument())
        return Chain(operators, arguments) if operators else arguments[0]

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"Nesting passes {MAX_DEPTH} levels", "Split the formula into named parts.")
        if sign := self.take("[-+]"):
            node = self.signed()
            if sign == "-":
                node = -node if isinstance(node, float) else Call("-", [node])
        else:
            node = self.operand()
            if self.take(r"\^|\*\*"):
                node = Call("^", [node, self.signed()])
        self.depth -= 1
        return node

    def operand(self) -> Node:
        found = self.peek()
        start = self.position
        if number := self.take(_NUMBER):
            if not math.isfinite(float(number)):
                self.fail("A number is too large", "Check its exponent.", start)
            return float(number)
        if self.take(r"\("):
            inner = self.sum()
            self.close()
            return inner
        if name := self.take(NAME):
            path = self.path(name)
            if self.peek() == "(" and len(path) == 1:
                return self.call(name, start)
            return math.pi if path == ("pi",) else path
        if (match := BRACKET.match(self.text, start)) and not match[1]:
            return self.path()
        if not found or found in "*/^),":
            self.fail("A number or a name is missing", "Complete the formula.")
        self.fail_on_symbol()

    def close(self) -> None:
        if not self.take(r"\)"):
            self.fail_after_operand()

    def path(self, *start: str) -> Path:
        parts: list[str | int] = list(start)
        while True:
            if match := BRACKET.match(self.written, self.position):
                parts.append(bracketed(match))
            elif match := _MEMBER.match(self.written, self.position):
                parts.append(match[1] or match[2])
            else:
                break
            self.position = match.end()
        if any(mark in part for part in start for mark in "⁰¹²³⁴⁵⁶⁷⁸⁹") or str(parts[-1])[-1] in "²³":
            self.fail("A superscript is not read as a power", "Write x^2.", self.position - 1)
        return tuple(parts)

    def call(self, name: str, start: int) -> Node:
        if name not in FUNCTION_NAMES:
            fix = f"{suggest(name, FUNCTION_NAMES)} For a product, write * before the bracket."
            self.fail(f"{excerpt(name)} is not a known function", fix, start)
        self.take(r"\(")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close()
        if name in ("min", "max"):
            if not 2 <= len(arguments) <= MAX_DEPTH:
                self.fail(f"{name} takes 2 to {MAX_DEPTH} values", "Separate them with commas.", start)
        elif len(arguments) > 1:
            self.fail(f"{name} takes one value", "Write decimals with a point.", start)
        return Call(name, arguments)
