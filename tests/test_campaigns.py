"""A small slice of the cold-start campaign."""

import pytest
from campaigns import draw, families, judge


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", families())
def test_random_problem(family, seed):
    outcome, detail = judge(draw(family, seed))
    assert outcome in ("solved", "refused"), detail
