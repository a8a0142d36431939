"""What every unit must pass. A unit's tests call `check_unit` on a small flowsheet with all inputs given."""

import io

import pytest
from idaes.core.initialization import InitializationStatus
from idaes.core.scaling import get_scaling_factor
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.core import Var, value
from pyomo.util.check_units import assert_units_consistent

from hetflow.unit_models.core.balances import conserved_amounts


def check_unit(plant, name):
    """Units of measure, degrees of freedom, cold start, balances, both IDAES routes, scaling and the report."""
    assert_units_consistent(plant.model)
    assert degrees_of_freedom(plant.model) == 0
    result = plant.solve()
    unit = getattr(plant.model.fs, name)
    _check_balances(unit)
    assert result.accuracy.discretization < 1e-3

    for route in ("initializer", "legacy"):
        model = plant.copy().model  # kept, since a block refers to its parent and its arcs only weakly
        fresh = getattr(model.fs, name)
        for inlet, state in fresh.inlets.items():
            state.copy_from(unit.inlets[inlet])
        fixed = [variable for variable in fresh.component_data_objects(Var) if variable.fixed]
        if route == "legacy":
            fresh.initialize()
        else:
            assert fresh.default_initializer().initialize(fresh) == InitializationStatus.Ok
        assert all(variable.fixed for variable in fixed)
        assert not any(v.fixed for state in fresh.inlets.values() for v in state.variables())
        for outlet, state in fresh.outlets.items():
            found, expected = state.stream.evaluated(), unit.outlets[outlet].stream.evaluated()
            assert found.flows == pytest.approx(expected.flows, rel=2e-3, abs=1e-6 * expected.total_flow)
            assert found.temperature == pytest.approx(expected.temperature, rel=1e-4)

    unit.default_scaler().scale_model(unit)
    assert all(get_scaling_factor(state.temperature) > 0 for state in unit.outlets.values())
    text = io.StringIO()
    unit.report(ostream=text)
    assert all(port in text.getvalue() for port in unit.port)
    return result


def _check_balances(unit):
    boundary = unit.boundary()
    entering, leaving = (
        [stream.evaluated() for stream in side] for side in (boundary.inflows, boundary.outflows)
    )
    names = list(dict.fromkeys(name for stream in entering + leaving for name in stream.flows))
    total = sum(stream.total_flow for stream in entering)
    for weights in conserved_amounts(names, boundary.reactions):
        before, after = (
            sum(weight * stream.flows.get(name, 0.0) for stream in side for name, weight in weights.items())
            for side in (entering, leaving)
        )
        assert after == pytest.approx(before, rel=1e-8, abs=1e-11 * total)
    if boundary.heat is not None and all(stream.has_heat_data for stream in entering + leaving):
        before, after = (sum(value(stream.enthalpy_flow) for stream in side) for side in (entering, leaving))
        capacity = sum(value(stream.heat_capacity_flow) for stream in entering)
        assert after == pytest.approx(before + value(boundary.heat), rel=1e-9, abs=1e-6 * capacity)
