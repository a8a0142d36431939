"""Mechanisms of a solid's conversion, each fitted to the same runs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import chdtri, fdtri

from ...properties.solids.single_particle import (
    PROGRESS,
    core_conversion,
    core_size,
    shrinking_film_progress,
)
from .columns import Array, varies

STEPS = ("film", "ash", "reaction", "progressive")
_SIZE_EXPONENTS = {"ash": 2.0, "reaction": 1.0, "progressive": 0.0}
# Activation energies, J/mol: diffusion through gas stays below the first, and a reaction above the second.
_MOST_FOR_DIFFUSION, _LEAST_FOR_REACTION = 50e3, 15e3
_CORES = (1 + np.cos(np.linspace(0, np.pi, 1201)))[:, None] / 2
_TIME_WEIGHT = 0.5  # 2 % in a completion time counts as much as 0.01 in a conversion


@dataclass(frozen=True)
class Runs:
    """Size and gas concentration are relative to the first run's; `coldness` is 1/RT less the first run's."""

    time: Array
    conversion: Array
    size: Array
    concentration: Array
    coldness: Array
    shape: str
    shrinking: bool

    @property
    def conditions(self) -> Any:
        """For each run, the number of its set of conditions."""
        return np.unique(np.c_[self.size, self.concentration, self.coldness], axis=0, return_inverse=True)[
            1
        ].ravel()


class Candidate:
    """Steps in series, fitted. `times` are their τ at the first run's conditions."""

    def __init__(self, steps: tuple[str, ...], film_exponent: float, runs: Runs) -> None:
        self.steps, self.runs, self.name = steps, runs, " + ".join(steps)
        self.exponents = np.array([_SIZE_EXPONENTS.get(step, film_exponent) for step in steps])
        self._curves = self._progress(_CORES[:, 0])
        self._conditions = runs.conditions
        self._finishes, self._counted = _completions(runs)
        self.count = len(steps) * (2 if runs.coldness.any() else 1)
        found = least_squares(self._residuals, self._first_guess(), bounds=(-60, 60), max_nfev=60, xtol=1e-10)
        self.times, self.energies = self._unpack(found.x)
        self.squares, self.points = float(2 * found.cost), len(found.fun)

    def _progress(self, core: Array) -> Array:
        """t/τ of each step, a column each."""

        def one(step: str, exponent: float) -> Array:
            if step == "progressive":
                return -np.log(np.maximum(1 - core_conversion(core, self.runs.shape), 1e-30))
            if step == "film" and self.runs.shrinking:
                return shrinking_film_progress(core, exponent)
            return PROGRESS[step](core, self.runs.shape)

        return np.column_stack([one(*pair) for pair in zip(self.steps, self.exponents, strict=True)])

    def _unpack(self, unknowns: Array) -> tuple[Array, Array]:
        count = len(self.steps)
        return np.exp(unknowns[:count]), 1e4 * unknowns[count:] if self.count > count else np.zeros(count)

    def _step_times(self, times: Array, energies: Array) -> Array:
        runs = self.runs
        heat = np.exp(np.clip(np.outer(runs.coldness, energies), -200, 200))
        return times * runs.size[:, None] ** self.exponents * heat / runs.concentration[:, None]

    def _first_guess(self) -> Array:
        runs, ones = self.runs, np.ones(len(self.steps))
        terms = self._progress(core_size(runs.conversion, runs.shape)) * self._step_times(ones, 0 * ones)
        used = self._counted & (runs.conversion > 0)
        terms, time, coldness = terms[used], runs.time[used], runs.coldness[used]
        energy = np.polyfit(coldness, np.log(time / terms.sum(axis=1)), 1)[0] if np.ptp(coldness) else 0.0
        energy = float(np.clip(energy, -5e5, 5e5))
        weights = np.sqrt(runs.conversion[used])
        times = nnls(terms * (weights * np.exp(energy * coldness) / time)[:, None], weights)[0]
        logs = np.clip(np.log(np.maximum(times, 0.02 * times.max())), -59, 59)
        return np.r_[logs, ones * energy / 1e4][: self.count]

    def curve(self, row: int) -> tuple[Array, Array]:
        """Time and conversion under the conditions of a run."""
        return self._curves @ self._step_times(self.times, self.energies)[row], self._conversions

    @property
    def _conversions(self) -> Array:
        return core_conversion(_CORES[:, 0], self.runs.shape)

    def _residuals(self, unknowns: Array) -> Array:
        runs, step_times, conversions = (
            self.runs,
            self._step_times(*self._unpack(unknowns)),
            self._conversions,
        )
        misses = np.empty(len(runs.time))
        for condition in range(self._conditions.max() + 1):
            rows = np.flatnonzero(self._conditions == condition)
            misses[rows] = np.interp(runs.time[rows], self._curves @ step_times[rows[0]], conversions)
        late = _TIME_WEIGHT * np.log(step_times.sum(axis=1) / np.maximum(runs.time, 1e-30))
        return np.where(self._finishes, late, misses - runs.conversion)[self._counted]

    @property
    def is_plausible(self) -> bool:
        """Whether the effect of temperature suits the steps."""
        return not self.runs.coldness.any() or all(
            energy < _MOST_FOR_DIFFUSION if step in ("film", "ash") else energy > _LEAST_FOR_REACTION
            for step, energy in zip(self.steps, self.energies, strict=True)
        )


