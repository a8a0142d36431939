"""Seeded random problems, each judged against an independent SciPy solution.

A module here is one family. Its docstring states the ranges, and its `draw(random)` returns a `Problem`.
"""

import importlib
import pkgutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hetflow.flowsheets import Flowsheet, HetflowError, InfeasibleError, Result


@dataclass(frozen=True)
class Problem:
    """`tables` are the arguments of a Flowsheet. `expected` gives values by path, and is None if infeasible.

    `check` may judge a result further, and returns what is wrong with it or None.
    """

    kind: str  # such as "rated", "designed" or "optimised"
    tables: dict
    expected: dict[str, float] | None
    tolerance: float = 1e-3
    floors: dict[str, float] = field(default_factory=dict)  # absolute errors allowed, by path
    check: Callable[[Result], str | None] = lambda result: None


def families() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def draw(family: str, seed: int) -> Problem:
    random = np.random.default_rng([zlib.crc32(family.encode()), seed])
    return importlib.import_module(f"{__name__}.{family}").draw(random)


def judge(problem: Problem) -> tuple[str, str]:
    """The outcome and its detail.

    A feasible problem is "solved", "wrong" or "failed". An infeasible one is "refused", "wrong", or
    "unexplained" if no physical reason was given.
    """
    try:
        result = Flowsheet(**problem.tables).solve()
    except HetflowError as error:
        if problem.expected is not None:
            return "failed", f"{type(error).__name__}: {error}"
        return "refused" if isinstance(error, InfeasibleError) else "unexplained", str(error)
    if problem.expected is None:
        return "wrong", "an infeasible problem was reported solved"
    for path, expected in problem.expected.items():
        allowed = problem.tolerance * abs(expected) + problem.floors.get(path, 0.0)
        if not abs(result[path] - expected) <= allowed:
            return "wrong", f"{path} is {result[path]:.8g}, not {expected:.8g}"
    fault = problem.check(result)
    return ("wrong", fault) if fault else ("solved", "")


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))
