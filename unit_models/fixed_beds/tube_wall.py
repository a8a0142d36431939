"""Heat through the walls of a bed's tubes, from a coolant that is constant, cocurrent or countercurrent."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from pyomo.core import Block, Param, value

from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError
from ...numerics.grids.profile import Place, Profile
from ...numerics.solvers.all_roots import RootScan
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Declaration, Number
from ...properties.inputs import Inputs
from ...properties.kinetics.base import Reaction
from ...properties.thermo.streams import Stream
from ..cold_start.steady_temperatures import full_heats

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
_GRID = np.linspace(0, 1, 13) ** 1.5  # over the coolant's exit temperatures, closer where the bed lights off
_RESOLUTION = 2e-3  # of that range
_MARGIN = 0.01  # K
_MOST_WIDENINGS = 8
_SHOT_TOLERANCE = 1e-5
_HOTTEST_EXIT = 3000.0  # K
_FAR_OFF = 1e4  # K; the miss of a shot that runs away before the end of the bed
_DATUM = 0.05  # share of the inlet's temperature, by which the heat is offset


class TubeWall:
    """dQ/dz = U A (Tc - T) over the bed's length z from 0 to 1, and dTc/dz = -/+ (dQ/dz) / (F cp of the coolant).

    The states are "heat", which is `datum` plus Q, and any changing temperature of the "coolant". `volume` is
    that of the bed, and `label` its name in messages. Attach `block` to the unit.
    """

    def __init__(
        self, inputs: Inputs, volume: Value, inlet: Stream, reactions: Sequence[Reaction], label: str
    ) -> None:
        self._reactions = reactions
        self._label = label
        # Errors are judged against a state's own size, and a heat that stays near zero is all round-off.
        self.datum = _DATUM * inlet.temperature * inlet.heat_capacity_flow
        self.entering = inputs.number("coolant_temperature")
        self.capacity = inputs.optional("coolant_heat_capacity_flow")
        self.counterflows = inputs.option("coolant") == "countercurrent"
        self.area = 4 * volume / inputs.number("diameter")
        self._conductance = inputs.number("heat_transfer_coefficient") * self.area * (1 - inlet.idle)
        self.states = ["heat"] if self.capacity is None else ["heat", "coolant"]
        self.block = Block(concrete=True)
        self.block.response = Param(
            initialize=1.0, mutable=True
        )  # of the coolant; below 1 only within a start

    def coolant_at(self, place: Place) -> Value:
        """The coolant's temperature at a point of the profile."""
        return place.get("coolant", self.entering)

    def slopes(self, place: Place, passes: Value) -> dict[str, Value]:
        """The slope of each of the `states`, in a bed that the feed goes through `passes` times."""
        heat = self._conductance * (self.coolant_at(place) - place["temperature"])
        slopes = {"heat": heat / passes}
        if self.capacity is not None:
            sense = self.block.response if self.counterflows else -1
            slopes["coolant"] = sense * heat / self.capacity
        return slopes

    def can_shoot(self, inlet: Stream, passes: float) -> bool:
        """Whether a countercurrent coolant can be found by `shoot`."""
        fluid = max(passes * value(inlet.heat_capacity_flow), 1e-300)
        return value(self._conductance) * (1 / value(self.capacity) - 1 / fluid) < _STEEPEST_SHOT

    def _exit_grid(self, inlet: Stream, typical: float) -> list[float]:
        """Exit temperatures of the coolant, from the least to the most that a heat balance allows."""
        entering = value(self.entering)
        capacity = value(self.capacity)
        by_reactions = np.array(full_heats(self._reactions, inlet, typical)) / capacity
        by_feed = (inlet.temperature - entering) * min(value(inlet.heat_capacity_flow) / capacity, 1.0)
        changes = np.append(by_reactions, [by_feed, -_MARGIN, _MARGIN])
        low = max(entering + changes[changes < 0].sum(), entering / 4)
        high = min(entering + changes[changes > 0].sum(), _HOTTEST_EXIT)
        return (
            (low + (high - low) * _GRID).tolist()
            if by_reactions.clip(0).sum() > _SLIGHT_FEEDBACK
            else [low, high]
        )

    def shoot(
        self, axis: Profile, start: Place, inlet: Stream, typical: float, index: int
    ) -> tuple[float, int]:
        """A countercurrent coolant's exit temperature in the steady state of this `index`, and the number of states.

        `start` has the other values at the top of the bed, `inlet` holds numbers, and `typical` is the size of flow
        that matters.
        """
        column = axis.keys_in_order.index("coolant")

        def miss(leaving: float) -> float:
            """How much hotter than it is the coolant would have to enter, to leave at this temperature."""
            try:
                path = axis.march({**start, "coolant": leaving}, _SHOT_TOLERANCE)
            except MarchError as error:
                if error.reached is None:
                    raise
                return _FAR_OFF * np.sign(error.reached.values[-1, column] - value(self.entering))
            return path.values[-1, column] - value(self.entering)

        grid = self._exit_grid(inlet, typical)
        low, high = grid[0], grid[-1]
        scan = RootScan(miss, _RESOLUTION * abs(high - low), grid)
        for _ in range(_MOST_WIDENINGS):
            if scan(low) >= 0:
                low = max(2 * low - high, low / 2)
            elif scan(high) < 0:
                high = 2 * high - low
            elif scan(low) < 0 <= scan(high) and (brackets := scan.brackets()):
                return scan.root(brackets[max(len(brackets) - 1 - index, 0)], 1e-5), len(brackets)
        raise scan.failure_near(high) or SolveError(
            f"no exit temperature of the coolant of {self._label} closes its energy balance.",
            owner=self._label,
        )

    def ease_in(self, march: Callable[[], object], settle: Callable[[], bool]) -> None:
        """Start a countercurrent coolant that is too steep to shoot for, by letting it respond by degrees.

        `march` solves the bed while the coolant is constant, and `settle` solves it again from the last solution.
        """
        response = self.block.response
        reached = 0.0
        step = min(0.25, value(self.capacity / self._conductance))
        try:
            response.set_value(0.0)
            march()
            while reached < 1:
                response.set_value(min(reached + step, 1.0))
                if settle():
                    reached = response.value
                    step *= 2
                elif (step := step / 3) < 1e-3 * reached + 1e-9:
                    message = f"the countercurrent coolant of {self._label} cannot be started."
                    raise SolveError(message, owner=self._label)
        finally:
            response.set_value(1.0)
