"""The unit symbols that hetflow accepts, and the Pint unit that each stands for.

Pint supplies the sizes. It is never handed a user's text, because it would read `C` as coulomb, `mt` as
millitonne and `Nm` as a yarn count.
"""

from __future__ import annotations

from functools import cache

from ..numerics.constants import ATMOSPHERE, GAS_CONSTANT
from ..numerics.errors import InputError, excerpt, suggest

# A factor, and Pint units with their powers.
Meaning = tuple[float, list[tuple[str, float]]]

# Moles of ideal gas in a cubic metre at 0 °C and 1 atm (DIN 1343).
_NORMAL_CUBIC_METRE = ATMOSPHERE / (GAS_CONSTANT * 273.15)

_PREFIXES = {
    "n": "nano", "u": "micro", "μ": "micro", "m": "milli", "c": "centi", "d": "deci",
    "h": "hecto", "k": "kilo", "M": "mega", "G": "giga",
}  # fmt: skip
# Symbol, Pint name, and the prefixes that it takes.
_METRIC = (
    ("m", "meter", "nuμmcdk"),
    ("g", "gram", "nuμmkM"),
    ("s", "second", "nuμmk"),
    ("mol", "mole", "nuμmkM"),
    ("L", "liter", "uμmcdhk"),
    ("l", "liter", "uμmcdhk"),
    ("Pa", "pascal", "uμmhkMG"),
    ("bar", "bar", "m"),
    ("J", "joule", "mkMG"),
    ("W", "watt", "mkMG"),
    ("Wh", "watt_hour", "kMG"),
    ("cal", "calorie", "kMG"),
    ("N", "newton", "mk"),
    ("P", "poise", "uμmc"),
    ("St", "stokes", "c"),
    ("M", "molar", "nuμm"),
)
_SPELLINGS = {
    "kelvin": "K k °K degK kelvin kelvins",
    "delta_degC": "°C C degC oC celsius centigrade",
    "delta_degF": "°F F degF oF fahrenheit",
    "degree_Rankine": "°R R degR rankine",
    "second": "sec secs",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "d day days",
    "week": "week weeks",
    "year": "yr year years",
    "hertz": "Hz",
    "gram": "gm gms",
    "kilogram": "kgs",
    "metric_ton": "t te tonne tonnes",
    "short_ton": "short_ton",
    "long_ton": "long_ton",
    "pound": "lb lbs lbm pound pounds",
    "mole": "gmol gmole gmoles mols",
    "kilomole": "kgmol kgmole kgmoles kmole kmoles kmols",
    "millimole": "mmole mmoles",
    "micrometer": "micron microns",
    "angstrom": "Å angstrom",
    "inch": "in inch inches",
    "foot": "ft foot feet",
    "liter": "lit ltr",
    "milliliter": "cc",
    "gallon": "usgal",
    "imperial_gallon": "ukgal",
    "atmosphere": "atm atmosphere atmospheres",
    "bar": "bars",
    "psi": "psi",
    "torr": "Torr",
    "mmHg": "mmHg",
    "inHg": "inHg",
    "millimeter_H2O": "mmH2O",
    "centimeter_H2O": "cmH2O",
    "force_kilogram": "kgf",
    "force_pound": "lbf",
    "dyne": "dyn dyne",
    "erg": "erg",
    "Btu_it": "Btu",
    "centipoise": "cp",
}
# Units that Pint lacks, each under all its spellings.
_DERIVED: dict[str, Meaning] = {
    "% percent mol% vol%": (1e-2, []),
    "ppm ppmv": (1e-6, []),
    "ppb ppbv": (1e-9, []),
    "lbmol lbmole lbmoles": (453.59237, [("mole", 1)]),
    "NL Nl Ndm3": (_NORMAL_CUBIC_METRE * 1e-3, [("mole", 1)]),
    "NmL Nml Ncm3": (_NORMAL_CUBIC_METRE * 1e-6, [("mole", 1)]),
    "Nm3": (_NORMAL_CUBIC_METRE, [("mole", 1)]),
    "inH2O": (25.4, [("millimeter_H2O", 1)]),
    "MMBtu": (1e6, [("Btu_it", 1)]),
    "mK": (1, [("meter", 1), ("kelvin", 1)]),  # as in W/mK; no reactor needs millikelvin
    "rpm RPM": (1, [("minute", -1)]),
    "cfm": (1, [("foot", 3), ("minute", -1)]),
}
_AMBIGUOUS = {
    "ton tons mt": "Write t for 1000 kg, short_ton for 2000 lb or long_ton for 2240 lb.",
    "gal gallon gallons gpm gph": "Write usgal or ukgal, as in usgal/min.",
    "sm3 scf scfm scfh scfd mscfd mmscfd sccm slm slpm stp ntp nm3": (
        "Standard conditions differ between industries. Give a molar flow such as mol/s, or Nm3/h for "
        "0 °C and 1 atm."
    ),
    "wt% mass% ppmw": "Write % or ppm where a mass fraction is asked for; otherwise convert to moles.",
    "mpa": "Write MPa for megapascal or mPa for millipascal.",
    "mw": "Write MW for megawatt or mW for milliwatt.",
    "mj": "Write MJ for megajoule or mJ for millijoule.",
    "mbtu": "Write MMBtu for a million Btu, or give the value in Btu.",
    "° deg degree degrees": "Write °C, °F or K.",
}
# Capitals matter in these, where they tell milli from mega or one unit from another.
_SAFE_VARIANTS = {"MPA": "MPa", "Mpa": "MPa", "NM3": "Nm3", "KG": "kg", "Kg": "kg", "H": "h"}
_SECOND_HALVES = ("K", "°C", "°F", "s", "h", "hr", "min", "Pa", "bar", "atm")


