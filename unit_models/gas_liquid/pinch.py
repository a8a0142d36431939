"""What equilibrium allows a gas-liquid contactor of unlimited size, and the least flows for a duty."""

from __future__ import annotations

import math

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.grids.upwind import Direction
from ...properties.gas_liquid.solutes import Solute
from .local_balances import Contact


class Pinch:
    """One solute, with the inlets now in the model. `absorbed` is in mol/s, and negative for stripping.

    `warming` is the liquid's rise in temperature per mol/m3 absorbed, and `others` the flow of the rest of
    the gas at its outlet.
    """

    def __init__(
        self, contact: Contact, solute: Solute, warming: float = 0.0, others: float | None = None
    ) -> None:
        self._contact, self._solute, self._warming = contact, solute, warming
        self._gas, self._liquid = contact.gas_in.evaluated(), contact.liquid_in.evaluated()
        self._countercurrent = contact.liquid_way is Direction.BACKWARD
        self._fed, self._flow = self._gas.flows[solute.name], value(self._liquid.volumetric_flow)
        self._others = self._gas.total_flow - self._fed if others is None else others
        reaction = contact.film_reaction(solute, self._liquid.temperature)
        self.reacts = solute.is_instantaneous or (reaction is not None and value(reaction.rate_constant) > 0)
        self._dissolved = self._liquid.flows[solute.name] / self._flow
        # C_A - C_B/b, which no reaction changes.
        self._excess = value(contact.excess_in(solute)) / self._flow if self.reacts else self._dissolved

    def _henry(self, loading: float = 0.0) -> float:
        rise = min(max(self._warming * loading, -150.0), 300.0)
        return float(value(self._contact.henry(self._solute, self._liquid.temperature + rise)))

    def _leaving_pressure(self, absorbed: float) -> float:
        left = max(self._fed - absorbed, 0.0)
        return self._gas.pressure * (left / (left + self._others) if self._others > 0 else 1.0)

    def _rich_pressure(self, absorbed: float) -> float:
        """That of the gas which the leaving liquid meets."""
        if self._countercurrent:
            return self._gas.pressure * self._fed / self._gas.total_flow
        return self._leaving_pressure(absorbed)

    def least_liquid(self, absorbed: float) -> float:
        """m3/s of the same liquid; infinite if no flow of it would do."""
        from scipy.optimize import brentq

        if self._henry() == 0 or (self.reacts and not self._solute.reactant):
            return 0.0
        if self._leaving_pressure(absorbed) <= self._henry() * self._excess:
            return math.inf
        pressure = self._rich_pressure(absorbed)

        def room(loading: float) -> float:
            return pressure / self._henry(loading) - self._excess - loading

        most = room(0.0)
        return absorbed / (brentq(room, 0.0, most, xtol=1e-300, rtol=1e-9) if room(most) < 0 else most)

    def least_gas(self, absorbed: float) -> float:
        """mol/s of the same gas, to strip; infinite if no flow of it would do. The lines may touch inside."""
        lean = self._excess + absorbed / self._flow
        along = np.linspace(0, 1, 2001) ** 2 if self._countercurrent else np.ones(1)
        dissolved = lean - (along if self._countercurrent else 0.0) * absorbed / self._flow
        saturated = self._henry() * dissolved / self._gas.pressure
        room = saturated - self._fed / self._gas.total_flow
        if np.min(room) <= 0:
            return math.inf
        return float(max(np.max(-absorbed * along * (1 - saturated) / room), 0.0))

    def share_needed(self, absorbed: float) -> float:
        """The least flow of the stream that takes up the solute, over its present flow."""
        if absorbed < 0:
            return float(self.least_gas(absorbed) / self._gas.total_flow)
        return float(self.least_liquid(absorbed) / self._flow)

    def allows(self, absorbed: float) -> bool:
        return self.share_needed(absorbed) < 1

    def present_limit(self, absorbed: float, label: str) -> str:
        """What holds back a transfer that has come to its limit."""
        name, reactant = self._solute.name, self._solute.reactant
        if -absorbed > 0.999 * self._dissolved * self._flow:
            return f"{label} already strips all its {name}"
        if absorbed < 0:
            return f"{label} strips all the {name} that equilibrium with its gas allows"
        if absorbed > 0.999 * self._fed:
            return f"{label} already takes up all its {name}"
        spent = f"uses up its {reactant}, and " if self.reacts and reactant else ""
        return f"{label} {spent}takes up all the {name} that equilibrium with its liquid allows"

    def obstacle(self, absorbed: float, label: str) -> str:
        """Why a transfer that is not allowed is not, with the least that would do."""
        name, shown = self._solute.name, format_quantity
        if absorbed < 0:
            least = self.least_gas(absorbed)
            if math.isfinite(least):
                has = shown(self._gas.total_flow, "mol/s")
                return f"{label} has too little gas: it needs at least {shown(least, 'mol/s')}, and has {has}"
            lowest = self._gas.pressure * self._fed / self._gas.total_flow / (self._henry() or math.inf)
            return (
                f"the target is beyond equilibrium: the gas entering {label} cannot strip {name} below "
                f"{shown(lowest, 'mol/m3')}"
            )
        least = self.least_liquid(absorbed)
        if math.isinf(least):
            lowest = max(self._henry() * self._excess, 0.0)
            return (
                f"the target is beyond equilibrium: the liquid entering {label} cannot bring {name} below "
                f"{shown(lowest, 'Pa')}"
            )
        moles = shown(least / self._flow * self._liquid.total_flow, "mol/s")
        reason = (
            f"{label} has too little liquid: it needs at least {shown(least, 'm3/s')} ({moles}), and has "
        )
        reason += shown(self._flow, "m3/s")
        if self.reacts and self._solute.reactant:
            loading = absorbed / self._flow
            needed = loading + self._dissolved - self._rich_pressure(absorbed) / self._henry(loading)
            has = shown(self._liquid.flows[self._solute.reactant] / self._flow, "mol/m3")
            reason += (
                f"; or too little {self._solute.reactant}: this flow needs at least "
                f"{shown(self._solute.demand * needed, 'mol/m3')}, and has {has}"
            )
        return reason
