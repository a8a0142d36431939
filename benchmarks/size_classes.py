"""The cost of 200 size classes over that of 20: python benchmarks/size_classes.py [mixed|plug]...

A mixed bed with a gas balance, carry-over and a cyclone, or a grate under uniform gas, is built and solved from
cold. Each run has a process of its own. Time is CPU time, and memory the growth of the peak resident size;
both count from after a first small solve, so that imports do not flatter the ratio.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np
from solid_plants import COEFFICIENTS, gas, ore, plant, reactor

LIMIT = 15
CASES = {
    "mixed": (
        reactor(
            gas_contacting="mixed",
            holdup=70.0,
            elutriation_constant=1e-3,
            elutriation_diameter=5e-4,
            elutriation_exponent=2.0,
            cyclone_cut_diameter=1e-4,
        ),
        gas(1.2),
    ),
    "plug": (reactor("plug", holdup=30.0, gas_concentration=2.0), None),
}


def solve(name, classes):
    sizes = dict.fromkeys(np.geomspace(2e-4, 2e-3, classes).tolist(), 1 / classes)
    return plant(COEFFICIENTS, ore(sizes), *CASES[name]).solve()["bed.conversion.B"]


def cost(name, classes):
    """Seconds and MB."""
    solve(name, 1)
    before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    solve(name, classes)
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before[1]
    return time.process_time() - before[0], growth / (1024**2 if sys.platform == "darwin" else 1024)


def main():
    print("| Bed | 20 classes | 200 classes | Time ratio | Memory ratio |\n" + "|---" * 5 + "|")
    worst = 0.0
    for name in sys.argv[1:] or CASES:
        with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
            few, many = (pool.apply(cost, (name, classes)) for classes in (20, 200))
        ratios = np.divide(many, few)
        cells = [f"{seconds:.2f} s, {memory:.1f} MB" for seconds, memory in (few, many)]
        print(f"| {name} | {' | '.join(cells)} | {ratios[0]:.1f} | {ratios[1]:.1f} |", flush=True)
        worst = max(worst, *ratios)
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
