"""Specs that no arrangement of stages can meet, told from the balances alone. For one reaction."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit, annotations_of
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InfeasibleError
from ...properties.thermo.streams import Stream
from ..cold_start.spec_gaps import SpecGap
from .temperature_progression import advanced, temperature_range


def _demands(converter: Any, feed: Stream) -> Iterator[tuple[Limit, float]]:
    """Each spec that the outlet's flows alone decide, and the least extent of reaction that meets it."""
    (reaction,), outlet = converter.reactions, converter.outlets["outlet"].flow_mol_comp
    most = min(feed.flows[name] / -reaction.stoichiometry[name] for name in reaction.reactants)
    known = [*outlet.values(), *converter.inlets["inlet"].variables()]

    def outflows(extent: float) -> list[tuple[Any, float]]:
        return [(outlet[name], flow) for name, flow in advanced(feed, reaction, extent).flows.items()]

    for gap in map(SpecGap, annotations_of(converter.model(), Limit)):
        if gap.is_decided_by(known) and (extent := gap.extent_needed(outflows, most)) is not None:
            yield gap.limit, extent


def _check_span(
    converter: Any,
    ends: tuple[Stream, Stream],
    extent: float,
    limits: tuple[float, float, float],
    wanted: str,
) -> None:
    """An adiabatic bed converts no more than takes it across the whole range of temperature."""
    (reaction,), (coldest, hottest, last), count = converter.reactions, limits, len(converter.stages)
    heats = [-value(reaction.heat(kelvin)) for kelvin in (coldest, hottest)]
    if heats[0] * heats[1] <= 0:
        return

    def room(top: float) -> float:
        return float(
            max(
                value(s.at(temperature=top).enthalpy_flow - s.at(temperature=coldest).enthalpy_flow)
                for s in ends
            )
        )

    if extent * min(map(abs, heats)) > (count - 1) * room(hottest) + room(last * 1.01):
        change = extent * abs(heats[0] + heats[1]) / 2 / room(hottest) * (hottest - coldest)
        raise InfeasibleError(
            f"{wanted}: the reaction changes the temperature by about {change:.0f} K in all, which is too much for "
            f"{count} adiabatic bed{'s' * (count > 1)} of {converter.label} between {coldest:.0f} and {hottest:.0f} K. "
            'Add stages, dilute the feed, or use contacting = "mixed" or "recycle".',
            owner=converter.label,
        )


def rule_out_specs(converter: Any, *, keeps_heat: bool) -> None:
    """`keeps_heat` says that no heat is ever taken out, so the outlet is at least as hot as with no exchanger."""
    (reaction,), feed, bed = (
        converter.reactions,
        converter.inlets["inlet"].stream.evaluated(),
        converter.stages[-1].bed,
    )
    if feed.total_flow <= 0 or value(converter.outlets["outlet"].stream.pressure) < feed.pressure:
        return
    for limit, extent in _demands(converter, feed):
        product, (coldest, hottest) = advanced(feed, reaction, extent), temperature_range(converter)
        rate = NumericFunction(
            lambda kelvin, product=product: [
                reaction.rate(product.at(temperature=kelvin).conditions(bed.trace))
            ],
            1,
        )
        temperatures = np.geomspace(coldest, hottest, 2000)
        with np.errstate(all="ignore"):
            forward = temperatures[~(rate(temperatures)[0] < 0)]
        wanted = f"{limit.label} = {format_quantity(value(limit.bound), limit.unit)} is out of reach"
        if not len(forward):
            span = f"{format_quantity(coldest, 'K')} to {format_quantity(hottest, 'K')}"
            raise InfeasibleError(
                f"{wanted}: in {converter.label} it lies beyond equilibrium at every temperature from {span}.",
                owner=converter.label,
            )
        if (
            converter.inputs.option("contacting") == "plug"
            and converter.inputs.option("cooling") == "intercooled"
        ):
            _check_span(converter, (feed, product), extent, (coldest, hottest, forward[-1]), wanted)
        reached = product.temperature_at(value(feed.enthalpy_flow)) if keeps_heat else 0.0
        if reached > min(forward[-1] * temperatures[1] / temperatures[0], hottest):
            cause = "max_temperature" if forward[-1] == hottest else "equilibrium"
            raise InfeasibleError(
                f"{wanted}: a cold shot cannot work in {converter.label}. All the heat of reaction stays in the "
                f"stream, so even with no preheating it goes from {format_quantity(feed.temperature, 'K')} to "
                f"{format_quantity(reached, 'K')}, and {cause} allows {format_quantity(forward[-1], 'K')}. "
                'Use a colder or leaner feed, or cooling = "intercooled".',
                owner=converter.label,
            )
