"""What a solved bed of solids shows: its classes one by one, and what keeps it from converting more."""

from __future__ import annotations

import numpy as np

from ...notation.paths import format_path
from ...numerics.compiling.numbers_or_equations import Numbers
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.solids.single_particle import PROGRESS
from ..core.protocols import Measured
from .bed_balances import Bed
from .gas_supply import GasFeed

_NEARLY_NONE = 0.01  # a share below this counts as the reason


def by_size(bed: Bed) -> dict[str, Measured]:
    """A bed of numbers as a table, with the finest class first. Conversions are of what each class brings in."""
    feed = bed.feed
    law = feed.law
    state = bed.run(Numbers())
    if feed.has_sizes:
        order = np.argsort(feed.diameters.ravel(), kind="stable")
        columns = {"diameter": (feed.diameters, "m")}
    else:
        order = np.arange(len(feed.classes))
        columns = {"class": (order + 1.0, "")}
    columns["mass_fraction"] = (bed.mass.fed / bed.mass.fed.sum(), "")
    columns[format_path(("conversion", feed.roles.solid))] = (bed.flow.through * (1 - state.left), "")
    if law is not None or bed.flow.escape is not None:
        columns["residence_time"] = (state.times, "s")
    if bed.flow.escape is not None:
        columns["carry_over"] = (bed.flow.through * state.times * bed.flow.escape, "")
    if isinstance(law, RecedingSurface) and (
        concentration := law.relative_concentration(feed.constants, state.met.concentration)
    ):
        resistances = feed.resistances(law, feed.diameters, state.met.temperature)
        columns["completion_time"] = (sum(resistances.values()) / concentration, "s")
        for step, resistance in resistances.items():
            columns[f"{step}_time" if step in PROGRESS else "film_time"] = (resistance / concentration, "s")
    return {name: (values.ravel()[order], unit) for name, (values, unit) in columns.items()}


def obstacles(label: str, bed: Bed, reacted: float, residence_time: float) -> list[str]:
    """What keeps a bed of numbers from converting more than the mol/s `reacted`, if anything does."""
    roles = bed.feed.roles
    fed = bed.feed.flows[roles.solid].sum()
    if not fed > 0:
        return [f"{label} receives no {roles.solid}"]
    if isinstance(bed.gas, GasFeed) and bed.gas.left(reacted) < _NEARLY_NONE:
        share = bed.gas.enough_for / fed
        return [f"{label} uses up its {roles.gas}, which is enough for {share:.4g} of its {roles.solid}"]
    if bed.flow.bypass and reacted > (1 - _NEARLY_NONE) * bed.reactant_fed.sum():
        return [f"{bed.flow.bypass:.3g} of the solids bypass {label}"]
    if bed.flow.escape is not None and bed.time * residence_time < _NEARLY_NONE:
        return [f"fines leave {label} before they are converted"]
    return []
