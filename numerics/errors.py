"""The errors that hetflow raises on purpose. Anything else is a bug."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]


class HetflowError(Exception):
    """Base of every deliberate error."""


class InputError(HetflowError, ValueError):
    """Bad input. The message gives the cause and the fix; `key`, `file` and `line` give the place."""

    def __init__(self, message: str, key: Key = (), file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return ": ".join(part for part in (place, key.lstrip("."), self.message) if part)


class SolveError(HetflowError):
    """No solution was found. This does not prove that none exists.

    `owner` is the unit that the message names. A message with none gets the name of the unit being started.
    """

    status = "failed"

    def __init__(self, *args: object, owner: str | None = None) -> None:
        super().__init__(*args)
        self.owner = owner


class InfeasibleError(SolveError):
    """There is no solution, for the physical reason in the message."""

    status = "infeasible"


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Put `key` in front of the place of any `InputError` raised inside that has no file yet."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.key = (*key, *error.key)
        raise


def excerpt(value: object, length: int = 60) -> str:
    """Quote what a user wrote, cut short and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short.

    >>> listed("abcd", 3)
    'a, b, c, ...'
    """
    every = list(names)
    return ", ".join(every if len(every) <= most else [*every[:most], "..."])


def suggest(name: object, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else the choices.

    >>> suggest("catalist_mass", ["catalyst_mass", "diameter"])
    "Did you mean 'catalyst_mass'?"
    """
    names = list(known)
    folded = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name)[:200].lower(), folded, n=1)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {listed(names, 20)}" + ("" if len(names) > 20 else ".")
