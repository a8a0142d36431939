"""What every unit has: declared keys, ports, results, balances and a cold start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from idaes.core import UnitModelBlockData
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import ConfigValue
from pyomo.core import Any as ANY_KEY
from pyomo.core import ConstraintList, Expression, Param, Reference, Var, value

from ..notation.paths import Path, format_path
from ..notation.quantities import pyomo_units
from ..numerics.annotations import add_check
from ..numerics.blocks import BlockSolver, attach
from ..numerics.compiling.numeric_function import evaluate
from ..numerics.errors import InputError
from ..numerics.functions import Value
from ..numerics.grids.profile import Profile
from ..properties.declarations import Declaration, Number, Table
from ..properties.idaes_blocks.property_package import IdealPropertiesData
from ..properties.inputs import Inputs, Slot
from ..properties.thermo.streams import Stream
from .core.balances import Boundary
from .core.idaes_initializer import UnitInitializer, UnitScaler
from .core.ports import Ports, owner_of
from .core.seeding import Seeding

Quantities = dict[Path, tuple[Value, str]]
# A column of a profile, or a finding: its value and SI unit. Text has the unit "".
Measured = tuple[Any, str]


class UnitData(UnitModelBlockData):
    """A subclass declares `KEYS` and `PORTS`, writes its equations in `define`, and solves them in `start`.

    Equations are written in plain SI numbers. `docs/architecture.md` has a complete example.
    """

    KEYS: ClassVar[dict[str, Declaration]] = {}
    PORTS: ClassVar[Ports] = Ports()

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("property_package", ConfigValue(description="One for every port, or a dict by inlet name"))
    CONFIG.declare("reaction_package", ConfigValue(description="Where the named reactions are found"))
    CONFIG.declare("label", ConfigValue(description="The unit's name in messages; by default the block's"))
    CONFIG.declare(
        "recycle_inlets", ConfigValue(default=(), description="Inlets fed by the unit's own outlets")
    )

    default_initializer = UnitInitializer
    default_scaler = UnitScaler

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "KEYS" in cls.__dict__:
            cls.CONFIG = UnitData.CONFIG()
            for key, declaration in cls.KEYS.items():
                cls.CONFIG.declare(key, ConfigValue(description=declaration.doc))

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        """The ports that the unit will have with these keys."""
        return cls.PORTS

    @classmethod
    def has_key(cls, path: Path) -> bool:
        """Whether a path below the unit names a key, or part of one, rather than a result."""
        declaration = cls.KEYS.get(str(path[0]))
        while isinstance(declaration, Table) and len(path) > 1:
            path, declaration = path[1:], declaration.keys.get(str(path[1]))
        if isinstance(declaration, Number):
            return len(path) <= (2 if declaration.each else 1)
        return declaration is not None

    def build(self) -> None:
        super().build()
        if self.config.dynamic or self.config.has_holdup or len(self.flowsheet().time) != 1:
            raise ConfigurationError(
                f"{self.name} is a steady-state model. Use dynamic=False and one time point."
            )
        given = self.config.property_package
        packages = list(given.values()) if isinstance(given, Mapping) else [given]
        if not packages or not all(isinstance(package, IdealPropertiesData) for package in packages):
            raise ConfigurationError(f"{self.name} needs hetflow's IdealProperties as its property_package.")
        keys = {key: self.config[key] for key in self.KEYS if self.config[key] is not None}
        self.label: str = self.config.label or self.local_name
        object.__setattr__(self, "species", packages[0].species)  # shared, so not a component of ours
        self.layout = self.ports(keys)
        self.inlets: dict[str, Any] = {}
        self.outlets: dict[str, Any] = {}
        self.port: dict[str, Any] = {}
        self.results: Quantities = {}
        self.parts: dict[Path, UnitData] = {}
        self.heat_input: Value | None = 0.0
        self.solver = BlockSolver(self)
        self.equations = ConstraintList()
        self.inputs = Inputs(self, self.KEYS, keys, self.species.parameters, self.label)
        self.define()

    def define(self) -> None:
        """Add the ports, equations and results."""

    def start(self) -> None:
        """Solve the unit from its inlets and from the inputs that drive it, which are all fixed meanwhile."""

    def estimate(self) -> None:
        """As `start`, but only the outlets and results are needed, and roughly. It is called far more often."""
        self.start()

    def seed(self, seeding: Seeding) -> None:
        """Offer first values for free inputs. The inlets are known."""

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """The temperature at which the unit would best receive a stream, if it has a view."""
        return None

    def rule_out(self, free: Sequence[Any]) -> None:
        """Raise `InfeasibleError` if no values of the `free` variables can meet a spec. The inlets are known."""

    def regrid(self) -> bool:
        """Fit the grids to the solution now in the model. True if one changed, and a new solve is due."""
        grids = [block for block in self.block_data_objects() if isinstance(block, Profile)]
        return sum(grid.regrid() for grid in grids) > 0

    def explain(self) -> list[str]:
        """What stops the unit from doing more in its present state, as clauses that name it."""
        return [reason for part in self.parts.values() for reason in part.explain()]

    def findings(self) -> dict[Path, Measured]:
        """Numbers and text worked out after a solve. Unlike results, they cannot appear in specs."""
        return {
            (*at, *path): found for at, part in self.parts.items() for path, found in part.findings().items()
        }

    def profile_columns(self) -> dict[str, Measured]:
        """Arrays along the unit, the position first; empty for a unit with no profile."""
        return {}

    def boundary(self) -> Boundary:
        """What crosses the unit's boundary, for the balance checks."""
        inflows, outflows = (
            [state.stream for state in side.values()] for side in (self.inlets, self.outlets)
        )
        return Boundary(inflows, outflows, [], self.heat_input)

    def package_for(self, inlet: str) -> Any:
        """None for an optional inlet that is not connected."""
        given = self.config.property_package
        if isinstance(given, Mapping):
            if inlet not in given and inlet not in self.layout.optional:
                raise ConfigurationError(f"{self.name} needs a property_package for {inlet}.")
            return given.get(inlet)
        return (
            given if self.layout.phase_of(inlet) == given.phase or inlet not in self.layout.optional else None
        )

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

    def _add_port(self, name: str, package: Any, *, defined: bool) -> Any:
        time = self.flowsheet().time
        states = attach(self, f"{name}_state", package.build_state_block(time, defined_state=defined))
        free_name = name
        while hasattr(self, free_name):
            free_name += "_"
        self.port[name] = self.add_port(free_name, states)
        return states[time.first()]

    def equate(self, left: Value, right: Value) -> None:
        self.equations.add(left == right)

    def offer(self, path: str | Path, expression: Value, unit: str) -> None:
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

    def offer_duty(self, duty: Value) -> None:
        """Heat added from outside, in W. It enters the energy balance check."""
        self.heat_input, time = duty, self.flowsheet().time
        slot = self.inputs.slots.get(("duty",))
        if slot is None:
            self.offer("duty", duty, "W")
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

    def neighbor(self, port: str) -> tuple[UnitData, str] | None:
        """The unit at the other end of a port's arc, and the name of its port."""
        own = self.port[port]
        # A port goes on listing an arc that was deleted, and then None in its place.
        arcs = [arc for arc in own.arcs() if arc is not None and arc.parent_block() is not None]
        ends = [arc.source if arc.destination is own else arc.destination for arc in arcs]
        return owner_of(ends[0]) if ends else None

    def wanted_downstream(self, outlet: str, stream: Stream, effort: float) -> float | None:
        """The temperature that the next unit prefers."""
        following = self.neighbor(outlet)
        return None if following is None else following[0].preferred_temperature(following[1], stream, effort)

    def walk(self) -> Iterator[tuple[Path, UnitData]]:
        """The unit and those that it is made of, each with its path below this one."""
        yield (), self
        for prefix, part in self.parts.items():
            yield from (((*prefix, *path), unit) for path, unit in part.walk())

    def slots(self) -> dict[Path, Slot]:
        return {(*at, *path): slot for at, unit in self.walk() for path, slot in unit.inputs.slots.items()}

    def computed(self) -> list[Path]:
        """The results that a summary shows."""
        found = [path for path, slot in self.inputs.slots.items() if slot.setting.value is None]
        return [
            *found,
            *self.results,
            *((*at, *path) for at, part in self.parts.items() for path in part.computed()),
        ]

    def quantities(self) -> Quantities:
        """Every input, result and port quantity, by its path below the unit."""
        found: Quantities = {path: (slot.plain, slot.unit) for path, slot in self.inputs.slots.items()}
        found |= self.results
        for name, state in (self.inlets | self.outlets).items():
            found |= {(name, *path): quantity for path, quantity in state.quantities().items()}
        for prefix, part in self.parts.items():
            found |= {(*prefix, *path): quantity for path, quantity in part.quantities().items()}
        return found

    def fix_initialization_states(self) -> None:
        for state in self.inlets.values():
            for variable in state.variables():
                variable.fix()

    def initialize_build(
        self, state_args: Any = None, outlvl: Any = None, solver: Any = None, optarg: Any = None
    ) -> None:
        for state in self.inlets.values() if state_args else ():
            state.parent_component().initialize(state_args=state_args)
        self.default_initializer().initialize(self)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        inputs = {format_path(path): slot.variable for path, slot in self.slots().items()}
        results = {
            format_path(path): result * pyomo_units(unit) for path, (result, unit) in self.results.items()
        }
        return {
            "vars": {name: variable for name, variable in inputs.items() if variable.value is not None},
            "exprs": {name: result for name, result in results.items() if _is_finite(result)},
        }

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        return create_stream_table_dataframe(self.port, time_point=time_point)


def _is_finite(expression: Value) -> bool:
    return math.isfinite(evaluate(expression)[0])
