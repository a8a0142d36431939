"""Write a result as files."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..files import FilePath, keeping_inputs, note_output, read_text, writing
from ..tables.writing import as_columns, write_table, write_workbook
from .data import MAX_RESULT_BYTES, Columns, ResultData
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
    profiles = zip(_profile_names(result.profiles), result.profiles.values(), strict=True)
    return tables | {name: with_units(columns) for name, columns in profiles}


def _profile_names(units: Iterable[str]) -> list[str]:
    names: list[str] = []
    for unit in units:
        name = "profile_" + re.sub(r"[^\w-]+", "_", unit).strip("_")
        while name.lower() in map(str.lower, names):  # sheets, and some file systems, ignore case
            name += "_"
        names.append(name)
    return names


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
        _write_folder(result, Path(path))


def _write_folder(result: ResultData, folder: Path) -> None:
    """The tables of a result that was there before go with it. No other file is touched."""
    saved = folder / "result.json"
    tables = {folder / f"{name}.csv": columns for name, columns in result_tables(result).items()}
    stale = {folder / f"{name}.csv" for name in _earlier_tables(saved)} - tables.keys()
    for file in (saved, *tables, *stale):
        note_output(file)  # before any is written
    for file in stale:
        with writing(file):
            file.unlink(missing_ok=True)
    result.save(saved)
    for file, columns in tables.items():
        write_table(file, columns)


def _earlier_tables(saved: Path) -> list[str]:
    try:
        with keeping_inputs():  # a look at an output does not make it an input
            profiles = json.loads(read_text(saved, limit_bytes=MAX_RESULT_BYTES))["profiles"]
        return _profile_names(profiles)
    except (ValueError, KeyError, TypeError, RecursionError):  # there is none, or it is not ours
        return []
