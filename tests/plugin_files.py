"""The text of a plug-in and of a case that needs it. The outlet is at 300 K * ratio ** exponent."""

from pathlib import Path

BLOWER = """from hetflow.unit_models import Number, UnitData, declare_unit

EXPONENT = 0.357


@declare_unit("Blower")
class BlowerData(UnitData):
    KEYS = {"ratio": Number("Outlet over inlet pressure", "", required=True)}

    def define(self):
        entering, leaving = self.add_inlet(), self.add_outlet()
        inlet, outlet, ratio = entering.stream, leaving.stream, self.inputs.number("ratio")
        self.pass_through(entering, leaving)
        self.equate(outlet.pressure, ratio * inlet.pressure)
        self.equate(outlet.temperature, inlet.temperature * ratio**EXPONENT)
        self.add_power(outlet.enthalpy_flow - inlet.enthalpy_flow)
"""
# It takes its exponent from helpers.py, and only once the model is built.
WITH_SIBLING = BLOWER.replace(
    "    def define(self):\n", "    def define(self):\n        from helpers import EXPONENT\n"
)
LAW = """from hetflow.properties import RateLaw


class Fixed(RateLaw):
    kinetics = "fixed"

    def rate(self, conditions):
        return 0.1 * conditions.mole_fractions["A"]
"""
CASE = """format = 1
streams = ["air -> blower"]
species.N2 = { heat_capacity = "29.1 J/(mol*K)" }
units.air = { type = "Feed", flow = { N2 = "1 mol/s" }, temperature = "300 K", pressure = "1 bar" }
units.blower = { type = "Blower", ratio = 2 }
"""
OUTLET = "blower.outlet.temperature"


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return path


def install(folder, distribution, value, files):
    """What pip leaves of a package with one entry point."""
    info = Path(folder, f"{distribution.replace('-', '_')}-1.0.dist-info")
    write(info / "METADATA", f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.0\n")
    write(info / "entry_points.txt", f"[hetflow.plugins]\nunits = {value}\n")
    for name, text in files.items():
        write(Path(folder, name), text)
