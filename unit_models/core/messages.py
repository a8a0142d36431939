"""Sentences that several units, and the flowsheet, have in common."""

from __future__ import annotations

from collections.abc import Iterable

from ...notation.quantities import format_quantity
from ...numerics.annotations import Check
from ...numerics.errors import SolveError


def filled(check: Check, numbers: Iterable[float]) -> str:
    """A check's message, with a number for each of the values that it shows."""
    message = check.message
    for (name, (_, unit)), number in zip(check.shown.items(), numbers, strict=True):
        message = message.replace(f"{{{name}}}", format_quantity(number, unit))
    return message


def undefined_rate(rate: str, label: str) -> SolveError:
    return SolveError(
        f"{rate} is not a number at the inlet of {label}. Its formula may divide by a species that is absent: feed "
        "a trace of that species, or multiply the formula through by it.",
        owner=label,
    )
