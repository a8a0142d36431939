"""What packed and mixed beds share: their size, their pellets, seeding and explanations."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from pyomo.core import Var, value

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import TOLERANCE, Approximation, add_check, add_limit, annotate
from ...numerics.blocks import holding
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.functions import Value
from ...numerics.grids.profile import Place
from ...properties.declarations import POSITIVE, Declaration, Number
from ...properties.idaes_blocks.state_block import put
from ...properties.kinetics.power_law import PowerLaw
from ...properties.kinetics.rate_shapes import rate_shape
from ...properties.kinetics.table import TableRate
from ...properties.thermo.streams import Stream
from ..cold_start.shortcut_reactor import ReactionLine
from ..core.messages import undefined_rate
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..pellets.findings import Columns, resistance_columns, summarize
from ..pellets.keys import PELLET_KEYS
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
_ROUGH_TOLERANCE = 0.05
_SANE = (50.0, 5000.0)  # K


class CatalyticBedData(ReactorData):
    """A subclass writes its equations in `_discretize`, again whenever the pellets' collocation changes."""

    state_index = 0  # which steady state a start takes, the most advanced first
    floors: tuple[Value, ...] = ()  # K; limits of the unit that holds this bed, which its seeds should keep

    @abstractmethod
    def _discretize(self) -> None:
        """Write the equations."""

    @abstractmethod
    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        """Solve the bed, from the inlet in numbers and the size of flow that matters."""

    @abstractmethod
    def _velocity(self, stream: Stream) -> Value:
        """Of the fluid past the pellets."""

    @abstractmethod
    def _pellet_table(self) -> tuple[Array, Array]:
        """The fluid and the pellets' unknowns, with a row for each place in the bed."""

    @abstractmethod
    def _last_place(self) -> Place:
        """That of the outlet."""

    def define_bed(
        self, *, mixed: bool = False, recycle: Value | None = None, shape_needed_for: str = ""
    ) -> Stream:
        """Add the ports, the size and the catalyst, and return the outlet."""
        entering = self.add_inlet()
        outlet = self.add_outlet("outlet", entering.params).stream
        self._inlet = entering.stream.at(idle=self.idle_switch(entering.stream.total_flow))
        self.size = BedSize(self, [reaction.basis for reaction in self.read_reactions()], shape_needed_for)
        self._reacting = self.reacting_in(self._inlet)
        self._isothermal = self.inputs.option("energy") == "isothermal"
        if not self._isothermal:
            self.require_heat_data(self._inlet)
        self.add_trace()
        self.catalyst = Catalyst(self, self._inlet, self._velocity)
        self._pellets = PelletSolver(self.catalyst, 32 if mixed else 16)
        self.catalyst.film.check_range(outlet.at(idle=self.idle), self.catalyst.sizes)
        self.line = ReactionLine(
            self._inlet,
            self._sketched_formation,
            adiabatic=self.inputs.option("energy") == "adiabatic",
            mixed=mixed,
            recycle=recycle,
            reactants={name for reaction in self.reactions for name in reaction.reactants},
        )
        self.add_conversions(self._inlet, outlet)
        for table in (reaction for reaction in self.reactions if isinstance(reaction, TableRate)):
            for stream in [outlet] if mixed or recycle is not None else [self._inlet, outlet]:
                table.check_range(self, self.label, stream.at(idle=self.idle).conditions())
        if self.catalyst.pellets.porous:
            names = [reaction.name for reaction in self.reactions]
            self.observed_rate, self.surface_rate = Var(names, initialize=1.0), Var(names, initialize=1.0)
            for name in names:
                self.add_result(
                    ("effectiveness_factor", name), self.observed_rate[name] / self.surface_rate[name], ""
                )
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
        shapes = [rate_shape(reaction) for reaction in self.reactions]
        return any(shape is None or (others and shape.order != 1) for shape in shapes)

    def stream_at(self, place: Place) -> Stream:
        flows = {name: place.get(("flow", name), flow) for name, flow in self._inlet.flows.items()}
        return self._inlet.at(flows=flows, temperature=place.get("temperature", self._inlet.temperature))

    def _sketched_formation(self, stream: Stream) -> dict[str, Value]:
        return self._formation(self.catalyst.sketched_rates(stream))

    def _formation(self, rates: Rates) -> dict[str, Value]:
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
        for name, rate in ((r.name, r.rate(self._inlet.conditions(self.trace))) for r in self.reactions):
            if not np.isfinite(evaluate(rate)[0]):
                return undefined_rate(f"the rate of {name}", self.label)
        return None

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return self._best_temperature(stream, effort, math.inf)

    def _best_temperature(self, stream: Stream, effort: float, highest: float) -> float | None:
        self.set_trace(stream)
        limits = max(map(value, self.floors), default=0.0), min(self._ceiling(), highest)
        return self.line.best_temperature(stream, effort, limits, self.size.given_amount())

    def _seed_size(self, seeding: Seeding, inlet: Stream) -> None:
        if self.size.wanted_by(seeding):
            self.set_trace(inlet)
            self.size.propose(seeding, self.line.size(inlet, seeding.effort, self._ceiling()))

    def _tie_effectiveness(self, rows: Any, place: Place) -> None:
        """Make the effectiveness factors that are offered those of this place."""
        self._tied: list[tuple[Any, Value]] = []
        if self.catalyst.pellets.porous:
            stream = self.stream_at(place)
            states = [self.catalyst.state(stream, place, index) for index in range(len(self.catalyst.sizes))]
            for variables, key in ((self.observed_rate, "observed"), (self.surface_rate, "at_surface")):
                rates = self.catalyst.mean([getattr(state, key) for state in states])
                self._tied += [(variables[name], rate) for name, rate in rates.items()]
        for variable, rate in self._tied:
            rows.add(variable == rate)

    def _take_effectiveness(self) -> None:
        if self._tied:
            for (variable, _), rate in zip(
                self._tied, evaluate(*(rate for _, rate in self._tied)), strict=True
            ):
                put(variable, float(rate))

    def _watch_pellet_error(
        self, block: Any, places: list[Place], shares: list[Value], gains: list[Any]
    ) -> None:
        """Each place stands for a share of the bed. `gains` are parameters added to each flow after each share."""
        keys, names = self.catalyst.unknowns(), [reaction.name for reaction in self.reactions]
        rows = [
            [*local_of(self.stream_at(place)), *(place[key] for key in keys), share * self.size.amount]
            for place, share in zip(places, shares, strict=True)
        ]
        table = NumericFunction(lambda: [cell for row in rows for cell in row], 0)
        formed = NumericFunction(
            lambda *rates: list(self._formation(dict(zip(names, rates, strict=True))).values()), len(names)
        )
        parts = [table.parameters, formed.parameters, self._pellets.parameters()]
        ends = np.cumsum([len(part) for part in parts])[:-1]

        def shifts(values: Array) -> Array:
            of_table, of_formed, of_pellets = np.split(values, ends)
            locals_, unknowns, amounts = np.split(
                table.at(of_table).reshape(len(rows), -1), [-len(keys) - 1, -1], 1
            )
            errors = self._pellets.errors(locals_, unknowns, of_pellets) * amounts
            return formed.at(of_formed, *errors.T).T.ravel()

        reads = [leaf for part in parts for leaf in part]
        label = f"the collocation in the pellets of {self.label}"
        tolerance = _ROUGH_TOLERANCE if self.catalyst.resolution.rough else TOLERANCE
        annotate(block, Approximation(label, gains, reads, shifts, self._refine_pellets, tolerance))

    def _warn_if_rough(self, block: Any) -> None:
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
        unknowns = self._pellets.solve(local)
        if unknowns is None:
            cause = (
                " Their heat may run away: give the film's mass transfer too."
                if self.catalyst.heats_up
                else ""
            )
            raise self._undefined_rate() or SolveError(
                f"the pellets at the inlet of {self.label} have no steady state that can be found.{cause}",
                owner=self.label,
            )
        volume = value(self.size.amount * self.size.per_amount("particle_volume"))
        size = max(float(np.abs(unknowns).max()), typical / volume if volume else 0.0)
        return dict(zip(keys, unknowns.tolist(), strict=True)), size or 1.0

    def _working_places(self) -> Array:
        """The fluid at a few places that span the change in the bed."""
        locals_ = self._pellet_table()[0]
        progress = np.append(0.0, np.cumsum(np.abs(np.diff(locals_[:, 2:], axis=0)).sum(axis=1)))
        return locals_[np.unique(np.searchsorted(progress, np.array([0.0, 0.5, 0.95]) * progress[-1]))]

    def _refine_pellets(self) -> bool:
        if self.catalyst.resolution.rough:
            return False
        if not (self._pellets.fit(self._working_places()) or self._pellets.refine()):
            return False
        self._discretize()
        driving = [slot.variable for slot in self.slots().values() if slot.is_independent]
        with holding([*self.inlets["inlet"].variables(), *driving]), np.errstate(all="ignore"):
            self._solve_somehow(*self._prepare(), rough=False)
        return True

    def _start(self, *, rough: bool) -> None:
        with np.errstate(all="ignore"):
            inlet, typical = self._prepare()
            if not self._pellets.fitted and self._pellets.fit(np.array([local_of(self._first_fluid(inlet))])):
                self._discretize()
            self._solve_somehow(inlet, typical, rough=rough)
            if not rough and self.catalyst.adapts and self._pellets.fit(self._working_places()):
                self._discretize()
                self._solve_somehow(inlet, typical, rough=False)

    def _solve_somehow(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        """Too coarse a collocation can have folds that the pellet does not."""
        for attempt in range(4):
            try:
                return self._solve(inlet, typical, rough=rough)
            except SolveError as error:
                hopeless = (
                    isinstance(error, InfeasibleError) or self.catalyst.heats_up or self._undefined_rate()
                )
                if hopeless or not self._pellets.refine(give_up=attempt == 2):
                    raise
                self._discretize()

    def _first_fluid(self, inlet: Stream) -> Stream:
        """What the pellets of an empty bed would meet."""
        return inlet

    def estimate(self) -> None:
        self._start(rough=True)

    def start(self) -> None:
        self._start(rough=False)

    def _resistances(self) -> Columns:
        if not self.catalyst.resists:
            return {}
        with np.errstate(all="ignore"):
            return resistance_columns(self.catalyst, self._pellets, *self._pellet_table())

    def findings(self) -> dict[Path, Measured]:
        found = summarize(self._resistances())
        return {path: finding for path, finding in found.items() if path not in self.results}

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
        if value(self.size.amount) <= 0:
            return [f"{self.label} holds no catalyst"]
        name = max(used, key=used.__getitem__)
        reversible = any(reaction.equation.reversible for reaction in self.reactions)
        if used[name] > (1 - 1e-5 if reversible else 0.999):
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
        return bool(abs(still) <= 0.01 * converted)
