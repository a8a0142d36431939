"""Mechanisms of a solid's conversion, each fitted to the same runs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import chdtri, fdtri

from ...numerics.arrays import Array
from ...properties.solids.single_particle import (
    PROGRESS,
    core_conversion,
    core_size,
    shrinking_film_progress,
)
from .line_fits import varies
from .solids_runs import ConversionRuns

STEPS = ("film", "ash", "reaction", "progressive")
_SIZE_EXPONENTS = {"ash": 2.0, "reaction": 1.0, "progressive": 0.0}
# Activation energies, J/mol: diffusion through gas stays below the first, and a reaction above the second.
_MOST_FOR_DIFFUSION = 50e3
_LEAST_FOR_REACTION = 15e3
_CORES = (1 + np.cos(np.linspace(0, np.pi, 1201))) / 2  # from 1 to 0, crowded at both ends
_TIME_WEIGHT = 0.5  # 2 % in a completion time counts as much as 0.01 in a conversion
_ENERGY_SCALE = 1e4  # J/mol, which makes an energy about as large as the logarithm of a time
_BOUND = 60  # on either kind of unknown


class Candidate:
    """Steps in series, fitted: t = Σ τ g(X), with each step's own g, and τ ∝ size^exponent exp(E/RT) / C.

    `times` are the steps' τ at the first run's conditions, and `energies` their E. `count` is the number of
    constants that were fitted to the `points`, and `misfit` is the rms error in conversion.
    """

    def __init__(
        self, steps: tuple[str, ...], film_exponent: float, runs: ConversionRuns, shape: str, shrinking: bool
    ) -> None:
        self.steps = steps
        self.runs = runs
        self.shape = shape
        self.shrinking = shrinking
        self.name = " + ".join(steps)
        self.exponents = np.array([_SIZE_EXPONENTS.get(step, film_exponent) for step in steps])
        self.conversions = core_conversion(_CORES, shape)
        self._curves = self._progress(_CORES)
        self.count = _constants(steps, runs)
        found = least_squares(
            self._residuals, self._first_guess(), bounds=(-_BOUND, _BOUND), max_nfev=60, xtol=1e-10
        )
        self.times, self.energies = self._unpack(found.x)
        self.squares = 2 * found.cost
        self.points = len(found.fun)
        self.misfit = float(np.sqrt(self.squares / self.points))

    def _progress(self, core: Array) -> Array:
        """t/τ of each step at some sizes of the core, a column each."""

        def one(step: str, exponent: float) -> Array:
            if step == "progressive":
                return -np.log(np.maximum(1 - core_conversion(core, self.shape), 1e-30))
            if step == "film" and self.shrinking:
                return shrinking_film_progress(core, exponent)
            return PROGRESS[step](core, self.shape)

        return np.column_stack(list(map(one, self.steps, self.exponents)))

    def _unpack(self, unknowns: Array) -> tuple[Array, Array]:
        """The times and the energies. The energies are zero where the temperature does not vary."""
        logs, energies = np.split(unknowns, [len(self.steps)])
        return np.exp(logs), _ENERGY_SCALE * energies if len(energies) else 0 * logs

    def _step_times(self, times: Array, energies: Array) -> Array:
        """τ of each step in each run."""
        runs = self.runs
        slowing = np.exp(np.clip(np.outer(runs.coldness, energies), -200, 200))
        return times * runs.size[:, None] ** self.exponents * slowing / runs.gas[:, None]

    def _first_guess(self) -> Array:
        """One energy for all steps from an Arrhenius line, then the times, in which t is linear."""
        runs = self.runs
        ones = np.ones(len(self.steps))
        used = runs.counted & (runs.conversion > 0)
        terms = self._progress(core_size(runs.conversion, self.shape)) * self._step_times(ones, 0 * ones)
        terms, time, coldness = terms[used], runs.time[used], runs.coldness[used]
        energy = np.polyfit(coldness, np.log(time / terms.sum(axis=1)), 1)[0] if np.ptp(coldness) else 0.0
        energy = np.clip(energy, -5e5, 5e5)
        weights = np.sqrt(runs.conversion[used])
        times = nnls(terms * (weights * np.exp(energy * coldness) / time)[:, None], weights)[0]
        # Every step starts with a small share, since one that starts with none would have no slope.
        logs = np.clip(np.log(np.maximum(times, 0.02 * times.max())), 1 - _BOUND, _BOUND - 1)
        return np.r_[logs, ones * energy / _ENERGY_SCALE][: self.count]

    def times_at_conversions(self, row: int) -> Array:
        """The time to each of `conversions` under the conditions of a run."""
        return self._curves @ self._step_times(self.times, self.energies)[row]

    def _residuals(self, unknowns: Array) -> Array:
        """The error in each conversion, or in the logarithm of a completion time."""
        runs = self.runs
        step_times = self._step_times(*self._unpack(unknowns))
        predicted = np.empty(len(runs))
        for rows in runs.series:
            predicted[rows] = np.interp(runs.time[rows], self._curves @ step_times[rows[0]], self.conversions)
        late = _TIME_WEIGHT * np.log(step_times.sum(axis=1) / np.maximum(runs.time, 1e-30))
        return np.where(runs.finishes, late, predicted - runs.conversion)[runs.counted]

    @property
    def is_plausible(self) -> bool:
        """Whether the effect of temperature suits the steps."""
        return not self.runs.coldness.any() or all(
            energy < _MOST_FOR_DIFFUSION if step in ("film", "ash") else energy > _LEAST_FOR_REACTION
            for step, energy in zip(self.steps, self.energies, strict=True)
        )


def _constants(steps: tuple[str, ...], runs: ConversionRuns) -> int:
    """Each step has a time, and an activation energy if the temperature varies."""
    return len(steps) * (2 if runs.coldness.any() else 1)


def fit_candidates(
    runs: ConversionRuns, steps: Sequence[str], shape: str, shrinking: bool
) -> list[Candidate]:
    """Fit each of the steps alone, and each mix that there are enough runs for. The closest comes first."""
    film_exponents = [1.5, 1.75, 2.0] if shrinking or varies(runs.size) else [1.75]
    # A film coefficient that ignores size looks like reaction control unless the curve's shape is seen.
    if varies(runs.size) and runs.has_partial and not shrinking:
        film_exponents.append(1.0)
    series = [step for step in STEPS[:3] if step in steps]
    mixes = [mix for count in (1, 2, 3) for mix in itertools.combinations(series, count)]
    if "progressive" in steps and not runs.finishes.any():
        mixes.append(("progressive",))
    squares = attrgetter("squares")
    candidates = []
    for mix in mixes:
        if len(mix) == 1 or _constants(mix, runs) <= runs.counted.sum():
            exponents = film_exponents if "film" in mix else [0.0]
            candidates.append(
                min((Candidate(mix, power, runs, shape, shrinking) for power in exponents), key=squares)
            )
    return sorted(candidates, key=squares)


def closest_among(candidates: list[Candidate]) -> Candidate:
    """The closest fit; of several that are as close, the one with fewest constants."""
    return min(candidates, key=lambda candidate: candidate.squares + 1e-9 * candidate.count)


def adequate_among(candidates: list[Candidate]) -> list[Candidate]:
    """The candidates that the closest fit does not beat at the 1 % level, by an F test."""
    closest = closest_among(candidates)
    spare = closest.points - closest.count

    def allowance(extra: int) -> float:
        variance = closest.squares / max(spare, 1)
        if spare < 3:  # too few runs to show their own scatter
            return chdtri(extra, 0.01) * max(variance, 0.01**2)
        return extra * fdtri(extra, spare, 0.99) * max(variance, 0.001**2)

    return [
        c for c in candidates if c.squares - closest.squares <= allowance(max(closest.count - c.count, 1))
    ]
