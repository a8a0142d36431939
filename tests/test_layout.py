"""The shape of the source tree. `.importlinter` holds the rules on imports."""

import ast
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCE = ("cli", "flowsheets", "unit_models", "properties", "notation", "numerics")
MOST_MODULES = 20


def imported(file):
    package = ".".join(("hetflow", *file.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_folder_is_a_heap():
    modules = Counter(file.parent for layer in SOURCE for file in (ROOT / layer).rglob("*.py"))
    assert max(modules.values()) <= MOST_MODULES, modules.most_common(1)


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
