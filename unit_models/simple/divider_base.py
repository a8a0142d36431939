"""What a splitter and a separator share: each outlet takes a share of each amount that enters."""

from __future__ import annotations

from collections.abc import Callable

from ...numerics.functions import Value
from ..base import UnitData


class DividerData(UnitData):
    """Every outlet has the inlet's temperature and pressure."""

    def add_branch(self, outlet: str, share: Callable[[str], Value]) -> None:
        """Add an outlet that takes `share(name)` of each species."""
        entering = self.inlets["inlet"]
        leaving = self.add_outlet(outlet, entering.params)
        self.pass_through(entering, leaving, share)
        self.equate(leaving.temperature, entering.temperature)
        self.equate(leaving.pressure, entering.pressure)
