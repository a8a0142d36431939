"""Worked examples and industrial cases with known answers. The tests and the validation page both run them."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`reference` was computed apart from this project; `published` is the source's own figure."""

    name: str
    ours: float | str
    reference: float | str
    unit: str = ""
    tolerance: float = 1e-4  # relative; absolute where the reference is zero
    published: float | str | None = None

    @property
    def error(self) -> float:
        if isinstance(self.ours, str) or isinstance(self.reference, str):
            return float(self.ours != self.reference)
        return abs(self.ours - self.reference) / (abs(self.reference) or 1.0)

    @property
    def agrees(self) -> bool:
        return bool(self.error <= self.tolerance)


@dataclass(frozen=True)
class Case:
    """`compute`'s docstring says what the problem is, and any way in which our model differs."""

    name: str
    source: str
    compute: Callable[[], list[Figure]]


_CASES: dict[str, Case] = {}


def case(name: str, source: str):
    def register(compute):
        if name in _CASES:
            raise ValueError(f"The case {name} is registered twice.")
        _CASES[name] = Case(name, source, compute)
        return compute

    return register


def all_cases() -> list[Case]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return sorted(_CASES.values(), key=lambda found: found.compute.__module__)
