"""Species and reactions with no flowsheet around them."""

from pyomo.core import ConcreteModel

from hetflow.numerics.blocks import attach_built
from hetflow.numerics.compiling.numeric_function import evaluate
from hetflow.properties.idaes_blocks.property_package import IdealProperties
from hetflow.properties.idaes_blocks.reaction_package import Reactions
from hetflow.properties.thermo.species import SpeciesTable
from hetflow.properties.thermo.streams import Conditions

R_GAS = 8.314462618
PLAIN = {"A": {}, "B": {}, "R": {}, "S": {}}
SULFUR = {name: {"database": name} for name in ("SO2", "O2", "SO3")}


def species_of(table):
    model = ConcreteModel()
    model.species = SpeciesTable()
    model.species.define(table, {})
    return model.species


def reactions_of(reactions, species=PLAIN):
    """By name. A reaction that names no rate gets a zero one."""
    model, table = ConcreteModel(), species_of(species)
    phase = table.phase_of(table.names[0])
    package = attach_built(model, "gas", IdealProperties, species=table, phase=phase)
    completed = {
        name: {"basis": "bed_volume"}
        | ({} if {"rate", "rate_constant"} & set(keys) else {"rate": "0"})
        | keys
        for name, keys in reactions.items()
    }
    return attach_built(model, "reactions", Reactions, property_package=package, reactions=completed).by_name


def reaction_of(species=PLAIN, **keys):
    return reactions_of({"main": keys}, species)["main"]


def number(expression):
    return float(evaluate(expression, 1.0)[0])


def rate_at(reaction, temperature=600.0, pressure=2e5, **fractions):
    fractions = dict.fromkeys(reaction.species.names, 0.0) | fractions
    return number(reaction.rate(Conditions(temperature, pressure, fractions, pressure / R_GAS / temperature)))
