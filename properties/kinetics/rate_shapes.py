"""Recognise the rate laws, however they are written, whose effectiveness factor has a closed form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import values_of
from .base import RateLaw

_PROBES = 60
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class RateShape:
    """At one temperature, the rate is a sum over `species` of a constant times a concentration to `order`.

    Only first order has several terms. At zero order, `species` are all the reactants.
    """

    order: float
    species: tuple[str, ...]


def rate_shape(reaction: RateLaw) -> RateShape | None:
    """Found by trial over wide ranges of the conditions and of the law's own parameters, which may change later."""
    names = reaction.species.names
    function = reaction.compiled()
    random = np.random.default_rng(0)
    given = np.nan_to_num(values_of(function.parameters))
    parameters = np.where(given == 0, 1.0, given) * random.uniform(0.8, 1.2, len(given))
    state = 10 ** random.uniform([[2.3], [2.0]], [[3.3], [10.0]], (2, _PROBES))
    fractions = dict(zip(names, 10 ** random.uniform(-8, 0, (len(names), _PROBES)), strict=True))

    def rate(changes: dict[str, float]) -> Array:
        return function.at(parameters, *state, *(fractions | changes).values())[0]

    with np.errstate(all="ignore"):
        rates, absent = rate({}), dict.fromkeys(reaction.stoichiometry, 0.0)
        usable = np.isfinite(rates) & (np.abs(rates) > 1e-250)

        def matches(terms: list[Array]) -> bool:
            agrees = np.abs(sum(terms) - rates) <= _AGREEMENT * sum(map(np.abs, terms))
            return bool(usable.sum() > _PROBES / 3 and agrees[usable].all())

        if not reaction.guarded:
            alone = {name: rate(absent | {name: 1.0}) for name in absent}
            slowing = all((reaction.stoichiometry[name] * alone[name] <= 0)[usable].all() for name in alone)
            if slowing and matches([alone[name] * fractions[name] for name in alone]):
                return RateShape(1.0, tuple(name for name in alone if alone[name][usable].any()))
        if reaction.equation.reversible or not (rates[usable] > 0).all():
            return None
        whole = rate(dict.fromkeys(absent, 1.0))
        if matches([whole]):
            return RateShape(0.0, tuple(reaction.reactants))
        if len(reaction.reactants) > 1 or not usable.any():
            return None
        share = fractions[reaction.reactants[0]]
        order = round(float(np.median((np.log(rates / whole) / np.log(share))[usable])), 12)
        return (
            RateShape(order, tuple(reaction.reactants))
            if order > 0 and matches([whole * share**order])
            else None
        )
