"""Every way in which a search is given its first values, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal

from ...numerics.blocks import owner_among
from ..recycles.steady_states import may_branch
from .degrees_of_freedom import Decision
from .search import Search

# A start puts first values in the model, and returns False if it has none to add.
Start = Callable[[Search], bool]
# What calls for a start: there is no answer yet; the specs seem out of reach; an optimum has emptied a unit.
Occasion = Literal["no answer", "stall", "empty unit"]

_REVIVAL_EFFORT = 0.3  # a modest unit beside those that already do the job


def _proposals(search: Search) -> bool:
    """The units' own proposals, which also let them refuse a spec that a balance rules out."""
    if search.freedom.decisions:
        search.first_values.choose()
        free = [decision.variable for decision in search.freedom.decisions]
        free += [formula.variable for formula in search.plant.formulas.varying]
        for unit in search.plant.units.values():
            unit.rule_out(free)
    return True


def _next_steady_state(search: Search) -> bool:
    """Specs that no ignited state meets may be met by the next one down, which the warnings then name."""
    plant = search.plant
    if not search.freedom.decisions or "steady_state" in plant.description or not may_branch(plant):
        return False
    search.sequence.aim_at(1)
    return _proposals(search)


def _scan(search: Search) -> bool:
    return search.first_values.scan()


def _at_effort(effort: float, search: Search) -> bool:
    search.first_values.propose(effort)
    return True


def _revival(search: Search) -> bool:
    """An empty bed has no gradient in its temperature, so it gets a fresh size and a fresh temperature.

    With none empty, a flat optimum may be where a guess led, so every input is proposed afresh.
    """
    empty = search.empty_sizes()
    pending = empty + _heat_inputs_of(search, empty) if empty else search.freedom.decisions
    search.first_values.propose(_REVIVAL_EFFORT, pending)
    return True


def _heat_inputs_of(search: Search, sizes: list[Decision]) -> list[Decision]:
    """The free temperatures and duties of the units with these sizes, and of those just upstream."""
    parts = [part for unit in search.plant.units.values() for _, part in unit.walk()]
    units = [unit for size in sizes if (unit := owner_among(size.variable, parts)) is not None]
    units += [end[0] for unit in units for inlet in unit.inlets if (end := unit.neighbor(inlet))]
    return [
        decision
        for decision in search.freedom.decisions
        if decision.unit in ("K", "W") and any(decision.variable.parent_block() is unit for unit in units)
    ]


_STARTS: list[tuple[Occasion, Start]] = [
    ("no answer", _proposals),
    ("no answer", _next_steady_state),
    ("stall", _scan),
    ("stall", partial(_at_effort, 0.95)),
    ("stall", partial(_at_effort, 0.2)),
    ("empty unit", _revival),
    ("empty unit", _revival),
    ("empty unit", _revival),
]


def starts_for(occasion: Occasion) -> list[Start]:
    return [start for when, start in _STARTS if when == occasion]
