"""What packed and mixed beds share: their size, their pellets, seeding and explanations."""

from __future__ import annotations

import math
from abc import abstractmethod
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Var, value

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import TOLERANCE, Approximation, add_check, add_limit, annotate
from ...numerics.arrays import Array
from ...numerics.blocks import holding
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.functions import Value
from ...numerics.grids.profile import Place, assign
from ...properties.declarations import POSITIVE, Declaration, Number
from ...properties.kinetics.power_law import PowerLaw
from ...properties.kinetics.rate_shapes import rate_shape
from ...properties.kinetics.table import TableRate
from ...properties.thermo.streams import Stream
from ..cold_start.shortcut_reactor import ReactionLine
from ..core.messages import undefined_rate
from ..core.places import stream_at
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..pellets.film import Film
from ..pellets.findings import Columns, resistance_columns, summarize
from ..pellets.keys import PELLET_KEYS, Pellets
from ..pellets.observed_rates import Catalyst, Rates
from ..pellets.solver import PelletSolver, local_of
from ..reactor import REACTOR_KEYS, ReactorData
from .size import SIZE_KEYS, BedSize

BED_KEYS: dict[str, Declaration] = {
    **REACTOR_KEYS,
    **SIZE_KEYS,
    "max_temperature": Number("Limit on the fluid anywhere in the bed", "K", POSITIVE),
    **PELLET_KEYS,
}
_ROUGH_TOLERANCE = 0.05  # of the results, where the pellets have a front too sharp for collocation
_SANE = (50.0, 5000.0)  # K
_MOST_REFINEMENTS = 3  # of the pellets in one start, the last of them to a rough collocation
_WORKING_SHARES = np.array([0.0, 0.5, 0.95])  # of the whole change in the flows, where the pellets are fitted
STOPPED = 0.01  # share of the work done, or of the first rate, at which a reaction counts as stopped


