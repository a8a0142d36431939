"""A small slice of the cold-start campaign."""

from itertools import product

import pytest
from campaigns import draw, families, judge

HARD = [("heat_feedback", 53)]  # its middle state is on the edge of a runaway


@pytest.mark.parametrize(("family", "seed"), [*product(families(), range(3)), *HARD])
def test_random_problem(family, seed):
    outcome, detail = judge(draw(family, seed))
    assert outcome in ("solved", "refused"), detail
