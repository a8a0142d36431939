"""Whether a catalytic rate is disguised by the film, the pores or heat, and the kinetics behind it.

Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 18.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ...notation.quantities import dimension_of, format_quantity
from ...numerics.arrays import Array
from ...numerics.constants import GAS_CONSTANT
from ...numerics.errors import under
from ...properties.declarations import ANY, Range
from ...properties.transport.films import film_concentration_drop, film_temperature_rise
from ...properties.transport.pellets import (
    WEISZ_LIMITS,
    characteristic_length,
    curvature,
    effectiveness_factor,
    prater_temperature_rise,
    weisz_modulus,
)
from ..tables.measurements import CONCENTRATION, RATE, SIZE, TEMPERATURE, ByRole, Measurements, Role
from ..tables.table import TableSource
from .line_fits import Trend, fit_trend, varies
from .result import Diagnosis, Plot

ROLES = {
    "rate": RATE,
    "concentration": CONCENTRATION,
    "temperature": TEMPERATURE,
    **SIZE,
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
_SUBJECTS = {"film": "Film resistance", "heat": "The effect of heat", "pores": "Pore resistance"}
_MATTERS = 0.05  # a change in the rate that counts as a disguise
_FLAT = 0.1  # a power of size or velocity that counts as none
_SCATTER = 0.02  # assumed for rates, where the runs are too few to show their own
_USUAL_ENERGY = 100e3  # J/mol, assumed where none is given or observed
_MODULI = np.geomspace(1e-4, 1e7, 8001)


class RateRuns(Measurements):
    """Measured rates and their conditions. The tests change `concentration` and `temperature` to the surface's.

    `length` is the pellet's volume over its surface, and `stated` holds the order and activation energy if given.
    """

    def __init__(
        self, data: TableSource | None, shape: str, columns: ByRole, units: ByRole, given: dict[str, Any]
    ) -> None:
        super().__init__(data, ROLES, columns, units, given)
        self.shape = shape
        self.rate = self.required("rate")
        diameter = self.diameters()
        with under("shape"):
            curvature(shape)  # refuses an unknown one
        self.length = None if diameter is None else characteristic_length(diameter, shape)
        self.stated = {
            role: values[0]
            for role in ("order", "activation_energy")
            if (values := self.optional(role)) is not None
        }
        self.concentration = self.optional("concentration")
        self.temperature = self.optional("temperature")

    def trend(self, rate: Array, held: dict[str, float], **others: Array | None) -> Trend:
        """Fit ln(rate) = n ln(C) - E/RT + a power of each of `others`, for whatever varies and is not `held`."""
        logs = np.log(rate)
        factors = {name: np.log(values) for name, values in others.items() if varies(values)}
        if self.concentration is not None and "order" in held:
            logs -= held["order"] * np.log(self.concentration)
        elif varies(self.concentration):
            factors["order"] = np.log(self.concentration)
        if varies(self.temperature):
            factors["activation_energy"] = -1 / (GAS_CONSTANT * self.temperature)
            if "activation_energy" in held:
                logs -= held["activation_energy"] * factors.pop("activation_energy")
        return fit_trend(logs, factors)

    def pore_free_trend(self, first_order_weisz: Array, order: float) -> Trend:
        """The trend of the rates over their effectiveness factors."""
        _, effectiveness = _thiele((order + 1) / 2 * first_order_weisz, self.shape, order)
        return self.trend(self.rate / effectiveness, self.stated)


def diagnose_catalyst(
    data: TableSource | None = None,
    *,
    shape: str = "sphere",
    columns: ByRole = None,
    units: ByRole = None,
    **given: Any,
) -> Diagnosis:
    """Test measured rates for film, pore and heat effects, and correct the order and activation energy.

    Each test runs if its data are there. With no table, give one run's values as keywords, which are the
    names in `ROLES`. `columns` and `units` name a quantity's column and unit. `shape` is that of the pellets.

    >>> runs = {"diameter (mm)": [1, 3, 3], "speed (rpm)": [900, 300, 900], "rate": [3, 1, 1]}
    >>> diagnose_catalyst(runs).labels
    {'film': 'negligible', 'heat': 'not tested', 'pores': 'strong'}
    """
    runs = RateRuns(data, shape, columns, units, given)
    diagnosis = Diagnosis("Disguised kinetics", tables={"runs": {"run": list(range(1, len(runs) + 1))}})
    observed = _observe(diagnosis, runs)
    volumetric = _rate_per_volume(runs)
    is_corrected = _test_film(diagnosis, runs, volumetric, observed)
    is_corrected &= _test_heat(diagnosis, runs, volumetric, observed)
    true = _test_pores(diagnosis, runs, volumetric)
    if true is not None and is_corrected:
        _report_kinetics(diagnosis, true)
    elif {"order", "activation_energy"} & set(observed.slopes):
        diagnosis.conclusions.append("The true order and activation energy cannot be told from these runs.")
    if set(diagnosis.labels.values()) == {"not tested"} and not observed.slopes:
        raise runs.error(
            "Nothing can be tested. Give runs at two pellet sizes or velocities, or else the diameter, "
            "concentration and effective_diffusivity."
        )
    diagnosis.notes += runs.closing_notes()
    return diagnosis


def _observe(diagnosis: Diagnosis, runs: RateRuns) -> Trend:
    """The kinetics as they appear, before any correction."""
    others = {"size_exponent": runs.length, "velocity_exponent": runs.optional("velocity")}
    observed = runs.trend(runs.rate, {}, **others)
    if observed.is_confounded:
        observed = runs.trend(runs.rate, runs.stated, **others)
    if observed.is_confounded:
        raise runs.error(
            f"The runs cannot separate {' and '.join(observed.slopes)}. Add runs that change one thing at a time, "
            "or state the order or activation_energy."
        )
    for name, slope in observed.slopes.items():
        diagnosis.add(name if name.endswith("exponent") else f"observed_{name}", slope, _unit(name))
    fitted = runs.rate * np.exp(-observed.residuals)
    unit = runs.dimensions["rate"] or "as given"
    diagnosis.charts["Rates against one power law"] = Plot(
        f"measured rate ({unit})",
        f"power law ({unit})",
        {"runs": (runs.rate, fitted)},
        {"equal": (np.sort(runs.rate), np.sort(runs.rate))},
        logarithmic=True,
    )
    return observed


def _unit(name: str) -> str:
    return "J/mol" if name == "activation_energy" else ""


def _rate_per_volume(runs: RateRuns) -> Array | None:
    """The rate per particle volume, if any property that needs it is given."""
    properties = ("effective_diffusivity", "film_coefficient", "heat_transfer_coefficient")
    if all(runs.optional(role) is None for role in properties):
        return None
    if runs.length is None:
        runs.required("diameter")
    dimension = dimension_of(runs.dimensions["rate"])
    if dimension == dimension_of("mol/(kg*s)"):
        return runs.rate * runs.required("particle_density")
    if dimension != dimension_of("mol/(m3*s)"):
        raise runs.error(
            "Give the rate with its unit, per catalyst mass or particle volume: mol/(kg*s) or mol/(m3*s)."
        )
    return runs.rate


def _record(diagnosis: Diagnosis, name: str, values: Array, unit: str = "") -> float:
    """Tabulate a criterion, and keep its worst value."""
    diagnosis.tables["runs"][f"{name} ({unit})" if unit else name] = values.tolist()
    diagnosis.add(name, values[np.abs(values).argmax()], unit)
    return diagnosis[name]


def _test_film(diagnosis: Diagnosis, runs: RateRuns, rate: Array | None, observed: Trend) -> bool:
    """Judge the film. Returns False if there is a resistance that cannot be corrected for."""
    coefficient = runs.optional("film_coefficient")
    slopes = observed.slopes
    if coefficient is not None:
        bulk = runs.required("concentration")
        share = film_concentration_drop(runs.length, rate, coefficient) / bulk
        if share.max() > 1 + _MATTERS:
            raise runs.error(
                f"The rate is {share.max():.3g} times what the film can supply. Check the rate and film_coefficient.",
                int(share.argmax()),
            )
        worst = _record(diagnosis, "film_drop", share)
        verdict = "negligible" if worst < _MATTERS else "significant" if worst < 0.9 else "controlling"
        reason = f"the concentration falls by up to {100 * min(worst, 1):.2g} % across it"
        if worst > 0.01:  # less is within the error of the coefficient
            runs.concentration = bulk * np.maximum(1 - share, 1e-3)
    elif observed.exceeds("velocity_exponent", _FLAT):
        verdict = "significant"
        reason = f"the rate goes as velocity^{slopes['velocity_exponent']:.2g}"
    elif "velocity_exponent" in slopes and observed.errors["velocity_exponent"] < _FLAT:
        verdict = "negligible"
        reason = "the rate does not change with velocity"
    elif observed.exceeds("size_exponent", 1.25):  # pores alone give at most 1
        verdict = "significant"
        reason = f"the rate goes as size^{slopes['size_exponent']:.2g}, too steeply for pores"
    else:
        verdict = "not tested"
        reason = "vary the velocity, or give film_coefficient"
    _conclude(diagnosis, "film", verdict, reason)
    return verdict != "controlling" and (verdict != "significant" or coefficient is not None)


def _conclude(diagnosis: Diagnosis, test: str, verdict: str, reason: str) -> None:
    diagnosis.labels[test] = verdict
    diagnosis.conclusions.append(f"{_SUBJECTS[test]} is {verdict}: {reason}.")


def _test_heat(diagnosis: Diagnosis, runs: RateRuns, rate: Array | None, observed: Trend) -> bool:
    """Judge heat effects. Returns False if the inside of the pellet is too far from isothermal to correct for."""
    heat, coefficient, conductivity, diffusivity = map(
        runs.optional,
        ("heat_of_reaction", "heat_transfer_coefficient", "thermal_conductivity", "effective_diffusivity"),
    )
    energy = (
        runs.stated.get("activation_energy")
        or abs(observed.slopes.get("activation_energy", 0.0))
        or _USUAL_ENERGY
    )
    allowed = 1.0  # K, which changes a typical rate by a few per cent
    if runs.temperature is not None:
        allowed = _MATTERS * GAS_CONSTANT * runs.temperature.min() ** 2 / energy
    rises = {}
    if heat is not None and coefficient is not None:
        across = film_temperature_rise(runs.length, rate, heat, coefficient)
        rises["across the film"] = _record(diagnosis, "film_temperature_rise", across, "K")
        if runs.temperature is not None:
            runs.temperature += across
    if heat is not None and conductivity is not None and diffusivity is not None:
        runs.required("concentration")
        # The centre of a pellet with little resistance keeps most of its reactant.
        used = np.minimum(1.5 * weisz_modulus(runs.length, rate, diffusivity, runs.concentration), 1.0)
        inside = prater_temperature_rise(runs.concentration * used, heat, diffusivity, conductivity)
        rises["inside the pellet"] = _record(diagnosis, "pellet_temperature_rise", inside, "K")
    if rises:
        verdict = "significant" if max(map(abs, rises.values())) > allowed else "negligible"
        reason = " and ".join(f"up to {rise:.3g} K {where}" for where, rise in rises.items())
    else:
        verdict = "not tested"
        reason = "give heat_of_reaction, with heat_transfer_coefficient or thermal_conductivity"
    _conclude(diagnosis, "heat", verdict, reason)
    return abs(rises.get("inside the pellet", 0.0)) <= allowed


def _thiele(weisz: Array, shape: str, order: float) -> tuple[Array, Array]:
    """The Thiele moduli and effectiveness factors behind Weisz moduli.

    `thiele_from_weisz` finds one modulus exactly. The search over sizes needs thousands, so this reads a table.
    """
    curve = np.log(_MODULI**2 * effectiveness_factor(_MODULI, shape, order))
    moduli = np.exp(np.interp(np.log(weisz), curve, np.log(_MODULI)))
    return moduli, effectiveness_factor(moduli, shape, order)


def _order(runs: RateRuns, trend: Trend) -> float:
    """The order for the moduli: as stated, or else as a trend shows it, or else 1."""
    return runs.stated.get("order", round(float(np.clip(trend.slopes.get("order", 1.0), 0, 5)), 2))


def _weisz_from_sizes(runs: RateRuns, order: float) -> tuple[Array, str | None]:
    """The moduli with the diffusivity that best explains the sizes, and the limit that does as well, if any."""
    concentration = 1.0 if runs.concentration is None else runs.concentration
    relative = weisz_modulus(runs.length, runs.rate, 1.0, concentration)
    ends = np.log([1e-6 / relative.max(), 1e4 / relative.min()])

    # Strong resistance doubles the scatter of the corrected rates, so compare on the measured ones.
    def misfit(log_scale: float) -> float:
        weisz = relative * np.exp(log_scale)
        low, high = (
            _thiele((order + 1) / 2 * weisz * factor, runs.shape, order)[1] for factor in (1.0, 1.01)
        )
        magnification = np.mean(1 + np.log(low / high) / np.log(1.01))
        return runs.pore_free_trend(weisz, order).squares / magnification**2

    grid, step = np.linspace(ends[0], ends[1], 40, retstep=True)
    start = min(grid, key=misfit)
    best = minimize_scalar(
        misfit, bounds=(start - step, start + step), method="bounded", options={"xatol": 1e-7}
    )
    spare = len(relative) - 2 - len(runs.trend(runs.rate, runs.stated).slopes)
    variance = max(best.fun / spare, 1e-6) if spare > 2 else _SCATTER**2
    # A limit fits as well as the best if it is within about two and a half standard errors.
    negligible, strong = (misfit(end) - best.fun < 6 * variance for end in ends)
    if negligible:
        return relative * np.exp(ends[0]), "not tested" if strong else "negligible"
    if strong:
        return relative * np.exp(ends[1]), "strong"
    return relative * np.exp(best.x), None


def _test_pores(diagnosis: Diagnosis, runs: RateRuns, rate: Array | None) -> Trend | None:
    """The trend of the rates with the pore resistance taken out, where that can be done."""
    diffusivity = runs.optional("effective_diffusivity")
    film = diagnosis.labels["film"]
    if film == "controlling" or (film == "significant" and "film_drop" not in diagnosis):
        _conclude(diagnosis, "pores", "not tested", "remove the film resistance first")
        return None
    if diffusivity is None and not varies(runs.length):
        _conclude(diagnosis, "pores", "not tested", "vary the pellet size, or give effective_diffusivity")
        return None
    order = _order(runs, runs.trend(runs.rate, runs.stated))
    limit = None
    # The moduli depend on the true order, and it on them. A few passes settle its two decimals.
    for _ in range(4):
        if diffusivity is None:
            weisz, limit = _weisz_from_sizes(runs, order)
        else:
            runs.required("concentration")
            weisz = weisz_modulus(runs.length, rate, diffusivity, runs.concentration)
        true = runs.pore_free_trend(weisz, order)
        if _order(runs, true) == order:
            break
        order = _order(runs, true)
    if "order" not in runs.stated | true.slopes:
        diagnosis.notes.append("The moduli assume first order. State another with --set order=N.")
    if limit is None:
        _record_moduli(diagnosis, (order + 1) / 2 * weisz, runs.shape, order)
    else:
        reasons = {"negligible": "the rate does not change with size", "strong": "the rate falls as 1/size"}
        _conclude(diagnosis, "pores", limit, reasons.get(limit, "the sizes are too alike"))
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
    _conclude(diagnosis, "pores", verdict, reason)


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
