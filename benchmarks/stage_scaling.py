"""Time and memory against the number of stages: python benchmarks/stage_scaling.py [--stages 3]

The shipped staged converter is built and optimised from cold with that many stages, and with ten times as many.
Each run is a new process. Its memory is the growth of the peak after the imports and a first small solve.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from importlib import resources

MOST_RATIO = 15


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def one_solve(stages):
    from hetflow.flowsheets import load

    plant = load(resources.files("hetflow.examples") / "staged_beds.toml")
    small = plant.copy()
    small.set({"converter.stages": 1, "converter.contacting": "mixed"})
    small.solve()
    plant = plant.copy()
    plant.set("converter.stages", stages)
    memory, start = peak(), time.process_time()
    catalyst = plant.solve()["converter.catalyst_mass"]
    return {"seconds": time.process_time() - start, "memory": peak() - memory, "catalyst": catalyst}


def in_new_process(stages):
    command = [sys.executable, __file__, "--stages", str(stages), "--only"]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(
        f"| {stages} | {found['catalyst']:.1f} | {found['seconds']:.2f} | {found['memory'] / 1e6:.1f} |",
        flush=True,
    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stages", type=int, default=3)
    parser.add_argument("--only", action="store_true", help="run one solve, and print JSON")
    arguments = parser.parse_args()
    if arguments.only:
        print(json.dumps(one_solve(arguments.stages)))
        return 0
    print("| Stages | Catalyst (kg) | CPU time (s) | Memory (MB) |\n|---|---|---|---|")
    few, many = in_new_process(arguments.stages), in_new_process(10 * arguments.stages)
    slower, larger = (many[key] / few[key] for key in ("seconds", "memory"))
    print(f"\nTen times the stages take {slower:.1f} times the time and {larger:.1f} times the memory.")
    return 0 if max(slower, larger) <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
