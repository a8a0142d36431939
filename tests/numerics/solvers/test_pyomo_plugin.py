import runpy

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.solvers import get_solver
from idaes.models.properties.examples.saponification_reactions import SaponificationReactionParameterBlock
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import CSTR, Heater, Mixer
from plants import GASES, example_path

from hetflow.flowsheets import InputError
from hetflow.numerics import use_embedded_ipopt
from hetflow.numerics.solvers.pyomo_plugin import EmbeddedIpopt
from hetflow.properties import IdealProperties, Reactions


@pytest.fixture
def embedded(stock_solvers):
    assert EmbeddedIpopt not in stock_solvers.values()  # importing hetflow changed neither
    use_embedded_ipopt()


def nearest_point():
    """The point of the line x + y = total that is nearest to (3, 4)."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=0.0), pyo.Var(initialize=0.0)
    model.total = pyo.Param(initialize=1.0, mutable=True)
    model.line = pyo.Constraint(expr=model.x + model.y == model.total)
    model.distance = pyo.Objective(expr=(model.x - 3) ** 2 + (model.y - 4) ** 2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def test_every_kind_of_change_reaches_the_next_solve():
    model, solver = nearest_point(), get_solver("ipopt_embedded")

    def solved():
        assert pyo.check_optimal_termination(solver.solve(model))
        return pytest.approx((model.x.value, model.y.value), abs=1e-7)

    assert solved() == (0, 1)
    assert model.dual[model.line] == pytest.approx(-6)
    model.total = 3
    assert solved() == (1, 2)
    model.x.setub(0.5)
    assert solved() == (0.5, 2.5)
    model.y.fix(4)
    assert solved() == (-1, 4)
    model.line.set_value(model.x + 2 * model.y == model.total)
    assert solved() == (-5, 4)


def test_a_model_with_no_constraints():
    model = nearest_point()
    model.line.deactivate()
    assert pyo.check_optimal_termination(get_solver("ipopt_embedded").solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((3, 4))


def test_loading_can_wait():
    model = nearest_point()
    results = get_solver("ipopt_embedded").solve(model, load_solutions=False)
    assert model.y.value == 0
    model.solutions.load_from(results)
    assert model.y.value == pytest.approx(1)


def test_infeasible_and_unsuitable_models():
    model = nearest_point()
    model.x.setlb(2), model.y.setlb(2)
    assert get_solver("ipopt_embedded").solve(model).solver.termination_condition == "infeasible"
    model.x.domain = pyo.Integers
    with pytest.raises(InputError, match="whole number x"):
        get_solver("ipopt_embedded").solve(model)


def test_a_whole_number_is_refused_by_a_solver_that_has_the_model_compiled():
    model, solver = nearest_point(), get_solver("ipopt_embedded")
    solver.solve(model)
    model.x.domain = pyo.Integers
    for _ in range(2):
        with pytest.raises(InputError, match="whole number x"):
            solver.solve(model)


def test_a_new_objective_or_sense_reaches_the_next_solve_and_prices_the_bounds():
    model, solver = nearest_point(), get_solver("ipopt_embedded")
    model.x.bounds = (-2, 5)
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(model)
    model.distance.expr = 3 * model.x
    for sense, expected in ((pyo.minimize, (-2, 3, 0)), (pyo.maximize, (5, 0, 3))):
        model.distance.sense = sense
        solver.solve(model)
        found = (model.x.value, model.ipopt_zL_out[model.x], model.ipopt_zU_out[model.x])
        assert found == pytest.approx(expected, abs=1e-7)


def flowsheet():
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    return model


def start(unit, route):
    unit.initialize() if route == "legacy" else unit.default_initializer().initialize(unit)
    assert pyo.check_optimal_termination(get_solver().solve(unit.model()))


def feed_port(port, temperature, **flows):
    for name in GASES:
        port.flow_mol_comp[0, name].fix(flows.get(name, 0.0))
    port.temperature.fix(temperature), port.pressure.fix(2e5)


ROUTES = pytest.mark.parametrize("route", ["initializer", "legacy"])


@ROUTES
def test_stock_heater_on_our_properties(embedded, route):
    model = flowsheet()
    model.fs.gas = IdealProperties(species=GASES)
    model.fs.heater = heater = Heater(property_package=model.fs.gas)
    feed_port(heater.inlet, 300, A=100, inert=700)
    heater.heat_duty.fix(5e6)
    start(heater, route)
    assert heater.outlet.temperature[0].value == pytest.approx(300 + 5e6 / (100 * 40 + 700 * 29))


@ROUTES
def test_stock_mixer_and_tank_on_our_properties(embedded, route):
    model = flowsheet()
    model.fs.gas = IdealProperties(species=GASES)
    model.fs.mixer = mixer = Mixer(property_package=model.fs.gas)
    feed_port(mixer.inlet_1, 400, A=1), feed_port(mixer.inlet_2, 700, inert=2)
    start(mixer, route)
    assert mixer.outlet.temperature[0].value == pytest.approx((40 * 400 + 58 * 700) / 98)
    rate = {"equation": "A -> 2 R", "basis": "fluid_volume", "rate": "0.5 * y.A"}
    model.fs.chemistry = Reactions(property_package=model.fs.gas, reactions={"main": rate})
    model.fs.tank = tank = CSTR(property_package=model.fs.gas, reaction_package=model.fs.chemistry)
    feed_port(tank.inlet, 500, A=1)
    tank.volume.fix(3)
    start(tank, route)
    assert tank.outlet.flow_mol_comp[0, "A"].value == pytest.approx(0.5)  # X (1 + X) / (1 - X) = 1.5


@ROUTES
def test_a_wholly_stock_reactor(embedded, route):
    model = flowsheet()
    model.fs.liquid = SaponificationParameterBlock()
    model.fs.chemistry = SaponificationReactionParameterBlock(property_package=model.fs.liquid)
    model.fs.tank = tank = CSTR(property_package=model.fs.liquid, reaction_package=model.fs.chemistry)
    for name, amount in {
        "H2O": 55388,
        "NaOH": 100,
        "EthylAcetate": 100,
        "SodiumAcetate": 1e-8,
        "Ethanol": 1e-8,
    }.items():
        tank.inlet.conc_mol_comp[0, name].fix(amount)
    tank.inlet.flow_vol.fix(1e-3), tank.inlet.temperature.fix(303.15), tank.inlet.pressure.fix(101325)
    tank.volume.fix(1.5e-3)
    start(tank, route)
    k_tau = 1.5 * 3.132e6 * pyo.exp(-43000 / 8.314462618 / 303.15)
    assert tank.outlet.conc_mol_comp[0, "NaOH"].value == pytest.approx(
        ((1 + 400 * k_tau) ** 0.5 - 1) / (2 * k_tau)
    )


def test_two_beds_the_plain_idaes_way():
    model = runpy.run_path(example_path("two_stage_idaes.py"))["model"]
    assert (model.fs.bed1.catalyst_mass.value, model.fs.bed2.catalyst_mass.value) == pytest.approx(
        (452.9, 1222.3), rel=1e-4
    )
    assert pyo.value(model.clone().fs.catalyst) == pytest.approx(1675.2, rel=1e-4)
