"""Units and a rate law as a user would write them: from public names, and with no cold start of their own."""

from pyomo.environ import exp, log

from hetflow.properties import RateLaw
from hetflow.unit_models import FRACTION, POSITIVE, Number, Ports, Range, ReactorData, UnitData, declare_unit


@declare_unit("TestBlower")
class BlowerData(UnitData):
    KEYS = {"ratio": Number("Outlet over inlet pressure", "", required=True)}

    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet, ratio = entering.stream, leaving.stream, self.inputs.number("ratio")
        self.pass_through(entering, leaving)
        self.equate(outlet.temperature, inlet.temperature * ratio**0.357)
        self.equate(outlet.pressure, ratio * inlet.pressure)
        self.add_power(outlet.enthalpy_flow - inlet.enthalpy_flow)


@declare_unit("TestMotorBlower")
class MotorBlowerData(UnitData):
    """Either input gives the other, and no equation is explicit in the temperature or the pressure."""

    KEYS = {"power": Number("Shaft power", "W"), "outlet_pressure": Number("Of the outlet", "Pa", POSITIVE)}

    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet = entering.stream, leaving.stream
        power, pressure = (slot.plain for slot in self.inputs.one_of("power", "outlet_pressure"))
        self.pass_through(entering, leaving)
        self.equate(outlet.enthalpy_flow, inlet.enthalpy_flow + power)
        self.equate(
            log(outlet.temperature / inlet.temperature), 0.357 * log(outlet.pressure / inlet.pressure)
        )
        self.equate(outlet.pressure, pressure)
        self.add_power(power)


@declare_unit("TestMembrane")
class MembraneData(UnitData):
    """Both sides are well mixed, and the permeate is at a vacuum, from which it is pumped up again."""

    KEYS = {"permeance": Number("By species, times the area", "mol/(s*Pa)", each="name", required=True)}
    PORTS = Ports(outlets=("outlet", "permeate"))

    def define(self):
        inlet = self.add_inlet().stream
        retentate, permeate = self.add_outlet().stream, self.add_outlet("permeate").stream
        permeances = self.inputs.numbers("permeance")
        for name, flow in inlet.flows.items():
            driving = retentate.mole_fractions[name] * inlet.pressure
            self.equate(permeate.flows[name], permeances.get(name, 0.0) * driving)
            self.equate(flow, retentate.flows[name] + permeate.flows[name])
        for outlet in (retentate, permeate):
            self.equate(outlet.temperature, inlet.temperature)
            self.equate(outlet.pressure, inlet.pressure)


@declare_unit("TestTank")
class TankData(ReactorData):
    KEYS = ReactorData.KEYS | {"catalyst_mass": Number("Mass of catalyst", "kg", Range(0.0), role="size")}

    def define(self):
        inlet, outlet = self.add_inlet().stream, self.add_outlet().stream
        (reaction,) = self.read_reactions()
        extent = self.add_unknown("extent", "mol/s", typical=0.0)
        for name, flow in inlet.flows.items():
            self.equate(outlet.flows[name], flow + reaction.stoichiometry.get(name, 0.0) * extent)
        self.equate(extent, self.inputs.slot("catalyst_mass").plain * reaction.rate(outlet.conditions()))
        self.equate(outlet.temperature, inlet.temperature)
        self.equate(outlet.pressure, inlet.pressure)
        self.add_conversions(inlet, outlet)
        self.add_duty_if_known()


@declare_unit("TestFaulty")
class FaultyData(UnitData):
    KEYS = {"fault": Number("Which slip to make", "", required=True), "loss": Number("Lost", "", FRACTION)}

    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet, fault = entering.stream, leaving.stream, self.inputs.constant("fault")
        self.pass_through(entering, leaving, lambda name: 0.9 if fault == 5 else 1.0)
        self.equate(outlet.pressure, inlet.pressure - (3e5 if fault == 6 else 0))
        if fault not in (1, 3):
            self.equate(outlet.temperature, inlet.temperature + (10 if fault == 4 else 0))
        if fault in (2, 3):
            self.equate(outlet.pressure, 1e5)  # the clash


class InhibitedRate(RateLaw):
    kinetics = "test_inhibited"
    KEYS = RateLaw.KEYS | {"k": Number("Rate constant at 600 K", "mol/(kg*s)", POSITIVE, required=True)}

    def rate(self, conditions):
        fractions = conditions.mole_fractions
        warming = exp(5000 * (1 / 600 - 1 / conditions.temperature))
        return self.inputs.number("k") * warming * fractions["A"] / (1 + 2 * fractions["inert"])
