"""A counterflow exchanger has a closed form, against which the grid, its solver and its error estimate are held."""

import math

import numpy as np
import pytest
from pyomo.core import ConcreteModel, value
from pytest import approx

from hetflow.numerics.blocks import BlockSolver
from hetflow.numerics.grids.counterflow import Carried, Counterflow, Local
from hetflow.numerics.grids.counterflow_solver import Field
from hetflow.numerics.grids.upwind import Direction, Grid


def exchanger(units, ratio):
    """The forward stream enters at 1 and the backward one at 0; `ratio` is that of their capacities."""

    def equations(point):
        flux = units * (point["rich"] - ratio * point["lean"])
        return {"rich": -flux, "lean": flux}

    model = ConcreteModel()
    model.axis = Counterflow()
    streams = {
        "rich": Carried(Direction.FORWARD, 1.0, 1.0, 1e-7, 1e-6),
        "lean": Carried(Direction.BACKWARD, 0.0, 1.0, 1e-7, 1e-6),
    }
    model.axis.define(streams, {}, equations, "the grid", 1e-4)
    decay = math.exp(-units * (1 - ratio))
    return model, 1 / (1 + units) if ratio == 1 else (1 - ratio) * decay / (1 - ratio * decay)


@pytest.mark.parametrize(("units", "ratio"), [(3, 0.5), (20, 0.5), (50, 1), (50, 3)])
def test_the_start_and_the_equations_both_give_the_closed_form(units, ratio):
    model, exact = exchanger(units, ratio)
    model.axis.start()
    assert value(model.axis.outflows["rich"]) == approx(exact, rel=1e-4)
    assert BlockSolver(model).solve(use_ipopt=False)
    assert value(model.axis.outflows["rich"]) == approx(exact, rel=1e-4)


@pytest.mark.parametrize("elements", [1, 2, 3])
def test_a_coarse_grid_conserves_exactly_and_knows_its_error(elements):
    model, exact = exchanger(10, 0.5)
    exchange, numbers = model.axis.exchange, model.axis.operating_point()
    field = exchange.converge(numbers, Field(Grid.even(elements), np.zeros((3 * elements, 2))))
    rich, lean = exchange.outflows(field)
    assert rich + lean == approx(1, abs=1e-13)
    assert exchange.errors(numbers, field)[0] == approx(exact - rich, rel=0.05)


def test_local_unknowns_are_settled_in_order_at_every_row_of_a_table():
    """The stream decays as exp(-x), through two unknowns that are its cube root and its square."""

    def equations(point):
        root = point["root"]
        return {"flow": -(root**3), "root": root**3 - point["flow"], "square": point["square"] - root**6}

    model = ConcreteModel()
    model.axis = Counterflow()
    streams = {"flow": Carried(Direction.FORWARD, 1.0, 1.0, 1e-7, 1e-6)}
    unknowns = {"root": Local((0.0, 5.0), 1.0), "square": Local((0.0, 30.0), 1.0)}
    model.axis.define(streams, unknowns, equations, "the grid", 1e-4)
    model.axis.start()
    positions, values = model.axis.tabulate(["flow"])
    assert values == approx(np.exp(-np.outer(positions, [1, 1 / 3, 2])), rel=1e-4)
