"""Close one loop of units from cold, and find its steady states."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ...numerics.arrays import Array
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.solvers.all_roots import RootScan
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ...unit_models.cold_start.tearing import CLOSING, SEEDING, Closure, Recycle, Tears
from ...unit_models.core.seeding import Seeding
from ..model.plant import Plant
from ..model.topology import End
from .loop_inventory import Inventory
from .loop_layout import feedback_reactors, nearest_known, source_of, tear
from .steady_states import Branching

# Looser closures, for a loop that is only on its way to a steady state.
_IGNITING = (2e-2, 6)
_HOLDING = (1e-3, 12)
_IGNITION = 1500.0  # K, past the light-off of any catalyst
_SCAN_RATIO = 1.06  # of one inlet temperature to the last
_SCAN_END = 2500.0  # K
_SCAN_RESOLUTION = 1.0  # K; states that are closer count as one
_NEAR = 2.5  # the `Recycle.distance` within which an answer is a state that was found
# A unit may not run on the make-up alone. The loop is then filled with these multiples of its solvent and inerts.
_FILLS = (30.0, 1000.0)

Run = Callable[[str, Seeding | None, bool], None]


def _has_ignited(rises: list[float]) -> bool:
    """Whether a reactor's rise in K has stopped growing: its reactants run out, or equilibrium holds them back."""
    return len(rises) >= 3 and abs(rises[-1]) >= 1e-6 and rises[-1] <= 1.01 * abs(rises[-2])


