"""Against a real scheduler and real workers, on the loopback interface."""

import json
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from first_order import conversion, first_order_bed

from hetflow.flowsheets import InputError, sweep
from hetflow.flowsheets.studies import cluster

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


def test_a_cluster_gives_the_same_rows_and_outlives_a_worker(dask, tmp_path):
    file, deadline = tmp_path / "scheduler.json", time.monotonic() + 120
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(file))
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    address = json.loads(file.read_text())["address"]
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


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours, pytest.raises(InputError, match="No scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        sweep(first_order_bed(), {"k": [0.1]}, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
