"""A study's table in words and in headed columns, for the terminal and for reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas

from ...notation.quantities import format_quantity
from ..results.export import headed
from ..results.result import RESULT_FORMAT
from .sensitivities import elasticities, prices
from .uncertainty import CONFIDENCE, statistics

_MOST_WARNINGS = 5


@dataclass
class Summary:
    """A sentence, tables by their headings, and warnings."""

    answer: str
    tables: dict[str, pandas.DataFrame]
    warnings: list[str]


def summarize(table: pandas.DataFrame) -> Summary:
    study, warnings = table.attrs["study"], list(table.attrs["warnings"])
    if study == "sensitivity":
        return Summary("Derivatives at the solution, in SI units.", _derivatives(table), warnings)
    if study in ("sobol", "morris"):
        answer = (
            f"{study.title()} indices from {table.attrs['points']} points, with {_level(table)} intervals."
        )
        parts = {_headed(table, name): table.loc[name].reset_index() for name in table.index.unique("output")}
        return Summary(answer, parts, warnings)
    counts = table["status"].value_counts()
    answer = f"{_points(len(table))}: {', '.join(f'{count} {status}' for status, count in counts.items())}."
    if table.attrs["resumed"]:
        answer += f" {table.attrs['resumed']} were already in the results file."
    for text, count in table["warnings"][table["warnings"] != ""].value_counts()[:_MOST_WARNINGS].items():
        warnings.append(f"At {_points(count)}: {text}")
    rows = table.drop(columns=["reason", "warnings"])
    if study == "multistart" and (found := table["optimum"].max()):
        best = (table["optimum"] == 1).sum()
        name = table.attrs["outputs"][0]
        value = format_quantity(table[name].iloc[0], table.attrs["units"][name])
        answer += f" {found} distinct optim{'a' if found > 1 else 'um'}; "
        answer += f"{best} starts reached the best, {name} = {value}."
        rows = rows.drop(columns=table.attrs["inputs"]).query("optimum > 0").drop_duplicates("optimum")
    headed_by = partial(_headed, table)
    if study == "monte_carlo":
        columns = ["mean", "standard_deviation", "low", "median", "high", "mean_low", "mean_high"]
        found = _statistics(table).reindex(columns=columns).rename(index=headed_by)
        tables = {f"Statistics, with {_level(table)} intervals": found.reset_index()}
    else:
        tables = {"Results": rows.rename(columns=headed_by)}
    # These columns tell one row from another.
    named_by = [name for name in ("scenario", *(table.attrs["inputs"][:3] or ["limit"])) if name in table]
    lost = table.loc[table["status"] != "solved", [*named_by, "status", "reason"]]
    tables["No solution"] = lost.rename(columns=headed_by)
    return Summary(answer, tables, warnings)


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


def _level(table: pandas.DataFrame) -> str:
    return f"{100 * table.attrs.get('confidence', CONFIDENCE):g} %"


def _headed(table: pandas.DataFrame, name: str) -> str:
    return headed(name, table.attrs["units"].get(name, ""))


def _statistics(table: pandas.DataFrame) -> pandas.DataFrame:
    return statistics(table, table.attrs.get("confidence", CONFIDENCE))


def _derivatives(table: pandas.DataFrame) -> dict[str, pandas.DataFrame]:
    values, units, relative = table.attrs["values"], table.attrs["units"], elasticities(table)
    tables = {}
    for name, slopes in table.iterrows():
        rows = pandas.DataFrame(
            {
                "input": table.columns,
                "value": [format_quantity(values[to], units[to]) for to in table.columns],
                "derivative": slopes.to_numpy(),
                "unit": [_per(units[name], units[to]) for to in table.columns],
                "elasticity": relative.loc[name].to_numpy(),
            }
        )
        heading = f"{name} = {format_quantity(values[name], units[name])}"
        tables[heading] = rows.sort_values("elasticity", key=abs, ascending=False, kind="stable")
    limits = prices(table).reset_index().rename(columns={"path": "limit"})
    limits["bound"] = [format_quantity(*pair) for pair in zip(limits["bound"], limits["unit"], strict=True)]
    limits["unit"] = [_per(table.attrs["objective_unit"] or "", unit) for unit in limits.pop("unit")]
    return tables | {"Limits that bind": limits}


def _per(unit: str, other: str) -> str:
    return f"{unit} per {other}".strip() if other else unit


def flat(table: pandas.DataFrame) -> pandas.DataFrame:
    """One plain table for a file: the index becomes columns, and derivatives get a row each."""
    if table.attrs["study"] == "sensitivity":
        columns = {
            "derivative": table.stack(future_stack=True),
            "elasticity": elasticities(table).stack(future_stack=True),
        }
        return pandas.DataFrame(columns).reset_index()
    return table.reset_index() if any(table.index.names) else table


def none_solved(table: pandas.DataFrame) -> bool:
    """Whether the table has a row for each point, and none has an answer."""
    return "resumed" in table.attrs and "status" in table and not (table["status"] == "solved").any()


def as_json(table: pandas.DataFrame) -> dict[str, Any]:
    """What `--json` prints. A missing number is null."""

    def records(frame: pandas.DataFrame) -> list[dict[str, Any]]:
        return [
            {key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in row.items()}
            for row in frame.to_dict("records")
        ]

    attrs = table.attrs
    answer = {
        "format": RESULT_FORMAT,
        "status": "solved",
        "study": attrs["study"],
        "rows": records(flat(table)),
    }
    if none_solved(table):
        answer |= {"status": table["status"].iloc[0], "message": table["reason"].iloc[0]}
    if attrs["study"] == "monte_carlo":
        answer["statistics"] = records(_statistics(table).reset_index())
    if attrs["study"] == "sensitivity":
        answer["values"] = {k: {"value": v, "unit": attrs["units"][k]} for k, v in attrs["values"].items()}
    kept = {key: attrs[key] for key in ("units", "limits", "degenerate", "warnings") if key in attrs}
    return answer | kept


def as_text(frame: pandas.DataFrame) -> list[list[str]]:
    """Each column under its heading, with numbers to five digits."""

    def text(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else format_quantity(value, "")
        return "" if value is None else str(value)

    return [[str(name), *map(text, column.tolist())] for name, column in frame.items()]
