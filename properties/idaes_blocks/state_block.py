"""The IDAES state block: molar flows by species, temperature and pressure."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from idaes.core import (
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from idaes.core.initialization.initializer_base import InitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from pyomo.core import Expression, Var
from pyomo.environ import units

from ...notation.paths import Path
from ...notation.quantities import pyomo_units
from ...numerics.constants import ATMOSPHERE, REFERENCE_TEMPERATURE
from ...numerics.functions import Value
from ..inputs import plain
from ..thermo.streams import Stream

if TYPE_CHECKING:
    IdealState: Any = None

# Properties that stock units may ask for: their unit, and their value from the stream (and a species).
ON_DEMAND: dict[str, tuple[str, Any]] = {
    "flow_mol": ("mol/s", lambda stream: stream.total_flow),
    "flow_vol": ("m3/s", lambda stream: stream.volumetric_flow),
    "flow_mass": ("kg/s", lambda stream: stream.mass_flow),
    "dens_mol": ("mol/m3", lambda stream: stream.molar_density),
    "dens_mass": ("kg/m3", lambda stream: stream.density),
    "enth_mol": ("J/mol", lambda stream: stream.enthalpy_flow / stream.total_flow),
    "cp_mol": ("J/(mol*K)", lambda stream: stream.heat_capacity_flow / stream.total_flow),
    "mole_frac_comp": ("", lambda stream, name: stream.mole_fractions[name]),
    "conc_mol_comp": ("mol/m3", lambda stream, name: stream.concentration(name)),
}


class NothingToSolve(InitializerBase):
    """For blocks whose properties are all explicit."""

    def precheck(self, model: Any) -> None:
        pass

    def initialization_routine(self, model: Any) -> None:
        pass


class StateScaler(CustomScalerBase):
    """Scales the state variables by their present sizes."""

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        total = sum(abs(amount.value) for amount in model.amounts().values()) or 1.0
        for variable in (*model.amounts().values(), model.temperature, model.pressure):
            is_flow = variable is not model.temperature and variable is not model.pressure
            self.set_variable_scaling_factor(
                variable, 1 / (total if is_flow else variable.value), overwrite=overwrite
            )

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        pass


class IdealStateBlock(StateBlock):
    default_initializer = NothingToSolve
    default_scaler = StateScaler

    def fix_initialization_states(self) -> None:
        fix_state_vars(self)

    def initialize(self, state_args: Any = None, hold_state: bool = False, **_: Any) -> Any:
        flags = fix_state_vars(self, state_args)
        if hold_state:
            return flags
        return self.release_state(flags)

    def release_state(self, flags: Any, **_: Any) -> None:
        if flags is not None:
            revert_state_vars(self, flags)


@declare_process_block_class("IdealState", block_class=IdealStateBlock)
class IdealStateData(StateBlockData):
    """Flows have no bounds: a zero flow fixed by an equation and bounded at zero is singular."""

    default_scaler = StateScaler

    def build(self) -> None:
        super().build()
        self.flow_mol_comp = Var(self.component_list, initialize=1.0, units=pyomo_units("mol/s"))
        self.temperature = Var(initialize=REFERENCE_TEMPERATURE, units=units.K, bounds=(0, None))
        self.pressure = Var(initialize=ATMOSPHERE, units=units.Pa, bounds=(0, None))
        flows = {name: plain(flow) for name, flow in self.flow_mol_comp.items()}
        self.stream = Stream(
            self.params.species, self.params.phase, flows, plain(self.temperature), plain(self.pressure)
        )
        self._add_particles()

    def _add_particles(self) -> None:
        """`class_flows` are by (population, size, species), and `traits` by (population, visit, column, size)."""
        populations, names = self.params.populations, list(self.component_list)
        classes = [(population, size) for population in populations for size in range(population.count)]
        keys = [
            (population, size, name)
            for population, size in classes
            for name in names
            if population.holds(name)
        ]
        if len(classes) > 1:
            self.class_flow = Var(range(len(keys)), initialize=1 / len(classes), units=pyomo_units("mol/s"))
            self.class_flows = dict(zip(keys, self.class_flow.values(), strict=True))
        else:
            self.class_flows = {key: self.flow_mol_comp[key[2]] for key in keys}
        traits = [
            (population, position, name, size)
            for population, size in classes
            for position, visit in enumerate(population.history)
            for name in visit.columns
        ]
        self.traits: dict[Hashable, Any] = {}
        if traits:
            self.history = Var(range(len(traits)), initialize=0.5)
            self.traits = dict(zip(traits, self.history.values(), strict=True))

    def amounts(self) -> dict[Hashable, Any]:
        """Every variable that adds up in a mixer and divides in a splitter; see `species_of` for its key."""
        divided = self.component("class_flow") is not None
        return dict(self.flow_mol_comp.items()) | (self.class_flows if divided else {})

    def variables(self) -> list[Any]:
        return [*self.amounts().values(), *self.traits.values(), self.temperature, self.pressure]

    def quantities(self) -> dict[Path, tuple[Value, str]]:
        found, populations = self.stream.quantities(), self.params.populations
        if not populations or not self.stream.has_mass:
            return found
        total = self.stream.mass_flow
        masses = {name: self.params.species.inputs[name].number("molar_mass") for name in self.stream.flows}
        for name, flow in self.stream.flows.items():
            found["mass_fraction", name] = (flow * masses[name] / total, "")
        if all(population.sizes is not None and not population.has_shrunk for population in populations):
            surface = sum(
                plain(flow) * masses[name] / population.sizes.diameters[size]
                for (population, size, name), flow in self.class_flows.items()
            )
            found["mean_diameter",] = (total / surface, "m")
        return found

    def copy_from(self, other: Any) -> None:
        for variable, source in zip(self.variables(), other.variables(), strict=True):
            put(variable, source.value)

    def take(self, stream: Stream) -> None:
        """Start from the values of a stream."""
        numbers = stream.evaluated()
        for name, flow in numbers.flows.items():
            put(self.flow_mol_comp[name], flow)
        put(self.temperature, numbers.temperature)
        put(self.pressure, numbers.pressure)

    def _build_on_demand(self, name: str) -> None:
        unit, rule = ON_DEMAND[name]
        index = [self.component_list] if name.endswith("_comp") else []
        self.add_component(
            name, Expression(*index, rule=lambda _, *key: rule(self.stream, *key) * pyomo_units(unit))
        )

    def __getattr__(self, name: str) -> Any:
        if name in ON_DEMAND and not self.__dict__.get("_lock_attribute_creation"):
            self._build_on_demand(name)
            return self.component(name)
        return super().__getattr__(name)

    def define_state_vars(self) -> dict[str, Any]:
        particles = {name: self.component(name) for name in ("class_flow", "history")}
        return self.define_display_vars() | {name: var for name, var in particles.items() if var is not None}

    def define_display_vars(self) -> dict[str, Any]:
        return {
            "flow_mol_comp": self.flow_mol_comp,
            "temperature": self.temperature,
            "pressure": self.pressure,
        }

    def get_material_flow_terms(self, phase: str, name: str) -> Value:
        return self.flow_mol_comp[name]

    def get_enthalpy_flow_terms(self, phase: str | None = None) -> Value:
        return self.stream.enthalpy_flow * units.W

    def get_material_density_terms(self, phase: str, name: str) -> Value:
        return self.conc_mol_comp[name]

    def get_energy_density_terms(self, phase: str) -> Value:
        return self.enth_mol * self.dens_mol - self.pressure

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.molar

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal


def species_of(key: Hashable) -> str:
    """The species that a key of `amounts` counts."""
    return str(key[-1] if isinstance(key, tuple) else key)


def put(variable: Any, number: float) -> None:
    """Give a variable a starting value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(float(number), skip_validation=True)
