"""Whole commands against the import of IDAES, which no run can avoid: python benchmarks/startup.py"""

import shutil
import subprocess
import sys
import time
from importlib import resources
from pathlib import Path
from statistics import median

ROUNDS = 5


def seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    hetflow = shutil.which("hetflow", path=Path(sys.executable).parent)
    examples = resources.files("hetflow.examples")
    commands = {
        "import idaes.core": [sys.executable, "-c", "import idaes.core"],
        "hetflow --help": [hetflow, "--help"],
        "hetflow run two_stage.toml": [hetflow, "run", examples / "two_stage.toml"],
        "hetflow run zinc_plant.toml": [hetflow, "run", examples / "zinc_plant.toml"],
    }
    # Interleaved, so that a change in the machine's load falls on all alike. The first round warms the caches.
    rounds = [[seconds(command) for command in commands.values()] for _ in range(ROUNDS + 1)][1:]
    times = [median(column) for column in zip(*rounds, strict=True)]
    print("| Command | Seconds | Against the import | Against two beds |\n|---|---|---|---|")
    for name, taken in zip(commands, times, strict=True):
        print(f"| `{name}` | {taken:.2f} | {taken / times[0]:.2f} | {taken / times[2]:.2f} |")


if __name__ == "__main__":
    main()
