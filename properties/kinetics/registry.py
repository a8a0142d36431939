"""Find the kind of reaction that a case file's table asks for."""

from __future__ import annotations

import functools
from typing import Any

from ...numerics.discovery import import_modules
from ...numerics.errors import InputError
from ...numerics.plugins.registry import Registry
from ..declarations import Choice, as_table

# A subclass of `Reaction`, whose module imports this one.
Kind = type[Any]


@functools.cache
def _our_kinds() -> dict[str, Kind]:
    import_modules(__package__)
    return KINDS.ours


KINDS: Registry[Kind] = Registry("rate law", __package__, _our_kinds)


def declare_kind(kind: Kind) -> None:
    """Make a class the one that its word `kinetics` chooses."""
    KINDS.add(kind.kinetics, kind, kind)


def reaction_kinds() -> dict[str, Kind]:
    """Ours and users', which take the place of ours where they have the same word."""
    users = {name: declared.entry for name, declared in KINDS.users().items()}
    return dict(sorted((_our_kinds() | users).items()))


def kind_of(raw: Any) -> Kind:
    """The class that a reaction's table names by `kinetics`, or else implies by its keys."""
    table, kinds, ours = as_table(raw), reaction_kinds(), _our_kinds()
    if table.get("kinetics") is not None:
        try:
            return kinds[Choice("", tuple(kinds)).read(table["kinetics"])]
        except InputError as error:
            fix = "A rate law of your own needs --plugin FILE.py, or load_plugin in Python."
            raise InputError(f"{error.message} {fix}", ("kinetics",)) from None
    # A key selects a word, so it also selects a user's class of that word. It is not inherited by other words.
    keys = {name: vars(ours.get(name, kind)).get("selected_by") or "" for name, kind in kinds.items()}
    selected = [name for name, key in keys.items() if table.get(key) is not None]
    if len(selected) > 1:
        raise InputError(f"{' and '.join(keys[name] for name in selected)} each give the rate. Keep one.")
    if selected:
        return kinds[selected[0]]
    # A misspelt key is best reported by the kind that knows most of the others.
    return kinds[max(["power_law", *sorted(ours)], key=lambda name: len(table.keys() & kinds[name].KEYS))]
