"""The keys of one unit, species or reaction, read against their declarations and made into variables."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import Var

from ..notation.paths import Path, format_path
from ..notation.quantities import pyomo_units
from ..numerics.annotations import add_limit
from ..numerics.blocks import attach
from ..numerics.errors import InputError, Key, excerpt, suggest, under
from ..numerics.functions import Value
from .declarations import Declaration, Number, Table, as_table, known_keys
from .settings import Parameter, Parameters, Setting, present, read_setting

MAX_ITEMS = 2000


def plain(variable: Any) -> Value:
    """A variable without its units of measure: relations are written in plain SI numbers."""
    units = variable.get_units()
    return variable if units is None else variable / units


@dataclass(eq=False)
class Slot:
    """One scalar input: its variable, and what the user said about it.

    An input that names a parameter has that parameter's variable. Of the slots in `alternatives`, one
    determines the others. A `structural` one shaped the equations, so a change must rebuild them.
    """

    variable: Any
    number: Number
    setting: Setting
    alternatives: list[Slot] = field(default_factory=list, repr=False)
    structural: bool = False
    derived: bool = False  # its owner's equations determine it, whatever the user left free
    follows_inlet: bool = False  # a formula makes it change with what enters its unit

    def __post_init__(self) -> None:
        self.plain = plain(self.variable)
        if self.parameter is None:
            self.apply(self.setting)

    def apply(self, setting: Setting) -> None:
        self.setting, allowed = setting, self.number.range
        low = max(allowed.low, setting.low if isinstance(setting.low, float) else -math.inf)
        high = min(allowed.high, setting.high if isinstance(setting.high, float) else math.inf)
        self.variable.bounds = (low, high)
        start = setting.guess if setting.value is None else present(setting.value)
        if start is not None:
            self.variable.set_value(start, skip_validation=True)
        self.variable.fixed = setting.value is not None

    @property
    def is_independent(self) -> bool:
        """Whether a cold start takes this slot's value as given, rather than one of its alternatives."""

        def rank(slot: Slot) -> tuple[bool, bool]:
            return slot.variable.fixed or slot.parameter is not None, slot.setting.free

        return not self.derived and max(self.alternatives or [self], key=rank) is self

    drives = is_independent  # its name in earlier releases

    @property
    def unit(self) -> str:
        return str(self.setting.dimension or "") if self.number.unit is None else self.number.unit

    @property
    def parameter(self) -> Parameter | None:
        return self.setting.value if isinstance(self.setting.value, Parameter) else None


