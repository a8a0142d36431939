"""The results file of a sweep: rows are appended as they finish, and a rerun carries on from them."""

from __future__ import annotations

import codecs
import contextlib
import csv
import hashlib
import json
import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...numerics.errors import InputError
from ...numerics.plugins.registry import Declared
from ..files import FilePath, telling_write_faults, write_whole, writing
from ..inputs.case import Case
from ..inputs.model_edits import edits_of
from ..plugins.fingerprints import fingerprint
from ..tables.writing import csv_line
from .job import Row
from .rows import Rows

MARK = "case_id"
_STATUS = -4  # its column, before the reason, the warnings and the mark
_LONGEST_LINE = 1_000_000
_LOCKED_BYTE = 2**31 - 2  # Windows bars reading what is locked, so the lock lies far beyond the rows
_IGNORED = ("title", "fit", "uncertainty", "notes")


def case_marks(case: Case, plugins: list[Declared]) -> list[str]:
    """A digest of all that the answers depend on, data files and users' code included; then any other that fits.

    Files of version 0.1 have a digest without the code. That cannot be mistaken for one of our own units'
    unless the user's class has taken its name.
    """
    stated = {key: table for key, table in case.description.items() if key not in _IGNORED}
    built = {key: table for key, table in case.plant.description.items() if key not in _IGNORED}
    parts = [_data_in(built, stated), stated, edits_of(case)]
    marks = [_digest([*parts, *map(fingerprint, plugins)])]
    if not any(declared.replaces_ours for declared in plugins):
        marks.append(_digest(parts))
    return marks


def _digest(parts: list[Any]) -> str:
    text = json.dumps(parts, default=_listed)
    return "c" + hashlib.sha256(text.encode()).hexdigest()[:11]  # the letter keeps it text in a spreadsheet


def _data_in(built: Any, stated: Any) -> Any:
    """What the model holds in place of each file's name."""
    if not isinstance(built, dict) or not isinstance(stated, dict):
        return built if isinstance(stated, str) and not isinstance(built, str) else None
    if "file" in stated:
        return built
    return [found for key in built if (found := _data_in(built[key], stated.get(key)))]


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Journal:
    """Use it in a `with` block, which first puts the rows already in the file into `rows`."""

    def __init__(self, path: FilePath, marks: list[str], rows: Rows) -> None:
        self._name = os.fspath(path)
        self._marks, self._rows = marks, rows
        self._header = _line([*rows.header, MARK])
        self._is_ascii = self._header.isascii()
        self._starts = np.zeros(len(rows.done), dtype=np.int64)  # where each point's line is in the file
        if Path(path).suffix.lower() != ".csv":
            raise self._error("The rows of a sweep are written as CSV. End the name with .csv.")

    def _error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, file=self._name, line=line)

    def __enter__(self) -> Journal:
        with writing(self._name), contextlib.ExitStack() as on_error:
            if os.path.exists(self._name) and not os.path.isfile(self._name):
                raise self._error("This is not a plain file. Choose another name.")
            Path(self._name).parent.mkdir(parents=True, exist_ok=True)
            self._file = on_error.enter_context(open(self._name, "a+b"))
            self._lock()
            self._end = self._read()
            self._file.truncate(self._end)
            if not self._end:
                self._append(self._header)
            on_error.pop_all()
        return self

    def _lock(self) -> None:
        """Until the file is closed."""
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_LOCKED_BYTE)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self._error("Another sweep is writing this file. Wait, or choose another name.") from None
        except OSError:
            return  # some network drives have no locks

    def _read(self) -> int:
        """Returns the length of the file without a last line that was cut short."""
        self._file.seek(0)
        first = self._file.readline(_LONGEST_LINE)
        if not first:
            return 0
        if _cells(first) != _cells(self._header) or not first.endswith(b"\n"):
            raise self._foreign("something else: its columns are not those of this sweep", 1)
        unread: dict[tuple[Any, ...], list[int]] = {}  # the indices of each point, which may be repeated
        for index in reversed(range(len(self._starts))):
            unread.setdefault(_key(_cells(_line(self._inputs(index)))), []).append(index)
        end, width = len(first), len(self._rows.given)
        for number, line in enumerate(iter(lambda: self._file.readline(_LONGEST_LINE), b""), start=2):
            cells = _cells(line)
            is_whole = len(cells) == len(self._rows.header) + 1 and len(cells[-1]) == len(self._marks[0])
            if is_whole and cells[-1] not in self._marks:
                raise self._foreign("the results of another case, or of this one before a change", number)
            if not line.endswith(b"\n") and len(line) < _LONGEST_LINE:
                break
            if cells:
                if not is_whole or cells[_STATUS] not in ("solved", "infeasible", "failed"):
                    raise self._error("This row is damaged. Remove it, and run again.", number)
                indices = unread.get(_key(cells[:width]))
                if not indices:
                    raise self._foreign("points that are not in this sweep", number)
                index = indices.pop()
                self._starts[index] = end
                outputs = [_value(cell) for cell in cells[width:_STATUS]]
                notes = [cell.removeprefix("'") for cell in cells[_STATUS:-1]]
                self._rows.put(index, Row(outputs, *notes))
            end += len(line)
            self._is_ascii &= line.isascii()
        return end

    def _foreign(self, what: str, line: int) -> InputError:
        return self._error(f"The file holds {what}. Choose another name, or delete it.", line)

    def _inputs(self, index: int) -> list[Any]:
        return [column.item(index) for column in self._rows.given]

    def _append(self, line: bytes) -> None:
        self._file.write(line)
        self._file.flush()
        self._end += len(line)
        self._is_ascii &= line.isascii()

    def write(self, index: int, row: Row) -> None:
        self._starts[index] = self._end
        with telling_write_faults(self._name):
            self._append(_line([*self._inputs(index), *row.outputs, *row[1:], self._marks[0]]))

    def __exit__(self, *error: object) -> None:
        """A finished file is put in the order of the points, and marked as UTF-8, or Excel assumes a code page."""
        content = bytearray()
        with telling_write_faults(self._name), self._file:
            is_in_order = not (np.diff(self._starts) < 0).any()
            if self._rows.done.all() and not (is_in_order and self._is_ascii):
                content += self._header if self._is_ascii else codecs.BOM_UTF8 + self._header
                for start in self._starts:
                    self._file.seek(int(start))
                    content += self._file.readline()
        if content:
            write_whole(self._name, content)  # type: ignore[arg-type]


def _line(cells: list[Any]) -> bytes:
    flat = [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in cells]
    return csv_line(flat).encode("utf-8", "backslashreplace")


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig", "replace").rstrip("\r\n")]), [])
    except csv.Error:
        return ["unreadable"]


def _value(cell: str) -> float | str:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return cell.removeprefix("'")


def _key(cells: list[str]) -> tuple[Any, ...]:
    """The same point may have been worked out with other round-off, as part of a shorter line."""
    return tuple(f"{value:.12g}" if isinstance(value := _value(cell), float) else value for cell in cells)