@cache
def known_symbols() -> dict[str, Meaning]:
    """The meaning of every symbol, as it is spelt with the right capitals."""
    names = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
    for symbol, name, prefixes in _METRIC:
        for prefix in ("", *prefixes):
            word = _PREFIXES.get(prefix, "")
            names[prefix + symbol] = word + name
            for spelling in (name, name.replace("ter", "tre")):
                names[word + spelling] = names[word + spelling + "s"] = word + name
    table: dict[str, Meaning] = {symbol: (1, [(name, 1)]) for symbol, name in names.items()}
    table |= {symbol: meaning for spellings, meaning in _DERIVED.items() for symbol in spellings.split()}
    return table | {variant: table[symbol] for variant, symbol in _SAFE_VARIANTS.items()}


def meaning_of(symbol: str) -> Meaning:
    """What one symbol stands for. Wrong capitals are forgiven where they leave no doubt."""
    symbols = known_symbols()
    if symbol in symbols:
        return symbols[symbol]
    folded = symbol.lower()
    for spellings, fix in _AMBIGUOUS.items():
        if folded in spellings.split():
            raise InputError(f"The unit {excerpt(symbol)} is ambiguous. {fix}")
    for ending in _SECOND_HALVES:  # run together, as in J/molK and mPas
        start = symbol.removesuffix(ending)
        is_plural = ending == "s" and not start.endswith("Pa")
        if start in symbols and (len(start) > 1 or start in "gL") and not is_plural:
            factor, terms = symbols[start]
            return factor, terms + symbols[ending][1]
    matches = [meaning for known, meaning in symbols.items() if known.lower() == folded]
    is_clear = matches and matches.count(matches[0]) == len(matches)
    could_be_mega = symbol[0] == "M" and folded[1:] in {row[0].lower() for row in _METRIC}
    if is_clear and (len(symbol) > 2 or folded[0] in "k°") and not could_be_mega:
        return matches[0]
    fix = suggest(symbol, sorted(symbols.keys() - _SAFE_VARIANTS.keys(), reverse=True))
    if not fix.startswith("Did"):
        fix = "Write units like kg, kmol/h, bar or J/(mol*K)."
    raise InputError(f"{excerpt(symbol)} is not a known unit. {fix}")
