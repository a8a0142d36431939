"""The flowsheet that users build, change and solve."""

from __future__ import annotations

import pathlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from ..notation.paths import Path, format_path, parse_path
from ..numerics.errors import InputError, excerpt
from ..properties.inputs import Slot
from ..properties.settings import Written, read_setting
from .cases.data_files import with_data_files
from .cases.source import CaseSource
from .files import FilePath
from .model.description import BOUNDS, Description, copied, normalized, place_of, with_value
from .model.plant import Plant
from .results.result import Result
from .solving.read_result import read_result
from .solving.saved_start import SavedStart
from .solving.solver import Solved, Solver

_ALL = object()


class Flowsheet:
    """Units joined by streams, with the names of a case file. Values are text with a unit, or numbers in SI.

    >>> plant = Flowsheet(species={"A": {}, "R": {}})
    >>> plant.add_reaction("main", equation="A -> R", basis="catalyst_mass", rate="0.1 * y.A")
    >>> plant.add_unit("feed", "Feed", flow={"A": "2 mol/s"}, temperature="600 K", pressure="1 bar")
    >>> plant.add_unit("bed", "PackedBed", reactions=["main"], energy="isothermal", catalyst_mass="free")
    >>> plant.connect("feed -> bed")
    >>> plant.set("bed.conversion.A", 0.9)
    >>> round(plant.solve()["bed.catalyst_mass"], 2)
    46.05
    """

    def __init__(self, title: str = "", **tables: Any) -> None:
        self._description = normalized({"title": title} | tables)
        named = self._description.pop("estimates", None)
        self._source: CaseSource | None = None
        self._solver: Solver | None = None
        self._folder = pathlib.Path.cwd()
        self.estimates: Any = None
        if named is not None:
            self.use_estimates(named)

    def __getstate__(self) -> dict[str, Any]:
        """Pyomo models made by IDAES cannot be pickled, so a copy rebuilds its own."""
        return self.__dict__ | {"_solver": None}

    def copy(self) -> Flowsheet:
        """An independent flowsheet. Changes made directly to `model` are not copied."""
        other = Flowsheet()
        other.__dict__ |= self.__getstate__()
        return other

    def to_dict(self) -> Description:
        """The tables and keys of the equivalent case file."""
        return {"format": 1} | {key: value for key, value in copied(self._description).items() if value}

    def _add(self, table: str, name: str, entry: Any) -> None:
        if not isinstance(name, str):
            raise InputError(f"{excerpt(name)} is not a name. Give text.", (table,))
        if name in self._description[table]:
            raise InputError("The name is taken. Choose another, or change it with set().", (table, name))
        self._description = self._description | {table: self._description[table] | {name: copied(entry)}}
        self._solver = None

    def add_parameter(self, name: str, value: Any) -> None:
        self._add("parameters", name, value)

    def add_species(self, name: str, /, **keys: Any) -> None:
        self._add("species", name, keys)

    def add_reaction(self, name: str, /, **keys: Any) -> None:
        self._add("reactions", name, keys)

    def add_unit(self, name: str, type: str, **keys: Any) -> None:
        self._add("units", name, {"type": type} | keys)

    def add_metric(self, name: str, formula: str) -> None:
        self._add("metrics", name, formula)

    def connect(self, *streams: str) -> None:
        """Add streams such as "feed -> heater -> bed"."""
        before = self._description["streams"]
        self._description = self._description | {
            "streams": [*([before] if isinstance(before, str) else before), *streams]
        }
        self._solver = None

    def minimize(self, objective: str | None) -> None:
        """Make a path or formula the objective. None removes it."""
        self._description, self._solver = self._description | {"optimize": {"minimize": objective}}, None

    def maximize(self, objective: str) -> None:
        self._description, self._solver = self._description | {"optimize": {"maximize": objective}}, None

    minimise, maximise = minimize, maximize

    def set(self, path: str | Mapping[str, Any], value: Any = _ALL) -> None:
        """Give a parameter or key a value, or any other path a spec. "free" frees it, and None removes it.

        Changes that only make sense together go in one dict. After an error nothing has changed.
        """
        changes = path if isinstance(path, Mapping) else {path: value}
        description, quick = self._description, []
        for text, raw in changes.items():
            if raw is _ALL:
                raise InputError(f"No value is given for {text}. Call set(path, value).")
            parsed = parse_path(text)
            with _about(parsed):
                place = place_of(description, parsed)
                raw = self._with_unit(parsed, place, raw)
                description = with_value(
                    description,
                    place,
                    None
                    if place[0] == "specs" and _is_free(raw) and self._is_result(parsed)
                    else copied(raw),
                )
                quick.append(self._in_place(parsed, raw))
        if self._solver is not None and all(quick):
            for slot, setting in filter(None, quick):
                slot.apply(setting)
        elif self._solver is not None:
            with self._locating([parse_path(text) for text in changes]):
                self._solver = self._build(description)
        self._description = description

    def use_estimates(self, source: Any) -> None:
        """Take the values of a fit, or of the file that it saved. An uncertainty study then uses their spread."""
        from .fitting.estimates import apply_estimates

        apply_estimates(self, source)

    def _is_result(self, path: Path) -> bool:
        """Whether "free" means no more than removing a spec."""
        return format_path(path) in self._description["specs"] and (
            self._solver is None or path not in self._solver.plant.slots
        )

    def _slot(self, path: Path) -> Slot | None:
        if self._solver is None:
            return None
        return self._solver.plant.goals.targets.get(path) or self._solver.plant.slots.get(path)

    def _with_unit(self, path: Path, place: Path, raw: Any) -> Any:
        """Where a value's own unit carries meaning, as for a parameter, a new value must not lose it."""
        slot = self._slot(path[:-1] if place[-1] in BOUNDS else path)
        if slot is None or slot.number.unit is not None or slot.setting.dimension is None or raw is None:
            return raw
        if isinstance(raw, Mapping):
            return {key: self._with_unit(path, place, part) for key, part in raw.items()}
        if _is_free(raw) and slot.variable.value is not None:
            return {"guess": f"{slot.variable.value!r} {slot.unit}".strip()}
        if isinstance(raw, Real) and not isinstance(raw, Written | bool):
            return f"{float(raw)!r} {slot.unit}".strip()
        if place[0] == "parameters":
            read_setting(raw, replace(slot.number, unit=slot.unit), self._built().plant.parameters)
        return raw

    def _in_place(self, path: Path, raw: Any) -> tuple[Slot, Any] | None:
        """The slot and its new setting, if one number replaces another and the equations can stay."""
        slot = self._handle(path)
        if slot is None or raw is None:
            return None
        plant = self._built().plant
        setting = read_setting(raw, slot.number, plant.parameters)
        if not isinstance(setting.value, float) or (
            slot.number.unit is None and setting.dimension != slot.setting.dimension
        ):
            return None
        for user in plant.users_of(slot):
            user.number.range.check(setting.value, user.unit)
        return slot, setting

    def _handle(self, path: Path) -> Slot | None:
        """The slot behind a path, if its number can change with no new model."""
        slot = self._slot(path)
        if slot is None or not isinstance(slot.setting.value, float):
            return None
        return None if any(user.structural for user in self._built().plant.users_of(slot)) else slot

    @contextmanager
    def _locating(self, changed: list[Path] | None = None) -> Iterator[None]:
        """Give input errors their file and line, unless the fault lies in a value that was set since."""
        try:
            yield
        except InputError as error:
            is_new = any(error.key[1:] in (path, (format_path(path),)) for path in changed or ())
            if is_new:
                raise InputError(error.message, error.key[1:]) from None
            raise (error if self._source is None else self._source.locate(error)) from None

    def _build(self, description: Description) -> Solver:
        return Solver(Plant(with_data_files(description, self._folder)))

    def _built(self) -> Solver:
        if self._solver is None:
            with self._locating():
                self._solver = self._build(self._description)
        return self._solver

    @property
    def model(self) -> Any:
        """The Pyomo model; the units are on `model.fs`. A change of structure replaces it."""
        return self._built().plant.model

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading the tables that the case names."""
        return list(self._built().plant.description.get("notes", ()))

    def check(self) -> list[str]:
        """Raise an `InputError` for whatever can be found without solving. Returns the free inputs."""
        with self._locating():
            if self._description["fit"]:
                from .fitting.plan import read_plan

                read_plan(self._built().plant)
            if self._description["uncertainty"]:
                from .studies.distributions import Distributions

                Distributions(self)
            return [decision.label for decision in self._built().check().decisions]

    def _solved(
        self, solver: str | None = None, *, warm: bool = True, start: SavedStart | None = None
    ) -> Solved:
        backend = None
        if solver not in (None, "ipopt_embedded"):
            from .solving.external_solver import ExternalSolver

            backend = ExternalSolver(str(solver))
        with self._locating():
            return self._built().solve(warm=warm, backend=backend, start=start)

    def solve(self, solver: str | None = None, *, start: Result | FilePath | None = None) -> Result:
        """Solve, or raise `InputError`, `InfeasibleError` or `SolveError`. `solver` names any that IDAES has.

        `start` is an earlier result, or the file of one. What in it does not match is named in the warnings.
        """
        saved = None if start is None else SavedStart(start)
        solved = self._solved(solver, start=saved)
        return read_result(solved, self._description, saved.notes if saved else ())

    def steady_states(self) -> list[Result]:
        """A result for each steady state that the inputs allow, the ignited one first."""
        other = self.copy()
        other.set("steady_state", 1)
        results = [other.solve()]
        for number in range(2, int(results[0].values.get("steady_states", 1)) + 1):
            other.set("steady_state", number)
            results.append(other.solve())
        return results


def _is_free(raw: Any) -> bool:
    return isinstance(raw, str) and raw.strip().lower() == "free"


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, (format_path(path),)) from None
