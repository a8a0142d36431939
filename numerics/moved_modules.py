"""Let units written for earlier releases import a module from where it used to be."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _FormerPaths:
    """Both a finder and a loader, in the import system's terms."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths = paths

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._paths else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._paths[module.__name__])


def keep_importable(package: str, moves: Mapping[str, str]) -> None:
    """`moves` gives the present path of each former module, both below `package`."""
    sys.meta_path.append(_FormerPaths({f"{package}.{old}": f"{package}.{new}" for old, new in moves.items()}))
