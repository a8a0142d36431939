"""From a place, which is one point along a profile, to the stream that flows there, and back."""

from __future__ import annotations

from collections.abc import Collection

from ...numerics.functions import Value
from ...numerics.grids.profile import Place
from ...properties.thermo.streams import Stream

TOTAL = ("total", "flow")
_FEW_SPECIES = 12


def place_of(stream: Stream) -> Place:
    """The stream's "temperature", its "pressure" and each ("flow", species), in that order."""
    flows = {("flow", name): flow for name, flow in stream.flows.items()}
    return {"temperature": stream.temperature, "pressure": stream.pressure, **flows}


def stream_at(inlet: Stream, place: Place) -> Stream:
    """The stream at a place. Whatever the place does not hold is as at the inlet."""
    temperature, pressure, *flows = (place.get(key, own) for key, own in place_of(inlet).items())
    by_name = dict(zip(inlet.flows, flows, strict=True))
    return inlet.at(temperature=temperature, pressure=pressure, flows=by_name, total=place.get(TOTAL))


def total_unknowns(reacting: Collection[str]) -> list[tuple[str, str]]:
    """The key of the total flow, if a profile of these species should carry it as an algebraic unknown.

    Through the sum, each mole fraction depends on every flow. The slopes then grow as the square of the species.
    """
    return [TOTAL] if len(reacting) > _FEW_SPECIES else []


def total_residuals(stream: Stream) -> list[Value]:
    """The equation of each of `total_unknowns`, for the stream at a place."""
    return [] if stream.total is None else [stream.total - sum(stream.flows.values())]
