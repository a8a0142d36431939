from pathlib import Path

import pytest
from poor_starts import PROBLEMS, judge

from hetflow.flowsheets import fit

CASES = Path(__file__).with_name("cases")


def test_a_network_from_a_start_at_which_every_run_is_complete():
    """The expected constants, in 1/min, are from SciPy's least squares on the matrix exponential."""
    result = fit(CASES / "five_steps.toml", CASES / "five_steps.csv")
    per_minute = [60 * result[f"k{step}"] for step in range(1, 6)]
    assert per_minute == pytest.approx([6.0105e-5, 3.0318e-5, 2.2199e-5, 2.7717e-4, 3.6984e-5], rel=1e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_random_start_reaches_the_optimum(name):
    assert judge(PROBLEMS[name], seed=0) == "reached"
