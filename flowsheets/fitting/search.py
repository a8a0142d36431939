"""The search for the least sum of squares, from starting values that may be far out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array
from ...numerics.errors import SolveError
from .least_squares import Minimum, Objective, descend
from .scans import Scanner

# The relative gain in the sum of squares at which a descent ends: to compare minima, and for the answer.
_ROUGH = 1e-5
_FINE = 1e-11
_SAME = 1e-3  # the relative difference within which two sums of squares are those of one minimum
_ROUND_OFF = 1e-6  # of the measurements' size
_POOR = 0.05  # share of the measurements' spread left unexplained, beyond which a minimum is in doubt
_FAR = 3.0  # steps, so a factor of 20 for a positive value
_RANDOM_STARTS = 5
_SCATTER = 2.0  # the most leaps by which a random start moves each value
_VANISHING = 1e-3  # of the step that would take a value below zero


def best_fit(objective: Objective, start: Array) -> Minimum:
    """The lowest minimum that is found. Raises `SolveError` if no start has a solution."""
    search = _Search(objective, start)
    confirmed = search.explore()
    return replace(_finish(objective, search.best), confirmed=confirmed)


def refit(objective: Objective, earlier: Minimum) -> Minimum:
    """The minimum next to that of an objective with other weights."""
    return replace(_finish(objective, earlier), confirmed=earlier.confirmed)


class _Search:
    """Rough descents from several starts. Positive values are searched by their logarithms."""

    def __init__(self, objective: Objective, start: Array) -> None:
        self._objective = objective
        self._start = start
        self._logarithmic = np.array([unknown.step is None for unknown in objective.unknowns])
        self._steps = np.array([unknown.step or unknown.start for unknown in objective.unknowns])
        self._scanner = Scanner(objective, self._logarithmic, self._steps)
        self._round_off = (_ROUND_OFF * objective.size) ** 2
        self._found: list[Minimum] = []

    @property
    def best(self) -> Minimum:
        """The first of the minima that are lowest, so the user's start decides among values that fit alike."""
        return self._lowest()[0]

    def _lowest(self) -> list[Minimum]:
        least = min(found.squares for found in self._found)
        return [found for found in self._found if found.squares <= least * (1 + _SAME) + self._round_off]

    def explore(self) -> bool:
        """Descend from one start after another. Returns whether enough of them led to the lowest minimum."""
        failures = []
        tried: set[tuple[float, ...]] = set()
        for start in self._starts():
            # A scan that has not moved would only lead to a minimum again, which is no evidence for it.
            if tuple(start) in tried | {tuple(found.values) for found in self._found}:
                continue
            tried.add(tuple(start))
            try:
                self._found.append(descend(self._objective, start, self._logarithmic, self._steps, _ROUGH))
            except SolveError as error:
                failures.append(error)
                continue
            if len(self._lowest()) >= self._sightings_needed(self.best):
                return True
        if not self._found:
            raise type(failures[0])(
                f"{failures[0]} Start the estimates nearer their values, or check that run."
            )
        return False

    def _sightings_needed(self, found: Minimum) -> int:
        """From how many starts a minimum must be reached before it is believed."""
        is_poor = found.squares > _POOR * self._objective.spread + self._round_off
        if is_poor or len(self._weak_directions(found)):
            return 4
        ratios = np.where(self._logarithmic, found.values, 1.0) / np.where(
            self._logarithmic, self._start, 1.0
        )
        moves = np.where(self._logarithmic, np.log(ratios), (found.values - self._start) / self._steps)
        return 2 if np.abs(moves).max() > _FAR else 1

    def _weak_directions(self, found: Minimum) -> Array:
        """A row for each direction in which a step changes the predictions by less than their scatter."""
        spare = max(len(found.residuals) - len(found.values), 1)
        scatter = np.sqrt(found.squares / spare + self._round_off)
        _, effects, directions = np.linalg.svd(found.jacobian * found.steps, full_matrices=False)
        leaps = directions[effects <= scatter] / np.where(self._logarithmic, np.log(10), 1.0)
        return leaps / np.abs(leaps).max(axis=1, keepdims=True)

    def _starts(self) -> Iterator[Array]:
        yield self._start
        together = [self._logarithmic.astype(float)] if self._logarithmic.sum() > 1 else []
        centre = self._scanned(self._start, together)
        yield centre
        if not self._found:  # every trial has failed, and each failure is slow
            return
        yield self._scanned(self.best.values, list(self._weak_directions(self.best)))
        if not np.array_equal(alike := self._made_alike(), self._start):
            centre = self._scanned(alike, together)
            yield centre
        random = np.random.default_rng(0)
        for _ in range(_RANDOM_STARTS):
            leaps = random.uniform(-_SCATTER, _SCATTER, len(centre))
            yield self._scanned(self._scanner.moved(centre, leaps), together)

    def _scanned(self, values: Array, directions: list[Array]) -> Array:
        """The values after a scan along each of the directions, and then of each value alone."""
        alone = np.eye(len(values))[np.argsort(~self._logarithmic, kind="stable")]
        for direction in [*directions, *alone]:
            values = self._scanner.along(values, direction)
        return values

    def _made_alike(self) -> Array:
        """The start, with the values of each unit set to their mean: then no step of a network hides another."""
        values = self._start.copy()
        units = np.array([unknown.unit for unknown in self._objective.unknowns])
        for unit in set(units):
            by_ratio = (units == unit) & self._logarithmic
            by_step = (units == unit) & ~self._logarithmic
            if by_ratio.sum() > 1:
                values[by_ratio] = np.exp(np.log(values[by_ratio]).mean())
            if by_step.sum() > 1:
                values[by_step] = values[by_step].mean()
        return np.clip(values, *self._objective.bounds)


def _finish(objective: Objective, rough: Minimum) -> Minimum:
    """The exact minimum next to a rough one. A positive value is let go to zero or beyond only if it heads there."""
    found = descend(objective, rough.values, rough.logarithmic, rough.steps, _FINE)
    falls = -_newton_step(found)
    vanishing = found.logarithmic & (found.values < _VANISHING * falls) & (objective.bounds[0] <= 0)
    if not vanishing.any():
        return found
    steps = np.where(vanishing, falls, found.steps)
    freed = descend(objective, found.values, found.logarithmic & ~vanishing, steps, _FINE)
    return freed if freed.squares <= found.squares * (1 + _FINE) else found


def _newton_step(found: Minimum) -> Array:
    """The Gauss-Newton step in the values themselves, which shows where they would go without logarithms."""
    sizes = np.linalg.norm(found.jacobian, axis=0)
    sizes[sizes == 0] = 1.0
    return -np.linalg.lstsq(found.jacobian / sizes, found.residuals, rcond=1e-7)[0] / sizes
