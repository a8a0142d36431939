"""The cold start of a packed bed: one march, or several where a recycle or a coolant comes back to the inlet."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from pyomo.core import value

from ...numerics.compiling.evaluator import Array
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.solvers.fixed_point import fixed_point
from ...properties.thermo.streams import Stream
from ..pellets.solver import local_of

ROUGH = 1e-5  # tolerance of an estimate
_HOTTEST_START = 400.0  # K above the inlet, in the search for the ignited state of a cooled loop


class BedMarch:
    """For one `inlet`, in numbers. `typical` is the size of flow that matters.

    What a recycle returns is an array of the reacting flows, then for a cooled bed the temperature.
    """

    def __init__(self, bed: Any, inlet: Stream, typical: float) -> None:
        self._bed, self._inlet, self._typical, self._wall = bed, inlet, typical, bed.wall
        self._names: list[str] = bed.catalyst.reacting
        self._passes = value(bed.passes) if inlet.total_flow > 0 else 1.0
        self._fed = self._returned(inlet)
        self.shoots = bool(
            self._wall and self._wall.counterflows and self._wall.can_shoot(inlet, self._passes)
        )
        self._coolant_states = 1

    def _returned(self, stream: Stream) -> Array:
        return np.array(
            [stream.flows[name] for name in self._names] + [stream.temperature] * bool(self._wall)
        )

    def _stream(self, returned: Array) -> Stream:
        flows = {**self._inlet.flows, **dict(zip(self._names, returned.tolist(), strict=False))}
        return self._inlet.at(
            flows=flows, temperature=float(returned[-1]) if self._wall else self._inlet.temperature
        )

    def _entrance(self, returned: Array) -> dict[Any, float]:
        """The states at the top of the bed and first values of the unknowns. Also sets the scales."""
        bed, inlet, share = self._bed, self._inlet, 1 - 1 / self._passes
        stream, heat = self._stream(self._fed + share * (returned - self._fed)), 0.0
        if share and self._wall:
            heat = share * value(self._stream(returned).enthalpy_flow - inlet.enthalpy_flow)
        if share and bed.inputs.option("energy") != "isothermal":
            stream = stream.at(temperature=stream.temperature_at(value(inlet.enthalpy_flow) + heat))
        start = {("flow", name): stream.flows[name] for name in self._names}
        scales = {key: max(inlet.flows[key[1]], self._typical) for key in start}
        others = {"temperature": stream.temperature, "head": 1.0}
        if self._wall:
            others |= {"coolant": value(self._wall.entering), "heat": value(self._wall.datum) + heat}
        unknowns, size = bed.first_pellet_state(np.array(local_of(stream)), self._typical)
        bed.axis.set_scales(scales | others | dict.fromkeys(unknowns, size))
        return start | others | unknowns

    def _through(self, returned: Array, tolerance: float | None, index: int) -> Trajectory:
        """One pass. A countercurrent coolant takes its steady state of this `index`."""
        axis, start = self._bed.axis, self._entrance(returned)
        if self.shoots:
            from scipy.optimize import brentq

            def march(leaving: float) -> Trajectory:
                return axis.march(start | {"coolant": leaving}, ROUGH)

            miss = cache(partial(self._wall.miss, march, axis.keys_in_order.index("coolant")))
            brackets = self._wall.exit_brackets(miss, self._inlet, self._typical)
            self._coolant_states = len(brackets)
            start["coolant"] = brentq(miss, *brackets[min(index, len(brackets) - 1)], xtol=1e-5, disp=False)
        return axis.march(start, tolerance)

    def _lap(self, returned: Array) -> Array:
        end = dict(
            zip(self._bed.axis.keys_in_order, self._through(returned, ROUGH, 0).values[-1], strict=True)
        )
        keys = [("flow", name) for name in self._names] + ["temperature"] * bool(self._wall)
        return np.maximum([end[key] for key in keys], 0.0)

    def _settled(self, guess: Array) -> tuple[Array, bool]:
        last = guess

        def lap(returned: Array) -> Array:
            nonlocal last
            last = returned
            return self._lap(returned)

        converged = fixed_point(
            lap, guess, lambda sizes: sizes + 1e-2 * self._typical, ROUGH / self._passes, 120
        )
        return last, converged

    def _ignited(self) -> Array:
        """Started from beyond the most advanced state, a loop falls back to that state."""
        size = np.inf if self._wall or len(self._bed.reactions) > 1 else value(self._bed.size.amount)
        stream = self._inlet.at(flows=self._bed.line.furthest_flows(self._inlet, size))
        if self._wall:
            released = value(self._inlet.enthalpy_flow - stream.enthalpy_flow) / value(
                stream.heat_capacity_flow
            )
            hottest = max(stream.temperature, value(self._wall.entering)) + np.clip(
                released, 0, _HOTTEST_START
            )
            stream = stream.at(temperature=hottest)
        return self._settled(self._returned(stream))[0]

    def _extinguished(self, ignited: Array) -> Array | None:
        """The state that a loop reaches from its feed, if that is another."""
        bed = self._bed
        if len(bed.reactions) == 1 and not self._wall and not bed.line.folds(self._inlet):
            return None
        cold, converged = self._settled(self._fed)
        return (
            cold if converged and np.max(np.abs(cold - ignited) / (ignited + self._typical)) > 1e-2 else None
        )

    def _between(self, cold: Array, hot: Array) -> Array:
        """The unstable state: the place on the way from one to the other where the drift turns."""
        way = (hot - cold) / (hot + cold + self._typical) ** 2
        for _ in range(16):
            middle = (cold + hot) / 2
            cold, hot = (cold, middle) if (self._lap(middle) - middle) @ way > 0 else (middle, hot)
        return middle

    def path(self, tolerance: float | None, index: int) -> Trajectory:
        """The steady state of this `index`, the most advanced first."""
        if self._passes == 1:
            return self._through(self._fed, tolerance, index)
        returned = self._ignited()
        if index and (cold := self._extinguished(returned)) is not None:
            returned = self._between(cold, returned) if index == 1 else cold
        return self._through(returned, tolerance, 0)

    def state_count(self) -> int:
        if self._passes == 1:
            return self._coolant_states
        try:
            return 1 if self._extinguished(self._ignited()) is None else 3
        except MarchError:
            return 1
