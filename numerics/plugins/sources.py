"""A user's module and those that it imports from beside it, held as text that can be run on any machine."""

from __future__ import annotations

import ast
import builtins
import importlib
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGE_PREFIX = "_hetflow_plugin_"
_PACKAGE_FILE = "__init__.py"
_NEVER_OWN = sys.stdlib_module_names | {"hetflow"}


@dataclass(frozen=True)
class Sources:
    """`modules` has the file and the text of each module, by its name. `main` is the one to import."""

    main: str
    modules: dict[str, tuple[Path, bytes]]

    @property
    def file(self) -> Path:
        return self.modules[self.main][0]

    def run(self) -> None:
        """Import `main`, inside a new package that keeps these modules from clashing with any others."""
        importer = _Importer(self)
        sys.meta_path.insert(0, importer)
        importlib.import_module(f"{importer.package}.{self.main}")


def read_sources(main: str, file: Path, text: bytes, root: Path, *, one_package: bool = False) -> Sources:
    """Follow a module's import statements, wherever they stand, to the files under `root` that they name.

    With `one_package`, only those in the module's own top-level package are taken.
    """
    modules = {main: (file, text)}
    waiting = list(_names_needed(main, file, text))
    while waiting:
        name = waiting.pop()
        top = _top(name)
        if name in modules or top in _NEVER_OWN or (one_package and top != _top(main)):
            continue
        stem = root.joinpath(*name.split("."))
        found = next(filter(Path.is_file, (stem / _PACKAGE_FILE, Path(f"{stem}.py"))), None)
        if found:
            modules[name] = (found, found.read_bytes())
            waiting += _names_needed(name, *modules[name])
    for name in list(modules):
        for package in _parents(name):  # a folder needs no file to be a package
            modules.setdefault(package, (root.joinpath(*package.split("."), _PACKAGE_FILE), b""))
    return Sources(main, modules)


def sources_of(module: ModuleType | None) -> Sources | None:
    """Those of a module that has been imported. None for a script or a notebook, which cannot be run again."""
    spec = getattr(module, "__spec__", None)
    if spec is None or module is sys.modules.get("__main__"):
        return None
    if isinstance(spec.loader, _Importer):
        return spec.loader.sources
    try:
        file = Path(spec.origin)
        root = file.parents[spec.name.count(".") + (file.name == _PACKAGE_FILE)]
        among_libraries = any(root.glob("*.dist-info"))
        return read_sources(spec.name, file, file.read_bytes(), root, one_package=among_libraries)
    except (OSError, TypeError, IndexError):  # it has no file of its own, as in a zip archive
        return None


def _top(name: str) -> str:
    return name.partition(".")[0]


def _parents(name: str) -> Iterator[str]:
    while name := name.rpartition(".")[0]:
        yield name


def _names_needed(name: str, file: Path, text: bytes) -> Iterator[str]:
    """Whatever may be a module that this one needs."""
    yield from _parents(name)
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # importing it will say so
        return
    # The stand-in for the enclosing package lets a file import `from .` its own folder.
    package = f"_.{name}" if file.name == _PACKAGE_FILE else f"_.{name}".rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= package.count(".") + 1:
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield source.removeprefix("_.")
            yield from (f"{source}.{alias.name}".removeprefix("_.") for alias in node.names)


class _Importer:
    """The finder and the loader of one package. Its modules import each other by their plain names.

    Putting their folder on `sys.path` would not do: two plug-ins may each have a `helpers.py`.
    """

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.package = PACKAGE_PREFIX + uuid.uuid4().hex

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != self.package or (inner and inner not in self.sources.modules):
            return None
        is_package = not inner or self.sources.modules[inner][0].name == _PACKAGE_FILE
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if inner := module.__name__.partition(".")[2]:
            file, text = self.sources.modules[inner]
            module.__file__ = str(file)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        top = _top(name)
        own = f"{self.package}.{top}"
        # A file called numpy.py that imports numpy means the library.
        is_itself = globals and globals.get("__name__") == own and "__path__" not in globals
        if level or is_itself or top in _NEVER_OWN or top not in self.sources.modules:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[own]
