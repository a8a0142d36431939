"""The cold start of a packed bed: one march, or several where a recycle or a coolant comes back to the inlet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import value

from ...numerics.arrays import Array
from ...numerics.errors import SolveError
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.grids.profile import Profile
from ...properties.thermo.streams import Stream
from ..cold_start.shortcut_reactor import ReactionLine
from ..cold_start.steady_temperatures import extreme_flows
from ..cold_start.tearing import Recycle
from ..core.places import TOTAL
from ..pellets.solver import local_of
from .tube_wall import TubeWall

ROUGH = 1e-5  # tolerance of an estimate
_HOTTEST_START = 400.0  # K above the inlet, in the search for the ignited state of a cooled loop
_NO_HOTTER = 5.0  # K; a start that gains less finds the same state
_ROUNDS = 120
_FLOOR = 1e-2  # share of the typical flow below which a flow's error is not judged against its own size
_SAME = 1e-2  # relative difference below which two steady states are one

# Values at one end of the bed, by the keys of its profile.
Values = dict[Any, float]


@dataclass
class BedStart:
    """Marches along a bed for one `inlet`, which holds numbers. `typical` is the size of flow that matters.

    A recycle is torn at the outlet, where the `reacting` flows are guessed. The feed goes through
    `passes` times. `size` is the bed's amount if the `line` describes it exactly, and otherwise infinite.
    """

    axis: Profile
    wall: TubeWall | None
    line: ReactionLine
    first_pellet_state: Callable[[Array, float], tuple[Values, float]]
    inlet: Stream
    typical: float
    passes: float
    reacting: list[str]
    reactions: list[dict[str, float]]  # the stoichiometry of each
    size: float

    def __post_init__(self) -> None:
        self._torn: list[Any] = [("flow", name) for name in self.reacting]
        if self.wall:  # without one, the temperature follows from the flows
            self._torn.append("temperature")
        self._fed = self._tear(self.inlet)
        self._coolant_states = 1
        self._recycle = Recycle(
            self._lap,
            lambda state: state + _FLOOR * self.typical,
            np.ones(len(self._torn)),
            ROUGH / self.passes,
            _ROUNDS,
            resolution=lambda state: _SAME * (state + self.typical),
        )

    def _tear(self, stream: Stream) -> Array:
        return np.array(
            [stream.temperature if key == "temperature" else stream.flows[key[1]] for key in self._torn]
        )

    def _stream(self, state: Array) -> Stream:
        flows = {**self.inlet.flows, **dict(zip(self.reacting, state.tolist(), strict=False))}
        return self.inlet.at(
            flows=flows, temperature=float(state[-1]) if self.wall else self.inlet.temperature
        )

    def _entrance(self, returned: Array) -> Values:
        """The states at the top of the bed and first values of the unknowns. Also sets the scales."""
        inlet = self.inlet
        recycled = 1 - 1 / self.passes
        mixed = self._fed + recycled * (returned - self._fed)
        stream = self._stream(mixed)
        heat = 0.0
        if recycled and self.wall:
            heat = recycled * value(self._stream(returned).enthalpy_flow - inlet.enthalpy_flow)
        if recycled and "temperature" in self.axis.first:
            stream = stream.at(temperature=stream.temperature_at(value(inlet.enthalpy_flow) + heat))
        others: Values = {"temperature": stream.temperature, "head": 1.0, TOTAL: stream.total_flow}
        if self.wall:
            others["coolant"] = value(self.wall.entering)
            others["heat"] = value(self.wall.datum) + heat
        pellets, pellet_scale = self.first_pellet_state(np.array(local_of(stream)), self.typical)
        scales = dict(zip(self._torn, np.maximum(self._fed, self.typical), strict=True))
        self.axis.set_scales(scales | others | dict.fromkeys(pellets, pellet_scale))
        return dict(zip(self._torn, mixed, strict=True)) | others | pellets

    def _march(self, returned: Array, tolerance: float | None, index: int = 0) -> Trajectory:
        """One pass. A countercurrent coolant takes its steady state of this `index`."""
        start = self._entrance(returned)
        if self.wall and self.wall.counterflows and self.wall.can_shoot(self.inlet, self.passes):
            start["coolant"], self._coolant_states = self.wall.shoot(
                self.axis, start, self.inlet, self.typical, index
            )
        return self.axis.march(start, tolerance)

    def _lap(self, returned: Array) -> Array:
        end = self._march(returned, ROUGH).values[-1]
        return np.maximum([end[self.axis.keys_in_order.index(key)] for key in self._torn], 0.0)

    def _ignited(self) -> Iterator[Array]:
        """Started from beyond an advanced state, a loop falls back to that state. The most advanced comes first."""
        furthest = self.line.furthest_flows(self.inlet, self.size)
        if (hotter := self._hotter_than(furthest)) is not None:
            with suppress(SolveError):  # so hot a start may lie beyond the species' data
                state, converged = self._recycle.solve(self._tear_with(hotter))
                if converged:
                    yield state
        yield self._recycle.solve(self._tear_with(furthest))[0]

    def _hotter_than(self, flows: dict[str, float]) -> dict[str, float] | None:
        """The line follows the rates at the inlet, and so misses a reaction that ignites only after another."""
        inlet = self.inlet
        if len(self.reactions) == 1 or "temperature" not in self.axis.first:
            return None
        hottest = extreme_flows(inlet, self.reactions, inlet.temperature, hottest=True)
        if hottest is None or self._rise(hottest) < max(self._rise(flows), 0.0) + _NO_HOTTER:
            return None
        return hottest

    def _rise(self, flows: dict[str, float]) -> float:
        """Roughly the K by which the feed warms in reacting to these flows."""
        reacted = self.inlet.at(flows=flows)
        return float(value((self.inlet.enthalpy_flow - reacted.enthalpy_flow) / reacted.heat_capacity_flow))

    def _tear_with(self, flows: dict[str, float]) -> Array:
        stream = self.inlet.at(flows=flows)
        if self.wall:
            warmest = max(stream.temperature, value(self.wall.entering))
            stream = stream.at(temperature=warmest + np.clip(self._rise(flows), 0, _HOTTEST_START))
        return np.maximum(self._tear(stream), 0.0)

    def _recycle_states(self) -> list[Array]:
        """What the recycle returns in each steady state, the most advanced first."""
        ignited = list(self._ignited())
        if self.size == np.inf or self.line.folds(self.inlet):
            extinguished, converged = self._recycle.solve(self._fed)
            if converged:
                return self._recycle.all_states([*ignited, extinguished])
        return self._recycle.all_states(ignited)

    def path(self, tolerance: float | None, index: int) -> Trajectory:
        """The steady state of this `index`, the most advanced first."""
        if self.passes == 1:
            return self._march(self._fed, tolerance, index)
        states = self._recycle_states() if index else [next(self._ignited())]
        return self._march(states[min(index, len(states) - 1)], tolerance)

    def state_count(self) -> int:
        """How many steady states there are. Call `path` first."""
        if self.passes == 1:
            return self._coolant_states
        try:
            return len(self._recycle_states())
        except MarchError:
            return 1
