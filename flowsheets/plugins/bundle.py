"""The users' classes that a case needs, and how they reach a worker."""

from __future__ import annotations

import contextlib
import importlib
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...numerics.errors import InputError
from ...numerics.plugins.registry import Declared, PluginWarning, in_force
from ...numerics.plugins.sources import Sources
from ...properties.kinetics.registry import KINDS, kind_of
from ...unit_models.registry import TYPES
from ..model.description import Description
from .fingerprints import fingerprint
from .loading import run_plugin


def declared_in(description: Description, values: Iterable[Any] = ()) -> list[Declared]:
    """The users' classes that a sound description uses, or that some `values` of its keys may name."""
    if not in_force():
        return []
    words = {value for value in values if isinstance(value, str)}
    types = words | {keys["type"] for keys in description["units"].values()}
    kinds = words | {kind_of(keys).kinetics for keys in description["reactions"].values()}
    return [
        declared
        for registry, names in ((TYPES, types), (KINDS, kinds))
        for name, declared in sorted(registry.users().items())
        if name in names
    ]


class _Wanted(NamedTuple):
    """What a worker is told of a class. `label` names it in messages."""

    label: str
    fingerprint: str
    module: str
    sources: Sources | None


class Bundle:
    """Users' classes for a worker. A forked one has them already. Any other finds or rebuilds the same ones."""

    def __init__(self, declarations: list[Declared]) -> None:
        self._declarations = declarations
        self._wanted: list[_Wanted] = []

    def __getstate__(self) -> dict[str, Any]:
        wanted = [
            _Wanted(
                f"{each.what} {each.name} of {each.origin}",
                fingerprint(each),
                each.cls.__module__,
                each.sources,
            )
            for each in self._declarations
        ]
        return {"_declarations": [], "_wanted": wanted}

    def unpacked(self) -> list[Declared]:
        """The classes in this process, or an `InputError` that says why one cannot be had."""
        if self._wanted:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PluginWarning)  # the sender has given them
                self._declarations = [_provided(wanted) for wanted in self._wanted]
            self._wanted = []
        return self._declarations


def _provided(wanted: _Wanted) -> Declared:
    def found() -> Declared | None:
        return next((each for each in in_force() if fingerprint(each) == wanted.fingerprint), None)

    if wanted.sources and not found():
        # The worker's own copy comes first, since a package may have files that are not Python.
        with contextlib.suppress(Exception):
            importlib.import_module(wanted.module)
        if not found():
            try:
                run_plugin(wanted.sources)
            except InputError as error:
                raise InputError(f"A worker cannot load the {wanted.label}: {error}") from None
    if declared := found():
        return declared
    raise InputError(
        f"The workers cannot get the {wanted.label}, since no file declares it on being imported. Move it to a "
        "file of its own, and give that to load_plugin."
    )
