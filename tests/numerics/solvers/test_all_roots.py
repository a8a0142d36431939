import math

import numpy as np
import pytest

from hetflow.numerics.errors import SolveError
from hetflow.numerics.solvers.all_roots import RootScan

GRID = np.linspace(0, 1, 12).tolist()


def roots_of(function, **options):
    scan = RootScan(function, 1e-3, GRID, **options)
    return [scan.root(bracket, 1e-12) for bracket in scan.brackets()]


def undefined_within(low, high, function):
    def guarded(x):
        if low < x < high:
            raise SolveError("undefined")
        return function(x)

    return guarded


@pytest.mark.parametrize(
    "roots",
    [[0.1, 0.5, 0.9], [0.3, 0.303], [0.01, 0.02, 0.8], [0.97, 0.98], [0.48, 0.5, 0.52], [GRID[4]]],
)
def test_the_roots_of_a_polynomial_however_close(roots):
    assert roots_of(lambda x: math.prod(x - root for root in roots)) == pytest.approx(roots)


def test_a_pair_behind_a_step_between_samples_that_fall_steadily():
    def sawtooth(x):
        return 0.38 - x + 0.08 * np.clip((x - 0.4) / 1e-4, 0, 1)

    assert (np.diff([sawtooth(x) for x in GRID]) < 0).all()
    assert roots_of(sawtooth) == pytest.approx([0.38, 319.62 / 799, 0.46], abs=1e-5)


def test_the_slope_beyond_the_grid_shows_a_pair_in_its_first_interval():
    def notch(x):
        return min(abs(x - 0.02) - 0.01, 0.01)

    assert roots_of(notch, outer_slope=-1.0) == pytest.approx([0.01, 0.03])


@pytest.mark.parametrize("stretch", [(0.505, 2.0), (-1.0, 0.495), (0.47, 0.49)])
def test_a_root_beside_an_undefined_stretch(stretch):
    assert roots_of(undefined_within(*stretch, lambda x: x**20 - 0.5**20)) == pytest.approx([0.5])


def test_a_root_in_an_undefined_stretch_is_not_made_up():
    assert roots_of(undefined_within(0.4, 0.6, lambda x: x - 0.5)) == []
    with pytest.raises(SolveError, match="undefined"):
        roots_of(undefined_within(0.49, 0.51, lambda x: x - 0.5))


def test_a_straight_line_costs_no_extra_samples():
    scan = RootScan(lambda x: x - 0.5, 1e-3, GRID)
    assert scan.brackets() == [(GRID[5], GRID[6])]
    assert list(scan.values) == GRID