class Loop:
    """The units of a `group` that feed each other. `run(name, seeding, rough)` solves one from its inlets.

    A steady state is the array of its torn streams.
    """

    def __init__(self, plant: Plant, group: list[str], run: Run) -> None:
        self._plant = plant
        self._run = run
        self._order, torn = tear(plant, group)
        self._torn = {(name, inlet): plant.units[name].inlets[inlet] for name, inlet in torn}
        self._reactors = feedback_reactors(plant, group)
        self._tears = Tears([(inlet, source_of(plant, end)) for end, inlet in self._torn.items()])
        self._inventory = Inventory(plant, group, self._torn)
        self._ignites = True  # whether the last search for states could follow the loop down from a hot start
        self._fills = [0.0]
        if any(plant.units[name].MIXES for name, _ in self._torn):
            self._fills += _FILLS

    def _run_unit(self, name: str, seeding: Seeding | None, rough: bool, heated: float | None = None) -> None:
        for inlet, state in self._plant.units[name].inlets.items():
            if (name, inlet) not in self._torn:
                state.copy_from(source_of(self._plant, (name, inlet)))
            if heated is not None:
                put(state.temperature, heated)
        self._run(name, seeding, rough)

    def _lap(
        self, seeding: Seeding | None = None, heated: Mapping[str, float] = {}, rough: bool = True
    ) -> None:
        """The `heated` units are fed at those temperatures whatever arrives, as by a start-up heater."""
        if seeding is not None:
            self._reopen(seeding)
        for name in self._order:
            self._run_unit(name, seeding, rough, heated.get(name))

    def _recycle(
        self,
        closure: Closure = CLOSING,
        seeding: Seeding | None = None,
        heated: Mapping[str, float] = {},
    ) -> Recycle:
        return self._tears.recycle(partial(self._lap, seeding, heated), closure, self._inventory.most_flow())

    def _reopen(self, seeding: Seeding) -> bool:
        """Allow new proposals for the loop's free inputs. True if it has any."""
        slots = [slot for name in self._order for slot in self._plant.units[name].slots().values()]
        seeding.reopen(slots)
        return any(seeding.wants(slot) for slot in slots)

    def _guess(self, end: End, pending: list[str], fill: float) -> None:
        """A torn inlet starts as the nearest known stream upstream of it.

        A mixer's carries only `fill` times the solvent and inerts that are fed to that mixer.
        """
        state = self._torn[end]
        upstream = nearest_known(self._plant, end, pending)
        if upstream is not None and upstream.params is state.params:
            state.copy_from(upstream)
        else:
            fill = 0.0
        if self._plant.units[end[0]].MIXES:
            for name, amount in state.amounts().items():
                put(amount, 0.0 if name in self._inventory.reacting else fill * amount.value)

    def _first_lap(self, seeding: Seeding | None, known: Mapping[End, Stream], fill: float) -> Array:
        for position, name in enumerate(self._order):
            for end in self._torn:
                if end[0] == name:
                    self._guess(end, self._order[position:], fill)
                    if end in known and not self._reactors:
                        self._torn[end].take(known[end])
            self._run_unit(name, seeding, True)
        return self._tears.arriving()

    def _start_up(self, start: Array) -> list[Array]:
        """The stable state that the loop reaches from a start. The list is empty if it reaches none."""
        try:
            state, converged = self._recycle().solve(start)
        except SolveError:
            self._inventory.check(settled=False)
            raise
        self._inventory.check(settled=converged)
        return [state] if converged else []

    def _ignite(self, start: Array) -> list[Array]:
        """Heat the reactors well past any light-off, then let the loop cool to the first state that holds."""
        feed = max(self._inventory.feed_temperatures())
        # The milder starts are for units that cannot run so hot.
        for temperature in (max(_IGNITION, 1.5 * feed), 2.0 * feed, 1.3 * feed):
            with suppress(SolveError):
                self._recycle(_IGNITING, heated=dict.fromkeys(self._reactors, temperature)).solve(start)
                if states := self._start_up(self._tears.arriving()):
                    return states
        return []

    def _scan_heat(self, start: Array) -> list[Array]:
        """The stable states, if there are several, from a scan of the temperature that the first reactor is fed at.

        Held at one temperature the loop has a single state, so the scan cannot step over one as a start-up can.
        """
        name = self._reactors[0]
        returning = source_of(self._plant, (name, self._plant.topology.recycle_inlets(name)[0]))
        held: dict[float, Array] = {}
        rises: list[float] = []

        def surplus(temperature: float) -> float:
            """The K by which the loop would warm the reactor's inlet."""
            nearest = min(held, key=lambda other: abs(other - temperature), default=temperature)
            recycle = self._recycle(_HOLDING, heated={name: temperature})
            recycle.solve(held.get(nearest, start))
            # One more lap, as the temperatures must be far closer than the flows.
            held[temperature] = recycle.function(self._tears.arriving())
            leaving = max(outlet.temperature.value for outlet in self._plant.units[name].outlets.values())
            rises.append(leaving - temperature)
            return returning.temperature.value - temperature

        scan = RootScan(surplus, _SCAN_RESOLUTION)
        temperature = min(self._inventory.feed_temperatures()) / _SCAN_RATIO
        while np.isfinite(scan(temperature)) and temperature <= _SCAN_END:
            if scan(temperature) <= 0 and _has_ignited(rises):
                break
            temperature *= _SCAN_RATIO
        stable = [(low, high) for low, high in scan.brackets() if scan(low) > 0]
        states = []
        if len(stable) > 1:
            for bracket in stable:
                with suppress(SolveError):
                    states += self._recycle().close_near(held[scan.root(bracket, _SCAN_RESOLUTION / 10)])
        return states

    def _stable_states(self, start: Array) -> list[Array]:
        """The states that a hot start and a cold one reach, hottest first."""
        recycle = self._recycle()
        states = self._ignite(start)
        self._ignites = bool(states)
        with suppress(SolveError):
            states += self._start_up(start)
        if len(recycle.distinct(states, self._tears.is_temperature)) < 2:
            # Either start may have overshot into the other's state.
            states += self._scan_heat(start)
        return recycle.distinct(states, self._tears.is_temperature)

    def _all_states(self, fill: float) -> list[Array]:
        return self._recycle().all_states(self._stable_states(self._first_lap(None, {}, fill)))

    def branching(self) -> Branching:
        """Count the loop's steady states, and find among them the one now in its ports, which this overwrites."""
        answer = self._tears.arriving()
        distances = [self._recycle().distance(answer, state) for state in self._all_states(self._fills[0])]
        subject = f"The loop through {self._reactors[0]}"
        if min(distances, default=_NEAR) < _NEAR:
            return Branching(subject, len(distances), int(np.argmin(distances)), self._ignites)
        return Branching(subject, len(distances) + 1, None, self._ignites)

    def _settle(
        self, seeding: Seeding | None, index: int, known: Mapping[End, Stream], fill: float, rough: bool
    ) -> Array:
        start = self._first_lap(seeding, known, fill)
        if seeding is not None and self._reopen(seeding):
            # Proposals follow the inlets, so the loop settles with each unit doing what it planned.
            self._recycle(SEEDING, seeding).solve(start)
            start = self._tears.arriving()
        if not self._reactors:
            states = []
        elif index:
            states = self._all_states(fill)
        elif rough:
            states = self._ignite(start)
        else:
            states = self._stable_states(start)
        states = states or self._start_up(start) or [self._tears.guessed()]
        return states[min(index, len(states) - 1)]

    def close(self, seeding: Seeding | None, rough: bool, index: int, known: Mapping[End, Stream]) -> None:
        """Leave the loop near the steady state of that `index`, or else near its coldest one.

        `known` has first values for torn inlets. With `rough`, the units give only their outlets and results.
        """
        self._inventory.release()
        failures: list[SolveError] = []
        for fill in self._fills:
            try:
                state = self._settle(seeding, index, {} if failures else known, fill, rough)
                break
            except SolveError as error:
                failures.append(error)
        else:
            raise next((error for error in failures if isinstance(error, InfeasibleError)), failures[0])
        self._fills.sort(key=lambda other: other != fill)  # what worked is tried first next time
        if not rough:
            self._inventory.pin_absent(self._lap)
        if not rough or index:
            self._tears.guess(state)
            self._lap(rough=rough)
