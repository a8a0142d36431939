"""The cost of the shipped cooled tube against its grid: python benchmarks/grid_scaling.py [--elements 100]"""

import argparse
import sys
from importlib import resources

from tenfold import compare

from hetflow.flowsheets import load


def hot_spot(elements):
    plant = load(resources.files("hetflow.examples") / "xylene_hot_spot.toml")
    plant.set("tube.min_elements", elements)
    return plant.solve()["tube.hot_spot_temperature"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--elements", type=int, default=100)
    sys.exit(not compare("Elements", hot_spot, parser.parse_args().elements))
