"""The errors of a bed's quadratures: over ages, along a moving bed, and over a continuous range of sizes."""

from __future__ import annotations

import numpy as np
from pyomo.core import Block

from ...numerics.annotations import TOLERANCE, Approximation, add_check, annotate
from ...numerics.compiling.numbers_or_equations import Numbers, Snapshot
from .bed_balances import Bed, BedState

# Differences below these are beneath what the finer rule can vouch for.
_NEGLIGIBLE_SHARE = 3e-7
_NEGLIGIBLE = 1e-11


def watch_quadratures(block: Block, label: str, bed: Bed, state: BedState) -> None:
    """Have each approximated value measured against a far finer rule. To refine is to add that difference to it."""
    parameters = list(bed.correction.flat)
    snapshot: Snapshot[list] = Snapshot([bed, state.approximated])

    def shifts(leaves: np.ndarray | None = None) -> np.ndarray:
        numbers, approximated = snapshot.read(leaves)
        numbers.correction[:] = 0.0
        better = numbers.run(Numbers(), fine=True).approximated
        errors = better - approximated
        return np.where(abs(errors) > _NEGLIGIBLE_SHARE * abs(better) + _NEGLIGIBLE, errors, 0.0).ravel()

    def refine() -> bool:
        found = shifts()
        for parameter, shift in zip(parameters, found.tolist(), strict=True):
            parameter.set_value(parameter.value + shift)
        return bool(found.any())

    annotate(block, Approximation(f"the quadrature in {label}", parameters, snapshot.leaves, shifts, refine))


def check_size_rule(block: Block, label: str, bed: Bed, state: BedState) -> None:
    """Warn of a continuous distribution with too few classes.

    Every other class makes a rule with at least four times the error, so the two rules differ by three times it.
    """
    fed = bed.feed.flows[bed.feed.roles.solid]
    for arrival in bed.feed.arrivals:
        population = arrival.population
        if population.sizes and population.sizes.continuous:
            signs = (-1.0) ** np.arange(population.count)[:, None]
            difference = (signs * fed[arrival.rows] * state.left[arrival.rows]).sum()
            error = abs(difference) / 3 / (fed.sum() + 1e-300)
            message = (
                f"The {population.count} size classes of {population.feed} leave an error of about {{error}} in the "
                f"conversion in {label}. Raise its sizes.classes."
            )
            add_check(block, TOLERANCE - error, message, "warning", error=(error, ""))
