"""How far a reaction or a transfer must go to meet a spec on a unit's outlet flows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet

from ...numerics.annotations import Limit
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.solvers.scalar import root_between

# The outlet's variables, each with its value at a given extent in mol/s.
Outflows = Callable[[float], Iterable[tuple[Any, float]]]
# The sign of a gap with which a limit is kept.
_KEPT = {"min": 1, "max": -1, "equal": 0}


class SpecGap:
    """A limit's value less its bound. Calling it gives that gap for the values now in the model."""

    def __init__(self, limit: Limit) -> None:
        self.limit = limit
        self._function = NumericFunction(lambda: [limit.value - limit.bound], 0)
        self._leaves = self._function.parameters

    def __call__(self) -> float:
        return self.at(())

    def involves(self, variables: Iterable[Any]) -> bool:
        """Whether the gap depends on any of these variables."""
        return not ComponentSet(variables).isdisjoint(self._leaves)

    def is_decided_by(self, variables: Iterable[Any]) -> bool:
        """Whether all else in the gap is a given number."""
        known = ComponentSet(variables)
        return all(leaf in known or leaf.is_fixed() for leaf in self._leaves)

    def at(self, outflows: Iterable[tuple[Any, float]]) -> float:
        """The gap with other values for some variables. The model is left as it is."""
        others = ComponentMap(outflows)
        numbers = np.array([others.get(leaf, leaf.value) for leaf in self._leaves], dtype=float)
        return float(self._function.at(numbers)[0])

    def extent_needed(self, outflows: Outflows, most: float) -> float | None:
        """The extent from 0 to `most` that closes the gap. None if none does, or if none is needed."""
        at_rest = self.at(outflows(0.0))
        if np.sign(at_rest) == _KEPT[self.limit.side] or not at_rest * self.at(outflows(most)) < 0:
            return None
        return root_between(lambda extent: self.at(outflows(extent)), 0.0, most, xtol=1e-300, rtol=1e-14)
