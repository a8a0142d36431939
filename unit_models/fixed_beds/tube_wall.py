"""Heat through the walls of a bed's tubes, from a coolant that is constant, cocurrent or countercurrent."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import Param, value

from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.grids.profile import Place
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Declaration, Number
from ...properties.thermo.streams import Stream

_COOLED = {"energy": ("cooled", "heated")}
WALL_KEYS: dict[str, Declaration] = {
    "heat_transfer_coefficient": Number(
        "Overall, from bed to coolant, on the inner wall",
        "W/(m2*K)",
        NON_NEGATIVE,
        required=True,
        only_with=_COOLED,
        typical=100.0,
    ),
    "coolant_temperature": Number(
        "Where the coolant enters", "K", POSITIVE, required=True, only_with=_COOLED
    ),
    "coolant": Choice(
        "A constant one boils, or flows too fast to change",
        ("constant", "cocurrent", "countercurrent"),
        default="constant",
        only_with=_COOLED,
    ),
    "coolant_heat_capacity_flow": Number(
        "The coolant's flow times its heat capacity, for all tubes together",
        "W/K",
        POSITIVE,
        required=True,
        only_with={"coolant": ("cocurrent", "countercurrent")},
    ),
}
# Beyond this many e-foldings of the coolant's temperature along the bed, shooting cannot aim.
_STEEPEST_SHOT = 7.0
_SLIGHT_FEEDBACK = 10.0  # K; a coolant that the reactions cannot warm by more gives one steady state


class TubeWall:
    """The states are "heat", which is `datum` plus all taken in, and any changing temperature of the "coolant"."""

    def __init__(self, unit: Any, inlet: Stream) -> None:
        # Errors are judged against a state's own size, and a heat that stays near zero is all round-off.
        self.datum = 0.05 * inlet.temperature * inlet.heat_capacity_flow
        self._unit, inputs = unit, unit.inputs
        self.entering, self.capacity = (
            inputs.number("coolant_temperature"),
            inputs.optional("coolant_heat_capacity_flow"),
        )
        self.counterflows = inputs.option("coolant") == "countercurrent"
        self.area = 4 * unit.size.measures["volume"][0] / inputs.number("diameter")
        self._conductance = inputs.number("heat_transfer_coefficient") * self.area * (1 - unit.idle)
        self.states = ["heat"] if self.capacity is None else ["heat", "coolant"]
        self._sense: Value = -1
        if self.counterflows:
            unit.coolant_response = self._sense = Param(
                initialize=1.0, mutable=True
            )  # below 1 only within a start

    def coolant_at(self, place: Place) -> Value:
        return place.get("coolant", self.entering)

    def slopes(self, place: Place, passes: Value) -> dict[str, Value]:
        heat = self._conductance * (self.coolant_at(place) - place["temperature"])
        coolant = {} if self.capacity is None else {"coolant": self._sense * heat / self.capacity}
        return {"heat": heat / passes} | coolant

    def can_shoot(self, inlet: Stream, passes: float) -> bool:
        fluid = max(passes * value(inlet.heat_capacity_flow), 1e-300)
        return bool(value(self._conductance) * (1 / value(self.capacity) - 1 / fluid) < _STEEPEST_SHOT)

    def _exit_range(self, inlet: Stream, typical: float) -> tuple[float, float, bool]:
        """Bounds on the coolant's exit temperature, and whether there may be several steady states."""
        heats = []
        for reaction in self._unit.reactions:
            extent = min(
                (inlet.flows[name] or typical) / -reaction.stoichiometry[name] for name in reaction.reactants
            )
            heats.append(-extent * value(reaction.heat(inlet.temperature)))
        entering, capacity, fluid = (
            value(self.entering),
            value(self.capacity),
            value(inlet.heat_capacity_flow),
        )
        sensible = (inlet.temperature - entering) * min(fluid / capacity, 1.0)
        released, absorbed = (np.clip(heats, *side).sum() / capacity for side in ((0, None), (None, 0)))
        low, high = entering + min(sensible, 0) + absorbed, entering + max(sensible, 0) + released
        return max(low - 0.01, entering / 4), min(high + 0.01, 3000.0), released > _SLIGHT_FEEDBACK

    def exit_brackets(
        self, miss: Callable[[float], float], inlet: Stream, typical: float
    ) -> list[tuple[float, float]]:
        """Ranges that each hold one exit temperature of a countercurrent coolant, the hottest first."""
        low, high, several = self._exit_range(inlet, typical)
        exits = (low + (high - low) * np.linspace(0, 1, 13 if several else 2) ** 1.5).tolist()
        for _ in range(8):
            if miss(exits[0]) > 0:
                exits.insert(0, max(2 * exits[0] - exits[-1], exits[0] / 2))
            elif miss(exits[-1]) < 0:
                exits.append(2 * exits[-1] - exits[0])
            else:
                pairs = zip(exits, exits[1:], strict=False)
                return [(low, high) for low, high in pairs if (miss(low) < 0) != (miss(high) < 0)][::-1]
        raise SolveError(
            f"no exit temperature of the coolant of {self._unit.label} closes its energy balance.",
            owner=self._unit.label,
        )

    def miss(self, march: Callable[[float], Trajectory], column: int, leaving: float) -> float:
        """How much hotter than it is the coolant would have to enter, to leave at this temperature."""
        try:
            return float(march(leaving).values[-1, column] - value(self.entering))
        except MarchError as error:
            if error.reached is None:
                raise
            return float(np.sign(error.reached.values[-1, column] - value(self.entering)) * 1e4)

    def ease_in(self, settle: Callable[[], bool]) -> None:
        """From the solution for a constant coolant, let the coolant respond by degrees."""
        reached, step = 0.0, min(0.25, value(self.capacity / self._conductance))
        while reached < 1:
            self._sense.set_value(min(reached + step, 1.0))
            if settle():
                reached, step = self._sense.value, 2 * step
            elif (step := step / 3) < 1e-3 * reached + 1e-9:
                self._sense.set_value(1.0)
                raise SolveError(
                    f"the countercurrent coolant of {self._unit.label} cannot be started.",
                    owner=self._unit.label,
                )
