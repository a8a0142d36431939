"""How far reactions can heat or cool a stream, and the temperatures at which a well-stirred bed holds steady."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from pyomo.core import value

from ...numerics.errors import InfeasibleError
from ...numerics.solvers.all_roots import RootScan
from ...properties.kinetics.base import Reaction
from ...properties.thermo.streams import Stream

_LIMITS = (50.0, 6000.0)  # K
_MARGIN = 0.01  # of the range; it keeps inside a bed that reacts completely, or not at all
_POINTS = 12
_RESOLUTION = 1 / 700  # of the range: six halvings of the grid


def full_heats(reactions: Iterable[Reaction], inlet: Stream, unfed: float = 0.0) -> list[float]:
    """The W that each reaction would release by using up its scarcest reactant, in a stream of numbers.

    A reactant that is not in the stream counts as `unfed` mol/s.
    """
    heats = []
    for reaction in reactions:
        if reaction.has_heat:
            extent = min(
                (inlet.flows[name] or unfed) / -reaction.stoichiometry[name] for name in reaction.reactants
            )
            heats.append(-extent * value(reaction.heat(inlet.temperature)))
    return heats


def extreme_flows(
    inlet: Stream, reactions: Sequence[Mapping[str, float]], temperature: float, *, hottest: bool
) -> dict[str, float] | None:
    """The flows at those extents of the reactions that release most heat at a temperature, or else absorb most.

    None where there is no end to it. The stream holds numbers.
    """
    from scipy.optimize import linprog

    names = list(inlet.flows)
    changes = np.array([[reaction.get(name, 0.0) for reaction in reactions] for name in names])
    fractions = np.maximum([inlet.mole_fractions[name] for name in names], 0.0)
    heats = [value(inlet.species.enthalpy(name, inlet.phase, temperature)) for name in names] @ changes
    extents = linprog(heats if hottest else -heats, -changes, fractions, bounds=(None, None))
    if not extents.success:
        return None
    flows = inlet.total_flow * (fractions + changes @ extents.x)
    return dict(zip(names, flows.tolist(), strict=True))


def adiabatic_range(inlet: Stream, reactions: Sequence[Mapping[str, float]]) -> tuple[float, float]:
    """The coldest and hottest that any extents of the reactions can make a stream, which holds numbers."""

    def extreme(hottest: bool) -> float:
        temperature = inlet.temperature
        for _ in range(2):  # the second pass allows for heats that change with temperature
            flows = extreme_flows(inlet, reactions, temperature, hottest=hottest)
            if flows is None:
                return _LIMITS[hottest]
            try:
                heated = inlet.at(flows=flows).temperature_at(value(inlet.enthalpy_flow))
            except InfeasibleError:
                return _LIMITS[hottest]
            temperature = float(np.clip(heated, *_LIMITS))
        return temperature

    ends = [extreme(hottest=False), extreme(hottest=True)]
    margin = _MARGIN * abs(ends[1] - ends[0]) + 1e-3
    return min(*ends, inlet.temperature) - margin, max(*ends, inlet.temperature) + margin


def steady_temperatures(
    surplus: Callable[[float], float], capacity: float, low: float, high: float
) -> list[float]:
    """The zeros of `surplus`, the W released less those carried off; hottest first. `capacity` is in W/K.

    Where no bed can exist `surplus` raises a SolveError, which is passed on if the only zero lies there.
    """
    span = high - low
    grid = np.linspace(low, high, _POINTS if span > 1 else 2).tolist()
    scan = RootScan(surplus, _RESOLUTION * span, grid, outer_slope=-capacity)
    brackets = scan.brackets()
    warmest = max((temperature for temperature, watts in scan.values.items() if watts > 0), default=low)
    failure = scan.failure_near(warmest)
    if brackets and warmest >= brackets[-1][1]:
        # The ignited state lies where there is no bed to be had, and the hottest zero is unstable.
        brackets = brackets[:-1] if isinstance(failure, InfeasibleError) else []
    if not brackets:
        raise failure or InfeasibleError(
            f"no temperature from {low:.0f} to {high:.0f} K closes its energy balance"
        )
    return [scan.root(bracket, 1e-3 * min(bracket[1] - bracket[0], 1.0)) for bracket in reversed(brackets)]
