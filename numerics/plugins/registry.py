"""Classes by the names that case files use: ours, those of installed packages, and users' own."""

from __future__ import annotations

import functools
import inspect
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import metadata
from itertools import takewhile
from pathlib import Path
from typing import Any, Generic, TypeVar

from ..errors import HetflowError, InfeasibleError, InputError, excerpt
from .faults import described
from .sources import Sources, sources_of

ENTRY_POINTS = "hetflow.plugins"

Entry = TypeVar("Entry")


class PluginWarning(UserWarning):
    """A name is taken twice, or an installed plug-in cannot be used."""


@dataclass(eq=False)
class Declared:
    """A user's class, and the `entry` that its registry gives for it.

    `what` tells the registries apart. `distribution` names the installed package that it came with, if any.
    """

    what: str
    name: str
    cls: type
    entry: Any
    replaces_ours: bool
    distribution: str | None
    file: str | None
    warnings: list[str] = field(default_factory=list)

    @property
    def origin(self) -> str:
        """Where it comes from, for messages."""
        if self.distribution:
            return f"the installed package {self.distribution}"
        return self.file or "this script or notebook"

    @functools.cached_property
    def sources(self) -> Sources | None:
        return sources_of(sys.modules.get(self.cls.__module__))


# Those of installed packages first, and then in the order of declaration. Of one name, the last is used.
DECLARED: list[Declared] = []
_installing: ContextVar[str | None] = ContextVar("installing", default=None)
_only: ContextVar[list[Declared] | None] = ContextVar("only", default=None)


class Registry(Generic[Entry]):
    """Ours are the classes in `package`. `our_names` lists them, whether or not they are imported yet.

    They are kept apart from users', so the order of imports does not matter.
    """

    def __init__(self, what: str, package: str, our_names: Callable[[], Collection[str]]) -> None:
        self.what = what
        self.ours: dict[str, Entry] = {}
        self._package = package
        self._our_names = our_names

    def add(self, name: str, cls: type, entry: Entry) -> None:
        """Make `entry` what the name gives, with a warning if a user's class takes the place of another."""
        if cls.__module__.startswith(f"{self._package}."):
            self.ours[name] = entry
            return
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{excerpt(name)} cannot name a {self.what}. Give text.")
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        new = Declared(self.what, name, cls, entry, name in self._our_names(), _installing.get(), file)
        if not new.distribution:
            _ = new.sources  # read now, since the file may be edited while this process runs
        rival = _by_name(DECLARED, self.what).get(name)
        DECLARED.append(new)
        DECLARED.sort(key=lambda declared: not declared.distribution)
        if new.replaces_ours:
            _warn(new, f"The {self.what} {name} of {new.origin} is used in place of hetflow's own.")
        if rival and not _is_same_class(rival, new):
            loser, winner = (declared for declared in DECLARED if declared in (rival, new))
            _warn(
                winner,
                f"The {self.what} {name} of {winner.origin} is used in place of that of {loser.origin}.",
            )

    def users(self) -> dict[str, Declared]:
        """The user's class in force for each name that has one."""
        return _by_name(in_force(), self.what)


def _by_name(declarations: list[Declared], what: str) -> dict[str, Declared]:
    return {declared.name: declared for declared in declarations if declared.what == what}


def _is_same_class(one: Declared, other: Declared) -> bool:
    """Whether its file, or its cell of a notebook, has just been run again."""
    files = {Path(declared.file or "").resolve() for declared in (one, other)}
    return len(files) == 1 and one.cls.__qualname__ == other.cls.__qualname__


def _warn(declared: Declared, message: str) -> None:
    declared.warnings.append(message)
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    ours = list(takewhile(lambda module: module.startswith("hetflow."), modules))
    warnings.warn(message, PluginWarning, stacklevel=len(ours) + 1)  # at the user's class statement


def in_force() -> list[Declared]:
    """All the users' classes that a case may name here."""
    only = _only.get()
    if only is not None:
        return only
    load_installed()
    return DECLARED


@contextmanager
def using_only(declarations: list[Declared]) -> Iterator[None]:
    """Hide every other user's class for a while. A worker may have others, installed or from an earlier job."""
    token = _only.set(declarations)
    try:
        yield
    finally:
        _only.reset(token)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Undo the declarations of a plug-in that fails part of the way through."""
    before = list(DECLARED)
    try:
        yield
    except BaseException:
        DECLARED[:] = before
        raise


@functools.cache
def load_installed() -> None:
    """Import what installed packages publish, once. All are needed, since any may take one of our names."""
    if _installing.get():  # one of them builds a flowsheet as it is imported
        return
    points = metadata.entry_points(group=ENTRY_POINTS)
    for point in sorted(points, key=lambda point: (point.name, point.value)):
        distribution = point.dist.name if point.dist else point.name
        token = _installing.set(distribution)
        try:
            with all_or_nothing():
                point.load()
        except (Exception, SystemExit) as error:  # noqa: BLE001 - it must not stop the cases that do not need it
            cause = described(error, [point.value.replace(":", ".").partition(".")[0]])
            message = f"The plug-in {point.name} of the installed package {distribution} is skipped: {cause}"
            warnings.warn(
                f"{message.rstrip('.')}. Mend the package, or uninstall it.", PluginWarning, stacklevel=2
            )
        finally:
            _installing.reset(token)


def users_fault(error: BaseException) -> InputError | None:
    """What went wrong in a user's class, and where. None if the error is deliberate, or our own."""
    cause: BaseException | None = error
    # A division by zero in a unit's `start` reaches us as the context of a failure to solve.
    while isinstance(cause, HetflowError):
        if isinstance(cause, InputError | InfeasibleError):
            return None
        cause = cause.__context__
    if cause is None:
        return None
    packages = {declared.cls.__module__.partition(".")[0] for declared in DECLARED}
    fault = described(cause, packages - {"hetflow"})
    return fault if fault.file else None
