"""A result as rows of text, for the terminal and for reports."""

from __future__ import annotations

from ..properties.paths import parse_path
from ..properties.quantities import format_quantity
from .results import Result


def readable(result: Result, path: str) -> str:
    return result.labels[path] if path in result.labels else format_quantity(result[path], result.units[path])


def answer_sentence(result: Result) -> str:
    if result.objective is None or result.objective not in result.values:
        return "Solved."
    word = "Least" if result.sense == "minimize" else "Greatest"
    return f"{word} {result.objective}: {readable(result, result.objective)}"


def limit_rows(result: Result) -> list[tuple[str, str, str]]:
    rows = []
    for limit in result.limits:
        bound = f"{'=' if limit.side == 'equal' else limit.side} {format_quantity(limit.bound, limit.unit)}"
        price = ""
        if limit.price is not None and result.objective in result.units:
            per = f"per {limit.unit}" if limit.unit else "per unit"
            price = f"{result.objective} changes by {format_quantity(limit.price, result.units[result.objective])} {per}"
        rows.append((limit.path, bound, price))
    return rows


def unit_rows(result: Result) -> list[tuple[str, str]]:
    """What each unit worked out, leaving aside what was chosen and what the stream table shows."""
    return [(path, readable(result, path)) for path in result.computed if path not in result.chosen]


def stream_rows(result: Result) -> list[list[list[str]]]:
    """A table for each set of species: two heading rows, then a row for each outlet."""
    columns = result.stream_columns()
    flows = [name for name in columns if parse_path(name)[0] == "flow"]
    groups: dict[tuple[str, ...], list[str]] = {}
    for outlet in result.connections:
        groups.setdefault(tuple(name for name in flows if outlet in columns[name]), []).append(outlet)
    tables = []
    for names, outlets in groups.items():
        present = [name for name in names if any(columns[name][outlet] for outlet in outlets)]
        rows = [
            ["", "T", "P", *(str(parse_path(name)[1]) for name in present)],
            ["", "K", "kPa", *["mol/s"] * len(present)],
        ]
        for outlet in outlets:
            numbers = [columns["temperature"][outlet], columns["pressure"][outlet] / 1e3]
            numbers += [columns[name][outlet] for name in present]
            rows.append(
                [outlet.removesuffix(".outlet"), *(format_quantity(number, "") for number in numbers)]
            )
        tables.append(rows)
    return tables


def accuracy_sentence(result: Result) -> str:
    def bound(error: float) -> str:
        return f"{max(error, 1e-12):.0e}"

    accuracy = result.accuracy
    energy = (
        "not checked (no heat data)" if accuracy.energy_balance is None else bound(accuracy.energy_balance)
    )
    return (
        f"Relative errors: material balance {bound(accuracy.material_balance)}, energy balance {energy}, "
        f"grid and smoothing {bound(accuracy.discretization)}."
    )
