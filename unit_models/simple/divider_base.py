"""What a splitter and a separator share: each outlet takes a share of each amount that enters."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from pyomo.core import value

from ...numerics.functions import Value
from ...properties.idaes_blocks.state_block import put, species_of
from ..base import UnitData


class DivisionData(UnitData):
    def divide(self, shares: Mapping[str, Callable[[str], Value]]) -> None:
        """Add the outlets. `shares[outlet](name)` is that outlet's share of a species."""
        entering = self.inlets["inlet"]
        self._outflows: list[tuple[Value, Value]] = []
        for name, share in shares.items():
            leaving = self.add_outlet(name, entering.params)
            amounts = leaving.amounts()
            self._outflows += [
                (amounts[key], share(species_of(key)) * amount) for key, amount in entering.amounts().items()
            ]
            self._outflows += [(leaving.traits[key], trait) for key, trait in entering.traits.items()]
            self._outflows += [
                (leaving.temperature, entering.temperature),
                (leaving.pressure, entering.pressure),
            ]
        for variable, expression in self._outflows:
            self.equate(variable, expression)

    def start(self) -> None:
        for variable, expression in self._outflows:
            put(variable, value(expression))
