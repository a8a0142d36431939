"""Units with no start of their own, whose equations cannot be solved from their inlets as they stand."""

import math

import pytest
from plants import after_feed, feed
from pyomo.environ import log, sqrt
from scipy.optimize import brentq

from hetflow.unit_models import Number, ReactorData, UnitData, check_unit, declare_unit

ISOMERS = {name: {"heat_capacity": 30.0} for name in ("A", "R")}


@declare_unit("LogMeanCoil")
class CoilData(UnitData):
    KEYS = {"conductance": Number("UA", "W/K"), "wall": Number("Its temperature", "K")}

    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet = entering.stream, leaving.stream
        first, last = (self.inputs.number("wall") - end.temperature for end in (inlet, outlet))
        heat = outlet.enthalpy_flow - inlet.enthalpy_flow
        self.pass_through(entering, leaving)
        self.equate(outlet.pressure, inlet.pressure)
        self.equate(heat, self.inputs.number("conductance") * (first - last) / log(first / last))
        self.add_duty(heat)


@declare_unit("RootValve")
class ValveData(UnitData):
    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet = entering.stream, leaving.stream
        self.pass_through(entering, leaving)
        self.equate(outlet.temperature, inlet.temperature)
        self.equate(inlet.total_flow, 0.05 * sqrt(inlet.pressure - outlet.pressure))


@declare_unit("AdiabaticTank")
class TankData(ReactorData):
    KEYS = ReactorData.KEYS | {"mass": Number("Catalyst", "kg")}

    def define(self):
        inlet, outlet = self.add_inlet().stream, self.add_outlet().stream
        (reaction,) = self.read_reactions(basis="catalyst_mass")
        extent = self.inputs.number("mass") * reaction.rate(outlet.conditions())
        for name, flow in inlet.flows.items():
            self.equate(outlet.flows[name], flow + reaction.stoichiometry[name] * extent)
        self.equate(outlet.pressure, inlet.pressure)
        self.equate(outlet.enthalpy_flow, inlet.enthalpy_flow)


@pytest.mark.parametrize("wall", [300.0, 598.0, 900.0])
@pytest.mark.parametrize("conductance", [10.0, 1500.0])
def test_a_log_mean(wall, conductance):
    unit = {"type": "LogMeanCoil", "conductance": conductance, "wall": wall}
    result = check_unit(after_feed(unit, species=ISOMERS, feed=feed(A=10.0)), "unit")
    expected = wall + (600 - wall) * math.exp(-conductance / 300)
    assert result["unit.outlet.temperature"] == pytest.approx(expected, rel=1e-8)


def test_the_root_of_a_pressure_drop():
    result = after_feed({"type": "RootValve"}).solve()
    assert result["unit.outlet.pressure"] == pytest.approx(2e5 - (10 / 0.05) ** 2, rel=1e-8)


@pytest.mark.parametrize("mass", [8.0, 20.0, 1000.0])
def test_a_tank_whose_only_state_is_ignited(mass):
    rate = "0.01 * exp(10000 * (1/500 - 1/T)) * y.A"
    reaction = {"equation": "A -> R", "basis": "catalyst_mass", "rate": rate, "heat_of_reaction": -6e3}
    unit = {"type": "AdiabaticTank", "reactions": ["main"], "mass": mass}
    result = after_feed(unit, {"main": reaction}, ISOMERS, feed=feed("500 K", A=1.0)).solve()

    def surplus(made):
        return mass * 0.01 * math.exp(10000 * (1 / 500 - 1 / (500 + 200 * made))) * (1 - made) - made

    assert result["unit.outlet.flow.R"] == pytest.approx(brentq(surplus, 0.5, 1), rel=1e-7)
