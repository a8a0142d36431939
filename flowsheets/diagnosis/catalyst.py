"""Whether a catalytic rate is disguised by the film, the pores or heat, and the kinetics behind it.

Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ...notation.quantities import dimension_of, format_quantity
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import under
from ...properties.declarations import ANY, Range
from ...properties.transport.films import film_concentration_drop, film_temperature_rise
from ...properties.transport.pellets import (
    WEISZ_LIMITS,
    characteristic_length,
    effectiveness_factor,
    prater_temperature_rise,
    weisz_modulus,
)
from ..tables.table import TableSource
from . import columns as roles
from .columns import Array, Evidence, Role, varies
from .line_fits import Trend, fit_trend
from .result import Chart, Diagnosis

ROLES = {
    "rate": roles.RATE,
    "concentration": roles.CONCENTRATION,
    "temperature": roles.TEMPERATURE,
    "diameter": roles.DIAMETER,
    "radius": roles.RADIUS,
    "velocity": Role(None, r"\b(velocity|speed|spin|stirring|rpm)\b", ("u",)),
    "order": Role("", range=Range(0.0, 5.0)),
    "activation_energy": Role("J/mol"),
    "particle_density": Role("kg/m3"),
    "effective_diffusivity": Role("m2/s"),
    "film_coefficient": Role("m/s"),
    "heat_transfer_coefficient": Role("W/(m2*K)"),
    "thermal_conductivity": Role("W/(m*K)"),
    "heat_of_reaction": Role("J/mol", range=ANY),
}
_MATTERS = 0.05  # a change in the rate that counts as a disguise
_FLAT = 0.1  # a power of size or velocity that counts as none
_SCATTER = 0.02  # assumed for rates, where the runs are too few to show their own
_MODULI = np.geomspace(1e-4, 1e7, 8001)


@dataclass
class Runs:
    """`concentration` and `temperature` come to be those at the pellet's surface."""

    rate: Array
    concentration: Array | None
    temperature: Array | None
    length: Array | None
    shape: str
    order: float | None
    energy: float | None

    def trend(self, rate: Array, **others: Array | None) -> Trend:
        """Regress the rate on whatever varies. A stated order or activation energy is held, not fitted."""
        logs = np.log(rate)
        factors = {
            name: np.log(values) for name, values in others.items() if values is not None and varies(values)
        }
        if self.concentration is not None and self.order is not None:
            logs = logs - self.order * np.log(self.concentration)
        elif self.concentration is not None and varies(self.concentration):
            factors["order"] = np.log(self.concentration)
        if self.temperature is not None and varies(self.temperature):
            warmth = -1 / (GAS_CONSTANT * self.temperature)
            if self.energy is None:
                factors["activation_energy"] = warmth
            else:
                logs = logs - self.energy * warmth
        return fit_trend(logs, factors)


def diagnose_catalyst(
    data: TableSource | None = None,
    *,
    shape: str = "sphere",
    columns: roles.Names = None,
    units: roles.Names = None,
    **given: Any,
) -> Diagnosis:
    """Test measured rates for film, pore and heat effects, and correct the order and activation energy.

    Each test runs if its data are there. With no table, give one run's values as keywords.

    >>> runs = {"diameter (mm)": [1, 3, 3], "speed (rpm)": [900, 300, 900], "rate": [3, 1, 1]}
    >>> diagnose_catalyst(runs).labels
    {'film': 'negligible', 'heat': 'not tested', 'pores': 'strong'}
    """
    evidence = Evidence(data, ROLES, columns, units, given)
    rate, diameter = evidence.required("rate"), evidence.diameter()
    with under("shape"):
        length = characteristic_length(np.ones(1) if diameter is None else diameter, shape)
    order, energy = (evidence.optional(role) for role in ("order", "activation_energy"))
    runs = Runs(
        rate,
        evidence.optional("concentration"),
        evidence.optional("temperature"),
        None if diameter is None else length,
        shape,
        None if order is None else float(order[0]),
        None if energy is None else float(energy[0]),
    )
    diagnosis = Diagnosis("Disguised kinetics", tables={"runs": {"run": list(range(1, len(rate) + 1))}})
    observed = _observe(diagnosis, runs, evidence)
    volumetric = _rate_per_volume(rate, evidence)
    is_corrected = _test_film(diagnosis, runs, evidence, volumetric, observed)
    is_corrected &= _test_heat(diagnosis, runs, evidence, volumetric, observed)
    true = _test_pores(diagnosis, runs, evidence, volumetric)
    if true is not None and is_corrected:
        _report_kinetics(diagnosis, true)
    elif {"order", "activation_energy"} & set(observed.slopes):
        diagnosis.conclusions.append("The true order and activation energy cannot be told from these runs.")
    if set(diagnosis.labels.values()) == {"not tested"} and not observed.slopes:
        raise evidence.error(
            "Nothing can be tested. Give runs at two pellet sizes or velocities, or else the diameter, "
            "concentration and effective_diffusivity."
        )
    diagnosis.notes += evidence.notes + evidence.unused()
    return diagnosis


