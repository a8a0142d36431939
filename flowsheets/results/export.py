"""Write a result as files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ..files import FilePath
from ..tables.writing import as_columns, write_table, write_workbook
from .data import Columns, ResultData
from .provenance import case_text
from .summary import accuracy_sentence, answer_sentence


def headed(name: str, unit: str) -> str:
    """A column's heading, with its unit in brackets if it has one."""
    return f"{name} ({unit})" if unit else name


def with_units(columns: Columns) -> dict[str, list[Any]]:
    """The columns under headings that hold their units."""
    return {headed(name, unit): cells for name, (cells, unit) in columns.items()}


def result_tables(result: ResultData) -> dict[str, Any]:
    """Every table of a result by name, as columns with their units in the heading."""
    tables = {
        "values": {
            "path": result.values.keys(),
            "value": result.values.values(),
            "unit": result.units.values(),
        },
        "streams": {"stream": result.connections, **with_units(result.stream_table())},
    }
    for unit, columns in result.profiles.items():
        name = "profile_" + re.sub(r"[^\w-]+", "_", unit).strip("_")
        while name.lower() in map(str.lower, tables):  # sheets, and some file systems, ignore case
            name += "_"
        tables[name] = with_units(columns)
    return tables


def _summary(result: ResultData) -> dict[str, list[Any]]:
    rows: list[tuple[Any, ...]] = [("title", result.title), ("answer", answer_sentence(result))]
    for kind, paths in (("chosen", result.chosen), ("metric", result.metrics)):
        rows += [(kind, path, result.values[path], result.units[path]) for path in paths]
    rows += [(f"limit ({limit.side})", limit.path, limit.bound, limit.unit) for limit in result.limits]
    rows += [("label", path, text) for path, text in result.labels.items()]
    rows += [("warning", text) for text in result.warnings]
    rows.append(("accuracy", accuracy_sentence(result)))
    rows += [("source", path, text) for path, text in result.sources.items()]
    rows += [("version", name, number) for name, number in result.versions.items()]
    return as_columns(("kind", "item", "value", "unit"), rows)


def write_excel(result: ResultData, path: FilePath) -> None:
    """A workbook with the summary, every table, and the case."""
    case = {"case file": case_text(result.case).splitlines()}
    write_workbook(path, {"summary": _summary(result)} | result_tables(result) | {"case": case})


def write_result(result: ResultData, path: FilePath) -> None:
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
