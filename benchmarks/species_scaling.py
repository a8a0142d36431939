"""The cost of 200 species in a packed bed over that of 20: python benchmarks/species_scaling.py"""

from tenfold import compare

from hetflow.flowsheets import Flowsheet

DAMKOHLER = 3.0


def _bed(count, steps, constant):
    """An isothermal bed of 1 kg on 1 mol/s of C0, with first-order `steps` from one species' number to another's."""
    reactions = {
        f"to{end}": {
            "equation": f"C{start} -> C{end}",
            "basis": "catalyst_mass",
            "rate": f"{constant} * y.C{start}",
        }
        for start, end in steps
    }
    feed = {"type": "Feed", "flow": {"C0": 1.0}, "temperature": 600.0, "pressure": 3e5}
    bed = {"type": "PackedBed", "reactions": list(reactions), "energy": "isothermal", "catalyst_mass": 1.0}
    species = {f"C{number}": {} for number in range(count)}
    return Flowsheet(
        species=species, reactions=reactions, units={"feed": feed, "bed": bed}, streams=["feed -> bed"]
    )


def chain(count, damkohler):
    """C0 -> C1 -> C2 and so on."""
    return _bed(count, [(number - 1, number) for number in range(1, count)], damkohler)


def in_series(count):
    return chain(count, DAMKOHLER).solve()["bed.conversion.C0"]


def in_parallel(count):
    steps = [(0, number) for number in range(1, count)]
    return _bed(count, steps, DAMKOHLER / len(steps)).solve()["bed.conversion.C0"]


if __name__ == "__main__":
    compare("Species in parallel", in_parallel, 20, first=2)
    compare("Species in series", in_series, 20, first=2)
