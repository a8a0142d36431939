"""The flowsheet that users build, change and solve."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from ..numerics.errors import InputError
from .files import FilePath
from .inputs.case import Case
from .inputs.distributions import Distributions
from .inputs.fit_plan import read_plan
from .model.description import FORMAT, Description, copied, normalized
from .results.result import Result
from .solving.read_result import read_result
from .solving.saved_start import SavedStart

_NOT_GIVEN = object()


class Flowsheet:
    """Units joined by streams, with the names of a case file. Values are text with a unit, or numbers in SI.

    The keywords are the tables of a case file. The attribute `case` holds all the state, and is internal.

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
        self.case = Case(normalized({"title": title} | tables))
        named = self.case.description.pop("estimates", None)
        if named is not None:
            self.use_estimates(named)

    def __getstate__(self) -> dict[str, Any]:
        """Even a shallow copy gets a case of its own."""
        return self.__dict__ | {"case": self.case.copy()}

    def copy(self) -> Flowsheet:
        """An independent flowsheet. Changes made directly to `model` are not copied."""
        return copy.copy(self)

    def to_dict(self) -> Description:
        """The tables and keys of the equivalent case file."""
        tables = copied(self.case.description)
        return {"format": FORMAT} | {key: table for key, table in tables.items() if table}

    def add_parameter(self, name: str, value: Any) -> None:
        """Name a number, which keys and formulas may then use: a value, "free", or a dict of bounds."""
        self.case.add("parameters", name, value)

    def add_species(self, name: str, /, **keys: Any) -> None:
        """Add a species, with the keys that it would have under `[species]`."""
        self.case.add("species", name, keys)

    def add_reaction(self, name: str, /, **keys: Any) -> None:
        """Add a reaction, with its `equation` and the keys of its rate law."""
        self.case.add("reactions", name, keys)

    def add_unit(self, name: str, type: str, **keys: Any) -> None:
        """Add a unit of a `type` such as "PackedBed", with that type's keys. `connect` joins it to others."""
        self.case.add("units", name, {"type": type} | keys)

    def add_metric(self, name: str, formula: str) -> None:
        """Name a formula of paths, in SI. It is then a result, and may be a spec or the objective."""
        self.case.add("metrics", name, formula)

    def connect(self, *streams: str) -> None:
        """Add streams such as "feed -> heater -> bed"."""
        before = self.case.description["streams"]
        if isinstance(before, str):
            before = [before]
        self.case.restructure(streams=[*before, *streams])

    def minimize(self, objective: str | None) -> None:
        """Make a path or formula the objective, to be least. None removes it."""
        self.case.restructure(optimize={"minimize": objective})

    def maximize(self, objective: str) -> None:
        """Make a path or formula the objective, to be greatest."""
        self.case.restructure(optimize={"maximize": objective})

    minimise, maximise = minimize, maximize

    def set(self, path: str | Mapping[str, Any], value: Any = _NOT_GIVEN) -> None:
        """Give a parameter or key a value, or any other path a spec. "free" frees it, and None removes it.

        Changes that only make sense together go in one dict. After an error nothing has changed.
        """
        if isinstance(path, Mapping):
            self.case.set(path)
        elif value is _NOT_GIVEN:
            raise InputError(f"No value is given for {path}. Call set(path, value).")
        else:
            self.case.set({path: value})

    def use_estimates(self, source: Any) -> None:
        """Take the values of a fit, or of the file that it saved. An uncertainty study then uses their spread."""
        self.case.use_estimates(source)

    @property
    def estimates(self) -> Any:
        """What `use_estimates` took, with its errors and correlations, or None."""
        return self.case.estimates

    @estimates.setter
    def estimates(self, estimates: Any) -> None:
        self.case.estimates = estimates

    @property
    def model(self) -> Any:
        """The Pyomo model; the units are on `model.fs`. A change of structure replaces it."""
        return self.case.plant.model

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading the tables that the case names, and any clash of plug-ins' names."""
        return list(self.case.plant.description.get("notes", ()))

    def check(self) -> list[str]:
        """Raise an `InputError` for whatever can be found without solving. Returns the free inputs."""
        case = self.case
        with case.locating():
            if case.description["fit"]:
                read_plan(case.plant, case.description["fit"])
            if case.description["uncertainty"]:
                Distributions(case)
            return [decision.label for decision in case.built().check().chosen]

    def solve(self, solver: str | None = None, *, start: Result | FilePath | None = None) -> Result:
        """Solve, or raise `InputError`, `InfeasibleError` or `SolveError`. `solver` names any that IDAES has.

        `start` is an earlier result, or the file of one. What in it does not match is named in the warnings.
        """
        saved = None if start is None else SavedStart(start)
        backend = None
        if solver not in (None, "ipopt_embedded"):
            from .solving.external_solver import ExternalSolver

            backend = ExternalSolver(str(solver))
        solved = self.case.solve(backend=backend, start=saved)
        return read_result(solved, self.case.description, saved.notes if saved else ())

    def steady_states(self) -> list[Result]:
        """A result for each steady state that the inputs allow, the ignited one first."""
        other = self.copy()
        other.set("steady_state", 1)
        results = [other.solve()]
        for number in range(2, int(results[0].values.get("steady_states", 1)) + 1):
            other.set("steady_state", number)
            results.append(other.solve())
        return results
