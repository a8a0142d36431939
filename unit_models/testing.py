"""The tests that every unit must pass, ours and a user's alike. They need no test framework."""

from __future__ import annotations

import io
from collections import Counter
from typing import Any

from idaes.core.scaling import get_scaling_factor
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.core import Block, Var, value
from pyomo.core.base.units_container import UnitsError
from pyomo.util.check_units import assert_units_consistent

from ..numerics.blocks import owner_among
from ..numerics.errors import InputError, excerpt, suggest
from .base import UnitData
from .core.balances import conserved_amounts
from .core.equation_count import check_equation_count, check_ports

_GRID_ERROR = 1e-3
# Relative errors allowed in a balance. A trace is judged against the total flow, and heat in K of the inflow.
_MATERIAL, _TRACE, _ENERGY, _KELVIN = 1e-8, 1e-11, 1e-9, 1e-6
# How near a unit that is started alone must come to the flowsheet's answer; each fits its own grid.
_SAME_FLOW, _SAME_TRACE, _SAME_CONDITION = 2e-3, 1e-6, 1e-4


def check_unit(plant: Any, name: str) -> Any:
    """Test the unit called `name` in a small `Flowsheet` that has no objective, and return the solved `Result`.

    It checks the count of equations, the units of measure, the cold start, the material and energy balances,
    that solids keep their sizes and history, both of IDAES's routes to initialise, scaling and the report.
    A failure raises `AssertionError`, or the error that the solve itself gives.
    """
    unit = _find(plant.model, name)
    check_ports(unit)
    check_equation_count(unit)
    try:
        assert_units_consistent(plant.model)
    except UnitsError as error:
        raise AssertionError(f"Write the equations of {name} in plain SI numbers. {error}") from None
    _require(degrees_of_freedom(plant.model) == 0, "Give every input a value, or a spec that settles it.")
    result = plant.solve()
    _require(result.accuracy.discretization < _GRID_ERROR, f"The grids leave too large an error in {name}.")
    _check_balances(unit)
    _check_particles(unit)
    for is_legacy in (False, True):
        model = plant.copy().model  # kept, since a block refers to its parent and its arcs only weakly
        _check_started_alone(_find(model, name), unit, is_legacy)
    unit.default_scaler().scale_model(unit)
    scaled = all(get_scaling_factor(state.temperature) > 0 for state in unit.outlets.values())
    _require(scaled, f"The Scaler gives the outlets of {name} no factors.")
    report = io.StringIO()
    unit.report(ostream=report)
    _require(all(port in report.getvalue() for port in unit.port), f"The report of {name} leaves out a port.")
    return result


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def _require_close(what: str, found: float, expected: float, relative: float, absolute: float = 0.0) -> None:
    allowed = max(relative * abs(expected), absolute)
    _require(abs(found - expected) <= allowed, f"{what} is {found:.10g}, not {expected:.10g}.")


def _find(model: Any, name: str) -> UnitData:
    blocks = model.fs.component_data_objects(Block, descend_into=False)
    units = {block.label: block for block in blocks if isinstance(block, UnitData)}
    if name not in units:
        raise InputError(f"{excerpt(name)} is not a unit of this flowsheet. {suggest(name, units)}")
    return units[name]


def _check_balances(unit: UnitData) -> None:
    boundary = unit.boundary()
    entering = [stream.evaluated() for stream in boundary.inflows]
    leaving = [stream.evaluated() for stream in boundary.outflows]
    names = list(dict.fromkeys(name for stream in entering + leaving for name in stream.flows))
    total = sum(stream.total_flow for stream in entering)
    for weights in conserved_amounts(names, boundary.reactions):
        before, after = (
            sum(weight * stream.flows.get(name, 0.0) for stream in side for name, weight in weights.items())
            for side in (entering, leaving)
        )
        _require_close(f"The outflow of {' and '.join(weights)}", after, before, _MATERIAL, _TRACE * total)
    if boundary.heat is not None and all(stream.has_heat_data for stream in entering + leaving):
        before, after = (sum(value(stream.enthalpy_flow) for stream in side) for side in (entering, leaving))
        added = value(boundary.heat + boundary.work)
        capacity = sum(value(stream.heat_capacity_flow) for stream in entering)
        _require_close("The outflow of enthalpy", after, before + added, _ENERGY, _KELVIN * capacity)


def _check_particles(unit: UnitData) -> None:
    """Where nothing reacts, every size class is conserved, and so is what reactors have done to it."""
    if unit.boundary().reactions or not unit.inlets:
        return
    entering: Counter[Any] = Counter()
    leaving: Counter[Any] = Counter()
    for flows, states in ((entering, unit.inlets), (leaving, unit.outlets)):
        for state in states.values():
            flows.update({key: flow.value for key, flow in state.class_flows.items()})
    for key, flow in entering.items():
        _require_close(
            "The outflow of a size class", leaving[key], flow, _MATERIAL, _TRACE * entering.total()
        )
    history = {key: trait.value for state in unit.inlets.values() for key, trait in state.traits.items()}
    for port, state in unit.outlets.items():
        for key, trait in state.traits.items():
            _require_close(
                f"The history of the solids in {port}", trait.value, history[key], _MATERIAL, _TRACE
            )


def _check_started_alone(fresh: UnitData, solved: UnitData, is_legacy: bool) -> None:
    """An unsolved copy, given the same inlets and inputs, must find the same outlets by itself."""
    for inlet, state in fresh.inlets.items():
        state.copy_from(solved.inlets[inlet])
    inputs = [slot.variable for slot in fresh.slots().values() if slot.is_independent]
    outside = [leaf for leaf in fresh.solver.compiled().variables if owner_among(leaf, [fresh]) is None]
    for variable in (*inputs, *outside):
        variable.fix(solved.model().find_component(variable).value, skip_validation=True)
    fixed = [variable for variable in fresh.component_data_objects(Var) if variable.fixed]
    try:
        if is_legacy:
            fresh.initialize()
        else:
            fresh.default_initializer().initialize(fresh)
    except InitializationError as error:
        raise AssertionError(f"IDAES cannot initialise {fresh.label} alone. {error}") from None
    inlets_fixed = any(variable.fixed for state in fresh.inlets.values() for variable in state.variables())
    _require(all(variable.fixed for variable in fixed), "Starting the unit freed a variable.")
    _require(not inlets_fixed, "Starting the unit left an inlet fixed.")
    for port, state in fresh.outlets.items():
        found, expected = state.stream.evaluated(), solved.outlets[port].stream.evaluated()
        place = f"Started alone, {fresh.label}.{port}"
        for species, flow in expected.flows.items():
            trace = _SAME_TRACE * expected.total_flow
            _require_close(f"{place}.flow.{species}", found.flows[species], flow, _SAME_FLOW, trace)
        _require_close(f"{place}.temperature", found.temperature, expected.temperature, _SAME_CONDITION)
        _require_close(f"{place}.pressure", found.pressure, expected.pressure, _SAME_FLOW)
