"""Fill the tables of keys in the docs from the declarations: python docs/update_keys.py [PAGE]...

A table goes between `<!-- keys: NAME -->` and `<!-- /keys -->`, where NAME is a type of unit, `species`, or
`reaction` and a kind of kinetics. The list of public names goes between `<!-- names -->` and `<!-- /names -->`.
"""

import importlib
import re
import sys
from pathlib import Path

from hetflow.properties.declarations import Number, Table
from hetflow.properties.kinetics.registry import reaction_kinds
from hetflow.properties.thermo.species import SPECIES_KEYS
from hetflow.unit_models.registry import unit_type

MARKED = re.compile(r"^(<!-- keys: (.+?) -->\n).*?(<!-- /keys -->)", re.DOTALL | re.MULTILINE)


def declarations(name):
    if name == "species":
        return SPECIES_KEYS
    if name.startswith("reaction "):
        return reaction_kinds()[name.split()[1]].KEYS
    return unit_type(name).data.KEYS


def rows(keys, prefix=""):
    for key, declared in keys.items():
        form, notes = declared.describe(), [declared.doc.rstrip(".")]
        if isinstance(declared, Number) and (allowed := declared.range.describe()):
            form += f", {allowed}"
        for choice, options in declared.only_with.items():
            notes.append(f"With `{choice}` " + " or ".join(f'`"{option}"`' for option in options))
        if declared.required:
            notes.append("Required")
        if declared.default is not None:
            notes.append(f"Default `{declared.default}`")
        cells = (f"`{prefix}{key}`", form.replace("*", "·"), ". ".join(notes))
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"
        if isinstance(declared, Table):
            yield from rows(declared.keys, f"{prefix}{key}.")


def public_names():
    yield "<!-- names -->\n| Package | Names |\n|---|---|\n"
    for package in ("flowsheets", "unit_models", "properties", "numerics"):
        names = sorted(importlib.import_module(f"hetflow.{package}").__all__)
        yield f"| `hetflow.{package}` | " + ", ".join(f"`{name}`" for name in names) + " |\n"


def filled(text):
    text = re.sub(r"(?s)<!-- names -->.*(?=<!-- /names -->)", lambda _: "".join(public_names()), text)
    heading = "| Key | Value | Meaning |\n|---|---|---|\n"
    return MARKED.sub(
        lambda found: found[1] + heading + "".join(rows(declarations(found[2]))) + found[3], text
    )


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or Path(__file__).parent.rglob("*.md")):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
