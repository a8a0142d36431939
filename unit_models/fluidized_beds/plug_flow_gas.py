"""Gas on its way through fluidised solids at one temperature and pressure."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from pyomo.core import ConstraintList

from ...notation.paths import format_path
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.grids.profile import Place, Profile
from ...numerics.solvers.pseudo_transient import Relaxation
from ...properties.thermo.streams import Conditions, Stream
from ..core.messages import undefined_rate
from ..core.places import TOTAL, stream_at, total_residuals, total_unknowns
from ..core.protocols import Measured

# The mol/s of each reacting species that a m3 of particles forms.
Formation = Callable[[Conditions], Mapping[str, Value]]
# A state or unknown along the path: its kind, such as "flow", and its species.
Key = tuple[str, str]

_ROUGH = 1e-5  # tolerance of an estimate
_TRACE_FEED = 1e-6  # a feed below this share of the largest does not set the scale of the products


class GasPath:
    """Plug flow, in which every particle sees the passing gas. The position is the share of the solids passed.

    The equations are all on `axis`, which the unit attaches. A subclass adds resistances, through `integrals`,
    which are further states that start from zero, and algebraic `unknowns`. Both are mole fractions.
    """

    def __init__(
        self,
        gas: Stream,
        solids_volume: Value,
        formation: Formation,
        reacting: Collection[str],
        label: str,
        trace: Value,
        integrals: Sequence[Key] = (),
        unknowns: Sequence[Key] = (),
    ) -> None:
        self._gas = gas
        self._volume = solids_volume
        self._formation = formation
        self._reacting = [name for name in gas.flows if name in reacting]
        self._label = label
        self._trace = trace
        self._integrals = integrals
        self.obstacle = ""  # what has stopped a march, if anything
        starts = self._starts(gas)
        self.axis = Profile(concrete=True)
        unknowns = [*unknowns, *total_unknowns(self._reacting)]
        self.axis.define(list(starts), unknowns, self._with_total, label=f"the grid of {label}")
        self.axis.inlet = ConstraintList()
        for key, start in starts.items():
            self.axis.inlet.add(self.axis.first[key] == start)
        self.outlet = self._stream_at(self.axis.last)

    def _starts(self, gas: Stream) -> dict[Key, Value]:
        """The states at the inlet."""
        return {("flow", name): gas.flows[name] for name in self._reacting} | dict.fromkeys(
            self._integrals, 0.0
        )

    def _stream_at(self, point: Place) -> Stream:
        return stream_at(self._gas, point)

    def _with_total(self, point: Place) -> tuple[dict[Key, Value], list[Value]]:
        slopes, residuals = self._equations(point)
        return slopes, residuals + total_residuals(self._stream_at(point))

    def _equations(self, point: Place) -> tuple[dict[Key, Value], list[Value]]:
        formed = self._formation(self._stream_at(point).conditions(self._trace))
        return {("flow", name): self._volume * formed[name] for name in self._reacting}, []

    def _unknowns_at_inlet(self, gas: Stream, scales: dict[Key, float]) -> dict[Key, float]:
        return {}

    def _scales(self, gas: Stream) -> dict[Key, float]:
        """The typical size of each state and unknown. A product's is set by the scarcest species that is fed."""
        fed = [gas.flows[name] for name in self._reacting if gas.flows[name] > 0]
        typical = max(min(fed, default=gas.total_flow), _TRACE_FEED * max(fed, default=0.0))
        keys: list = [key for key in self.axis.keys_in_order if key != TOTAL]
        return {
            (kind, name): max(gas.flows[name], typical) / (1.0 if kind == "flow" else gas.total_flow)
            for kind, name in keys
        }

    def _march(self, tolerance: float | None) -> Trajectory:
        gas = self._gas.evaluated()
        scales = self._scales(gas)
        total = {TOTAL: gas.total_flow}
        self.axis.set_scales(scales | total)
        try:
            start = self._starts(gas) | self._unknowns_at_inlet(gas, scales) | total
            return self.axis.march(start, tolerance)
        except SolveError as error:
            inlet_rates = self._formation(self._gas.conditions(self._trace))
            if not np.isfinite(evaluate(*inlet_rates.values())).all():
                raise undefined_rate("a rate", self._label) from None
            if isinstance(error, MarchError):
                raise SolveError(self._why_stopped(error), owner=self._label) from None
            raise

    def _why_stopped(self, error: MarchError) -> str:
        return f"{self._label} cannot be started: {error}."

    def _flows(self, states: np.ndarray) -> dict[str, float]:
        """The flow of every species, from states that begin with the flows of those that react."""
        return {**self._gas.evaluated().flows, **dict(zip(self._reacting, states.tolist(), strict=False))}

    def outlet_flows(self, tolerance: float = _ROUGH) -> dict[str, float]:
        """The mol/s that leave, with every outside variable at its present value. The model is not changed."""
        scales = self.axis.scales
        try:
            return self._flows(self._march(tolerance).values[-1])
        finally:
            self.axis.scales = scales

    @cached_property
    def _mixed_gas(self) -> Relaxation:
        feeds = self._starts(self._gas)

        def gains(*flows: Value) -> list[Value]:
            point = dict(zip(feeds, flows, strict=True))
            formed, _ = self._equations(point)
            return [feeds[key] - point[key] + formed[key] for key in feeds]

        return Relaxation(gains, len(feeds))

    def mixed_flows(self) -> dict[str, float] | None:
        """The mol/s that would leave if the gas were perfectly mixed instead; None if it does not settle."""
        gas = self._gas.evaluated()
        feeds = np.array([*self._starts(gas).values()])
        settled = self._mixed_gas.settle(feeds, np.array([*self._scales(gas).values()]))
        return None if settled is None else self._flows(settled)

    def start(self, *, rough: bool = False) -> None:
        """Solve the balances, with every outside variable at its present value.

        If `rough`, only the two ends are set, which is quick enough to iterate on.
        """
        if rough:
            self.axis.load_ends(self._march(_ROUGH))
        else:
            self.axis.load(self._march(None), marched=True)

    def _columns(self, point: Place, reactants: Collection[str]) -> dict[str, Measured]:
        flows = self._stream_at(point).flows
        columns: dict[str, Measured] = {
            "solids_volume": (self._volume * point["position"], "m3"),
            "temperature": (self._gas.temperature, "K"),
        }
        for name, fed in self._gas.flows.items():
            if name in reactants:
                columns[format_path(("conversion", name))] = (1 - flows[name] / fed, "")
        return columns | {format_path(("flow", name)): (flow, "mol/s") for name, flow in flows.items()}

    def profile_columns(self, reactants: Collection[str]) -> dict[str, Measured]:
        """The solved path as a table, with the conversion of each of the `reactants` that is fed."""
        columns = self.axis.columns(lambda point: self._columns(point, reactants))
        return {name: column for name, column in columns.items() if np.isfinite(column[0]).all()}
