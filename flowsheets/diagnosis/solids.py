"""Which step controls a solid's conversion: each candidate is fitted to the runs, and they are ranked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...notation.quantities import format_quantity
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import InputError, under
from ...properties.declarations import ANY, NON_NEGATIVE, Choice, Names, Range
from ...properties.solids.single_particle import (
    SHAPES,
    step_time,
)
from ..tables.table import TableSource
from . import columns as roles
from .columns import Array, Evidence, Role, varies
from .result import Chart, Diagnosis
from .solids_mechanisms import STEPS, Candidate, Runs, adequate_among, fit_candidates

_CHANGE = "loss|lost|gain|gained|change|uptake"
ROLES = {
    "time": roles.TIME,
    "conversion": Role("", r"\bconver(sion|ted)\b|^x ?b$", ("X", "x", "alpha", "α"), Range(-0.05, 1.05)),
    "mass": Role("kg", rf"^(?!.*\b({_CHANGE})\b).*\b(mass|weight|tga?)\b", ("m", "W")),
    "mass_change": Role("kg", rf"\b({_CHANGE})\b", ("Δm", "dm"), ANY),
    "final_mass": Role("kg", range=NON_NEGATIVE),
    "diameter": roles.DIAMETER,
    "radius": roles.RADIUS,
    "temperature": roles.TEMPERATURE,
    "concentration": roles.CONCENTRATION,
    "molar_density": Role("mol/m3"),
    "solid_per_gas": Role(""),
}
_COEFFICIENTS = {
    "film": ("film_coefficient", "m/s"),
    "ash": ("ash_diffusivity", "m2/s"),
    "reaction": ("rate_constant", "m/s"),
}
_POOR_FIT = 0.05


def diagnose_solids(
    data: TableSource,
    *,
    shape: str = "sphere",
    shrinking: bool = False,
    steps: Sequence[str] | None = None,
    columns: roles.Names = None,
    units: roles.Names = None,
    **given: Any,
) -> Diagnosis:
    """Fit film, ash and reaction control, their mixes and progressive conversion to times and conversions.

    `shrinking` is for spheres that leave no product layer. `steps` limits the candidates.

    >>> runs = {"diameter (mm)": [1, 1.5], "time (min)": [4, 6], "conversion": [1, 1]}
    >>> diagnose_solids(runs).labels["control"]
    'reaction'
    """
    with under("shape"):
        Choice("", ("sphere",) if shrinking else tuple(SHAPES)).read(shape)
    possible = tuple(step for step in STEPS if not (shrinking and step in ("ash", "progressive")))
    with under("steps"):
        chosen = [Choice("", possible).read(step) for step in Names("").read(steps or possible)]
    evidence = Evidence(data, ROLES, columns, units, given)
    runs = _read_runs(evidence, shape, shrinking)
    candidates = sorted(fit_candidates(runs, chosen), key=lambda candidate: candidate.squares)
    if not candidates:
        raise InputError("Progressive conversion never completes, but these runs do. Allow other steps.")
    diagnosis = Diagnosis("Controlling step")
    best = _conclude(diagnosis, candidates)
    _quantify(diagnosis, best, evidence)
    diagnosis.notes += evidence.notes + evidence.unused()
    return diagnosis


def _conversion(evidence: Evidence) -> Array:
    """As given, or from the mass of one sample on a balance."""
    mass = None if evidence.matches("conversion") else evidence.optional("mass")
    if mass is None and not evidence.matches("conversion") and evidence.matches("mass_change"):
        return _from_change(evidence)
    if mass is None:
        return evidence.required("conversion")
    if (np.diff(evidence.required("time")) < 0).any():
        raise evidence.error("Masses can be used for one run only. Give the conversion of each row.")
    final = evidence.optional("final_mass")
    if final is None:
        evidence.notes.append("The last mass is taken as full conversion. If it is not, give final_mass.")
    if evidence.required("time")[0] > 0:
        evidence.notes.append(
            "The first mass is taken as no conversion. If it is not, add a row at time zero."
        )
    change = mass[0] - (mass[-1] if final is None else final[0])
    if change == 0:
        raise evidence.error("The mass does not change. Check the column, and final_mass.")
    if (beyond := np.abs((mass[0] - mass) / change - 0.5) > 0.6).any():
        raise evidence.error(
            "This mass is not between the first and the final one. Check it.", int(beyond.argmax())
        )
    return (mass[0] - mass) / change


def _from_change(evidence: Evidence) -> Array:
    change = np.abs(evidence.required("mass_change"))
    if (np.diff(evidence.required("time")) < 0).any() or not change[-1] or change.max() > 1.1 * change[-1]:
        raise evidence.error("A change of mass must grow through one run. Give the conversion of each row.")
    evidence.notes.append(
        "The last change of mass is taken as full conversion. If it is not, give conversions."
    )
    return change / change[-1]


def _read_runs(evidence: Evidence, shape: str, shrinking: bool) -> Runs:
    time, conversion = (
        evidence.required("time"),
        np.clip(_conversion(evidence), 0, 1),
    )  # noise passes both ends
    if (instant := (time == 0) & (conversion > _POOR_FIT)).any():
        raise evidence.error("There is conversion at time zero. Count from the start.", int(instant.argmax()))
    if not ((time > 0) & (conversion > 0)).any():
        raise evidence.error("No run has any conversion. Add some that do.")
    size, concentration = (
        np.ones(len(time)) if values is None else values / values[0]
        for values in (evidence.diameter(), evidence.optional("concentration"))
    )
    temperature, coldness = evidence.optional("temperature"), np.zeros(len(time))
    if temperature is not None and varies(temperature):
        coldness = (1 / temperature - 1 / temperature[0]) / GAS_CONSTANT
        if len(np.unique(temperature)) > 30 and abs(np.corrcoef(time, temperature)[0, 1]) > 0.98:
            raise evidence.error("The temperature is ramped. Give runs that each hold one temperature.")
    return Runs(time, np.where(time == 0, 0.0, conversion), size, concentration, coldness, shape, shrinking)


def _conclude(diagnosis: Diagnosis, candidates: list[Candidate]) -> Candidate:
    adequate = adequate_among(candidates)
    fewest = min(len(candidate.steps) for candidate in adequate)
    simplest = [candidate for candidate in adequate if len(candidate.steps) == fewest]
    kept = [candidate for candidate in simplest if candidate.is_plausible] or simplest
    best, runs = kept[0], kept[0].runs
    ranked = kept + [c for c in adequate if c not in kept] + [c for c in candidates if c not in adequate]
    misfits = [float(np.sqrt(c.squares / c.points)) for c in ranked]
    diagnosis.tables["candidates"] = {
        "control": [c.name for c in ranked],
        "rms error in conversion": misfits,
        "fits": [
            "yes" if c in adequate and misfit <= _POOR_FIT else "no"
            for c, misfit in zip(ranked, misfits, strict=True)
        ],
        "time constant (s)": [float(c.times.sum()) for c in ranked],
    }
    names = " or ".join(c.name for c in sorted(kept, key=lambda c: [STEPS.index(step) for step in c.steps]))
    diagnosis.labels["control"] = names if misfits[0] <= _POOR_FIT else "none"
    if misfits[0] > _POOR_FIT:
        diagnosis.conclusions.append(
            f"No candidate fits. The closest, {best.name}, misses by {misfits[0]:.2g} rms."
        )
    elif len(kept) > 1:
        remedy = (
            "Add runs at conversions near 0.3 and 0.6" if varies(runs.size) else "Add runs at another size"
        )
        diagnosis.conclusions.append(f"The data fit more than one: {names}. {remedy} to tell them apart.")
    else:
        diagnosis.conclusions.append(f"The data fit {names} control.")
    if dropped := [candidate.name for candidate in simplest if candidate not in kept]:
        diagnosis.conclusions.append(f"The effect of temperature rules out {' and '.join(dropped)} control.")
    if not best.is_plausible:
        diagnosis.warnings.append(f"The activation energy is unusual for {best.name} control.")
    if best.points <= best.count + 1:
        diagnosis.warnings.append("There are hardly more runs than constants, so the fit is little tested.")
    if not ((runs.conversion > 0) & (runs.conversion < 1)).any():
        diagnosis.notes.append(
            "A film coefficient that does not fall with size would look like reaction control."
        )
    return best


def _quantify(diagnosis: Diagnosis, best: Candidate, evidence: Evidence) -> None:
    """The best candidate's constants, at the conditions of the first run."""
    runs, diameter = best.runs, evidence.diameter()
    gas, density, ratio = (
        evidence.optional(role) for role in ("concentration", "molar_density", "solid_per_gas")
    )
    if best.steps != ("progressive",):
        diagnosis.add("complete_time", best.times.sum(), "s")
    for step, time, energy in zip(best.steps, best.times, best.energies, strict=True):
        diagnosis.add(f"time.{step}", time, "s")
        diagnosis.add(f"share.{step}", time / best.times.sum())
        if runs.coldness.any():
            diagnosis.add(f"activation_energy.{step}", energy, "J/mol")
        if step == "progressive" or diameter is None or gas is None or density is None or ratio is None:
            continue
        name, unit = _COEFFICIENTS[step]
        coefficient = step_time(step, diameter[0] / 2, time, density[0] / (ratio[0] * gas[0]), runs.shape)
        if step == "film" and runs.shrinking:  # the coefficient at the starting size
            coefficient *= SHAPES["sphere"] / best.exponents[0]
        diagnosis.add(name, coefficient, unit)
    diagnosis.notes.append(f"The values are for {best.name} control, at the conditions of the first run.")
    conditions, temperature = runs.conditions, evidence.optional("temperature")
    chart = diagnosis.charts["Conversion against time"] = Chart("time (s)", "conversion", {})
    for condition in list(dict.fromkeys(conditions))[:10]:
        rows = np.flatnonzero(conditions == condition)
        described = zip((diameter, temperature, gas), ("m", "K", "mol/m3"), strict=True)
        label = (
            ", ".join(format_quantity(v[rows[0]], unit) for v, unit in described if v is not None) or "runs"
        )
        time, conversion = best.curve(rows[0])
        shown = time <= 1.2 * runs.time.max()
        chart.points[label], chart.lines[label] = (
            (runs.time[rows], runs.conversion[rows]),
            (time[shown], conversion[shown]),
        )
