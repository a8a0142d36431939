"""How a unit, species or reaction declares its keys. Reading, messages and the reference all draw on these."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral
from typing import Any, Literal

from ..notation.quantities import format_quantity
from ..numerics.errors import InputError, excerpt, suggest
from ..numerics.functions import Value, minimum

_HAIR = 1e-300
_SPELLINGS = {"isation": "ization", "ised": "ized", "imise": "imize", "vapour": "vapor", "sulph": "sulf"}


def american(word: str) -> str:
    """
    >>> american("min_fluidisation_velocity"), american("minimise")
    ('min_fluidization_velocity', 'minimize')
    """
    for british, spelling in _SPELLINGS.items():
        word = word.replace(british, spelling)
    return word


@dataclass(frozen=True)
class Range:
    """The values that make physical sense. An open end is itself excluded."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def holds(self, value: float) -> bool:
        """Whether a number lies inside."""
        above = value > self.low if self.open_low else value >= self.low
        return above and (value < self.high if self.open_high else value <= self.high)

    def margin(self, value: Value) -> Value:
        """How far an expression lies inside: negative where the range does not hold it."""
        rooms = [1.0]
        if math.isfinite(self.low):
            rooms.append(value - self.low - _HAIR * self.open_low)
        if math.isfinite(self.high):
            rooms.append(self.high - value - _HAIR * self.open_high)
        return minimum(*rooms)

    def describe(self, unit: str = "") -> str:
        """In words, such as "above 0 K"; empty for a range with no ends."""
        ends = [
            f"{words} {format_quantity(end, unit)}"
            for words, end in (
                ("above" if self.open_low else "at least", self.low),
                ("below" if self.open_high else "at most", self.high),
            )
            if math.isfinite(end)
        ]
        return " and ".join(ends)

    def check(self, value: float, unit: str = "") -> None:
        """Raise an `InputError` for a number outside."""
        if not self.holds(value):
            raise InputError(
                f"{format_quantity(value, unit)} is out of range. It must be {self.describe(unit)}."
            )


def common_range(ranges: Iterable[Range]) -> Range:
    """The values that all these ranges hold."""
    every = [Range(), *ranges]
    low, open_low = max((allowed.low, allowed.open_low) for allowed in every)
    high, closed_high = min((allowed.high, not allowed.open_high) for allowed in every)
    return Range(low, high, open_low, not closed_high)


ANY = Range()
POSITIVE = Range(0.0, open_low=True)
NON_NEGATIVE = Range(0.0)
FRACTION = Range(0.0, 1.0)
OPEN_FRACTION = Range(0.0, 1.0, open_low=True, open_high=True)


@dataclass(frozen=True)
class Declaration:
    """`only_with` names the choices under which the key means something; under others it is an error."""

    doc: str
    _: KW_ONLY
    default: Any = None
    required: bool = False
    only_with: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def read(self, value: Any) -> Any:
        """What `inputs.option` gives for what the user wrote, or an `InputError`."""
        return value

    def describe(self) -> str:
        """What to write for this key, for messages and the reference."""
        return "see text"


@dataclass(frozen=True)
class Number(Declaration):
    """A quantity in the SI `unit`. It becomes a variable, and may be a parameter's name or free.

    With `each`, it is a table by name or a list, and `or_one` also allows a single value.
    `typical` starts the search where it is free and the unit has no better idea.
    With `difference`, "10 °C" is 10 K, and a gauge pressure is refused. None, for not known, refuses both.
    `role` tells the solver what it is: a "size" may shrink to nothing, a "feed_flow" sets the plant's scale, and an
    "outlet_temperature" stops heat from being fed back through the unit.
    """

    unit: str | None = ""
    range: Range = ANY
    _: KW_ONLY
    each: str | None = None  # "name" or "item"
    or_one: bool = False
    typical: float | None = None
    difference: bool | None = False
    role: Literal["size", "feed_flow", "outlet_temperature"] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str | None) or not isinstance(self.range, Range):
            raise InputError(
                'Number takes a line of text, an SI unit and a range, as in Number("Area", "m2", POSITIVE).'
            )

    def describe(self) -> str:
        one = "quantity" if self.unit is None else self.unit or "number"
        many = {None: one, "name": f"table of {one}", "item": f"list of {one}"}[self.each]
        return f"{one}, or {many}" if self.or_one else many


@dataclass(frozen=True)
class Choice(Declaration):
    """One of the words in `options`. A British spelling is read as the American one."""

    options: tuple[str, ...] = ()

    def read(self, value: Any) -> str:
        if not isinstance(value, str) or american(value) not in self.options:
            raise InputError(f"{excerpt(value)} is not a choice here. {suggest(value, self.options)}")
        return american(value)

    def describe(self) -> str:
        return " or ".join(f'"{option}"' for option in self.options)


@dataclass(frozen=True)
class Count(Declaration):
    """A whole number from `low` to `high`. It shapes the equations, so it cannot be free."""

    low: int = 1
    high: int = 1000

    def read(self, value: Any) -> int:
        whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not whole or not self.low <= value <= self.high:
            raise InputError(f"{excerpt(value)} cannot be used. Give a {self.describe()}.")
        return int(value)

    def describe(self) -> str:
        return f"whole number from {self.low} to {self.high}"


@dataclass(frozen=True)
class Text(Declaration):
    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{excerpt(value)} is not text. Write it in quotes.")
        return value

    def describe(self) -> str:
        return "text"


@dataclass(frozen=True)
class Names(Declaration):
    """A list of different names; one name may stand alone."""

    def read(self, value: Any) -> list[str]:
        names = [value] if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f'{excerpt(value)} is not a list of names. Write it like ["first", "second"].')
        if len(set(names)) < len(names):
            raise InputError(f"{excerpt(value)} holds a name twice. Remove one.")
        return list(names)

    def describe(self) -> str:
        return "list of names"


@dataclass(frozen=True)
class Table(Declaration):
    """A nested table with keys of its own."""

    keys: Mapping[str, Declaration] = field(default_factory=dict)

    def describe(self) -> str:
        return "table"


@dataclass(frozen=True)
class Custom(Declaration):
    """A key that `reader` turns into whatever its owner needs. `form` says what to write."""

    form: str = "see text"
    reader: Callable[[Any], Any] = lambda value: value

    def read(self, value: Any) -> Any:
        return self.reader(value)

    def describe(self) -> str:
        return self.form


def as_table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{excerpt(value)} is not a table. Write it like {{ name = value }}.")
    return value


def known_keys(table: Any, known: Mapping[str, Any] | tuple[str, ...]) -> dict[str, Any]:
    """The table with its keys in our spelling and its `None` entries dropped. An unknown key is an error."""
    result: dict[str, Any] = {}
    for written, value in as_table(table).items():
        key = american(written)
        if key not in known:
            raise InputError(f"Unknown key. {suggest(key, known)}", (written,))
        if key in result:
            raise InputError("This key is given twice, in two spellings. Remove one.", (written,))
        if value is not None:
            result[key] = value
    return result
