"""Read the flowsheet's specs on a contactor's outlets as amounts to transfer, and start it near them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value

from ...numerics.annotations import Limit, annotations_of
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import SolveError
from ...numerics.solvers.scalar import root_between
from ...properties.gas_liquid.solutes import Solute
from ..cold_start.feed_seeding import propose_supply, supply_of
from ..cold_start.spec_gaps import SpecGap
from ..core.seeding import Seeding
from ..core.unit_block import UnitBlock
from .local_balances import Contact
from .pinch import Pinch

_ROUND_OFF = 1e-15  # share of a solute that is always left, so that ratios and logarithms stay finite
_MOST_SOLVENT_TRIALS = 5  # each with more liquid than the last, for a contactor that its own heat pinches
_EFFORT_ODDS = 40  # beyond these odds of the effort, the first volume grows faster than their logarithm

# The search for a volume, in its logarithm.
_MOST_STEPS = 20
_OVERSHOOT = 1.05  # aim just past the target, to bracket it
_FIRST_STEP = 0.02  # the shortest step, which doubles each time
_LONGEST_STEP = 2.5
_PINCHED = 0.01  # the transfer units gain less than this share of what the volume does
_TOLERANCE = 0.01


class TransferTarget(NamedTuple):
    """The transfer of a solute that would meet a spec."""

    solute: Solute
    absorbed: float  # mol/s, if the reaction keeps up; negative for stripping
    available: float  # mol/s that there is to transfer, with the same sign
    gap: SpecGap
    sign_while_short: float  # that of the gap, while too little is transferred
    is_exact: bool  # the transfer alone decides the spec


def targets_of(unit: UnitBlock, contact: Contact) -> list[TransferTarget]:
    """The specs that the contactor's own outlets decide, and that some transfer is needed to meet."""
    found = []
    for limit in sorted(annotations_of(unit.model(), Limit), key=lambda limit: limit.side != "equal"):
        gap = SpecGap(limit)
        options = [target for solute in contact.solutes if (target := _target(unit, contact, solute, gap))]
        if options:
            found.append(min(options, key=lambda target: target.absorbed / target.available))
    return found


def _target(unit: UnitBlock, contact: Contact, solute: Solute, gap: SpecGap) -> TransferTarget | None:
    """The transfer of one solute that closes a gap, if there is one."""
    gas_out = unit.outlets["gas_outlet"].flow_mol_comp
    liquid_out = unit.outlets["liquid_outlet"].flow_mol_comp
    if not gap.involves([*gas_out.values(), *liquid_out.values()]):
        return None
    gas = contact.gas_in.evaluated().flows
    liquid = contact.liquid_in.evaluated().flows
    name = solute.name
    most_reacted = value(contact.supply(solute)) if solute.reactant else math.inf
    states = (unit.inlets | unit.outlets).values()
    is_exact = gap.is_decided_by(variable for state in states for variable in state.variables())
    if solute.has_finite_rate and gap.involves(liquid_out.values()):
        is_exact = False

    def outflows(absorbed: float) -> Iterator[tuple[Any, float]]:
        moved = {name: absorbed}
        reacted = min(liquid[name] + absorbed, most_reacted)
        for other, flow in gas.items():
            yield gas_out[other], flow - moved.get(other, 0.0)
        for other, flow in liquid.items():
            yield liquid_out[other], flow + solute.formed(other) * reacted + moved.get(other, 0.0)

    for available in (gas[name], -liquid[name]):
        absorbed = gap.extent_needed(outflows, available * (1 - _ROUND_OFF))
        if absorbed is not None:
            return TransferTarget(solute, absorbed, available, gap, np.sign(gap.at(outflows(0.0))), is_exact)
    return None


def propose_solvent(unit: UnitBlock, contact: Contact, seeding: Seeding) -> None:
    """Start a free feed of liquid, or of stripping gas, at a multiple of the least that the specs need."""
    targets = targets_of(unit, contact)
    for port, sign in (("liquid_inlet", 1), ("gas_inlet", -1)):
        own = [target for target in targets if sign * target.absorbed > 0]
        if own and any(map(seeding.wants, supply_of(unit, port))):
            needed = max(Pinch(contact, target.solute).share_needed(target.absorbed) for target in own)
            propose_supply(unit, port, needed, seeding)


