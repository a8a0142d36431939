"""Radau collocation: its order, the march, and the estimate of its error."""

import math

import numpy as np
import pytest
from pyomo.environ import ConcreteModel

from hetflow.numerics.annotations import Approximation, annotations_of
from hetflow.numerics.compiling.numeric_function import values_of
from hetflow.numerics.grids import radau
from hetflow.numerics.grids.marching import MarchError
from hetflow.numerics.grids.profile import Profile


def profile_of(equations, unknowns=(), **options):
    model = ConcreteModel()
    model.line = Profile(concrete=True)
    model.line.define(["y"], unknowns, equations, **options)
    return model


@pytest.mark.parametrize("degree", [1, 3, 4, 6])
def test_slopes_are_exact_for_a_polynomial_of_the_degree(degree):
    x = radau.nodes(degree)
    assert radau.differentiation(degree) @ x**degree == pytest.approx(degree * x[1:] ** (degree - 1))
    assert radau.elevation(degree, degree + 2) @ x**degree == pytest.approx(
        radau.nodes(degree + 2)[1:] ** degree
    )


@pytest.mark.parametrize("rate", [0.1, 30.0, 1e6])
def test_a_march_follows_a_decay_however_stiff_with_an_algebraic_unknown(rate):
    model = profile_of(lambda at: ({"y": -rate * at["r"]}, [at["r"] - at["y"] ** 2]), ["r"])
    path = model.line.march({"y": 1.0, "r": 0.3})
    exact = 1 / (1 + rate * path.edges)
    assert path.values[:: path.degree, 0] == pytest.approx(exact, rel=1e-5)
    assert len(path.edges) < 120


def test_a_march_into_a_pole_says_how_far_it_came():
    with pytest.raises(MarchError, match="past 0.5 of the way") as caught:
        profile_of(lambda at: ({"y": 2 * at["y"] ** 2}, [])).line.march({"y": 1.0})
    assert caught.value.reached.edges[-1] == pytest.approx(0.5, abs=1e-3)


def test_the_estimated_error_is_the_true_one_even_after_the_grid_is_replaced():
    model = profile_of(lambda at: ({"y": -3 * at["y"]}, []), elements=1, degree=2, tolerance=1e-6)
    line = model.line
    line.load(line.march({"y": 1.0}, tolerance=1e-4), marched=True)
    (estimate,) = annotations_of(model, Approximation)
    values, ends, widths = values_of(estimate.reads), line.trajectory.values[::2, 0], np.diff(line.edges)
    exact = ends[:-1] * np.exp(-3 * widths) - ends[1:]
    assert estimate.shifts(values) == pytest.approx(exact, rel=1e-3)
    assert line.refine()
    assert len(line.edges) > len(ends)
    assert line.last["y"].value == pytest.approx(math.exp(-3), rel=1e-4)
    assert estimate.shifts(values) == pytest.approx(exact, rel=1e-3)
