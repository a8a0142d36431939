import numpy as np
import pytest

from hetflow.numerics.solvers.sparse_lu import SparsePattern

# [[a, b], [0, c + d]]
PATTERN = SparsePattern(np.array([1, 0, 0, 1]), np.array([1, 0, 1, 1]), 2)


@pytest.mark.parametrize(("c", "a", "b", "d"), [(1.0, 2.0, 3.0, 4.0), (5.0, -1.0, 0.0, -3.0)])
def test_entries_in_one_position_add_up(c, a, b, d):
    second = 1 / (c + d)
    found = PATTERN.factorize(np.array([c, a, b, d])).solve(np.ones(2))
    assert found == pytest.approx([(1 - b * second) / a, second])


@pytest.mark.parametrize("d", [-1.0, np.nan, np.inf])
def test_a_singular_or_undefined_matrix_has_no_factors(d):
    assert PATTERN.factorize(np.array([1.0, 2.0, 3.0, d])) is None
