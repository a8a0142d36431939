"""What a bed's pellets do to its rates: moduli, effectiveness, temperature rises, and which resistance controls."""

from __future__ import annotations

import numpy as np

from ...notation.paths import Path
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...properties.transport.pellets import WEISZ_LIMITS
from ..core.protocols import Measured
from .observed_rates import Catalyst
from .solver import PelletSolver

Columns = dict[Path, tuple[Array, str]]

# Shares of a reactant lost across the film, at which the film starts to matter and to control.
_FILM_LIMITS = (0.05, 0.9)


def resistance_columns(catalyst: Catalyst, solver: PelletSolver, locals_: Array, unknowns: Array) -> Columns:
    """A value for each place. A mixture's moduli are means by mass, and its rises the largest of any size."""
    keys, width, sizes = catalyst.unknowns(), locals_.shape[1], catalyst.sizes
    names = [reaction.name for reaction in catalyst.reactions]

    def expressions(*values: Value) -> list[Value]:
        stream, place = solver.stream(values[:width]), dict(zip(keys, values[width:], strict=True))
        found = []
        for index, size in enumerate(sizes):
            state = catalyst.state(stream, place, index)
            surface, in_bulk = state.surface, catalyst.intrinsic(stream.conditions(catalyst.trace))
            rises = [surface.temperature - stream.temperature, state.core_temperature - surface.temperature]
            found += [size.fraction, *rises]
            found += [rates[name] for rates in (state.observed, state.at_surface, in_bulk) for name in names]
            found += [
                1 - surface.concentration(name) / stream.concentration(name) for name in catalyst.reacting
            ]
        return found

    table = NumericFunction(expressions, width + len(keys))(*locals_.T, *unknowns.T)
    table = table.reshape(len(sizes), -1, len(locals_))
    fractions, film_rise, core_rise, observed, at_surface, in_bulk, drops = np.split(
        table, np.cumsum([1, 1, 1, *[len(names)] * 3]), axis=1
    )

    def mean(values: Array) -> Array:
        return (fractions * values).sum(axis=0)

    by_reaction, columns = {}, {}
    if catalyst.pellets.porous:
        moduli = solver.moduli(locals_, unknowns)
        by_reaction["effectiveness_factor"] = mean(observed) / mean(at_surface)
        by_reaction["thiele_modulus"] = mean(moduli)
        by_reaction["weisz_modulus"] = mean(moduli**2 * observed / at_surface)
    if catalyst.film.present:
        by_reaction["overall_effectiveness"] = mean(observed) / mean(in_bulk)
        lost = np.nan_to_num(mean(drops), nan=0.0, posinf=0.0, neginf=0.0)
        columns["film_concentration_drop",] = (np.clip(lost.max(axis=0), 0.0, 1.0), "")
    if catalyst.film.holds_heat:
        columns["film_temperature_rise",] = (largest(film_rise[:, 0]), "K")
    if catalyst.pellets.conductivity is not None:
        columns["pellet_temperature_rise",] = (largest(core_rise[:, 0]), "K")
    reactions: Columns = {
        (key, name): (np.where(np.isfinite(row), row, np.nan), "")
        for key, rows in by_reaction.items()
        for name, row in zip(names, rows, strict=True)
    }
    return reactions | columns


def summarize(columns: Columns) -> dict[Path, Measured]:
    """Temperature rises at their largest; all else at the first place."""
    found: dict[Path, Measured] = {
        path: (float(largest(values) if unit == "K" else values[0]), unit)
        for path, (values, unit) in columns.items()
    }
    if found:
        weisz = np.nan_to_num([number for path, (number, _) in found.items() if path[0] == "weisz_modulus"])
        drop = found.get(("film_concentration_drop",), (0.0, ""))[0]
        found["controlling_resistance",] = (
            controlling_resistance(float(np.max(weisz, initial=0.0)), drop),
            "",
        )
    return found


def largest(values: Array) -> Array:
    """Along the first axis, the value furthest from zero."""
    return np.take_along_axis(values, np.abs(values).argmax(axis=0)[None], axis=0)[0]


def controlling_resistance(weisz_modulus: float, film_drop: float) -> str:
    """
    >>> controlling_resistance(16.0, 0.007), controlling_resistance(0.01, 0.3)
    ('pore diffusion', 'reaction and film')
    """
    if film_drop > _FILM_LIMITS[1]:
        return "film"
    matters = {
        "reaction": weisz_modulus < WEISZ_LIMITS[1],
        "pore diffusion": weisz_modulus > WEISZ_LIMITS[0],
        "film": film_drop > _FILM_LIMITS[0],
    }
    return " and ".join(name for name in matters if matters[name])
