"""The name and the unit in the heading of one column."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace

from .cells import BRACKETED, is_unit, unbracketed

_SPELT_OUT = re.compile(r"(.+?)(?: / |, | in |[ _/]?(?=%$))(.+)")
_JOINED = re.compile(r"(.+?)(?:/(.+)|[_ ]([^_ ]{2,}|[Ks]))")
# Unit symbols that are just as often the names of columns.
ALSO_NAMES = {"t", "C", "P", "M", "N", "R", "F", "k", "d", "L", "W", "H"}
# What instruments write for °C, and what is left of ° and µ after a trip through the wrong code page.
_DEGREES_CELSIUS = re.compile(r"(?<![^\s/(\[])(?:(?:[\ufffd›ø?]|ï¿½|Â°)C|Cel)\b")
_MICRO = re.compile(r"(?<![^\s/(\[])(?:\ufffd|ï¿½|Âµ)(?=[mg]\b)")


@dataclass(frozen=True)
class Heading:
    """A column's header as written, its name, and its unit if it states one.

    `implied` is a name and unit read from a header like `time_s` or `T/K`. It counts only where that unit
    has the dimension asked for, since `W/F` is not a weight in Fahrenheit.
    """

    written: str
    name: str
    unit: str | None = None
    implied: tuple[str, str] | None = None

    @property
    def with_unit(self) -> str:
        """The header as written, and the unit after it where that stands in a row of its own."""
        return (
            f"{self.name} ({self.unit})"
            if self.unit and self.unit not in self.written[len(self.name) :]
            else self.written
        )

    @property
    def spellings(self) -> list[str]:
        """The names by which the column can be asked for."""
        return [self.written, self.name, self.with_unit, self.implied[0] if self.implied else self.name]


def fold(name: str) -> str:
    """A name with case, spacing and typography taken out, for matching."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def with_symbols_mended(text: str) -> str:
    """The text with °C and µ spelt as they were meant."""
    return _MICRO.sub("µ", _DEGREES_CELSIUS.sub("°C", text))


def read_heading(written: str, below: str, fallback: str) -> Heading:
    """A column's heading, from its cell in the row of names and the one `below` it in a row of units."""
    heading = _with_unit_below(split_heading(written, fallback), written, with_symbols_mended(below))
    unit = heading.unit or ""
    # A header typed in capitals throughout: (MM) is millimetres, and (M3/H) holds no molarity.
    is_shouted = heading.written.isupper() and len(heading.name) > 3 and unit.isupper()
    if is_shouted and (not is_unit(unit) or re.search(r"\bM[23^²³]", unit)) and is_unit(unit.lower()):
        return replace(heading, unit=unit.lower())
    return heading


def _with_unit_below(heading: Heading, written: str, below: str) -> Heading:
    if below.lower().rstrip(":") in ("", "unit", "units") or (heading.unit and below == "-"):
        return heading
    unit = unbracketed(below)
    if heading.unit and is_unit(heading.unit) and heading.unit != unit:
        return Heading(written, heading.name, f"{heading.unit}, or {unit}?")  # refused when used
    return Heading(written, heading.name if heading.unit == unit else heading.written, unit)


def split_heading(written: str, fallback: str = "") -> Heading:
    """Take the unit out of a header like `T (K)`, `T [K]`, `T in K` or `T/K`."""
    text = with_symbols_mended(written[:200].translate(str.maketrans("（）［］", "()[]")))
    if match := BRACKETED.fullmatch(text):
        unit = (match[3] or match[4] or "").strip()
        is_path = match[4] is not None and not match[2] and ("." in match[1] or not is_unit(unit))
        stands_apart = match[2] or is_unit(unit) or not match[1]  # unlike the bracket in Ca(OH)
        if stands_apart and not is_path and not match[1].endswith("/"):
            return Heading(written, match[1].rstrip(" ,") or fallback, unit or None)
    if (match := _SPELT_OUT.fullmatch(text)) and is_unit(match[2]) and match[2] not in ALSO_NAMES:
        return Heading(written, match[1].strip(), unbracketed(match[2]))
    if (match := _JOINED.fullmatch(text)) and is_unit(match[2] or match[3]):
        return Heading(written, written, None, (match[1].strip(), unbracketed(match[2] or match[3])))
    return Heading(written or fallback, written or fallback)
