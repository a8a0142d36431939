import pytest
from chemistry import number, species_of
from plants import after_feed, feed

from hetflow.numerics.errors import InputError


def test_enthalpy_is_the_integral_of_the_heat_capacity():
    species = species_of(
        {"A": {"formation_enthalpy": "-5 kJ/mol", "heat_capacity": {"polynomial": [20, 0.02, 3e-6]}}}
    )
    expected = -5000 + 20 * (700 - 298.15) + 0.01 * (700**2 - 298.15**2) + 1e-6 * (700**3 - 298.15**3)
    assert number(species.enthalpy("A", "gas", 700.0)) == pytest.approx(expected)
    assert number(species.heat_capacity("A", 700.0)) == pytest.approx(20 + 14 + 1.47)


def test_the_database_fills_in_what_is_not_given():
    species = species_of(
        {
            "SO2": {"database": "sulfur dioxide"},
            "own": {"database": "sulfur dioxide", "formation_enthalpy": -3e5, "heat_capacity": 50.0},
        }
    )
    # JANAF: -296.842 kJ/mol, and 34.428 kJ/mol more at 1000 K.
    assert number(species.enthalpy("SO2", "gas", 1000.0)) == pytest.approx(-296842 + 34428, abs=100)
    assert number(species.enthalpy("own", "gas", 398.15)) == pytest.approx(-3e5 + 5000)
    assert number(species.number("own", "molar_mass", "")) == pytest.approx(0.06406, rel=1e-4)


def test_nothing_is_looked_up_unasked():
    species = species_of({"S": {}, "water": {}})
    assert species.lacking("molar_mass", species.names) == ["S", "water"]
    assert species.formula("S") is None


def test_a_formula_gives_the_molar_mass_unless_that_is_given():
    species = species_of(
        {"lime": {"formula": "Ca(OH)2"}, "coal": {"formula": "CH0.8", "molar_mass": "13 g/mol"}}
    )
    assert [number(species.number(name, "molar_mass", "")) for name in species.names] == pytest.approx(
        [0.07409, 0.013], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "enthalpy"), [("NaOH", -470.1), ("sodium sulfite", -1115.7), ("water", -285.8)]
)
def test_salts_in_a_liquid_are_dissolved_in_water(name, enthalpy):
    species = species_of({"X": {"database": name, "phase": "liquid"}})
    assert number(species.enthalpy("X", "liquid", 298.15)) / 1000 == pytest.approx(enthalpy, abs=0.3)


def test_what_the_database_lacks_is_named():
    species = species_of({"PA": {"database": "phthalic anhydride"}})
    with pytest.raises(
        InputError, match="heat_capacity of PA. The database has none for gas phthalic anhydride"
    ):
        species.enthalpy("PA", "gas", 600.0)


@pytest.mark.parametrize(
    ("keys", "place", "message"),
    [
        ({"database": "unobtainium"}, "database", "not in the species database"),
        ({"database": True}, "database", "not text"),
        ({"database": "water", "phase": "steam"}, "phase", "not a choice"),
        *(
            ({"formula": text}, "formula", "not a chemical formula")
            for text in ("so2", "Xx", "C0", "(C", ")C(", "", 5)
        ),
    ],
)
def test_bad_entries(keys, place, message):
    with pytest.raises(InputError, match=message) as raised:
        species_of({"X": keys})
    assert raised.value.key == ("X", place)


@pytest.mark.parametrize(
    ("temperature", "flow", "warned"), [(1400, 1.0, False), (2000, 1.0, True), (2000, 0.0, False)]
)
def test_a_warning_beyond_the_heat_capacity_data(temperature, flow, warned):
    species = {"A": {"database": "ketene"}, "inert": {"database": "nitrogen"}}
    heater = {"type": "Heater", "outlet_temperature": float(temperature)}
    warnings = after_feed(heater, species=species, feed=feed(A=flow, inert=1.0)).solve().warnings
    assert ["A reaches 2000 K" in text and "to 1500 K" in text for text in warnings] == [True] * warned
