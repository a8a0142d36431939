"""Sweeps against the stock Pyomo route and a SciPy script: python benchmarks/sweep_speed.py [CASE]... [--points 500]

Every route starts from the solved first point and warm-starts from the point before. They take turns, a block of
points each, so that a busy machine slows them alike. Times are by the clock, as the stock route starts processes.
Where that route takes minutes, it is timed on the first points alone.
"""

import argparse
import logging
import sys
import time
from collections import defaultdict
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
import pyomo_pounce  # noqa: F401 - registers the solver
import sweeps_by_hand
from pyomo.environ import SolverFactory, Suffix, check_optimal_termination, value

from hetflow.flowsheets import load, sweep
from hetflow.notation.paths import parse_path

TARGET, BLOCKS = 20, 5
STOCK_SECONDS = 20  # for each case but the first


class Case(NamedTuple):
    path: str
    low: float
    high: float
    output: str
    script: Any


CASES = {
    "two_stage": Case("conversion", 0.6, 0.9, "catalyst", sweeps_by_hand.two_stage_catalyst),
    "so2_converter": Case("feed.temperature", 670, 720, "slip", sweeps_by_hand.so2_slip),
    "solids_elutriation": Case(
        "reactor.holdup", 40, 120, "reactor.conversion.B", sweeps_by_hand.solids_conversion
    ),
    "absorber": Case(
        "tower.gas_outlet.partial_pressure.A", 100, 300, "tower.volume", sweeps_by_hand.absorber_volume
    ),
}


def solved_at(name, start, first_grid):
    """The case at the first point, on the grids of the case as it is shipped or else of that point."""
    plant, path = load(resources.files("hetflow.examples") / f"{name}.toml"), CASES[name].path
    for number in [start] if first_grid else np.linspace(plant.solve()[path], start, 20):
        plant.set(path, float(number))
        plant.solve()
    return plant


def stock(plant, name, solver_name, values):
    """The same Pyomo model, with hetflow's scaling, written to an NL file for a solver process at each point."""
    solver = SolverFactory(solver_name)
    model, problem = plant.model, plant.case.solver.last.compiled.problem
    model.scaling_factor = Suffix(direction=Suffix.EXPORT)
    model.scaling_factor.update(
        zip(problem.constraints + problem.variables, 1 / problem.body_scale, strict=True)
    )
    if problem.optimizes:
        model.scaling_factor[model.fs.objective] = 1 / problem.objective_scale
    solver.options.update(
        {
            "tol": 1e-8,
            "nlp_scaling_method": "user-scaling",
            "mu_init": 1e-6,
            "bound_push": 1e-8,
            "bound_frac": 1e-8,
        }
    )
    varied = plant.case.movable_slot(parse_path(CASES[name].path)).variable
    output = plant.case.plant.quantities[parse_path(CASES[name].output)][0]

    def results():
        for number in values.tolist():
            varied.set_value(number)
            outcome = solver.solve(model, load_solutions=False)
            if converged := check_optimal_termination(outcome):
                model.solutions.load_from(outcome)
            yield value(output) if converged else np.nan

    return results()


def measure(name, count, solvers, first_grid):
    """For each route: seconds a point, and its results."""
    case, seconds, found = CASES[name], defaultdict(float), defaultdict(list)
    values = np.linspace(case.low, case.high, count)
    plant, *copies = (solved_at(name, values[0], first_grid) for _ in range(1 + len(solvers)))
    routes = {
        f"NL file + {solver}": stock(copy, name, solver, values)
        for solver, copy in zip(solvers, copies, strict=True)
    }
    routes["SciPy script"] = case.script(values.tolist())
    for block in np.array_split(values, BLOCKS):
        start = time.perf_counter()
        found["hetflow"] = sweep(plant, {case.path: values}, [case.output], progress=False)[case.output]
        seconds["hetflow"] += (time.perf_counter() - start) / BLOCKS  # it runs the whole sweep each turn
        for label, results in routes.items():
            for _ in block:
                if name == "two_stage" or seconds[label] < STOCK_SECONDS:
                    start = time.perf_counter()
                    found[label].append(next(results))
                    seconds[label] += time.perf_counter() - start
    return {label: (seconds[label] / len(found[label]), np.array(found[label])) for label in seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--points", type=int, default=500)
    parser.add_argument(
        "--first-grid",
        action="store_true",
        help="fit the grids at the first point; hetflow may then refit them on the way, and the stock route cannot",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    solvers = [name for name in ("pounce", "ipopt") if SolverFactory(name).available(exception_flag=False)]
    print(f"{arguments.points} points a sweep. Stock solvers installed: {', '.join(solvers)}.\n")
    print("| Case | Route | Points | ms a point | Time against hetflow | Unsolved | Largest difference |")
    print("|---|---|---|---|---|---|---|")
    met = True
    for name in arguments.cases or CASES:
        routes = measure(name, arguments.points, solvers, arguments.first_grid)
        own_time, own = routes["hetflow"]
        for label, (seconds, found) in routes.items():
            difference = np.nanmax(np.abs(found / own[: len(found)] - 1), initial=0.0)
            print(
                f"| {name} | {label} | {len(found)} | {1000 * seconds:.2f} | {seconds / own_time:.3g} "
                f"| {np.isnan(found).sum()} | {difference:.0e} |",
                flush=True,
            )
            met &= name != "two_stage" or not label.startswith("NL") or seconds >= TARGET * own_time
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
