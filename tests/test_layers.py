"""Each folder imports only what lies below it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALLOWED = {
    "numerics": set(),
    "notation": {"numerics"},
    "properties": {"numerics", "notation"},
    "unit_models": {"numerics", "notation", "properties"},
    "flowsheets": {"numerics", "notation", "properties", "unit_models"},
    "cli": {"flowsheets"},
}


def imported(file):
    package = ".".join(("hetflow", *file.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_layer(layer):
    ours = [
        (file.name, name)
        for file in (ROOT / layer).rglob("*.py")
        for name in imported(file)
        if name.startswith("hetflow.")
    ]
    assert ours
    assert [(file, name) for file, name in ours if name.split(".")[1] not in ALLOWED[layer] | {layer}] == []


def test_examples_use_public_names_alone():
    names = [
        name
        for file in (ROOT / "examples").glob("*.py")
        for name in imported(file)
        if name.startswith("hetflow.")
    ]
    assert names
    for name in names:
        package, _, member = name.rpartition(".")
        assert member in __import__(package, fromlist=["__all__"]).__all__
