"""The contract of a unit: its keys, its ports, its equations and, if it wishes, its own cold start."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from pyomo.core import Any as ANY_KEY
from pyomo.core import Expression, Param, Reference, Var, value

from ..notation.paths import Path
from ..notation.quantities import pyomo_units
from ..numerics.annotations import add_check
from ..numerics.errors import InputError, excerpt, suggest
from ..numerics.functions import Value
from ..properties.declarations import ANY, Number, Range
from ..properties.idaes_blocks.state_block import IdealStateData, species_of
from ..properties.settings import Setting
from .core.equation_start import EquationStart
from .core.protocols import ReportingHooks, SeedingHooks, SteadyStateHooks
from .core.unit_block import Equation

_SAME = 1e-6  # relative, or near zero absolute: a result this close only repeats an input


class UnitData(SeedingHooks, SteadyStateHooks, ReportingHooks):
    """The base class of every unit. A subclass declares `KEYS`, and writes its equations in `define`.

    `KEYS` maps each case-file key to a `Number`, `Choice` or other declaration, and `self.inputs` gives their
    values. `PORTS` names the ports, if they are not one `inlet` and one `outlet`. Equations are written in
    plain SI numbers. Every other hook is optional. `docs/writing_a_unit.md` is the guide.
    """

    def build(self) -> None:
        super().build()
        self._equation_start = EquationStart(self)
        self.define()

    def define(self) -> None:
        """Add the ports, the equations and the results. It runs once, when the flowsheet is built.

        There must be one equation for each flow, temperature and pressure of an outlet, and for each unknown.
        """

    def start(self) -> None:
        """Put a solution, or something near it, in the outlets and unknowns. The inlets and inputs are fixed.

        By default the unit is solved from its own equations, starting from its inlets. Raise `InfeasibleError`
        to say why there is no solution.
        """
        self._equation_start.run()

    def estimate(self) -> None:
        """As `start`, but only the outlets and results are needed, and roughly. It is called far more often."""
        self.start()

    def add_inlet(self, name: str = "inlet") -> Any:
        """Make an inlet and return its state, or None for an optional inlet that is not connected.

        The state's `stream` has the `flows`, `temperature` and `pressure`, and its `params` is the package.
        """
        package, phase = self.package_for(name), self.layout.phase_of(name)
        if package is None:
            return None
        if phase not in (None, package.phase):
            raise InputError(
                f"{name} takes a {phase}, but is given a {package.phase}. Connect a {phase} to it."
            )
        return self.inlets.setdefault(name, self._add_port(name, package, defined=True))

    def add_outlet(self, name: str = "outlet", package: Any = None) -> Any:
        """Make an outlet and return its state. By default it has the package of the inlet that feeds it."""
        if name not in self.layout.outlets:
            raise InputError(
                f"Its PORTS have no outlet {excerpt(name)}. {suggest(name, self.layout.outlets)}"
            )
        if package is None:
            inlet = self.layout.feeding(name, list(self.inlets))
            package = self.inlets[inlet].params if inlet else self.package_for(name)
        return self.outlets.setdefault(name, self._add_port(name, package, defined=False))

    def add_unknown(
        self, name: str, unit: str, typical: float, range: Range = ANY, *, difference: bool | None = None
    ) -> Value:
        """Make a variable that the equations determine, in the SI `unit`. It is a result, and starts at `typical`.

        `difference` is as for `add_result`.
        """
        number = Number(name, unit, range, typical=typical, difference=difference)
        slot = self.inputs.add((name,), number, Setting())
        slot.derived = True
        return slot.plain

    def equate(self, left: Value, right: Value) -> None:
        """Add the equation `left = right`. One that has an unknown alone on its left needs no iteration."""
        caller = inspect.currentframe().f_back  # type: ignore[union-attr]
        assert caller is not None
        constraint = self.equations.add(left == right)
        self.written.append(Equation(constraint, left, right, caller.f_code.co_filename, caller.f_lineno))

    def pass_through(self, inlet: Any, outlet: Any, share: Callable[[str], Value] | None = None) -> None:
        """Equate the material of an outlet state to an inlet's, with the sizes and the history of solids.

        `share(species)` is the part that goes this way; by default all. Temperature and pressure are left open.
        """
        if not all(isinstance(state, IdealStateData) for state in (inlet, outlet)):
            raise InputError("pass_through takes what add_inlet and add_outlet return. Leave out `.stream`.")
        leaving = outlet.amounts()
        if not inlet.amounts().keys() <= leaving.keys():
            raise InputError(
                "pass_through cannot join streams of different phases, or solids with different feeds or "
                "histories. Join the solids in a Mixer upstream."
            )
        for key, amount in inlet.amounts().items():
            self.equate(leaving[key], amount if share is None else share(species_of(key)) * amount)
        for key, trait in inlet.traits.items():
            self.equate(outlet.traits[key], trait)

    def add_result(
        self, path: str | Path, expression: Value, unit: str, *, difference: bool | None = None
    ) -> None:
        """Give an expression a path below the unit, for specs, studies and results. `unit` is its SI unit.

        On the block it is a Pyomo Expression: `mass` for "mass", and `conversion["A"]` for ("conversion", "A").
        `difference` says whether a temperature or a pressure is one. Left out, it is told from the expression.
        """
        path = (path,) if isinstance(path, str) else path
        self.results[path] = (expression, unit)
        if difference is not None:
            self.declared_differences[path] = difference
        if path in self.inputs.slots:
            given = self.inputs.slots[path].plain
            message = f"{self.label} has an input and a different result called {path[0]}. Rename the result."
            add_check(self, _SAME * (1 + abs(given)) - abs(expression - given), message, "warning")
        name, index = str(path[0]), path[1:]
        if not hasattr(self, name):
            self.add_component(name, Expression(ANY_KEY) if index else Expression())
        component = self.component(name)
        if component is not None and component.ctype is Expression and component.is_indexed() == bool(index):
            member = index[0] if len(index) == 1 else index or None
            component[member] = expression * pyomo_units(unit) if unit else expression

    def add_duty(self, duty: Value) -> None:
        """Declare all the heat that is added from outside, in W: the result `duty`, and a term of the energy check."""
        self.heat_input = duty
        time = self.flowsheet().time
        slot = self.inputs.slots.get(("duty",))
        if slot is None:
            self.add_result("duty", duty, "W")
            self.heat_duty = Expression(time, initialize=duty * pyomo_units("W"))
        else:
            self.heat_duty = Reference({time.first(): slot.variable}, ctype=Var)

    def add_power(self, power: Value) -> None:
        """Declare all the work done on the streams, in W: the result `power`, and a term of the energy check."""
        self.work_input = power
        if not self.inputs.has("power"):
            self.add_result("power", power, "W")

    def idle_switch(self, flow: Value) -> Any:
        """A parameter that `set_idle` makes 1 where `flow` is exactly zero, and 0 otherwise.

        With no flow an energy balance reads 0 = 0; add `idle * (T_out - T_in)` to it.
        """
        self.idle = Param(initialize=0.0, mutable=True)
        self._idle_flow = flow
        add_check(self, 1e-30 - self.idle * abs(flow), f"{self.label} was started with no flow.", "failed")
        return self.idle

    def set_idle(self) -> bool:
        """Set the `idle_switch` from the flow now in the model, and return whether there is none."""
        idle = value(self._idle_flow) == 0
        self.idle.set_value(float(idle))
        return bool(idle)

    # Former names, which units written for earlier releases use.
    offer = add_result
    offer_duty = add_duty
