"""The optimal temperature progression of one reaction: plug flow at the fastest temperature everywhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import value

from ...notation.paths import Path
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...properties.thermo.streams import Stream
from ..core.protocols import Measured

# Panels shrink towards the end, where the rate may all but vanish.
_EDGES = np.concatenate((np.linspace(0, 0.875, 15), 1 - 0.5 ** np.arange(4, 30), [1.0]))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_COLDEST, _HOTTEST = 100.0, 3000.0  # K, where no limit is given
_CANDIDATES = np.linspace(0, 1, 33)

# Takes the share of the way from feed to product, and the temperature; gives that share per unit of catalyst.
Speed = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Progression:
    """`limited_until` is the share of the way that is run at the highest temperature allowed."""

    amount: float
    last_temperature: float
    limited_until: float


def fastest(speed: Speed, shares: Array, coldest: float, hottest: float) -> tuple[Array, Array]:
    """The best temperature at each share, and the speed there, by narrowing a grid."""
    low, high = np.full(len(shares), coldest), np.full(len(shares), hottest)
    rows = np.arange(len(shares))
    for _ in range(5):
        temperatures = low[:, None] + (high - low)[:, None] * _CANDIDATES
        speeds = np.nan_to_num(speed(shares[:, None], temperatures), nan=-np.inf)
        best = speeds.argmax(axis=1)
        low, high = (temperatures[rows, np.clip(best + side, 0, len(_CANDIDATES) - 1)] for side in (-1, 1))
    return temperatures[rows, best], speeds[rows, best]


def optimal_progression(speed: Speed, coldest: float, hottest: float) -> Progression | None:
    """None where no temperature between the limits moves the reaction forward all the way.

    >>> round(optimal_progression(lambda share, kelvin: (2 - share) * kelvin / 500, 300.0, 500.0).amount, 6)
    0.693147
    """
    widths = np.diff(_EDGES)[:, None]
    shares = np.append(_EDGES[:-1, None] + widths * (_NODES + 1) / 2, 1.0)
    temperatures, speeds = fastest(speed, shares, coldest, hottest)
    if not (speeds[:-1] > 0).all():
        return None
    even = np.linspace(0, 1, 2001)
    gain = speed(even, np.array(hottest)) - speed(even, np.array(hottest * (1 - 1e-6)))
    until = float(even[np.argmax(gain <= 0)]) if (gain <= 0).any() else 1.0
    amount = float(np.sum((widths * _WEIGHTS / 2).ravel() / speeds[:-1]))
    return Progression(amount, float(temperatures[-1]), until)


def advanced(feed: Stream, reaction: Any, extent: Value) -> Stream:
    """The stream after `extent` mol/s of the reaction, at the same temperature."""
    net = reaction.stoichiometry
    return feed.at(flows={name: flow + net.get(name, 0.0) * extent for name, flow in feed.flows.items()})


def temperature_range(converter: Any) -> tuple[float, float]:
    """The lowest and highest temperatures that any of a converter's beds may have."""

    def limit(unit: Any, name: str, default: float) -> float:
        return value(unit.inputs.number(name)) if unit.inputs.has(name) else default

    hottest = max(limit(bed, "max_temperature", _HOTTEST) for bed in converter.stage.values())
    return min(limit(converter, "min_temperature", _COLDEST), hottest), hottest


def lower_bound(converter: Any) -> dict[Path, Measured]:
    """The least catalyst that takes a converter's feed to its conversion, with no pellet or pressure losses.

    Empty where the converter does better, as it can if mixing or a hot pellet speeds the reaction up.
    """
    (reaction,), beds = converter.reactions, list(converter.stage.values())
    feed = converter.inlets["inlet"].stream.evaluated()
    key = min(reaction.reactants, key=lambda name: feed.flows[name] / -reaction.stoichiometry[name])
    fed = sum(value(state.stream.flows[key]) for state in converter.inlets.values())
    extent = (value(converter.outlets["outlet"].stream.flows[key]) - fed) / reaction.stoichiometry[key]
    if not extent > 1e-9 * fed > 0:
        return {}

    def speed(share: Value, temperature: Value) -> list[Value]:
        stream = advanced(feed, reaction, extent * share).at(temperature=temperature)
        rate = reaction.rate(stream.conditions(beds[0].trace))
        return [rate * beds[0].size.per_amount(reaction.basis) / extent]

    function = NumericFunction(speed, 2)
    best = optimal_progression(lambda *arguments: function(*arguments)[0], *temperature_range(converter))
    used, unit = converter.results[next(iter(beds[0].size.measures)),]
    if best is None or best.amount > value(used) * (1 + 1e-4):
        return {}
    conversion = -reaction.stoichiometry[key] * extent / fed
    return {
        ("lower_bound",): (best.amount, unit),
        ("progression", "outlet_temperature"): (best.last_temperature, "K"),
        ("progression", "conversion_at_max_temperature"): (best.limited_until * conversion, ""),
    }