def first_volume(
    unit: UnitBlock, contact: Contact, seeding: Seeding, resize: Callable[[float], None]
) -> float:
    """A volume that nearly meets the specs; or, if none can be read or met, one that grows with the effort.

    `resize(volume)` puts the outlets of a contactor of that volume in the model.
    """
    odds = seeding.effort / (1 - seeding.effort)
    transfer_units = math.log1p(odds) * (1 + odds / _EFFORT_ODDS)
    solvent = [slot for slot in supply_of(unit, "liquid_inlet") if seeding.has_proposed(slot)]
    for trial in range(_MOST_SOLVENT_TRIALS if solvent and contact.adiabatic else 1):
        if trial:
            # The least flow was that of a liquid which stays cool.
            seeding.reopen(solvent)
            propose_supply(unit, "liquid_inlet", 1.0, seeding)
        guess = transfer_units * _transfer_unit_volume(contact)
        targets = [t for t in targets_of(unit, contact) if Pinch(contact, t.solute).allows(t.absorbed)]
        try:
            volumes = [_volume_for(contact, target, guess, resize) for target in targets]
        except SolveError:
            volumes = [None]
        if all(volumes):
            break
    return float(max(filter(None, volumes), default=guess))


def _transfer_unit_volume(contact: Contact) -> float:
    """The volume of one transfer unit at the inlets' conditions, for the chief solute: reacting, and most fed."""
    gas = contact.gas_in.evaluated()
    liquid = contact.liquid_in.evaluated()
    solute = max(
        contact.solutes, key=lambda solute: (solute.reaction is not None, value(contact.fed(solute)))
    )
    films = contact.films(solute, liquid.temperature)
    liquid_flow = value(liquid.volumetric_flow)
    gas_capacity = gas.total_flow / gas.pressure
    pressure = gas.mole_fractions[solute.name] * gas.pressure
    if solute.reaction is None or pressure <= 0:
        # Whichever stream has the smaller capacity comes to equilibrium first.
        return value(films.resistance() / (1 / gas_capacity + films.henry_constant / liquid_flow))
    # The enhancement is held down by the speed of the reaction, or by the supply of the reactant.
    enhancements = []
    reactant = 1.0
    if solute.reactant:
        reactant = liquid.flows[solute.reactant] / liquid_flow
        enhancements.append(1 + reactant / solute.demand * films.henry_constant / pressure)
    if solute.has_finite_rate:
        enhancements.append(1 + contact.film_reaction(solute, liquid.temperature).hatta(films, reactant))
    return value(gas_capacity * films.resistance(min(evaluate(*enhancements))))


def _volume_for(
    contact: Contact, target: TransferTarget, guess: float, resize: Callable[[float], None]
) -> float | None:
    """Search on a logarithmic scale, without going far past the target, where profiles grow sharp."""

    def transfer_units(absorbed: float) -> float:
        share = np.clip(absorbed / target.available, _ROUND_OFF, 1 - _ROUND_OFF)
        return -math.log1p(-share)

    @cache
    def trial(log_volume: float) -> tuple[float, float]:
        """The spec's shortfall, and the step that would close it if transfer units went as the volume."""
        resize(math.exp(log_volume))
        ratio = transfer_units(target.absorbed) / transfer_units(contact.absorbed(target.solute))
        return target.sign_while_short * target.gap(), abs(math.log(ratio))

    log_volume = math.log(guess)
    shortfall, distance = trial(log_volume)
    direction = math.copysign(1.0, shortfall)
    for count in range(_MOST_STEPS):
        step = min(max(_OVERSHOOT * distance, _FIRST_STEP * 2**count), _LONGEST_STEP)
        following = log_volume + direction * step
        shortfall, remaining = trial(following)
        if direction * shortfall <= 0:
            return math.exp(root_between(lambda at: trial(at)[0], log_volume, following, xtol=_TOLERANCE))
        if abs(remaining - distance) < _PINCHED * step * min(distance, 1.0):
            break
        log_volume = following
        distance = remaining
    return None