def _observe(diagnosis: Diagnosis, runs: Runs, evidence: Evidence) -> Trend:
    """The kinetics as they appear, before any correction."""
    others = {"size_exponent": runs.length, "velocity_exponent": evidence.optional("velocity")}
    free = Runs(runs.rate, runs.concentration, runs.temperature, runs.length, runs.shape, None, None)
    observed = free.trend(runs.rate, **others)
    observed = runs.trend(runs.rate, **others) if observed.is_confounded else observed
    if observed.is_confounded:
        raise evidence.error(
            f"The runs cannot separate {' and '.join(observed.slopes)}. Add runs that change one thing at a time, "
            "or state the order or activation_energy."
        )
    for name, slope in observed.slopes.items():
        diagnosis.add(name if name.endswith("exponent") else f"observed_{name}", slope, _unit(name))
    fitted = runs.rate * np.exp(-observed.residuals)
    unit = evidence.dimensions["rate"] or "as given"
    diagnosis.charts["Rates against one power law"] = Chart(
        f"measured rate ({unit})",
        f"power law ({unit})",
        {"runs": (runs.rate, fitted)},
        {"equal": (np.sort(runs.rate), np.sort(runs.rate))},
        logarithmic=True,
    )
    return observed


def _unit(name: str) -> str:
    return "J/mol" if name == "activation_energy" else ""


def _rate_per_volume(rate: Array, evidence: Evidence) -> Array | None:
    """The rate per particle volume, if any property that needs it is given."""
    properties = ("effective_diffusivity", "film_coefficient", "heat_transfer_coefficient")
    if all(evidence.optional(role) is None for role in properties):
        return None
    evidence.required("diameter" if evidence.diameter() is None else "rate")
    dimension = dimension_of(evidence.dimensions["rate"])
    if dimension == dimension_of("mol/(kg*s)"):
        return rate * evidence.required("particle_density")
    if dimension != dimension_of("mol/(m3*s)"):
        raise evidence.error(
            "Give the rate with its unit, per catalyst mass or particle volume: mol/(kg*s) or mol/(m3*s)."
        )
    return rate


def _record(diagnosis: Diagnosis, name: str, values: Array, unit: str = "") -> float:
    """Tabulate a criterion, and keep its worst value."""
    diagnosis.tables["runs"][f"{name} ({unit})" if unit else name] = values.tolist()
    diagnosis.add(name, values[np.abs(values).argmax()], unit)
    return diagnosis[name]


def _test_film(
    diagnosis: Diagnosis, runs: Runs, evidence: Evidence, rate: Array | None, observed: Trend
) -> bool:
    """False if there is a film resistance that cannot be corrected for."""
    coefficient, slopes = evidence.optional("film_coefficient"), observed.slopes
    if coefficient is not None:
        bulk = evidence.required("concentration")
        share = film_concentration_drop(runs.length, rate, coefficient) / bulk
        if share.max() > 1.05:
            raise evidence.error(
                f"The rate is {share.max():.3g} times what the film can supply. Check the rate and film_coefficient.",
                int(share.argmax()),
            )
        worst = _record(diagnosis, "film_drop", share)
        verdict = "negligible" if worst < _MATTERS else "significant" if worst < 0.9 else "controlling"
        reason = f"the concentration falls by up to {100 * min(worst, 1):.2g} % across it"
        if worst > 0.01:  # less is within the error of the coefficient
            runs.concentration = bulk * np.maximum(1 - share, 1e-3)
    elif observed.exceeds("velocity_exponent", _FLAT):
        verdict, reason = "significant", f"the rate goes as velocity^{slopes['velocity_exponent']:.2g}"
    elif "velocity_exponent" in slopes and observed.errors["velocity_exponent"] < _FLAT:
        verdict, reason = "negligible", "the rate does not change with velocity"
    elif observed.exceeds("size_exponent", 1.25):
        verdict, reason = (
            "significant",
            f"the rate goes as size^{slopes['size_exponent']:.2g}, too steeply for pores",
        )
    else:
        verdict, reason = "not tested", "vary the velocity, or give film_coefficient"
    _conclude(diagnosis, "film", "Film resistance", verdict, reason)
    return verdict != "controlling" and (verdict != "significant" or coefficient is not None)


