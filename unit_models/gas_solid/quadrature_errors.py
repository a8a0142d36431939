"""The errors of a bed's quadratures: over ages, along a moving bed, and over a continuous range of sizes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.annotations import TOLERANCE, Approximation, add_check, annotate
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numbers_or_equations import Data, Numbers, Snapshot
from .bed_balances import Bed, Outcome

# Differences below these, relative and absolute, are beneath what the finer rule can vouch for.
_NEGLIGIBLE = (3e-7, 1e-11)


class Corrections:
    """Measures each approximated value against a far finer rule. To refine is to add that difference to it."""

    def __init__(self, unit: Any, bed: Bed, data: Data, outcome: Outcome) -> None:
        self._bed, self._parameters = bed, list(data["correction"].flat)
        self._snapshot = Snapshot(data | {"approximated": outcome.approximated})
        label = f"the quadrature in {unit.label}"
        annotate(
            unit, Approximation(label, self._parameters, self._snapshot.leaves, self._shifts, self.refine)
        )

    def _shifts(self, leaves: Array | None = None) -> Array:
        data = self._snapshot.read(leaves)
        data["correction"] = np.zeros_like(data["correction"])
        better = self._bed.run(Numbers(), data, fine=True).approximated
        shifts = better - data["approximated"]
        return np.where(
            np.abs(shifts) > _NEGLIGIBLE[0] * np.abs(better) + _NEGLIGIBLE[1], shifts, 0.0
        ).ravel()

    def refine(self) -> bool:
        shifts = self._shifts()
        for parameter, shift in zip(self._parameters, shifts.tolist(), strict=True):
            parameter.set_value(parameter.value + shift)
        return bool(shifts.any())


def check_size_rule(unit: Any, bed: Bed, data: Data, outcome: Outcome) -> None:
    """Every other class makes a rule with at least four times the error."""
    charge = bed.charge
    fed = data["flow", charge.roles.solid]
    for population, rows in zip(charge.populations, charge.rows, strict=True):
        if population.sizes is not None and population.sizes.continuous:
            signs = (-1.0) ** np.arange(population.count)[:, None]
            error = abs((signs * fed[rows] * outcome.left[rows]).sum()) / 3 / (fed.sum() + 1e-300)
            message = (
                f"The {population.count} size classes of {population.feed} leave an error of about {{error}} in the conversion "
                f"in {unit.label}. Raise its sizes.classes."
            )
            add_check(unit, TOLERANCE - error, message, "warning", error=(error, ""))
