"""Whether fits reach their optimum from poor starts: python benchmarks/poor_starts.py [PROBLEM]... [--starts 20]

Each problem has a closed form, which makes its seeded noisy runs. SciPy fits that form from the true values, and its
sum of squares is the one to reach. A start has each constant up to `decades` powers of ten out, each on its own, and
each activation energy and order between a third and two and a half times the truth.
"""

import argparse
import itertools
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq, least_squares

from hetflow.flowsheets import Flowsheet, SolveError, fit

GAS_CONSTANT = 8.314462618
NOISE = 0.005
MASS, TEMPERATURE, PRESSURE = "bed.catalyst_mass", "feed.temperature", "feed.pressure"
OUTCOMES = ("reached", "refused", "warned", "wrong")
_SAME = 1.001  # the ratio of two sums of squares that count as one


@dataclass(frozen=True)
class Problem:
    """`model(values, *inputs)` gives one run's `measured` values. Energies are named E…, and orders n."""

    truth: dict[str, float]
    tables: dict
    inputs: dict[str, list[float]]
    measured: list[str]
    model: Callable
    decades: float = 4.0

    @property
    def conditions(self):
        """Every combination of the inputs."""
        return list(itertools.product(*self.inputs.values()))

    def predict(self, values):
        return np.array([np.atleast_1d(self.model(values, *run)) for run in self.conditions])

    def readings(self, seed):
        exact = self.predict(np.array(list(self.truth.values())))
        return exact + NOISE * np.random.default_rng(seed).normal(size=exact.shape)

    def start(self, seed):
        random = np.random.default_rng([seed, 1])
        factors = [
            random.uniform(1 / 3, 2.5) if name[0] in "En" else 10 ** (self.decades * random.uniform(-1, 1))
            for name in self.truth
        ]
        return {name: self.truth[name] * factor for name, factor in zip(self.truth, factors, strict=True)}

    def least_squares(self, readings):
        """The sum of squares at the optimum that lies near the truth."""
        truth = np.array(list(self.truth.values()))

        def misses(logarithms):
            return (self.predict(truth * np.exp(logarithms)) - readings).ravel()

        return 2 * least_squares(misses, np.zeros(len(truth)), x_scale="jac", ftol=1e-12).cost

    def fit(self, readings, start):
        parameters = {name: f"{value} J/mol" if name[0] == "E" else value for name, value in start.items()}
        runs = dict(zip(self.inputs, zip(*self.conditions, strict=True), strict=True))
        runs |= dict(zip(self.measured, readings.T, strict=True))
        return fit(
            Flowsheet(parameters=parameters, **self.tables),
            runs,
            estimate=list(start),
            inputs=list(self.inputs),
            measured={path: {"error": NOISE} for path in self.measured},
        )


def bed(kind, rates, species="AB"):
    """An isothermal bed on 1 mol/s of pure A, with a rate for each equation."""
    reactions = {
        f"r{number}": {"equation": equation, "basis": "catalyst_mass", "rate": rate}
        for number, (equation, rate) in enumerate(rates.items())
    }
    feed = {"type": "Feed", "flow": {"A": 1.0}, "temperature": 600.0, "pressure": 1e5}
    unit = {"type": kind, "reactions": list(reactions), "energy": "isothermal", "catalyst_mass": 1.0}
    return {
        "species": {name: {} for name in species},
        "reactions": reactions,
        "units": {"feed": feed, "bed": unit},
        "streams": ["feed -> bed"],
    }


def fractions(species):
    return [f"bed.outlet.mole_fraction.{name}" for name in species]


def arrhenius(factor, energy, temperature):
    return factor * np.exp(-energy / (GAS_CONSTANT * temperature))


def first_order_steps(steps, constants, size):
    """The shares of the species after a `size` of plug flow. A step is the two letters of what it joins."""
    names = sorted(set("".join(steps)))
    matrix = np.zeros((len(names), len(names)))
    for (source, product), constant in zip(steps, constants, strict=True):
        matrix[names.index(source), names.index(source)] -= constant
        matrix[names.index(product), names.index(source)] += constant
    return expm(matrix * size)[:, 0]


