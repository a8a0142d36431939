"""Gas on its way through fluidised solids at one temperature and pressure."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...notation.paths import format_path
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.grids.profile import Place, Profile
from ...numerics.solvers.pseudo_transient import Relaxation
from ...properties.thermo.streams import Conditions, Stream
from ..core.messages import undefined_rate
from ..core.protocols import Measured

# The mol/s of each reacting species that a m3 of particles forms.
Formation = Callable[[Conditions], Mapping[str, Value]]
ROUGH = 1e-5  # tolerance of an estimate


class GasPath:
    """Plug flow, in which every particle sees the passing gas. The position is the share of the solids passed.

    A subclass adds resistances, with states and unknowns that are mole fractions, keyed (kind, species).
    """

    def __init__(
        self,
        gas: Stream,
        solids_volume: Value,
        formation: Formation,
        reacting: Collection[str],
        label: str,
        trace: Value,
    ) -> None:
        self._gas, self._volume, self._formation = gas, solids_volume, formation
        self._reacting = [name for name in gas.flows if name in reacting]
        self._label, self._trace = label, trace
        self._converted: list[str] = []
        self.obstacle = ""  # what has stopped a march, if anything
        self._mixed: Relaxation | None = None

    def define(self, integrals: Sequence[Any] = (), unknowns: Sequence[Any] = ()) -> None:
        """Enough for `outlet_flows`. `integrals` are further states, which start from zero."""
        self.axis = Profile(concrete=True)
        self._starts = {("flow", name): self._gas.flows[name] for name in self._reacting}
        self._starts |= dict.fromkeys(integrals, 0.0)
        self.axis.define(list(self._starts), unknowns, self._equations, label=f"the grid of {self._label}")
        self.outlet = self.stream_at(self.axis.last)

    def attach_to(self, unit: Any) -> None:
        unit.gas_path = self.axis
        for key, start in self._starts.items():
            unit.equate(self.axis.first[key], start)
        self._converted = [n for n in self._reacting if any(n in r.reactants for r in unit.reactions)]

    def stream_at(self, place: Place) -> Stream:
        flows = {name: place.get(("flow", name), flow) for name, flow in self._gas.flows.items()}
        return self._gas.at(flows=flows)

    def _equations(self, place: Place) -> tuple[dict[Any, Value], list[Value]]:
        formed = self._formation(self.stream_at(place).conditions(self._trace))
        return {("flow", name): self._volume * formed[name] for name in self._reacting}, []

    def _entrance(self, gas: Stream, scales: dict[Any, float]) -> dict[Any, float]:
        """The unknowns at the inlet."""
        return {}

    def _sizes(self, gas: Stream) -> dict[str, float]:
        """A product's size is set by the scarcest species that is fed."""
        fed = [gas.flows[name] for name in self._reacting if gas.flows[name] > 0]
        typical = max(min(fed, default=gas.total_flow), 1e-6 * max(fed, default=0.0))
        return {name: max(flow, typical) for name, flow in gas.flows.items()}

    def _march(self, tolerance: float | None) -> Trajectory:
        gas = self._gas.evaluated()
        sizes = self._sizes(gas)
        scales = {
            key: sizes[key[1]] / (1.0 if key[0] == "flow" else gas.total_flow)  # type: ignore[index]
            for key in self.axis.keys_in_order
        }
        self.axis.set_scales(scales)
        start = dict.fromkeys(self._starts, 0.0) | {
            ("flow", name): gas.flows[name] for name in self._reacting
        }
        try:
            return self.axis.march(start | self._entrance(gas, scales), tolerance)
        except SolveError as error:
            if not np.isfinite(evaluate(*self._formation(self._gas.conditions(self._trace)).values())).all():
                raise undefined_rate("a rate", self._label) from None
            if isinstance(error, MarchError):
                raise SolveError(self._why_stopped(error)) from None
            raise

    def _why_stopped(self, error: MarchError) -> str:
        return f"{self._label} cannot be started: {error}."

    def outlet_flows(self, tolerance: float | None = ROUGH) -> dict[str, float]:
        """With every outside variable at its present value. The profile in the model stays as it is."""
        scales = self.axis.scales
        try:
            end = self._march(tolerance).values[-1].tolist()
        finally:
            self.axis.scales = scales
        return {**self._gas.evaluated().flows, **dict(zip(self._reacting, end, strict=False))}

    def mixed_flows(self) -> dict[str, float] | None:
        """The outlet if the gas were perfectly mixed instead; None if it does not settle."""

        def gains(*flows: Value) -> list[Value]:
            place = {("flow", name): flow for name, flow in zip(self._reacting, flows, strict=True)}
            slopes = self._equations(place)[0]
            return [self._starts[key] - flow + slopes[key] for key, flow in place.items()]

        self._mixed = self._mixed or Relaxation(gains, len(self._reacting))
        gas = self._gas.evaluated()
        flows, sizes = (np.array([each[n] for n in self._reacting]) for each in (gas.flows, self._sizes(gas)))
        settled = self._mixed.settle(flows, sizes)
        return None if settled is None else dict(zip(self._reacting, settled.tolist(), strict=True))

    def estimate(self, tolerance: float | None = ROUGH) -> None:
        """Set the two ends alone; quick enough to iterate on."""
        self.axis.load_ends(self._march(tolerance))

    def start(self) -> None:
        """Solve the balances, with every outside variable at its present value."""
        self.axis.load(self._march(None), marched=True)

    def _columns(self, place: Place) -> dict[str, Measured]:
        flows = self.stream_at(place).flows
        columns: dict[str, Measured] = {
            "solids_volume": (self._volume * place["position"], "m3"),
            "temperature": (self._gas.temperature, "K"),
        }
        for name in self._converted:
            columns[format_path(("conversion", name))] = (1 - flows[name] / self._gas.flows[name], "")
        return columns | {format_path(("flow", name)): (flow, "mol/s") for name, flow in flows.items()}

    def profile_columns(self) -> dict[str, Measured]:
        columns = self.axis.columns(self._columns)
        return {name: column for name, column in columns.items() if np.isfinite(column[0]).all()}
