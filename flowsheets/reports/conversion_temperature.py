"""Conversion against temperature: the beds' path over the equilibrium line and contours of the rate.

A result holds no rate law, so the model is built again from its case. It is not solved.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...notation.paths import Path, format_path
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.kinetics.base import RateLaw
from ...properties.kinetics.rate_basis import BASES
from ...properties.thermo.streams import Stream
from ..model.description import normalized
from ..model.plant import Plant
from ..results.result import Result
from .drawing import COLORS, GREY, Chart, add_legend, axis_label, new_figure, plain
from .profiles import numeric_columns, varies

_NAMED_BEDS = 12
_CONTOUR = "#9a9a9a"


@dataclass(frozen=True)
class _Bed:
    """The first point is the inlet, and the last the outlet. A well-mixed bed has no others."""

    path: Path
    temperatures: Array
    conversions: Array


@dataclass
class _Train:
    """Beds whose compositions all follow from one feed by reaction, and by adding more of that feed."""

    reactions: list[Any]
    feed: Stream
    key: str
    beds: list[_Bed] = field(default_factory=list)

    def flows_at(self, conversion: Value) -> dict[str, Value]:
        numbers = self.reactions[0].stoichiometry
        extent = conversion * self.feed.flows[self.key] / -numbers[self.key]
        return {name: flow + numbers.get(name, 0.0) * extent for name, flow in self.feed.flows.items()}

    def conversion_of(self, flows: dict[str, Array]) -> Array | None:
        """None for a composition that the feed cannot reach, as after a product is taken out."""
        names = list(dict.fromkeys(name for reaction in self.reactions for name in reaction.stoichiometry))
        basis = [[self.feed.flows[name] for name in names]]
        basis += [[reaction.stoichiometry.get(name, 0.0) for name in names] for reaction in self.reactions]
        table = np.array([flows[name] for name in names])
        shares = np.linalg.lstsq(np.transpose(basis), table, rcond=None)[0]
        if np.abs(np.transpose(basis) @ shares - table).max() > 1e-4 * table.max() or shares[0].min() <= 0:
            return None
        # Where the reactions alone can change the amount of everything, the share of feed cannot be told.
        known = np.linalg.matrix_rank(basis) > np.linalg.matrix_rank(basis[1:])
        return 1 - flows[self.key] / (self.feed.flows[self.key] * (shares[0] if known else 1.0))


def conversion_temperature_charts(result: Result) -> Iterator[Chart]:
    try:
        plant = Plant(normalized(result.case))
    except InputError:  # the result was saved without its case, or this release reads the case differently
        return
    for path, slot in plant.slots.items():
        if format_path(path) in result.values:
            slot.variable.set_value(result.values[format_path(path)], skip_validation=True)
    for train in _trains(plant, result):
        with np.errstate(all="ignore"):
            chart = _chart(train)
        if chart is not None:
            yield chart


def _trains(plant: Plant, result: Result) -> list[_Train]:
    trains: list[_Train] = []
    for name, unit in plant.units.items():
        for below, part in unit.walk():
            reactions, path = getattr(part, "reactions", None), (name, *below)
            holds_beds = any(getattr(inner, "reactions", None) for inner in part.parts.values())
            if (
                not reactions
                or holds_beds
                or "inlet" not in part.inlets
                or not isinstance(reactions[0], RateLaw)
            ):
                continue
            stream = part.inlets["inlet"].stream
            temperatures = _along(result, path, ("temperature",))
            flows = {key: _along(result, path, ("flow", key)) for key in stream.flows}
            if any(len(values) != len(temperatures) for values in flows.values()):
                temperatures, flows = temperatures[[0, -1]], {key: f[[0, -1]] for key, f in flows.items()}
            numbers = reactions[0].stoichiometry
            key = min(reactions[0].reactants, key=lambda reactant: flows[reactant][0] / -numbers[reactant])
            if not flows[key][0] > 0:
                continue
            train = trains[-1] if trains and trains[-1].reactions == reactions else None
            if train is None or train.conversion_of(flows) is None:
                pressure = result.values[format_path((*path, "inlet", "pressure"))]
                feed = stream.at(
                    flows={key: float(f[0]) for key, f in flows.items()}, pressure=pressure, idle=0
                )
                trains.append(train := _Train(reactions, feed, key))
            if (conversions := train.conversion_of(flows)) is not None:
                train.beds.append(_Bed(path, temperatures, conversions))
    return [train for train in trains if train.beds]


def _along(result: Result, bed: Path, quantity: Path) -> Array:
    inlet, outlet = (
        result.values.get(format_path((*bed, port, *quantity)), np.nan) for port in ("inlet", "outlet")
    )
    columns = numeric_columns(result, format_path(bed)) if format_path(bed) in result.profiles else {}
    return np.array([inlet, *columns.get(format_path(quantity), ((), ""))[0], outlet])


def _chart(train: _Train) -> Chart | None:
    reaction = train.reactions[0]

    def rate(temperature: Value, conversion: Value, gas_temperature: Value) -> list[Value]:
        stream = train.feed.at(flows=train.flows_at(conversion), temperature=gas_temperature)
        return [reaction.rate(replace(stream.conditions(), temperature=temperature))]

    rates = NumericFunction(rate, 3)
    passed = np.concatenate(
        [bed.temperatures[1 if len(bed.temperatures) == 2 else 0 :] for bed in train.beds]
    )
    # A rate constant that was given for one temperature says nothing about the others.
    has_contours = len(train.reactions) == 1 and varies(
        rates(passed[0] * np.array([1.0, 1.05]), 0.1, passed[0])[0]
    )
    if not has_contours and not varies(passed):
        return None
    figure, (panel,) = new_figure(height=3.7)
    margin = max(0.2 * np.ptp(passed), 0.06 * passed.max())
    span = (max(passed.min() - margin, 0.8 * passed.min()), passed.max() + margin)
    top = float(np.clip(1.8 * max(bed.conversions.max() for bed in train.beds), 0.01, 1.0))
    note = f"Conversion is that of the {train.key} fed."
    if has_contours:
        temperatures, conversions = np.linspace(*span, 121), top * np.linspace(1e-4, 1 - 1e-4, 201)
        table = rates(temperatures, conversions[:, None], temperatures)[0]
        _draw_contours(panel, temperatures, conversions, table, train.beds)
        _draw_equilibrium(panel, temperatures, conversions, table)
        note += (
            f" Contours give the rate of {reaction.name} in {BASES[reaction.basis]}, without film or pore resistance, "
            f"at the pressure and dilution of the feed to {format_path(train.beds[0].path)}."
        )
    _draw_beds(panel, train.beds)
    _name_beds(panel, train.beds if 1 < len(train.beds) <= _NAMED_BEDS else [], top)
    lowest = min(0.0, *(bed.conversions.min() for bed in train.beds))
    panel.set(xlim=span, ylim=(lowest, top), xlabel=axis_label("temperature", "K"))
    panel.set_ylabel(axis_label(f"conversion of {train.key}", ""))
    panel.grid(not has_contours)
    add_legend(panel)
    covered = ", ".join(dict.fromkeys(str(bed.path[0]) for bed in train.beds))
    first = train.beds[0].path
    name = format_path((*(first[:1] if first[-1] == 1 else first), "conversion_temperature"))
    return Chart(name, f"Conversion against temperature in {covered}", figure, note)


def _draw_contours(
    panel: Any, temperatures: Array, conversions: Array, rates: Array, beds: list[_Bed]
) -> None:
    forward = rates[np.isfinite(rates) & (rates > 0)]
    low, high = np.log10(np.quantile(forward, [0.02, 0.97])) if len(forward) else (0.1, 0.1)
    steps = (1,) if high - low > 4 else (1, 3) if high - low > 2 else (1, 2, 5)
    levels = [step * 10.0**power for power in range(int(np.floor(low)), int(high) + 2) for step in steps]
    levels = [level for level in levels if low <= np.log10(level) <= high][-9:]
    if not levels:
        return
    lines = panel.contour(temperatures, conversions, rates, levels, colors=_CONTOUR, linewidths=0.6)
    panel.plot([], [], "-", color=_CONTOUR, lw=0.6, label="equal rate")
    # Each label goes on the cold side, as far as it can from the beds' path, the frame and the other labels.
    corner, size = np.array([temperatures[0], 0.0]), np.array([np.ptp(temperatures) / 2, conversions[-1]])
    path = np.hstack([[bed.temperatures, bed.conversions] for bed in beds]).T
    taken = (np.linspace(path[:-1], path[1:], 25).reshape(-1, 2) - corner) / size
    starts = (np.array([(bed.temperatures[1], bed.conversions[1]) for bed in beds]) - corner) / size
    taken = np.vstack([taken, starts + [-0.07, 0.03], starts + [-0.14, 0.03]])  # where the beds are named
    spots = []
    for level in levels:
        reached = np.argmax(rates >= level, axis=1)
        points = (np.column_stack([temperatures[reached], conversions]) - corner) / size
        room = (np.minimum(points, [2.0, 1.0] - points) - [0.05, 0.0]).min(axis=1)
        room = np.minimum(1.5 * room, np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1))
        best = np.argmax(np.minimum(room, 0.2) - 0.02 * points[:, 1])
        if room[best] > 0.05:
            spots.append(corner + size * points[best])
            taken = np.vstack([taken, points[best]])
    if spots:
        panel.clabel(lines, fmt="%g", fontsize=7, colors=GREY, manual=spots)


def _draw_equilibrium(panel: Any, temperatures: Array, conversions: Array, rates: Array) -> None:
    if not np.any(rates < 0):
        return
    panel.contour(temperatures, conversions, rates, [0.0], colors="black", linewidths=1.4)
    panel.plot([], [], "-", color="black", lw=1.4, label="equilibrium")
    slopes = np.ma.masked_where(~(rates > 0), np.gradient(rates, axis=1))
    if slopes.min() < 0 < slopes.max():
        panel.contour(
            temperatures, conversions, slopes, [0.0], colors=COLORS[2], linewidths=1, linestyles="--"
        )
        panel.plot([], [], "--", color=COLORS[2], lw=1.0, label="greatest rate")


def _draw_beds(panel: Any, beds: list[_Bed]) -> None:
    for before, bed in zip(beds, beds[1:], strict=False):
        between = (
            [before.temperatures[-1], bed.temperatures[0]],
            [before.conversions[-1], bed.conversions[0]],
        )
        panel.plot(
            *between, ":", color=COLORS[0], lw=1.4, label="between beds" if before is beds[0] else None
        )
    labels = {"-": "in a bed", "--": "mixing"}
    for bed in beds:
        style = {"color": COLORS[1], "zorder": 4, "clip_on": False}
        inside = (bed.temperatures[1:], bed.conversions[1:])
        panel.plot(*inside, "o-", lw=2.2, markevery=[-1], markersize=5, label=labels.pop("-", None), **style)
        # From the inlet to the first point inside, the feed is only mixed with what the bed holds or returns.
        if abs(bed.conversions[1] - bed.conversions[0]) > 1e-6:
            panel.plot(
                bed.temperatures[:2],
                bed.conversions[:2],
                "--",
                color=COLORS[1],
                lw=1,
                label=labels.pop("--", None),
            )


def _name_beds(panel: Any, beds: list[_Bed], top: float) -> None:
    """On the cold side of where each bed starts, clear of equilibrium, and moved down where names would touch."""
    height = top
    for bed in sorted(beds, key=lambda bed: -bed.conversions[1]):
        height = max(min(bed.conversions[1] + 0.03 * top, height - 0.048 * top), 0.03 * top)
        name = f"{bed.path[-2]} {bed.path[-1]}" if isinstance(bed.path[-1], int) else format_path(bed.path)
        text = panel.annotate(
            plain(name, 16), (bed.temperatures[1], height), (-5, 0), textcoords="offset points"
        )
        text.set(va="center", ha="right", fontsize=8, color=COLORS[1], zorder=3.5)
        text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.5})
