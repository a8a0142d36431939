"""What the solvers know of a grid, whichever method it uses."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from pyomo.core.base.block import ScalarBlock


class AdaptiveGrid(ScalarBlock):
    """A block of discretised equations that chooses its own elements."""

    @abstractmethod
    def regrid(self) -> bool:
        """Fit the elements to the solution now in the model. True if they changed, and a new solve is due."""

    @abstractmethod
    def refine(self) -> bool:
        """Make the solution now in the model more accurate. False when there is no more to gain."""


def regrid(block: Any) -> bool:
    """Fit every grid inside a block to its solution. True if one changed."""
    grids = [part for part in block.block_data_objects(active=True) if isinstance(part, AdaptiveGrid)]
    changed = [grid.regrid() for grid in grids]
    return any(changed)
