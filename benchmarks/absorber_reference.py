"""Gas-liquid contactors solved with SciPy alone, to judge the `Absorber` by. Nothing here uses hetflow.

Each is solved as a design: given the gas outlet, the whole state is known where the liquid enters, and the
volume follows from an initial-value problem or a root. One solute, isothermal, in SI.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import quad, solve_bvp, solve_ivp
from scipy.optimize import brentq

CONTACTING = ("countercurrent", "cocurrent", "agitated_tank", "bubble_tank")


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-13, maxiter=500)


@dataclass(frozen=True)
class Problem:
    contacting: str
    pressure: float
    inert_flow: float
    p_in: float
    p_out: float
    liquid_flow: float  # m3/s
    kga: float
    kla: float
    henry: float
    dissolved_in: float = 0.0
    reactant_in: float = 0.0
    k: float = 0.0  # math.inf for an instantaneous reaction
    b: float = 1.0
    diffusivity: float = 1e-9
    diffusivity_ratio: float = 1.0
    area: float = 100.0
    liquid_fraction: float = 0.1

    def flow(self, p):
        return self.inert_flow * p / (self.pressure - p)

    def partial_pressure(self, flow):
        return self.pressure * flow / (flow + self.inert_flow)

    @property
    def absorbed(self):
        return self.flow(self.p_in) - self.flow(self.p_out)

    @property
    def excess_in(self):
        return self.dissolved_in - self.reactant_in / self.b

    def rates(self, p, excess, reactant):
        """Absorption and reaction of A, given C_A - C_B/b and, for a finite rate constant, C_B."""
        resistance = 1 / self.kga + self.henry / self.kla
        if self.k == math.inf:
            back = excess if excess > 0 else self.diffusivity_ratio * excess
            return min(self.kga * p, (p - self.henry * back) / resistance), 0.0
        return self.film_rates(p, excess + reactant / self.b, reactant)

    def film_rates(self, p, dissolved, reactant):
        thickness = self.diffusivity * self.area / self.kla
        if self.k * reactant <= 0:
            return (p - self.henry * dissolved) / (1 / self.kga + self.henry / self.kla), 0.0

        def fluxes(fraction):
            # A first-order film, with B at `fraction` of its bulk value.
            g = max(thickness * math.sqrt(self.k * reactant * fraction / self.diffusivity), 1e-150)
            near, far = g / math.tanh(g), g / math.sinh(min(g, 600))
            interface = (self.kga * p + self.kla * far * dissolved) / (
                self.kga * self.henry + self.kla * near
            )
            rises = (g * g / 3, g * g / 6) if g < 1e-3 else (near - 1, 1 - far)
            drawn = rises[0] * interface + rises[1] * dissolved
            return near * interface - far * dissolved, sum(rises) * (interface + dissolved), drawn

        def balance(log_fraction):
            supplied = -math.expm1(log_fraction) * self.diffusivity_ratio * reactant / self.b
            return fluxes(math.exp(log_fraction))[2] - supplied

        log_fraction = brentq(balance, -90, 0, xtol=1e-12) if balance(-90) < 0 < balance(0) else 0.0
        absorbed, in_film, _ = fluxes(math.exp(log_fraction))
        bulk = self.liquid_fraction - self.area * thickness
        return self.kla * absorbed, self.kla * in_film + bulk * self.k * dissolved * reactant

    def feasible(self):
        """Whether the driving force keeps its sign with the liquid at chemical equilibrium."""
        limit = replace(self, k=math.inf) if self.k > 0 else replace(self, reactant_in=0.0)
        flows = np.linspace(self.flow(self.p_out), self.flow(self.p_in), 400)
        return all(
            self.absorbed * limit.rates(self.partial_pressure(flow), limit.excess_at(flow), 0.0)[0] > 0
            for flow in flows
        )

    def excess_at(self, flow):
        gained = {
            "countercurrent": flow - self.flow(self.p_out),
            "cocurrent": self.flow(self.p_in) - flow,
        }.get(self.contacting, self.absorbed)
        return self.excess_in + gained / self.liquid_flow

    def along_gas(self, integrand):
        """The integral of `integrand(flow)` over the solute's flow, from outlet to inlet."""
        low, high = self.flow(self.p_out), self.flow(self.p_in)
        if self.contacting == "agitated_tank":
            return (high - low) * integrand(low)
        cuts = np.geomspace(low, high, 9) if min(low, high) > 0 else np.linspace(low, high, 9)
        return sum(
            quad(integrand, a, b, epsabs=0, epsrel=1e-8, limit=100, full_output=1)[0]
            for a, b in zip(cuts, cuts[1:], strict=False)
        )

    def volume(self):
        """The contactor's volume; infinite where the outlet is out of reach."""
        if not self.feasible():
            return math.inf
        if self.k in (0, math.inf) or self.reactant_in == 0:
            left = self.reactant_in if self.k == 0 else 0.0
            return self.along_gas(
                lambda n: 1 / self.rates(self.partial_pressure(n), self.excess_at(n), left)[0]
            )
        return self.tank_volume() if self.contacting.endswith("tank") else self.tower_volume()

    def tank_volume(self):
        excess = self.excess_at(0.0)

        def integrals(scarcer):
            # `scarcer` is the lesser of C_A and C_B/b, from which the other follows without cancellation.
            dissolved, reactant = scarcer + max(excess, 0), self.b * (scarcer + max(-excess, 0))

            def rates(flow):
                return self.film_rates(self.partial_pressure(flow), dissolved, reactant)

            used = self.liquid_flow * (self.reactant_in - reactant) / self.b
            if used <= 0 or rates(self.flow(self.p_out))[0] <= 0:
                return 1.0, math.inf
            # The volume that the reaction needs, written so as to stay regular where the gas meets equilibrium.
            at_outlet = rates(self.flow(self.p_out))[1]
            extra = self.along_gas(lambda n: (rates(n)[1] - at_outlet) / rates(n)[0])
            to_react, to_absorb = (used - extra) / at_outlet, self.along_gas(lambda n: 1 / rates(n)[0])
            mismatch = (to_absorb - to_react) / (to_absorb + abs(to_react))
            return mismatch, to_absorb if extra > used / 2 or mismatch > 0.5 else to_react

        top = math.log(self.reactant_in / self.b)
        if integrals(math.exp(top - 70))[0] >= 0:
            return integrals(math.exp(top - 70))[1]
        found = brentq(lambda x: integrals(math.exp(x))[0], top - 70, top, xtol=1e-11)
        return min((integrals(math.exp(found - back)) for back in (0, 1e-10)), key=lambda pair: pair[1])[1]

    def tower_volume(self):
        ends = (self.flow(self.p_out), self.flow(self.p_in))
        start, stop = ends if self.contacting == "countercurrent" else ends[::-1]
        sign = math.copysign(1, stop - start)

        def slopes(_, state):
            flow, dissolved, reactant = state
            absorbed, reacted = self.film_rates(self.partial_pressure(flow), dissolved, abs(reactant))
            reacted *= math.copysign(1, reactant)
            return (
                sign * absorbed,
                (absorbed - reacted) / self.liquid_flow,
                -self.b * reacted / self.liquid_flow,
            )

        def arrived(_, state):
            return state[0] - stop

        arrived.terminal = True
        small = min(self.absorbed / self.liquid_flow, self.p_out / (self.henry + self.kla / self.kga))
        solution = solve_ivp(
            slopes,
            (0, 1e9 * self.inert_flow / (self.kga * self.pressure)),
            [start, self.dissolved_in, self.reactant_in],
            method="BDF",
            events=arrived,
            rtol=1e-8,
            atol=[1e-9 * ends[0], 1e-11 * small, 1e-11 * small],
        )
        if not solution.t_events[0].size:
            raise RuntimeError(f"The reference integration stopped short: {solution.message}")
        return solution.t_events[0][0]


