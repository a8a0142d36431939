"""The cold start of a unit that has none of its own: solve its equations, starting from its inlets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import value
from pyomo.core.expr import evaluate_expression, identify_variables
from pyomo.core.expr.compare import compare_expressions

from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.functions import Value
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import plain
from .seeding import neutral_value
from .unit_block import UnitBlock

# A log mean, or the root of a pressure drop, has no value or slope while an outlet equals its inlet. These multiples
# of the inlet's temperature and pressure move it off that point.
_SHIFTS = (0.99, 1.01, 0.8, 1.25)
_PRESSURE_SHIFT = 0.99
_NEARLY_ALL = 0.999  # share of its scarcest reactant that a reaction has used in an ignited start


class EquationStart:
    """Works out in turn each unknown that an equation gives explicitly, and leaves the rest to Newton's method."""

    def __init__(self, unit: UnitBlock) -> None:
        self._unit = unit
        self._independent: list[bool] | None = None
        self._explicit: list[tuple[Any, Value]] = []
        self._needs_solver = True

    def run(self) -> None:
        unit = self._unit
        # Fixing or freeing an input in the Pyomo model changes what is known.
        independent = [slot.is_independent for slot in unit.inputs.slots.values()]
        if independent != self._independent:
            self._independent = independent
            self._sort_equations()
        if not self._needs_solver:
            self._work_out_explicit()
            return
        flows = [flow for state in unit.outlets.values() for flow in state.flow_mol_comp.values()]
        failures = []
        for move in self._moves():
            try:
                self._start_from_inlets()
                move()
                self._work_out_explicit()
            except SolveError as error:
                failures.append(error)
                continue
            if unit.solver.solve(not_negative=flows):
                return
            failures.append(self._unsolved())
        raise failures[0]

    def _unsolved(self) -> SolveError:
        return SolveError(
            f"The equations of {self._unit.label} could not be solved, starting from its inlets. They may have no "
            "solution here; if they do, give the unit a start method, or any unknowns better typical values.",
            owner=self._unit.label,
        )

    def _moves(self) -> Iterator[Callable[[], None]]:
        """Each takes the outlets from the inlets' values to a start, in the order in which they are tried."""
        yield lambda: None
        if self._unit.boundary().reactions:
            yield self._react
        for factor in _SHIFTS:
            yield partial(self._shift, factor)

    def _shift(self, factor: float) -> None:
        for state in self._unit.outlets.values():
            put(state.temperature, factor * state.temperature.value)
            put(state.pressure, _PRESSURE_SHIFT * state.pressure.value)

    def _react(self) -> None:
        """Newton's method cannot climb from a cold inlet to an ignited state, so begin at the far end."""
        reactions = self._unit.boundary().reactions
        for state in self._unit.outlets.values():
            fed = state.stream.evaluated()
            flows = dict(fed.flows)
            for reaction in (reaction for reaction in reactions if set(reaction) <= set(flows)):
                most = min(flows[name] / -net for name, net in reaction.items() if net < 0)
                flows |= {name: flows[name] + net * _NEARLY_ALL * most for name, net in reaction.items()}
            reacted = fed.at(flows=flows)
            if fed.has_heat_data:
                reacted = reacted.at(temperature=reacted.temperature_at(value(fed.enthalpy_flow)))
            state.take(reacted)

    def _work_out_explicit(self) -> None:
        for variable, expression in self._explicit:
            try:
                put(variable, evaluate_expression(expression))
            except (ArithmeticError, TypeError, ValueError):  # a complex number gives the TypeError
                path = self._unit.path_of(variable)
                raise SolveError(f"{path} is not a number with these inlets.") from None
        self._refuse_unphysical()

    def _sort_equations(self) -> None:
        unknowns = self._unit.unknowns()
        waiting = self._unit.written
        self._explicit = []
        while True:
            implicit = []
            for equation in waiting:
                variable = _lone_unknown(equation.left, unknowns)
                if variable is None or not unknowns.isdisjoint(identify_variables(equation.right)):
                    implicit.append(equation)
                    continue
                self._explicit.append((variable, equation.right))
                unknowns.remove(variable)
            if len(implicit) == len(waiting):
                break
            waiting = implicit
        self._needs_solver = bool(unknowns)

    def _start_from_inlets(self) -> None:
        """The outlets of one package share what enters in it, at the conditions of the inlet that feeds each."""
        unit = self._unit
        for name, outlet in unit.outlets.items():
            inlet = unit.layout.feeding(name, list(unit.inlets))
            if inlet is None:
                continue
            source = unit.inlets[inlet]
            put(outlet.temperature, source.temperature.value)
            put(outlet.pressure, source.pressure.value)
            if source.params is outlet.params:
                outlet.copy_from(source)
                entering = [
                    state.amounts() for state in unit.inlets.values() if state.params is outlet.params
                ]
                ways = sum(state.params is outlet.params for state in unit.outlets.values())
                for key, amount in outlet.amounts().items():
                    put(amount, sum(amounts[key].value for amounts in entering) / ways)
        for slot in unit.inputs.slots.values():
            if not slot.is_independent:
                put(slot.variable, neutral_value(slot))

    def _refuse_unphysical(self) -> None:
        unit = self._unit
        for state in unit.outlets.values():
            for variable, si_unit in ((state.temperature, "K"), (state.pressure, "Pa")):
                if variable.value <= 0:
                    shown = format_quantity(variable.value, si_unit)
                    raise InfeasibleError(
                        f"{unit.label}.{unit.path_of(variable)} would be {shown}, but must be above zero.",
                        owner=unit.label,
                    )


def _lone_unknown(side: Value, unknowns: ComponentSet) -> Any:
    """The unknown that is the whole of one side of an equation, or None."""
    variable = next(identify_variables(side), None)
    if variable is None or variable not in unknowns:
        return None
    return variable if side is variable or compare_expressions(side, plain(variable)) else None
