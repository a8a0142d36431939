"""The double-absorption SO2 converter."""

from importlib import resources

from hetflow.flowsheets import load

from . import Figure, case

SOURCE = "Design study sulfuric-acid-converter (TuhinMahmud181 on GitHub), with Calderbank's kinetics"


@case("industrial-so2-double-absorption", SOURCE)
def double_absorption():
    """Four adiabatic beds of given depth, with SO3 absorbed before the last.

    The source resets the heat-capacity flow at each bed, which species enthalpies do not. Only its first
    bed is therefore compared by design; the rating figures use species enthalpies throughout.
    """
    plant = load(resources.files("hetflow.examples") / "so2_converter.toml")
    result = plant.solve()
    figures = [Figure("SO2 unconverted", result["slip"], 0.00124523)]
    rated = zip((0.70027, 0.940126, 0.975066, 0.998755), (889.488, 767.873, 719.87, 698.942), strict=True)
    for bed, (conversion, temperature) in enumerate(rated, start=1):
        ours = 1 - result[f"bed{bed}.outlet.flow.SO2"] / result["feed.outlet.flow.SO2"]
        figures.append(Figure(f"conversion after bed {bed}", ours, conversion))
        figures.append(
            Figure(f"temperature after bed {bed}", result[f"bed{bed}.outlet.temperature"], temperature, "K")
        )
    plant.set({"bed1.length": "free", "bed1.conversion.SO2": 0.7})
    result = plant.solve()
    return [
        *figures,
        Figure("depth of bed 1 for 70 %", result["bed1.length"], 0.512775, "m", published=0.513),
        Figure("its outlet temperature", result["bed1.outlet.temperature"], 889.413, "K", published=889.4),
    ]
