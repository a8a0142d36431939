"""Conversion against temperature: the beds' path over the equilibrium line and contours of the rate.

A result holds no rate law, so the model is built again from its case. It is not solved.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...notation.paths import Path, format_path
from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.kinetics.base import RateLaw
from ...properties.kinetics.rate_basis import BASES
from ...properties.thermo.streams import Stream
from ..model.description import normalized
from ..model.plant import Plant
from ..results.data import ResultData
from .drawing import COLORS, EQUILIBRIUM, GREY, Chart, add_legend, axis_label, new_figure, plain
from .profiles import Curves, numeric_profiles, varies

_NAMED_BEDS = 12
_CONTOUR = "#9a9a9a"
_IN_A_BED = {"color": COLORS[1], "lw": 2.2, "markevery": [-1], "markersize": 5, "zorder": 4, "clip_on": False}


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
        """The flows after the first reaction has converted so much of the key reactant."""
        numbers = self.reactions[0].stoichiometry
        extent = conversion * self.feed.flows[self.key] / -numbers[self.key]
        return {name: flow + numbers.get(name, 0.0) * extent for name, flow in self.feed.flows.items()}

    def conversion_of(self, flows: Curves) -> Array | None:
        """The key reactant's conversion; None where the feed cannot give the flows, as after a separation."""
        names = list(dict.fromkeys(name for reaction in self.reactions for name in reaction.stoichiometry))
        # The flows are a share of the feed, plus an extent of each reaction.
        sources = [self.feed.flows, *(reaction.stoichiometry for reaction in self.reactions)]
        basis = np.array([[source.get(name, 0.0) for source in sources] for name in names])
        table = np.array([flows[name] for name in names])
        shares = np.linalg.lstsq(basis, table, rcond=None)[0]
        if np.abs(basis @ shares - table).max() > 1e-4 * table.max() or shares[0].min() <= 0:
            return None
        # Where the reactions alone can change the amount of everything, the share of feed cannot be told.
        known = np.linalg.matrix_rank(basis) > np.linalg.matrix_rank(basis[:, 1:])
        return 1 - flows[self.key] / (self.feed.flows[self.key] * (shares[0] if known else 1.0))


def conversion_temperature_charts(result: ResultData) -> Iterator[Chart]:
    """A chart for each train of catalytic beds whose temperature or rate constant varies."""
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


def _trains(plant: Plant, result: ResultData) -> list[_Train]:
    """The beds in the order of flow. One that the last train's feed cannot reach starts a new train."""
    profiles = numeric_profiles(result)
    trains: list[_Train] = []
    for name, unit in plant.units.items():
        for below, part in unit.walk():
            if not _is_catalytic_bed(part):
                continue
            path = (name, *below)
            bed = format_path(path)
            reactions = part.reactions
            stream = part.inlets["inlet"].stream
            profile = profiles.get(bed, {})
            temperatures = _along(result, bed, profile, "temperature")
            flows = {key: _along(result, bed, profile, format_path(("flow", key))) for key in stream.flows}
            if any(len(values) != len(temperatures) for values in flows.values()):
                temperatures = temperatures[[0, -1]]
                flows = {key: values[[0, -1]] for key, values in flows.items()}
            fed = {key: float(values[0]) for key, values in flows.items()}
            numbers = reactions[0].stoichiometry
            key = min(reactions[0].reactants, key=lambda reactant: fed[reactant] / -numbers[reactant])
            if not fed[key] > 0:
                continue
            if not trains or trains[-1].reactions != reactions or trains[-1].conversion_of(flows) is None:
                feed = stream.at(flows=fed, pressure=result[f"{bed}.inlet.pressure"], idle=0)
                trains.append(_Train(reactions, feed, key))
            if (conversions := trains[-1].conversion_of(flows)) is not None:
                trains[-1].beds.append(_Bed(path, temperatures, conversions))
    return [train for train in trains if train.beds]


def _is_catalytic_bed(part: Any) -> bool:
    """Whether a unit has one inlet and a rate law, and is not a converter that only holds beds."""
    reactions = getattr(part, "reactions", None)
    if not reactions or any(getattr(inner, "reactions", None) for inner in part.parts.values()):
        return False
    return "inlet" in part.inlets and isinstance(reactions[0], RateLaw)


def _along(result: ResultData, bed: str, profile: Curves, quantity: str) -> Array:
    """A quantity at a bed's inlet, along its profile if it is there, and at its outlet."""
    inlet, outlet = (result.values.get(f"{bed}.{port}.{quantity}", np.nan) for port in ("inlet", "outlet"))
    return np.array([inlet, *profile.get(quantity, ()), outlet])