class Inputs:
    """Each number that is given, or has a default, becomes a variable on `block` under its key's name.

    Keys of a nested table are reached by path: `inputs.number("pellet", "diameter")`.
    """

    def __init__(
        self,
        block: Any,
        declarations: Mapping[str, Declaration],
        raw: Any,
        parameters: Parameters,
        label: str = "",
    ) -> None:
        self._block, self._declarations, self.parameters, self._label = block, declarations, parameters, label
        self.slots: dict[Path, Slot] = {}
        self._options: dict[Path, Any] = {}
        self._written: set[Path] = set()
        self._tables: dict[Path, Any] = {}
        self._read((), declarations, raw)

    def _read(self, prefix: Path, declarations: Mapping[str, Declaration], raw: Any) -> None:
        table = known_keys(raw, declarations)
        # Choices first: whether another key is allowed depends on them.
        for key, declaration in sorted(declarations.items(), key=lambda item: bool(item[1].only_with)):
            barred = [
                (choice, allowed)
                for choice, allowed in declaration.only_with.items()
                if self._options.get((*prefix, choice), self._options.get((choice,))) not in allowed
            ]
            if key in table and barred:
                wanted = " or ".join(f'"{option}"' for option in barred[0][1])
                raise InputError(
                    f"This applies only with {barred[0][0]} = {wanted}. Remove it, or change that.", (key,)
                )
            if key in table:
                self._written.add((*prefix, key))
            value = table.get(key, None if barred else declaration.default)
            if value is not None:
                with under(key):
                    self._store((*prefix, key), declaration, value)
            elif declaration.required and not barred:
                raise _missing((key,), declaration, "")

    def _store(self, path: Path, declaration: Declaration, value: Any) -> None:
        if isinstance(declaration, Table):
            self._options[path] = True
            self._read(path, declaration.keys, value)
        elif not isinstance(declaration, Number):
            self._options[path] = declaration.read(value)
        elif declaration.each is None or (declaration.or_one and is_one_value(value)):
            self.add(path, declaration, read_setting(value, declaration, self.parameters))
        else:
            entries: Mapping[Any, Any] = as_table(value) if declaration.each == "name" else _numbered(value)
            self._options[path] = list(entries)
            for name, entry in entries.items():
                with under(name - 1 if isinstance(name, int) else name):
                    self.add(
                        (*path, name),
                        declaration,
                        read_setting(entry, declaration, self.parameters),
                        indexed=True,
                    )

    def add(self, path: Path, number: Number, setting: Setting, *, indexed: bool = False) -> Slot:
        """Make an input that no key declares."""
        variable = setting.value.variable if isinstance(setting.value, Parameter) else None
        if variable is None and indexed:
            if path[:-1] not in self._tables:
                self._tables[path[:-1]] = self._variable(path[:-1], number, self._options[path[:-1]])
            variable = self._tables[path[:-1]][path[-1]]
        slot = self.slots[path] = Slot(
            self._variable(path, number) if variable is None else variable, number, setting
        )
        return slot

    def _variable(self, path: Path, number: Number, *index: Any) -> Any:
        units = pyomo_units(number.unit) if number.unit else None
        variable = Var(*index, units=units, doc=number.doc, initialize=number.typical, dense=not index)
        attach(self._block, "_".join(map(str, path)), variable)
        return variable

    def _declaration(self, path: Path) -> Any:
        if path[0] not in self._declarations:
            raise InputError(f"Its KEYS have no {excerpt(path[0])}. {suggest(path[0], self._declarations)}")
        declaration: Any = self._declarations[str(path[0])]
        for key in path[1:]:
            declaration = declaration.keys[str(key)] if isinstance(declaration, Table) else declaration
        return declaration

    def given(self, *path: str | int) -> bool:
        """Whether the user wrote this key, be it as "free"."""
        return path in self._written

    def has(self, *path: str | int) -> bool:
        """Whether a key has a value or a variable: given, by default, or made by `slot`."""
        return path in self.slots or path in self._options

    def option(self, *path: str | int) -> Any:
        """A key that is not a number, or None."""
        return self._options.get(path)

    def number(self, *path: str | int, needed_for: str = "") -> Value:
        """The plain SI value, as a Pyomo expression. An input error if it is missing."""
        if path not in self.slots:
            raise _missing(path, self._declaration(path), needed_for)
        return self.slots[path].plain

    def constant(self, *path: str | int, needed_for: str = "") -> float:
        """The number itself, for one that shapes the equations. It cannot be free."""
        self.number(*path, needed_for=needed_for)
        slot = self.slots[path]
        if not slot.variable.fixed:
            raise InputError("This shapes the equations, so it cannot be free. Give it a value.", path)
        slot.structural = True
        return float(slot.variable.value)

    def optional(self, *path: str | int) -> Value | None:
        """As `number`, but None if it is missing."""
        return self.slots[path].plain if path in self.slots else None

    def numbers(self, *path: str | int, among: Collection[str] | None = None) -> dict[Any, Value]:
        """The entries of a table, or of a list by position from 1. `among` are the names allowed."""
        names = self._options.get(path, ())
        for name in names if among is not None else ():
            if among is not None and name not in among:
                raise InputError(f"{excerpt(name)} is not known here. {suggest(name, among)}", (*path, name))
        return {name: self.slots[(*path, name)].plain for name in names}

    def slot(self, *path: str | int) -> Slot:
        """The slot of a declared number. One that was left out is made, and left to the solver."""
        return self.slots.get(path) or self.add(path, self._declaration(path), Setting())

    def one_of(self, *keys: str | Path) -> list[Slot]:
        """Slots of which any one determines the rest, through equations that the owner writes.

        A second one that is given becomes a spec: the equations get a stand-in, which must come to equal it.
        """
        slots: list[Slot] = []
        for path in ((key,) if isinstance(key, str) else key for key in keys):
            slot = self.slot(*path)
            if slot.setting.value is not None and any(other.setting.value is not None for other in slots):
                given, slot = (
                    slot,
                    Slot(self._variable((*path, "found"), slot.number), slot.number, Setting()),
                )
                label = f"{self._label}.{format_path(path)}"
                add_limit(self._block, label, slot.plain, "equal", given.plain, slot.unit)
            slots.append(slot)
        for slot in slots:
            slot.alternatives = slots
        return slots


def is_one_value(raw: Any) -> bool:
    """False for a list, or a table by name; a table of bounds is one value."""
    if isinstance(raw, Mapping):
        return bool({"min", "max", "guess"} & set(raw))
    return not isinstance(raw, list | tuple) and not getattr(raw, "ndim", 0)


def _numbered(value: Any) -> dict[int, Any]:
    items = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(items, list | tuple) or not 0 < len(items) <= MAX_ITEMS:
        raise InputError(
            f"{excerpt(value)} is not a list of 1 to {MAX_ITEMS} values. Write it like [first, second]."
        )
    return dict(enumerate(items, start=1))


def _missing(path: Path, declaration: Declaration, needed_for: str) -> InputError:
    purpose = f", and {needed_for} needs it" if needed_for else ""
    key: Key = path[:-1]
    about = declaration.doc[:1].lower() + declaration.doc[1:].rstrip(".")
    return InputError(
        f"{format_path(path[-1:])} is missing{purpose}. Add it: {about} ({declaration.describe()}).", key
    )
