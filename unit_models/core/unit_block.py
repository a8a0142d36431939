"""The side of a unit that IDAES and the flowsheet see. `unit_models/base.py` has the side that its author sees."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from idaes.core import UnitModelBlockData
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.collections import ComponentSet
from pyomo.common.config import ConfigValue
from pyomo.core import Block, ConstraintList
from pyomo.core.base.component import ComponentData
from pyomo.core.expr import identify_variables

from ...notation.paths import Path, format_path
from ...notation.quantities import pyomo_units
from ...numerics.blocks import BlockSolver, attach, equations_of, owner_among
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.functions import Value
from ...properties.declarations import Declaration, Number, Table
from ...properties.idaes_blocks.property_package import IdealPropertiesData
from ...properties.inputs import Inputs, Slot
from .balances import Boundary
from .idaes_initializer import UnitInitializer, UnitScaler
from .ports import Ports, owner_of

# Expressions and their SI units, by path.
Quantities = dict[Path, tuple[Value, str]]


class Equation(NamedTuple):
    """A constraint as its author wrote it, and where."""

    constraint: Any
    left: Value
    right: Value
    file: str
    line: int


class UnitBlock(UnitModelBlockData):
    """An IDAES block whose arguments are its `KEYS`, and whose quantities have paths."""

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
            cls.CONFIG = UnitBlock.CONFIG()
            for key, declaration in cls.KEYS.items():
                cls.CONFIG.declare(key, ConfigValue(description=declaration.doc))

    def __setattr__(self, name: str, value: Any) -> None:
        """Pyomo would try to adopt a component that is only referred to, such as the variable of a parameter."""
        if isinstance(value, ComponentData | Block) and value.parent_block() is not None:
            object.__setattr__(self, name, value)
        else:
            super().__setattr__(name, value)

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        """The ports that the unit will have with these keys, as the user wrote them. By default `PORTS`."""
        return cls.PORTS

    @classmethod
    def has_key(cls, path: Path) -> bool:
        """Whether a path below the unit names a key, or part of one, rather than a result."""
        declaration = cls.KEYS.get(str(path[0]))
        while isinstance(declaration, Table) and len(path) > 1:
            path = path[1:]
            declaration = declaration.keys.get(str(path[0]))
        if isinstance(declaration, Number):
            return len(path) <= (2 if declaration.each else 1)
        return declaration is not None

    def build(self) -> None:
        """IDAES's hook. It reads the keys and makes the empty containers that `define` fills."""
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
        self.species = packages[0].species
        self.layout = self.ports(keys)
        self.inlets: dict[str, Any] = {}
        self.outlets: dict[str, Any] = {}
        self.port: dict[str, Any] = {}
        self.results: Quantities = {}
        self.declared_differences: dict[Path, bool] = {}  # whether each of these results is a difference
        self.parts: dict[Path, Any] = {}
        self.heat_input: Value | None = 0.0  # W; None where it is not known
        self.work_input: Value = 0.0
        self.solver = BlockSolver(self)
        self.equations = ConstraintList()
        self.written: list[Equation] = []
        self.inputs = Inputs(self, self.KEYS, keys, self.species.parameters, self.label)

    @property
    def is_built_in(self) -> bool:
        """False where a user wrote the equations."""
        return type(self).define.__module__.startswith("hetflow.")

    def package_for(self, inlet: str) -> Any:
        """The property package that enters by a port, or None for an optional inlet that is not connected."""
        given = self.config.property_package
        is_optional = inlet in self.layout.optional
        if not isinstance(given, Mapping):
            return None if is_optional and self.layout.phase_of(inlet) != given.phase else given
        if inlet not in given and not is_optional:
            raise ConfigurationError(f"{self.name} needs a property_package for {inlet}.")
        return given.get(inlet)

    def _add_port(self, name: str, package: Any, *, defined: bool) -> Any:
        time = self.flowsheet().time
        states = attach(self, f"{name}_state", package.build_state_block(time, defined_state=defined))
        free_name = name
        while hasattr(self, free_name):
            free_name += "_"
        self.port[name] = self.add_port(free_name, states)
        return states[time.first()]

    def boundary(self) -> Boundary:
        """What crosses the unit's boundary, for the balance checks."""
        inflows = [state.stream for state in self.inlets.values()]
        outflows = [state.stream for state in self.outlets.values()]
        return Boundary(inflows, outflows, [], self.heat_input, self.work_input)

    def neighbor(self, port: str) -> tuple[Any, str] | None:
        """The unit at the other end of a port's arc, and the name of its port."""
        own = self.port[port]
        # A port goes on listing an arc that was deleted, and then None in its place.
        arcs = [arc for arc in own.arcs() if arc is not None and arc.parent_block() is not None]
        ends = [arc.source if arc.destination is own else arc.destination for arc in arcs]
        return owner_of(ends[0]) if ends else None

    def walk(self) -> Iterator[tuple[Path, Any]]:
        """The unit and those that it is made of, each with its path below this one."""
        yield (), self
        for prefix, part in self.parts.items():
            for path, unit in part.walk():
                yield (*prefix, *path), unit

    def slots(self) -> dict[Path, Slot]:
        """Every numeric input of the unit and of its parts, by its path below the unit."""
        return {(*at, *path): slot for at, unit in self.walk() for path, slot in unit.inputs.slots.items()}

    def quantities(self) -> Quantities:
        """Every input, result and port quantity, by its path below the unit."""
        found: Quantities = {path: (slot.plain, slot.unit) for path, slot in self.inputs.slots.items()}
        found |= self.results
        for name, state in (self.inlets | self.outlets).items():
            found |= {(name, *path): quantity for path, quantity in state.quantities().items()}
        for prefix, part in self.parts.items():
            found |= {(*prefix, *path): quantity for path, quantity in part.quantities().items()}
        return found

    def unknowns(self) -> ComponentSet:
        """The variables that the equations must determine, given the inlets and the independent inputs."""
        slots = [slot for _, unit in self.walk() for slot in unit.inputs.slots.values()]
        found = ComponentSet(variable for state in self.outlets.values() for variable in state.variables())
        found.update(slot.variable for slot in slots if not slot.is_independent)
        given = ComponentSet(variable for state in self.inlets.values() for variable in state.variables())
        # A part's input may stand for an unknown of the whole, which then comes to it as a parameter.
        given.update(slot.variable for slot in slots if slot.is_independent and slot.parameter is None)
        for equation in equations_of(self):
            for variable in identify_variables(equation.expr, include_fixed=False):
                if variable not in found and variable not in given and owner_among(variable, [self]) is self:
                    found.add(variable)
        return found

    def path_of(self, variable: Any) -> str:
        """What the user calls a variable of the unit."""
        names = {id(slot.variable): path for path, slot in self.slots().items()}
        for port, state in self.outlets.items():
            names |= {id(flow): (port, "flow", name) for name, flow in state.flow_mol_comp.items()}
            names |= {id(state.temperature): (port, "temperature"), id(state.pressure): (port, "pressure")}
            if id(variable) not in names and variable.parent_block() is state:
                return f"the sizes and history of the solids in {port}"
        return format_path(names[id(variable)]) if id(variable) in names else str(variable.local_name)

    def fix_initialization_states(self) -> None:
        """IDAES's own would also fix the outlet of a unit whose name holds "inlet"."""
        for state in self.inlets.values():
            for variable in state.variables():
                variable.fix()

    def initialize_build(
        self, state_args: Any = None, outlvl: Any = None, solver: Any = None, optarg: Any = None
    ) -> None:
        """IDAES's older route, `unit.initialize()`, which here calls the Initializer."""
        if state_args:
            for state in self.inlets.values():
                state.parent_component().initialize(state_args=state_args)
        self.default_initializer().initialize(self)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        inputs = {
            format_path(path): slot.variable
            for path, slot in self.slots().items()
            if slot.variable.value is not None
        }
        results = {
            format_path(path): result * pyomo_units(unit)
            for path, (result, unit) in self.results.items()
            if math.isfinite(evaluate(result)[0])
        }
        return {"vars": inputs, "exprs": results}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        return create_stream_table_dataframe(self.port, time_point=time_point)
