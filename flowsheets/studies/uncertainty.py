"""Monte Carlo, and the global sensitivities of Sobol and Morris, over stated distributions."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas

from ...numerics.arrays import Array
from ...numerics.errors import InputError, SolveError, excerpt
from ..flowsheet import Flowsheet
from ..inputs.distributions import Distributions
from .outputs import Paths
from .points import MAX_POINTS, check_count, drawn, read_seed, whole_number
from .sweeps import Running, run_points

Stated = Mapping[str, Any] | None

CONFIDENCE = 0.95
ROUND_OFF = 1e-9  # the relative spread that is left in an output which a spec holds
_MOST_LOST = 0.1  # share of the samples that may be left out of an index
_MORRIS_LEVELS = 8


def monte_carlo(
    flowsheet: Flowsheet,
    inputs: Stated = None,
    outputs: Paths = None,
    *,
    samples: int = 1000,
    seed: int = 0,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """A row for each independent sample, as from `sweep`. `statistics` sums it up.

    `inputs` gives each path a `(min, max)`, a table as under `[uncertainty]`, or a SciPy distribution. By
    default the case's own table and estimates are used. `outputs` and the other keywords are as for `sweep`.
    """
    distributions = Distributions(flowsheet.case, inputs)
    shape = (whole_number("samples", samples, 2, MAX_POINTS), len(distributions.groups))
    shares = np.random.default_rng(read_seed(seed)).random(shape)
    table = run_points(flowsheet.case, drawn(distributions, shares), outputs, **running)
    if lost := _unsolved(table):
        table.attrs["warnings"].append(f"{lost} The statistics are those of the others.")
    table.attrs["study"] = "monte_carlo"
    return table


def statistics(samples: pandas.DataFrame, confidence: float = CONFIDENCE) -> pandas.DataFrame:
    """A row for each output of a Monte Carlo study, over the samples that were solved.

    `low` to `high` holds the share `confidence` of the outcomes. The columns ending in `_low` and `_high`
    are confidence intervals, which narrow as samples are added.
    """
    from scipy import stats

    tail = (1 - read_confidence(confidence)) / 2
    rows = {}
    for name in _numeric_outputs(samples):
        values = np.sort(samples[name].dropna().to_numpy())
        if (count := len(values)) < 2:
            rows[name] = {"samples": count}
            continue
        mean, spread = values.mean(), values.std(ddof=1)
        margin = stats.t.ppf(1 - tail, count - 1) * spread / np.sqrt(count)
        row = {
            "mean": mean,
            "mean_low": mean - margin,
            "mean_high": mean + margin,
            "standard_deviation": spread,
        }
        for label, share in (("low", tail), ("median", 0.5), ("high", 1 - tail)):
            # The number of samples below a quantile is binomial, whatever the distribution.
            below, above = stats.binom.ppf([tail, 1 - tail], count, share).astype(int)
            row[label] = np.quantile(values, share)
            row[f"{label}_low"] = values[below - 1] if below > 0 else np.nan
            row[f"{label}_high"] = values[above] if above < count else np.nan
        rows[name] = row | {"samples": count}
    table = pandas.DataFrame.from_dict(rows, orient="index").rename_axis("output")
    table.attrs = {key: samples.attrs[key] for key in ("units", "warnings")} | {"confidence": confidence}
    return table


def sobol(
    flowsheet: Flowsheet,
    inputs: Stated = None,
    outputs: Paths = None,
    *,
    samples: int = 512,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """Each input's share of each output's variance: alone (`S1`), and with its interactions (`ST`).

    The index is (output, input), and `_conf` is half a confidence interval. It takes `samples`, raised to a
    power of two, times (inputs + 2) solves. The arguments are as for `monte_carlo`.
    """
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    distributions = Distributions(flowsheet.case, inputs)
    level = read_confidence(confidence)
    problem, names = _problem(distributions)
    count = 1 << (whole_number("samples", samples, 4, MAX_POINTS) - 1).bit_length()
    check_count(count * (len(names) + 2))
    shares = sample(problem, count, calc_second_order=False, seed=read_seed(seed))
    table = run_points(flowsheet.case, drawn(distributions, shares), outputs, **running)

    def indices(values: Array, kept: Any) -> Any:
        return analyze(problem, values[kept], calc_second_order=False, conf_level=level, seed=seed + 1)

    return _by_output(
        table, "sobol", names, len(names) + 2, indices, ("S1", "S1_conf", "ST", "ST_conf"), level
    )


def morris(
    flowsheet: Flowsheet,
    inputs: Stated = None,
    outputs: Paths = None,
    *,
    samples: int = 20,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """Screen the inputs in `samples` times (inputs + 1) solves. The index is (output, input).

    An effect is the output's change in SI over an input's whole distribution, at the slope of one step.
    `mu` is its mean, `mu_star` that of its size, and `sigma` its spread, from curvature or interactions.
    The arguments are as for `monte_carlo`.
    """
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    distributions = Distributions(flowsheet.case, inputs)
    level = read_confidence(confidence)
    problem, names = _problem(distributions)
    check_count(whole_number("samples", samples, 2, MAX_POINTS) * (len(names) + 1))
    grid = sample(problem, int(samples), num_levels=_MORRIS_LEVELS, seed=read_seed(seed))
    # The middles of equally likely bands, since a distribution's ends may be infinite.
    shrink = 1 - 1 / _MORRIS_LEVELS
    shares = 0.5 + shrink * (grid - 0.5)
    table = run_points(flowsheet.case, drawn(distributions, shares), outputs, **running)

    def effects(values: Array, kept: Any) -> Any:
        return analyze(
            problem,
            grid[kept],
            values[kept] / shrink,
            conf_level=level,
            num_levels=_MORRIS_LEVELS,
            seed=seed + 1,
        )

    return _by_output(
        table, "morris", names, len(names) + 1, effects, ("mu", "mu_star", "mu_star_conf", "sigma"), level
    )


def read_confidence(confidence: Any) -> float:
    if isinstance(confidence, bool) or not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise InputError(f"A confidence of {excerpt(confidence)} cannot be used. Give a share, such as 0.95.")
    return float(confidence)


def _problem(distributions: Distributions) -> tuple[dict[str, Any], list[str]]:
    """SALib's description of the unit cube, and the names of what it gives an index for."""
    groups, names = distributions.groups, list(dict.fromkeys(distributions.groups))
    if len(names) < 2:
        raise InputError(
            f"There is only {names[0]} to rank. Make another input uncertain, or use Monte Carlo. Estimates "
            "from a fit count as one, since they are correlated."
        )
    problem = {"num_vars": len(groups), "names": [f"x{i}" for i in range(len(groups))]}
    problem["bounds"] = [[0.0, 1.0]] * len(groups)
    if len(names) < len(groups):
        problem["groups"] = groups
    return problem, names


