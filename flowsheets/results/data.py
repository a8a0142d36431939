"""The answer of a solve, as plain data that no longer depends on the model."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...notation.paths import format_path, parse_path
from ...numerics.errors import InputError, excerpt, suggest
from ...properties.declarations import american
from ..files import FilePath, write_whole

if TYPE_CHECKING:
    import pandas

# By name, each column's cells and its SI unit.
Columns = dict[str, tuple[list[Any], str]]

RESULT_FORMAT = 1
MAX_RESULT_BYTES = 200_000_000
_SAVED_AS_THEY_ARE = ("computed", "metrics", "unit_types", "connections", "phases", "case", "versions")
# The order of a stream's columns. Any others follow.
_STREAM_ORDER = (
    "temperature",
    "pressure",
    "total_flow",
    "mass_flow",
    "volumetric_flow",
    "flow",
    "mole_fraction",
)


@dataclass(frozen=True)
class BindingLimit:
    """A limit that holds with no room to spare. `side` is "min", "max" or "equal", and `bound` is in SI.

    `price` is the objective's change per SI unit that the bound rises, where it is known.
    """

    path: str
    side: str
    bound: float
    unit: str
    price: float | None


@dataclass(frozen=True)
class Accuracy:
    """The largest relative errors. There is no energy balance without heat data."""

    material_balance: float
    energy_balance: float | None
    discretization: float


@dataclass(frozen=True, repr=False)
class ResultData:
    """The content of a `Result`. Summaries, files and reports are made from it, and `Result` then offers them."""

    title: str
    values: dict[str, float]
    units: dict[str, str]
    labels: dict[str, str]
    objective: str | None
    sense: str | None
    chosen: list[str]
    computed: list[str]  # the units' own results, other than their ports
    limits: list[BindingLimit]
    accuracy: Accuracy
    warnings: list[str]
    metrics: list[str]
    unit_types: dict[str, str]
    # Each outlet's path, and that of the inlet that it feeds or None.
    connections: dict[str, str | None]
    # What changes along each unit.
    profiles: dict[str, Columns] = field(default_factory=dict)
    # The phase of each outlet.
    phases: dict[str, str] = field(default_factory=dict)
    # The tables of a case file that gives this result, and the versions that solved it.
    case: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    status: str = "solved"
    # By path, which substance each looked-up species is, and where each of its values is from.
    sources: dict[str, str] = field(default_factory=dict)

    def _name(self, path: str) -> str:
        name = path if path in self.values else format_path(parse_path(path))
        return name if name in self.values else american(name)

    def __getitem__(self, path: str) -> float:
        name = self._name(path)
        if name not in self.values:
            fix = "It is text: see `labels`." if name in self.labels else suggest(name, self.values)
            raise UnknownPath(f"{excerpt(path)} has no value in this result. {fix}")
        return self.values[name]

    def __contains__(self, path: str) -> bool:
        return self._name(path) in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def __repr__(self) -> str:
        answer = ""
        if self.objective in self.values:
            answer = f", {self.objective} = {self.values[self.objective]:.6g}"
        return f"<Result {self.status}{answer}, {len(self.values)} values>"

    def stream_columns(self) -> dict[str, dict[str, float]]:
        """For each quantity of a port, its value in each outlet that has it."""
        columns: dict[str, dict[str, float]] = {}
        for outlet in self.connections:
            for path, number in self.values.items():
                if path.startswith(f"{outlet}."):
                    columns.setdefault(path[len(outlet) + 1 :], {})[outlet] = number
        ordered = [name for kind in _STREAM_ORDER for name in columns if parse_path(name)[0] == kind]
        return {name: columns[name] for name in ordered} | columns

    def stream_table(self) -> Columns:
        """For each quantity of a port, a value or None for each of `connections`, and the SI unit."""
        return {
            name: (
                [column.get(outlet) for outlet in self.connections],
                self.units[f"{next(iter(column))}.{name}"],
            )
            for name, column in self.stream_columns().items()
        }

    def streams(self) -> pandas.DataFrame:
        """A row for each outlet and a column for each quantity, in SI. `attrs["units"]` has the units."""
        return _data_frame(self.stream_table()).set_axis(list(self.connections)).rename_axis("stream")

    def profile(self, unit: str) -> pandas.DataFrame:
        """A row for each position along a unit, in SI. `attrs["units"]` has the units."""
        if unit not in self.profiles:
            raise UnknownPath(f"{excerpt(unit)} has no profile. {suggest(unit, self.profiles)}")
        return _data_frame(self.profiles[unit])

    def to_dict(self) -> dict[str, Any]:
        """What `hetflow run --json` prints."""
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "title": self.title,
            "values": {
                path: {"value": number, "unit": self.units[path]} for path, number in self.values.items()
            },
            "labels": self.labels,
            "objective": self.objective and {"path": self.objective, "sense": self.sense},
            "chosen": self.chosen,
            "limits": [asdict(limit) for limit in self.limits],
            "accuracy": asdict(self.accuracy),
            "warnings": self.warnings,
            "sources": self.sources,
        }

    def save(self, path: FilePath) -> None:
        """Write everything as JSON, for `load_result` and for `Flowsheet.solve(start=...)`."""
        content = self.to_dict() | {name: getattr(self, name) for name in _SAVED_AS_THEY_ARE}
        content["profiles"] = {
            unit: {
                name: {"values": with_nulls(cells), "unit": symbol}
                for name, (cells, symbol) in columns.items()
            }
            for unit, columns in self.profiles.items()
        }
        write_whole(path, json.dumps(content, indent=1) + "\n")


class UnknownPath(InputError, KeyError):
    """Both an input error and what Python expects of a missing key."""


def with_nulls(data: Any) -> Any:
    """The same data with None for each infinite or undefined number, which JSON cannot hold."""
    if isinstance(data, dict):
        return {key: with_nulls(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [with_nulls(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _data_frame(columns: Columns) -> pandas.DataFrame:
    import pandas

    table = pandas.DataFrame({name: cells for name, (cells, _) in columns.items()})
    table.attrs["units"] = {name: unit for name, (_, unit) in columns.items()}
    return table
