"""A solved bed of solids, class by class."""

from __future__ import annotations

import numpy as np

from ...notation.paths import format_path
from ...numerics.compiling.numbers_or_equations import Data
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.solids.conversion_distribution import FROESSLING, SHRINKING_FILMS
from ..core.protocols import Measured
from .bed_balances import Outcome
from .particle_conversion import Charge


def by_size(charge: Charge, data: Data, outcome: Outcome) -> dict[str, Measured]:
    """One row for each class, finest first. Conversions are of the reactant that the class brings in."""
    columns: dict[str, Measured] = {}
    populations, law = range(len(charge.populations)), charge.law
    if all(population.sizes is not None for population in charge.populations):
        columns["diameter"] = (np.vstack([data["diameter", index] for index in populations]), "m")
    else:
        columns["class"] = (1.0 + np.arange(len(charge.classes))[:, None], "")
    active = 1 - data["bypass"]
    columns |= {
        "mass_fraction": (data["mass"] / data["mass"].sum(), ""),
        format_path(("conversion", charge.roles.solid)): (active * (1 - outcome.left), ""),
    }
    if law is not None or "escape" in data:
        columns["residence_time"] = (outcome.times, "s")
    if "escape" in data:
        columns["carry_over"] = (active * outcome.times * data["escape"], "")
    if isinstance(law, RecedingSurface) and (
        strength := law.strength(charge.constants(data), outcome.concentration)
    ):
        parts = [charge.resistances(data, index, outcome.temperature) for index in populations]
        times = {step: np.vstack([part[step] for part in parts]) / strength for step in law.steps}
        columns["completion_time"] = (sum(times.values()), "s")
        for step, time in times.items():
            columns["film_time" if step in (FROESSLING, *SHRINKING_FILMS) else f"{step}_time"] = (time, "s")
    order = np.argsort(next(iter(columns.values()))[0].ravel(), kind="stable")
    return {name: (values.ravel()[order], unit) for name, (values, unit) in columns.items()}
