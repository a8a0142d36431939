"""Reopen a saved result. Format 1 may gain optional fields; every later release must go on opening it."""

from __future__ import annotations

import json
import math
import os
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, FiniteFloat, ValidationError

from ...notation.paths import parse_path
from ...numerics.errors import InputError, excerpt
from ..files import FilePath, in_file, read_text
from .data import MAX_RESULT_BYTES, RESULT_FORMAT, Accuracy, BindingLimit
from .result import Result

_REMEDY = "Name a file written by `hetflow run --out` or `Result.save`."


class _Record(BaseModel):
    model_config = ConfigDict(strict=True)


class _Value(_Record):
    value: FiniteFloat
    unit: str


class _Column(_Record):
    values: list[FiniteFloat | None] | list[str]
    unit: str


class _Objective(_Record):
    path: str
    sense: Literal["minimize", "maximize"]


class _Limit(_Record):
    path: str
    side: Literal["min", "max", "equal"]
    bound: FiniteFloat
    unit: str
    price: FiniteFloat | None


class _Accuracy(_Record):
    material_balance: FiniteFloat
    energy_balance: FiniteFloat | None
    discretization: FiniteFloat


class _File(_Record):
    """The fields with a default are those that `--json`, or an earlier release, leaves out."""

    title: str
    values: dict[str, _Value]
    labels: dict[str, str]
    objective: _Objective | None
    chosen: list[str]
    limits: list[_Limit]
    accuracy: _Accuracy
    warnings: list[str]
    computed: list[str] = []
    metrics: list[str] = []
    unit_types: dict[str, str] = {}
    connections: dict[str, str | None] = {}
    phases: dict[str, str] = {}
    profiles: dict[str, dict[str, _Column]] = {}
    case: dict[str, Any] = {}
    versions: dict[str, str] = {}
    sources: dict[str, str] = {}


def load_result(path: FilePath) -> Result:
    """Reopen a saved result, or the folder that `--out` wrote, without solving."""
    name = os.path.join(path, "result.json") if os.path.isdir(path) else os.fspath(path)
    with in_file(name):
        content = _content(read_text(name, limit_bytes=MAX_RESULT_BYTES))
        try:
            result = _result(_File.model_validate(content))
        except ValidationError as error:
            first = error.errors()[0]
            field = excerpt(".".join(map(str, first["loc"][:4])))
            raise _incomplete(f"at {field}, {first['msg'].lower()}") from None
        _check_whole(result)
    return result


def _incomplete(fault: str) -> InputError:
    return InputError(f"This is not a whole saved result: {fault}. {_REMEDY}")


def _content(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"This is not JSON, or is cut short. {_REMEDY}", line=getattr(error, "lineno", None)
        ) from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is int and version > RESULT_FORMAT:
        raise InputError(
            f"This result has format {version}, and this version of hetflow reads up to {RESULT_FORMAT}. "
            "Upgrade hetflow to open it."
        )
    if type(version) is not int or version != RESULT_FORMAT or "status" not in content:
        raise InputError(f"This is not a saved result. {_REMEDY}")
    if content["status"] != "solved":
        raise InputError(
            f"This run ended as {excerpt(content['status'])}, so it holds no solution. {_REMEDY}"
        )
    return content


def _result(file: _File) -> Result:
    """The fields that a `Result` holds in another form are converted, and the rest taken as they are."""
    converted: dict[str, Any] = {
        "values": {path: entry.value for path, entry in file.values.items()},
        "units": {path: entry.unit for path, entry in file.values.items()},
        "objective": file.objective and file.objective.path,
        "sense": file.objective and file.objective.sense,
        "limits": [BindingLimit(**dict(limit)) for limit in file.limits],
        "accuracy": Accuracy(**dict(file.accuracy)),
        "profiles": {
            unit: {
                name: ([math.nan if cell is None else cell for cell in column.values], column.unit)
                for name, column in columns.items()
            }
            for unit, columns in file.profiles.items()
        },
    }
    return Result(**dict(file) | converted)


def _check_whole(result: Result) -> None:
    """The parts of the file must agree, since tables and figures look one up in another."""
    needed = result.chosen + result.metrics
    needed += [path for path in result.computed if path not in result.labels]
    needed += [f"{outlet}.{name}" for outlet in result.connections for name in ("temperature", "pressure")]
    for path in needed:
        if path not in result.values:
            raise _incomplete(f"{excerpt(path)} has no value")
    for end in (*result.connections, *result.connections.values(), *result.profiles):
        if end and parse_path(end)[0] not in result.unit_types:
            raise _incomplete(f"{excerpt(end)} belongs to no unit")
    for unit, columns in result.profiles.items():
        if len({len(cells) for cells, _ in columns.values()}) != 1:
            raise _incomplete(f"the columns of the profile of {excerpt(unit)} differ in length")
