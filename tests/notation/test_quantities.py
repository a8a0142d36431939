import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.environ import units, value

from hetflow.notation.numerals import parse_number
from hetflow.notation.quantities import (
    Dimension,
    dimension_of,
    format_quantity,
    parse_quantity,
    parse_unit,
    pyomo_units,
    to_si,
)
from hetflow.notation.unit_symbols import known_symbols
from hetflow.numerics.errors import InputError

POUND, FOOT, PSI, BTU = 0.45359237, 0.3048, 6894.757293, 1055.05585262

READ_AS_MEANT = {
    "K": {
        "117 °C": 390.15, "117°C": 390.15, "117 degC": 390.15, "117 C": 390.15, "117 deg C": 390.15,
        "117 ºC": 390.15, "117 ℃": 390.15, "212 °F": 373.15, "212 F": 373.15, "−40 °C": 233.15,
        "900 °R": 500, "800K": 800, "800 kelvin": 800, "117 degrees Celsius": 390.15,
    },
    "kg": {
        "2 520 kg": 2520, "2\u00a0520 kg": 2520, "2\u2009520 kg": 2520, "2\u202f520,5 kg": 2520.5,
        "1,500.5 kg": 1500.5, "1.500,5 kg": 1500.5, "1,500,000 g": 1500, "0,500 kg": 0.5, "1'000 kg": 1000,
        "7 t": 7000, "7 tonnes": 7000, "20 gm": 0.02, "3 Kg": 3, "1 lb": POUND, "5 kg cat": 5, 0: 0,
    },
    "m": {"1,5 mm": 1.5e-3, "5 um": 5e-6, "5 µm": 5e-6, "5 μm": 5e-6, "1/2 in": 0.0127, ".5 metres": 0.5},
    "m3": {"2 m³": 2, "2 m3": 2, "2 m^3": 2, "2 m**3": 2, "2 L": 2e-3, "2 cc": 2e-6, "1 ft3": FOOT**3},
    "Pa": {
        "2 barg": 301325, "2 bar(g)": 301325, "2 bara": 2e5, "10 psig": 10 * PSI + 101325, "10 psia": 10 * PSI,
        "1 MPA": 1e6, "1 kpa": 1e3, "5 kPag": 106325, "760 torr": 101325, "1 kgf/cm2": 98066.5,
        "10^5 Pa": 1e5, "10 mm H2O": 98.0665, "1 Pa": 1,
    },
    "mol/s": {
        "22.41397 Nm3/h": 1 / 3.6, "22.41397 Nm³/h": 1 / 3.6, "3.6 lbmol/h": POUND, "3.6 lb-mol/hr": POUND,
        "3.6 kmol/h": 1, "3.6 kg mol/h": 1, "60 gmol/min": 1, "2 mol per second": 2,
    },
    "kg/mol": {"28 g mol-1": 0.028, "28 g mol⁻¹": 0.028, "28 kg/kmol": 0.028},
    "J/(mol*K)": {
        "40 J/mol K": 40, "40 J/mol/K": 40, "40 J mol-1 K-1": 40, "40 J/(mol·°C)": 40, "40 J/mol.K": 40,
        "40 J/molK": 40, "40 J/mol*K": 40, "40 J/mol-K": 40, "1 cal/g mol K": 4.184,
        "1 Btu/(lbmol °F)": BTU / (1000 * POUND) * 1.8,
    },
    "W/(m2*K)": {"5 W/m2K": 5, "5 W/m²·K": 5, "3.6 kcal/h m2 °C": 4.184},
    "W/(m*K)": {"5 W/mK": 5},
    "Pa*s": {"2 cP": 2e-3, "2 mPas": 2e-3, "2 mPa.s": 2e-3, "2 kg/ms": 2, "2 kg/m s": 2},
    "1/s": {"0.8 1/s": 0.8, "0.8 /s": 0.8, "0.8/s": 0.8, "0.8 s-1": 0.8, "36 h^-1": 0.01},
    "m6/(kg*mol*s)": {"2 m6/(kg mol s)": 2, "60 L2/g-mol-min": 1e-3, "2 m6/(mol kg s)": 2},
    "m3/(mol*s)": {"2 m3/(kg mol s)": 2e-3},
    "mol/m3": {"0.1 M": 100, "0.1 mol/L": 100},
    "m^1.5/(mol^0.5*s)": {"1 (L/mol)^0.5/s": 1e-3**0.5, "1 (m3/mol)^(1/2) s-1": 1},
    "": {
        "80 %": 0.8, "80%": 0.8, "5 ppm": 5e-6, "2.6e7": 2.6e7, "2.6×10^7": 2.6e7, "2.6 x 10⁻³": 2.6e-3,
        "2,6E+07": 2.6e7, 0.4: 0.4, 3: 3,
    },
}  # fmt: skip


