"""The cost of optimising the shipped staged converter from cold: python benchmarks/stage_scaling.py [--stages 3]"""

import argparse
import sys
from importlib import resources

from tenfold import compare

from hetflow.flowsheets import load


def least_catalyst(stages):
    plant = load(resources.files("hetflow.examples") / "staged_beds.toml")
    plant.set({"converter.stages": stages, "converter.contacting": "plug" if stages > 1 else "mixed"})
    return plant.solve()["converter.catalyst_mass"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stages", type=int, default=3)
    sys.exit(not compare("Stages", least_catalyst, parser.parse_args().stages))
