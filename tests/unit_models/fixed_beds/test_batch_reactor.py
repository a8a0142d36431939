import numpy as np
import pytest

from hetflow.flowsheets import Flowsheet, InputError, fit
from hetflow.unit_models import check_unit

CONCENTRATION = 1e5 / (8.314462618 * 500)


def batch(order=2, k="1e-4 m6/(mol*kg*s)", basis="catalyst_mass", **keys):
    plant = Flowsheet(species={"A": {}, "R": {}}, parameters={"k": k}, streams=["charge -> loop"])
    plant.add_reaction("main", equation="A -> 3 R", basis=basis, rate_constant="k", orders={"A": order})
    plant.add_unit("charge", "Feed", flow={"A": 7.0}, temperature=500.0, pressure=1e5)
    keys = {"time": 60.0, "fluid_volume": 2e-3, "catalyst_mass": 0.01} | keys
    plant.add_unit("loop", "BatchReactor", reactions=["main"], **keys)
    return plant


def test_a_gas_gains_pressure_at_constant_volume():
    result = check_unit(batch(), "loop")
    left = 1 / (1 + 1e-4 * 5 * CONCENTRATION * 60)
    assert result["loop.outlet.concentration.A"] == pytest.approx(CONCENTRATION * left, rel=1e-6)
    assert result["loop.outlet.pressure"] == pytest.approx(1e5 * (3 - 2 * left), rel=1e-6)
    assert result.profile("loop")["time"].iloc[-1] == pytest.approx(60)


def test_the_time_to_a_conversion_and_a_reactant_that_runs_out():
    plant = batch(0, "0.01 mol/(kg*s)", time="free")
    plant.set("loop.conversion.A", 0.5)
    assert plant.solve()["loop.time"] == pytest.approx(0.5 * CONCENTRATION / 0.05, rel=1e-4)
    assert batch(0, "0.01 mol/(kg*s)", time=1e3).solve()["loop.conversion.A"] == pytest.approx(1, abs=1e-4)


def test_other_bases():
    plant = batch(1, "2 1/s", "particle_volume", particle_density=1000.0)
    assert plant.solve()["loop.conversion.A"] == pytest.approx(1 - np.exp(-0.6), rel=1e-6)
    with pytest.raises(InputError, match="particle_density is missing"):
        batch(1, "2 1/s", "particle_volume").check()


def test_a_record_of_pressure_gives_the_rate_constant():
    time = np.array([0, 20, 60, 200.0])
    runs = {"loop.time": time, "loop.outlet.pressure": 1e5 * (3 - 2 / (1 + 3e-4 * 5 * CONCENTRATION * time))}
    result = fit(batch(), runs, estimate=["k"], inputs=["loop.time"], measured=["loop.outlet.pressure"])
    assert result["k"] == pytest.approx(3e-4, rel=1e-5)
