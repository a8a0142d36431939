"""What every reactor has: its reactions, their conversions, and an energy balance or a duty."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import networkx
from pyomo.core import Param

from ..numerics.annotations import FlowSize, add_correction, annotate
from ..numerics.errors import InputError, excerpt, suggest, under
from ..numerics.functions import Value
from ..properties.declarations import Choice, Declaration, Names
from ..properties.kinetics.base import RateLaw, Reaction
from ..properties.thermo.streams import Stream
from .base import UnitData
from .core.balances import Boundary

REACTOR_KEYS: dict[str, Declaration] = {
    "reactions": Names("Names under [reactions]", required=True),
    "energy": Choice(
        "Isothermal holds the inlet temperature and reports the duty",
        ("isothermal", "adiabatic"),
        required=True,
    ),
}
_TRACE = 1e-6  # share of its inlet fraction at which a reactant counts as running out
_LEAST_TRACE = 1e-22  # a step of half order takes the root of the trace from one of zero order
_INTERMEDIATE = 1e-4  # share of the largest reactant below which an intermediate is a trace


class ReactorData(UnitData):
    """The base class of a unit in which the reactions under its `reactions` key take place.

    Call `read_reactions` in `define`. The balance check then allows what they convert, and no more.
    """

    KEYS = {"reactions": REACTOR_KEYS["reactions"]}

    def read_reactions(self, kind: type[Reaction] = RateLaw, *, basis: str | None = None) -> list[Any]:
        """The reactions that the unit names, each with a `name`, a `stoichiometry` and a `rate(conditions)`.

        With a `basis`, such as "catalyst_mass", a rate that is counted per anything else is an input error.
        """
        known = self.config.reaction_package.by_name if self.config.reaction_package is not None else {}
        self.reactions: list[Any] = []
        for name in self.inputs.option("reactions") or ():
            if name not in known:
                raise InputError(
                    f"The reaction {excerpt(name)} is not under [reactions]. {suggest(name, known)}",
                    ("reactions",),
                )
            if not isinstance(known[name], kind):
                raise InputError(
                    f"The reaction {name} has {known[name].kinetics} kinetics, which this unit cannot use. "
                    "Change the reaction or the unit.",
                    ("reactions",),
                )
            if basis is not None and known[name].basis != basis:
                raise InputError(
                    f'This unit needs rates with basis = "{basis}", and that of {name} is "{known[name].basis}". '
                    "Convert the rate.",
                    ("reactions",),
                )
            self.reactions.append(known[name])
        return self.reactions

    def reacting_in(self, stream: Stream) -> list[str]:
        """The species that the reactions change. All that the rates need must be in the stream."""
        if not self.reactions:
            raise InputError("No reaction is named. List at least one.", ("reactions",))
        for reaction in self.reactions:
            for name in (*reaction.stoichiometry, *reaction.depends_on):
                if name not in stream.flows:
                    raise InputError(
                        f"The reaction {reaction.name} involves {name}, which is not a {stream.phase} like this "
                        "unit's feed. Change its phase under [species].",
                        ("reactions",),
                    )
        return [
            name
            for name in stream.flows
            if any(name in reaction.stoichiometry for reaction in self.reactions)
        ]

    def without_intermediates(self, stream: Stream) -> Stream:
        """A stream of numbers, less any trace of a species that one reaction forms and another uses.

        Such a trace comes from a reactor upstream. It sets neither the scale of the flows nor the size of a bed.
        """
        formed = {name for reaction in self.reactions for name in reaction.products}
        used = {name for reaction in self.reactions for name in reaction.reactants}
        least = _INTERMEDIATE * max(stream.flows[name] for name in used)
        traces = {name for name in formed & used if stream.flows[name] < least}
        kept = {name: 0.0 if name in traces else flow for name, flow in stream.flows.items()}
        still_reacts = any(all(kept[name] > 0 for name in r.reactants) for r in self.reactions)
        return stream.at(flows=kept) if still_reacts else stream

    def production(self, rates: Mapping[str, Value], names: Iterable[str]) -> dict[str, Value]:
        """The net formation of each species, from the rate of each reaction by name."""
        return {
            name: sum(
                r.stoichiometry[name] * rates[r.name] for r in self.reactions if name in r.stoichiometry
            )
            for name in names
        }

    def require_heat_data(self, *streams: Stream) -> None:
        """Raise an `InputError` that names what an energy balance over these streams lacks."""
        with under("energy"):
            for stream in streams:
                self.species.require("heat_capacity", stream.flows, "an energy balance")
            for reaction in self.reactions:
                reaction.require_heat("an energy balance")

    def add_duty_if_known(self) -> None:
        """For a unit whose temperature is held: the duty is whatever closes its energy balance."""
        boundary = self.boundary()
        self.heat_input = None
        streams = (*boundary.inflows, *boundary.outflows)
        if all(stream.has_heat_data for stream in streams) and all(r.has_heat for r in self.reactions):
            entering, leaving = (
                sum(s.enthalpy_flow for s in side) for side in (boundary.inflows, boundary.outflows)
            )
            self.add_duty(leaving - entering)

    def add_conversions(self, inlet: Stream, outlet: Stream) -> None:
        """The share of each reactant that is used up between two streams."""
        for name in inlet.flows:
            if any(name in reaction.reactants for reaction in self.reactions):
                self.add_result(("conversion", name), 1 - outlet.flows[name] / inlet.flows[name], "")

    def add_trace(self) -> Value:
        """The mole fraction over which rates of order below one shut off as a reactant runs out."""
        self.trace, self._trace_share = Param(initialize=1e-9, mutable=True), _TRACE
        self._fronts: list[str] = []
        self.scarcest_fraction = Param(initialize=1e-9 / _TRACE, mutable=True)
        self.scarcest_flow = Param(initialize=0.0, mutable=True)
        if any(reaction.guarded for reaction in self.reactions):
            add_correction(self, f"the smoothing in {self.label}", self.trace, 0.0, self._sharpen)
            annotate(self, FlowSize(self._left_by_smoothing(), self.scarcest_flow))
        return self.trace

    def _left_by_smoothing(self) -> set[str]:
        """The species that are formed and may run out again, and all that is made from them.

        The smoothing leaves a little of these where there should be none, which is no share at all of their own flow.
        """
        made_from = networkx.DiGraph()
        for reaction in self.reactions:
            made_from.add_edges_from(product(reaction.reactants, reaction.products))
            if reaction.equation.reversible:
                made_from.add_edges_from(product(reaction.products, reaction.reactants))
        guarded = {name for reaction in self.reactions for name in reaction.guarded}
        formed = {name for name in guarded if made_from.in_degree(name)}
        return formed.union(*(networkx.descendants(made_from, name) for name in formed))

    def with_fronts(self, inlet: Stream) -> Stream:
        """The inlet of a unit in plug flow, where a rate of negative order must shut off over more than the trace.

        At order -n, the last share s of a reactant goes within s^(1 + n) of the length. Shutting off over the
        (1 + n)th root of the trace's share makes that front as wide as at zero order. Call `add_trace` first.
        """
        self._fronts = sorted({name for reaction in self.reactions for name in reaction.guarded})
        self.front_fraction = Param(self._fronts, initialize=0.0, mutable=True)
        self.front_exponent = Param(self._fronts, initialize=1.0, mutable=True)
        share = self.trace / self.scarcest_fraction
        widths = {n: self.front_fraction[n] * share ** self.front_exponent[n] for n in self._fronts}
        return inlet.at(widths=widths)

    def set_trace(self, inlet: Stream) -> None:
        """Call at each start, with the numbers at the inlet."""
        inlet = self.without_intermediates(inlet)
        names = {name for reaction in self.reactions for name in (*reaction.guarded, *reaction.reactants)}
        present = [inlet.flows[name] / inlet.total_flow for name in names if inlet.flows[name] > 0]
        scarcest = max(min(present, default=1e-3), 1e-4 * max(present, default=0.0))
        self.trace.set_value(self._trace_share * scarcest)
        self.scarcest_fraction.set_value(scarcest)
        self.scarcest_flow.set_value(scarcest * inlet.total_flow)
        for name in self._fronts:
            laws = [reaction for reaction in self.reactions if name in reaction.guarded]
            orders = [law.order_at_exhaustion(name, inlet.temperature, inlet.pressure) for law in laws]
            inhibition = max((-order for order in orders if order < 0), default=0.0)
            fed = inlet.flows[name] / inlet.total_flow if inlet.flows[name] > 0 else 0.0
            self.front_fraction[name] = max(fed, scarcest) if inhibition else 0.0
            self.front_exponent[name] = 1 / (1 + inhibition)

    def _sharpen(self) -> bool:
        if self._trace_share < _LEAST_TRACE:
            return False
        self._trace_share /= 30
        self.trace.set_value(self.trace.value / 30)
        return True

    def releases_heat(self) -> bool:
        return self.inputs.option("energy") != "isothermal"

    def boundary(self) -> Boundary:
        return replace(super().boundary(), reactions=[reaction.stoichiometry for reaction in self.reactions])

    # Former names, which units written for earlier releases use.
    offer_conversions = add_conversions
    offer_duty_if_known = add_duty_if_known
