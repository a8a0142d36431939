"""Dotted paths, such as `converter.stage[2].catalyst_mass` and `bed.outlet.flow["o-xylene"]`."""

from __future__ import annotations

import re

from ..numerics.errors import InputError, excerpt

Path = tuple[str | int, ...]

MAX_LENGTH = 500
NAME = re.compile(r"[^\W\d]\w*")
# An index, or a name in either kind of quotes.
BRACKET = re.compile(r"""\[\s*(?:([0-9]{1,9})|"([^"]+)"|'([^']+)')\s*\]""")
_LOOSE_BRACKET = re.compile(r"""\[([^][\"']+)\]""")
_LOOSE_NAME = re.compile(r"""\s*(?:"([^"]+)"|'([^']+)'|([^].[\"']+))""")


def bracketed(match: re.Match[str]) -> str | int:
    """The index or name in a match of `BRACKET`."""
    return int(match[1]) if match[1] else match[2] or match[3]


def parse_path(text: str) -> Path:
    """Split a path that stands alone. Awkward names need no quotes here, since no arithmetic is possible.

    >>> parse_path("converter.stage[2].outlet.flow.o-xylene")
    ('converter', 'stage', 2, 'outlet', 'flow', 'o-xylene')
    """
    malformed = InputError(
        f'{excerpt(text)} is not a path. Write one like bed1.outlet.temperature or feed.flow["o-xylene"].'
    )
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise malformed
    text = text.strip()
    parts: list[str | int] = []
    position = 0
    while position < len(text):
        if match := BRACKET.match(text, position):
            parts.append(bracketed(match))
        elif match := _LOOSE_BRACKET.match(text, position):
            parts.append(match[1].strip())
        elif (not parts or text[position] == ".") and (
            match := _LOOSE_NAME.match(text, position + bool(parts))
        ):
            parts.append(match[1] or match[2] or match[3].strip())
        else:
            raise malformed
        position = match.end()
    if not parts or "" in parts or isinstance(parts[0], int):
        raise malformed
    return tuple(parts)


def format_path(path: Path) -> str:
    """The one spelling of a path that results and messages use.

    >>> format_path(("converter", "stage", 2, "flow", "o-xylene"))
    'converter.stage[2].flow["o-xylene"]'
    """
    pieces = []
    for part in path:
        if isinstance(part, int):
            pieces.append(f"[{part}]")
        elif NAME.fullmatch(part):
            pieces.append(f".{part}")
        else:
            pieces.append(f"['{part}']" if '"' in part else f'["{part}"]')
    return "".join(pieces).removeprefix(".")
