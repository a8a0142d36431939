"""The two-bed job, written the plain IDAES way."""

from idaes.core import FlowsheetBlock
from idaes.core.solvers import get_solver
from idaes.core.util.initialization import propagate_state
from pyomo.environ import (
    ConcreteModel,
    Constraint,
    Objective,
    TransformationFactory,
    assert_optimal_termination,
    value,
)
from pyomo.network import Arc

from hetflow.properties import IdealProperties, Reactions
from hetflow.unit_models import Feed, Heater, PackedBed

model = ConcreteModel()
model.fs = fs = FlowsheetBlock(dynamic=False)
fs.gas = IdealProperties(species={name: {"heat_capacity": "40 J/(mol*K)"} for name in ("A", "R", "inert")})
main = {
    "equation": "A <=> R",
    "heat_of_reaction": "-80 kJ/mol",
    "basis": "catalyst_mass",
    "rate": "k * (y.A - y.R / K)",
    "where": {"k": "exp(11.793 - 76240 / (R_gas * T))", "K": "exp(-10.438 + 80000 / (R_gas * T))"},
}
fs.chemistry = Reactions(property_package=fs.gas, reactions={"main": main})

bed = {
    "reaction_package": fs.chemistry,
    "reactions": ["main"],
    "energy": "adiabatic",
    "max_temperature": "900 K",
}
fs.feed = Feed(
    property_package=fs.gas,
    flow={"A": "100 mol/s", "inert": "700 mol/s"},
    temperature="300 K",
    pressure="2.49 MPa",
)
fs.preheater = Heater(property_package=fs.gas, outlet_temperature="free")
fs.bed1 = PackedBed(property_package=fs.gas, catalyst_mass="free", **bed)
fs.intercooler = Heater(property_package=fs.gas, outlet_temperature="free")
fs.bed2 = PackedBed(property_package=fs.gas, catalyst_mass="free", **bed)

units = [fs.feed, fs.preheater, fs.bed1, fs.intercooler, fs.bed2]
fs.streams = Arc(range(4), rule=lambda _, i: {"source": units[i].outlet, "destination": units[i + 1].inlet})
TransformationFactory("network.expand_arcs").apply_to(model)

for index, unit in enumerate(units):
    if index:
        propagate_state(fs.streams[index - 1])
    unit.default_initializer().initialize(unit)

fs.conversion = Constraint(
    expr=fs.bed2.outlet.flow_mol_comp[0, "A"] == 0.2 * fs.feed.outlet.flow_mol_comp[0, "A"]
)
fs.catalyst = Objective(expr=fs.bed1.catalyst_mass + fs.bed2.catalyst_mass)
assert_optimal_termination(get_solver("ipopt_embedded").solve(model))
print(f"Least catalyst: {value(fs.catalyst):.1f} kg")
