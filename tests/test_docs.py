"""Run every command and snippet of the docs, in a folder that holds the shipped examples."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from hetflow.cli.app import group
from hetflow.flowsheets import load_plugin
from hetflow.flowsheets.cases.shipped import copy_examples
from hetflow.flowsheets.cases.source import CaseSource
from hetflow.flowsheets.loading import from_source

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_python(code, names):
    if file := saved(code):
        return load_plugin(file)
    if ">>>" not in code:
        return exec(compile(code, "snippet", "exec"), names)
    test = doctest.DocTestParser().get_doctest(code, names, "snippet", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test, clear_globs=False).failed == 0
    names.update(test.globs)


def saved(text):
    """A block whose first line is `# name.ext` is also a file, whose name is returned."""
    if name := re.match(r"# (\S+\.\w+)\n", text):
        Path(name[1]).write_text(text[name.end() :], encoding="utf-8")
        return name[1]


def run_toml(text, names):
    saved(text)
    data = tomllib.loads(text)
    if "format" in data and "units" in data:
        plant = from_source(CaseSource.from_text(text))
        plant.check() if "fit" in data else plant.solve()


def run_console(text, names):
    for command, shown in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", " "), re.MULTILINE
    ):
        command, _, code = command.partition("# exit ")
        words, target = shlex.split(command, comments=True), None
        if ">" in words:
            words, target = words[:-2], words[-1]
        assert words[0] == "hetflow", command
        outcome = CliRunner().invoke(group, words[1:], catch_exceptions=False, prog_name="hetflow")
        assert outcome.exit_code == int(code or 0), outcome.output
        if target:
            Path(target).write_text(outcome.stdout, encoding="utf-8")
        output = " ".join(outcome.output.split())
        for part in (part for line in shown.splitlines() for part in line.split("...")):
            assert " ".join(part.split()) in output, outcome.output


def check_shell(text, names):
    """These install the project or start long runs, so only what they name is checked here."""
    assert not re.search("^hetflow ", text, re.MULTILINE), "Put it in a console block, which is run."
    for target in re.findall(r"\bmake (\w+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for file in re.findall(r"\b(?:benchmarks|docs|examples)[/\\]\S+\.\w+", text):
        assert (ROOT / file.replace("\\", "/")).exists()


RUNNERS = {
    "python": run_python,
    "toml": run_toml,
    "csv": lambda text, names: saved(text),
    "console": run_console,
    "sh": check_shell,
    "json": lambda text, names: None,
    "text": lambda text, names: None,
}


@EACH_PAGE
def test_snippets(page, tmp_path, monkeypatch, stock_solvers, own_declarations):
    monkeypatch.chdir(tmp_path)
    copy_examples(None, tmp_path)
    copy_examples(None, tmp_path / "examples")
    names = {"__name__": "__main__"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in RUNNERS, f"A block of {page.name} has no known language."
        RUNNERS[language](text, names)


@EACH_PAGE
def test_tables_of_keys_and_links_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert runpy.run_path(str(ROOT / "docs" / "update_keys.py"))["filled"](text) == text, (
        "Run docs/update_keys.py."
    )
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("layer", ["numerics", "notation", "properties", "unit_models", "flowsheets"])
def test_docstrings(layer):
    package = importlib.import_module(f"hetflow.{layer}")
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(package.__path__, f"hetflow.{layer}.")
    ]
    outcomes = [doctest.testmod(module, optionflags=doctest.ELLIPSIS) for module in modules]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert sum(outcome.failed for outcome in outcomes) == 0
