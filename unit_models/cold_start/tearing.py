"""Close a recycle: guess the streams where it is torn, go round it, and correct them until they come back.

A "lap" is one pass round the loop. Loops of a flowsheet, recycle stages and packed beds all close theirs here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...numerics.arrays import Array
from ...numerics.blocks import holding
from ...numerics.compiling.numeric_function import values_of
from ...numerics.errors import SolveError
from ...numerics.solvers.all_roots import RootScan
from ...numerics.solvers.fixed_point import Iteration
from ...properties.idaes_blocks.state_block import IdealStateData, put
from ..base import UnitData
from ..core.seeding import Seeding

# A closure is the tolerance to which a loop is closed, and the most rounds for that.
Closure = tuple[float, int]
CLOSING = (1e-4, 60)
SEEDING = (3e-2, 6)  # for a loop whose free inputs still change with every lap
_CLOSE = 10.0  # the distance below which two states are closed again
_TIGHTENING = 1e-3  # of the tolerance, when they are
# The most that one step may change a value, over its size.
_FLOW_STRIDE = 9.0
_TEMPERATURE_STRIDE = 0.15
_PRESSURE_STRIDE = 0.5
_FLOW_FLOOR = 1e-3  # share of its stream below which a flow's error is not judged against its own size
_SAME_TEMPERATURE = 2e-3  # relative difference below which two steady states are one
_NEWTON_ROUNDS = 15  # from near a steady state
# Shares of the way from the coldest state to the hottest: the grid, a start for Newton, and a state itself.
_GRID = np.linspace(0, 1, 13)[1:-1].tolist()
_NEAR = 2.5e-3
_EXACT = 1e-6


def run_unit(unit: UnitData, seeding: Seeding | None, rough: bool) -> None:
    """Solve a unit from the values at its inlets. `rough` gives only its outlets and results."""
    with holding(variable for state in unit.inlets.values() for variable in state.variables()):
        if seeding is not None:
            unit.seed(seeding)
        if rough:
            unit.estimate()
        else:
            unit.start()


@dataclass(frozen=True, kw_only=True)
class Recycle(Iteration):
    """A loop whose torn streams are one array, and whose `function` is a lap.

    `resolution(state)` is the least change in each entry that makes another steady state; infinite for an entry
    that does not tell states apart.
    """

    resolution: Callable[[Array], Array]

    def close_near(self, guess: Array) -> list[Array]:
        """The steady state near a guess, stable or not. The list is empty if none is found."""
        state, converged = replace(self, rounds=_NEWTON_ROUNDS).solve(guess, stable=False)
        return [state] if converged else []

    def distance(self, first: Array, second: Array) -> float:
        """How far apart two states are. Below 1 they count as one."""
        return float(np.max(np.abs(first - second) / self.resolution(second)))

    def distinct(self, states: Iterable[Array], direction: Array) -> list[Array]:
        """The states without repeats, the furthest in a direction first."""
        kept: list[Array] = []
        for state in sorted(states, key=lambda state: -state @ direction):
            if not kept or self.distance(state, kept[-1]) > 1:
                kept.append(state)
        return kept

    def all_states(self, stable: list[Array]) -> list[Array]:
        """Some stable states, hottest first, with the others that lie on the way from each to the next."""
        if any(self.distance(cold, hot) < _CLOSE for hot, cold in pairwise(stable)):
            # A sluggish loop stops short of its state, so a hot and a cold start may stop on either side of one.
            tighter = replace(self, tolerance=self.tolerance * _TIGHTENING)
            stable = [next(iter(tighter.close_near(state)), state) for state in stable]
        gaps = [(hot, cold) for hot, cold in pairwise(stable) if self.distance(cold, hot) > 1]
        if not gaps:
            return stable[:1]
        states = [state for hot, cold in gaps for state in self._states_between(hot, cold)]
        return self.distinct(states, self._direction(stable[0], stable[-1]))

    def _direction(self, hot: Array, cold: Array) -> Array:
        """Weights that put states in order from `cold` to `hot`, by the entries that tell them apart."""
        return (hot - cold) / self.resolution((hot + cold) / 2) ** 2

    def _states_between(self, hot: Array, cold: Array) -> list[Array]:
        way = hot - cold
        direction = self._direction(hot, cold)

        def drift(share: float) -> float:
            """Positive where a lap heats the loop. The roots at the two ends are divided out."""
            return float(self.miss(cold + share * way) @ direction) / (share * (1 - share))

        scan = RootScan(drift, _NEAR, _GRID)
        # Both ends are stable, so the loop cools just above the one and warms just below the other.
        scan.values[0.0] = -abs(scan(_GRID[0]))
        scan.values[1.0] = abs(scan(_GRID[-1]))
        brackets = scan.brackets()
        states = [hot, cold]
        for bracket in brackets:
            with suppress(SolveError):
                states += self.close_near(cold + scan.root(bracket, _NEAR) * way)
        # An unstable state parts any two stable ones. On the edge of a runaway, Newton's method cannot find it.
        for bracket in brackets:
            if len(self.distinct(states, direction)) % 2 == 0:
                with suppress(SolveError):
                    states.append(cold + scan.root(bracket, _EXACT) * way)
        return states


class Tears:
    """The torn streams of a loop of units: each an inlet that is guessed, and the outlet that it must equal."""

    def __init__(self, pairs: Sequence[tuple[IdealStateData, IdealStateData]]) -> None:
        self._guessed = [variable for inlet, _ in pairs for variable in inlet.variables()]
        self._arriving = [variable for _, outlet in pairs for variable in outlet.variables()]
        kinds = [
            (number, variable is inlet.temperature, variable is inlet.pressure)
            for number, (inlet, _) in enumerate(pairs)
            for variable in inlet.variables()
        ]
        self._stream, self.is_temperature, is_pressure = map(np.array, zip(*kinds, strict=True))
        self._is_flow = ~self.is_temperature & ~is_pressure  # the traits of particles go with the flows
        self._strides = np.select(
            [self.is_temperature, is_pressure], [_TEMPERATURE_STRIDE, _PRESSURE_STRIDE], _FLOW_STRIDE
        )

    def guess(self, values: Array) -> None:
        """Put values in the torn inlets."""
        for variable, number in zip(self._guessed, values.tolist(), strict=True):
            put(variable, number)

    def guessed(self) -> Array:
        """The values now in the torn inlets."""
        return values_of(self._guessed)

    def arriving(self) -> Array:
        """The values now in the outlets that feed them."""
        return values_of(self._arriving)

    def _scales(self, values: Array) -> Array:
        sizes = np.abs(values)
        totals = np.bincount(self._stream, sizes * self._is_flow)
        return sizes + _FLOW_FLOOR * totals[self._stream] * self._is_flow + 1e-30

    def recycle(self, run_units: Callable[[], None], closure: Closure, most_flow: float = np.inf) -> Recycle:
        """The loop in which `run_units` is one lap. It is given up once a flow passes `most_flow`."""

        def lap(values: Array) -> Array:
            self.guess(values)
            run_units()
            return self.arriving()

        return Recycle(
            lap,
            self._scales,
            self._strides,
            *closure,
            np.where(self._is_flow, most_flow, np.inf),
            resolution=lambda state: np.where(self.is_temperature, _SAME_TEMPERATURE * state, np.inf),
        )
