"""Numbers as engineers type them: `2 520`, `1,5`, `2.6×10^7`."""

from __future__ import annotations

import math
import re
import unicodedata

from ..numerics.errors import InputError, excerpt

MAX_LENGTH = 200

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–‐‑‒", "-")
    | dict.fromkeys("∙⋅•", "·")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"’": "'", "∕": "/"}
)
_POWER_OF_TEN = r"10\s?(?:\^|\*\*)\s?(?:(?P<power>[-+]?[0-9]+)|\((?P<bracketed>[-+]?[0-9]+)\))(?![.,0-9])"
_BARE_POWER = re.compile(rf"(?P<sign>[-+]?){_POWER_OF_TEN}")
_FRACTION = re.compile(r"([-+]?[0-9]+)[/⁄]([1-9][0-9]*)(?=\s|$)")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9]+(?:[.,'_][0-9]+| [0-9]{3}(?![0-9]))*(?:\.(?![.,0-9]))?)"
    rf"(?:(?:[eE]|[dD](?=[-+]))(?P<exponent>[-+]?[0-9]+)|\s?[x×*·]\s?{_POWER_OF_TEN})?"
)


def tidy(text: str) -> str:
    """Replace typographic minus signs, spaces and superscripts by their plain forms."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{excerpt(text)} is longer than {MAX_LENGTH} characters. Give one value.")
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text.translate(_LOOKALIKES))
        # A space keeps "1½" from turning into eleven halves.
        text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", text)
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.split())


def split_number(text: str, decimal_mark: str | None = None) -> tuple[float, str]:
    """The number that starts `text`, and the rest.

    `decimal_mark` settles what "1,500" and "1.500" mean, where the context shows it.
    """
    plain = tidy(text)
    if match := _FRACTION.match(plain):
        value = int(match[1]) / int(match[2])
    elif match := _BARE_POWER.match(plain):
        value = float(f"{match['sign']}1e{match['power'] or match['bracketed']}")
    elif match := _NUMBER.match(plain):
        exponent = match["exponent"] or match["power"] or match["bracketed"]
        digits = _plain_digits(match["digits"], decimal_mark, scientific=exponent is not None)
        value = float(f"{match['sign']}{digits}e{exponent or 0}")
    else:
        raise InputError(f"{excerpt(text)} does not start with a number. Write it like 2.5 or 1.2e-3.")
    if not math.isfinite(value):
        raise InputError(f"{excerpt(text)} is too large a number. Check its exponent.")
    return value, plain[match.end() :].strip()


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """Read a number that has no unit.

    >>> parse_number("2 520"), parse_number("1,5"), parse_number("2.6×10^7")
    (2520.0, 1.5, 26000000.0)
    """
    value, rest = split_number(text, decimal_mark)
    if rest:
        raise InputError(f"{excerpt(text)} is not a plain number. Remove {excerpt(rest)}.")
    return value


def _plain_digits(digits: str, decimal_mark: str | None, scientific: bool) -> str:
    """`digits` with a decimal point and no grouping."""
    if decimal_mark is None:
        if not scientific and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", digits):
            raise InputError(
                f"'{digits}' is ambiguous: the comma may group thousands or mark decimals. "
                f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
            )
        marks = re.findall("[.,]", digits)
        decimal_mark = marks[-1] if marks and marks.count(marks[-1]) == 1 else "#"
    whole, _, decimals = digits.partition(decimal_mark)
    grouped = r"[0-9]*|[1-9][0-9]{0,2}([.,' _])[0-9]{3}(?:\1[0-9]{3})*"
    if not re.fullmatch(grouped, whole) or not re.fullmatch("[0-9]*|[0-9]{3}(?:[ _][0-9]{1,3})+", decimals):
        raise InputError(
            f"{excerpt(digits)} is not a number: its digits are oddly grouped. Write it like 1234.5."
        )
    return re.sub("[^0-9]", "", whole) + "." + re.sub("[^0-9]", "", decimals)
