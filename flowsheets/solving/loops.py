"""Close one loop of units from cold, and find its steady states."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InfeasibleError, SolveError
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ...unit_models.cold_start.tearing import Tears
from ...unit_models.core.seeding import Seeding
from ..model.plant import Plant
from ..model.topology import End
from .loop_heat_scan import Held, stable_balances
from .loop_inventory import Inventory
from .loop_layout import feedback_reactors, inlet_at, is_mixer, nearest_known, source_of, tear

_TOLERANCE, _ROUNDS = 1e-4, 60
_SAMPLES = 12  # between the hottest state and the coldest
_SAME = 2e-3  # relative difference in temperature below which two states are one

Run = Callable[[str, Seeding | None, bool], None]


class Loop:
    """`run(name, seeding, rough)` solves one unit from the values at its inlets."""

    def __init__(self, plant: Plant, group: list[str], run: Run) -> None:
        self._plant, self._run = plant, run
        self._order, self._torn = tear(plant, group)
        self._reactors = feedback_reactors(plant, group)
        self._tears = Tears([(inlet_at(plant, end), source_of(plant, end)) for end in self._torn])
        self._inventory = Inventory(plant, group, self._torn)
        self.ignites = True  # whether the last search for states could follow the loop down from a hot start
        self._charges = [0.0, 30.0, 1000.0] if any(is_mixer(plant, name) for name, _ in self._torn) else [0.0]

    @property
    def has_feedback(self) -> bool:
        return bool(self._reactors)

    def _run_unit(self, name: str, seeding: Seeding | None, rough: bool, heat: float | None = None) -> None:
        for inlet, state in self._plant.units[name].inlets.items():
            if (name, inlet) not in self._torn:
                state.copy_from(source_of(self._plant, (name, inlet)))
            if heat is not None and name in self._reactors:
                put(state.temperature, heat)
        self._run(name, seeding, rough)

    def _lap(self, seeding: Seeding | None = None, heat: float | None = None, *, rough: bool = True) -> None:
        """With `heat`, the reactors are fed at that temperature whatever arrives, as by a start-up heater."""
        if seeding is not None:
            self._reopen(seeding)
        for name in self._order:
            self._run_unit(name, seeding, rough, heat)

    def _reopen(self, seeding: Seeding) -> bool:
        """Allow new offers for the loop's free inputs. True if it has any."""
        slots = [slot for name in self._order for slot in self._plant.units[name].slots().values()]
        seeding.reopen(slots)
        return any(seeding.wants(slot) for slot in slots)

    def _guess(self, end: End, pending: list[str], charge: float) -> None:
        """A torn inlet starts as the nearest known stream upstream of it.

        A mixer's carries only `charge` times the solvent and inerts that are fed to that mixer.
        """
        plant, state = self._plant, inlet_at(self._plant, end)
        upstream = nearest_known(plant.topology, end, pending)
        copied = upstream is not None and source_of(plant, upstream).params is state.params
        if upstream is not None and copied:
            state.copy_from(source_of(plant, upstream))
        for name, amount in state.amounts().items() if is_mixer(plant, end[0]) else ():
            put(amount, charge * amount.value if copied and name not in self._inventory.reacting else 0.0)

    def _first_lap(self, seeding: Seeding | None, known: Mapping[End, Stream], charge: float = 0.0) -> Array:
        for position, name in enumerate(self._order):
            for end in (end for end in self._torn if end[0] == name):
                self._guess(end, self._order[position:], charge)
                if end in known and not self.has_feedback:
                    inlet_at(self._plant, end).take(known[end])
            self._run_unit(name, seeding, True)
        return self._tears.arriving()

    def _converge(self, start: Array, *, stable: bool = True) -> Array | None:
        iteration = self._tears.iteration(self._lap, self._inventory.most_flow())
        try:
            found, converged = iteration.solve(start, _TOLERANCE, _ROUNDS if stable else 15, stable=stable)
        except SolveError:
            self._inventory.check(settled=False)
            raise
        if stable:
            self._inventory.check(settled=converged)
        return found if converged else None

    def _ignite(self, start: Array) -> Array | None:
        """Heat the reactors well past any light-off, then let the loop cool to the first state that holds."""
        feed = self._inventory.feed_temperature()
        for heat in (max(1500.0, 1.5 * feed), 2.0 * feed, 1.3 * feed):
            with contextlib.suppress(SolveError):
                lap = self._tears.iteration(partial(self._lap, heat=heat), self._inventory.most_flow())
                lap.solve(start, 2e-2, 6)
                if (found := self._converge(self._tears.arriving())) is not None:
                    return found
        return None

    def _hold(self, temperature: float, guess: Array) -> Held:
        """Settle the loop with its first reactor fed at one temperature."""
        name = self._reactors[0]
        end = (name, self._plant.topology.recycle_inlets(name)[0])

        def lap() -> None:
            for unit in self._order:
                self._run_unit(unit, None, True, temperature if unit == name else None)

        iteration = self._tears.iteration(lap, self._inventory.most_flow())
        # One more lap, as the temperatures must be far closer than the flows.
        state = iteration.function(iteration.function(iteration.solve(guess, 1e-3, 12)[0]))
        leaving = max(outlet.temperature.value for outlet in self._plant.units[name].outlets.values())
        return Held(state, source_of(self._plant, end).temperature.value - temperature, leaving - temperature)

    def _stable_states(self, start: Array) -> list[Array]:
        """From a hot start and a cold one. Either may overshoot into the other's state, so then scan."""
        ends = [self._ignite(start)]
        self.ignites = ends[0] is not None
        with contextlib.suppress(SolveError):
            ends.append(self._converge(start))
        if len(self._distinct(ends)) < 2:
            for near in stable_balances(self._hold, start, self._inventory.feed_temperature(min)):
                with contextlib.suppress(SolveError):
                    ends.append(self._converge(near, stable=False))
        return self._distinct(ends)

    def _states_from(self, start: Array) -> list[Array]:
        """The hottest and the coldest state, and those that lie between; hottest first."""
        states = self._stable_states(start)
        if len(states) < 2:
            return states
        ends: list[Array | None] = [*states]
        hot, cold, heats = states[0], states[-1], self._tears.is_temperature
        iteration = self._tears.iteration(self._lap)
        line = [cold + share * (hot - cold) for share in np.linspace(0, 1, _SAMPLES + 1)]
        # Both ends are stable, so the loop cools just above the one and warms just below the other.
        drifts = [
            -1e-9,
            *(self._drift(iteration.function, x, (hot - cold) * heats) for x in line[1:-1]),
            1e-9,
        ]
        crossings = [
            partial(
                self._crossing,
                iteration.function,
                line[at],
                line[at + 1],
                drifts[at] > 0,
                (hot - cold) * heats,
            )
            for at in np.flatnonzero(np.multiply(drifts[:-1], drifts[1:]) < 0)
        ]
        for crossing in crossings:
            with contextlib.suppress(SolveError):
                ends.append(self._converge(crossing(4), stable=False))
        # An unstable state parts any two stable ones. On the edge of a runaway, only bisection finds it.
        for crossing in crossings:
            if len(self._distinct(ends)) % 2 == 0:
                ends.append(crossing(16))
        return self._distinct(ends)

    @staticmethod
    def _drift(function: Callable[[Array], Array], x: Array, direction: Array) -> float:
        """Positive where a lap moves the loop along `direction`."""
        try:
            return float((function(x) - x) @ direction)
        except SolveError:
            return np.nan

    def _crossing(
        self,
        function: Callable[[Array], Array],
        low: Array,
        high: Array,
        warms: bool,
        direction: Array,
        halvings: int,
    ) -> Array:
        for _ in range(halvings):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if (self._drift(function, middle, direction) > 0) == warms else (low, middle)
            )
        return (low + high) / 2

    def _distinct(self, states: list[Array | None]) -> list[Array]:
        found = [state for state in states if state is not None]
        kept: list[Array] = []
        for state in sorted(found, key=lambda state: -state[self._tears.is_temperature].sum()):
            if not kept or self.distance(state, kept[-1]) > _SAME:
                kept.append(state)
        return kept

    def distance(self, first: Array, second: Array) -> float:
        heats = self._tears.is_temperature
        return float(np.max(np.abs(first[heats] / second[heats] - 1)))

    def present(self) -> Array:
        return self._tears.arriving()

    def states(self) -> list[Array]:
        """The values of the torn streams in each steady state, hottest first."""
        return self._states_from(self._first_lap(None, {}, self._charges[0]))

    def _settle(
        self, seeding: Seeding | None, index: int, known: Mapping[End, Stream], charge: float, rough: bool
    ) -> Array:
        start = self._first_lap(seeding, known, charge)
        if seeding is not None and self._reopen(seeding):
            # Offers follow the inlets, so the loop settles with each unit doing what it planned.
            self._tears.iteration(lambda: self._lap(seeding), self._inventory.most_flow()).solve(
                start, 3e-2, 6
            )
            start = self._tears.arriving()
        found = None
        if self.has_feedback and index:
            states = self._states_from(self._first_lap(None, {}, charge))
            found = states[min(index, len(states) - 1)] if states else None
        elif self.has_feedback and rough:
            found = self._ignite(start)
        elif self.has_feedback:
            found = next(iter(self._stable_states(start)), None)
        if found is None:
            found = self._converge(start)
        return self._tears.guessed() if found is None else found

    def close(self, seeding: Seeding | None, rough: bool, index: int, known: Mapping[End, Stream]) -> None:
        """Leave the loop near the steady state of that `index`, or else near its coldest one."""
        self._inventory.release()
        failures: list[SolveError] = []
        # A unit may not run on the make-up alone, so the loop is then charged before it is started.
        for charge in self._charges:
            try:
                found = self._settle(seeding, index, known if not failures else {}, charge, rough)
                break
            except SolveError as error:
                failures.append(error)
        else:
            raise next((error for error in failures if isinstance(error, InfeasibleError)), failures[0])
        self._charges.sort(key=lambda other: other != charge)
        if not rough:
            self._inventory.pin_absent(self._lap)
        if not rough or index:
            self._tears.guess(found)
            self._lap(rough=rough)
