"""Flowsheets that several tests start from."""

from importlib import resources

from hetflow.flowsheets import Flowsheet, load


def example_path(name):
    return str(resources.files("hetflow.examples") / (name if "." in name else f"{name}.toml"))


def example(name):
    return load(example_path(name))


def beds_in_series(count, **feed):
    """The two-bed example, wired by hand with any number of beds."""
    case = example("two_stage").to_dict()
    units = {"feed": case["units"]["feed"] | feed}
    for number in range(1, count + 1):
        units[f"heater{number}"] = case["units"]["preheater"]
        units[f"bed{number}"] = case["units"]["bed1"]
    metrics = {
        "catalyst": " + ".join(name + ".catalyst_mass" for name in units if name.startswith("bed")),
        "conversion": f"1 - bed{count}.outlet.flow.A / feed.outlet.flow.A",
    }
    return Flowsheet(**case | {"units": units, "streams": [" -> ".join(units)], "metrics": metrics})


GASES = {
    "A": {"heat_capacity": "40 J/(mol*K)", "molar_mass": "60 g/mol"},
    "R": {"heat_capacity": {"polynomial": [20.0, 0.01]}, "molar_mass": "30 g/mol"},
    "inert": {"heat_capacity": "29 J/(mol*K)", "molar_mass": "28 g/mol"},
}


def feed(temperature="600 K", pressure="2 bar", **flows):
    return {
        "type": "Feed",
        "flow": flows or {"A": 2.0, "inert": 8.0},
        "temperature": temperature,
        "pressure": pressure,
    }


def after_feed(unit, reactions=None, species=GASES, **tables):
    """One unit, called `unit`, behind a feed."""
    tables = {
        "units": {"feed": tables.pop("feed", feed()), "unit": unit},
        "streams": ["feed -> unit"],
    } | tables
    return Flowsheet(species=species, reactions=reactions or {}, **tables)