@pytest.mark.parametrize("unit", READ_AS_MEANT)
def test_values_are_read_as_meant(unit):
    found = {text: to_si(text, unit) for text in READ_AS_MEANT[unit]}
    assert found == pytest.approx(READ_AS_MEANT[unit], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("text", "unit", "fix"),
    [
        ("1,500 kg", "kg", "Write 1500 or 1.500"),
        ("7 tons", "kg", "short_ton"),
        ("7 mt", "kg", "ambiguous"),
        ("7 gal", "m3", "usgal"),
        ("7 Sm3/h", "mol/s", "Standard conditions"),
        ("7 scfm", "m3/s", "Standard conditions"),
        ("7 nm3/h", "m3/s", "Standard conditions"),
        ("7 Nm3/h", "m3/s", "is a molar flow"),
        ("7 mpa", "Pa", "MPa for megapascal"),
        ("7 Mm", "m", "not a known unit"),
        ("7 Nm", "m", "not a known unit"),
        ("7 wt%", "", "mass fraction"),
        ("40 J/mol*K", None, "Use brackets"),
        ("2 m6/(kg mol s)", None, "one unit or two"),
        ("2 L2/g-mol-min", None, "one unit or two"),
        ("800 kg", "K", "a mass .* a temperature"),
        (800, "K", '"800 K"'),
        (0, "K", "no unit"),
        (True, "", "not a number"),
        ([1], "", "not a number"),
        (math.nan, "", "finite"),
        (10**400, "", "finite"),
        ("1e999 kg", "kg", "too large"),
        ("1e308 t", "kg", "too large"),
        ("1 km^999", None, "too large"),
        ("1.2.3 kg", "kg", "oddly grouped"),
        ("1 50 kg", "kg", "not a unit"),
        ("1½ in", "m", "not a unit"),
        ("5-6 kg", "kg", "not a unit"),
        ("2 barg/m", None, "not a known unit"),
        ("9" * 500, "", "longer than"),
    ],
    ids=lambda item: str(item)[:20],
)
def test_doubtful_values_are_refused_with_the_fix(text, unit, fix):
    with pytest.raises(InputError, match=fix):
        parse_quantity(text, unit)


def test_differences_have_no_offset():
    assert to_si("10 °C", "K", difference=True) == 10
    assert to_si("9 °F", "K", difference=True) == pytest.approx(5)
    assert to_si(0, "K", difference=True) == 0
    with pytest.raises(InputError, match="gauge"):
        to_si("1 barg", "Pa", difference=True)


def test_every_listed_symbol_has_a_size():
    assert all(parse_unit(symbol).factor > 0 for symbol in known_symbols())


def test_dimensions_have_their_customary_spelling():
    for unit in ["", "kg", "K", "Pa", "W", "mol/s", "J/mol", "J/(mol*K)", "m3", "mol/m3", "m3/(kg*s)", "1/s"]:
        assert str(dimension_of(unit)) == unit
    volume = dimension_of("m3")
    assert {(volume ** (1 / 7)) ** 7, dimension_of("J") / dimension_of("Pa")} == {volume}


def test_pyomo_units_agree():
    assert value(units.convert(2 * pyomo_units("kJ/(mol*K)"), units.J / units.mol / units.K)) == 2000
    assert pyomo_units("") is units.dimensionless


def test_results_are_written_readably():
    written = {
        (1675.23, "kg"): "1675.2 kg", (14704321, "W"): "14.704 MW", (-2500, "W"): "-2.5 kW",
        (2.49e6, "Pa"): "2.49 MPa", (225200, "Pa"): "225.2 kPa", (999999.9, "Pa"): "1 MPa",
        (759.491, "K"): "759.49 K", (0.8, ""): "0.8", (-0.0, "W"): "0 W", (0.004, "m"): "4 mm",
        (0.513, "m"): "0.513 m", (123456, "kg"): "123460 kg", (math.inf, "W"): "inf W",
    }  # fmt: skip
    assert {given: format_quantity(*given) for given in written} == written


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.tuples(*[st.integers(-12, 12).map(lambda quarters: quarters / 4)] * 5))
def test_any_dimension_reads_back(powers):
    assert parse_unit(str(Dimension(powers))).dimension == Dimension(powers)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(number):
    assert parse_number(repr(number)) == number


PIECES = [*"0159.,-+e^*/() %°³×", "10", "kg", "m", "mol", "K", "C", "barg", "Nm3", "999"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_gives_a_finite_value_or_an_input_error(text):
    try:
        assert math.isfinite(to_si("1" + text, None))
    except InputError as error:
        assert error.message.endswith((".", "?"))
