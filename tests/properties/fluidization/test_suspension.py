import fluids
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad

from hetflow.properties.fluidization.suspension import Suspension, solids_depth, solids_fraction_at

FINE = Suspension(60e-6, 1500.0, 1.2, 1.8e-5)


def test_velocities_of_a_fine_powder():
    # The reference rounds gravity to 9.8 m/s2.
    found = [
        FINE.dimensionless_diameter,
        FINE.min_fluidization_velocity(0.5),
        FINE.terminal_velocity(),
        FINE.terminal_velocity(0.8),
        FINE.fast_fluidization_velocity(),
        FINE.choking_velocity(50.0),
    ]
    assert found == pytest.approx(
        [2.2734562, 0.0048938447, 0.14669246, 0.13842757, 1.311177, 2.8844803], 1e-3
    )


def test_ergun_drop_carries_the_bed_at_minimum_fluidization():
    size = np.logspace(-7, -1, 13)
    velocity = Suspension(size, 2500.0, 1.2, 1.8e-5).min_fluidization_velocity(0.4)
    gradient = (150 * 0.6 * 1.8e-5 / size + 1.75 * 1.2 * velocity) * 0.6 * velocity / (0.4**3 * size)
    assert gradient == pytest.approx(0.6 * (2500 - 1.2) * 9.80665, rel=1e-12)


@pytest.mark.parametrize("size", [2e-5, 3e-4, 5e-3])
def test_minimum_fluidization_against_the_fluids_package(size):
    velocity = Suspension(size, 2500.0, 1.2, 1.8e-5).min_fluidization_velocity(0.45)
    gradient = fluids.packed_bed.Ergun(dp=size, voidage=0.45, vs=velocity, rho=1.2, mu=1.8e-5)
    assert gradient == pytest.approx(0.55 * (2500 - 1.2) * 9.80665, rel=1e-12)


@pytest.mark.parametrize("size", np.geomspace(1e-6, 1e-2, 13))
def test_terminal_velocity_against_the_fluids_package(size):
    """That package solves a fit to the drag curve of a sphere. Our explicit formula is rougher."""
    expected = fluids.drag.v_terminal(D=size, rhop=2500.0, rho=1.2, mu=1.8e-5)
    assert Suspension(size, 2500.0, 1.2, 1.8e-5).terminal_velocity() == pytest.approx(expected, rel=0.2)


def test_dust_falls_by_stokes_law():
    stokes = 1e-14 * (2500 - 1.2) * 9.80665 / (18 * 1.8e-5)
    assert Suspension(1e-7, 2500.0, 1.2, 1.8e-5).terminal_velocity() == pytest.approx(stokes, rel=1e-4)


def test_relations_take_pyomo_expressions():
    model = pyo.ConcreteModel()
    model.size = pyo.Var(initialize=60e-6)
    velocity = Suspension(model.size, 1500.0, 1.2, 1.8e-5).min_fluidization_velocity(0.5)
    assert pyo.value(velocity) == pytest.approx(0.0048938447, rel=1e-3)


@pytest.mark.parametrize(
    ("size", "density", "expected"),
    [(10e-6, 1500, "C"), (60e-6, 1500, "A"), (300e-6, 2600, "B"), (3e-3, 1300, "D")],
)
def test_geldart_class(size, density, expected):
    assert Suspension(size, density, 1.2, 1.8e-5).geldart_class() == expected


@pytest.mark.parametrize(
    ("velocity", "flux", "expected"),
    [
        (0.004, None, "fixed"),
        (0.5, None, "bubbling or turbulent"),
        (2.0, None, "fast or pneumatic"),
        (2.0, 50.0, "fast"),
        (3.0, 50.0, "pneumatic"),
    ],
)
def test_flow_regime(velocity, flux, expected):
    assert FINE.flow_regime(velocity, 0.0049, flux) == expected


def test_solids_depth_integrates_the_profile():
    exact = quad(solids_fraction_at, 0, 7, args=(0.2, 0.01, 0.8))[0]
    assert solids_depth(7, 0.2, 0.01, 0.8) == pytest.approx(exact)
