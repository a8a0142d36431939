"""Two workers against one, and memory against length: python benchmarks/sweep_scaling.py [--points 10000]

The longer sweep has ten times the points. Each sweep runs in a new process, and writes its rows to a file.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

from tenfold import peak

LEAST_SPEED_UP = 1.6
MOST_GROWTH = 0.02  # of the peak, which varies by about that much from run to run


def one_sweep(count, workers):
    import numpy as np

    from hetflow.flowsheets import load, sweep

    plant = load(resources.files("hetflow.examples") / "two_stage.toml")
    plant.solve()
    with tempfile.TemporaryDirectory() as folder:
        start, vary = time.perf_counter(), {"conversion": np.linspace(0.6, 0.9, count)}
        table = sweep(
            plant, vary, ["catalyst"], out=Path(folder, "rows.csv"), workers=workers, progress=False
        )
        seconds = time.perf_counter() - start
    solved = int((table["status"] == "solved").sum())
    return {
        "rate": count / seconds,
        "peak": peak(),
        "table": int(table.memory_usage().sum()),
        "solved": solved,
    }


def in_new_process(count, workers):
    command = [sys.executable, __file__, "--points", str(count), "--only-with", str(workers)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    found = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    print(
        f"| {count} | {workers} | {found['solved']} | {found['rate']:.0f} | {found['peak'] / 1e6:.1f} "
        f"| {found['table'] / 1e6:.1f} |",
        flush=True,
    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000)
    parser.add_argument("--only-with", type=int, metavar="WORKERS", help="run one sweep, and print JSON")
    arguments = parser.parse_args()
    if arguments.only_with:
        print(json.dumps(one_sweep(arguments.points, arguments.only_with)))
        return 0
    print(
        "| Points | Workers | Solved | Points a second | Peak memory (MB) | Table (MB) |\n|---|---|---|---|---|---|"
    )
    one, two, longer = (in_new_process(n * arguments.points, w) for n, w in ((1, 1), (1, 2), (10, 1)))
    speed_up = two["rate"] / one["rate"]
    growth = (longer["peak"] - longer["table"]) - (one["peak"] - one["table"])
    print(f"\nTwo workers give {speed_up:.2f} times the rate of one.")
    print(
        f"Apart from the table, ten times the points take {growth / 1e6:+.1f} MB ({growth / one['peak']:+.1%})."
    )
    return 0 if speed_up >= LEAST_SPEED_UP and growth <= MOST_GROWTH * one["peak"] else 1


if __name__ == "__main__":
    sys.exit(main())
