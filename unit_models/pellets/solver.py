"""Solve a bed's pellets at given conditions, and choose and check their collocation.

A `local` array holds the temperature, the pressure and then every flow of the fluid around a pellet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction, values_of
from ...numerics.functions import Value
from ...numerics.grids.radau import interpolation
from ...numerics.solvers.continuation import Branch
from ...numerics.solvers.dense import SmallSystem, newton
from ...properties.thermo.streams import Stream
from ...properties.transport.pellets import generalized_modulus
from .observed_rates import Catalyst, Resolution

_POINTS = (4, 6, 8, 12, 16, 24, 32, 48)
_FIT_TOLERANCE = 3e-5
_DEAD_CORE = 3e-4  # a gain beyond this at 16 points shows an edge that polynomials cannot follow


def local_of(stream: Stream) -> list[Value]:
    return [stream.temperature, stream.pressure, *stream.flows.values()]


def finer(resolution: Resolution) -> Resolution:
    points = next((count for count in _POINTS if count > resolution.points), resolution.points + 8)
    return Resolution(points, resolution.layer, 1e-2 * (4 / points) ** 2.5)


class PelletSolver:
    def __init__(self, catalyst: Catalyst, rough_points: int) -> None:
        """`rough_points` are as many as the bed can afford for a dead core."""
        self._rough_points = rough_points
        self._catalyst, self._width = catalyst, len(catalyst.inlet.flows) + 2
        self._systems: dict[Resolution, SmallSystem] = {}
        self._sizing: NumericFunction | None = None
        self._along: dict[tuple[int, str], NumericFunction] = {}
        self.fitted = not catalyst.adapts
        self._guarded, self._settled = any(r.guarded for r in catalyst.reactions), False

    def stream(self, local: Sequence[Value]) -> Stream:
        flows = dict(zip(self._catalyst.inlet.flows, local[2:], strict=True))
        return self._catalyst.inlet.at(temperature=local[0], pressure=local[1], flows=flows)

    def _system(self, resolution: Resolution) -> SmallSystem:
        """Of the unknowns and the activity. After the residuals come the observed rates."""
        keys = self._catalyst.unknowns(resolution)

        def expressions(*values: Value) -> list[Value]:
            place, stream = dict(zip(keys, values, strict=False)), self.stream(values[-self._width :])
            rates, residuals = self._catalyst.rates(stream, place, resolution, values[len(keys)])
            return [*residuals, *rates.values()]

        if resolution not in self._systems:
            self._systems[resolution] = SmallSystem(
                NumericFunction(expressions, len(keys) + 1 + self._width), len(keys) + 1
            )
        return self._systems[resolution]

    def parameters(self) -> list[Any]:
        """What `errors` depends on. Every resolution has the same, in the same order."""
        return self._system(self._catalyst.resolution).parameters

    def _sizes(self, local: Array) -> tuple[float, float]:
        """A size that the unknowns reach, and an activity at which the resistances are still slight."""
        catalyst = self._catalyst

        def expressions(*values: Value) -> list[Value]:
            stream = self.stream(values)
            rates = catalyst.intrinsic(stream.conditions(catalyst.trace))
            return [
                part
                for size in catalyst.sizes
                for r in catalyst.reactions
                for part in (rates[r.name], catalyst.rough_effectiveness(stream, size, r, rates[r.name]))
            ]

        self._sizing = self._sizing or NumericFunction(expressions, self._width)
        rates, factors = self._sizing(*local).reshape(-1, 2).T
        return float(np.max(np.abs(rates) * factors**2)), float(1e-4 * factors.min() ** 2)

    def solve(self, local: Array, resolution: Resolution | None = None) -> Array | None:
        """The unknowns of a pellet that is slowly made active, which is its coolest state."""
        resolution = resolution or self._catalyst.resolution
        count = len(self._catalyst.unknowns(resolution))
        size, activity = self._sizes(local) if count else (0.0, 0.0)
        if size == 0:
            return np.zeros(count)
        whole = self._system(resolution).bound(local)

        def function(values: Array) -> tuple[Array, Array]:
            residuals, jacobian = whole(values)
            return residuals[:count], jacobian[:count]

        if math.isfinite(size):
            for point in Branch(function, np.full(count, 1e-2 * size)).follow(
                np.append(np.zeros(count), activity), 1
            ):
                if point.on_target:
                    return point.values[:-1]
        return None

    def _compare(
        self, local: Array, unknowns: Array, coarse: Resolution, parameters: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """The observed rates, their gain on the next finer grid, and the unknowns there."""
        catalyst, fine = self._catalyst, finer(coarse)
        count, curves = len(catalyst.unknowns(fine)), len(catalyst.sizes) * len(catalyst.reactions)
        film, depths = np.split(unknowns, [len(unknowns) - curves * coarse.points])
        guess = np.append(
            film,
            depths.reshape(curves, -1)
            @ interpolation(catalyst.grid(coarse).nodes, catalyst.grid(fine).nodes)[1:, 1:].T,
        )
        given = values_of(self.parameters()) if parameters is None else parameters
        rates = self._system(coarse).at(np.append(unknowns, 1.0), local, given)[0][len(unknowns) :]

        def function(values: Array) -> tuple[Array, Array]:
            return self._system(fine).at(values, local, given)

        def fully_active(values: Array) -> tuple[Array, Array]:
            residuals, jacobian = function(np.append(values, 1.0))
            return residuals[:count], jacobian[:count, :count]

        found = newton(fully_active, guess, np.abs(guess).max() or 1.0, 1e-10, most_steps=60)
        if found is None:
            found = self.solve(local, fine) if parameters is None else None
        if found is None:
            return rates, rates, guess
        return rates, function(np.append(found, 1.0))[0][count:] - rates, found

    def errors(self, locals_: Array, unknowns: Array, parameters: Array) -> Array:
        """What each observed rate lacks, with a row for each place. Twice the gain of one refinement covers all."""
        resolution, rows = self._catalyst.resolution, []
        for local, values in zip(locals_, unknowns, strict=True):
            _, gains, values = self._compare(local, values, resolution, parameters)
            if len(locals_) == 1:  # at one place, two grids may agree by chance
                further = gains + self._compare(local, values, finer(resolution), parameters)[1]
                gains = np.where(np.abs(further) > np.abs(gains), further, gains)
            rows.append(2 * gains)
        return np.array(rows)

    def _enough(self, local: Array, resolution: Resolution) -> tuple[Resolution, float]:
        """The first resolution from this one on that suits a place, up to 16 points, and its relative error."""
        unknowns = self.solve(local, resolution)
        while unknowns is not None:
            rates, gains, unknowns = self._compare(local, unknowns, resolution)
            error = np.max(np.abs(gains) / (np.abs(rates) + 1e-3 * np.abs(rates).max() + 1e-300))
            if not error > _FIT_TOLERANCE or resolution.points >= 16:
                return resolution, error
            resolution = finer(resolution)
        return resolution, 0.0

    def fit(self, locals_: Array) -> bool:
        """Suit the collocation to some places where the bed works. True if it changed."""
        catalyst, before = self._catalyst, self._catalyst.resolution
        if not catalyst.adapts or self._settled:
            return False
        none = np.zeros((len(locals_), len(catalyst.unknowns())))
        moduli = np.nan_to_num(self.moduli(locals_, none, 1e-2), nan=0.0, posinf=0.0)
        layer = 1 / np.clip((catalyst.pellets.curvature + 1) * moduli.max(), 1.0, 1e9)
        suits = 0.3 < layer / before.layer < 3 and not before.rough
        resolution = before if suits else Resolution(layer=2.0 ** round(math.log2(layer)))
        for local in locals_:
            resolution, error = self._enough(local, resolution)
            if self._guarded and error > _DEAD_CORE:
                resolution = self._last_resort(resolution)
                break
        catalyst.resolution, self.fitted = resolution, True
        return resolution != before

    def _last_resort(self, resolution: Resolution) -> Resolution:
        if self._catalyst.has_modulus:
            return Resolution(0, rough=True)
        return Resolution(self._rough_points, resolution.layer, 0.1 / self._rough_points, rough=True)

    def refine(self, *, give_up: bool = False) -> bool:
        """Go to a finer collocation, or at last to a rough one. False when there is nothing left to try."""
        catalyst, now = self._catalyst, self._catalyst.resolution
        if now.rough or not catalyst.adapts:
            return False
        self._settled = give_up or now.points >= (24 if self._guarded else _POINTS[-1])
        catalyst.resolution = self._last_resort(now) if self._settled else finer(now)
        return True

    def _along_extent(self, index: int, reaction: Any) -> NumericFunction:
        """A reaction's rate at a depth of its own, and the depths at which a reactant and a product run out."""
        catalyst, size = self._catalyst, self._catalyst.sizes[index]
        keys = [key for key in catalyst.unknowns() if key[0] == "observed"]

        def expressions(depth: Value, floor: Value, *values: Value) -> list[Value]:
            place = dict(zip(keys, values[self._width :], strict=True))
            surface = catalyst.surface(self.stream(values[: self._width]), place, index)
            added = floor * sum(abs(surface.concentration(name)) for name in reaction.stoichiometry)
            added += floor**2 * sum(abs(surface.concentration(name)) for name in catalyst.reacting)
            surface = catalyst.moved(surface, dict.fromkeys(reaction.reactants, added))
            depths = {r.name: depth if r is reaction else 0 for r in catalyst.reactions}
            inside = catalyst.inside(
                replace(surface, trace=1e-3 * surface.trace), size, depths, isothermal=True
            )
            ends = [
                -surface.concentration(name) / (net * size.diffusion_times[name])
                for name, net in reaction.stoichiometry.items()
            ]
            return [catalyst.intrinsic(inside)[reaction.name], *ends]

        if (index, reaction.name) not in self._along:
            self._along[index, reaction.name] = NumericFunction(expressions, 2 + self._width + len(keys))
        return self._along[index, reaction.name]

    def moduli(self, locals_: Array, unknowns: Array, floor: float = 1e-7) -> Array:
        """Generalised Thiele moduli by size, reaction and place, each as if its reaction ran alone.

        The share `floor` is added to the reactants, so that there is a modulus where nothing reacts yet.
        """
        catalyst = self._catalyst
        observed = sum(key[0] == "observed" for key in catalyst.unknowns())
        columns = (floor, *locals_.T, *unknowns[:, :observed].T)
        return np.array(
            [
                [_modulus(self._along_extent(index, r), columns, r) for r in catalyst.reactions]
                for index in range(len(catalyst.sizes))
            ]
        )


def _modulus(function: NumericFunction, columns: tuple[Any, ...], reaction: Any) -> Array:
    parameters, used = values_of(function.parameters), np.array(list(reaction.stoichiometry.values())) < 0

    def rate(depth: Any) -> Array:
        return function.at(parameters, depth, *columns)[0]

    at_surface, *ends = function.at(parameters, 0.0, *columns)
    end = np.where(at_surface >= 0, np.array(ends)[used].min(axis=0), np.array(ends)[~used].max(axis=0))
    if reaction.equation.reversible:  # halve the way to equilibrium
        low = np.zeros_like(end)
        for _ in range(45):
            middle = (low + end) / 2
            short = rate(middle) * at_surface > 0
            low, end = np.where(short, middle, low), np.where(short, end, middle)
    return generalized_modulus(lambda left: rate(end - left), end, 1.0, 1.0)
