"""A batch of fluid circulated over a catalyst, with little conversion per pass.

    -(V/W) dC/dt = r(C)

V is the whole fluid volume, W the catalyst mass and r the rate per catalyst mass; volume and temperature
are constant. All values are in SI. Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...numerics.errors import InfeasibleError, InputError, SolveError
from ..arguments import require_positive

_RATE_CHECKS = 201  # conversions at which the reaction must still be going
_MOST_ERROR = 1e-6  # relative, in the time
_SPENT = 1e-12  # share of the reactant that counts as none


def batch_loop_time(
    rate: Callable[[float], float],
    initial_concentration: float,
    conversion: float,
    fluid_volume: float,
    catalyst_mass: float,
) -> float:
    """The time, s, to reach `conversion`, where `rate(C)` is the reactant's consumption in mol/(kg s).

    t = (V/W) times the integral of dC/r(C), with C in mol/m3, `fluid_volume` V in m3 and `catalyst_mass` W in kg.
    `conversion` is from 0 to below 1. An `InfeasibleError` says that the reaction stops before it.

    >>> round(batch_loop_time(lambda c: 1e-3 * c, 100.0, 0.5, fluid_volume=2.0, catalyst_mass=1.0), 1)
    1386.3
    """
    from scipy.integrate import quad

    require_positive(
        initial_concentration=initial_concentration, fluid_volume=fluid_volume, catalyst_mass=catalyst_mass
    )
    if not 0 <= conversion < 1:
        raise InputError(f"must be at least 0 and below 1, not {conversion}.", ("conversion",))
    for reached in np.linspace(0, conversion, _RATE_CHECKS):
        if not rate(initial_concentration * (1 - reached)) > 0:
            raise InfeasibleError(
                f"conversion {conversion:g} is out of reach: the reaction has stopped by {reached:.3g}."
            )

    def slowness(log_share: float) -> float:
        concentration = initial_concentration * math.exp(log_share)
        return concentration / rate(concentration)

    integral, error, *_ = quad(slowness, math.log1p(-conversion), 0, epsabs=0, limit=200, full_output=True)
    if not error <= _MOST_ERROR * integral:
        raise SolveError("The batch time does not converge: the rate comes too close to zero on the way.")
    return float(fluid_volume / catalyst_mass * integral)


def batch_loop_conversion(
    rate: Callable[[float], float],
    initial_concentration: float,
    time: float,
    fluid_volume: float,
    catalyst_mass: float,
) -> float:
    """The conversion after `time`, s. The reaction stops when the reactant runs out.

    It is the inverse of `batch_loop_time`, whose other arguments it takes.

    >>> round(batch_loop_conversion(lambda c: 1e-3 * c, 100.0, 1386.3, fluid_volume=2.0, catalyst_mass=1.0), 4)
    0.5
    """
    from scipy.integrate import solve_ivp

    require_positive(
        initial_concentration=initial_concentration, fluid_volume=fluid_volume, catalyst_mass=catalyst_mass
    )
    require_positive(or_zero=True, time=time)
    speed = time * catalyst_mass / (fluid_volume * initial_concentration)

    def slope(_: float, conversion: np.ndarray) -> list[float]:
        concentration = initial_concentration * max(1 - conversion[0], 1e-300)
        return [speed * rate(concentration)]

    def left(_: float, conversion: np.ndarray) -> float:
        return float(1 - _SPENT - conversion[0])

    left.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(slope, (0, 1), [0.0], "LSODA", events=left, rtol=1e-10, atol=1e-14)
    if not path.success or not np.isfinite(path.y[0, -1]):
        raise SolveError("The batch could not be integrated. Check that the rate is finite all the way.")
    return 1.0 if path.status == 1 else float(path.y[0, -1])
