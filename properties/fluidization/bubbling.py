"""The Kunii-Levenspiel bubbling bed: bubbles, their clouds and wakes, and a stagnant emulsion.

All values are in SI. The source is Levenspiel, Chemical Reaction Engineering, 3rd ed., section 20.3.
The model needs fast bubbles with thin clouds.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...numerics.constants import GRAVITY
from ...numerics.functions import Value, maximum, minimum, sqrt

_LEAST_SLIP = 1e-9  # of a bubble over the emulsion gas; it stands in where the bubble is the slower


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
    """Cloud volume per bubble volume, 3 u_f/(u_br - u_f) with u_f = u_mf/e_mf.

    A bubble slower than u_f has no closed cloud: its gas reaches everywhere, so the ratio is huge.
    """
    return 3 / maximum(rise_velocity / emulsion_gas_velocity - 1, _LEAST_SLIP)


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


class MissingValue(LookupError):
    """`chain` runs from the value that was asked for to the one that is neither given nor correlated."""

    def __init__(self, *chain: str) -> None:
        super().__init__(f"{chain[-1]} is missing")
        self.chain = chain


class Hydrodynamics:
    """The state of a bubbling bed, by name. A value that is not `given` is correlated when it is asked for.

    Bubbles fill (u0 - u_mf)/u_b of the bed ("excess"), or u0/u_b ("total"). Solids are counted as particle
    volume per bed volume. Where clouds and wakes would hold more solids than there are, they hold them all.

    >>> given = {"superficial_velocity": 0.3, "min_fluidization_velocity": 0.03, "bubble_diameter": 0.32}
    >>> round(float(Hydrodynamics(given, "total")["bubble_fraction"]), 3)
    0.196
    """

    def __init__(self, given: Mapping[str, Value], bubble_fraction_model: str = "excess") -> None:
        self._values = dict(given)
        self._bubble_flow = "excess_velocity" if bubble_fraction_model == "excess" else "superficial_velocity"
        self._emulsion_given = "solids_in_emulsion_per_bed_volume" in given

    def __getitem__(self, name: str) -> Value:
        if name not in self._values:
            correlation = self._correlations().get(name)
            if correlation is None:
                raise MissingValue(name)
            try:
                self._values[name] = correlation()
            except MissingValue as error:
                raise MissingValue(name, *error.chain) from None
        return self._values[name]

    def get(self, name: str) -> Value | None:
        """A value by name, or None where the given values do not determine it."""
        try:
            return self[name]
        except MissingValue:
            return None

    def _correlations(self) -> dict[str, Callable[[], Value]]:
        return {
            "excess_velocity": lambda: self["superficial_velocity"] - self["min_fluidization_velocity"],
            "emulsion_gas_velocity": lambda: (
                self["min_fluidization_velocity"] / self["min_fluidization_voidage"]
            ),
            "bubble_rise_velocity": lambda: bubble_rise_velocity(self["bubble_diameter"]),
            "bubble_velocity": lambda: self["excess_velocity"] + self["bubble_rise_velocity"],
            "bubble_fraction": lambda: self[self._bubble_flow] / self["bubble_velocity"],
            "bubble_cloud_interchange": lambda: bubble_cloud_interchange(
                self["min_fluidization_velocity"], self["bubble_diameter"], self["gas_diffusivity"]
            ),
            "cloud_emulsion_interchange": lambda: cloud_emulsion_interchange(
                self["min_fluidization_voidage"],
                self["gas_diffusivity"],
                self["bubble_rise_velocity"],
                self["bubble_diameter"],
            ),
            "dense_solids_fraction": lambda: (
                (1 - self["min_fluidization_voidage"]) * (1 - self["bubble_fraction"])
            ),
            "solids_fraction": lambda: (
                sum(self.solids) if self._emulsion_given else self["dense_solids_fraction"]
            ),
            "voidage": lambda: 1 - self["solids_fraction"],
            "solids_in_bubbles_per_bed_volume": lambda: (
                self["bubble_fraction"] * self["solids_in_bubbles_per_bubble_volume"]
            ),
            "solids_in_full_clouds": self._solids_in_full_clouds,
            "solids_in_clouds_per_bed_volume": lambda: minimum(
                self["solids_in_full_clouds"],
                self["dense_solids_fraction" if self._emulsion_given else "solids_fraction"]
                - self["solids_in_bubbles_per_bed_volume"],
            ),
            "solids_in_emulsion_per_bed_volume": lambda: (
                self["solids_fraction"]
                - self["solids_in_bubbles_per_bed_volume"]
                - self["solids_in_clouds_per_bed_volume"]
            ),
        }

    def _solids_in_full_clouds(self) -> Value:
        """f_c = delta (1 - e_mf)(3 u_f/(u_br - u_f) + alpha)."""
        clouds = cloud_volume_ratio(self["bubble_rise_velocity"], self["emulsion_gas_velocity"])
        return (
            self["bubble_fraction"] * (1 - self["min_fluidization_voidage"]) * (clouds + self["wake_ratio"])
        )

    @property
    def solids(self) -> list[Value]:
        """f_b, f_c and f_e: the particle volume in bubbles, clouds and emulsion, per bed volume."""
        return [self[f"solids_in_{region}_per_bed_volume"] for region in ("bubbles", "clouds", "emulsion")]

    @property
    def exchange(self) -> list[Value]:
        """delta K_bc and delta K_ce: the two interchange coefficients per bed volume, 1/s."""
        fraction = self["bubble_fraction"]
        return [fraction * self["bubble_cloud_interchange"], fraction * self["cloud_emulsion_interchange"]]

    def contact_efficiency(self, rate_constant: Value) -> Value:
        """Mean concentration at the solids over that in the bubbles, for a first-order k per particle volume.

        This is K_bed/(k f), written so that it is exactly 1 at k = 0, where
        K_bed = f_b k + 1/(1/(delta K_bc) + 1/(f_c k + 1/(1/(delta K_ce) + 1/(f_e k)))).
        """
        in_bubbles, in_clouds, in_emulsion = self.solids
        bubble_cloud, cloud_emulsion = self.exchange
        beyond_bubble = in_clouds + in_emulsion / (1 + in_emulsion * rate_constant / cloud_emulsion)
        reached = in_bubbles + beyond_bubble / (1 + beyond_bubble * rate_constant / bubble_cloud)
        return reached / self["solids_fraction"]
