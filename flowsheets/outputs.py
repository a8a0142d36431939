"""Write a result as files."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from .files import FilePath, write_whole
from .results import Result
from .tables import write_table


def headed(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def result_tables(result: Result) -> dict[str, dict[str, list[Any]]]:
    """Every table of a result by name, as columns with their units in the heading."""
    streams: dict[str, list[Any]] = {"stream": list(result.connections)}
    for name, column in result.stream_columns().items():
        unit = result.units[f"{next(iter(column))}.{name}"]
        streams[headed(name, unit)] = [column.get(outlet) for outlet in result.connections]
    values = {
        "path": list(result.values),
        "value": list(result.values.values()),
        "unit": list(result.units.values()),
    }
    tables: dict[str, dict[str, list[Any]]] = {"values": values, "streams": streams}  # type: ignore[dict-item]
    for unit, columns in result.profiles.items():
        name = "profile_" + re.sub(r"[^\w-]+", "_", unit).strip("_")
        while name.lower() in map(str.lower, tables):
            name += "_"
        tables[name] = {headed(key, symbol): numbers for key, (numbers, symbol) in columns.items()}
    return tables


def write_folder(result: Result, folder: FilePath) -> None:
    for name, columns in result_tables(result).items():
        write_table(Path(folder, f"{name}.csv"), columns)
    write_whole(Path(folder, "result.json"), json.dumps(result.to_dict(), indent=1) + "\n")
