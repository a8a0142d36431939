"""A small slice of the cold-start campaign."""

from itertools import product

import pytest
from campaigns import draw, families, judge

# A middle state on the edge of a runaway, and an ignited state that a hot start passes over.
HARD = [("heat_feedback", 53), ("heat_feedback", 1181)]
# A loop so sluggish that a cold start stops 1 K short of the state that a hot start reaches.
HARD += [("heat_feedback", 20052)]
# A chain whose last products are so scarce that round-off looks like an error of the grid.
HARD += [("exhaustion", 5014)]
# Targets just short of a burn-out, beyond which no slope leads back.
HARD += [("exhaustion", 10004), ("exhaustion", 10076), ("exhaustion", 10187)]


@pytest.mark.parametrize(("family", "seed"), [*product(families(), range(4)), *HARD])
def test_random_problem(family, seed):
    outcome, detail = judge(draw(family, seed))
    assert outcome in ("solved", "refused"), detail
