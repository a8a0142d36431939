"""What packed and mixed beds share: their size, their rates, seeding and explanations."""

from __future__ import annotations

import math

import numpy as np
from pyomo.core import value

from ..numerics.annotations import add_limit
from ..numerics.errors import SolveError
from ..numerics.functions import Value
from ..numerics.numeric_function import evaluate
from ..properties.declarations import POSITIVE, Declaration, Number
from ..properties.quantities import format_quantity
from ..properties.streams import Stream
from .bed_size import SIZE_KEYS, BedSize
from .reaction_line import ReactionLine
from .reactor import REACTOR_KEYS, ReactorData
from .seeding import Seeding

BED_KEYS: dict[str, Declaration] = {
    **REACTOR_KEYS,
    **SIZE_KEYS,
    "max_temperature": Number("Limit on the fluid anywhere in the bed", "K", POSITIVE),
}


class CatalyticBedData(ReactorData):
    state_index = 0  # which steady state a start takes, the most advanced first

    def define_bed(self, *, mixed: bool = False, recycle: Value | None = None) -> Stream:
        """Add the ports and the size, and return the outlet."""
        entering = self.add_inlet()
        outlet = self.add_outlet("outlet", entering.params).stream
        self._inlet = entering.stream.at(idle=self.idle_switch(entering.stream.total_flow))
        self.size = BedSize(self, [reaction.basis for reaction in self.read_reactions()])
        self._reacting = self.reacting_in(self._inlet)
        self._isothermal = self.inputs.option("energy") == "isothermal"
        if not self._isothermal:
            self.require_heat_data(self._inlet)
        self.add_trace()
        self._line = ReactionLine(
            self._inlet,
            lambda stream: self._formation(self._rates(stream)),
            adiabatic=self.inputs.option("energy") == "adiabatic",
            mixed=mixed,
            recycle=recycle,
            reactants={name for reaction in self.reactions for name in reaction.reactants},
        )
        self.offer_conversions(self._inlet, outlet)
        return outlet

    def _rates(self, stream: Stream) -> dict[str, Value]:
        """Each reaction's rate, on its own basis."""
        conditions = stream.conditions(self.trace)
        return {reaction.name: reaction.rate(conditions) for reaction in self.reactions}

    def _formation(self, rates: dict[str, Value]) -> dict[str, Value]:
        """Moles of each species formed per second, per unit of the bed's amount."""
        return self.production(
            {r.name: rates[r.name] * self.size.per_amount(r.basis) for r in self.reactions}, self._reacting
        )

    def _heat_surplus(self, stream: Stream, added: Value = 0) -> Value:
        """Zero where the stream carries the inlet's enthalpy and the heat `added`."""
        inlet = self._inlet
        idling = self.idle * (stream.temperature - inlet.temperature)
        return stream.enthalpy_flow - inlet.enthalpy_flow - added + idling

    def _limit_temperature(self, block: object, temperature: Value) -> None:
        if (limit := self.inputs.optional("max_temperature")) is not None:
            add_limit(block, f"{self.label}.max_temperature", temperature, "max", limit, "K")

    def _ceiling(self) -> float:
        limit = self.inputs.optional("max_temperature")
        return math.inf if limit is None else value(limit)

    def _prepare(self) -> tuple[Stream, float]:
        """Set what a cold start needs. Returns the inlet in numbers, and the size of flow that matters."""
        self.set_idle()
        self.size.start()
        inlet = self._inlet.evaluated()
        self.set_trace(inlet)
        # A product's size is set by the scarcest reactant.
        fed = [inlet.flows[name] for r in self.reactions for name in r.reactants if inlet.flows[name] > 0]
        return inlet, max(min(fed, default=inlet.total_flow), 1e-6 * max(fed, default=0.0))

    def _undefined_rate(self) -> SolveError | None:
        for name, rate in self._rates(self._inlet).items():
            if not np.isfinite(evaluate(rate)[0]):
                return SolveError(
                    f"the rate of {name} is not a number at the inlet of {self.label}. Its formula may divide by a "
                    "species that is absent: feed a trace of that species, or multiply the formula through by it."
                )
        return None

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return self._best_temperature(stream, effort, math.inf)

    def _best_temperature(self, stream: Stream, effort: float, highest: float) -> float | None:
        self.set_trace(stream)
        ceiling = min(self._ceiling(), highest)
        return self._line.best_temperature(stream, effort, ceiling, self.size.given_amount())

    def _seed_size(self, seeding: Seeding, inlet: Stream) -> None:
        if self.size.wanted_by(seeding):
            self.set_trace(inlet)
            self.size.offer(seeding, self._line.size(inlet, seeding.effort, self._ceiling()))

    def _outlet_rates(self) -> dict[str, Value]:
        return self._rates(self.outlets["outlet"].stream.at(idle=self.idle))

    def explain(self) -> list[str]:
        inlet, outlet = self._inlet.evaluated(), self.outlets["outlet"].stream.evaluated()
        used = {
            name: 1 - outlet.flows[name] / inlet.flows[name]
            for reaction in self.reactions
            for name in reaction.reactants
            if inlet.flows[name] > 0
        }
        if not used:
            return [f"{self.label} receives none of its reactants"]
        name = max(used, key=used.__getitem__)
        if used[name] > 1 - 1e-5:
            return [f"{self.label} uses up its {name}"]
        if not self._has_stopped(name, abs(used[name]) * inlet.flows[name]):
            return []
        cause = (
            "meets equilibrium" if any(r.equation.reversible for r in self.reactions) else "stops reacting"
        )
        fed = format_quantity(inlet.temperature, "K")
        return [f"fed at {fed}, {self.label} {cause} with {used[name]:.3g} of its {name} converted"]

    def _has_stopped(self, name: str, converted: float) -> bool:
        """Whether more catalyst would add little to the `converted` mol/s of a reactant."""
        still = evaluate(self.size.amount * self._formation(self._outlet_rates())[name])[0]
        return bool(abs(still) <= 0.01 * converted)
