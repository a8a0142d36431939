"""How well the data determine the estimates: their errors, their correlations, and what cannot be told."""

from __future__ import annotations

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import chdtrc

from ...notation.quantities import format_quantity
from ...numerics.arrays import Mask
from ...numerics.errors import SolveError
from ..inputs.estimates import Estimates, shifted
from .least_squares import Minimum, Objective

_SINGULAR = 1e-6  # of the largest singular value, with each column of derivatives scaled to length 1
_STRONG_CORRELATION = 0.99
_MODEL_ERROR = 1e-4  # to which a solve is verified
_TIED = 1e-3  # an estimate's least part in a direction that the data do not see
_AT_BOUND = 1e-6  # of a step
_WIDE = 0.01  # the relative error below which a normal and a log-normal are alike
_MOST_DISTORTION = 3  # the factor by which the sum of squares may stray from its parabola
_UNLIKELY = 0.001  # the chance, in either tail of chi-squared, of a scatter that is warned of


class Precision:
    """The linearised statistics at a minimum. `errors_stated` says that the weights are true errors."""

    def __init__(self, objective: Objective, minimum: Minimum, errors_stated: bool) -> None:
        self._objective, self._minimum, self._errors_stated = objective, minimum, errors_stated
        self._paths = [unknown.path for unknown in objective.unknowns]
        self._idle = minimum.without_effect(objective)
        lengths = np.where(self._idle, np.inf, np.linalg.norm(minimum.jacobian, axis=0))
        _, sizes, right = np.linalg.svd(minimum.jacobian / lengths, full_matrices=False)
        seen = sizes > _SINGULAR * sizes[0]
        self._tied = ~self._idle & (np.linalg.norm(right[~seen], axis=0) > _TIED)
        self.degrees_of_freedom = len(minimum.residuals) - int(seen.sum())
        self.variance = 1.0 if errors_stated else np.nan
        if self.degrees_of_freedom:
            self.variance = minimum.squares / self.degrees_of_freedom
        # Each row moves the values so as to change the residuals by one unit.
        moves = right[seen] / sizes[seen, None] / lengths
        inverse = moves.T @ moves
        spreads = np.where(self._idle | self._tied, np.nan, np.sqrt(np.diag(inverse)))
        self._errors = np.sqrt(self.variance) * spreads
        self._correlation = np.clip(np.nan_to_num(inverse / np.outer(spreads, spreads)), -1, 1)
        np.fill_diagonal(self._correlation, 1.0)
        gaps = np.abs(objective.bounds - minimum.values)
        self._at_bound = (gaps <= _AT_BOUND * np.abs(minimum.steps)).any(axis=0)
        self._distortion = 0.0

    def check_converged(self) -> None:
        """Raise unless this is a minimum: a step would still improve the fit, or it has stalled on a plateau."""
        reached = ", ".join(
            f"{unknown.path} = {format_quantity(value, unknown.unit)}"
            for unknown, value in zip(self._objective.unknowns, self._minimum.values, strict=True)
        )
        noise = (_MODEL_ERROR * self._objective.size) ** 2
        if self._gain_of_a_step() > max(noise, 0.1 * np.nan_to_num(self.variance)):
            raise SolveError(
                f"The fit stopped short of its best, at {reached}. Some run may have no solution beyond there. "
                "Start from other values, or bound the estimates."
            )
        if self._idle.any() and not self._follows_data():
            raise SolveError(
                f"The fit stalled at {reached}. The model does not follow the data there, and does not depend on "
                f"{self._names(self._idle)}. Check the units and the rate law, or start from other values."
            )

    def _gain_of_a_step(self) -> float:
        """The most by which the linearised sum of squares falls, within the bounds and one step of each value."""
        minimum = self._minimum
        low, high = np.clip((self._objective.bounds - minimum.values) / minimum.steps, -1, 1)
        slopes = minimum.jacobian * minimum.steps
        move = lsq_linear(slopes, -minimum.residuals, (low, high), method="bvls").x
        return minimum.squares - float(np.sum((minimum.residuals + slopes @ move) ** 2))

    def _follows_data(self) -> bool:
        """Whether it explains half of their spread, or they have too little spread to tell."""
        spread = self._objective.spread
        floor = (1e-3 * self._objective.size) ** 2
        can_tell = spread > 100 * floor or not self.degrees_of_freedom
        return not can_tell or self._minimum.squares <= 0.5 * spread + floor

    def _names(self, chosen: Mask) -> str:
        return " and ".join(self._paths[index] for index in np.flatnonzero(chosen))

    def _misfit(self, index: int, logarithmic: Mask) -> float:
        """How far the sum of squares strays from its parabola, one standard error either side of an estimate."""
        misfit = 0.0
        shift = np.nan_to_num(self._errors) * self._correlation[index]
        low, high = self._objective.bounds
        for move in (shift, -shift):
            trial = shifted(self._minimum.values, move, logarithmic)
            if ((low < trial) & (trial < high)).all():
                rise = (self._objective.squares(trial) - self._minimum.squares) / self.variance
                misfit = max(misfit, abs(np.log(max(rise, 1e-3))))
        return misfit

    def _scales(self) -> Mask:
        """For each positive value with a wide error, whether a log-normal describes it better than a normal."""
        wide = self._minimum.logarithmic & (self._errors > _WIDE * self._minimum.values) & ~self._at_bound
        logarithmic = wide.copy()
        for index in np.flatnonzero(wide).tolist():
            flipped = logarithmic & (np.arange(len(wide)) != index)
            as_ratio, as_difference = self._misfit(index, logarithmic), self._misfit(index, flipped)
            logarithmic = flipped if as_difference < as_ratio else logarithmic
            self._distortion = max(self._distortion, min(as_ratio, as_difference))
        return logarithmic

    def estimates(self) -> Estimates:
        units = [unknown.unit for unknown in self._objective.unknowns]
        return Estimates(
            self._paths,
            units,
            self._minimum.values,
            self._errors,
            self._correlation,
            self._scales(),
            self.degrees_of_freedom,
        )

    def warnings(self) -> list[str]:
        """What the user should know before trusting the estimates. Call it after `estimates`."""
        values, found = self._minimum.values, []
        starts = np.array([unknown.start for unknown in self._objective.unknowns])
        by_ratio = np.array([unknown.step is None for unknown in self._objective.unknowns])
        for chosen, sentence in (
            (self._idle, "The measurements do not depend on {} here, so the value shown means nothing."),
            (
                self._tied,
                "The data cannot tell {} apart: other values fit as well. Fix one, or add other runs.",
            ),
            (self._at_bound, "{} stopped at a bound, so the errors are only a guide."),
            (
                2 * self._errors > np.abs(values),
                "The data hardly determine {}: the error is over half the value.",
            ),
            (
                by_ratio & (values * starts < 0),
                "{} came out negative. If that is not physical, bound it with min = 0.",
            ),
        ):
            if chosen.any():
                found.append(sentence.format(self._names(np.asarray(chosen))))
        if not self._minimum.confirmed:
            found.append(
                "Other starts ended at worse fits, and too few at this one, so a better fit may exist. Start from "
                "other values, or bound the estimates."
            )
        for first, second in np.argwhere(np.triu(np.abs(self._correlation) > _STRONG_CORRELATION, 1)):
            pair = [self._objective.unknowns[index] for index in (first, second)]
            fix = "Add runs at other conditions"
            if [unknown.unit for unknown in pair].count("J/mol") == 1:
                fix = "State the constant at a reference temperature among those of the runs"
            found.append(
                f"The data can hardly tell {pair[0].path} and {pair[1].path} apart: their correlation is "
                f"{self._correlation[first, second]:.4f}. {fix}, or use them only together."
            )
        if self._distortion > np.log(_MOST_DISTORTION):
            found.append("The model is far from linear within the errors, so the intervals are rough.")
        return found + self._scatter_warnings()

    def _scatter_warnings(self) -> list[str]:
        freedom, squares = self.degrees_of_freedom, self._minimum.squares
        found = []
        if not freedom and not self._errors_stated:
            found.append(
                "There is no spare measurement to show the scatter, so there are no errors. Add runs."
            )
        if freedom and self._errors_stated and not _UNLIKELY < chdtrc(freedom, squares) < 1 - _UNLIKELY:
            found.append(
                f"The scatter is {np.sqrt(self.variance):.2g} times the stated errors. The intervals follow it."
            )
        if not self._follows_data():
            found.append(
                "The model does not follow the data. Check the units, the rate law and the starting values."
            )
        return found
