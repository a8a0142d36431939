"""One self-contained page: an answer, then tables, figures and the inputs that reproduce it."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...notation.quantities import format_quantity
from ...numerics.errors import InputError
from ..files import FilePath, write_whole
from ..results.provenance import case_text, versions
from ..tables.writing import as_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 400
_MOST_COLUMNS = 8  # as many as fit across a printed page


@dataclass(frozen=True)
class _Part:
    kind: str
    heading: str
    content: Any
    note: str = ""


@dataclass
class Page:
    """Everything given is plain text. Parts appear in the order in which they are added.

    >>> page = Page("Two beds", "Least catalyst: 1675 kg")
    >>> page.add_table("Beds", {"bed": ["bed1", "bed2"], "catalyst (kg)": [551.2, 1124.0]})
    >>> "<td>bed1</td>" in page.html()
    True
    """

    title: str
    answer: str
    warnings: Sequence[str] = ()
    _parts: list[_Part] = field(default_factory=list, repr=False)

    def add_section(self, heading: str, note: str = "") -> None:
        """A main heading over the parts that follow."""
        self._parts.append(_Part("section", heading, None, note))

    def add_text(self, text: str) -> None:
        """A paragraph."""
        self._parts.append(_Part("text", "", None, text))

    def add_table(self, heading: str, columns: Mapping[Any, Iterable[Any]], note: str = "") -> None:
        """Columns (a dict or a DataFrame) with units in their names. The first names the rows."""
        rows = as_rows(columns)
        if len(rows) - 1 > MOST_ROWS:
            note = f"{note} The first {MOST_ROWS} of {len(rows) - 1} rows are shown.".strip()
        self.add_rows(heading, rows[: MOST_ROWS + 1], note)

    def add_rows(self, heading: str, rows: Sequence[Sequence[Any]], note: str = "", headers: int = 1) -> None:
        """Rows, of which the first `headers` are headings. Without any other row, nothing is added."""
        if len(rows) <= headers:
            return
        names, *columns = ([_cell(cell) for cell in column] for column in zip(*rows, strict=True))
        # A wide table is split into pieces of equal width, each with the first column.
        count = max(len(columns), 1)
        step = math.ceil(count / math.ceil(count / _MOST_COLUMNS))
        tables = []
        for start in range(0, count, step):
            piece = [names, *columns[start : start + step]]
            lines = list(zip(*piece, strict=True))
            right = [all(map(_is_number, column[headers:])) for column in piece]
            tables.append({"head": lines[:headers], "body": lines[headers:], "right": right})
        self._parts.append(_Part("table", heading, tables, note))

    def add_values(self, heading: str, values: Mapping[str, str]) -> None:
        """A short list of names and values. Lists that follow each other share two columns."""
        if not values:
            return
        if not self._parts or self._parts[-1].kind != "values":
            self._parts.append(_Part("values", "", []))
        self._parts[-1].content.append((heading, values))

    def add_figure(self, heading: str, figure: Figure, note: str = "") -> None:
        """A figure as it is now, with a note on how to read it."""
        from .drawing import inline_svg  # a page of tables needs no Matplotlib

        svg = inline_svg(figure, f"f{len(self._parts) + 1}-")
        self._parts.append(_Part("figure", heading, svg, note))

    def add_inputs(
        self, case: Mapping[str, Any], how: str = "", made_by: Mapping[str, str] | None = None
    ) -> None:
        """The last section: the case, as from `Flowsheet.to_dict()`, `how` to run it, and the versions used."""
        self.add_section("Inputs and versions", how)
        if case:
            text = case_text(case)
            link = base64.b64encode(text.encode("utf-8", "replace")).decode()
            self._parts.append(_Part("case", "The case as solved", {"text": text, "link": link}))
        self.add_text(", ".join(f"{name} {number}" for name, number in (made_by or versions()).items()))

    def html(self, *, whole: bool = True) -> str:
        """The page, or without `whole` a fragment for a notebook."""
        import jinja2

        folder = resources.files(__package__)
        template = jinja2.Template(
            folder.joinpath("page.html.j2").read_text("utf-8"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        style = folder.joinpath("page.css").read_text("utf-8")
        return template.render(page=self, parts=self._parts, style=style, whole=whole)

    def write(self, path: FilePath) -> None:
        """Write the page to a file whose name ends in .html."""
        check_page_name(path)
        write_whole(path, self.html())


def check_page_name(path: FilePath) -> None:
    """Refuse a name that is not a web page's. This also keeps a slip such as `--report case.toml` harmless."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("A report is a web page. End its name with .html.", file=str(path))


def _cell(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        return "" if math.isnan(value) else format_quantity(float(value))
    return "" if value is None else str(value)


def _is_number(text: str) -> bool:
    try:
        float(text or 0)
    except ValueError:
        return False
    return True
