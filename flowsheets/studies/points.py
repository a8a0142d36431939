"""The points of a sweep, and an order in which each has a neighbour just before it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...notation.paths import format_path, parse_path
from ...numerics.arrays import Indices
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import Count
from ..files import FilePath
from ..inputs.case import Case
from ..inputs.distributions import MAX_INPUTS, Distributions
from ..inputs.lookup import Input, find_input
from ..tables.table import read_table

MAX_POINTS = 5_000_000
LABEL = "scenario"
_LABELS = (LABEL, "name", "label", "case")


@dataclass
class Points:
    """A column for each input: floats in SI, or else any objects. `labels` name the rows of a table."""

    inputs: list[Input]
    columns: list[NDArray[Any]]
    labels: NDArray[Any] | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.inputs]

    def rows(self, indices: Any) -> list[list[Any]]:
        return [list(row) for row in zip(*(column[indices].tolist() for column in self.columns), strict=True)]

    def times(self, other: Points) -> Points:
        """Every combination, with the other's rows changing fastest."""
        check_count(len(self) * len(other))
        paths = {parse_path(name) for name in self.names}
        if twice := [name for name in other.names if parse_path(name) in paths]:
            raise InputError(f"{twice[0]} is varied twice. Keep one.")
        columns = [np.repeat(column, len(other)) for column in self.columns]
        columns += [np.tile(column, len(self)) for column in other.columns]
        labels = None if self.labels is None else np.repeat(self.labels, len(other))
        return Points(self.inputs + other.inputs, columns, labels, self.notes + other.notes)

    def trials(self) -> list[list[Any]]:
        """A few rows that span the rest: the ends and the middle, and the kinds of structure."""
        indices = [0, len(self) // 2, len(self) - 1]
        for column in self.columns:
            if column.dtype == object:
                firsts = np.unique(_ranks(column), return_index=True)[1].tolist()
                indices += firsts[:4] + firsts[-4:]
        return self.rows(list(dict.fromkeys(indices)))

    def order(self) -> Indices:
        """Snake through the points, with changes of structure, which need a new model, the rarest."""
        count = len(self)
        if len(self.columns) == 1 and self.columns[0].dtype != object:
            steps = np.diff(self.columns[0])
            if (steps <= 0).all() or (steps >= 0).all():
                return np.arange(count)
        columns = sorted(zip(self.inputs, self.columns, strict=True), key=_structure_first)
        bands = math.ceil(count ** (1 / len(columns)))
        groups = np.zeros(count, dtype=np.int64)
        for position, (_, column) in enumerate(columns, start=1):
            ranks = _ranks(column)
            levels = int(ranks.max()) + 1
            if position < len(columns) and column.dtype != object and 2 * levels > count:
                ranks = ranks * bands // levels  # scattered values share a band
            ranks = np.where(groups % 2, levels - 1 - ranks, ranks)
            groups = np.unique(groups * levels + ranks, return_inverse=True)[1]
        return np.argsort(groups, kind="stable")


def _structure_first(pair: tuple[Input, NDArray[Any]]) -> tuple[bool, bool]:
    return pair[1].dtype != object, not pair[0].structural


def _ranks(column: NDArray[Any]) -> Indices:
    if column.dtype == object:
        seen: dict[str, int] = {}
        return np.array([seen.setdefault(repr(value), len(seen)) for value in column])
    return np.unique(column, return_inverse=True)[1]


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """An option's value, or an input error that names the option."""
    with under(name):
        return Count("", low, high).read(value)


def read_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**32 - 1)


def check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"There are {count} points, and the limit is {MAX_POINTS}. Use fewer.")


def _column(entry: Input, values: Iterable[Any]) -> NDArray[Any]:
    is_array = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fi"
    if is_array and entry.unit is not None and np.isfinite(values).all():  # type: ignore[call-overload]
        return np.array(values, dtype=float)
    read = [entry.read(value) for value in values]
    if entry.unit is not None and all(isinstance(value, float) for value in read):
        return np.array(read, dtype=float)
    return np.fromiter(read, dtype=object, count=len(read))