def _conclude(diagnosis: Diagnosis, key: str, subject: str, verdict: str, reason: str) -> None:
    diagnosis.labels[key] = verdict
    diagnosis.conclusions.append(f"{subject} is {verdict}: {reason}.")


def _test_heat(
    diagnosis: Diagnosis, runs: Runs, evidence: Evidence, rate: Array | None, observed: Trend
) -> bool:
    """False if the inside of the pellet is too far from isothermal to be corrected for."""
    heat, coefficient, conductivity, diffusivity = map(
        evidence.optional,
        ("heat_of_reaction", "heat_transfer_coefficient", "thermal_conductivity", "effective_diffusivity"),
    )
    energy = runs.energy or abs(observed.slopes.get("activation_energy", 0.0)) or 100e3
    # Without a temperature, 1 K is what changes a typical rate by a few per cent.
    allowed = (
        1.0 if runs.temperature is None else _MATTERS * GAS_CONSTANT * runs.temperature.min() ** 2 / energy
    )
    rises, reasons = {}, []
    if heat is not None and coefficient is not None:
        across = film_temperature_rise(runs.length, rate, heat, coefficient)
        rises["across the film"] = _record(diagnosis, "film_temperature_rise", across, "K")
        runs.temperature = None if runs.temperature is None else runs.temperature + across
    if heat is not None and conductivity is not None and diffusivity is not None:
        evidence.required("concentration")
        # The centre of a pellet with little resistance keeps most of its reactant.
        used = np.minimum(1.5 * weisz_modulus(runs.length, rate, diffusivity, runs.concentration), 1.0)
        inside = prater_temperature_rise(runs.concentration * used, heat, diffusivity, conductivity)
        rises["inside the pellet"] = _record(diagnosis, "pellet_temperature_rise", inside, "K")
    reasons = [f"up to {rise:.3g} K {place}" for place, rise in rises.items()]
    verdict = "significant" if any(abs(rise) > allowed for rise in rises.values()) else "negligible"
    if not rises:
        verdict, reasons = (
            "not tested",
            ["give heat_of_reaction, with heat_transfer_coefficient or thermal_conductivity"],
        )
    _conclude(diagnosis, "heat", "The effect of heat", verdict, " and ".join(reasons))
    return abs(rises.get("inside the pellet", 0.0)) <= allowed


def _thiele(weisz: Array, shape: str, order: float) -> tuple[Array, Array]:
    """The Thiele moduli and effectiveness factors behind Weisz moduli."""
    curve = np.log(_MODULI**2 * effectiveness_factor(_MODULI, shape, order))
    moduli = np.exp(np.interp(np.log(weisz), curve, np.log(_MODULI)))
    return moduli, effectiveness_factor(moduli, shape, order)


def _corrected(runs: Runs, first_order_weisz: Array, order: float) -> Trend:
    return runs.trend(runs.rate / _thiele((order + 1) / 2 * first_order_weisz, runs.shape, order)[1])


def _next_order(runs: Runs, true: Trend) -> float:
    return round(float(np.clip(true.slopes.get("order", 1.0), 0, 5)), 2) if runs.order is None else runs.order


def _weisz_from_sizes(runs: Runs, order: float) -> tuple[Array, str | None]:
    """The moduli with the diffusivity that best explains the sizes, and the limit that does as well, if any."""
    concentration = 1.0 if runs.concentration is None else runs.concentration
    relative = weisz_modulus(runs.length, runs.rate, 1.0, concentration)
    ends = np.log([1e-6 / relative.max(), 1e4 / relative.min()])

    def squares(log_scale: float) -> float:
        return _corrected(runs, relative * np.exp(log_scale), order).squares

    # Strong resistance doubles the scatter of the corrected rates, so compare on the measured ones.
    def misfit(log_scale: float) -> float:
        weisz = (order + 1) / 2 * relative * np.exp(log_scale)
        low, high = (_thiele(weisz * factor, runs.shape, order)[1] for factor in (1.0, 1.01))
        return squares(log_scale) / float(np.mean(1 + np.log(low / high) / np.log(1.01))) ** 2

    grid = np.linspace(ends[0], ends[1], 40)
    start, step = grid[np.argmin([misfit(point) for point in grid])], grid[1] - grid[0]
    best = minimize_scalar(
        misfit, bounds=(start - step, start + step), method="bounded", options={"xatol": 1e-7}
    )
    spare = len(relative) - 2 - len(runs.trend(runs.rate).slopes)
    variance = max(best.fun / spare, 1e-6) if spare > 2 else _SCATTER**2
    limits = [
        name
        for name, end in zip(("negligible", "strong"), ends, strict=True)
        if misfit(end) - best.fun < 6 * variance
    ]
    if not limits:
        return relative * np.exp(best.x), None
    return relative * np.exp(ends[int(limits == ["strong"])]), limits[0] if len(limits) == 1 else "not tested"


