"""Time and memory of one solve, against those of one ten times the size.

Each runs in a new process. Its memory is the growth of the peak after the imports and a first small solve.
"""

import multiprocessing
import resource
import sys
import time

MOST_RATIO = 15


def peak():
    """Bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _cost(solve, first, size):
    solve(first)
    memory, start = peak(), time.process_time()
    answer = solve(size)
    return answer, time.process_time() - start, (peak() - memory) / 1e6


def compare(what, solve, size, first=1):
    """Print the cost of `solve(size)` and `solve(10 * size)`, and return whether it grows by at most `MOST_RATIO`."""
    print(f"| {what} | Answer | CPU time (s) | Memory (MB) |\n|---|---|---|---|")
    rows = []
    for count in (size, 10 * size):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            rows.append(pool.apply(_cost, (solve, first, count)))
        print("| {} | {:.6g} | {:.2f} | {:.1f} |".format(count, *rows[-1]), flush=True)
    slower, larger = (rows[1][column] / rows[0][column] for column in (1, 2))
    print(f"\nTen times the size takes {slower:.1f} times the time and {larger:.1f} times the memory.\n")
    return max(slower, larger) <= MOST_RATIO
