"""How often the 95 % intervals of a fit cover the truth, for a Langmuir-Hinshelwood law with four constants.

The runs are computed with SciPy alone, and given seeded normal noise. Each fit starts up to ten times too
high or too low.

    python benchmarks/fit_coverage.py --fits 200
"""

import argparse
import itertools
import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from hetflow.flowsheets import Flowsheet, fit

TRUTH = {"k": 0.05, "E": 8e4, "K_A": 1.5e-5, "K_R": 0.8e-5}
UNITS = {"k": "mol/(kg*s)", "E": "J/mol", "K_A": "1/Pa", "K_R": "1/Pa"}
RATE = "k * exp(-E / R_gas * (1 / T - 1 / 600)) * K_A * p.A / (1 + K_A * p.A + K_R * p.R)^2"
FEED, NOISE = 1e-3, 0.005


def conversion(temperature, pressure, mass, mixed):
    k, energy, adsorbed_a, adsorbed_r = TRUTH.values()

    def gain(x):
        a, r = adsorbed_a * pressure * (1 - x), adsorbed_r * pressure * x
        return (
            mass
            / FEED
            * k
            * np.exp(-energy / 8.314462618 * (1 / temperature - 1 / 600))
            * a
            / (1 + a + r) ** 2
        )

    if mixed:
        return brentq(lambda x: gain(x) - x, 0, 1, xtol=1e-13)
    return solve_ivp(lambda _, x: gain(x), (0, 1), [0.0], rtol=1e-10, atol=1e-12).y[0, -1]


def laboratory(mixed):
    plant = Flowsheet(species={"A": {}, "R": {}}, streams=["feed -> bed"])
    for name, value in TRUTH.items():
        plant.add_parameter(name, f"{value} {UNITS[name]}")
    plant.add_reaction("main", equation="A -> R", basis="catalyst_mass", rate=RATE)
    plant.add_unit("feed", "Feed", flow={"A": FEED}, temperature=600.0, pressure=1e5)
    kind = "MixedBed" if mixed else "PackedBed"
    plant.add_unit("bed", kind, reactions=["main"], energy="isothermal", catalyst_mass=0.1)
    return plant


def fits(count, *, mixed=False):
    """One result for each seed."""
    conditions = list(itertools.product([580.0, 620.0], [0.3e5, 1.5e5, 6e5], [0.03, 0.1]))
    inputs = ["feed.temperature", "feed.pressure", "bed.catalyst_mass"]
    runs = dict(zip(inputs, zip(*conditions, strict=True), strict=True))
    exact, plant = np.array([conversion(*run, mixed) for run in conditions]), laboratory(mixed)
    for seed in range(count):
        random = np.random.default_rng(seed)
        runs["bed.conversion.A"] = exact + NOISE * random.normal(size=len(exact))
        starts = {
            name: value * (2 if name == "E" else 10) ** random.uniform(-1, 1) for name, value in TRUTH.items()
        }
        yield fit(plant, runs, estimate=starts, inputs=inputs, measured=["bed.conversion.A"])


def covered(results):
    """A row for each fit, and a column for each constant."""
    return np.array(
        [
            [r.interval(name)[0] < value < r.interval(name)[1] for name, value in TRUTH.items()]
            for r in results
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--mixed", action="store_true", help="a basket reactor in place of an integral one")
    arguments = parser.parse_args()
    results = list(fits(arguments.fits, mixed=arguments.mixed))
    for (name, value), share in zip(TRUTH.items(), covered(results).mean(axis=0), strict=True):
        ratios = np.array([result[name] for result in results]) / value
        print(f"{name:4} covered {share:.1%}; estimate over truth {ratios.mean():.3f} ± {ratios.std():.3f}")
    print(f"all  covered {covered(results).mean():.1%}; {time.process_time() / len(results):.2f} CPU s a fit")
