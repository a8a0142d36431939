"""What a user said about one quantity: a value, a parameter's name, or free within bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..notation.paths import NAME
from ..notation.quantities import Dimension, dimension_of, format_quantity, parse_quantity
from ..numerics.errors import InputError, excerpt, suggest, under
from .declarations import ANY, Number, known_keys


class Written:
    """Marks a number from a file or the command line. It needs its unit; one from Python is in SI."""


class WrittenFloat(float, Written):
    pass


class WrittenInt(int, Written):
    pass


def as_written(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: as_written(value) for key, value in data.items()}
    if isinstance(data, list):
        return [as_written(value) for value in data]
    return {float: WrittenFloat, int: WrittenInt}.get(type(data), lambda same: same)(data)


@dataclass(frozen=True)
class Parameter:
    """A named value, as a Pyomo variable in SI. `dimension` is None where it is not known.

    A unit made of others hands them its own inputs as parameters. An input that is a `formula` is one too; its
    dimension is checked when the flowsheet is built, since a number in it may carry a unit.
    """

    name: str
    variable: Any
    dimension: Dimension | None
    formula: str | None = None

    def __repr__(self) -> str:
        return self.name if self.formula is None else f'{{ formula = "{self.formula}" }}'


Parameters = Mapping[str, Parameter]


@dataclass(frozen=True)
class Setting:
    """With no `value` it is free, or else was left out."""

    value: float | Parameter | None = None
    free: bool = False
    low: float | Parameter | None = None
    high: float | Parameter | None = None
    guess: float | None = None
    dimension: Dimension | None = None


def present(value: float | Parameter) -> float:
    """The number, or the parameter's value now; nan for a free one that has none yet."""
    number = value.variable.value if isinstance(value, Parameter) else value
    return math.nan if number is None else number


def read_value(
    raw: Any, number: Number, parameters: Parameters
) -> tuple[float | Parameter, Dimension | None]:
    expected = None if number.unit is None else dimension_of(number.unit)
    value: float | Parameter
    if isinstance(raw, Parameter):
        value, dimension = raw, raw.dimension
    elif isinstance(raw, str) and NAME.fullmatch(name := raw.strip()):
        if name not in parameters:
            fix = (
                suggest(name, [*parameters, "free"])
                if parameters
                else 'Give a value with its unit, or "free".'
            )
            raise InputError(f"{excerpt(raw)} is neither a value nor a parameter. {fix}")
        value, dimension = parameters[name], parameters[name].dimension
        if expected is not None and dimension not in (None, expected) and value.formula is None:
            raise InputError(
                f"The parameter {name} is {dimension.describe()}, but {expected.describe()} is needed. "
                "Correct its unit."
            )
    elif isinstance(raw, Real) and not isinstance(raw, Written):
        value, dimension = parse_quantity(raw, "").value, expected
    else:
        quantity = parse_quantity(raw, number.unit, difference=number.difference)
        value, dimension = quantity.value, quantity.dimension
    if not math.isnan(present(value)):
        number.range.check(present(value), number.unit or "")
    return value, dimension


def is_free(raw: Any) -> bool:
    """Whether the user wrote the word "free"."""
    return isinstance(raw, str) and raw.strip().lower() == "free"


def has_formula(raw: Any) -> bool:
    """Whether the user wrote a table with a formula in it, well formed or not."""
    return isinstance(raw, Mapping) and "formula" in raw


def read_setting(raw: Any, number: Number, parameters: Parameters) -> Setting:
    if is_free(raw):
        return Setting(free=True)
    if not isinstance(raw, Mapping):
        value, dimension = read_value(raw, number, parameters)
        return Setting(value, dimension=dimension)
    if has_formula(raw):
        raise InputError(
            'A formula stands alone and in quotes, as in { formula = "2 * feed.pressure" }, and needs a Flowsheet. '
            "Put its bounds under [specs]."
        )
    parts: dict[str, float | Parameter] = {}
    dimension = None
    for key, written in known_keys(raw, ("min", "max", "guess")).items():
        unit = number.unit if dimension is None else str(dimension)
        # A bound may sit on an open end of the range, as in min = 0.
        allowed = number.range if key == "guess" else ANY
        with under(key):
            parts[key], found = read_value(
                written, Number("", unit, allowed, difference=number.difference), parameters
            )
        dimension = dimension or found
    low = max(present(parts.get("min", -math.inf)), number.range.low)
    high = min(present(parts.get("max", math.inf)), number.range.high)
    guess = present(parts["guess"]) if "guess" in parts else None
    shown = [format_quantity(end, str(dimension or "")) for end in (low, high)]
    if low > high:
        raise InputError(
            f"No value lies between the least, {shown[0]}, and the most, {shown[1]}. Widen the bounds."
        )
    if guess is not None and (guess < low or guess > high):
        raise InputError("The guess lies outside min and max. Move it, or leave it out.", ("guess",))
    return Setting(None, True, parts.get("min"), parts.get("max"), guess, dimension)
