import pytest
from chemistry import SULFUR, number, reaction_of, reactions_of

from hetflow.numerics.errors import InputError


def network(**heats):
    equations = {"first": "A -> R", "second": "R -> 2 S", "direct": "A -> 2 S"}
    return {name: {"equation": text, "heat_of_reaction": heats.get(name)} for name, text in equations.items()}


def test_a_heat_follows_from_the_others():
    direct = reactions_of(network(first=-5e4, second=2e4))["direct"]
    assert direct.has_heat
    assert number(direct.reference_heat()) == pytest.approx(-3e4)


def test_a_heat_that_does_not_follow_is_named():
    reactions = reactions_of(network(first=-5e4))
    assert [reaction.has_heat for reaction in reactions.values()] == [True, False, False]
    with pytest.raises(InputError, match="the heat of the reaction second"):
        reactions["second"].require_heat("an energy balance")


def test_contradictory_heats_are_refused_and_rounded_ones_are_not():
    reactions_of(network(first=-5e4, second=2e4, direct=-3.02e4))
    with pytest.raises(InputError, match="given as -35 kJ/mol.*make it -30 kJ/mol"):
        reactions_of(network(first=-5e4, second=2e4, direct=-3.5e4))


def test_a_heat_is_met_beside_a_formation_enthalpy():
    species = {"A": {"formation_enthalpy": 1e4, "heat_capacity": 30.0}, "R": {"heat_capacity": 20.0}}
    reaction = reaction_of(species, equation="A -> 2 R", heat_of_reaction=-4e4)
    assert number(reaction.species.reference_enthalpy("R", "gas")) == pytest.approx(-1.5e4)
    assert number(reaction.heat(398.15)) == pytest.approx(-4e4 + 1000)


def test_a_heat_per_mole_of_the_wrong_equation_contradicts_the_database():
    with pytest.raises(InputError, match="make it -197.8 kJ/mol"):
        reaction_of(SULFUR, equation="2 SO2 + O2 -> 2 SO3", heat_of_reaction="-99 kJ/mol")


def test_elements_must_balance():
    with pytest.raises(InputError, match="4 O on the left and 3 on the right"):
        reaction_of(SULFUR, equation="SO2 + O2 -> SO3")


def test_lost_hydrogen_is_found_though_the_mass_nearly_balances():
    species = {"A": {"formula": "C20H42"}, "R": {"formula": "C20H40"}}
    with pytest.raises(InputError, match="42 H on the left and 40 on the right"):
        reaction_of(species, equation="A -> R")


def test_rounded_coefficients_and_unknown_formulas_pass():
    species = {"O2": {"formula": "O2"}, "O3": {"formula": "O3"}, "lump": {}}
    assert reaction_of(species, equation="O2 -> 0.667 O3").products == ["O3"]
    assert reaction_of(species, equation="O2 -> lump").products == ["lump"]


def test_mass_must_balance():
    with pytest.raises(InputError, match="turns 60 g into 30 g"):
        reaction_of({"A": {"molar_mass": 0.06}, "R": {"molar_mass": 0.03}}, equation="A -> R")
