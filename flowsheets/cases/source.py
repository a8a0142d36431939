"""The text of a case file, its TOML content, and the line that an error belongs to."""

from __future__ import annotations

import os
import re
import tomllib
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from ...numerics.errors import InputError, excerpt
from ..files import FilePath, in_file, read_text
from .key_lines import line_of, tokens

MAX_BYTES = 1_000_000
MAX_DEPTH = 30

_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_UNQUOTED = re.compile(
    r"""(?:^|[{,])\s*([\w."-]+)\s*=\s*([^\s"'\[{#][^"'=#}\]]*?)\s*(?:,\s*[\w."-]+\s*=|[#}]|$)"""
)


@dataclass(frozen=True)
class CaseSource:
    """A case file as written (`text`) and as parsed (`data`)."""

    name: str
    text: str = field(repr=False)
    data: dict[str, Any] = field(repr=False)

    @classmethod
    def read(cls, path: FilePath) -> CaseSource:
        """Read and parse a case file."""
        return cls.from_text(read_text(path, limit_bytes=MAX_BYTES), os.fspath(path))

    @classmethod
    def from_text(cls, text: str, name: str = "case") -> CaseSource:
        """Parse a case. Errors are placed in the file called `name`."""
        with in_file(name):
            if len(text) > MAX_BYTES:
                raise InputError("The case is larger than the limit of 1 MB. Cut it down.")
            text = _without_paste_marks(text.lstrip("\ufeff").replace("\r\n", "\n"))
            _check_depth(text)
            try:
                return cls(name, text, tomllib.loads(text))
            except tomllib.TOMLDecodeError as error:
                raise _syntax_error(str(error), text) from None
            except ValueError:  # Python's own limit on the digits of an integer
                raise InputError("A number has thousands of digits. Write it like 1.5e6.") from None

    def locate(self, error: InputError) -> InputError:
        """Give `error` this file and the line of its key, unless it already belongs to another file."""
        if error.file not in (None, self.name):
            return error
        error.file = self.name
        if error.line is None and error.key:
            error.line = line_of(error.key, self.text)
        return error


def _without_paste_marks(text: str) -> str:
    """Text copied from a web page brings no-break spaces, and perhaps its code fence. Lines keep their numbers."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", unicodedata.normalize("NFC", text).replace("\xa0", " "))


def _check_depth(text: str) -> None:
    """Refuse nesting that would exhaust the TOML parser's stack or time."""
    depth = dots = 0
    for token, line in tokens(text):
        depth = max(0, depth + (token in ("[", "{")) - (token in ("]", "}")))
        dots = 0 if token in ("\n", ",", "=") else dots + (token == ".")
        if max(depth, dots) > MAX_DEPTH:
            raise InputError(
                f"Brackets or dotted keys are nested more than {MAX_DEPTH} deep. Close the brackets, or "
                "flatten the table.",
                line=line,
            )


def _syntax_error(message: str, text: str) -> InputError:
    position = _POSITION.search(message)
    cause = _POSITION.sub("", message)
    number = int(position[1]) if position and position[1] else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    return InputError(_explain(cause, line), line=number)


def _explain(cause: str, line: str) -> str:
    """The cause of a syntax error and its fix, for the slips that people usually make."""
    shown = excerpt(line)
    code = "".join(token for token, _ in tokens(line[:500]) if token[0] not in "\"'")
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", cause):
        return f"{shown} repeats a key or table that is already defined. Remove or rename one of them."
    if re.search("[“”„‘’]", code) or (re.search("[“”„]", line) and line.count('"') % 2):
        return f'{shown} has curly quotes. Replace them with straight ones (").'
    if invisible := re.search("[\u2000-\u200f\u202f\u2060\u3000\ufeff]", line[:500]):
        return f"{shown} has an invisible character, U+{ord(invisible[0]):04X}. Retype the line."
    if "Unescaped" in cause or "hex value" in cause:
        return f"{shown} has a backslash inside double quotes. Use / or single quotes."
    if line.count('"') % 2:
        return f"{shown} has a quote that is not closed. Close it on the same line."
    for match in _UNQUOTED.finditer(" ".join(line[:300].split())):
        if fix := _fix_for_value(match[1], match[2].rstrip(",")):
            return fix
    if "Unclosed array" in cause or (cause == "Invalid value" and ("=[" in code or "=" not in code)):
        return f"A list is broken at {shown}. Put a comma between items, text in quotes, and ] at the end."
    if "=" not in code and code[:1].isalpha():
        return f"{shown} is not a setting. Write key = value, or start a comment with #."
    if "key" in cause or "table declaration" in cause:
        return (
            f"{shown} has a malformed key or table name. Put a name that has spaces or symbols in quotes, "
            "close every bracket, and keep a { } table on one line with no comma at its end."
        )
    return f'{shown} is not valid TOML: {cause[:1].lower()}{cause[1:100]}. Write key = "text" or key = 1.5.'


def _fix_for_value(key: str, value: str) -> str | None:
    """What is wrong with a value that has no quotes, or None if TOML accepts it."""
    try:
        tomllib.loads(f"value = {value}")
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", value):
            return f"The number {value} has a comma. Write it with a decimal point and no grouping."
        if re.fullmatch(r"[-+]?(?:\.\d+|\d+\.|0\d[\d.]*)(?:[eE][-+]?\d+)?", value):
            return f"TOML does not accept the number {value}. Write {key} = {float(value)}."
        if value.lower() in ("true", "false"):
            return f"{value} must be in small letters. Write {key} = {value.lower()}."
        return f'Text and values with units need quotes. Write {key} = "{value}".'
    return None
