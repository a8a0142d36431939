"""The search for the least weighted sum of squares, from starting values that may be far out."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ...numerics.arrays import Array
from ...numerics.errors import SolveError
from ..inputs.estimates import Mask
from ..inputs.fit_plan import Unknown

_MOST_TRIALS = 300
_DECADES = (1, 2, 3, 4, 6, 8, 11, 14)  # the leaps of a scan, in powers of ten or in steps
_VANISHING = 1e-3  # of its start: a value below this may be heading for zero
_POOR = 0.2  # share of the measurements' spread left unexplained, beyond which other starts are tried
_NO_EFFECT = 1e-7  # of the measurements' size, for a change of one step


@dataclass(frozen=True)
class Objective:
    """`predict` and `slopes` give the weighted predictions and their derivatives; `predict` is called first."""

    unknowns: Sequence[Unknown]
    measured: Array
    spread: float  # the measurements' sum of squares about their means
    predict: Callable[[Array], Array]
    slopes: Callable[[Array], Array]

    @property
    def bounds(self) -> Array:
        return np.array([(unknown.low, unknown.high) for unknown in self.unknowns]).T

    @property
    def size(self) -> float:
        """The length of the weighted measurements."""
        return float(np.linalg.norm(self.measured))

    def squares(self, values: Array) -> float:
        """Infinite where a run has no solution."""
        try:
            return float(np.sum((self.predict(values) - self.measured) ** 2))
        except SolveError:
            return np.inf


@dataclass(frozen=True)
class Minimum:
    """`steps` is the size of a change that matters in each value; for a `logarithmic` one, the value itself."""

    values: Array
    residuals: Array
    jacobian: Array
    steps: Array
    logarithmic: Mask

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    def without_effect(self, objective: Objective) -> Mask:
        effects = np.linalg.norm(self.jacobian * self.steps, axis=0)
        return effects <= _NO_EFFECT * (objective.size or 1.0)


def minimize_squares(objective: Objective, start: Array) -> Minimum:
    """Positive values are searched by their logarithms, and let go to zero or beyond only if they head there."""
    logarithmic = np.array([u.step is None for u in objective.unknowns]) & (start > 0)
    found = None
    failure = SolveError()
    try:
        found = _descend(objective, start, logarithmic)
    except SolveError as error:
        failure = error
    if found is None or _is_doubtful(objective, found):
        other = _scan(objective, start, logarithmic)
        if not np.array_equal(other, start):
            with contextlib.suppress(SolveError):
                again = _descend(objective, other, logarithmic)
                found = again if found is None or again.squares < found.squares else found
    if found is None:
        raise type(failure)(f"{failure} Start the estimates nearer their values, or check that run.")
    vanishing = logarithmic & (found.values < _VANISHING * start) & (_newton_step(found) < -found.values)
    vanishing &= objective.bounds[0] <= 0
    if vanishing.any():
        freed = _descend(objective, found.values, logarithmic & ~vanishing)
        found = freed if freed.squares <= found.squares else found
    return found


def _is_doubtful(objective: Objective, found: Minimum) -> bool:
    round_off = (1e-6 * objective.size) ** 2
    is_poor = found.squares > _POOR * objective.spread + round_off
    return bool(is_poor or found.without_effect(objective).any())


def _newton_step(found: Minimum) -> Array:
    """The Gauss-Newton step in the values themselves, which shows where they would go without logarithms."""
    sizes = np.linalg.norm(found.jacobian, axis=0)
    sizes[sizes == 0] = 1.0
    return -np.linalg.lstsq(found.jacobian / sizes, found.residuals, rcond=1e-7)[0] / sizes


def _descend(objective: Objective, start: Array, logarithmic: Mask) -> Minimum:
    """SciPy's trust-region method, in coordinates where a change of 1 matters."""
    fixed_steps = np.array([unknown.step or unknown.start for unknown in objective.unknowns])
    # SciPy's first trust region is as wide as the start is far from its origin.
    origin = np.full(len(start), 1.0)
    size = objective.size or 1.0
    low, high = objective.bounds

    def values_at(point: Array) -> Array:
        moves = point - origin
        values = np.where(logarithmic, start * np.exp(moves * logarithmic), start + fixed_steps * moves)
        return np.clip(values, np.nextafter(low, np.inf), np.nextafter(high, -np.inf))

    def steps_at(values: Array) -> Array:
        return np.where(logarithmic, values, fixed_steps)

    def residuals(point: Array) -> Array:
        try:
            return (objective.predict(values_at(point)) - objective.measured) / size
        except SolveError:
            return np.full(len(objective.measured), np.nan)  # SciPy then takes a shorter step

    def jacobian(point: Array) -> Array:
        values = values_at(point)
        return np.nan_to_num(objective.slopes(values), posinf=0.0, neginf=0.0) * steps_at(values) / size

    objective.predict(values_at(origin))
    with np.errstate(all="ignore"):
        ratios = np.log(np.maximum(objective.bounds, 0.0) / start)
        limits = origin + np.where(logarithmic, ratios, (objective.bounds - start) / fixed_steps)
        point = least_squares(
            residuals,
            origin,
            jacobian,
            limits,
            x_scale=1.0,
            ftol=1e-11,
            xtol=1e-9,
            gtol=1e-15,
            max_nfev=_MOST_TRIALS,
        ).x
    values = values_at(point)
    misses = objective.predict(values) - objective.measured
    return Minimum(values, misses, objective.slopes(values), steps_at(values), logarithmic)


def _scan(objective: Objective, start: Array, logarithmic: Mask) -> Array:
    """Move one value at a time by leaps, to get off a plateau such as full conversion in every run."""
    best = start
    least = objective.squares(start)
    for index in np.argsort(~logarithmic, kind="stable"):
        unknown = objective.unknowns[index]
        centre, at_centre = best, least
        for direction in (-1, 1):
            before = at_centre
            for leap in _DECADES:
                trial = centre.copy()
                if logarithmic[index]:
                    trial[index] *= 10.0 ** (direction * leap)
                else:
                    trial[index] += direction * leap * (unknown.step or 0.0)
                if not unknown.low < trial[index] < unknown.high:
                    break
                squares = objective.squares(trial)
                if squares < least * (1 - 1e-6):
                    best, least = trial, squares
                if squares > before * (1 + 1e-3):
                    break
                before = squares
    return best
