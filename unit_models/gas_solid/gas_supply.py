"""The gas reactant as the balances of a bed of solids see it. `reacted` is in mol/s of the solid throughout."""

from __future__ import annotations

import math

from ...numerics.compiling.numbers_or_equations import Record
from ...numerics.functions import Value
from ...properties.kinetics.solid import Roles
from ...properties.thermo.streams import Stream, gas_molar_density

_TRACE_OF_INERT = 1e-9  # a pure gas that is used up would otherwise have no composition
_TRACE_OF_REACTANT = 1e-14  # share of all the flows; it keeps the balance regular where no reactant is fed


class GasSupply(Record):
    """An endless supply at a given concentration, which is what the solids see where no gas stream enters.

    `capacity` is the mol/s of solid that the supply could convert, and `growth` the share by which the flow of gas
    rises for each mol/s that reacts.
    """

    capacity: Value = math.inf
    growth: Value = 0.0

    def __init__(self, concentration: Value) -> None:
        self._concentration = concentration

    def concentration(self, temperature: Value) -> Value:
        """The mol/m3 of the reactant as it enters, at the bed's temperature."""
        return self._concentration

    def left(self, reacted: Value) -> Value:
        """The share of the reactant that is not used."""
        return 1 - reacted / self.capacity

    def swelling(self, reacted: Value) -> Value:
        """The molar flow of gas over that at the inlet."""
        return 1 + reacted * self.growth / (1 + _TRACE_OF_INERT)


class GasFeed(GasSupply):
    """The reactant in a stream. It is `enough_for` that many mol/s of solid, and the `capacity` has a trace more."""

    def __init__(self, gas: Stream, roles: Roles, solid_flow: Value) -> None:
        reactant = gas.flows[str(roles.gas)]
        trace = _TRACE_OF_REACTANT * (gas.total_flow + solid_flow) + 1e-30
        total = gas.total_flow + trace
        self.enough_for = reactant / roles.demand
        self.capacity = (reactant + trace) / roles.demand
        self.growth = sum(net for name, net in roles.yields.items() if name in gas.flows) / total
        self._partial_pressure = reactant / total * gas.pressure

    def concentration(self, temperature: Value) -> Value:
        return gas_molar_density(temperature, self._partial_pressure)
