import math

import numpy as np
import pytest

from hetflow.unit_models.cold_start.tearing import Recycle


@pytest.mark.parametrize("states", [[9, 5, 1], [9, 7, 5, 3, 1], [9, 5.3, 5.1, 2, 1]])
def test_every_state_of_a_loop_whose_drift_is_a_polynomial(states):
    def lap(x):
        return x + math.prod(state - x for state in states) / 1e4

    recycle = Recycle(lap, lambda x: x, np.full(1, 0.1), 1e-9, 100, resolution=lambda x: 1e-3 * x)
    stable = [recycle.solve(np.array([start]))[0] for start in (9.5, 0.5)]
    assert np.ravel(recycle.all_states(stable)) == pytest.approx(states)