def _completions(runs: Runs) -> tuple[Any, Any]:
    """The rows that give a completion time, and those that count at all.

    In a series of samples the solid was used up some time before the first full conversion, so that is none.
    """
    finishes, counted, conditions = np.zeros(len(runs.time), bool), runs.time > 0, runs.conditions
    for condition in np.unique(conditions[runs.conversion == 1]):
        rows = np.flatnonzero((conditions == condition) & (runs.conversion > 0))
        full = rows[runs.conversion[rows] == 1]
        if len(rows) - len(full) < 3:
            first = full[runs.time[full].argmin()]
            finishes[first] = True
            counted[full[full != first]] = False
    return finishes, counted


def fit_candidates(runs: Runs, steps: Sequence[str]) -> list[Candidate]:
    partial = ((runs.conversion > 0) & (runs.conversion < 1)).any()
    # A film coefficient that ignores size looks like reaction control unless the curve's shape is seen.
    exponents = [1.5, 1.75, 2.0] + ([1.0] if partial and not runs.shrinking else [])
    exponents = exponents if runs.shrinking or varies(runs.size) else [1.75]
    series = [step for step in STEPS[:3] if step in steps]
    mixes = [mix for count in (1, 2, 3) for mix in itertools.combinations(series, count)]
    finishes, counted = _completions(runs)
    if "progressive" in steps and not finishes.any():
        mixes.append(("progressive",))
    per_step = 2 if runs.coldness.any() else 1
    return [
        min(
            (Candidate(mix, m, runs) for m in (exponents if "film" in mix else [0.0])),
            key=lambda c: c.squares,
        )
        for mix in mixes
        if len(mix) == 1 or len(mix) * per_step <= counted.sum()
    ]


def adequate_among(candidates: list[Candidate]) -> list[Candidate]:
    """Those that the closest fit does not beat at the 1 % level."""
    closest = min(candidates, key=lambda candidate: candidate.squares + 1e-9 * candidate.count)
    spare = closest.points - closest.count

    def allowance(extra: int) -> float:
        variance = closest.squares / max(spare, 1)
        if spare < 3:  # too few runs to show their own scatter
            return float(chdtri(extra, 0.01)) * max(variance, 0.01**2)
        return extra * float(fdtri(extra, spare, 0.99)) * max(variance, 0.001**2)

    return [
        c for c in candidates if c.squares - closest.squares <= allowance(max(closest.count - c.count, 1))
    ]
