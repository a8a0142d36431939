"""Find the kind of reaction that a case file's table asks for."""

from __future__ import annotations

from typing import Any

from ...numerics.discovery import import_modules
from ...numerics.errors import InputError, under
from ..declarations import Choice, as_table

# A subclass of `Reaction`, whose module imports this one.
Kind = type[Any]

_KINDS: dict[str, Kind] = {}


def declare_kind(kind: Kind) -> None:
    """Make a class the one that its word `kinetics` chooses."""
    _KINDS[kind.kinetics] = kind


def reaction_kinds() -> dict[str, Kind]:
    import_modules(__package__)
    return dict(sorted(_KINDS.items()))


def kind_of(raw: Any) -> Kind:
    table, kinds = as_table(raw), reaction_kinds()
    if table.get("kinetics") is not None:
        with under("kinetics"):
            return kinds[Choice("", tuple(kinds)).read(table["kinetics"])]
    selected = [kind for kind in kinds.values() if table.get(kind.selected_by or "") is not None]
    if len(selected) > 1:
        keys = " and ".join(str(kind.selected_by) for kind in selected)
        raise InputError(f"{keys} each give the rate. Keep one.")
    # With none selected, a misspelt key is best reported by the kind that knows most of the others.
    return (
        selected[0]
        if selected
        else max([kinds["power_law"], *kinds.values()], key=lambda kind: len(set(table) & set(kind.KEYS)))
    )
