import pytest
from chemistry import R_GAS, reaction_of
from idaes.core import FlowsheetBlock
from idaes.core.util.exceptions import ConfigurationError
from pyomo.core import ConcreteModel, value

from hetflow.numerics.errors import InputError
from hetflow.properties.idaes_blocks.property_package import IdealProperties
from hetflow.properties.idaes_blocks.reaction_package import Reactions


def rates_for_stock_units(basis):
    model = ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=False)
    fs.gas = IdealProperties(species={"A": {}, "R": {}})
    law = {"equation": "2 A -> R", "basis": basis, "rate": "3 * C.A"}
    fs.reactions = Reactions(property_package=fs.gas, reactions={"main": law})
    fs.state = fs.gas.build_state_block([0], defined_state=True)
    fs.rates = fs.reactions.build_reaction_block([0], state_block=fs.state)
    return fs


def test_stock_units_get_rates_and_stoichiometry():
    fs = rates_for_stock_units("bed_volume")
    fs.state[0].temperature, fs.state[0].pressure = 500, 1e5
    assert value(fs.rates[0].reaction_rate["main"]) == pytest.approx(3 * 0.5e5 / R_GAS / 500)
    assert fs.reactions.rate_reaction_stoichiometry["main", "Vap", "A"] == -2


def test_stock_units_refuse_a_rate_per_mass():
    with pytest.raises(ConfigurationError, match="per volume"):
        rates_for_stock_units("catalyst_mass")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"equation": "A -> 2 A"}, "use up one species and form another"),
        ({"equation": "A -> Z"}, "Z"),
        ({"equation": "A -> R", "rate": "1", "rate_constant": 1.0}, "Keep one"),
        ({"equation": "A -> R", "kinetics": "powerlaw"}, "power_law"),
        ({"equation": "A -> R", "basis": None}, "basis is missing"),
    ],
)
def test_bad_reactions(keys, message):
    with pytest.raises(InputError, match=message):
        reaction_of(**keys)
