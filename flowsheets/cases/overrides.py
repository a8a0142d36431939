"""`PATH=VALUE` as typed on a command line."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ...numerics.errors import InputError, excerpt
from .source import CaseSource

_PAIR = re.compile(r"""((?:"[^"]*"|'[^']*'|[^=])+)=(.*)""", re.DOTALL)


def split_pair(text: str, example: str) -> tuple[str, str]:
    """The two sides of the first "=" outside quotes. The limits keep the pattern from backtracking for long."""
    pair = _PAIR.fullmatch(text) if len(text) < 10_000 and text.count('"') + text.count("'") < 40 else None
    if pair is None or not pair[1].strip() or not pair[2].strip():
        raise InputError(f"{excerpt(text)} is not a path and a value. Write it like {example}.")
    return pair[1].strip(), pair[2].strip()


def parse_value(text: str) -> Any:
    """As in a case file, except that text needs no quotes."""
    try:
        return CaseSource.from_text(f"value = {text}").data["value"]
    except InputError as error:
        if text.startswith(("{", "[")):
            raise InputError(error.message) from None
        return text


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """The value that each `--set` gives, by path."""
    pairs = (split_pair(text, '--set "T_max=850 K"') for text in settings)
    return {path: parse_value(value) for path, value in pairs}
