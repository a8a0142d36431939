"""Declare a unit, and find units by the names that case files use."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeVar

from idaes.core import declare_process_block_class

from ..numerics.errors import InputError, excerpt, suggest
from ..numerics.plugins.registry import Registry
from .base import UnitData
from .catalogue import BUILT_IN

Data = TypeVar("Data", bound=type[UnitData])


@dataclass(frozen=True)
class UnitType:
    """`block` is the class that is added to a flowsheet, and `data` the one that holds the model."""

    name: str
    block: Any
    data: type[UnitData]


TYPES: Registry[UnitType] = Registry("unit type", __package__, BUILT_IN.keys)


def declare_unit(name: str) -> Callable[[Data], Data]:
    """A decorator that makes a subclass of `UnitData` the `type` of this name in case files and flowsheets.

    Like IDAES's `declare_process_block_class`, it also puts a block class of that name in the class's module.
    A name that is already taken goes to the new class, with a warning.
    """
    if not isinstance(name, str):
        raise InputError('declare_unit takes the name of the type. Write it like @declare_unit("Valve").')

    def declare(data: Data) -> Data:
        if not (isinstance(data, type) and issubclass(data, UnitData)):
            raise InputError(f"The class of {name} is not a unit. Derive it from UnitData.")
        if data.define is UnitData.define and data.build is UnitData.build:
            raise InputError(f"The class of {name} has no equations. Write them in a method called define.")
        TYPES.add(name, data, UnitType(name, _block_class(name, data), data))
        return data

    return declare


def _block_class(name: str, data: type[UnitData]) -> Any:
    """IDAES hands it over through the module, which a class in a doctest or in `exec` may lack."""
    stand_in = ModuleType(data.__module__)
    module = sys.modules.setdefault(data.__module__, stand_in)
    declare_process_block_class(name)(data)
    if module is stand_in:
        del sys.modules[data.__module__]
    return getattr(module, name)


def built_in_type(name: str) -> UnitType:
    """Ours, whatever users have declared. It is found without loading the rest."""
    importlib.import_module(f"{__package__}.{BUILT_IN[name]}")
    return TYPES.ours[name]


def unit_type(name: object) -> UnitType:
    """What a case file means by this `type`: a user's if there is one, and else ours."""
    users = TYPES.users()
    known = sorted({*BUILT_IN, *users})
    if not isinstance(name, str) or name not in known:
        raise InputError(
            f"{excerpt(name)} is not a type of unit. {suggest(name, known)} A unit of your own needs --plugin "
            "FILE.py, or load_plugin in Python."
        )
    return users[name].entry if name in users else built_in_type(name)
