"""The cold-start campaign: python benchmarks/cold_start.py [FAMILY]... [--feasible 200] [--workers 2]"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count

from campaigns import draw, families, judge

OUTCOMES = ("solved", "failed", "wrong", "refused", "unexplained")


def attempt(family, seed):
    try:
        problem = draw(family, seed)
    except RuntimeError as error:  # SciPy could not solve it, so there is nothing to judge by
        return seed, "not drawn", False, "no reference", str(error), 0.0
    start = time.process_time()
    try:
        outcome, detail = judge(problem)
    except Exception as error:  # noqa: BLE001 - a crash is a failure, and is counted
        outcome, detail = "failed", f"crashed: {error!r}"
    return seed, problem.kind, problem.expected is not None, outcome, detail, time.process_time() - start


def run_family(family, feasible, first, mapper):
    """Draws seeds in order until `feasible` problems have had an answer to find."""
    rows, seeds = [], count(first)
    while (missing := feasible - sum(row[2] for row in rows)) > 0:
        for row in mapper(attempt, [family] * missing, [next(seeds) for _ in range(missing)]):
            rows.append(row)
            if row[3] not in ("solved", "refused"):
                print(f"{family} seed {row[0]} ({row[1]}): {row[3]}: {row[4]}", file=sys.stderr)
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", nargs="*", default=families())
    parser.add_argument("--feasible", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    print(
        "| Family | Feasible | Solved | Failed | Wrong | Refused | Unexplained | Median s |\n"
        + "|---" * 8
        + "|"
    )
    passed = True
    with ProcessPoolExecutor(arguments.workers) as pool:
        for family in arguments.family:
            rows = run_family(
                family, arguments.feasible, arguments.first, pool.map if arguments.workers > 1 else map
            )
            counts, times = Counter(row[3] for row in rows), sorted(row[5] for row in rows)
            cells = [
                family,
                arguments.feasible,
                *(counts[name] for name in OUTCOMES),
                f"{times[len(times) // 2]:.2f}",
            ]
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)
            passed &= counts["wrong"] == 0 and counts["solved"] >= 0.99 * arguments.feasible
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
