"""What the grid of a gas-liquid contactor carries, and how far down it must follow each stream."""

from __future__ import annotations

from typing import Any

from ...numerics.grids.counterflow import Carried, Local
from ...properties.gas_liquid.solutes import Solute
from ...properties.gas_liquid.two_film import DEPLETION_LIMITS
from ...properties.thermo.streams import TEMPERATURE_RANGE
from .local_balances import Contact

_LEAST_FLOW = 1e-20  # share of the gas that stands in for a solute that is not fed, so that no scale is zero
_TRACE = 1e-6  # share of what is fed, below which an outflow hardly counts
_TEMPERATURE_SCALE = 0.2  # of the gas, as a share of its temperature

# Floors, as shares of a stream's size. One that dies away smoothly can be followed far down. One that ends at a
# corner cannot, on any grid; and dissolved A that reacts is a small remainder, which matters little.
_SMOOTH_FLOOR = 1e-7
_CORNER_FLOOR = 0.05
_EXCESS_FLOOR = 0.1
_REACTING_FLOOR = 0.2
# A gas runs out at a corner if less than this share of it is left when the solute has gone.
_NEARLY_PURE = 1e-5
_CORNER_TRACE = 1e4  # how much larger the trace of such a gas is


def carried_streams(contact: Contact) -> dict[Any, Carried]:
    """The streams of a point, by the keys that `Contact` describes."""
    streams: dict[Any, Carried] = {}
    for solute in contact.solutes:
        streams |= _streams_of(contact, solute)
    if contact.adiabatic:
        temperature = contact.gas_in.temperature
        scale = _TEMPERATURE_SCALE * temperature
        streams["gas_temperature"] = Carried(
            contact.gas_direction, temperature, scale, temperature, temperature
        )
        # What the solutes could carry into the liquid, mostly as their enthalpy of formation.
        most_gain = sum(
            contact.fed(solute) * abs(contact.species.enthalpy(solute.name, "gas", temperature))
            for solute in contact.solutes
        )
        heat = contact.heat_in
        streams["liquid_heat"] = Carried(contact.liquid_direction, heat, heat + most_gain, heat, heat)
    return streams


def _streams_of(contact: Contact, solute: Solute) -> dict[Any, Carried]:
    gas = contact.gas_in
    liquid = contact.liquid_in
    name = solute.name
    free = abs(gas.flows[name])
    dissolved = abs(liquid.flows[name])
    least = _LEAST_FLOW * gas.total_flow
    total = free + dissolved + least
    trace = _TRACE * total

    # The most that each phase could come to hold, from the liquid's share at equilibrium without reaction.
    capacity = liquid.volumetric_flow * gas.pressure
    liquid_share = capacity / (capacity + gas.total_flow * contact.henry(solute, liquid.temperature))
    gas_size = free + (1 - liquid_share) * dissolved + least
    liquid_size = dissolved + liquid_share * free + least

    # Near 1 if the gas can run out altogether, and near 0 otherwise.
    other_gases = 1 - free / gas.total_flow
    abruptness = 1.0 if contact.never_slows(solute) else (1 + other_gases / _NEARLY_PURE) ** -2
    corner_floor = _CORNER_FLOOR * abruptness
    gas_floor = (_SMOOTH_FLOOR + corner_floor) * gas_size
    gas_trace = trace * (1 + _CORNER_TRACE * abruptness)
    streams = {("gas", name): Carried(contact.gas_direction, gas.flows[name], total, gas_floor, gas_trace)}

    direction = contact.liquid_direction
    supply = contact.supply(solute)
    if solute.is_instantaneous:
        size = liquid_size + abs(supply)
        streams["excess", name] = Carried(
            direction, liquid.flows[name] - supply, size, _EXCESS_FLOOR * size, trace
        )
        return streams
    floor = _REACTING_FLOOR if solute.has_finite_rate else _SMOOTH_FLOOR
    liquid_floor = (floor + corner_floor) * liquid_size
    streams["dissolved", name] = Carried(direction, liquid.flows[name], liquid_size, liquid_floor, trace)
    if solute.reactant:
        size = solute.demand * (abs(supply) + _TRACE * liquid_size)
        inflow = liquid.flows[solute.reactant]
        streams["reactant", name] = Carried(direction, inflow, size, _CORNER_FLOOR * size, _TRACE * size)
    elif solute.has_finite_rate:
        streams["reacted", name] = Carried(direction, 0.0, total, total, trace)
    return streams


def local_unknowns(contact: Contact) -> dict[Any, Local]:
    """The unknowns of a point that no stream carries. The temperature is first, as the others depend on it."""
    unknowns: dict[Any, Local] = {}
    if contact.adiabatic:
        unknowns["liquid_temperature"] = Local(TEMPERATURE_RANGE, scale=300.0)
    for solute in contact.solutes:
        if solute.reactant and solute.has_finite_rate:
            unknowns["depletion", solute.name] = Local(DEPLETION_LIMITS, scale=1.0)
    return unknowns
