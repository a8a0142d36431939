"""Material and energy balances, drawn from the ports alone as a check on a unit's own equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.functions import Value
from ...properties.thermo.streams import Stream

# A species is judged against its own flow, down to this share of the total.
_SMALLEST_SHARE = 1e-9


@dataclass(frozen=True)
class Boundary:
    """`reactions` are the stoichiometries inside. `heat` and `work` are W added; the heat is None if not known."""

    inflows: Sequence[Stream]
    outflows: Sequence[Stream]
    reactions: Sequence[Mapping[str, float]]
    heat: Value | None
    work: Value = 0.0

    def material_errors(self) -> list[Value]:
        """The relative error in each amount that the reactions conserve, such as an element or an inert."""
        signed = [(1, stream) for stream in self.inflows] + [(-1, stream) for stream in self.outflows]
        names = list(dict.fromkeys(name for _, stream in signed for name in stream.flows))
        floor = _SMALLEST_SHARE * sum(abs(stream.total_flow) for _, stream in signed) + 1e-300
        errors = []
        for weights in conserved_amounts(names, self.reactions):
            terms = [
                sign * weight * stream.flows[name]
                for sign, stream in signed
                for name, weight in weights.items()
                if name in stream.flows
            ]
            errors.append(2 * sum(terms) / (sum(map(abs, terms)) + floor))
        return errors

    def energy_errors(self) -> list[Value]:
        """The error relative to the enthalpy carried, or nothing where heat data are missing."""
        streams = [*self.inflows, *self.outflows]
        if self.heat is None or not all(stream.has_heat_data for stream in streams):
            return []
        entering, leaving = (
            sum(stream.enthalpy_flow for stream in side) for side in (self.inflows, self.outflows)
        )
        # Enthalpy counts from an arbitrary zero, so the size that matters is that of the sensible heat.
        size = sum(abs(stream.heat_capacity_flow * stream.temperature) for stream in streams) / 2
        return [
            (entering + self.heat + self.work - leaving) / (size + abs(self.heat) + abs(self.work) + 1e-300)
        ]


def conserved_amounts(
    names: Sequence[str], reactions: Sequence[Mapping[str, float]]
) -> list[dict[str, float]]:
    """Sums of species that no reaction changes, each with as few species as elimination gives.

    >>> conserved_amounts(["A", "R", "inert"], [{"A": -1, "R": 4}])
    [{'A': 4.0, 'R': 1.0}, {'inert': 1.0}]
    """
    basis = np.eye(len(names))
    for reaction in reactions:
        change = basis @ np.array([reaction.get(name, 0.0) for name in names])
        changed = np.flatnonzero(np.abs(change) > 1e-9)
        if len(changed):
            pivot = changed[0]
            basis = np.delete(basis - np.outer(change / change[pivot], basis[pivot]), pivot, axis=0)
    return [{name: float(w) for name, w in zip(names, row, strict=True) if abs(w) > 1e-12} for row in basis]
