"""Specs that no arrangement of stages can meet, told from the balances alone. For one reaction."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit, annotations_of
from ...numerics.errors import InfeasibleError
from ...numerics.functions import Value
from ...properties.idaes_blocks.state_block import IdealStateData
from ..cold_start.spec_gaps import SpecGap
from .temperature_progression import ReactionCourse

_TEMPERATURES = 2000  # tried for a forward rate; they are less than 0.2 % apart


def demands(
    course: ReactionCourse, inlet: IdealStateData, outlet: IdealStateData
) -> Iterator[tuple[Limit, float]]:
    """Each spec of the model that the outlet's flows alone decide, and the least extent of reaction that meets it."""
    flows = outlet.flow_mol_comp
    most = min(map(course.extent_using_up, course.reaction.reactants))
    known = [*flows.values(), *inlet.variables()]

    def outflows(extent: float) -> list[tuple[Value, float]]:
        return [(flows[name], flow) for name, flow in course.after(extent).flows.items()]

    for gap in map(SpecGap, annotations_of(outlet.model(), Limit)):
        if gap.is_decided_by(known) and (extent := gap.extent_needed(outflows, most)) is not None:
            yield gap.limit, extent


def _excess_change(course: ReactionCourse, extent: float, beds: int, last: float) -> float:
    """The K by which the reaction changes the temperature, if that is too much for the beds; otherwise zero.

    An adiabatic bed converts no more than takes it across the whole range of temperature, or the last one up to
    `last`, where the product is at equilibrium.
    """
    cold_heat = value(course.reaction.heat(course.coldest))
    hot_heat = value(course.reaction.heat(course.hottest))
    if cold_heat * hot_heat <= 0:
        return 0.0

    def room(top: float) -> float:
        """The most W that the stream can take up from the coldest temperature."""
        return max(
            value(
                stream.at(temperature=top).enthalpy_flow - stream.at(temperature=course.coldest).enthalpy_flow
            )
            for stream in (course.feed, course.after(extent))
        )

    whole = room(course.hottest)
    # The 1 % covers the gap between the temperatures that were tried.
    if extent * min(abs(cold_heat), abs(hot_heat)) > (beds - 1) * whole + room(1.01 * last):
        return extent * abs(cold_heat + hot_heat) / 2 / whole * (course.hottest - course.coldest)
    return 0.0


def rule_out_spec(
    course: ReactionCourse, limit: Limit, extent: float, label: str, *, plug_beds: int, keeps_heat: bool
) -> None:
    """Raise `InfeasibleError` if the converter named `label` cannot reach the extent that a limit demands.

    `plug_beds` is the number of beds if they are intercooled and in plug flow, and otherwise 0. `keeps_heat` says
    that no heat is ever taken out, so that the outlet is at least as hot as with no exchanger.
    """

    def refusal(reason: str) -> InfeasibleError:
        wanted = format_quantity(value(limit.bound), limit.unit)
        return InfeasibleError(f"{limit.label} = {wanted} is out of reach: {reason}", owner=label)

    coldest = course.coldest
    hottest = course.hottest
    temperatures = np.geomspace(coldest, hottest, _TEMPERATURES)
    with np.errstate(all="ignore"):
        runs_backward = course.rate(extent, temperatures)[0] < 0
    if runs_backward.all():
        span = f"{format_quantity(coldest, 'K')} to {format_quantity(hottest, 'K')}"
        raise refusal(f"in {label} it lies beyond equilibrium at every temperature from {span}.")
    last = temperatures[~runs_backward][-1]
    if plug_beds and (change := _excess_change(course, extent, plug_beds, last)):
        raise refusal(
            f"the reaction changes the temperature by about {change:.0f} K in all, which is too much for {plug_beds} "
            f"adiabatic {'bed' if plug_beds == 1 else 'beds'} of {label} between {coldest:.0f} and {hottest:.0f} K. "
            'Add stages, dilute the feed, or use contacting = "mixed" or "recycle".'
        )
    if not keeps_heat:
        return
    reached = course.after(extent).temperature_at(value(course.feed.enthalpy_flow))
    if reached > min(last * temperatures[1] / coldest, hottest):
        cause = "max_temperature" if last == hottest else "equilibrium"
        raise refusal(
            f"a cold shot cannot work in {label}. All the heat of reaction stays in the stream, so even with no "
            f"preheating it goes from {format_quantity(course.feed.temperature, 'K')} to "
            f"{format_quantity(reached, 'K')}, and {cause} allows {format_quantity(last, 'K')}. "
            'Use a colder or leaner feed, or cooling = "intercooled".'
        )
