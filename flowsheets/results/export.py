"""Write a result as files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ..files import FilePath
from ..tables.writing import write_table, write_workbook
from .provenance import case_text
from .result import Result
from .summary import accuracy_sentence, answer_sentence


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


def _summary(result: Result) -> dict[str, list[Any]]:
    rows: list[tuple[Any, ...]] = [
        ("title", result.title, None, None),
        ("answer", answer_sentence(result), None, None),
    ]
    for kind, paths in (("chosen", result.chosen), ("metric", result.metrics)):
        rows += [(kind, path, result.values[path], result.units[path]) for path in paths]
    rows += [(f"limit ({limit.side})", limit.path, limit.bound, limit.unit) for limit in result.limits]
    rows += [("label", path, text, None) for path, text in result.labels.items()]
    rows += [("warning", text, None, None) for text in result.warnings]
    rows.append(("accuracy", accuracy_sentence(result), None, None))
    rows += [("version", name, number, None) for name, number in result.versions.items()]
    return dict(zip(("kind", "item", "value", "unit"), map(list, zip(*rows, strict=True)), strict=True))


def write_excel(result: Result, path: FilePath) -> None:
    case = {"case file": case_text(result.case).splitlines()}
    write_workbook(path, {"summary": _summary(result)} | result_tables(result) | {"case": case})


def write_result(result: Result, path: FilePath) -> None:
    """A workbook for .xlsx, a saved result for .json, the values for .csv, and otherwise a folder of files."""
    suffix = "" if Path(path).is_dir() else Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_excel(result, path)
    elif suffix == ".json":
        result.save(path)
    elif suffix in (".csv", ".tsv"):
        write_table(path, result_tables(result)["values"])
    else:
        result.save(Path(path, "result.json"))
        for name, columns in result_tables(result).items():
            write_table(Path(path, f"{name}.csv"), columns)
