"""The answer of a solve, as plain data that no longer depends on the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...notation.paths import format_path, parse_path
from ...numerics.errors import InputError, excerpt, suggest
from ...properties.declarations import american

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from ..files import FilePath

RESULT_FORMAT = 1


@dataclass(frozen=True)
class BindingLimit:
    """`price` is the objective's change per SI unit that the bound rises, where it is known."""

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
class Result:
    """`result["bed.outlet.temperature"]` is a float in SI. `labels` holds what is text, such as a regime."""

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
    # By unit, then column: the numbers and their SI unit.
    profiles: dict[str, dict[str, tuple[list[Any], str]]] = field(default_factory=dict)
    # The phase of each outlet.
    phases: dict[str, str] = field(default_factory=dict)
    # The tables of a case file that gives this result, and the versions that solved it.
    case: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    status: str = "solved"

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
        answer = (
            f", {self.objective} = {self.values[self.objective]:.6g}" if self.objective in self.values else ""
        )
        return f"<Result {self.status}{answer}, {len(self.values)} values>"

    def stream_columns(self) -> dict[str, dict[str, float]]:
        """For each quantity of a port, its value in each outlet that has it."""
        columns: dict[str, dict[str, float]] = {}
        for outlet in self.connections:
            for path, number in self.values.items():
                if path.startswith(f"{outlet}."):
                    columns.setdefault(path[len(outlet) + 1 :], {})[outlet] = number
        first = [
            "temperature",
            "pressure",
            "total_flow",
            "mass_flow",
            "volumetric_flow",
            "flow",
            "mole_fraction",
        ]
        kinds = {name: str(parse_path(name)[0]) for name in columns}
        return dict(
            sorted(columns.items(), key=lambda item: (first + [kinds[item[0]]]).index(kinds[item[0]]))
        )

    def streams(self) -> pandas.DataFrame:
        """A row for each outlet and a column for each quantity, in SI. `attrs["units"]` has the units."""
        import pandas

        columns = self.stream_columns()
        table = pandas.DataFrame(columns, index=pandas.Index(self.connections, name="stream"))
        table.attrs["units"] = {
            name: self.units[f"{next(iter(column))}.{name}"] for name, column in columns.items()
        }
        return table

    def profile(self, unit: str) -> pandas.DataFrame:
        """A row for each place along a unit, in SI. `attrs["units"]` has the units."""
        import pandas

        if unit not in self.profiles:
            raise UnknownPath(f"{excerpt(unit)} has no profile. {suggest(unit, self.profiles)}")
        table = pandas.DataFrame({name: numbers for name, (numbers, _) in self.profiles[unit].items()})
        table.attrs["units"] = {name: symbol for name, (_, symbol) in self.profiles[unit].items()}
        return table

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
        }

    def save(self, path: FilePath) -> None:
        """Write everything as JSON, for `load_result` and for `Flowsheet.solve(start=...)`."""
        from .json_file import save_result

        save_result(self, path)

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook, with sheets for the summary, the values, the streams and each profile."""
        from .export import write_excel

        write_excel(self, path)

    def figures(self) -> dict[str, Figure]:
        """The figures of the report by name, such as "flowsheet" and "bed1.profile"."""
        from ..reports.run_page import charts

        return {chart.name: chart.figure for chart in charts(self)}

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        from ..reports.run_page import full_page

        full_page(self).write(path)

    def _repr_html_(self) -> str:
        from ..reports.run_page import summary_page

        return summary_page(self).html(whole=False)


class UnknownPath(InputError, KeyError):
    """Both an input error and what Python expects of a missing key."""
