"""The contract of a unit: its keys, its ports, its equations and, if it wishes, its own cold start."""

from __future__ import annotations

from typing import Any

from pyomo.core import Any as ANY_KEY
from pyomo.core import Expression, Param, Reference, Var, value

from ..notation.paths import Path
from ..notation.quantities import pyomo_units
from ..numerics.annotations import add_check
from ..numerics.errors import InputError
from ..numerics.functions import Value
from .core.protocols import ReportingHooks, SeedingHooks, SteadyStateHooks


class UnitData(SeedingHooks, SteadyStateHooks, ReportingHooks):
    """A subclass declares `KEYS` and `PORTS`, and writes its equations in `define`, in plain SI numbers.

    `docs/writing_a_unit.md` is the guide.
    """

    def build(self) -> None:
        super().build()
        self.define()

    def define(self) -> None:
        """Add the ports, equations and results."""

    def start(self) -> None:
        """Solve the unit from its inlets and from the inputs that drive it, which are all fixed meanwhile."""

    def estimate(self) -> None:
        """As `start`, but only the outlets and results are needed, and roughly. It is called far more often."""
        self.start()

    def add_inlet(self, name: str = "inlet") -> Any:
        """Make the port and return its state, or None for an optional inlet that is not connected."""
        package, phase = self.package_for(name), self.layout.phase_of(name)
        if package is None:
            return None
        if phase not in (None, package.phase):
            raise InputError(
                f"{name} takes a {phase}, but is given a {package.phase}. Connect a {phase} to it."
            )
        return self.inlets.setdefault(name, self._add_port(name, package, defined=True))

    def add_outlet(self, name: str, package: Any) -> Any:
        return self.outlets.setdefault(name, self._add_port(name, package, defined=False))

    def equate(self, left: Value, right: Value) -> None:
        self.equations.add(left == right)

    def add_result(self, path: str | Path, expression: Value, unit: str) -> None:
        """Make a result, in the SI `unit`. On the block it is an Expression: `mass`, or `conversion["A"]`."""
        path = (path,) if isinstance(path, str) else path
        self.results[path] = (expression, unit)
        name, expression = str(path[0]), expression * pyomo_units(unit) if unit else expression
        if not hasattr(self, name):
            self.add_component(name, Expression(ANY_KEY) if path[1:] else Expression())
        component = self.component(name)
        if (
            component is not None
            and component.ctype is Expression
            and component.is_indexed() == bool(path[1:])
        ):
            component[path[1:] if path[2:] else path[1] if path[1:] else None] = expression

    def add_duty(self, duty: Value) -> None:
        """Heat added from outside, in W. It enters the energy balance check."""
        self.heat_input, time = duty, self.flowsheet().time
        slot = self.inputs.slots.get(("duty",))
        if slot is None:
            self.add_result("duty", duty, "W")
            self.heat_duty = Expression(time, initialize=duty * pyomo_units("W"))
        else:
            self.heat_duty = Reference({time.first(): slot.variable}, ctype=Var)

    def idle_switch(self, flow: Value) -> Any:
        """A parameter that `set_idle` makes 1 where `flow` is exactly zero, and 0 otherwise.

        With no flow an energy balance reads 0 = 0; add `idle * (T_out - T_in)` to it.
        """
        self.idle, self._idle_flows = Param(initialize=0.0, mutable=True), [flow]
        add_check(self, 1e-30 - self.idle * abs(flow), f"{self.label} was started with no flow.", "failed")
        return self.idle

    def set_idle(self) -> bool:
        idle = value(self._idle_flows[0]) == 0
        self.idle.set_value(float(idle))
        return bool(idle)

    # Former names, which units written for earlier releases use.
    offer = add_result
    offer_duty = add_duty