def line(case: Case, name: str, values: Any) -> Points:
    """A point for each of the values of one input."""
    if isinstance(values, str | Real):
        values = [values]
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise InputError(
            f"{excerpt(values)} is not a list of values. Give a list, or ask for samples from a range.",
            (name,),
        )
    values = values if hasattr(values, "__len__") else list(values)
    check_count(len(values))
    if not len(values):
        raise InputError("There are no values. Give at least one.", (name,))
    entry = find_input(case, name, next(iter(values)))
    return Points([entry], [_column(entry, values)])


def drawn(distributions: Distributions, probabilities: Any) -> Points:
    """A point for each row of probabilities."""
    return Points(distributions.inputs, distributions.columns(probabilities))


def latin_hypercube(distributions: Distributions, samples: int, seed: int) -> Points:
    from scipy.stats import qmc

    count = whole_number("samples", samples, 1, MAX_POINTS)
    shares = qmc.LatinHypercube(len(distributions.groups), seed=read_seed(seed)).random(count)
    return drawn(distributions, shares)


def read_scenarios(case: Case, table: Any) -> Points:
    """From a file, a DataFrame or a list of dicts. An empty cell keeps what the case says."""
    if isinstance(table, str | os.PathLike):
        return _from_file(case, table)
    if hasattr(table, "columns"):
        columns = {
            name: table[name].astype(object).where(table[name].notna(), None).tolist() for name in table
        }
        if any(isinstance(label, str) for label in table.index):
            columns.setdefault(LABEL, list(table.index))
    elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        columns = {name: [row.get(name) for row in table] for name in dict.fromkeys(chain(*table))}
    else:
        raise InputError(
            f'{excerpt(table)} gives no points. Give a dict such as {{"conversion": [0.7, 0.8]}}, or a table.'
        )
    return _from_columns(case, columns)


def _label_among(case: Case, names: Iterable[Any]) -> Any:
    taken = case.plant.quantities
    return next((name for name in names if str(name).lower() in _LABELS and (name,) not in taken), None)


def _from_columns(case: Case, columns: dict[str, list[Any]]) -> Points:
    labels = columns.pop(_label_among(case, columns), None)
    if not 0 < len(columns) <= MAX_INPUTS or not all(columns.values()):
        raise InputError(
            f"A table of scenarios needs rows, and a column for each of 1 to {MAX_INPUTS} paths."
        )
    if len({parse_path(name) for name in columns}) < len(columns):
        raise InputError("Two columns name the same path. Keep one.")
    points = Points([], [])
    for name, cells in columns.items():
        entry = find_input(case, name, next((cell for cell in cells if cell is not None), None))
        kept = entry.value if case.movable_slot(parse_path(name)) else entry.written
        points.inputs.append(entry)
        points.columns.append(_column(entry, [kept if cell is None else cell for cell in cells]))
    if labels is not None:
        points.labels = np.array(["" if label is None else str(label) for label in labels], dtype=object)
    return points


def _path_meant(case: Case, header: str) -> str | None:
    """The one known path that a header spells, whatever its letter case, and with spaces for underscores."""
    known = {format_path(path) for path in case.plant.quantities} | {"steady_state"}
    known |= {f"{name}.{key}" for name, unit in case.description["units"].items() for key in unit}
    alike = [name for name in known if name.lower() == header.lower().replace(" ", "_")]
    return header if header in known else alike[0] if len(alike) == 1 else None


def _from_file(case: Case, file: FilePath) -> Points:
    table = read_table(file)
    label = _label_among(case, table.names)
    columns: dict[str, list[Any]] = {} if label is None else {label: table.texts(label)}
    notes, row = list(table.notes), None
    for header in (name for name in table.names if name != label):
        name = _path_meant(case, header)
        has_numbers = any(re.match(r"[-+−.,]*\d", cell or "") for cell in table.texts(header))
        if name is None and "." not in header and not has_numbers:
            notes.append(f"Skipped the column {excerpt(header)}, which is text and names no input.")
        elif (name or header) in columns:
            raise table.error(f"Two columns name {name}. Keep one.", None)
        else:
            columns[name or header] = table.entries(header)
    try:
        # Each cell is read once beforehand, so that an error has its row.
        for name, cells in columns.items():
            if name != label:
                entry = find_input(case, name, next(filter(None, cells), None))
                for row, cell in enumerate(cells):  # noqa: B007
                    entry.read(cell)
                row = None
        points = _from_columns(case, columns)
    except InputError as error:
        raise table.error(str(error), row) from None
    points.notes = notes
    return points
