"""Against a real scheduler and real workers, on the loopback interface."""

import json
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from first_order import conversion, first_order_bed
from plugin_files import BLOWER, CASE, LAW, OUTLET, WITH_SIBLING, install, write

from hetflow.flowsheets import InputError, load, load_plugin, sweep
from hetflow.flowsheets.studies import cluster
from hetflow.numerics.plugins.registry import load_installed

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        started.append(
            subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def address(dask, tmp_path):
    file, deadline = tmp_path / "scheduler.json", time.monotonic() + 120
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    return json.loads(file.read_text())["address"]


def test_a_cluster_gives_the_same_rows_and_outlives_a_worker(dask, address):
    first, _ = (dask("worker", address, "--nthreads", "2", "--no-nanny") for _ in range(2))
    plant, targets = first_order_bed("free", specs={"conversion": 0.5}), [*np.linspace(0.3, 0.9, 60), 1.2]
    table = sweep(
        plant,
        {"conversion": targets},
        scheduler=address,
        progress=lambda done, _: done == 10 and first.kill(),
    )
    assert table["status"].tolist() == ["solved"] * 60 + ["infeasible"]
    np.testing.assert_allclose(conversion(table["bed.catalyst_mass"][:-1]), targets[:-1], rtol=1e-6)
    assert first.poll() is not None


@pytest.mark.filterwarnings("ignore:.*is used in place of")
def test_a_worker_without_our_files_gets_the_same_units(
    dask, address, tmp_path, monkeypatch, own_declarations
):
    def outlets(case):
        plant = load(write(tmp_path / "case.toml", case))
        return sweep(plant, {"air.temperature": [300.0]}, OUTLET, scheduler=address)[OUTLET].tolist()

    dask("worker", address, "--nthreads", "1", "--no-nanny")
    ours = tmp_path / "ours"
    for exponent in (0.2, 0.3):  # the worker outlives each version
        write(ours / "helpers.py", f"EXPONENT = {exponent}")
        load_plugin(write(ours / "unit.py", WITH_SIBLING.replace("Blower", "Heater")))
        shutil.rmtree(ours)
        assert outlets(CASE.replace("Blower", "Heater")) == pytest.approx([300 * 2**exponent])
    load_plugin(write(ours / "unit.py", ""))
    assert outlets(CASE.replace('"Blower", ratio = 2', '"Heater", duty = "291 W"')) == pytest.approx([310])

    files = {"cluster_units/__init__.py": "from . import law, unit", "cluster_units/unit.py": BLOWER}
    install(ours, "cluster-units", "cluster_units", files | {"cluster_units/law.py": LAW})
    monkeypatch.syspath_prepend(ours)
    load_installed.cache_clear()
    assert outlets(CASE) == pytest.approx([300 * 2**0.357])
    law = {"main": {"equation": "A -> R", "basis": "catalyst_mass", "kinetics": "fixed"}}
    table = sweep(first_order_bed(reactions=law), {"bed.catalyst_mass": [5.0]}, scheduler=address)
    assert table["conversion"].tolist() == pytest.approx(conversion([5.0]))

    exec(BLOWER, {"__name__": "__main__"})
    with pytest.raises(InputError, match="workers cannot get the unit type Blower"):
        outlets(CASE)


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours, pytest.raises(InputError, match="No scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        sweep(first_order_bed(), {"k": [0.1]}, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
