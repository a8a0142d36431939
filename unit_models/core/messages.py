"""Sentences that several units have in common."""

from __future__ import annotations

from ...numerics.errors import SolveError


def undefined_rate(rate: str, label: str) -> SolveError:
    return SolveError(
        f"{rate} is not a number at the inlet of {label}. Its formula may divide by a species that is absent: feed "
        "a trace of that species, or multiply the formula through by it.",
        owner=label,
    )
