"""What equilibrium allows a gas-liquid contactor of unlimited size, and the least flows for a duty."""

from __future__ import annotations

import math

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.functions import Value
from ...numerics.grids.upwind import Direction
from ...numerics.solvers.scalar import root_between
from ...properties.gas_liquid.solutes import Solute
from .local_balances import Contact

_RISE_LIMITS = (-150.0, 300.0)  # K; they keep the Henry constant finite at a wild trial loading
_NEARLY_ALL = 0.999
# Shares of the transfer, from the lean end of a stripper and closest together there, at which its lines may touch.
_ALONG = np.linspace(0, 1, 2001) ** 2


class Pinch:
    """One solute, with the inlets now in the model. `absorbed` is in mol/s, and negative for stripping.

    If the contactor `is_solved`, its outlets show how the liquid warms and what becomes of the rest of the gas.
    Otherwise both are taken to stay as they enter.
    """

    def __init__(self, contact: Contact, solute: Solute, *, is_solved: bool = False) -> None:
        self._contact = contact
        self._solute = solute
        self._gas = contact.gas_in.evaluated()
        self._liquid = contact.liquid_in.evaluated()
        self._is_countercurrent = contact.liquid_direction is Direction.BACKWARD
        self._fed = self._gas.flows[solute.name]
        self._entering_fraction = self._fed / self._gas.total_flow
        self._liquid_flow = value(self._liquid.volumetric_flow)
        self._dissolved = self._liquid.flows[solute.name] / self._liquid_flow
        self._reacts = value(contact.film_reaction(solute, self._liquid.temperature).rate_constant) > 0
        self._reactant = solute.reactant if self._reacts else None
        self._excess = self._dissolved  # C_A - C_B/b, which no reaction changes
        if self._reacts:
            self._excess -= value(contact.supply(solute)) / self._liquid_flow

        leaving = contact.gas_out if is_solved else self._gas
        self._other_gases = value(leaving.total_flow - leaving.flows[solute.name])
        self._warming = 0.0  # K for each mol/m3 absorbed
        if is_solved and (loading := contact.absorbed(solute) / self._liquid_flow) > 0:
            rise = value(contact.liquid_out.temperature) - self._liquid.temperature
            self._warming = max(rise / loading, 0.0)

    def _henry(self, loading: float = 0.0) -> float:
        """The Henry constant once the liquid has taken up `loading`, in mol/m3."""
        rise = float(np.clip(self._warming * loading, *_RISE_LIMITS))
        return float(value(self._contact.henry(self._solute, self._liquid.temperature + rise)))

    def _leaving_pressure(self, absorbed: float) -> float:
        left = max(self._fed - absorbed, 0.0)
        fraction = left / (left + self._other_gases) if self._other_gases > 0 else 1.0
        return self._gas.pressure * fraction

    def _rich_pressure(self, absorbed: float) -> float:
        """The solute's pressure in the gas that the leaving liquid meets."""
        if self._is_countercurrent:
            return self._gas.pressure * self._entering_fraction
        return self._leaving_pressure(absorbed)

    def least_liquid(self, absorbed: float) -> float:
        """The least flow of the same liquid, in m3/s; infinite if no flow of it would do."""
        if self._henry() == 0 or (self._reacts and not self._reactant):
            return 0.0
        if self._leaving_pressure(absorbed) <= self._henry() * self._excess:
            return math.inf
        pressure = self._rich_pressure(absorbed)

        def room(loading: float) -> float:
            return pressure / self._henry(loading) - self._excess - loading

        loading = room(0.0)
        if room(loading) < 0:  # a liquid that warms holds less
            loading = root_between(room, 0.0, loading, xtol=1e-300, rtol=1e-9)
        return absorbed / loading

    def least_gas(self, absorbed: float) -> float:
        """The least flow of the same gas, in mol/s, to strip; infinite if no flow of it would do."""
        # Along the contactor: what the gas has taken up, and the concentration in the liquid that it meets.
        taken: Value = -absorbed
        dissolved = self._excess + absorbed / self._liquid_flow
        if self._is_countercurrent:
            taken = taken * _ALONG
            dissolved = dissolved + taken / self._liquid_flow
        saturated_fraction = self._henry() * dissolved / self._gas.pressure
        room = saturated_fraction - self._entering_fraction
        if np.min(room) <= 0:
            return math.inf
        return float(np.max(taken * (1 - saturated_fraction) / room, initial=0.0))

    def share_needed(self, absorbed: float) -> float:
        """The least flow of the stream that takes up the solute, over its present flow."""
        if absorbed < 0:
            return self.least_gas(absorbed) / self._gas.total_flow
        return self.least_liquid(absorbed) / self._liquid_flow

    def allows(self, absorbed: float) -> bool:
        """Whether a large enough contactor could make this transfer."""
        return self.share_needed(absorbed) < 1

    def present_limit(self, absorbed: float) -> str:
        """What holds back a transfer that has come to its limit."""
        label = self._contact.label
        name = self._solute.name
        if -absorbed > _NEARLY_ALL * self._liquid.flows[name]:
            return f"{label} already strips all its {name}"
        if absorbed < 0:
            return f"{label} strips all the {name} that equilibrium with its gas allows"
        if absorbed > _NEARLY_ALL * self._fed:
            return f"{label} already takes up all its {name}"
        spent = f"uses up its {self._reactant}, and " if self._reactant else ""
        return f"{label} {spent}takes up all the {name} that equilibrium with its liquid allows"

    def obstacle(self, absorbed: float) -> str:
        """Why a transfer that is not allowed is not, with the least that would do."""
        label = self._contact.label
        name = self._solute.name
        share = self.share_needed(absorbed)
        if math.isinf(share):
            if absorbed < 0:
                lowest = self._gas.pressure * self._entering_fraction / (self._henry() or math.inf)
                limit = f"gas entering {label} cannot strip {name} below {format_quantity(lowest, 'mol/m3')}"
            else:
                lowest = max(self._henry() * self._excess, 0.0)
                limit = f"liquid entering {label} cannot bring {name} below {format_quantity(lowest, 'Pa')}"
            return f"the target is beyond equilibrium: the {limit}"
        if absorbed < 0:
            flow = self._gas.total_flow
            return f"{label} has too little gas: it {_shortage(share * flow, flow, 'mol/s')}"
        flow = self._liquid_flow
        in_moles = f" ({format_quantity(share * self._liquid.total_flow, 'mol/s')})"
        reason = f"{label} has too little liquid: it {_shortage(share * flow, flow, 'm3/s', in_moles)}"
        if self._reactant:
            loading = absorbed / flow
            reacted = loading + self._dissolved - self._rich_pressure(absorbed) / self._henry(loading)
            shortage = _shortage(
                self._solute.demand * reacted, self._liquid.flows[self._reactant] / flow, "mol/m3"
            )
            reason += f"; or too little {self._reactant}: this flow {shortage}"
        return reason


def _shortage(needed: float, present: float, unit: str, aside: str = "") -> str:
    return f"needs at least {format_quantity(needed, unit)}{aside}, and has {format_quantity(present, unit)}"
