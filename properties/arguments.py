"""Check the plain numbers that a hand calculation is called with."""

from __future__ import annotations

import math

from ..numerics.errors import InputError


def require_positive(*, or_zero: bool = False, **arguments: float) -> None:
    """An `InputError` names the first of the `arguments` that is not a finite number above zero."""
    wanted = "number of at least 0" if or_zero else "positive number"
    for name, number in arguments.items():
        if not (0 < number < math.inf or (or_zero and number == 0)):
            raise InputError(f"Give a {wanted}, not {number}.", (name,))
