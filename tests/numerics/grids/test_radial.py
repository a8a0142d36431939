import numpy as np
import pytest
from scipy.special import ive

from hetflow.numerics.grids.radial import radial_grid


@pytest.mark.parametrize("curvature", range(3))
@pytest.mark.parametrize(("largest", "points"), [(3, 4), (30, 8), (1e3, 12), (1e5, 20)])
def test_one_grid_serves_every_modulus_up_to_its_own(curvature, largest, points):
    grid = radial_grid(curvature, points, 1 / largest)
    for phi in largest * np.logspace(-4, 0, 13):
        inside = np.linalg.solve(grid.laplacian[:, 1:] - phi**2 * np.eye(points), -grid.laplacian[:, 0])
        exact = (curvature + 1) / phi * ive((curvature + 1) / 2, phi) / ive((curvature - 1) / 2, phi)
        assert grid.weights @ np.append(1, inside) == pytest.approx(exact, rel=2e-5)
