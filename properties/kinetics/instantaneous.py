"""A reaction so fast that only transport limits it."""

from __future__ import annotations

from ...numerics.errors import InputError
from .base import Reaction


class Instantaneous(Reaction):
    """It has no rate of its own: the unit supplies the films or shells that the reactants must cross."""

    kinetics = "instantaneous"

    def prepare(self) -> None:
        if self.equation.reversible:
            raise InputError(
                "An instantaneous reaction runs to completion here. Write it with ->.", ("equation",)
            )
