"""The gas of a bubbling bed whose solids are the reactant."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Constraint, Var, value

from ...numerics.annotations import add_check
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import Inputs
from ...properties.thermo.streams import Conditions, Stream
from ..fluidized_beds.bubbling_vessel import BubblingVessel
from ..fluidized_beds.three_region_gas import ThreeRegions
from .bed_balances import Bed, BedState
from .start import BedSolver

_NO_GAS = 1e-30  # mol/m3
_SETTLED = 1e-4  # the change of the unknowns in a pass, at which a cold start stops
_MOST_HOLLOW = 0.02  # share of the particles' volume that may be left by a vanished solid without a warning


class BubblingGas(BubblingVessel):
    """The solids wander through bubbles, clouds and emulsion, and see the mean concentration there.

    To the gas they are a first-order catalyst, whose rate constant is whatever closes the balance. `regions` is
    None where their rate does not depend on the gas. The gas leaves at `pressure`.
    """

    def __init__(self, inputs: Inputs, label: str, gas: Stream, bed: Bed, state: BedState) -> None:
        held = state.held
        self._lacks_size = "particle_diameter" not in held
        super().__init__(inputs, label, gas, held["particle_density"], held.get("particle_diameter"))
        self.derive("particle_density", held["particle_density"], "kg/m3")
        if "particle_diameter" in held:
            self.derive("particle_diameter", held["particle_diameter"], "m")
        self.pressure = gas.pressure
        if self.area is not None:
            self.derive("height", held["solids_volume"] / self.area / self.solids_fraction, "m")
            self.pressure = self.outlet_pressure(held["holdup"])
        self._reactant = str(bed.feed.roles.gas)
        self._demand = bed.feed.roles.demand
        self.regions = self._add_regions(bed, state) if bed.has_gas_unknown else None
        self._check_hollow_particles(label, bed, state)

    def missing(self, key: str, needed_for: str) -> InputError:
        """The particles' size is not a key here: it comes with the feed, and has no one value once they shrink."""
        if key != "min_fluidization_velocity" or not self._lacks_size:
            return super().missing(key, needed_for)
        return InputError(
            f"{key} is missing, and {needed_for} needs it. Add it. It can be computed only for particles that do "
            "not shrink, from a feed with sizes."
        )

    def _check_hollow_particles(self, label: str, bed: Bed, state: BedState) -> None:
        if bed.volume is None or bed.feed.roles.solid_products or bed.feed.shrinks:
            return
        share = state.reacted * bed.volume.hollow / bed.volume.fed.sum()
        message = (
            f"{bed.feed.roles.solid} leaves no solid product, yet its particles keep their size in {label}: "
            "{share} of the volume fed ends as empty space, which counts in the height. If they burn away, use "
            'kinetics = "shrinking_particle".'
        )
        add_check(self.block, _MOST_HOLLOW - share, message, "warning", share=(share, ""))

    def _add_regions(self, bed: Bed, state: BedState) -> ThreeRegions:
        block = self.block
        volume = state.held["solids_volume"]
        seen = state.met.concentration
        constant = block.first_order_constant = Var(initialize=1.0)
        yields = {
            name: net / self._demand for name, net in bed.feed.roles.yields.items() if name in self.gas.flows
        }

        def formation(conditions: Conditions) -> dict[str, Value]:
            rate = constant * conditions.concentration(self._reactant)
            return {name: net * rate for name, net in yields.items()}

        changes_moles = abs(sum(yields.values())) > 1e-12
        regions = ThreeRegions(self, volume, formation, yields, [self._reactant], changes_moles=changes_moles)
        block.gas_path = regions.axis
        block.same_rate = Constraint(
            expr=constant * (volume * seen + _NO_GAS) == state.reacted * self._demand
        )
        block.same_gas = Constraint(
            expr=seen + _NO_GAS * bed.log_gas == regions.concentration_at_solids(self._reactant)
        )
        self.derive("gas_rate_constant", constant, "1/s")
        self._efficiency = NumericFunction(lambda k: [self.hydrodynamics.contact_efficiency(k)], 1)
        return regions

    def usual_velocity(self) -> float:
        """8 times a given minimum velocity, or else 0.4 m/s. A correlated one is not known until the bed is solved."""
        least = self.inputs.optional("min_fluidization_velocity")
        return 0.4 if least is None else 8 * value(least)

    def _rate_constant(self, state: BedState) -> float:
        used = max(state.reacted, 0.0) * self._demand
        return used / (state.held["solids_volume"] * state.met.concentration + _NO_GAS)

    def settle(self, solver: BedSolver, solve: Callable[[], BedState], passes: int) -> None:
        """Solve the bed and its gas in turn, up to `passes` times. `solve` puts the bed in the model.

        The gas balance is the closed form for a first-order reaction at constant moles. Its number of transfer
        units is multiplied by a `bias`, which each pass matches to the full balances.
        """
        bed = solver.bed
        bias = 1.0

        def transfer_units(state: BedState) -> tuple[float, float]:
            """ln(in/out) of the reactant by the closed form, and the contact efficiency."""
            constant = self._rate_constant(state)
            efficiency = float(self._efficiency(constant)[0])
            flow = bed.gas.capacity * self._demand / (bed.gas.concentration(bed.temperature) + _NO_GAS)
            return constant * efficiency * state.held["solids_volume"] / flow, efficiency

        def balance(state: BedState) -> float:
            units, efficiency = transfer_units(state)
            mean_in_bubbles = -math.expm1(-bias * units) / units if units > 1e-12 else bias
            return bed.log_gas - np.log(efficiency * mean_in_bubbles)

        self.require_gas()
        solve()  # as mixed gas, for the particles and the temperature
        self.start()
        if self.regions is None:
            return
        solver.gas_residual = balance
        for remaining in reversed(range(passes)):
            before = (bed.log_gas, bed.temperature)
            state = solve()
            put(self.block.first_order_constant, self._rate_constant(state))
            self.start()
            if not remaining or np.allclose(before, (bed.log_gas, bed.temperature), _SETTLED, _SETTLED):
                break
            units, _ = transfer_units(state)
            # Outside this range too little is used, or too little left, for a rough march to give the bias.
            if self.regions.changes_moles and 1e-3 < units < 10:
                self.regions.start(rough=True)
                left = value(self.regions.outlet.flows[self._reactant]) / (bed.gas.capacity * self._demand)
                bias = -math.log(max(left, 1e-9)) / units