def film_enhancement(hatta, limit):
    """The enhancement factor from the two film equations themselves, with no A in the bulk."""
    depth = np.linspace(0, 1, 400) ** 2

    def equations(_, y):
        rate = hatta**2 * y[0] * y[2]
        return np.array([y[1], rate, y[3], rate / (limit - 1)])

    plane = 1 / min(limit, max(hatta, 1))
    guess = [np.maximum(1 - depth / plane, 0), -1 / plane * (depth < plane), depth, np.ones_like(depth)]
    solution = solve_bvp(
        equations,
        lambda near, far: np.array([near[0] - 1, near[3], far[0], far[2] - 1]),
        depth,
        np.array(guess),
        tol=1e-6,
        max_nodes=50_000,
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return -solution.y[1, 0]


def random_problem(generator):
    """A feasible absorber or stripper, log-uniform over the ranges written here."""

    def between(low, high):
        return float(np.exp(generator.uniform(np.log(low), np.log(high))))

    while True:
        kind = generator.choice(
            ["physical", "stripping", "finite", "instantaneous"], p=[0.15, 0.1, 0.5, 0.25]
        )
        pressure, inert_flow = between(5e4, 5e6), between(1e-2, 1e3)
        p_in = pressure * between(1e-5, 0.9)
        area, diffusivity = between(20, 500), between(5e-10, 5e-9)
        problem = Problem(
            contacting=str(generator.choice(CONTACTING, p=[0.55, 0.15, 0.15, 0.15])),
            pressure=pressure,
            inert_flow=inert_flow,
            p_in=p_in,
            p_out=p_in * between(1e-4, 0.9),
            liquid_flow=inert_flow * between(0.1, 300) * 18e-6,
            kga=area * between(1e-7, 1e-4),
            kla=area * between(3e-5, 1e-3),
            henry=between(1e-2, 2e5),
            diffusivity=diffusivity,
            area=area,
            liquid_fraction=between(0.1, 0.95),
        )
        if kind == "stripping":
            dissolved = min(between(1e-2, 1e3), 0.5 * pressure / problem.henry)
            stripped = (1 - between(1e-3, 0.9)) * dissolved * problem.liquid_flow
            problem = replace(
                problem, dissolved_in=dissolved, p_in=0.0, p_out=problem.partial_pressure(stripped)
            )
        elif kind == "physical":
            problem = replace(
                problem, dissolved_in=generator.choice([0, 0.7]) * problem.p_out / problem.henry
            )
        else:
            b = float(generator.choice([0.5, 1, 2, 3]))
            problem = replace(
                problem,
                k=between(1e-6, 1e8) if kind == "finite" else math.inf,
                b=b,
                reactant_in=b * between(0.3, 10) * problem.absorbed / problem.liquid_flow,
                diffusivity_ratio=between(0.3, 3),
            )
        loading = abs(problem.absorbed) / problem.liquid_flow
        if max(problem.reactant_in, problem.dissolved_in + loading) < 1e4 and problem.feasible():
            return problem
