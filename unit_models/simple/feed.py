"""A stream that enters the flowsheet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import is_fixed

from ...notation.quantities import dimension_of, parse_quantity
from ...numerics.annotations import add_check, add_limit
from ...numerics.constants import ATMOSPHERE
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ...properties.declarations import FRACTION, NON_NEGATIVE, POSITIVE, Choice, Number, Text
from ...properties.idaes_blocks.property_package import solid_package
from ...properties.inputs import plain
from ...properties.solids.particle_history import Population
from ...properties.solids.sizes import SIZES, read_sizes
from ...properties.thermo.species import PHASES
from ...properties.thermo.streams import gas_molar_density
from ..base import UnitData
from ..core.balances import Boundary
from ..core.ports import Ports
from ..core.seeding import Seeding
from ..registry import declare_unit

_AMOUNTS = ("flow", "total_flow", "mass_flow", "volumetric_flow")
_SHARES = ("mole_fraction", "mass_fraction", "concentration")
_ROUNDING = 0.02  # fractions that add up to within this of 1 are scaled to 1
_VACUUM = 0.1  # Pa; a pressure below it was probably typed in mPa for MPa


@declare_unit("Feed")
class FeedData(UnitData):
    """Flows by species, or one total with a composition. A species that is not named is absent."""

    KEYS = {
        "phase": Choice("The phase that is fed", PHASES, default="gas"),
        "temperature": Number("Temperature", "K", POSITIVE, required=True),
        "pressure": Number("Absolute pressure", "Pa", POSITIVE, required=True, typical=ATMOSPHERE),
        "flow": Number("Molar flows by species", "mol/s", NON_NEGATIVE, each="name", role="feed_flow"),
        "total_flow": Number("Total molar flow; Nm3/h is one", "mol/s", NON_NEGATIVE, role="feed_flow"),
        "mass_flow": Number(
            "Mass flows by species, or their total",
            "kg/s",
            NON_NEGATIVE,
            each="name",
            or_one=True,
            role="feed_flow",
        ),
        "volumetric_flow": Number(
            "Total, at the feed's temperature and pressure", "m3/s", NON_NEGATIVE, role="feed_flow"
        ),
        "mole_fraction": Number("Composition of a total", "", FRACTION, each="name"),
        "mass_fraction": Number("Composition of a total", "", FRACTION, each="name"),
        "concentration": Number("Composition of a total", "mol/m3", NON_NEGATIVE, each="name"),
        "balance": Text("The species that makes up the rest of the composition"),
        "sizes": replace(SIZES, only_with={"phase": ("solid",)}),
    }

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        with under("phase"):
            return Ports(inlets=(), phases={"outlet": cls.KEYS["phase"].read(keys.get("phase", "gas"))})

    def build(self) -> None:
        self._get_config_args()
        if self.config.total_flow is None and _is_molar(self.config.volumetric_flow):
            self.config.total_flow, self.config.volumetric_flow = self.config.volumetric_flow, None
        super().build()

    def define(self) -> None:
        package = self.package_for("outlet")
        self._names = list(package.component_list)
        self._flows = self._read_flows(package.phase)
        if package.phase == "solid":
            population = Population(
                self.label, read_sizes(self, self.inputs, self.label), frozenset(self._flows)
            )
            package = solid_package(self, [population])
        state = self.add_outlet("outlet", package)
        outlet = state.stream
        for key, amount in state.amounts().items():
            self.equate(plain(amount), self._amount(key))
        self.equate(outlet.temperature, self.inputs.number("temperature"))
        pressure = self.inputs.number("pressure")
        self.equate(outlet.pressure, pressure)
        message = (
            f"{self.label} is at {{pressure}}, which is all but a vacuum. Check the unit: megapascal is MPa."
        )
        add_check(self, pressure - _VACUUM, message, "warning", pressure=(pressure, "Pa"))

    def _amount(self, key: Any) -> Value:
        """Every size has the feed's composition."""
        if isinstance(key, str):
            return self._flows.get(key, 0.0)
        population, size, name = key
        return population.sizes.mass_fractions[size] * self._flows[name]

    def _by_species(self, key: str, phase: str) -> dict[str, Value]:
        table = self.inputs.numbers(key)
        for name in table:
            with under(key, name):
                self._check_species(name, phase)
        return table

    def _check_species(self, name: str, phase: str) -> None:
        self.species.check_name(name)
        if name not in self._names:
            own = self.species.phase_of(name)
            raise InputError(f"{name} is a {own}, but this feed is a {phase}. Set the phase of one of them.")

    def _only(self, keys: tuple[str, ...]) -> str | None:
        given = [key for key in keys if self.inputs.has(key)]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} say the same thing. Keep one.", (given[1],))
        return given[0] if given else None

    def _molar_mass(self, name: str) -> Value:
        return self.species.number(name, "molar_mass", "a feed given by mass")

    def _molar_volume(self, name: str, phase: str) -> Value:
        if phase == "gas":
            return 1 / gas_molar_density(self.inputs.number("temperature"), self.inputs.number("pressure"))
        volume = self.species.molar_volume(name)
        return 0.0 if volume is None else volume

    def _read_flows(self, phase: str) -> dict[str, Value]:
        amount, share = self._only(_AMOUNTS), self._only(_SHARES)
        if amount is None:
            raise InputError(f"The amount is missing. Add one of {', '.join(_AMOUNTS)}.")
        if (amount,) not in self.inputs.slots:
            for key in (share, "balance"):
                if key and self.inputs.has(key):
                    raise InputError(
                        f"{amount} already gives each species. Remove this, or give a total.", (key,)
                    )
            weigh = self._molar_mass if amount == "mass_flow" else lambda name: 1
            return {name: flow / weigh(name) for name, flow in self._by_species(amount, phase).items()}
        moles = self._composition(share, phase)
        measure = {
            "total_flow": lambda name: 1,
            "mass_flow": self._molar_mass,
            "volumetric_flow": lambda name: self._molar_volume(name, phase),
        }[amount]
        size = sum(measure(name) * part for name, part in moles.items())
        if isinstance(size, float | int) and size == 0:
            raise InputError(f"The {phase} has no volume. Give its molar_volume under [species].", (amount,))
        return {name: self.inputs.number(amount) * part / size for name, part in moles.items()}

    def _composition(self, share: str | None, phase: str) -> dict[str, Value]:
        """Moles of each species, in any amount of the mixture."""
        balance = self.inputs.option("balance")
        parts = self._by_species(share, phase) if share else {}
        if not parts and balance is None:
            if len(self._names) > 1:
                raise InputError(f"The composition is missing. Add one of {', '.join(_SHARES)}, or balance.")
            balance = self._names[0]
        if balance is not None:
            with under("balance"):
                self._check_species(balance, phase)
                if balance in parts:
                    raise InputError(f"{balance} is also under {share}. Remove it there.")
        if share is None:
            return {balance: 1.0}
        size = (
            (lambda name: self._molar_volume(name, phase)) if share == "concentration" else lambda name: 1.0
        )
        filled = sum(part * size(name) for name, part in parts.items())
        about = f"{self.label}.{share} adds up to {{share}} of the {phase}"
        if balance is None:
            message = f"{about}. Correct it, or name the rest with balance."
            add_check(self, _ROUNDING - abs(filled - 1), message, "input", share=(filled, ""))
        else:
            if isinstance(size(balance), float) and size(balance) == 0:
                raise InputError(
                    f"{balance} has no volume. Give its molar_volume under [species].", ("balance",)
                )
            add_check(
                self,
                1 + 1e-9 - filled,
                f"{about}, which leaves no room for {balance}. Lower it.",
                "input",
                share=(filled, ""),
            )
            if not is_fixed(filled):
                add_limit(self, f"{self.label}.{share}", filled, "max", 1.0, "")
            parts[balance] = (1 - filled) / size(balance)
        if share == "mass_fraction":
            return {name: part / self._molar_mass(name) for name, part in parts.items()}
        return parts

    def seed(self, seeding: Seeding) -> None:
        temperature = self.inputs.slot("temperature")
        if seeding.wants(temperature):
            self.start()
            wanted = self.wanted_downstream(
                "outlet", self.outlets["outlet"].stream.evaluated(), seeding.effort
            )
            if wanted is not None:
                seeding.propose(temperature, wanted)

    def boundary(self) -> Boundary:
        outlet = self.outlets["outlet"].stream
        return replace(
            super().boundary(), inflows=[outlet.at(flows=dict.fromkeys(outlet.flows, 0.0) | self._flows)]
        )


def _is_molar(written: Any) -> bool:
    """Whether a volumetric flow is at standard conditions, which makes it a molar one."""
    try:
        return isinstance(written, str) and parse_quantity(written, None).dimension == dimension_of("mol/s")
    except InputError:
        return False
