"""Time and memory against a packed bed's grid: python benchmarks/grid_scaling.py [--elements 100]

The shipped cooled tube is built and solved from cold with that many elements, and with ten times as many.
Each run is a new process. Its memory is the growth of the peak after the imports and a first small solve.
"""

import argparse
import json
import subprocess
import sys
import time
from importlib import resources

from stage_scaling import MOST_RATIO, peak


def one_solve(elements):
    from hetflow.flowsheets import load

    plant = load(resources.files("hetflow.examples") / "xylene_hot_spot.toml")
    plant.copy().solve()
    memory, start = peak(), time.process_time()
    plant.set("tube.min_elements", elements)
    result = plant.solve()
    seconds, grown = time.process_time() - start, peak() - memory
    return len(result.profile("tube")), result["tube.hot_spot_temperature"], seconds, grown / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--elements", type=int, default=100)
    parser.add_argument("--only", action="store_true", help="run one solve, and print JSON")
    arguments = parser.parse_args()
    if arguments.only:
        print(json.dumps(one_solve(arguments.elements)))
        return 0
    print("| Grid points | Hot spot (K) | CPU time (s) | Memory (MB) |\n|---|---|---|---|")
    rows = []
    for elements in (arguments.elements, 10 * arguments.elements):
        command = [sys.executable, __file__, "--elements", str(elements), "--only"]
        rows.append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
        print("| {} | {:.4f} | {:.2f} | {:.1f} |".format(*rows[-1]), flush=True)
    slower, larger = (rows[1][column] / rows[0][column] for column in (2, 3))
    print(f"\nTen times the points take {slower:.1f} times the time and {larger:.1f} times the memory.")
    return 0 if max(slower, larger) <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
