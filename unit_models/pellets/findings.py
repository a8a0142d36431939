"""What a bed's pellets do to its rates: moduli, effectiveness, temperature rises, and which resistance controls."""

from __future__ import annotations

import numpy as np

from ...notation.paths import Path
from ...numerics.arrays import Array
from ...numerics.functions import Value
from ...numerics.grids.profile import Place
from ...properties.thermo.streams import Stream
from ...properties.transport.pellets import WEISZ_LIMITS
from ..core.protocols import Measured
from .solver import PelletSolver

Columns = dict[Path, tuple[Array, str]]

# Shares of a reactant lost across the film, at which the film starts to matter and to control.
_FILM_MATTERS = 0.05
_FILM_CONTROLS = 0.9


@np.errstate(all="ignore")
def resistance_columns(solver: PelletSolver, locals_: Array, unknowns: Array) -> Columns:
    """A value for each place. A mixture's moduli are means by mass, and its rises the largest of any size."""
    catalyst = solver.catalyst

    def expressions(stream: Stream, place: Place) -> list[Value]:
        in_bulk = catalyst.intrinsic(stream.conditions(catalyst.trace))
        found = []
        for size, state in zip(catalyst.sizes, catalyst.states(stream, place), strict=True):
            surface = state.surface
            found += [size.fraction, surface.temperature - stream.temperature]
            found += [state.core.temperature - surface.temperature]
            found += [*state.observed.values(), *state.at_surface.values(), *in_bulk.values()]
            found += [
                1 - surface.concentration(name) / stream.concentration(name) for name in catalyst.reacting
            ]
        return found

    # Each part of the table is by size, row and place.
    table = solver.compile(catalyst.unknowns(), expressions)(*unknowns.T, *locals_.T)
    table = table.reshape(len(catalyst.sizes), -1, len(locals_))
    count = len(catalyst.names)
    ends = np.cumsum([1, 1, 1, count, count, count])
    fractions, film_rise, core_rise, observed, at_surface, in_bulk, drops = np.split(table, ends, axis=1)
    columns: Columns = {}

    def mean(values: Array) -> Array:
        return (fractions * values).sum(axis=0)

    def add_by_reaction(key: str, rows: Array) -> None:
        for name, row in zip(catalyst.names, rows, strict=True):
            columns[key, name] = (np.where(np.isfinite(row), row, np.nan), "")

    if catalyst.pellets.porous:
        moduli = solver.moduli(locals_, unknowns)
        add_by_reaction("effectiveness_factor", mean(observed) / mean(at_surface))
        add_by_reaction("thiele_modulus", mean(moduli))
        add_by_reaction("weisz_modulus", mean(moduli**2 * observed / at_surface))
    if catalyst.film.present:
        add_by_reaction("overall_effectiveness", mean(observed) / mean(in_bulk))
        lost = np.nan_to_num(mean(drops), posinf=0.0)
        columns["film_concentration_drop",] = (np.clip(lost.max(axis=0), 0.0, 1.0), "")
    if catalyst.film.holds_heat:
        columns["film_temperature_rise",] = (_largest(film_rise[:, 0]), "K")
    if catalyst.pellets.conductivity is not None:
        columns["pellet_temperature_rise",] = (_largest(core_rise[:, 0]), "K")
    return columns


def summarize(columns: Columns) -> dict[Path, Measured]:
    """One number for each column: a temperature rise at its largest, and all else at the first place."""
    found: dict[Path, Measured] = {
        path: (float(_largest(values) if unit == "K" else values[0]), unit)
        for path, (values, unit) in columns.items()
    }
    if found:
        weisz = np.nan_to_num([number for path, (number, _) in found.items() if path[0] == "weisz_modulus"])
        drop = found.get(("film_concentration_drop",), (0.0, ""))[0]
        found["controlling_resistance",] = (controlling_resistance(weisz.max(initial=0.0), drop), "")
    return found


def _largest(values: Array) -> Array:
    """The value furthest from zero, along the first axis."""
    return np.take_along_axis(values, np.abs(values).argmax(axis=0)[None], axis=0)[0]


def controlling_resistance(weisz_modulus: float, film_drop: float) -> str:
    """The steps that limit the rate, from the Weisz modulus and the share of a reactant lost across the film.

    >>> controlling_resistance(16.0, 0.007), controlling_resistance(0.01, 0.3)
    ('pore diffusion', 'reaction and film')
    """
    if film_drop > _FILM_CONTROLS:
        return "film"
    matters = {
        "reaction": weisz_modulus < WEISZ_LIMITS[1],
        "pore diffusion": weisz_modulus > WEISZ_LIMITS[0],
        "film": film_drop > _FILM_MATTERS,
    }
    return " and ".join(name for name in matters if matters[name])
