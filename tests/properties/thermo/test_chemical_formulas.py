import pytest

from hetflow.properties.thermo.chemical_formulas import read_formula


@pytest.mark.parametrize(
    ("text", "hydrogen", "oxygen"),
    [
        ("CaSO4·2H2O", 4, 6),
        ("CaSO4 * 2H2O", 4, 6),
        ("CaSO4.2H2O", 4, 6),
        ("CaSO4.H2O", 2, 5),
        ("CaSO4.0.5H2O", 1, 4.5),
        ("CaSO4*0.5H2O", 1, 4.5),
        ("CH1.8O0.5", 1.8, 0.5),
        ("C1.5H2O", 2, 1),
    ],
)
def test_hydrates_and_decimals(text, hydrogen, oxygen):
    counts = read_formula(text)
    assert (counts["H"], counts["O"]) == (hydrogen, oxygen)
