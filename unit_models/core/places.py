"""From a place, which is one point along a profile, to the stream that flows there, and back."""

from __future__ import annotations

from ...numerics.grids.profile import Place
from ...properties.thermo.streams import Stream


def place_of(stream: Stream) -> Place:
    """The stream's "temperature", its "pressure" and each ("flow", species), in that order."""
    flows = {("flow", name): flow for name, flow in stream.flows.items()}
    return {"temperature": stream.temperature, "pressure": stream.pressure, **flows}


def stream_at(inlet: Stream, place: Place) -> Stream:
    """The stream at a place. Whatever the place does not hold is as at the inlet."""
    temperature, pressure, *flows = (place.get(key, own) for key, own in place_of(inlet).items())
    return inlet.at(
        temperature=temperature, pressure=pressure, flows=dict(zip(inlet.flows, flows, strict=True))
    )
