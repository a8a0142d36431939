"""Build the Pyomo model of a description: parameters, packages, units and arcs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from idaes.core import FlowsheetBlock
from pyomo.core import Block, ConcreteModel, Constraint, TransformationFactory
from pyomo.network import Arc

from ...notation.paths import NAME, Path
from ...notation.quantities import Dimension
from ...numerics.blocks import attach, attach_built
from ...numerics.errors import InputError, Key, excerpt, under
from ...numerics.functions import Value
from ...properties.declarations import known_keys
from ...properties.idaes_blocks.property_package import IdealProperties
from ...properties.idaes_blocks.reaction_package import Reactions
from ...properties.inputs import Inputs, Slot
from ...properties.settings import Parameter, read_setting
from ...properties.thermo.species import SpeciesTable
from ...unit_models.base import UnitData
from ...unit_models.core.balances import Boundary
from ...unit_models.core.equation_count import check_equation_count, check_ports
from .data_warnings import add_data_warnings
from .description import Description, type_of
from .differences import DIFFERENCE, LEVEL, Differences, Relation, has_zero_point
from .formula_inputs import FormulaInputs
from .formula_order import FormulaOrder
from .goals import Goals, known_path
from .parameter_readings import ParameterReadings, is_in_doubt
from .topology import Topology

MAX_UNITS = 500
MAX_PARAMETERS = 1000
_RESERVED_PARAMETERS = ("T", "P", "R_gas", "y", "p", "C", "free")


class Plant:
    """`slots` are the inputs and `quantities` everything that has a value, both by path.

    A quantity's unit is None where it cannot be told.
    """

    def __init__(self, description: Description) -> None:
        self.description = description
        # The unit of a rate constant says what it means, and that of a formula may show only once all is built.
        dimensions: dict[Key, Dimension] = {}
        self._readings = ParameterReadings()
        while True:
            late = self._build(description, dimensions)
            dimensions |= late
            if not late and not self._revise_parameters():
                break

    def _build(self, description: Description, dimensions: dict[Key, Dimension]) -> dict[Key, Dimension]:
        """Returns the dimensions of formulas that were found too late, if the build must be repeated with them."""
        self.model = ConcreteModel(name="hetflow")
        self.block = self.model.fs = FlowsheetBlock(dynamic=False)
        self.slots: dict[Path, Slot] = {}
        self.parameters: dict[str, Parameter] = {}
        self.packages: dict[str, Any] = {}
        self.units: dict[str, UnitData] = {}
        _check_names(description)
        self._formula_inputs = FormulaInputs(self.block, self._built_so_far, dimensions)
        self._add_parameters(description["parameters"])
        self._add_chemistry(description)
        self._add_units(description)
        self.quantities: dict[Path, tuple[Value, str | None]] = {
            path: (slot.plain, self.unit_of(slot)) for path, slot in self.slots.items()
        }
        for name, unit in self.units.items():
            self.slots |= {(name, *path): slot for path, slot in unit.slots().items()}
            self.quantities |= {(name, *path): quantity for path, quantity in unit.quantities().items()}
        self.quantities |= {
            (name,): (p.variable, self.unit_of(self.slots[name,])) for name, p in self.parameters.items()
        }
        specs = self._formula_inputs.substituted(description["specs"], ("specs",))
        self.goals = Goals(self.block, description, self.slots, self.quantities, self.parameters)
        self._formula_inputs.express(self.quantities)
        self._differences = self._find_differences()
        self.goals.add_specs(specs, self.is_difference)
        named = {path for metric in self.goals.metrics.values() for path in metric.paths}
        add_data_warnings(self.block, self.species, self.reactions.by_name.values(), self.units, named)
        inputs = [*self.slots.values(), *self.goals.targets.values()]
        late = self._formula_inputs.bind(self.quantities, inputs, self.goals.metrics)
        self.formulas = FormulaOrder(self._formula_inputs, self.slots, self.units, self.topology)
        TransformationFactory("network.expand_arcs").apply_to(self.model)
        for unit in self.units.values():
            if not unit.is_built_in:
                check_equation_count(unit)
        self._blocks = {id(block): block for block in self.model.block_data_objects()}
        self._equations = {id(rows): rows for rows in self.model.component_objects(Constraint)}
        return {key: dimension for key, dimension in late.items() if key not in dimensions}

    def _find_differences(self) -> Differences:
        slots = [*self.slots.values(), *self.goals.targets.values()]
        formulas = self._formula_inputs.all
        undeclared = [
            slot.variable
            for slot in self.slots.values()
            if (slot.number.unit is None or slot.number.difference is None) and has_zero_point(slot.unit)
        ]
        undeclared += [entry.variable for entry in formulas if has_zero_point(str(entry.dimension or ""))]
        metrics = [self.quantities[path] for path in self.goals.metrics]
        relations = [Relation(entry.variable - entry.expression) for entry in formulas]
        relations += [
            Relation(metric, (LEVEL, DIFFERENCE)) for metric, unit in metrics if has_zero_point(unit)
        ]
        return Differences(self.units.values(), slots, undeclared, relations)

    def is_difference(self, path: Path) -> bool | None:
        """Whether "10 °C" for a quantity is 10 K. None where that cannot be told."""
        expression, unit = self.quantities[path]
        slot = self.slots.get(path)
        if unit is not None and not has_zero_point(unit):
            return False
        if slot is None:
            return self._differences.of(expression)
        if slot.number.unit is not None and slot.number.difference is not None:
            return slot.number.difference
        # A parameter that no use settles is a level.
        is_given = slot.number.unit is None and not (slot.parameter and slot.parameter.formula)
        if is_given and (unit is None or self._differences.is_open(slot.variable)):
            return slot.number.difference
        return self._differences.of(expression)

    def _revise_parameters(self) -> bool:
        """Read the parameters as their uses show, the specs among them. Returns whether any value has changed."""
        names = [name for name in self.parameters if has_zero_point(self.quantities[name,][1])]
        if names:
            self._differences = self._find_differences()
        formulas = [*self.goals.metrics.values(), *(entry.formula for entry in self._formula_inputs.all)]

        def is_level(path: Path) -> bool:
            return self._differences.of(self.quantities[known_path(path, self.quantities)][0]) is False

        slots = self.slots | {("specs", *path): target for path, target in self.goals.targets.items()}
        changed = False
        for name in names:
            slot = self.slots[name,]
            if self._differences.is_open(slot.variable) and is_in_doubt(name, slots, formulas, is_level):
                self._readings.note_doubt(name, slot, self.parameters, self.block.parameters)
            else:
                changed |= self._readings.revise(name, slot, self.is_difference((name,)), self.parameters)
        return changed

    def _built_so_far(self, path: Path) -> tuple[Value, str | None]:
        if path in self.slots:
            return self.slots[path].plain, self.unit_of(self.slots[path])
        return self.units[str(path[0])].quantities()[path[1:]]

    def _add_parameters(self, table: dict[str, Any]) -> None:
        self.block.parameters = Block()
        inputs = Inputs(self.block.parameters, {}, {}, {})
        for name, written in table.items():
            raw = self._formula_inputs.substituted(written, ("parameters", name))
            with under("parameters", name):
                if not NAME.fullmatch(name) or name in _RESERVED_PARAMETERS:
                    raise InputError(
                        f"Use letters, digits and _, and none of the names {', '.join(_RESERVED_PARAMETERS)}."
                    )
                number = self._readings.number(name, raw)
                setting = read_setting(raw, number, self.parameters)
            slot = self.slots[name,] = inputs.add((name,), number, setting)
            self.parameters[name] = (
                replace(slot.parameter, name=name)
                if slot.parameter
                else Parameter(name, slot.variable, setting.dimension)
            )

    def _add_chemistry(self, description: Description) -> None:
        self.species = self.block.species = SpeciesTable()
        species = self._formula_inputs.substituted(description["species"], ("species",))
        reactions = self._formula_inputs.substituted(description["reactions"], ("reactions",))
        with under("species"):
            self.species.define(species, self.parameters)
        any_package = self.package(self.species.phase_of(self.species.names[0]))
        with under("reactions"):
            self.reactions = attach_built(
                self.block,
                "reactions",
                Reactions,
                property_package=any_package,
                reactions=reactions,
            )
        owners = {("species", name): inputs for name, inputs in self.species.inputs.items()}
        owners |= {("reactions", name): reaction.inputs for name, reaction in self.reactions.by_name.items()}
        self.slots |= {
            (*at, *path): slot for at, inputs in owners.items() for path, slot in inputs.slots.items()
        }

    def package(self, phase: str) -> Any:
        if phase not in self.packages:
            self.packages[phase] = attach_built(
                self.block, f"{phase}_properties", IdealProperties, species=self.species, phase=phase
            )
        return self.packages[phase]

    def _add_units(self, description: Description) -> None:
        types, keys, layouts = {}, {}, {}
        for name, raw in description["units"].items():
            with under("units", name):
                types[name] = type_of(raw)
                keys[name] = known_keys({k: v for k, v in raw.items() if k != "type"}, types[name].data.KEYS)
                layouts[name] = types[name].data.ports(keys[name])
        self.topology = Topology(description["streams"], layouts)
        for name in self.topology.build_order():
            keys[name] = {
                key: self._formula_inputs.substituted(raw, ("units", name, key))
                for key, raw in keys[name].items()
            }
            with under("units", name):
                inlets = {inlet: self._package_entering(name, inlet) for inlet in self.topology.inlets[name]}
                self.units[name] = attach_built(
                    self.block,
                    name,
                    types[name].block,
                    property_package=inlets or self.package(str(layouts[name].phase_of("outlet"))),
                    reaction_package=self.reactions,
                    label=name,
                    recycle_inlets=self.topology.recycle_inlets(name),
                    **keys[name],
                )
            if not self.units[name].is_built_in:
                check_ports(self.units[name])
        self.units = {name: self.units[name] for group in self.topology.groups for name in group}
        for (name, inlet), (source, outlet) in self.topology.source_of.items():
            arc = Arc(source=self.units[source].port[outlet], destination=self.units[name].port[inlet])
            attach(self.block, f"{source}_to_{name}", arc)

    def _package_entering(self, name: str, inlet: str) -> Any:
        phase, (source, outlet) = self.topology.phases[name, inlet], self.topology.source_of[name, inlet]
        return self.units[source].outlets[outlet].params if phase == "solid" else self.package(phase)

    def users_of(self, slot: Slot) -> list[Slot]:
        """The slot, and every other that shares its variable by naming the same parameter."""
        return [slot] + [
            other for other in self.slots.values() if other.variable is slot.variable and other is not slot
        ]

    def unit_of(self, slot: Slot) -> str | None:
        """A parameter given as a formula, or as a bare number from Python, takes the unit of whatever uses it."""
        is_formula = slot.parameter is not None and slot.parameter.formula is not None
        if slot.number.unit is not None or (slot.setting.dimension is not None and not is_formula):
            return slot.unit
        used_as = (user.number.unit for user in self.users_of(slot) if user.number.unit is not None)
        return next(used_as, slot.unit or None)

    def boundary(self) -> Boundary:
        """What crosses the boundary of the whole flowsheet."""
        parts = [unit.boundary() for unit in self.units.values()]
        inside = {id(self.units[name].inlets[inlet].stream) for name, inlet in self.topology.source_of}
        inside |= {
            id(self.units[name].outlets[outlet].stream) for name, outlet in self.topology.source_of.values()
        }
        heats = [part.heat for part in parts]
        return Boundary(
            [stream for part in parts for stream in part.inflows if id(stream) not in inside],
            [stream for part in parts for stream in part.outflows if id(stream) not in inside],
            [reaction for part in parts for reaction in part.reactions],
            None if any(heat is None for heat in heats) else sum(heat for heat in heats if heat is not None),
            sum(part.work for part in parts),
        )

    def is_users(self, constraint: Any) -> bool:
        """Whether a constraint was added to the model from outside, rather than by a unit changing its grid."""
        block = constraint.parent_block()
        if id(block) in self._blocks:
            return id(constraint.parent_component()) not in self._equations
        while block is not None and not isinstance(block, UnitData):
            block = block.parent_block()
        return block is None


def _check_names(description: Description) -> None:
    if not 0 < len(description["units"]) <= MAX_UNITS:
        raise InputError(
            f"There are {len(description['units'])} units. Give 1 to {MAX_UNITS} under [units].", ("units",)
        )
    if len(description["parameters"]) > MAX_PARAMETERS:
        raise InputError(
            f"There are more than {MAX_PARAMETERS} parameters. Write some values in place.", ("parameters",)
        )
    for name in description["units"]:
        if (
            name in ("species", "reactions")
            or not len(name.strip("_ ")) > 0
            or name != name.strip()
            or len(name) > 100
            or not name.isprintable()
            or set(name) & set('>→"')
        ):
            raise InputError(
                f"A unit cannot be called {excerpt(name)}. Choose a plain name.", ("units", name)
            )
    for name in description["metrics"]:
        if name in description["parameters"]:
            raise InputError("A parameter has the same name. Rename one of them.", ("metrics", name))
