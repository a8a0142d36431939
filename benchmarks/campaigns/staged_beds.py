"""The least catalyst in staged beds, against quadrature and SciPy's optimiser from several starts.

One reaction, A to R: reversible and first order (exothermic or endothermic), or irreversible and of order 1 or 2.
1 to 6 stages. Plug, mixed or recycle contacting with exchangers; plug flow with shots of feed or of inert.
Temperature limit 600 to 1000 K, feed at 300 K, activation energy 40 to 140 kJ/mol, heat of reaction 40 to
120 kJ/mol, adiabatic change 30 to 600 K, conversion 0.3 to 0.95, 0.01 to 1000 mol/s of A, and rate constants
of 1e-3 to 10 mol/(kg s) at the limit. The temperature changes by at most 30 % of its limit in an average bed.
Infeasible draws ask for more than equilibrium allows, or for cold shots of a feed that is too rich.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize

from . import Problem, log_uniform

R_GAS, CAPACITY, FEED = 8.314462618, 40.0, 300.0
# Panels shrink towards the outlet, which may be close to equilibrium.
_EDGES = np.concatenate((np.linspace(0, 0.75, 7), 1 - 0.25 ** np.arange(2, 9), [1.0]))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
SHARES = (_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (_NODES + 1) / 2).ravel()
WEIGHTS = (np.diff(_EDGES)[:, None] * _WEIGHTS / 2).ravel()


@dataclass(frozen=True)
class System:
    """`rise` is the adiabatic change at full conversion, and `constant` is K at `limit`, or None if irreversible."""

    limit: float
    energy: float
    heat: float
    rise: float
    constant: float | None
    order: int
    target: float
    stages: int

    @property
    def fraction(self):
        return self.rise * CAPACITY / -self.heat

    def rate(self, x, kelvin, dilution=1.0):
        """Over the rate constant at the limit."""
        cold = (1 / self.limit - 1 / np.maximum(kelvin, 50.0)) / R_GAS
        back = 0.0 if self.constant is None else x / (self.constant * np.exp(self.heat * cold))
        return (
            np.exp(self.energy * cold)
            * (self.fraction / dilution) ** self.order
            * ((1 - x) ** self.order - back)
        )

    def hottest(self, x):
        """For an exothermic reaction: the limit, or equilibrium if that is lower."""
        if self.constant is None or x <= self.constant / (1 + self.constant):
            return self.limit
        return 1 / (1 / self.limit - R_GAS * np.log(x / (1 - x) / self.constant) / self.heat)

    def reach(self, x, kelvin, dilution=1.0):
        """The conversion at which a bed that starts there meets equilibrium or the limit."""
        slope = self.rise / dilution
        most = min(1 - 1e-9, x + (self.limit - kelvin) / slope if slope > 0 else 1.0)

        def rate(end):
            return self.rate(end, kelvin + slope * (end - x))

        return (
            x if rate(x) <= 0 or most <= x else most if rate(most) > 0 else brentq(rate, x, most, xtol=1e-14)
        )

    def slowness(self, start, end, last_kelvin, dilution=1.0):
        """The mean of 1/rate along an adiabat."""
        x = start + (end - start) * SHARES
        rates = self.rate(x, last_kelvin - self.rise / dilution * (end - x), dilution)
        return WEIGHTS @ (1 / np.maximum(rates, 1e-40))


def intercooled(system, contacting, u):
    """Each stage takes a share of the conversion left, a temperature, and a share of fresh feed in its flow."""
    x, total = 0.0, 0.0
    for number, (step, heat, fresh) in enumerate(u.reshape(-1, 3), start=1):
        fresh = {"plug": 1.0, "mixed": 0.0, "recycle": 1 / 101 + fresh * 100 / 101}[contacting]
        end = system.target if number == system.stages else x + step * (system.target - x)
        start = end - fresh * (end - x)
        top = system.hottest(end) if system.rise > 0 else system.limit + system.rise * (end - start)
        total += (end - x) * system.slowness(start, end, top * (1 - 0.3 * (1 - heat)))
        x = end
    return total


def plug_design(system, result):
    """The cost of a result's own conversions and outlet temperatures; infinite if it breaks the limit."""
    x, total = 0.0, 0.0
    for stage in (f"converter.stage[{number}]" for number in range(1, system.stages + 1)):
        end, kelvin = result[f"{stage}.overall_conversion.A"], result[f"{stage}.outlet.temperature"]
        if max(kelvin, kelvin - system.rise * (end - x)) > system.limit * (1 + 1e-6):
            return np.inf
        x, total = end, total + (end - x) * system.slowness(x, end, kelvin)
    return total


