"""A quick sketch of a reactor, for seeding its size and inlet temperature and for explaining its limits.

The composition is taken to move along a straight line, in the direction in which it starts. That is exact
for one reaction.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from pyomo.core import value

from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...properties.thermo.streams import Stream

# Crowded at both ends, where a cold inlet or equilibrium makes the rate small.
_PROGRESS = np.concatenate(([0.0], 1 / (1 + np.exp(-np.linspace(-9, 9, 91)))))
_TEMPERATURES = np.geomspace(250.0, 1500.0, 90)


@dataclass(frozen=True)
class Sketch:
    """For each inlet temperature, the size that each step of `_PROGRESS` takes; infinite if out of reach."""

    temperatures: Array
    sizes: Array
    flows: Array  # by species, inlet temperature and step

    @property
    def reach(self) -> Array:
        return _PROGRESS[np.maximum(np.isfinite(self.sizes).sum(axis=1) - 1, 0)]

    def size_for(self, progress: float) -> Array:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                [np.interp(progress, _PROGRESS, row) for row in self.sizes], nan=np.inf, posinf=np.inf
            )


class ReactionLine:
    """`production(stream)` gives each reacting species' formation, in mol/s per unit of the reactor's size.

    A `mixed` reactor works at its outlet's rate throughout, and one with a `recycle` ratio starts part of the
    way along. The inlets passed to the methods hold numbers.
    """

    def __init__(
        self,
        template: Stream,
        production: Callable[[Stream], Mapping[str, Value]],
        *,
        adiabatic: bool,
        mixed: bool = False,
        recycle: Value | None = None,
        reactants: Collection[str] = (),
    ) -> None:
        self._recycle, self._reactants = recycle, reactants
        self._template, self._production, self._adiabatic, self._mixed = (
            template,
            production,
            adiabatic,
            mixed,
        )
        self._function: NumericFunction | None = None
        self._planned: float | None = None

    def _evaluate(self, flows: Array, temperature: Array | float, pressure: float) -> Array:
        """Production by species, then enthalpy and heat-capacity flows."""
        names = list(self._template.flows)

        def expressions(temperature: Value, pressure: Value, *flows: Value) -> list[Value]:
            stream = self._template.at(
                flows=dict(zip(names, flows, strict=True)), temperature=temperature, pressure=pressure, idle=0
            )
            formed = self._production(stream)
            heat = [stream.enthalpy_flow, stream.heat_capacity_flow] if self._adiabatic else [0.0, 1.0]
            return [*(formed.get(name, 0.0) for name in names), *heat]

        self._function = self._function or NumericFunction(expressions, len(names) + 2)
        return self._function(temperature, pressure, *flows)

    def sketch(self, inlet: Stream, temperatures: Array, max_temperature: float = np.inf) -> Sketch:
        flows = np.array(list(inlet.flows.values()))[:, None]
        with np.errstate(all="ignore"):
            at_inlet = self._evaluate(flows, temperatures, inlet.pressure)
            direction = at_inlet[:-2]
            direction = direction * np.min(np.where(direction < 0, flows / -direction, np.inf), axis=0)
            line = flows[:, :, None] + direction[:, :, None] * _PROGRESS
            heated = np.repeat(temperatures[:, None], len(_PROGRESS), axis=1)
            for _ in range(3 if self._adiabatic else 0):
                enthalpy, capacity = self._evaluate(line, heated, inlet.pressure)[-2:]
                heated = np.clip(heated + (at_inlet[-2, :, None] - enthalpy) / capacity, 20.0, 6000.0)
            formed = self._evaluate(line, heated, inlet.pressure)[:-2]
            speed = np.einsum("stp,st->tp", formed, direction) / np.sum(direction**2, axis=0)[:, None]
            possible = np.logical_and.accumulate((speed > 0) & (heated <= max_temperature), axis=1)
            steps = np.diff(_PROGRESS) / np.sqrt(speed[:, 1:]) / np.sqrt(speed[:, :-1])
            sizes = _PROGRESS / speed if self._mixed else np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
            if self._recycle is not None:
                sizes = _with_recycle(sizes, value(self._recycle))
        return Sketch(temperatures, np.where(possible, sizes, np.inf), line)

    def folds(self, inlet: Stream) -> bool:
        """Whether a further conversion ever takes less size, as it does where there can be several states."""
        sizes = self.sketch(inlet, np.array([inlet.temperature])).sizes[0]
        sizes = sizes[np.isfinite(sizes)]
        return bool((sizes[1:] < sizes[:-1]).any())

    def furthest_flows(self, inlet: Stream, size: float) -> dict[str, float]:
        """The outlet a little beyond the most advanced state that a reactor of this size can hold."""
        sketch = self.sketch(inlet, np.array([inlet.temperature]))
        within = np.flatnonzero(np.isfinite(sketch.sizes[0]) & (sketch.sizes[0] <= 1.3 * size))
        if not len(within):
            return dict(inlet.flows)
        flows = sketch.flows[:, 0, min(within[-1] + 1, len(_PROGRESS) - 1)]
        return dict(zip(inlet.flows, flows.tolist(), strict=True))

    def best_temperature(
        self, inlet: Stream, effort: float, limits: tuple[float, float], size: float | None = None
    ) -> float | None:
        """The inlet temperature that needs the least size; or, with the `size` given, the lowest that will do."""
        min_temperature, max_temperature = limits
        candidates = _TEMPERATURES[(min_temperature < _TEMPERATURES) & (max_temperature > _TEMPERATURES)]
        if min_temperature > _TEMPERATURES[0]:
            candidates = np.append(min_temperature * (1 + 1e-9), candidates)
        if max_temperature < _TEMPERATURES[-1]:
            candidates = np.append(candidates, max_temperature * (1 - 1e-9))
        sketch = self.sketch(inlet, candidates, max_temperature)
        if self._reactants:  # a hot, partly converted feed runs backwards, and quickly
            used = [name in self._reactants for name in inlet.flows]
            forward = (sketch.flows[used, :, -1] < sketch.flows[used, :, 0]).any(axis=0)
            sketch.sizes[~forward] = np.inf
        if sketch.reach.max() == 0:
            return None
        self._planned = effort * float(sketch.reach.max())
        needed = sketch.size_for(self._planned)
        enough = np.flatnonzero(needed <= (size or 0.0))
        if size and not len(enough):
            done = np.where(sketch.sizes <= size, _PROGRESS, 0.0).max(axis=1)
            return float(candidates[np.lexsort((sketch.sizes[:, 1], -done))[0]])
        return float(candidates[enough[0] if len(enough) else np.argmin(needed)])

    def size(self, inlet: Stream, effort: float, max_temperature: float = np.inf) -> float:
        """The size that does the share `effort` of what can be done; nan where nothing reacts."""
        planned, self._planned = self._planned, None
        for ceiling in (max_temperature, np.inf):
            sketch = self.sketch(inlet, np.array([inlet.temperature]), ceiling)
            reach = float(sketch.reach[0])
            if reach > 0:
                return float(
                    sketch.size_for(effort * reach if planned is None else min(planned, 0.97 * reach))[0]
                )
        return np.nan


def _with_recycle(sizes: Array, ratio: float) -> Array:
    """Sizes with a recycle, from those of plug flow."""
    entrance = _PROGRESS * ratio / (1 + ratio)
    skipped = np.array([np.interp(entrance, _PROGRESS, row) for row in sizes])
    return (1 + ratio) * np.maximum(sizes - skipped, 1e-14 * sizes)