class CatalyticBedData(ReactorData):
    """A bed of catalyst with one inlet and one outlet. A subclass calls `define_bed` from its `define`.

    It writes its equations in `_discretize`, which is called again whenever the pellets' collocation changes.
    """

    floors: tuple[Value, ...] = ()  # K; limits of the unit that holds this bed, which its seeds should keep

    @abstractmethod
    def _discretize(self) -> None:
        """Write the equations, in place of any earlier ones."""

    @abstractmethod
    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        """Solve the bed, from the inlet in numbers and the size of flow that matters."""

    @abstractmethod
    def _velocity(self, stream: Stream) -> Value:
        """The speed of the fluid past the pellets, in m/s."""

    @abstractmethod
    def _pellet_table(self) -> tuple[Array, Array]:
        """The fluid and the pellets' unknowns, with a row for each place in the bed."""

    @abstractmethod
    def _last_place(self) -> Place:
        """The place at the outlet."""

    def define_bed(
        self, *, mixed: bool = False, recycle: Value | None = None, shape_needed_for: str = ""
    ) -> Stream:
        """Add the ports, the size and the catalyst, and return the outlet.

        `mixed` and the `recycle` ratio tell the seeding how the bed flows. `shape_needed_for` names what needs
        its volume and diameter, if anything does.
        """
        entering = self.add_inlet().stream
        outlet = self.add_outlet().stream
        inlet = entering.at(idle=self.idle_switch(entering.total_flow))
        leaving = outlet.at(idle=self.idle)
        reactions = self.read_reactions()
        self.size = BedSize(self.inputs, self.label, {r.basis for r in reactions}, shape_needed_for)
        self.size_block = self.size.block
        self._reacting = self.reacting_in(inlet)
        trace = self.add_trace()
        self._inlet = inlet = inlet if mixed else self.with_fronts(inlet)
        self._reactants = [name for reaction in reactions for name in reaction.reactants]
        energy = self.inputs.option("energy")
        self._isothermal = energy == "isothermal"
        if not self._isothermal:
            self.require_heat_data(inlet)
        pellets = Pellets(self.inputs, self.label, self.species.names, self._reacting)
        self.pellet_block = pellets.block
        film = Film(pellets, self._velocity)
        self.catalyst = Catalyst(
            pellets, film, reactions, inlet, self.size.per_pellet_volume, self.production, trace
        )
        # A mixed bed has one pellet to solve, so it can afford more points.
        self._pellets = PelletSolver(self.catalyst, rough_points=32 if mixed else 16)
        for size in self.catalyst.sizes:
            film.check_range(leaving, size)
        self.line = ReactionLine(
            inlet,
            self._sketched_formation,
            adiabatic=energy == "adiabatic",
            mixed=mixed,
            recycle=recycle,
            reactants=self._reactants,
            without_traces=self.without_intermediates,
        )
        self.add_conversions(inlet, outlet)
        at_catalyst = [leaving] if mixed or recycle is not None else [inlet, leaving]
        for reaction, stream in product(reactions, at_catalyst):
            if isinstance(reaction, TableRate):
                reaction.check_range(self, self.label, stream.conditions())
        if pellets.porous:
            self.observed_rate = Var(self.catalyst.names, initialize=1.0)
            self.surface_rate = Var(self.catalyst.names, initialize=1.0)
            for name, observed in self.observed_rate.items():
                self.add_result(("effectiveness_factor", name), observed / self.surface_rate[name], "")
        return outlet

    def _has_feedback(self) -> bool:
        """Whether reacting can speed the reactions up, as several steady states need in a back-mixed bed."""
        if not self._isothermal or self.catalyst.heats_up:
            return True
        first, *others = self.reactions
        if not others and isinstance(first, PowerLaw):
            return any(
                name in first.products or (value(order, exception=False) or 0) < 0
                for name, order in first.orders.items()
            )
        shapes = map(rate_shape, self.reactions)
        return any(shape is None or (others and shape.order != 1) for shape in shapes)

    def stream_at(self, place: Place) -> Stream:
        """The fluid at a place in the bed."""
        return stream_at(self._inlet, place)

    def _sketched_formation(self, stream: Stream) -> dict[str, Value]:
        return self._formation(self.catalyst.sketched_rates(stream))

    def _formation(self, rates: Rates) -> dict[str, Value]:
        """Moles of each species formed per second, per unit of the bed's amount."""
        per_amount = {r.name: rates[r.name] * self.size.per_amount(r.basis) for r in self.reactions}
        return self.production(per_amount, self._reacting)

    def _heat_surplus(self, stream: Stream, added: Value = 0) -> Value:
        """Zero where the stream carries the inlet's enthalpy and the heat `added`."""
        idling = self.idle * (stream.temperature - self._inlet.temperature)
        return stream.enthalpy_flow - self._inlet.enthalpy_flow - added + idling

    def _limit_temperature(self, block: Block, temperature: Value) -> None:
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
        # A product's size is set by the scarcest reactant, unless that is a mere trace beside the others.
        flows = self.without_intermediates(inlet).flows
        fed = [flows[name] for name in self._reactants if flows[name] > 0]
        return inlet, max(min(fed, default=inlet.total_flow), 1e-6 * max(fed, default=0.0))

    def refuse_extreme(self, *temperatures: float) -> None:
        """Refuse a temperature that the reactions, and not the feed, took beyond all meaning."""
        fed = value(self._inlet.temperature)
        for temperature in temperatures:
            if not min(_SANE[0], fed / 2) < temperature < max(_SANE[1], 2 * fed):
                shown = format_quantity(temperature, "K")
                raise InfeasibleError(
                    f"the heat of reaction takes {self.label} to {shown}. Dilute its feed.", owner=self.label
                )

    def _undefined_rate(self) -> SolveError | None:
        """The error to raise if a rate cannot be evaluated at the inlet."""
        for reaction in self.reactions:
            if not np.isfinite(evaluate(reaction.rate(self._inlet.conditions(self.trace)))):
                return undefined_rate(f"the rate of {reaction.name}", self.label)
        return None

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """The inlet temperature that needs the least catalyst, or the lowest that will do with a given amount."""
        return self._best_temperature(stream, effort, math.inf)

    def _best_temperature(self, stream: Stream, effort: float, highest: float) -> float | None:
        self.set_trace(stream)
        limits = max(map(value, self.floors), default=0.0), min(self._ceiling(), highest)
        return self.line.best_temperature(stream, effort, limits, self.size.given_amount())

    def _seed_size(self, seeding: Seeding, inlet: Stream) -> None:
        if self.size.wanted_by(seeding):
            self.set_trace(inlet)
            self.size.propose(seeding, self.line.size(inlet, seeding.effort, self._ceiling()))

    def _tie_effectiveness(self, rows: ConstraintList, place: Place) -> None:
        """Make the effectiveness factors among the results those of this place."""
        self._tied: list[tuple[Value, Value]] = []
        if self.catalyst.pellets.porous:
            states = self.catalyst.states(self.stream_at(place), place)
            observed = self.catalyst.mean([state.observed for state in states])
            at_surface = self.catalyst.mean([state.at_surface for state in states])
            self._tied += zip(self.observed_rate.values(), observed.values(), strict=True)
            self._tied += zip(self.surface_rate.values(), at_surface.values(), strict=True)
        for variable, rate in self._tied:
            rows.add(variable == rate)

    def _take_effectiveness(self) -> None:
        if self._tied:
            variables, rates = zip(*self._tied, strict=True)
            assign(variables, evaluate(*rates))

    def _watch_pellet_error(
        self, block: Block, places: list[Place], shares: list[Value], gains: list[Value]
    ) -> None:
        """Each place stands for a share of the bed. `gains` are parameters added to each flow after each share."""
        keys = self.catalyst.unknowns()
        cells = []
        for place, share in zip(places, shares, strict=True):
            cells += [share * self.size.amount * self.size.per_amount(r.basis) for r in self.reactions]
            cells += [place[key] for key in keys]
            cells += local_of(self.stream_at(place))
        table = NumericFunction(lambda: cells, 0)
        names = self.catalyst.names

        def shifts(values: Array) -> Array:
            of_table, of_pellets = np.split(values, [len(table.parameters)])
            rows = table.at(of_table).reshape(len(places), -1)
            amounts, unknowns, fluid = np.split(rows, [len(names), len(names) + len(keys)], axis=1)
            lacking = amounts * self._pellets.errors(fluid, unknowns, of_pellets)
            formed = self.production(dict(zip(names, lacking.T, strict=True)), self._reacting)
            return np.column_stack(list(formed.values())).ravel()

        reads = table.parameters + self._pellets.parameters()
        label = f"the collocation in the pellets of {self.label}"
        tolerance = _ROUGH_TOLERANCE if self.catalyst.resolution.rough else TOLERANCE
        annotate(block, Approximation(label, gains, reads, shifts, self._refine_pellets, tolerance))

    def _warn_if_rough(self, block: Block) -> None:
        if self.catalyst.resolution.rough:
            how = (
                "Its rates may be a few percent out: see the error estimate."
                if self.catalyst.collocates
                else "Their effectiveness comes from the generalised modulus, and may be a few percent out."
            )
            message = f"The pellets of {self.label} have a dead core or a front too sharp for collocation. "
            add_check(block, -1.0, message + how, "warning")

    def first_pellet_state(self, local: Array, typical: float) -> tuple[dict[Any, float], float]:
        """The pellets' unknowns in a fluid, and their typical size."""
        if not (keys := self.catalyst.unknowns()):
            return {}, 1.0
        unknowns = self._pellets.solve(local, self.catalyst.resolution)
        if unknowns is None:
            cause = ""
            if self.catalyst.heats_up:
                cause = " Their heat may run away: give the film's mass transfer too."
            raise self._undefined_rate() or SolveError(
                f"the pellets at the inlet of {self.label} have no steady state that can be found.{cause}",
                owner=self.label,
            )
        volume = value(self.size.amount * self.size.per_amount("particle_volume"))
        size = max(np.abs(unknowns).max(), typical / volume if volume else 0.0)
        return dict(zip(keys, unknowns.tolist(), strict=True)), size or 1.0

    def _working_places(self) -> Array:
        """The fluid at a few places that span the change in the bed."""
        fluid = self._pellet_table()[0]
        changes = np.abs(np.diff(fluid[:, 2:], axis=0)).sum(axis=1)
        progress = np.append(0.0, np.cumsum(changes))
        return fluid[np.unique(np.searchsorted(progress, _WORKING_SHARES * progress[-1]))]

    def _refine_pellets(self) -> bool:
        if self.catalyst.resolution.rough:
            return False
        if not (self._pellets.fit(self._working_places()) or self._pellets.refine()):
            return False
        self._discretize()
        given = [slot.variable for slot in self.slots().values() if slot.is_independent]
        with holding([*self.inlets["inlet"].variables(), *given]), np.errstate(all="ignore"):
            self._solve_refining(*self._prepare(), rough=False)
        return True

    @np.errstate(all="ignore")
    def _start(self, *, rough: bool) -> None:
        """Fit the pellets' collocation to the inlet and solve; then, if it does not suit the whole bed, again."""
        inlet, typical = self._prepare()
        if not self._pellets.fitted and self._pellets.fit(np.array([local_of(self._first_fluid(inlet))])):
            self._discretize()
        self._solve_refining(inlet, typical, rough=rough)
        if not rough and self.catalyst.adapts and self._pellets.fit(self._working_places()):
            self._discretize()
            self._solve_refining(inlet, typical, rough=False)

    def _solve_refining(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        """Solve, and on a failure refine the pellets: too coarse a collocation has folds that they do not."""
        for attempt in range(1, _MOST_REFINEMENTS + 2):
            try:
                return self._solve(inlet, typical, rough=rough)
            except SolveError as error:
                hopeless = (
                    isinstance(error, InfeasibleError) or self.catalyst.heats_up or self._undefined_rate()
                )
                if hopeless or not self._pellets.refine(give_up=attempt == _MOST_REFINEMENTS):
                    raise
                self._discretize()

    def _first_fluid(self, inlet: Stream) -> Stream:
        """What the pellets of an empty bed would meet."""
        return inlet

    def estimate(self) -> None:
        """Set the outlet and the results roughly, without fitting a grid."""
        self._start(rough=True)

    def start(self) -> None:
        """Solve the bed from its inlet, in the steady state at `state_index`."""
        self._start(rough=False)

    def _resistances(self) -> Columns:
        if not self.catalyst.resists:
            return {}
        return resistance_columns(self._pellets, *self._pellet_table())

    def findings(self) -> dict[Path, Measured]:
        """The pellets' moduli and temperature rises, and which resistance controls."""
        found = summarize(self._resistances())
        return {path: finding for path, finding in found.items() if path not in self.results}

    def explain(self) -> list[str]:
        """Why more catalyst would not help: a reactant is absent or used up, or the reaction has stopped."""
        inlet = self._inlet.evaluated()
        outlet = self.outlets["outlet"].stream.evaluated()
        used = {n: 1 - outlet.flows[n] / inlet.flows[n] for n in self._reactants if inlet.flows[n] > 0}
        if not used:
            return [f"{self.label} receives none of its reactants"]
        if value(self.size.amount) <= 0:
            return [f"{self.label} holds no catalyst"]
        name = max(used, key=used.__getitem__)
        reversible = any(reaction.equation.reversible for reaction in self.reactions)
        complete = 1 - 1e-5 if reversible else 0.999  # an equilibrium may lie very near the end
        if used[name] > complete:
            return [f"{self.label} uses up its {name}"]
        if not self._has_stopped(name, abs(used[name]) * inlet.flows[name]):
            return []
        cause = "meets equilibrium" if reversible else "stops reacting"
        fed = format_quantity(inlet.temperature, "K")
        return [f"fed at {fed}, {self.label} {cause} with {used[name]:.3g} of its {name} converted"]

    def _has_stopped(self, name: str, converted: float) -> bool:
        """Whether more catalyst would add little to the `converted` mol/s of a reactant."""
        place = self._last_place()
        rates = self.catalyst.rates(self.stream_at(place), place)[0]
        still = evaluate(self.size.amount * self._formation(rates)[name])[0]
        return bool(abs(still) <= STOPPED * converted)
