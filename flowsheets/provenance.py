"""What it takes to reproduce a result: the case as text, and the versions that solved it."""

from __future__ import annotations

import contextlib
import functools
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from numbers import Integral, Real
from typing import Any

_PACKAGES = ("hetflow", "idaes-pse", "pyomo", "casadi", "numpy", "scipy", "chemicals")


@functools.cache
def versions() -> dict[str, str]:
    found = {}
    for name in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"Python": platform.python_version()}


def plain_data(data: Any) -> Any:
    """Only what both JSON and TOML can hold."""
    if isinstance(data, Mapping):
        return {str(key): plain_data(item) for key, item in data.items() if item is not None}
    if isinstance(data, str | bool):
        return data
    if isinstance(data, Real):
        return int(data) if isinstance(data, Integral) else float(data)
    if isinstance(data, list | tuple):
        return [plain_data(item) for item in data]
    if hasattr(data, "tolist"):
        return plain_data(data.tolist())
    return os.fspath(data) if isinstance(data, os.PathLike) else str(data)


def case_text(case: Mapping[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(plain_data(case), indent=2)
