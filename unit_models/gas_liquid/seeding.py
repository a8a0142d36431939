"""Read the flowsheet's specs on a contactor's outlets as amounts to transfer, and start it near them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import value

from ...numerics.annotations import Limit, annotations_of
from ...numerics.errors import SolveError
from ...properties.gas_liquid.solutes import Solute
from ..cold_start.feed_seeding import propose_supply, supply_of
from ..cold_start.spec_gaps import SpecGap
from ..core.seeding import Seeding
from .local_balances import Contact
from .pinch import Pinch


@dataclass(frozen=True)
class Target:
    """`gap()` is the spec's value less its bound, and has the sign `short` while too little is transferred."""

    solute: Solute
    absorbed: float  # mol/s, if the reaction keeps up; negative for stripping
    available: float  # mol/s that there is to transfer, with the same sign
    gap: SpecGap
    short: float
    label: str
    is_exact: bool  # the transfer alone decides the spec


def targets_of(unit: Any, contact: Contact) -> list[Target]:
    """The specs that the contactor's own outlets decide, and that some transfer is needed to meet."""
    found = []
    for limit in sorted(annotations_of(unit.model(), Limit), key=lambda limit: limit.side != "equal"):
        gap = SpecGap(limit)
        options = [
            (target.absorbed / target.available, index, target)
            for index, solute in enumerate(contact.solutes)
            for target in _transfers(unit, contact, solute, gap)
        ]
        found += [min(options)[2]] if options else []
    return found


def _transfers(unit: Any, contact: Contact, solute: Solute, gap: SpecGap) -> Iterator[Target]:
    """The transfer of one solute that closes a gap, if there is one."""
    gas_out, liquid_out = (unit.outlets[f"{phase}_outlet"].flow_mol_comp for phase in ("gas", "liquid"))
    if not gap.involves([*gas_out.values(), *liquid_out.values()]):
        return
    gas, liquid, name = contact.gas_in.evaluated().flows, contact.liquid_in.evaluated().flows, solute.name
    exact = gap.is_decided_by(v for state in (unit.inlets | unit.outlets).values() for v in state.variables())
    if solute.reaction is not None and not solute.is_instantaneous:
        exact = exact and not gap.involves(liquid_out.values())

    def outflows(absorbed: float) -> Iterator[tuple[Any, float]]:
        dissolved = liquid[name] + absorbed
        reacted = min(dissolved, liquid[solute.reactant] / solute.demand if solute.reactant else np.inf)
        for other, flow in gas.items():
            yield gas_out[other], flow - absorbed * (other == name)
        for other, flow in liquid.items():
            yield liquid_out[other], flow + solute.formed(other) * reacted + absorbed * (other == name)

    for end in (gas[name], -liquid[name]):
        absorbed = gap.extent_needed(outflows, end * (1 - 1e-15))
        if absorbed is not None:
            short = float(np.sign(gap.at(outflows(0.0))))
            yield Target(solute, absorbed, end, gap, short, gap.limit.label, exact)
            return


def propose_solvent(unit: Any, seeding: Seeding) -> None:
    """Start a free feed of liquid, or of stripping gas, at a multiple of the least that the specs need."""
    targets = targets_of(unit, unit.contact)
    for port, sign in (("liquid_inlet", 1), ("gas_inlet", -1)):
        own = [target for target in targets if sign * target.absorbed > 0]
        if own and any(map(seeding.wants, supply_of(unit, port))):
            needed = max(Pinch(unit.contact, target.solute).share_needed(target.absorbed) for target in own)
            propose_supply(unit, port, needed, seeding)


def first_volume(unit: Any, seeding: Seeding, set_volume: Callable[[float], float]) -> float:
    """A volume that nearly meets the specs; or, if none can be read or met, one that grows with the effort."""
    contact, odds = unit.contact, seeding.effort / (1 - seeding.effort)
    offered = [slot for slot in supply_of(unit, "liquid_inlet") if seeding.has_proposed(slot)]
    for attempts_left in reversed(range(5 if offered and contact.adiabatic else 1)):
        volume = contact.typical_volume() * math.log1p(odds) * (1 + odds / 40)
        targets = [t for t in targets_of(unit, contact) if Pinch(contact, t.solute).allows(t.absorbed)]
        sizes: list[float | None] = [None]
        with suppress(SolveError):
            sizes = [_size_for(unit, target, volume, set_volume) for target in targets]
        if all(sizes) or not attempts_left:
            break
        # The least flow was that of a liquid which stays cool.
        seeding.reopen(offered)
        propose_supply(unit, "liquid_inlet", 1.0, seeding)
    return float(max(filter(None, sizes), default=volume))


def _size_for(unit: Any, target: Target, guess: float, resize: Callable[[float], float]) -> float | None:
    """Search on a logarithmic scale, without going far past the target, where profiles grow sharp."""
    from scipy.optimize import brentq

    known: dict[float, tuple[float, float]] = {}
    absorbed = unit.results["absorbed", target.solute.name][0]

    def transfer_units(amount: float) -> float:
        return -math.log1p(-min(max(amount / target.available, 1e-15), 1 - 1e-15))

    def shortfall(size: float) -> float:
        if size not in known:
            resize(math.exp(size))
            unit.estimate()
            ratio = transfer_units(target.absorbed) / transfer_units(value(absorbed))
            known[size] = (target.short * target.gap(), abs(math.log(ratio)))
        return known[size][0]

    size = math.log(guess)
    way = math.copysign(1.0, shortfall(size))
    for attempt in range(20):
        step = way * min(max(1.05 * known[size][1], 0.02 * 2**attempt), 2.5)
        if way * shortfall(size + step) <= 0:
            return math.exp(brentq(shortfall, size, size + step, xtol=0.01))
        if abs(known[size + step][1] - known[size][1]) < 0.01 * abs(step) * min(known[size][1], 1.0):
            break  # pinched
        size += step
    return None