def cold_shot(system, u):
    """The adiabats follow from the last one and from the share of the feed that each bed holds."""
    surplus = u[-1] * (system.hottest(system.target) - system.rise * system.target - FEED)
    share, made, total = surplus / (system.limit - FEED), 0.0, 0.0
    for number, (step, shot, _) in enumerate(u.reshape(-1, 3), start=1):
        last = number == system.stages
        share = 1.0 if last else share + shot * (1 - share)
        base, x = FEED + surplus / share, made / share
        end = min(system.reach(x, base + system.rise * x), system.target / share)
        end = system.target if last else x + step * (end - x)
        total += share * (end - x) * system.slowness(x, end, base + system.rise * end)
        made = share * end
    return total


def inert_shot(system, u):
    surplus, dilution, x, total = u[-1] * (system.limit - FEED), 1.0, 0.0, 0.0
    for number, (step, shot, _) in enumerate(u.reshape(-1, 3), start=1):
        if last := number == system.stages:
            needed = (surplus + system.rise * system.target) / (system.hottest(system.target) - FEED)
            dilution = max(dilution, needed)
        dilution *= 1 + (number > 1) * (1 - shot)
        end = min(system.reach(x, FEED + (surplus + system.rise * x) / dilution, dilution), system.target)
        end = system.target if last else x + step * (end - x)
        total += (end - x) * system.slowness(
            x, end, FEED + (surplus + system.rise * end) / dilution, dilution
        )
        x = end
    return total


def least(cost, stages, random):
    """Minimise over the unit cube, from the best of many random points and from an even design."""

    def objective(u):
        return float(np.log(cost(u)))

    even = np.column_stack(
        [1 / np.arange(stages, 0, -1), np.full(stages, 0.95), np.full(stages, 0.8)]
    ).ravel()
    points = sorted(random.uniform(0.02, 0.98, (150, 3 * stages)), key=objective)

    def descend(start):
        for method in ("L-BFGS-B", "SLSQP"):
            found = minimize(objective, start, method=method, bounds=[(1e-6, 1.0)] * len(start), tol=1e-9)
            start = found.x if found.fun < objective(start) else start
        return start

    best = min(descend(np.minimum(even, 0.99)), descend(points[0]), key=objective)
    # The cost has a kink where the limit meets equilibrium, at which a descent can stall.
    for _ in range(3):
        best = min(
            best, descend(np.clip(best * random.uniform(0.7, 1.2, len(best)), 0.01, 0.99)), key=objective
        )
    return float(cost(best))


def most_conversion(system):
    """Of an endothermic reaction in plug flow, reheated to the limit for each bed."""
    x = 0.0
    for _ in range(system.stages):
        x = system.reach(x, system.limit)
    return x