def _numeric_outputs(table: pandas.DataFrame) -> list[str]:
    if "outputs" not in getattr(table, "attrs", ()):
        raise InputError("This is not a table of samples. Give the one that monte_carlo() returns.")
    return [name for name in table.attrs["outputs"] if table[name].dtype == float]


def _unsolved(table: pandas.DataFrame) -> str:
    reasons = table["reason"][table["status"] != "solved"]
    if not len(reasons):
        return ""
    return (
        f"{len(reasons)} of {len(table)} points have no solution (the first: {reasons.iloc[0].rstrip('.')})."
    )


def _by_output(
    table: pandas.DataFrame,
    study: str,
    names: list[str],
    block: int,
    analyze: Any,
    columns: Sequence[str],
    confidence: float,
) -> pandas.DataFrame:
    """The points come in blocks that are compared among themselves, so one that fails spoils its block."""
    whole = (table["status"] == "solved").to_numpy().reshape(-1, block).all(axis=1)
    notes = list(table.attrs["warnings"])
    if whole.mean() < 1 - _MOST_LOST or whole.sum() < 2:
        raise SolveError(f"{_unsolved(table)} The rest would give biased indices. Narrow the distributions.")
    if not whole.all():
        notes.append(
            f"{_unsolved(table)} So {np.sum(~whole)} of {len(whole)} samples are left out, which biases the indices."
        )
    kept, parts = np.repeat(whole, block), {}
    for output in _numeric_outputs(table):
        values = table[output].to_numpy()
        found = dict.fromkeys(columns, np.nan if np.isnan(values[kept]).any() else 0.0)
        if np.ptp(values[kept]) > ROUND_OFF * np.abs(values[kept]).max():
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                found = analyze(values, kept)
        parts[output] = pandas.DataFrame(
            {key: np.ma.filled(found[key], np.nan) for key in columns}, names, dtype=float
        )
    if not parts:
        raise InputError("None of the outputs is a number that the inputs can change. Choose others.")
    indices = pandas.concat(parts, names=["output", "input"])
    indices.attrs = table.attrs | {
        "study": study,
        "warnings": notes,
        "confidence": confidence,
        "points": len(table),
    }
    return indices
