"""The optimal temperature progression of one reaction: plug flow at the fastest temperature everywhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyomo.core import value

from ...notation.paths import Path
from ...numerics.annotations import TOLERANCE
from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...numerics.grids.quadrature import gauss
from ...properties.kinetics.base import RateLaw
from ...properties.thermo.streams import Stream
from ..core.protocols import Measured

# Panels of the way from feed to product. They shrink towards the end, where the rate may all but vanish.
_EDGES = np.concatenate((np.linspace(0, 0.875, 15), 1 - 0.5 ** np.arange(4, 30), [1.0]))
_CANDIDATES = 33  # temperatures tried at once
_NARROWINGS = 5  # each to a sixteenth of the range, which leaves a few mK

# Takes the share of the way from feed to product, and the temperature; gives that share per unit of catalyst.
Speed = Callable[[Array, Array], Array]


@dataclass
class ReactionCourse:
    """What one reaction can make of a `feed`, which holds numbers, between two temperatures in K.

    `trace` is the mole fraction at which a reactant counts as running out.
    """

    reaction: RateLaw
    feed: Stream
    trace: Value
    coldest: float
    hottest: float

    def extent_using_up(self, reactant: str) -> float:
        """The mol/s of reaction after which none of a reactant is left."""
        return self.feed.flows[reactant] / -self.reaction.stoichiometry[reactant]

    def after(self, extent: Value) -> Stream:
        """The feed after `extent` mol/s of the reaction, at the same temperature."""
        net = self.reaction.stoichiometry
        return self.feed.at(
            flows={name: flow + net.get(name, 0) * extent for name, flow in self.feed.flows.items()}
        )

    @cached_property
    def rate(self) -> NumericFunction:
        """The intrinsic rate, as the one result of a function of the extent and the temperature."""

        def rate(extent: Value, temperature: Value) -> list[Value]:
            stream = self.after(extent).at(temperature=temperature)
            return [self.reaction.rate(stream.conditions(self.trace))]

        return NumericFunction(rate, 2)


def fastest(speed: Speed, shares: Array, coldest: float, hottest: float) -> tuple[Array, Array]:
    """The best temperature at each share, and the speed there, by narrowing a grid."""
    low = np.full_like(shares, coldest)
    high = np.full_like(shares, hottest)
    rows = np.arange(len(shares))
    for _ in range(_NARROWINGS):
        temperatures = np.linspace(low, high, _CANDIDATES)
        speeds = np.nan_to_num(speed(shares, temperatures), nan=-np.inf)
        best = speeds.argmax(axis=0)
        low = temperatures[np.maximum(best - 1, 0), rows]
        high = temperatures[np.minimum(best + 1, _CANDIDATES - 1), rows]
    return temperatures[best, rows], speeds[best, rows]


def optimal_progression(speed: Speed, coldest: float, hottest: float) -> tuple[float, float]:
    """The least amount of catalyst, and the last temperature. The amount is infinite if the way is barred.

    >>> round(optimal_progression(lambda share, kelvin: (2 - share) * kelvin / 500, 300.0, 500.0)[0], 6)
    0.693147
    """
    nodes, weights = gauss(4)
    widths = np.diff(_EDGES)[:, None]
    shares = np.append(_EDGES[:-1, None] + widths * nodes, 1.0)
    temperatures, speeds = fastest(speed, shares, coldest, hottest)
    inside = speeds[:-1]
    amount = np.sum((widths * weights).ravel() / inside) if np.all(inside > 0) else np.inf
    return float(amount), float(temperatures[-1])


def _share_at_hottest(speed: Speed, hottest: float) -> float:
    """The share of the way for which the highest temperature allowed is the fastest."""
    before, share = 0.0, 1.0
    for _ in range(2):  # the second scan covers the step of the first in which the limit is left
        shares, step = np.linspace(before, share, 2001, retstep=True)
        at_limit, just_below = speed(shares, hottest * np.array([[1], [1 - 1e-6]]))
        share = float(shares[at_limit <= just_below].min(initial=share))
        before = max(share - float(step), 0.0)
    return share


def lower_bound(
    course: ReactionCourse, inlets: Iterable[Stream], outlet: Stream, per_amount: float, used: Measured
) -> dict[Path, Measured]:
    """The least catalyst that takes a converter's feed to its conversion, with no pellet or pressure losses.

    `used` is the converter's own amount, and `per_amount` how much of the rate's basis each unit of it has. The
    result is empty where the converter does better, as it can if mixing or a hot pellet speeds the reaction up.
    """
    key = min(course.reaction.reactants, key=course.extent_using_up)
    fed = sum(value(inlet.flows[key]) for inlet in inlets)
    converted = fed - value(outlet.flows[key])
    extent = converted / -course.reaction.stoichiometry[key]
    if not extent > 1e-9 * fed > 0:
        return {}

    def speed(shares: Array, temperatures: Array) -> Array:
        return course.rate(extent * shares, temperatures)[0] * per_amount / extent

    least, last_temperature = optimal_progression(speed, course.coldest, course.hottest)
    amount, unit = used
    if least > value(amount) * (1 + TOLERANCE):
        return {}
    at_hottest = _share_at_hottest(speed, course.hottest) * converted / fed
    return {
        ("lower_bound",): (least, unit),
        ("progression", "outlet_temperature"): (last_temperature, "K"),
        ("progression", "conversion_at_max_temperature"): (at_hottest, ""),
    }
