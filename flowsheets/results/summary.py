"""A result as rows of text, for the terminal and for reports."""

from __future__ import annotations

from dataclasses import astuple

from ...notation.paths import format_path, parse_path
from ...notation.quantities import format_quantity
from .data import ResultData

_ACHIEVED = ("conversion", "removal")
_MAIN = (
    *_ACHIEVED, "catalyst_mass", "holdup", "volume", "diameter", "height", "length", "area", "residence_time",
    "duty", "temperature", "outlet_temperature", "hot_spot_temperature", "pressure_drop", "regime", "flow_regime",
)  # fmt: skip
_ROUND_OFF = 1e-14  # of a stream's total flow; less, in a species that is absent, would only be clutter


def readable(result: ResultData, path: str) -> str:
    """A path's text, or its number and unit."""
    return result.labels[path] if path in result.labels else format_quantity(result[path], result.units[path])


def answer_sentence(result: ResultData) -> str:
    """The objective and its value, where there is one."""
    if result.objective not in result.values:
        return "Solved."
    word = "Least" if result.sense == "minimize" else "Greatest"
    return f"{word} {result.objective}: {readable(result, result.objective)}"


def limit_rows(result: ResultData) -> list[tuple[str, str, str]]:
    """For each limit that binds: its path, its bound, and what it costs if that is known."""
    rows = []
    for limit in result.limits:
        bound = f"{'=' if limit.side == 'equal' else limit.side} {format_quantity(limit.bound, limit.unit)}"
        price = ""
        if limit.price is not None and result.objective in result.units:
            is_trace = not limit.unit and 0 < abs(limit.bound) < 0.01
            step, per = (1e-6, "ppm") if is_trace else (1.0, limit.unit or "unit")
            change = format_quantity(step * limit.price, result.units[result.objective])
            price = f"{result.objective} changes by {change} per {per}"
        rows.append((limit.path, bound, price))
    return rows


def by_item(result: ResultData, paths: list[str]) -> tuple[list[str], dict[str, list[list[str]]]]:
    """Gather paths such as `converter.stage[2].duty` in tables, a column for each item. Also gives the others."""
    others: list[str] = []
    cells: dict[str, dict[str, dict[int, str]]] = {}
    for path in dict.fromkeys(paths):
        parts = parse_path(path)
        if len(parts) > 3 and isinstance(parts[2], int):
            rows = cells.setdefault(format_path(parts[:2]), {})
            row = rows.setdefault(format_path(parts[3:]), {})
            row[parts[2]] = readable(result, path)
        else:
            others.append(path)
    tables = {}
    for name, rows in cells.items():
        items = sorted({item for row in rows.values() for item in row})
        tables[name] = [["", *(f"[{item}]" for item in items)]]
        tables[name] += [[key, *(row.get(item, "") for item in items)] for key, row in rows.items()]
    return others, tables


def is_main(path: str) -> bool:
    """Whether a unit's result says what it did or how large it is, rather than how it works inside."""
    return any(part in _MAIN for part in parse_path(path)[1:2])


def main_results(result: ResultData) -> list[str]:
    """The few paths that answer a case with no objective: what was chosen, the metrics, or else the conversions."""
    done = [
        path
        for path in result.computed
        if len(parts := parse_path(path)) == 3 and parts[1] in _ACHIEVED and path in result.values
    ]
    return (result.chosen + result.metrics or done)[:4]


def stream_rows(result: ResultData, *, numbered: bool = False) -> list[tuple[str, list[list[str]]]]:
    """For each set of species, its phase and a table: two heading rows, then a row for each outlet.

    `numbered` tables are for a page: they number the streams, and have room for the totals.
    """
    columns = result.stream_columns()
    flows = [name for name in columns if parse_path(name)[0] == "flow"]
    groups: dict[tuple[str, ...], list[str]] = {}
    for outlet in result.connections:
        groups.setdefault(tuple(name for name in flows if outlet in columns[name]), []).append(outlet)
    tables = []
    for names, outlets in groups.items():
        # Each column's quantity, heading and unit.
        shown = [("temperature", "T", "K"), ("pressure", "P", "kPa")]
        if numbered and all(outlet in columns.get("mass_flow", ()) for outlet in outlets):
            shown.append(("mass_flow", "mass flow", "kg/s"))
        shown += [
            (name, str(parse_path(name)[1]), "mol/s")
            for name in names
            if any(columns[name][outlet] for outlet in outlets)
        ]
        quantities, headings, units = zip(*shown, strict=True)
        rows = [["", *headings], ["", *units]]
        for outlet in outlets:
            label = outlet.removesuffix(".outlet")
            if numbered:
                label = f"{list(result.connections).index(outlet) + 1}  {label}"
            least = _ROUND_OFF * sum(abs(columns[name][outlet]) for name in names)
            cells = [columns[name][outlet] for name in quantities]
            cells[1] /= 1e3  # kPa
            rows.append([label, *(format_quantity(cell if abs(cell) > least else 0.0) for cell in cells)])
        tables.append((result.phases.get(outlets[0], ""), rows))
    return tables


def error_bounds(result: ResultData) -> list[str]:
    """The errors of the material balance, the energy balance and the grids, as text."""
    return [
        "not checked (no heat data)" if error is None else f"{max(error, 1e-12):.0e}"
        for error in astuple(result.accuracy)
    ]


def accuracy_sentence(result: ResultData) -> str:
    """The three errors in one line."""
    material, energy, grid = error_bounds(result)
    return (
        f"Relative errors: material balance {material}, energy balance {energy}, grid and smoothing {grid}."
    )
