"""Worked examples and industrial cases with known answers. The tests and the validation page both run them."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import wraps

TOLERANCE = 1e-4  # the error that hetflow allows itself in any solve
LARGE_GAP = 0.05  # from a published figure


@dataclass(frozen=True)
class Figure:
    """`reference` was computed apart from this project; `published` is the source's own figure."""

    name: str
    ours: float | str
    reference: float | str
    unit: str = ""
    tolerance: float = TOLERANCE  # relative; absolute where the reference is zero
    published: float | str | None = None

    @property
    def error(self) -> float:
        if isinstance(self.ours, str) or isinstance(self.reference, str):
            return float(self.ours != self.reference)
        return abs(self.ours - self.reference) / (abs(self.reference) or 1.0)

    @property
    def agrees(self) -> bool:
        return bool(self.error <= self.tolerance)

    @property
    def is_far_from_published(self) -> bool:
        if self.published is None or isinstance(self.ours, str):
            return self.published not in (None, self.ours)
        return bool(abs(self.ours - self.published) > LARGE_GAP * abs(self.published))


@dataclass(frozen=True)
class Looser:
    """Why some figures cannot meet `TOLERANCE`, and what they must meet, by patterns of their names."""

    reason: str
    tolerances: Mapping[str, float]

    def applied_to(self, figure: Figure) -> Figure:
        for pattern, tolerance in self.tolerances.items():
            if fnmatchcase(figure.name, pattern):
                return replace(figure, tolerance=tolerance)
        return figure


@dataclass(frozen=True)
class Case:
    """`compute`'s docstring says what the problem is. `gap` says why a published figure is far from ours."""

    name: str
    source: str
    compute: Callable[[], list[Figure]]
    looser: Looser | None = None
    gap: str = ""


_CASES: dict[str, Case] = {}


def case(name: str, source: str, looser: Looser | None = None, gap: str = ""):
    def register(compute):
        @wraps(compute)
        def with_tolerances():
            return [looser.applied_to(figure) if looser else figure for figure in compute()]

        if name in _CASES:
            raise ValueError(f"The case {name} is registered twice.")
        _CASES[name] = Case(name, source, with_tolerances, looser, gap)
        return compute

    return register


def all_cases() -> list[Case]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return sorted(_CASES.values(), key=lambda found: found.compute.__module__)