def mixed_conversion(rate, mass):
    """`rate` is a function of the share of A that is left."""
    return 1 - brentq(lambda left: 1 - left - mass * rate(left), 0, 1, xtol=1e-14)


PINENE_STEPS = ("AB", "AC", "CD", "CE", "EC")
_LIQUID = {"phase": "liquid", "molar_volume": 1.6e-4}
PINENE = Problem(
    {"k1": 1e-6, "k2": 5e-7, "k3": 3.5e-7, "k4": 4.6e-6, "k5": 6.5e-7},
    {
        "species": dict.fromkeys("ABCDE", _LIQUID),
        "reactions": {
            f"r{number}": {
                "equation": " -> ".join(step),
                "basis": "liquid_volume",
                "rate_constant": f"k{number}",
            }
            for number, step in enumerate(PINENE_STEPS, 1)
        },
        "units": {
            "feed": {
                "type": "Feed",
                "phase": "liquid",
                "flow": {"A": 1.0},
                "temperature": 460.0,
                "pressure": 3e5,
            },
            "bed": {"type": "BatchReactor", "reactions": ["r1", "r2", "r3", "r4", "r5"], "time": 1.0},
        },
        "streams": ["feed -> bed"],
    },
    {"bed.time": [7e4, 1.8e5, 3e5, 4.8e5, 6.6e5, 9e5, 1.4e6, 2.2e6]},
    fractions("ABCDE"),
    lambda values, duration: first_order_steps(PINENE_STEPS, values, duration),
)


def _series(values, temperature, mass):
    constants = [arrhenius(*pair, temperature) for pair in (values[:2], values[2:])]
    return first_order_steps(("AB", "BC"), constants, mass)[:2]


def _adsorption(values, temperature, pressure, mass):
    factor, energy, adsorbed_a, adsorbed_b = values

    def rate(left):
        a, b = adsorbed_a * pressure * left, adsorbed_b * pressure * (1 - left)
        return arrhenius(factor, energy, temperature) * a / (1 + a + b)

    return mixed_conversion(rate, mass)


def _power_law(values, temperature, pressure, mass):
    factor, energy, order = values
    constant = arrhenius(factor, energy, temperature)
    return mixed_conversion(lambda left: constant * (left * pressure / 1e5) ** order, mass)


def _shrinking_core(values, diameter, duration):
    """A solid of 20 kmol/m3 in 2 mol/m3 of gas."""
    reaction = 1e4 * diameter / 2 / values[0]
    ash = 1e4 * (diameter / 2) ** 2 / (6 * values[1])

    def spare_time(core):
        return duration - reaction * (1 - core) - ash * (1 - core) ** 2 * (1 + 2 * core)

    return 1.0 if spare_time(0.0) >= 0 else 1 - brentq(spare_time, 0, 1, xtol=1e-14) ** 3


