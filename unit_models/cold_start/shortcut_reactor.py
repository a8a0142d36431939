"""A quick sketch of a reactor, for seeding its size and inlet temperature and for explaining its limits.

The composition is taken to move along a straight line, in the direction in which it starts, and at the
pace of the reactant that runs out first. That is exact for one reaction.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from pyomo.core import value

from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...numerics.grids.profile import Place, function_of_place
from ...properties.thermo.streams import Stream
from ..core.places import place_of, stream_at

# Shares of the way to where a reactant runs out. They crowd at both ends, where a cold inlet or equilibrium
# makes the rate small.
_PROGRESS = np.append(0.0, 1 / (1 + np.exp(-np.linspace(-9, 9, 91))))
_TEMPERATURES = np.geomspace(250.0, 1500.0, 90)  # K; the inlet temperatures to choose from
_HEATED_RANGE = (20.0, 6000.0)  # K
_HEAT_CORRECTIONS = 3  # heat capacities vary little, and a sketch needs no test of convergence
_INSIDE = 1e-9  # share by which a candidate temperature stays inside a limit
_OVERSHOOT = 1.3  # on a reactor's size, to be sure of getting beyond its most advanced state
_NEAREST = 0.97  # share of what can be reached that a planned size aims at, at most


@dataclass
class ReactionLine:
    """`production(stream)` gives each reacting species' formation, in mol/s per unit of the reactor's size.

    A `mixed` reactor works at its outlet's rate throughout, and one with a `recycle` ratio starts part of the
    way along. Where `reactants` are named, a preferred temperature must use one of them up. `template` is the
    inlet in Pyomo variables, and the inlets passed to the methods hold numbers.
    """

    template: Stream
    production: Callable[[Stream], Mapping[str, Value]]
    _: KW_ONLY
    adiabatic: bool
    mixed: bool = False
    recycle: Value | None = None
    reactants: Collection[str] = ()
    without_traces: Callable[[Stream], Stream] = lambda inlet: inlet  # drops what should not limit the line
    _planned: float | None = None  # the progress that `best_temperature` aimed at, for the next `size`

    @cached_property
    def _function(self) -> NumericFunction:
        """The production by species and then the enthalpy and heat capacity flows, from T, P and the flows."""

        def expressions(place: Place) -> list[Value]:
            stream = stream_at(self.template.at(idle=0), place)
            formed = self.production(stream)
            heat = [stream.enthalpy_flow, stream.heat_capacity_flow] if self.adiabatic else [0.0, 1.0]
            return [*(formed.get(name, 0.0) for name in stream.flows), *heat]

        return function_of_place(list(place_of(self.template)), expressions)

    @np.errstate(all="ignore")
    def _sketch(
        self, inlet: Stream, temperatures: Array | float, max_temperature: float = np.inf
    ) -> tuple[Array, Array]:
        """The sizes and the flows at each step of `_PROGRESS`, for each of the inlet `temperatures`.

        Sizes are by temperature and step, and infinite where out of reach. Flows are by species before that.
        """
        fed = np.reshape(list(self.without_traces(inlet).flows.values()), (-1, 1, 1))
        heated = np.reshape(temperatures, (-1, 1))
        at_inlet = self._function(heated, inlet.pressure, *fed)
        direction = at_inlet[:-2]
        lasting = np.where(direction < 0, fed / -direction, np.inf)
        scarcest = np.argmin(lasting, axis=0, keepdims=True)
        direction = direction * np.min(lasting, axis=0)
        flows = fed + direction * _PROGRESS
        if self.adiabatic:
            for _ in range(_HEAT_CORRECTIONS):
                enthalpy, capacity = self._function(heated, inlet.pressure, *flows)[-2:]
                heated = np.clip(heated + (at_inlet[-2] - enthalpy) / capacity, *_HEATED_RANGE)
        formed = self._function(heated, inlet.pressure, *flows)[:-2]
        (speed,) = np.take_along_axis(formed / direction, scarcest, axis=0)
        if self.mixed:
            sizes = _PROGRESS / speed
        else:
            steps = np.diff(_PROGRESS) / np.sqrt(speed[:, 1:]) / np.sqrt(speed[:, :-1])
            sizes = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        if self.recycle is not None:
            ratio = value(self.recycle)
            skipped = _sizes_at(_PROGRESS * ratio / (1 + ratio), sizes)
            sizes = (1 + ratio) * np.maximum(sizes - skipped, 1e-14 * sizes)
        possible = np.logical_and.accumulate((speed > 0) & (heated <= max_temperature), axis=1)
        return np.where(possible, sizes, np.inf), flows

    def folds(self, inlet: Stream) -> bool:
        """Whether a further conversion ever takes less size, as it does where there can be several states."""
        sizes, _ = self._sketch(inlet, inlet.temperature)
        return bool(np.any(np.diff(sizes[np.isfinite(sizes)]) < 0))

    def furthest_flows(self, inlet: Stream, size: float) -> dict[str, float]:
        """The outlet a little beyond the most advanced state that a reactor of this size can hold."""
        sizes, flows = self._sketch(inlet, inlet.temperature)
        within = np.flatnonzero(np.isfinite(sizes) & (sizes <= _OVERSHOOT * size))
        if not len(within):
            return dict(inlet.flows)
        beyond = min(within[-1] + 1, len(_PROGRESS) - 1)
        return dict(zip(inlet.flows, flows[:, 0, beyond].tolist(), strict=True))

    def best_temperature(
        self, inlet: Stream, effort: float, limits: tuple[float, float], size: float | None = None
    ) -> float | None:
        """The inlet temperature that needs the least size; or, with the `size` given, the lowest that will do.

        The aim is the share `effort` of what any temperature within the `limits` can reach. None if nothing reacts.
        """
        coldest, hottest = limits
        candidates = _TEMPERATURES[(coldest < _TEMPERATURES) & (hottest > _TEMPERATURES)]
        if coldest > _TEMPERATURES[0]:
            candidates = np.append(coldest * (1 + _INSIDE), candidates)
        if hottest < _TEMPERATURES[-1]:
            candidates = np.append(candidates, hottest * (1 - _INSIDE))
        sizes, flows = self._sketch(inlet, candidates, hottest)
        if self.reactants:  # a hot, partly converted feed runs backwards, and quickly
            used = flows[[name in self.reactants for name in inlet.flows]]
            forward = (used[..., -1] < used[..., 0]).any(axis=0)
            sizes[~forward] = np.inf
        reach = _reach(sizes)
        if reach == 0:
            return None
        self._planned = effort * reach
        needed = _sizes_at(self._planned, sizes)
        enough = np.flatnonzero(needed <= (size or 0.0))
        if len(enough):
            return _just_enough(candidates[: enough[0] + 1], needed[: enough[0] + 1], size or 0.0)
        if size:  # none will do, so take the one that gets furthest, and of those the quickest to start
            done = np.where(sizes <= size, _PROGRESS, 0.0).max(axis=1)
            best = np.lexsort((sizes[:, 1], -done))[0]
        else:
            best = np.argmin(needed)
        return float(candidates[best])

    def size(self, inlet: Stream, effort: float, max_temperature: float = np.inf) -> float:
        """The size that does the share `effort` of what can be done; nan where nothing reacts."""
        planned = self._planned
        self._planned = None
        for ceiling in (max_temperature, np.inf):
            sizes, _ = self._sketch(inlet, inlet.temperature, ceiling)
            if reach := _reach(sizes):
                progress = effort * reach if planned is None else min(planned, _NEAREST * reach)
                return _sizes_at(progress, sizes).item()
        return np.nan


def _just_enough(temperatures: Array, needed: Array, size: float) -> float:
    """Between the last two temperatures, the one that needs this size. A light-off may lie wholly between them."""
    if len(needed) < 2 or not 0 < needed[-1] < needed[-2] < np.inf:
        return float(temperatures[-1])
    return float(np.interp(-np.log(size), -np.log(needed[-2:]), temperatures[-2:]))


def _reach(sizes: Array) -> float:
    """The furthest progress that takes a finite size."""
    return float(np.max(_PROGRESS * np.isfinite(sizes)))


@np.errstate(invalid="ignore")
def _sizes_at(progress: Array | float, sizes: Array) -> Array:
    """The size that a progress takes, for each inlet temperature."""
    found = [np.interp(progress, _PROGRESS, row) for row in sizes]
    return np.nan_to_num(found, nan=np.inf, posinf=np.inf)