def draw_system(random, scheme):
    """A system, and whether its target can be met; None if it is outside the ranges or too close to call."""
    kind = random.choice(["reversible", "irreversible", "endothermic"], p=[0.6, 0.2, 0.2])
    sign = -1 if kind == "endothermic" else 1
    share = random.uniform(0.2, 0.8) if sign > 0 else random.uniform(0.5, 0.99)
    system = System(
        limit=random.uniform(600, 1000),
        energy=random.uniform(40e3, 140e3),
        heat=-sign * random.uniform(40e3, 120e3),
        rise=sign * log_uniform(random, 30, 600),
        constant=None if kind == "irreversible" else share / (1 - share),
        order=int(random.integers(1, 3)) if kind == "irreversible" else 1,
        target=random.uniform(0.3, 0.95),
        stages=int(random.integers(2 if "shot" in scheme else 1, 7)),
    )
    if abs(system.rise) * system.target / system.stages > 0.3 * system.limit:
        return None
    if sign < 0:
        if "shot" in scheme or system.energy < system.heat:
            return None
        reach = share if scheme == "mixed" else most_conversion(system)
        beyond = system.target > 1.02 * (reach if scheme == "plug" else share)
        return (system, not beyond) if beyond or system.target < 0.95 * reach else None
    room = system.hottest(system.target) - system.rise * system.target - FEED
    if scheme == "cold_shot":
        return None if -10 < room < 50 else (system, room > 0)
    return system, True


def tables_of(system, scheme, flow, constant):
    back = "" if system.constant is None else " - y.R / K"
    cold = f"(1 / {system.limit!r} - 1 / T) / R_gas"
    feed = {"type": "Feed", "temperature": FEED, "pressure": 1e6}
    converter = {"type": "StagedBeds", "reactions": ["main"], "stages": system.stages}
    converter |= {"max_temperature": system.limit, "cooling" if "shot" in scheme else "contacting": scheme}
    shot = {"shot": feed | {"flow": {"inert": "free"}}} if scheme == "inert_shot" else {}
    return {
        "species": {name: {"heat_capacity": CAPACITY} for name in ("A", "R", "inert")},
        "reactions": {
            "main": {
                "equation": "A <=> R" if back else "A -> R",
                "heat_of_reaction": system.heat,
                "basis": "catalyst_mass",
                "rate": f"{constant!r} * exp({system.energy!r} * {cold}) * (y.A**{system.order}{back})",
                "where": {"K": f"{system.constant!r} * exp({system.heat!r} * {cold})"} if back else None,
            }
        },
        "units": {
            "feed": feed | {"flow": {"A": flow, "inert": flow * (1 / system.fraction - 1)}},
            "converter": converter,
            **shot,
        },
        "streams": ["feed -> converter", *("shot -> converter.shot_inlet" for _ in shot)],
        "specs": {"converter.conversion.A": system.target},
        "optimize": {"minimize": "converter.catalyst_mass"},
    }


def draw(random):
    scheme = str(
        random.choice(
            ["plug", "mixed", "recycle", "cold_shot", "inert_shot"], p=[0.35, 0.15, 0.15, 0.2, 0.15]
        )
    )
    while (drawn := draw_system(random, scheme)) is None:
        pass
    system, feasible = drawn
    flow, constant = log_uniform(random, 0.01, 1000), log_uniform(random, 1e-3, 10)
    tables, kind = tables_of(system, scheme, flow, constant), f"{system.stages} {scheme}"
    if not feasible:
        return Problem(kind, tables, None)
    shots = {"cold_shot": cold_shot, "inert_shot": inert_shot}.get(scheme)
    with np.errstate(all="ignore"):
        cost = least(
            lambda u: shots(system, u) if shots else intercooled(system, scheme, u), system.stages, random
        )
    expected = {"converter.catalyst_mass": flow / constant * cost, "converter.conversion.A": system.target}
    if scheme != "plug":
        return Problem(kind, tables, expected)

    def check(result):
        """SciPy's optimum is local too. A better one stands only if quadrature confirms its design."""
        ours, best = result["converter.catalyst_mass"], expected["converter.catalyst_mass"]
        needed = flow / constant * plug_design(system, result)
        wrong = ours > 1.001 * best or not abs(needed / ours - 1) < 1e-3
        return (
            f"the catalyst is {ours:.8g}; its design needs {needed:.8g}, and the best {best:.8g}"
            if wrong
            else None
        )

    return Problem(kind, tables, {"converter.conversion.A": system.target}, check=check)