def _chart(train: _Train) -> Chart | None:
    reaction = train.reactions[0]

    def rate(temperature: Value, conversion: Value, gas_temperature: Value) -> list[Value]:
        stream = train.feed.at(flows=train.flows_at(conversion), temperature=gas_temperature)
        return [reaction.rate(replace(stream.conditions(), temperature=temperature))]

    rates = NumericFunction(rate, 3)
    # No part of a well-mixed bed is at the temperature of its inlet.
    passed = np.concatenate(
        [bed.temperatures[1 if len(bed.temperatures) == 2 else 0 :] for bed in train.beds]
    )
    # A rate constant that was given for one temperature says nothing about the others.
    cold_and_warm = rates(passed[0] * np.array([1.0, 1.05]), 0.1, passed[0])[0]
    has_contours = len(train.reactions) == 1 and varies(cold_and_warm)
    if not has_contours and not varies(passed):
        return None
    figure, (panel,) = new_figure(height=3.7)
    margin = max(0.2 * np.ptp(passed), 0.06 * passed.max())
    span = (max(passed.min() - margin, 0.8 * passed.min()), passed.max() + margin)
    top = float(np.clip(1.8 * max(bed.conversions.max() for bed in train.beds), 0.01, 1.0))
    note = f"Conversion is that of the {train.key} fed."
    if has_contours:
        temperatures = np.linspace(*span, 121)
        conversions = top * np.linspace(1e-4, 1 - 1e-4, 201)
        table = rates(temperatures, conversions[:, None], temperatures)[0]
        _draw_contours(panel, temperatures, conversions, table, train.beds)
        _draw_equilibrium(panel, temperatures, conversions, table)
        note += (
            f" Contours give the rate of {reaction.name} in {BASES[reaction.basis]}, without film or pore resistance, "
            f"at the pressure and dilution of the feed to {format_path(train.beds[0].path)}."
        )
    _draw_beds(panel, train.beds)
    if 1 < len(train.beds) <= _NAMED_BEDS:
        _name_beds(panel, train.beds, top)
    lowest = min(0.0, *(bed.conversions.min() for bed in train.beds))
    panel.set(xlim=span, ylim=(lowest, top), xlabel=axis_label("temperature", "K"))
    panel.set_ylabel(axis_label(f"conversion of {train.key}"))
    panel.grid(not has_contours)
    add_legend(panel)
    covered = ", ".join(dict.fromkeys(str(bed.path[0]) for bed in train.beds))
    first = train.beds[0].path
    name = format_path((*(first[:1] if first[-1] == 1 else first), "conversion_temperature"))
    return Chart(name, f"Conversion against temperature in {covered}", figure, note)


def _draw_contours(
    panel: Any, temperatures: Array, conversions: Array, rates: Array, beds: list[_Bed]
) -> None:
    """Up to nine contours at round rates, over the range that holds nearly all of the forward ones."""
    forward = rates[np.isfinite(rates) & (rates > 0)]
    if not len(forward):
        return
    low, high = np.log10(np.quantile(forward, [0.02, 0.97]))
    steps = (1,) if high - low > 4 else (1, 3) if high - low > 2 else (1, 2, 5)
    levels = [step * 10.0**power for power in range(int(np.floor(low)), int(high) + 2) for step in steps]
    levels = [level for level in levels if low <= np.log10(level) <= high][-9:]
    if not levels:
        return
    lines = panel.contour(temperatures, conversions, rates, levels, colors=_CONTOUR, linewidths=0.6)
    panel.plot([], [], "-", color=_CONTOUR, lw=0.6, label="equal rate")
    # Each label goes on the cold side, as far as it can from the beds' path, the frame and the other labels.
    # Distances are measured on a frame that is 2 wide and 1 high.
    corner = np.array([temperatures[0], 0.0])
    size = np.array([np.ptp(temperatures) / 2, conversions[-1]])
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
    """The line of zero rate, and that of the greatest rate at each conversion."""
    if not np.any(rates < 0):
        return
    panel.contour(temperatures, conversions, rates, [0.0], colors="black", linewidths=1.4)
    panel.plot([], [], **EQUILIBRIUM)
    slopes = np.ma.masked_where(~(rates > 0), np.gradient(rates, axis=1))
    if slopes.min() < 0 < slopes.max():
        panel.contour(
            temperatures, conversions, slopes, [0.0], colors=COLORS[2], linewidths=1, linestyles="--"
        )
        panel.plot([], [], "--", color=COLORS[2], lw=1.0, label="greatest rate")


def _draw_beds(panel: Any, beds: list[_Bed]) -> None:
    labels = {":": "between beds", "-": "in a bed", "--": "mixing"}  # each enters the legend once
    for before, bed in pairwise(beds):
        temperatures = [before.temperatures[-1], bed.temperatures[0]]
        conversions = [before.conversions[-1], bed.conversions[0]]
        panel.plot(temperatures, conversions, ":", color=COLORS[0], lw=1.4, label=labels.pop(":", None))
    for bed in beds:
        panel.plot(bed.temperatures[1:], bed.conversions[1:], "o-", label=labels.pop("-", None), **_IN_A_BED)
        # From the inlet to the first point inside, the feed is only mixed with what the bed holds or returns.
        if abs(bed.conversions[1] - bed.conversions[0]) > 1e-6:
            label = labels.pop("--", None)
            panel.plot(bed.temperatures[:2], bed.conversions[:2], "--", color=COLORS[1], lw=1, label=label)


def _name_beds(panel: Any, beds: list[_Bed], top: float) -> None:
    """Name each bed on the cold side of its start, clear of equilibrium, and lower where names would touch."""
    height = top
    for bed in sorted(beds, key=lambda bed: -bed.conversions[1]):
        height = max(min(bed.conversions[1] + 0.03 * top, height - 0.048 * top), 0.03 * top)
        name = f"{bed.path[-2]} {bed.path[-1]}" if isinstance(bed.path[-1], int) else format_path(bed.path)
        text = panel.annotate(
            plain(name, 16), (bed.temperatures[1], height), (-5, 0), textcoords="offset points"
        )
        text.set(va="center", ha="right", fontsize=8, color=COLORS[1], zorder=3.5)
        text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.5})
