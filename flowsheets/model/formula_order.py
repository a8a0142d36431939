"""When each formula can be worked out in a pass through the units, and which cannot be."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr import identify_variables

from ...notation.paths import Path
from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit
from ...numerics.blocks import owner_among
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError, SolveError, excerpt
from ...properties.inputs import Slot
from ...unit_models.base import UnitData
from .formula_inputs import FormulaInput, FormulaInputs
from .topology import Topology


@dataclass
class _Needs:
    """The units whose results a formula reads, and those of which it reads only an inlet."""

    results: set[str] = field(default_factory=set)
    inlets: set[str] = field(default_factory=set)
    is_given: bool = True  # it reads given numbers alone


class FormulaOrder:
    """Sorts the formulas into two kinds, and adds their equations.

    An *explicit* one reads only inputs, results upstream of its unit, or that unit's inlets. A cold start works it
    out on the way. An *implicit* one reads a result from further on, or is in a circle. It is solved as a design
    is: its input is free, and `specs` make it equal its formula.
    """

    def __init__(
        self,
        inputs: FormulaInputs,
        slots: Mapping[Path, Slot],
        units: Mapping[str, UnitData],
        topology: Topology,
    ) -> None:
        self._slots, self._units = slots, units
        self._position = {name: index for index, group in enumerate(topology.groups) for name in group}
        self._in_loops = {name for name in units if topology.recycle_inlets(name)}
        self._by_variable = ComponentMap((entry.variable, entry) for entry in inputs.all)
        self._inputs = ComponentSet(slot.variable for slot in slots.values() if slot.is_independent)
        self._needs: dict[FormulaInput, _Needs] = {}
        self._functions: dict[FormulaInput, NumericFunction] = {}
        self.explicit: list[FormulaInput] = []
        self.implicit: list[FormulaInput] = []
        self.specs: list[Limit] = []
        graph = networkx.DiGraph()
        graph.add_nodes_from(inputs.all)
        for entry in inputs.all:
            read = (self._by_variable.get(variable) for variable in identify_variables(entry.expression))
            graph.add_edges_from((other, entry) for other in read if other is not None)
        circles = networkx.condensation(graph)
        for node in networkx.topological_sort(circles):
            members = circles.nodes[node]["members"]
            for entry in (entry for entry in inputs.all if entry in members):
                in_circle = len(members) > 1 or graph.has_edge(entry, entry)
                self._sort(entry, inputs, in_circle)
        for entry in reversed(self.explicit):
            self._pass_on_structure(entry)

    def _sort(self, entry: FormulaInput, inputs: FormulaInputs, in_circle: bool) -> None:
        needs = self._needs_of(entry)
        if in_circle or not all(self._is_ready(needs, name) for name in self._readers(entry)):
            self.implicit.append(entry)
            self.specs.append(inputs.add_spec(entry))
            return
        self.explicit.append(entry)
        self._needs[entry] = needs
        inputs.add_equation(entry, is_given=needs.is_given)
        for user in entry.users:
            user.follows_inlet = bool(needs.inlets)

    def _needs_of(self, entry: FormulaInput) -> _Needs:
        needs, names = _Needs(), {id(unit): name for name, unit in self._units.items()}
        for variable in identify_variables(entry.expression):
            if earlier := self._needs.get(self._by_variable.get(variable)):
                needs.results |= earlier.results
                needs.inlets |= earlier.inlets
                needs.is_given &= earlier.is_given
                continue
            needs.is_given &= variable.fixed
            unit = owner_among(variable, self._units.values())
            if unit is not None and variable not in self._inputs:
                is_inlet = owner_among(variable, unit.inlets.values()) is not None
                (needs.inlets if is_inlet else needs.results).add(names[id(unit)])
        return needs

    def _readers(self, entry: FormulaInput) -> set[str]:
        """The units whose equations may hold a formula's value. Any may hold a parameter or a reaction's input."""
        owners = {
            str(path[0]) if path[1:] else "" for path, slot in self._slots.items() if slot in entry.users
        }
        return owners if owners <= set(self._units) else set(self._units)

    def _is_upstream(self, needs: _Needs, position: float) -> bool:
        return all(self._position[name] < position for name in needs.results | needs.inlets)

    def _is_local(self, needs: _Needs, name: str | None) -> bool:
        return not needs.results and needs.inlets <= {name}

    def _is_ready(self, needs: _Needs, name: str) -> bool:
        return self._is_upstream(needs, self._position[name]) or self._is_local(needs, name)

    def _pass_on_structure(self, entry: FormulaInput) -> None:
        """A number that shaped the equations was worked out from these inputs, so a change to one must rebuild."""
        if any(user.structural for user in entry.users):
            sources = ComponentSet(identify_variables(entry.expression))
            for slot in self._slots.values():
                slot.structural |= slot.variable in sources

    @property
    def given(self) -> list[FormulaInput]:
        """The formulas of given numbers alone."""
        return [entry for entry in self.explicit if self._needs[entry].is_given]

    @property
    def varying(self) -> list[FormulaInput]:
        """The explicit formulas that change with a free input or a result."""
        return [entry for entry in self.explicit if not self._needs[entry].is_given]

    def value_of(self, entry: FormulaInput) -> float:
        """A formula's value with the numbers now in the model; nan where it has none."""
        if entry not in self._functions:
            self._functions[entry] = NumericFunction(lambda: [entry.expression], 0)
        return float(self._functions[entry]()[0])

    def update_given(self) -> None:
        """Work out the formulas of given numbers. Their ranges are left to the model's checks."""
        for entry in self.given:
            number = self.value_of(entry)
            if not math.isfinite(number):
                raise InputError(
                    f"The formula {excerpt(entry.formula.text)} is not a number. Correct it.", entry.key
                )
            entry.variable.set_value(number, skip_validation=True)

    def update_before(self, position: float) -> None:
        """Work out the formulas that need only the groups of units before this position in the topology."""
        self._update(entry for entry in self.explicit if self._is_upstream(self._needs[entry], position))

    def update_at(self, name: str | None) -> bool:
        """Work out the formulas of inputs and of this unit's inlets. True if a value changed."""
        local = [entry for entry in self.explicit if self._is_local(self._needs[entry], name)]
        return self._update(local, unsettled=name in self._in_loops)

    def _update(self, entries: Iterable[FormulaInput], *, unsettled: bool = False) -> bool:
        """With `unsettled` inlets, as in a loop that is still filling, a formula may leave its range for a while."""
        changed = False
        for entry in entries:
            number, allowed = self.value_of(entry), entry.range
            if entry.users and not (math.isfinite(number) and allowed.holds(number)):
                if not (unsettled and self._needs[entry].inlets):
                    found = format_quantity(number, entry.unit) if math.isfinite(number) else "no number"
                    wanted = allowed.describe(entry.unit) or "one"
                    raise SolveError(f"The formula of {entry.label} gives {found}. It must be {wanted}.")
                nearest = min(max(number, allowed.low), allowed.high)
                number = nearest if math.isfinite(nearest) and allowed.holds(nearest) else entry.first_value
            changed |= number != entry.variable.value
            entry.variable.set_value(number, skip_validation=True)
        return changed

    def is_implicit(self, variable: Any) -> bool:
        return self._by_variable.get(variable) in self.implicit

    def is_explicit(self, variable: Any) -> bool:
        return self._by_variable.get(variable) in self._needs
