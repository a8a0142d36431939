"""The Kunii-Levenspiel bubbling bed: bubbles, their clouds and wakes, and a stagnant emulsion.

All values are in SI. The source is Levenspiel, Chemical Reaction Engineering, 3rd ed., section 20.3.
The model needs fast bubbles with thin clouds; `Hydrodynamics.fault` and `.doubts` check that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..numerics.functions import Value, maximum, sqrt
from .constants import GRAVITY


def bubble_rise_velocity(bubble_diameter: Value) -> Value:
    """u_br = 0.711 sqrt(g d_b), m/s, of a lone bubble far from the walls."""
    return 0.711 * sqrt(GRAVITY * bubble_diameter)


def bubble_cloud_interchange(
    min_fluidization_velocity: Value, bubble_diameter: Value, diffusivity: Value
) -> Value:
    """K_bc = 4.5 u_mf/d_b + 5.85 D^(1/2) g^(1/4)/d_b^(5/4), 1/s, per bubble volume."""
    through_flow = 4.5 * min_fluidization_velocity / bubble_diameter
    return through_flow + 5.85 * sqrt(diffusivity) * GRAVITY**0.25 / bubble_diameter**1.25


def cloud_emulsion_interchange(
    voidage: Value, diffusivity: Value, rise_velocity: Value, bubble_diameter: Value
) -> Value:
    """K_ce = 6.77 sqrt(e_mf D u_br/d_b^3), 1/s, per bubble volume."""
    return 6.77 * sqrt(voidage * diffusivity * rise_velocity / bubble_diameter**3)


def cloud_volume_ratio(rise_velocity: Value, emulsion_gas_velocity: Value) -> Value:
    """Cloud volume per bubble volume, 3 u_f/(u_br - u_f) with u_f = u_mf/e_mf. It needs u_br > u_f."""
    return 3 * emulsion_gas_velocity / (rise_velocity - emulsion_gas_velocity)


def region_outflow(inner: Value, outer: Value, exchange: Value, net_flow: Value | None = None) -> Value:
    """Moles of one species that leave a region for the next one out, mol/s per m3 of bed.

    N = delta K (C_inner - C_outer) + q C_donor. `exchange` is delta K, 1/s. `net_flow` is q, the volume
    of gas per bed volume and second that reaction makes inside the boundary; it carries the composition
    of the side it leaves, and so keeps every region at the bed's pressure.
    """
    interchange = exchange * (inner - outer)
    if net_flow is None:
        return interchange
    return interchange + net_flow * outer + maximum(net_flow, 0.0) * (inner - outer)


@dataclass(frozen=True)
class Hydrodynamics:
    """The state of a bubbling bed. Solids are particle volume per bed volume."""

    superficial_velocity: Value
    min_fluidization_velocity: Value
    min_fluidization_voidage: Value
    bubble_diameter: Value
    bubble_rise_velocity: Value
    bubble_velocity: Value
    bubble_fraction: Value
    bubble_cloud_interchange: Value
    cloud_emulsion_interchange: Value
    solids_in_bubbles_per_bed_volume: Value
    solids_in_clouds_per_bed_volume: Value

    @property
    def solids_fraction(self) -> Value:
        """f = (1 - e_mf)(1 - delta)."""
        return (1 - self.min_fluidization_voidage) * (1 - self.bubble_fraction)

    @property
    def solids_in_emulsion_per_bed_volume(self) -> Value:
        """f_e = f - f_c - f_b."""
        return (
            self.solids_fraction
            - self.solids_in_clouds_per_bed_volume
            - self.solids_in_bubbles_per_bed_volume
        )

    @property
    def solids(self) -> tuple[Value, Value, Value]:
        """f_b, f_c and f_e."""
        return (
            self.solids_in_bubbles_per_bed_volume,
            self.solids_in_clouds_per_bed_volume,
            self.solids_in_emulsion_per_bed_volume,
        )

    @property
    def exchange(self) -> tuple[Value, Value]:
        """delta K_bc and delta K_ce: the two interchange coefficients per bed volume, 1/s."""
        return (
            self.bubble_fraction * self.bubble_cloud_interchange,
            self.bubble_fraction * self.cloud_emulsion_interchange,
        )

    def height(self, solids_volume: Value, area: Value) -> Value:
        """H = V_s/(A f), m."""
        return solids_volume / (area * self.solids_fraction)

    def contact_efficiency(self, rate_constant: Value) -> Value:
        """Mean concentration at the solids over that in the bubbles, for a first-order k per particle volume.

        This is K_bed/(k f), written so that it is exactly 1 at k = 0.
        """
        in_bubbles, in_clouds, in_emulsion = self.solids
        bubble_cloud, cloud_emulsion = self.exchange
        beyond_bubble = in_clouds + in_emulsion / (1 + in_emulsion * rate_constant / cloud_emulsion)
        reached = in_bubbles + beyond_bubble / (1 + beyond_bubble * rate_constant / bubble_cloud)
        return reached / self.solids_fraction

    def effective_rate_constant(self, rate_constant: Value) -> Value:
        """K_bed, 1/s per bed volume, such that ln(C_in/C_out) = K_bed H/u0 for a first-order reaction.

        K_bed = f_b k + 1/(1/(delta K_bc) + 1/(f_c k + 1/(1/(delta K_ce) + 1/(f_e k))))
        """
        return rate_constant * self.solids_fraction * self.contact_efficiency(rate_constant)

    def fault(self) -> str | None:
        """Why no such bed exists, if it does not. For floats."""
        velocity, minimum = self.superficial_velocity, self.min_fluidization_velocity
        if velocity <= minimum:
            return (
                f"the gas is too slow to fluidise the bed: it rises at {velocity:.3g} m/s, and the minimum "
                f"fluidisation velocity is {minimum:.3g} m/s. Use a narrower vessel, more gas or finer solids"
            )
        emulsion_gas = minimum / self.min_fluidization_voidage
        if self.bubble_rise_velocity <= emulsion_gas:
            return (
                f"slow bubbles: they rise at {self.bubble_rise_velocity:.3g} m/s and the emulsion gas at "
                f"{emulsion_gas:.3g} m/s, so they have no clouds and the bubbling-bed model does not apply. "
                "It needs larger bubbles or finer solids"
            )
        if self.bubble_fraction >= 1:
            return (
                f"bubbles rising at {self.bubble_velocity:.3g} m/s cannot carry gas fed at {velocity:.3g} "
                "m/s: they would fill the whole bed. Use a wider vessel or less gas"
            )
        if self.solids_in_emulsion_per_bed_volume < 0:
            share = 1 - self.solids_in_emulsion_per_bed_volume / self.solids_fraction
            return (
                f"the bubbles, clouds and wakes would hold {share:.0%} of the solids, which leaves no "
                "emulsion, so the bubbling-bed model does not apply. It needs larger bubbles, a smaller "
                "wake_ratio or slower gas"
            )
        return None

    def doubts(self, vessel_diameter: float) -> list[str]:
        """The ways in which the bed lies outside the model's range. For floats."""
        found = []
        excess = self.superficial_velocity / self.min_fluidization_velocity
        if excess < 3:
            found.append(
                f"the gas rises at only {excess:.2g} times the minimum fluidisation velocity; the model "
                "ignores the flow through the emulsion, and needs about 3 times or more"
            )
        speed = self.bubble_velocity * self.min_fluidization_voidage / self.min_fluidization_velocity
        if speed < 5:
            found.append(
                f"slow bubbles: they rise only {speed:.2g} times as fast as the emulsion gas; the model "
                "assumes thin clouds, and needs about 5 times or more"
            )
        if self.bubble_diameter > 0.3 * vessel_diameter:
            found.append(
                f"slugging is likely: the bubbles span {self.bubble_diameter / vessel_diameter:.0%} of the "
                "vessel's diameter, and the model holds up to 30%"
            )
        return found


