"""Removal of given shares of some species, with no model of how."""

from __future__ import annotations

from ...properties.declarations import FRACTION, Number
from ...properties.thermo.streams import Stream
from ..core.ports import Ports
from ..registry import declare_unit
from .divider_base import DividerData


@declare_unit("Separator")
class SeparatorData(DividerData):
    """Both outlets keep the inlet's phase, temperature and pressure, so it needs no heat."""

    KEYS = {
        "removal": Number(
            "Share of each species that leaves by `removed`", "", FRACTION, each="name", required=True
        )
    }
    PORTS = Ports(outlets=("outlet", "removed"))

    def define(self) -> None:
        names = list(self.add_inlet().stream.flows)
        removal = self.inputs.numbers("removal", among=names)
        self.add_branch("outlet", lambda name: 1 - removal.get(name, 0.0))
        self.add_branch("removed", lambda name: removal.get(name, 0.0))

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return self.wanted_downstream("outlet", stream, effort)
