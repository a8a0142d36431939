"""Flow through a packed bed. All values are in SI."""

from __future__ import annotations

from ...numerics.functions import Value


def ergun_pressure_gradient(
    mass_flux: Value, density: Value, viscosity: Value, diameter: Value, voidage: Value
) -> Value:
    """The fall in pressure per length of bed, Pa/m (Ergun, 1952).

        -dP/dz = G (1 - ε)/(ρ d ε³) (150 (1 - ε) μ/d + 1.75 G)

    G is the superficial `mass_flux` in kg/(m² s), ρ and μ the fluid's `density` in kg/m³ and `viscosity` in Pa s,
    ε the `voidage`, and the `diameter` d six times a particle's volume over its area, in m. It covers laminar
    and turbulent flow through random packing, in a tube of ten or more particle diameters.

    >>> round(ergun_pressure_gradient(1.0, 1.0, 2e-5, 3e-3, 0.4))
    7344
    """
    solids = 1 - voidage
    friction = 150 * solids * viscosity / diameter + 1.75 * mass_flux
    return mass_flux * solids * friction / (density * diameter * voidage**3)
