"""How a powder behaves in a rising gas: its characteristic velocities, its class and its regime.

All values are in SI. The source is Levenspiel, Chemical Reaction Engineering, 3rd ed., chapter 20.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...numerics.constants import GRAVITY
from ...numerics.functions import Value, exp, log, maximum, minimum, sqrt

COHESIVE_DIAMETER = 25e-6  # m; finer powders are of Geldart class C
HIGHEST_SOLIDS_FLUX = 1000.0  # kg/(m2 s); the order of what the densest circulating beds return
_CLASS_A_LIMIT = 0.225  # kg/m2, of (rho_s - rho_g) d_p
_CLASS_D_LIMIT = 1e-3  # kg/m, of (rho_s - rho_g) d_p^2


@dataclass(frozen=True)
class Suspension:
    """Particles of one size in a gas, with the velocities at which their regime of fluidisation changes.

    The diameter is in m, the densities in kg/m3 and the viscosity in Pa s. The particle's density includes its
    pores. Each may be a float, an array or a Pyomo expression. The correlations are from Levenspiel, Chemical
    Reaction Engineering, 3rd ed., chapter 20.

    >>> powder = Suspension(60e-6, 1500.0, gas_density=1.2, gas_viscosity=1.8e-5)
    >>> round(float(powder.terminal_velocity()), 3), powder.geldart_class()
    (0.147, 'A')
    """

    particle_diameter: Value
    particle_density: Value
    gas_density: Value
    gas_viscosity: Value

    @property
    def _excess_density(self) -> Value:
        return self.particle_density - self.gas_density

    @property
    def velocity_scale(self) -> Value:
        """u/u* = [mu (rho_s - rho_g) g / rho_g^2]^(1/3), m/s."""
        return (self.gas_viscosity * self._excess_density * GRAVITY / self.gas_density**2) ** (1 / 3)

    @property
    def dimensionless_diameter(self) -> Value:
        """d* = d_p [rho_g (rho_s - rho_g) g / mu^2]^(1/3), the cube root of the Archimedes number."""
        group = self.gas_density * self._excess_density * GRAVITY / self.gas_viscosity**2
        return self.particle_diameter * group ** (1 / 3)

    def min_fluidization_velocity(self, voidage: Value) -> Value:
        """Superficial velocity, m/s, at which Ergun's pressure drop carries the bed's weight.

        The positive root of 1.75 d* u*^2 + 150 (1 - e) u* = e^3 d*^2, in the form that keeps its
        digits for fine powders; e is the `voidage` at minimum fluidisation. The diameter is the effective one,
        so it includes any sphericity.
        """
        size = self.dimensionless_diameter
        viscous = 150 * (1 - voidage)
        weight = voidage**3 * size**2
        return self.velocity_scale * 2 * weight / (viscous + sqrt(viscous**2 + 7 * size * weight))

    def terminal_velocity(self, sphericity: Value = 1.0) -> Value:
        """Free-fall velocity, m/s: u* = 1/(18/d*^2 + (2.335 - 1.744 phi)/sqrt(d*)).

        It holds for a `sphericity` phi from 0.5 to 1.
        """
        size = self.dimensionless_diameter
        return self.velocity_scale / (18 / size**2 + (2.335 - 1.744 * sphericity) / sqrt(size))

    def fast_fluidization_velocity(self) -> Value:
        """Velocity, m/s, at which a turbulent bed turns fast: 1.53 sqrt((rho_s - rho_g) g d_p / rho_g)."""
        return 1.53 * sqrt(self._excess_density * GRAVITY * self.particle_diameter / self.gas_density)

    def choking_velocity(self, solids_flux: Value) -> Value:
        """Velocity, m/s, above which a solids flux G_s, kg/(m2 s), is conveyed pneumatically.

        u^1.542 = 21.6 sqrt(g d_p) (G_s/rho_g)^0.542 d*^0.315
        """
        loading = (solids_flux / self.gas_density) ** 0.542
        froude_scale = sqrt(GRAVITY * self.particle_diameter)
        return (21.6 * froude_scale * loading * self.dimensionless_diameter**0.315) ** (1 / 1.542)

    @property
    def _coarseness(self) -> Value:
        """Below 1 in Geldart's class A, and above it in class B."""
        return self._excess_density * self.particle_diameter / _CLASS_A_LIMIT

    def decay_constant(self, velocity: Value) -> Value:
        """Decay constant a, 1/m, of the solids fraction above a dense zone, at a superficial velocity u0, m/s.

        a u0 is 2 to 4 1/s for class A, 5 for AB and 7 for B. It is taken as 3 up to half the diameter at which A
        meets B, 5 there, and 7 from twice that diameter.
        """
        between = 5 + 2 * log(self._coarseness) / math.log(2)
        return minimum(maximum(between, 3.0), 7.0) / velocity

    def geldart_class(self) -> str:
        """'C' (cohesive), 'A' (aeratable), 'B' (sand-like) or 'D' (spoutable), for floats.

        The boundaries are the usual ones for ambient air; that of class C is only known to lie
        between 20 and 30 micrometres.
        """
        if self.particle_diameter < COHESIVE_DIAMETER:
            return "C"
        if self._excess_density * self.particle_diameter**2 > _CLASS_D_LIMIT:
            return "D"
        return "A" if self._coarseness < 1 else "B"

    def flow_regime(
        self, velocity: float, min_fluidization_velocity: float, solids_flux: float | None = None
    ) -> str:
        """'fixed', 'bubbling or turbulent', 'fast' or 'pneumatic', for floats.

        The velocities are superficial, in m/s, and the solids flux is in kg/(m2 s).
        The source gives the onset of turbulence only as a chart, so those two are not told apart.
        Nor are the last two without a solids flux: the answer is then 'fast or pneumatic'.
        """
        if velocity <= min_fluidization_velocity:
            return "fixed"
        if velocity < self.fast_fluidization_velocity():
            return "bubbling or turbulent"
        if solids_flux is None:
            return "fast or pneumatic"
        return "fast" if velocity < self.choking_velocity(solids_flux) else "pneumatic"


def bed_pressure_drop(solids_mass: Value, area: Value) -> Value:
    """Pressure drop, Pa, that carries the solids' weight: W g / A. The distributor's is not included."""
    return solids_mass * GRAVITY / area


def solids_fraction_at(height: Value, dense: Value, lean: Value, decay: Value) -> Value:
    """Solids volume fraction at a height above the dense zone: f* + (f_d - f*) exp(-a z)."""
    return lean + (dense - lean) * exp(-decay * height)


def solids_depth(height: Value, dense: Value, lean: Value, decay: Value) -> Value:
    """Solids volume per cross-section, m, up to a height: f* H + (f_d - f*)(1 - exp(-a H))/a."""
    return lean * height + (dense - lean) * (1 - exp(-decay * height)) / decay


def conveyed_solids_fraction(solids_flux: Value, particle_density: Value, particle_velocity: Value) -> Value:
    """Solids volume fraction in dilute upflow: G_s/(rho_s u_p), where u_p is about u0 - u_t."""
    return solids_flux / (particle_density * particle_velocity)
