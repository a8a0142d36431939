"""The state behind a `Flowsheet`, which loading, studies and fits work on."""

from __future__ import annotations

import os
import pathlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from ...notation.paths import Path, format_path, parse_path
from ...numerics.errors import InputError, excerpt
from ...numerics.interrupts import interruptible
from ...numerics.plugins.registry import Declared, in_force
from ...properties.declarations import american
from ...properties.inputs import Slot
from ...properties.settings import Setting, Written, has_formula, is_free, read_setting
from ..cases.data_files import with_data_files
from ..cases.source import CaseSource
from ..model.description import BOUNDS, Description, copied, place_of, with_value
from ..model.plant import Plant
from ..plugins.bundle import declared_in
from ..solving.solver import Solved, Solver
from .estimates import Estimates, read_estimates, with_unit


@dataclass(eq=False)
class Case:
    """A description, and the model that is built from it when one is first needed.

    The description is replaced and never changed in place, so copies share it. `source` is the file that it was
    read from, and the names of data files start at `folder`. `solver` is None while there is no model.
    """

    description: Description
    source: CaseSource | None = None
    folder: pathlib.Path = field(default_factory=pathlib.Path.cwd)
    estimates: Estimates | None = None
    solver: Solver | None = None
    # The users' classes that were in force when the model was last found to be current, and those that it uses.
    _in_force: list[Declared] = field(default_factory=list)
    _used: list[Declared] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        """Pyomo models made by IDAES cannot be pickled, so a copy rebuilds its own."""
        return self.__dict__ | {"solver": None, "_in_force": [], "_used": []}

    def copy(self) -> Case:
        return replace(self, solver=None)

    def built(self) -> Solver:
        """The solver, with a model of the present description and the present users' classes."""
        if self.solver is not None and self._in_force != in_force():
            self._in_force = list(in_force())
            if not self._uses_present_classes():
                self.solver = None
        if self.solver is None:
            with self.locating():
                self.solver = self._build(self.description)
        return self.solver

    def _uses_present_classes(self) -> bool:
        try:
            return declared_in(self.description) == self._used
        except InputError:  # its rate law is gone, as a new build will say
            return False

    def _build(self, description: Description) -> Solver:
        plant = Plant(with_data_files(description, self.folder))
        self._in_force = list(in_force())
        self._used = declared_in(description)
        if clashes := [warning for declared in self._used for warning in declared.warnings]:
            notes = [*plant.description.get("notes", ()), *clashes]
            plant.description = plant.description | {"notes": notes}
        return Solver(plant)

    @property
    def plant(self) -> Plant:
        return self.built().plant

    def solve(self, **options: Any) -> Solved:
        """The options are those of `Solver.solve`."""
        with self.locating(), interruptible():
            return self.built().solve(**options)

    @contextmanager
    def locating(self, changed: Sequence[Path] = ()) -> Iterator[None]:
        """Give input errors their file and line, unless the fault lies in a value that has been `changed`."""
        try:
            yield
        except InputError as error:
            if any(error.key[1:] in (path, (format_path(path),)) for path in changed):
                raise InputError(error.message, error.key[1:]) from None
            raise (error if self.source is None else self.source.locate(error)) from None

    def written(self, path: Path) -> Any:
        """What the description says for a path, or None."""
        entry: Any = self.description
        for key in place_of(entry, path):
            if isinstance(entry, list) and isinstance(key, int) and 1 <= key <= len(entry):
                entry = entry[key - 1]
            elif isinstance(entry, Mapping):
                entry = next((item for name, item in entry.items() if key in (name, american(name))), None)
            else:
                return None
        return entry

    def slot(self, path: Path) -> Slot | None:
        """The number of a spec, or else of an input. None if there is neither, or no model."""
        if self.solver is None:
            return None
        return self.plant.goals.targets.get(path) or self.plant.slots.get(path)

    def movable_slot(self, path: Path) -> Slot | None:
        """The slot behind a path, if it has a number that can change with no new model."""
        slot = self.slot(path)
        if slot is None or not isinstance(slot.setting.value, float):
            return None
        return None if any(user.structural for user in self.plant.users_of(slot)) else slot

    def restructure(self, **tables: Any) -> None:
        """Replace whole tables, and drop the model."""
        self.description = self.description | tables
        self.solver = None

    def add(self, table: str, name: str, entry: Any) -> None:
        if not isinstance(name, str):
            raise InputError(f"{excerpt(name)} is not a name. Give text.", (table,))
        if name in self.description[table]:
            raise InputError("The name is taken. Choose another, or change it with set().", (table, name))
        self.restructure(**{table: self.description[table] | {name: copied(entry)}})

    def set(self, changes: Mapping[str, Any]) -> None:
        """As `Flowsheet.set`. The model is kept if numbers replace numbers, and else rebuilt."""
        description, moves = self.description, []
        for text, raw in changes.items():
            path = parse_path(text)
            try:
                place = place_of(description, path)
                raw = self._keeping_unit(path, place, raw)
                removes_spec = place[0] == "specs" and is_free(raw) and self._is_spec_on_result(path)
                description = with_value(description, place, None if removes_spec else copied(raw))
                moves.append(self._move(path, raw))
            except InputError as error:
                raise InputError(error.message, (format_path(path),)) from None
        if all(moves):
            for slot, setting in filter(None, moves):
                slot.apply(setting)
        elif self.solver is not None:
            with self.locating([parse_path(text) for text in changes]):
                self.solver = self._build(description)
        self.description = description

    def _is_spec_on_result(self, path: Path) -> bool:
        is_input = self.solver is not None and path in self.plant.slots
        return format_path(path) in self.description["specs"] and not is_input

    def _keeping_unit(self, path: Path, place: Path, raw: Any) -> Any:
        """Where a value's own unit carries meaning, as for a parameter, a new value must not lose it."""
        slot = self.slot(path[:-1] if place[-1] in BOUNDS else path)
        if slot is None or slot.number.unit is not None or slot.setting.dimension is None:
            return raw
        if raw is None or has_formula(raw):
            return raw
        if isinstance(raw, Mapping):
            return {key: self._keeping_unit(path, place, part) for key, part in raw.items()}
        if is_free(raw) and slot.variable.value is not None:
            return {"guess": with_unit(slot.variable.value, slot.unit)}
        if isinstance(raw, Real) and not isinstance(raw, Written | bool):
            return with_unit(raw, slot.unit)
        if place[0] == "parameters":
            read_setting(raw, replace(slot.number, unit=slot.unit), self.plant.parameters)
        return raw

    def _move(self, path: Path, raw: Any) -> tuple[Slot, Setting] | None:
        """The slot and its new setting, if one number replaces another and the equations can stay."""
        slot = self.movable_slot(path)
        # A table holds bounds or a formula, and either changes the equations.
        if slot is None or raw is None or isinstance(raw, Mapping):
            return None
        setting = read_setting(raw, slot.number, self.plant.parameters)
        changes_dimension = slot.number.unit is None and setting.dimension != slot.setting.dimension
        if changes_dimension or not isinstance(setting.value, float):
            return None
        for user in self.plant.users_of(slot):
            user.number.range.check(setting.value, user.unit)
        return slot, setting

    def use_estimates(self, source: Any) -> None:
        """Set the estimates that are inputs of this case. The rest belong to the laboratory's own."""
        file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
        estimates = getattr(source, "estimates", source) if file is None else read_estimates(file)
        if not isinstance(estimates, Estimates):
            raise InputError(
                "Give the estimates as the result of a fit, or the name of the file that it saved."
            )
        kept = [index for index, path in enumerate(estimates.paths) if parse_path(path) in self.plant.slots]
        if not kept:
            raise InputError(
                f"None of these estimates ({', '.join(estimates.paths)}) is an input of the case. Use the same "
                "names in both cases.",
                file=file,
            )
        used = estimates.only(kept)
        used = replace(used, paths=self.free_orders(used.paths))
        try:
            self.set(used.settings())
        except InputError as error:
            error.file = error.file or file
            raise
        self.estimates = used

    def free_orders(self, paths: Sequence[str]) -> list[str]:
        """Turn each order among `paths` that is written as a number into a parameter, which can vary.

        Returns the paths, with each such parameter in the place of its order.
        """
        slots, parameters = self.plant.slots, {}
        for text in paths:
            path = parse_path(text)
            if path[0] == "reactions" and path[2:3] == ("orders",) and slots[path].structural:
                name = re.sub(r"\W", "_", f"order_{path[1]}_{path[3]}")
                while name in self.description["parameters"] | self.description["metrics"]:
                    name += "_"
                self.add("parameters", name, slots[path].variable.value)
                parameters[text] = name
        self.set(parameters)
        return [parameters.get(text, text) for text in paths]
