"""The message of a model's check, with its numbers written as a user would."""

from __future__ import annotations

from collections.abc import Iterable

from ..numerics.annotations import Check
from .quantities import format_quantity


def filled(check: Check, numbers: Iterable[float]) -> str:
    """A check's message, with a number for each of the values that it shows."""
    message = check.message
    for (name, (_, unit)), number in zip(check.shown.items(), numbers, strict=True):
        message = message.replace(f"{{{name}}}", format_quantity(number, unit))
    return message
