"""The cost of 200 size classes over that of 20: python benchmarks/size_classes.py [mixed|plug]...

A mixed bed with a gas balance, carry-over and a cyclone, or a grate under uniform gas, is built and solved from
cold.
"""

import sys
from functools import partial

import numpy as np
from solid_plants import COEFFICIENTS, gas, ore, plant, reactor
from tenfold import compare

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


if __name__ == "__main__":
    within = [compare(f"Classes, {name} flow", partial(solve, name), 20) for name in sys.argv[1:] or CASES]
    sys.exit(not all(within))
