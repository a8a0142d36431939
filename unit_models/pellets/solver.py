"""Solve a bed's pellets at given conditions, and choose and check their collocation.

A `local` array holds the temperature, the pressure and then every flow of the fluid around a pellet.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value, maximum, minimum
from ...numerics.grids.profile import Place, function_of_place
from ...numerics.grids.radau import interpolation
from ...numerics.solvers.continuation import Branch
from ...numerics.solvers.dense import SmallSystem, newton
from ...numerics.solvers.scalar import rising_roots
from ...properties.thermo.streams import Stream
from ...properties.transport.pellets import generalized_modulus
from ..core.places import place_of, stream_at
from .observed_rates import Catalyst, Resolution

_POINTS = (4, 6, 8, 12, 16, 24, 32, 48)
_MOST_FITTED = 16  # points that a cold start chooses; more come only from the error in the results
_MOST_GUARDED = 24  # points worth trying where a reactant may run out inside the pellet
_FIT_TOLERANCE = 3e-5
_DEAD_CORE = 3e-4  # a gain beyond this at 16 points shows an edge that polynomials cannot follow
_SLIGHT = 1e-4  # the M² from which the rates are ramped up
_MINOR_RATE = 1e-3  # share of the fastest rate below which a rate's own error no longer counts


def local_of(stream: Stream) -> list[Value]:
    """The entries of a `local` array."""
    return list(place_of(stream).values())


def _finer(resolution: Resolution) -> Resolution:
    """The next collocation. The rounding narrows as more points can follow it."""
    points = next((count for count in _POINTS if count > resolution.points), resolution.points + 8)
    return Resolution(points, resolution.layer, Resolution.rounding * (Resolution.points / points) ** 2.5)


class PelletSolver:
    """`rough_points` are as many as the bed can afford for a dead core. `fitted` says that `fit` is not needed."""

    def __init__(self, catalyst: Catalyst, rough_points: int) -> None:
        self.catalyst = catalyst
        self.fitted = not catalyst.adapts
        self._rough_points = rough_points
        self._systems: dict[Resolution, SmallSystem] = {}
        self._guarded = any(reaction.guarded for reaction in catalyst.reactions)
        self._settled = False

    def compile(
        self, keys: Sequence[Hashable], expressions: Callable[[Stream, Place], Sequence[Value]]
    ) -> NumericFunction:
        """A function that takes the value of each of `keys`, and then the entries of a `local` array."""
        inlet = self.catalyst.inlet
        return function_of_place([*keys, *place_of(inlet)], lambda at: expressions(stream_at(inlet, at), at))

    def _system(self, resolution: Resolution) -> SmallSystem:
        """The residuals and then the observed rates, as functions of the unknowns and then the ramp."""

        def expressions(stream: Stream, place: Place) -> list[Value]:
            rates, residuals = self.catalyst.rates(stream, place, resolution)
            return [*residuals, *rates.values()]

        if resolution not in self._systems:
            keys = [*self.catalyst.unknowns(resolution), "ramp"]
            self._systems[resolution] = SmallSystem(self.compile(keys, expressions), len(keys))
        return self._systems[resolution]

    def parameters(self) -> list[Value]:
        """What `errors` depends on. Every collocation has the same, in the same order."""
        return self._system(self.catalyst.resolution).parameters

    @cached_property
    def _sketch(self) -> NumericFunction:
        """The intrinsic rates, and then their rough effectiveness in each size."""
        catalyst = self.catalyst

        def expressions(stream: Stream, _: Place) -> list[Value]:
            rates = catalyst.intrinsic(stream.conditions(catalyst.trace))
            found = list(rates.values())
            for size in catalyst.sizes:
                found += catalyst.rough_effectiveness(stream, size, rates).values()
            return found

        return self.compile([], expressions)

    def solve(self, local: Array, resolution: Resolution) -> Array | None:
        """The unknowns of a pellet whose rates are slowly ramped up, which is its coolest state."""
        count = len(self.catalyst.unknowns(resolution))
        sketch = self._sketch(*local).reshape(-1, len(self.catalyst.names))
        factors = sketch[1:]
        typical = np.max(np.abs(sketch[0]) * factors**2)
        if typical == 0:
            return np.zeros(count)
        function = self._system(resolution).bound(local)

        def ramped(values: Array) -> tuple[Array, Array]:
            results, jacobian = function(values)
            return results[:count], jacobian[:count]

        if math.isfinite(typical):
            start = np.append(np.zeros(count), _SLIGHT * factors.min() ** 2)
            for point in Branch(ramped, np.full(count, 1e-2 * typical)).follow(start, 1):
                if point.on_target:
                    return point.values[:-1]
        return None

    def _compare(
        self, local: Array, unknowns: Array, coarse: Resolution, parameters: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """The observed rates, their gain on the next finer grid, and the unknowns there."""
        catalyst = self.catalyst
        fine = _finer(coarse)
        film, depths = np.split(unknowns, [len(catalyst.film_unknowns)])
        onto_fine = interpolation(catalyst.grid(coarse).nodes, catalyst.grid(fine).nodes)[1:, 1:]
        guess = np.append(film, depths.reshape(-1, coarse.points) @ onto_fine.T)
        count = len(guess)
        rates = self._system(coarse).bound(local, parameters)(np.append(unknowns, 1.0))[0][len(unknowns) :]
        function = self._system(fine).bound(local, parameters)

        def at_full_rate(values: Array) -> tuple[Array, Array]:
            results, jacobian = function(np.append(values, 1.0))
            return results[:count], jacobian[:count, :count]

        # The unknowns are all rates per volume, so the largest is a floor for every one.
        found = newton(at_full_rate, guess, np.abs(guess).max() or 1.0, 1e-10, most_steps=60)
        if found is None and parameters is None:
            found = self.solve(local, fine)
        if found is None:
            return rates, rates, guess
        return rates, function(np.append(found, 1.0))[0][count:] - rates, found

    def errors(self, locals_: Array, unknowns: Array, parameters: Array) -> Array:
        """What each observed rate lacks, with a row for each place. Twice the gain of one refinement covers all."""
        resolution = self.catalyst.resolution
        rows = []
        for local, values in zip(locals_, unknowns, strict=True):
            _, gains, values = self._compare(local, values, resolution, parameters)
            if len(locals_) == 1:  # at one place, two grids may agree by chance
                further = gains + self._compare(local, values, _finer(resolution), parameters)[1]
                gains = np.where(np.abs(further) > np.abs(gains), further, gains)
            rows.append(2 * gains)
        return np.array(rows)

    def _enough(self, local: Array, resolution: Resolution) -> tuple[Resolution, float]:
        """The first resolution from this one on that suits a place, and its relative error."""
        unknowns = self.solve(local, resolution)
        while unknowns is not None:
            rates, gains, unknowns = self._compare(local, unknowns, resolution)
            sizes = np.abs(rates)
            error = np.max(np.abs(gains) / (sizes + _MINOR_RATE * sizes.max() + 1e-300))
            if not error > _FIT_TOLERANCE or resolution.points >= _MOST_FITTED:
                return resolution, error
            resolution = _finer(resolution)
        return resolution, 0.0

    def fit(self, locals_: Array) -> bool:
        """Suit the collocation to some places where the bed works. True if it changed."""
        catalyst = self.catalyst
        resolution = before = catalyst.resolution
        if not catalyst.adapts or self._settled:
            return False
        no_film = np.zeros((1, len(catalyst.film_unknowns)))
        moduli = np.nan_to_num(self.moduli(locals_, no_film, floor=1e-2), posinf=0.0)
        layer = 1 / np.clip((catalyst.pellets.curvature + 1) * moduli.max(), 1.0, 1e9)
        # A grid serves layers within a factor of three. Powers of two let compiled systems be used again.
        if before.rough or not 0.3 < layer / before.layer < 3:
            resolution = Resolution(layer=2.0 ** round(math.log2(layer)))
        for local in locals_:
            resolution, error = self._enough(local, resolution)
            if self._guarded and error > _DEAD_CORE:
                resolution = self._last_resort(resolution)
                break
        catalyst.resolution = resolution
        self.fitted = True
        return resolution != before

    def _last_resort(self, resolution: Resolution) -> Resolution:
        if self.catalyst.has_modulus:
            return Resolution(points=0, rough=True)
        return Resolution(self._rough_points, resolution.layer, 0.1 / self._rough_points, rough=True)

    def refine(self, *, give_up: bool = False) -> bool:
        """Go to a finer collocation, or at last to a rough one. False when there is nothing left to try."""
        now = self.catalyst.resolution
        if now.rough or not self.catalyst.adapts:
            return False
        self._settled = give_up or now.points >= (_MOST_GUARDED if self._guarded else _POINTS[-1])
        self.catalyst.resolution = self._last_resort(now) if self._settled else _finer(now)
        return True

    @cached_property
    def _alone(self) -> NumericFunction:
        """For each size and reaction: the rate at a depth of its own, and the depths at which it would run out of a
        reactant and, going backwards, of a product. It takes those depths, the floor and the film's unknowns."""
        catalyst = self.catalyst

        def expressions(stream: Stream, place: Place) -> list[Value]:
            floor = place["floor"]
            found = []
            for (index, size), reaction in product(enumerate(catalyst.sizes), catalyst.reactions):
                net = reaction.stoichiometry
                surface = catalyst.surface(stream, place, index)
                added = floor * sum(abs(surface.concentration(name)) for name in net)
                added += floor**2 * sum(abs(surface.concentration(name)) for name in catalyst.reacting)
                surface = catalyst.moved(surface, dict.fromkeys(reaction.reactants, added))
                sharpened = replace(surface, trace=1e-3 * surface.trace)
                depths = dict.fromkeys(catalyst.names, 0) | {reaction.name: place[index, reaction.name]}
                inside = catalyst.inside(sharpened, size, depths, isothermal=True)
                ends = {n: -surface.concentration(n) / (net[n] * size.diffusion_times[n]) for n in net}
                found.append(catalyst.intrinsic(inside)[reaction.name])
                found.append(minimum(*map(ends.get, reaction.reactants)))
                found.append(maximum(*map(ends.get, reaction.products)))
            return found

        return self.compile([*catalyst.pairs, "floor", *catalyst.film_unknowns], expressions)

    def moduli(self, locals_: Array, unknowns: Array, floor: float = 1e-7) -> Array:
        """Generalised Thiele moduli by size, reaction and place, each as if its reaction ran alone.

        The share `floor` is added to the reactants, so that there is a modulus where nothing reacts yet.
        """
        catalyst = self.catalyst
        columns = (floor, *unknowns.T[: len(catalyst.film_unknowns)], *locals_.T)

        def rate(depths: Array) -> Array:
            return self._alone(*depths, *columns)[::3]

        table = self._alone(*np.zeros(len(catalyst.pairs)), *columns)
        at_surface = table[::3]
        end = np.where(at_surface >= 0, table[1::3], table[2::3])

        def past_equilibrium(shares: Array) -> tuple[Array, Any]:
            return np.where(rate(shares * end) * at_surface > 0, -1.0, 1.0), np.nan  # no slope, so it bisects

        least_shares = [[not r.equation.reversible] for r in catalyst.reactions] * len(catalyst.sizes)
        end = end * rising_roots(past_equilibrium, np.full_like(end, 0.5), least_shares, 1.0, 3e-14)
        moduli = generalized_modulus(lambda left: rate(end - left), end, 1.0, 1.0)
        return moduli.reshape(len(catalyst.sizes), -1, len(locals_))
