"""A digest of a user's class, which changes when its code does."""

from __future__ import annotations

import dis
import hashlib
import re
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

from ...numerics.plugins.registry import Declared


def fingerprint(declared: Declared) -> str:
    """It is the same wherever the files lie, and on any machine that has them."""
    cls, sources = declared.cls, declared.sources
    parts: list[Any] = [declared.what, declared.name]
    if sources:
        parts += sorted(text.replace(b"\r\n", b"\n") for _, text in sources.modules.values())
    # A script also holds the study itself, which may be edited. A function's arguments are in no file.
    if not sources or "<locals>" in cls.__qualname__:
        parts += _contents(cls, cls.__module__, set())
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _contents(thing: Any, module: str, seen: set[Any]) -> Iterator[str]:
    """The bytecode and the values that a class or function of `module` is made of, or refers to."""
    if isinstance(thing, type | FunctionType) and thing.__module__ == module:
        if thing in seen:
            return
        seen.add(thing)
        parts = _members(thing) if isinstance(thing, type) else _ingredients(thing)
    elif isinstance(thing, CodeType):
        parts = [thing.co_code, thing.co_names, thing.co_consts]
    elif isinstance(thing, property):
        parts = [thing.fget]
    elif isinstance(thing, cached_property):
        parts = [thing.func]
    elif isinstance(thing, dict):
        parts = list(thing.items())
    elif isinstance(thing, list | tuple):
        parts = list(thing)
    elif isinstance(thing, set | frozenset):
        parts = sorted(thing, key=repr)
    elif hasattr(thing, "__wrapped__"):  # a static method, a class method or a cached function
        parts = [thing.__wrapped__]
    else:
        plain = thing.tolist() if hasattr(thing, "tolist") and not isinstance(thing, type) else thing
        yield re.sub(r" at 0x\w+| from '.*'|__(mp_)?main__", "", repr(plain))
        return
    for part in parts:
        yield from _contents(part, module, seen)


def _members(cls: type) -> list[Any]:
    """Python and Pyomo keep their own records on a class, under names such as `__module__`."""
    own = {name: member for name, member in vars(cls).items() if not name.startswith("__")}
    return [cls.__bases__, own, vars(cls).get("__init__")]


def _ingredients(function: FunctionType) -> list[Any]:
    named = [function.__globals__.get(name) for name in _names(function.__code__)]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, named, enclosed]


def _names(code: CodeType) -> Iterator[str]:
    """The global names that the code reads, those in its lambdas and comprehensions included."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