GRATE = {
    "species": {"A": {}, "B": {"phase": "solid"}, "S": {"phase": "solid"}},
    "reactions": {
        "roast": {
            "equation": "A + B -> S",
            "kinetics": "shrinking_core",
            "surface_rate_constant": "k",
            "ash_diffusivity": "D",
            "molar_density": 2e4,
        }
    },
    "units": {
        "feed": {
            "type": "Feed",
            "phase": "solid",
            "flow": {"B": 1.0},
            "sizes": {"diameter": 1e-3},
            "temperature": 1000.0,
            "pressure": 1e5,
        },
        "bed": {
            "type": "SolidConversionReactor",
            "reactions": ["roast"],
            "energy": "isothermal",
            "solids_contacting": "plug",
            "gas_concentration": 2.0,
            "residence_time": 100.0,
        },
    },
    "streams": ["feed -> bed"],
}
_HEAT = "exp(-{} / (R_gas * T))"
PROBLEMS = {
    "network": PINENE,
    "arrhenius": Problem(
        {"k": 5e8, "E": 1e5},
        bed("PackedBed", {"A -> B": f"k * {_HEAT.format('E')} * y.A"}),
        {TEMPERATURE: [570.0, 585.0, 600.0, 615.0], MASS: [0.5, 1.5]},
        ["bed.conversion.A"],
        lambda values, temperature, mass: -np.expm1(-mass * arrhenius(*values, temperature)),
        decades=8.0,
    ),
    "series": Problem(
        {"k1": 1e7, "E1": 8e4, "k2": 1e10, "E2": 1.2e5},
        bed(
            "PackedBed",
            {"A -> B": f"k1 * {_HEAT.format('E1')} * y.A", "B -> C": f"k2 * {_HEAT.format('E2')} * y.B"},
            "ABC",
        ),
        {TEMPERATURE: [580.0, 600.0, 620.0], MASS: [0.4, 1.2, 3.0]},
        fractions("AB"),
        _series,
        decades=6.0,
    ),
    "reversible": Problem(
        {"k": 1.0, "K": 3.0},
        bed("PackedBed", {"A <=> B": "k * (y.A - y.B / K)"}),
        {MASS: [0.2, 0.5, 1.0, 2.0, 4.0]},
        ["bed.conversion.A"],
        lambda values, mass: first_order_steps(("AB", "BA"), (values[0], values[0] / values[1]), mass)[1],
    ),
    "adsorption": Problem(
        {"k": 2e7, "E": 8e4, "K_A": 1.5e-5, "K_B": 8e-6},
        bed("MixedBed", {"A -> B": f"k * {_HEAT.format('E')} * K_A * p.A / (1 + K_A * p.A + K_B * p.B)"}),
        {TEMPERATURE: [580.0, 620.0], PRESSURE: [3e4, 1.5e5, 6e5], MASS: [0.2, 1.0]},
        ["bed.conversion.A"],
        _adsorption,
    ),
    "order": Problem(
        {"k": 1e6, "E": 7e4, "n": 1.4},
        bed("MixedBed", {"A -> B": f"k * {_HEAT.format('E')} * (p.A / 1e5)^n"}),
        {TEMPERATURE: [580.0, 620.0], PRESSURE: [5e4, 3e5], MASS: [0.3, 1.5]},
        ["bed.conversion.A"],
        _power_law,
    ),
    "solids": Problem(
        {"k": 0.02, "D": 2e-6},
        GRATE,
        {"feed.sizes.diameter": [1e-3, 3e-3], "bed.residence_time": [30.0, 100.0, 300.0, 900.0]},
        ["bed.conversion.B"],
        _shrinking_core,
    ),
}


def judge(problem, seed):
    """One of `OUTCOMES`. A fit that misses the optimum is `warned` if it says that a better one may exist."""
    readings = problem.readings(seed)
    try:
        result = problem.fit(readings, problem.start(seed))
    except SolveError:
        return "refused"
    squares = np.sum((problem.predict(result.estimates.values) - readings) ** 2)
    if squares <= _SAME * problem.least_squares(readings):
        return "reached"
    return "warned" if any("better fit" in warning for warning in result.warnings) else "wrong"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    for name in arguments.problems:
        outcomes, times = {}, []
        for seed in range(arguments.first, arguments.first + arguments.starts):
            began = time.process_time()
            outcomes[seed] = judge(PROBLEMS[name], seed)
            times.append(time.process_time() - began)
        counts = Counter(outcomes.values())
        missed = [seed for seed, outcome in outcomes.items() if outcome != "reached"]
        print(
            f"{name:11}",
            *(f"{outcome} {counts[outcome]:3}" for outcome in OUTCOMES),
            f"median {np.median(times):.1f} s, longest {max(times):.1f} s; missed seeds {missed}",
            flush=True,
        )