def _test_pores(diagnosis: Diagnosis, runs: Runs, evidence: Evidence, rate: Array | None) -> Trend | None:
    """The trend of the rates with the pore resistance taken out, where that can be done."""
    diffusivity = evidence.optional("effective_diffusivity")
    hidden = diagnosis.labels["film"] == "controlling" or (
        diagnosis.labels["film"] == "significant" and "film_drop" not in diagnosis
    )
    if hidden or (diffusivity is None and not varies(runs.length)):
        reason = (
            "remove the film resistance first"
            if hidden
            else "vary the pellet size, or give effective_diffusivity"
        )
        _conclude(diagnosis, "pores", "Pore resistance", "not tested", reason)
        return None
    order, limit = _next_order(runs, runs.trend(runs.rate)), None
    if diffusivity is not None:
        evidence.required("concentration")
    for _ in range(4):
        if diffusivity is None:
            weisz, limit = _weisz_from_sizes(runs, order)
        else:
            weisz = weisz_modulus(runs.length, rate, diffusivity, runs.concentration)
        true = _corrected(runs, weisz, order)
        if _next_order(runs, true) == order:
            break
        order = _next_order(runs, true)
    if runs.order is None and "order" not in true.slopes:
        diagnosis.notes.append("The moduli assume first order. State another with --set order=N.")
    if limit is None:
        _record_moduli(diagnosis, (order + 1) / 2 * weisz, runs.shape, order)
    else:
        reasons = {"negligible": "the rate does not change with size", "strong": "the rate falls as 1/size"}
        _conclude(diagnosis, "pores", "Pore resistance", limit, reasons.get(limit, "the sizes are too alike"))
    if np.sqrt(true.squares / len(weisz)) > 0.15:
        diagnosis.warnings.append(
            "A power law with pore resistance misses the rates by over 15 %. Fit a fuller model."
        )
    return None if limit == "not tested" else true


def _record_moduli(diagnosis: Diagnosis, weisz: Array, shape: str, order: float) -> None:
    moduli, effectiveness = _thiele(weisz, shape, order)
    worst = _record(diagnosis, "weisz_modulus", weisz)
    _record(diagnosis, "thiele_modulus", moduli)
    diagnosis.tables["runs"]["effectiveness"] = effectiveness.tolist()
    diagnosis.add("effectiveness", effectiveness.min())
    verdict = (
        "negligible" if worst < WEISZ_LIMITS[0] else "strong" if worst > WEISZ_LIMITS[1] else "intermediate"
    )
    reason = f"the Weisz modulus reaches {worst:.3g}, where the effectiveness is {effectiveness.min():.3g}"
    _conclude(diagnosis, "pores", "Pore resistance", verdict, reason)


def _report_kinetics(diagnosis: Diagnosis, true: Trend) -> None:
    for name, slope in true.slopes.items():
        diagnosis.add(f"true_{name}", slope, _unit(name))
        if true.spare:
            diagnosis.add(f"true_{name}_standard_error", true.errors[name], _unit(name))
        shown, seen = (
            format_quantity(float(f"{value:.3g}"), _unit(name))
            for value in (slope, diagnosis[f"observed_{name}"])
        )
        diagnosis.conclusions.append(f"The true {name.replace('_', ' ')} is {shown}; it appears as {seen}.")
    if "activation_energy" in true.slopes and diagnosis.labels["pores"] != "negligible":
        diagnosis.notes.append(
            "A diffusivity that is not given run by run is taken as constant. Its own rise with temperature "
            "would lower the true activation energy by up to 5 to 15 kJ/mol."
        )