def hydrodynamics(given: Mapping[str, Value], bubble_fraction_model: str = "excess") -> Hydrodynamics:
    """Complete a bed's state from the correlations, except for the fields of `Hydrodynamics` in `given`.

    `given` needs the first four fields and `solids_in_bubbles_per_bed_volume` (or `..._per_bubble_volume`),
    and `gas_diffusivity` and `wake_ratio` unless what they serve is overridden. The bubbles rise at
    u_b = u0 - u_mf + u_br. They fill (u0 - u_mf)/u_b of the bed ("excess"), or u0/u_b ("total").
    Clouds and wakes hold f_c = delta (1 - e_mf)(3 u_f/(u_br - u_f) + alpha).
    """
    velocity, minimum = given["superficial_velocity"], given["min_fluidization_velocity"]
    voidage, diameter = given["min_fluidization_voidage"], given["bubble_diameter"]
    bubble_flow = {"excess": velocity - minimum, "total": velocity}[bubble_fraction_model]
    state = dict(given)
    correlations = {
        "bubble_rise_velocity": lambda: bubble_rise_velocity(diameter),
        "bubble_velocity": lambda: velocity - minimum + state["bubble_rise_velocity"],
        "bubble_fraction": lambda: bubble_flow / state["bubble_velocity"],
        "bubble_cloud_interchange": lambda: bubble_cloud_interchange(
            minimum, diameter, given["gas_diffusivity"]
        ),
        "cloud_emulsion_interchange": lambda: cloud_emulsion_interchange(
            voidage, given["gas_diffusivity"], state["bubble_rise_velocity"], diameter
        ),
        "solids_in_bubbles_per_bed_volume": lambda: (
            state["bubble_fraction"] * given["solids_in_bubbles_per_bubble_volume"]
        ),
        "solids_in_clouds_per_bed_volume": lambda: (
            state["bubble_fraction"]
            * (1 - voidage)
            * (cloud_volume_ratio(state["bubble_rise_velocity"], minimum / voidage) + given["wake_ratio"])
        ),
    }
    for name, correlation in correlations.items():
        if name not in state:
            state[name] = correlation()
    return Hydrodynamics(velocity, minimum, voidage, diameter, **{name: state[name] for name in correlations})
