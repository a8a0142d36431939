"""Declare a unit, and find units by the names that case files use."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from idaes.core import declare_process_block_class

from ..numerics.errors import InputError, excerpt, suggest
from . import _UNITS
from .base import UnitData

Data = TypeVar("Data", bound=type[UnitData])


@dataclass(frozen=True)
class UnitType:
    """`block` is the class that is added to a flowsheet, and `data` the one that holds the model."""

    name: str
    block: Any
    data: type[UnitData]


_TYPES: dict[str, UnitType] = {}


def declare_unit(name: str) -> Callable[[Data], Data]:
    """IDAES's `declare_process_block_class`, which also makes the unit a `type` in case files."""

    def declare(data: Data) -> Data:
        declare_process_block_class(name)(data)
        _TYPES[name] = UnitType(name, getattr(sys.modules[data.__module__], name), data)
        return data

    return declare


def unit_types() -> dict[str, UnitType]:
    for module in _UNITS.values():
        importlib.import_module(f"{__package__}.{module}")
    return dict(sorted(_TYPES.items()))


def unit_type(name: object) -> UnitType:
    """A built-in unit is found without loading the rest."""
    if isinstance(name, str) and name not in _TYPES and name in _UNITS:
        importlib.import_module(f"{__package__}.{_UNITS[name]}")
    if not isinstance(name, str) or name not in _TYPES:
        raise InputError(f"{excerpt(name)} is not a type of unit. {suggest(name, unit_types())}")
    return _TYPES[name]
