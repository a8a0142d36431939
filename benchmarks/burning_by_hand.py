"""Carbon that burns away in a bed of sand, C + O2 -> CO2, by SciPy alone. It shares no code with hetflow.

Each size is followed through its life by adaptive quadrature, and the oxygen balance is closed by a root search.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import gammaincc

GRAVITY = 9.80665
GAS_CONSTANT = 8.314462618
PRESSURE = 1e5
INLET_TEMPERATURE = 1100.0
OXYGEN, NITROGEN = 2.0, 7.5  # mol/s, for 1 mol/s of carbon
CARBON_MASS, SAND_MASS = 0.0120107, 0.0600843  # kg/mol
CARBON_VOLUME, SAND_VOLUME = CARBON_MASS / 1200, SAND_MASS / 2600  # m3/mol
GAS_HEAT, SOLID_HEAT = 32.0, 60.0  # J/(mol K)
HEAT_OF_REACTION = -1e5  # J/mol at 298.15 K; less than carbon's, as if part were taken by cooling
AREA = math.pi / 4 * 1.5**2
BUBBLE, MINIMUM_VELOCITY, VOIDAGE, DIFFUSIVITY = 0.1, 0.05, 0.45, 2e-4


@dataclass(frozen=True)
class Burner:
    """`sizes` gives the mass fraction of each diameter. `stages` is None for plug flow.

    `time` is the mean residence time. `film` adds the resistance of still gas.
    """

    gas: str = "bubbling"
    shrinks: bool = True
    sand: float = 5.0
    sizes: dict = field(default_factory=lambda: {5e-4: 1.0})
    stages: int | None = 1
    time: float = 3600.0
    film: bool = False
    activation_energy: float = 0.0
    temperature: float = INLET_TEMPERATURE

    @property
    def inlet_oxygen(self):
        return OXYGEN / (OXYGEN + NITROGEN) * PRESSURE / (GAS_CONSTANT * self.temperature)

    def _life(self, diameter, oxygen, time):
        """The conversion of one size, and the integral of 1 - X over its stay, in s."""
        exponent = self.activation_energy / GAS_CONSTANT * (1 / INLET_TEMPERATURE - 1 / self.temperature)
        reaction = diameter / 2 / (CARBON_VOLUME * 0.02 * math.exp(exponent) * oxygen)
        film = (diameter / 2) ** 2 / (2 * CARBON_VOLUME * DIFFUSIVITY * oxygen) if self.film else 0.0

        def age(core):
            return reaction * (1 - core) + film * (1 - core**2)

        def staying(core):
            return 1.0 if self.stages is None else gammaincc(self.stages, self.stages * age(core) / time)

        last = 0.0
        if self.stages is None and age(0.0) > time:
            last = brentq(lambda core: age(core) - time, 0, 1, xtol=1e-14)
        burnt = quad(lambda core: staying(core) * 3 * core**2, last, 1, epsrel=1e-10)[0]
        held = quad(lambda core: staying(core) * core**3 * (reaction + 2 * film * core), last, 1)[0]
        return burnt, held

    def _solids(self, oxygen, time):
        """The conversion, the holdup and the volume of the particles."""
        lives = [share * np.array(self._life(size, oxygen, time)) for size, share in self.sizes.items()]
        conversion, carbon = sum(lives)
        holdup = carbon * CARBON_MASS + self.sand * time * SAND_MASS
        volume = (carbon if self.shrinks else time) * CARBON_VOLUME + self.sand * time * SAND_VOLUME
        return conversion, holdup, volume

    def _regions(self):
        """The solids in bubbles, clouds and emulsion, and the two exchange flows, per volume of bed."""
        velocity = OXYGEN / self.inlet_oxygen / AREA
        rise = 0.711 * math.sqrt(GRAVITY * BUBBLE)
        bubbles = (velocity - MINIMUM_VELOCITY) / (velocity - MINIMUM_VELOCITY + rise)
        emulsion_gas = MINIMUM_VELOCITY / VOIDAGE
        in_bubbles = 0.005 * bubbles
        in_clouds = bubbles * (1 - VOIDAGE) * (3 * emulsion_gas / (rise - emulsion_gas) + 0.33)
        in_emulsion = (1 - VOIDAGE) * (1 - bubbles) - in_bubbles - in_clouds
        to_cloud = 4.5 * MINIMUM_VELOCITY / BUBBLE + 5.85 * (DIFFUSIVITY**2 * GRAVITY / BUBBLE**5) ** 0.25
        to_emulsion = 6.77 * math.sqrt(VOIDAGE * DIFFUSIVITY * rise / BUBBLE**3)
        return (in_bubbles, in_clouds, in_emulsion), (bubbles * to_cloud, bubbles * to_emulsion)

    def _oxygen_used(self, oxygen, conversion, volume):
        """The mol/s that the gas gives up, by its own balance, if the solids see this concentration."""
        if self.gas == "mixed":
            return OXYGEN * (1 - oxygen / self.inlet_oxygen)
        solids, exchange = self._regions()
        constant = conversion / (volume * oxygen)
        emulsion = 1 / (1 / exchange[1] + 1 / (constant * solids[2]))
        overall = constant * solids[0] + 1 / (1 / exchange[0] + 1 / (constant * solids[1] + emulsion))
        return -OXYGEN * math.expm1(-overall * volume / sum(solids) * self.inlet_oxygen / OXYGEN)

    def _moving(self):
        """The conversion and holdup of plug flow with the gas, or against it, under reaction control."""
        lives = np.array([size / 2 / (CARBON_VOLUME * 0.02) for size in self.sizes])
        shares = np.array(list(self.sizes.values()))

        def burnt(exposure):
            return 1 - shares @ np.maximum(1 - exposure / lives, 0) ** 3

        def march(at_gas_inlet):
            def slopes(_, state):
                used = abs(burnt(state[0]) - at_gas_inlet)
                return [self.inlet_oxygen * (1 - used / OXYGEN), 1 - burnt(state[0])]

            exposure, carbon = solve_ivp(slopes, (0, self.time), [0, 0], rtol=1e-10, atol=1e-10).y[:, -1]
            return burnt(exposure), carbon * CARBON_MASS + self.sand * self.time * SAND_MASS

        return march(0.0 if self.gas == "cocurrent" else brentq(lambda x: march(x)[0] - x, 0, 1, xtol=1e-12))

    def results(self):
        """By the names that hetflow gives them."""
        if self.gas in ("cocurrent", "countercurrent"):
            return dict(zip(("conversion.C", "holdup"), self._moving(), strict=True))

        def surplus(oxygen):
            conversion, _, volume = self._solids(oxygen, self.time)
            return conversion - self._oxygen_used(oxygen, conversion, volume)

        oxygen = self.inlet_oxygen
        if self.gas != "uniform":
            oxygen = brentq(surplus, 1e-3 * oxygen, oxygen, xtol=1e-13)
        conversion, holdup, volume = self._solids(oxygen, self.time)
        found = {"conversion.C": conversion, "holdup": holdup}
        if self.gas != "uniform":
            found["concentration_at_solids.O2"] = oxygen
        if self.gas == "bubbling":
            found["height"] = volume / AREA / sum(self._regions()[0])
        return found

    def adiabatic(self):
        """The same bed at the temperature that closes its energy balance."""
        capacity = (OXYGEN + NITROGEN) * GAS_HEAT + (1 + self.sand) * SOLID_HEAT

        def shortfall(temperature):
            heat = HEAT_OF_REACTION - SOLID_HEAT * (temperature - 298.15)
            conversion = replace(self, temperature=temperature).results()["conversion.C"]
            return capacity * (temperature - INLET_TEMPERATURE) + conversion * heat

        return replace(self, temperature=brentq(shortfall, INLET_TEMPERATURE, 1700.0, xtol=1e-8))
