"""Sweeps on a real `dask scheduler` and `dask worker`s, all on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest

import cosim
from cosim.sweeps import cluster as cluster_module
from support.probe import Fault
from support.tank_scenario import edited, saved

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    """Each process has its own working and cache folder. No Modelica compiler works there."""

    def __init__(self, root):
        self.root, self.processes = root, {}

    def start(self, name, *words):
        (self.root / name).mkdir()
        environment = os.environ | {
            "COSIM_CACHE": str(self.root / name / "cache"),
            "COSIM_COMPILER": "none",
            "DASK_TEMPORARY_DIRECTORY": str(self.root / name),
            "PYTHONPATH": str(Path(cosim.__file__).parent.parent),
        }
        with (self.root / name / "log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *LOOPBACK],
                cwd=self.root / name,
                env=environment,
                stdout=log,
                stderr=log,
            )

    def launch(self):
        self.start("scheduler", "scheduler", "--port", "0", "--scheduler-file", "address.json")
        file, deadline = self.root / "scheduler/address.json", time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline, (self.root / "scheduler/log").read_text()
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.add_worker("stays")

    def add_worker(self, name):
        with distributed.Client(self.address, set_as_default=False) as client:
            count = len(client.nthreads())
            self.start(name, "worker", self.address, "--nthreads", "1", "--no-nanny")
            client.wait_for_workers(count + 1, timeout=120)
        for each_name in ("scheduler", name):
            sockets = psutil.Process(self.processes[each_name].pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    def stop(self):
        for process in self.processes.values():
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def clusters():
    started = []
    yield started
    for each in started:
        each.stop()


@pytest.fixture
def cluster(clusters, tmp_path_factory):
    """A scheduler with one worker. It is shared until a test stops it."""
    if not clusters or clusters[-1].processes["scheduler"].poll() is not None:
        clusters.append(Cluster(tmp_path_factory.mktemp("cluster")))
        clusters[-1].launch()
    return clusters[-1]


OWN_BLOCK = """
from pathlib import Path
import cosim
from tools.scale import FACTOR

class Own(cosim.Block):
    inputs, outputs = ("u",), ("y",)

    def __init__(self):
        self.offset = float(Path(__file__).with_name("offset.txt").read_text())

    def step(self, t, dt, u):
        return FACTOR * u + self.offset
"""
MODEL_BASED = """
[components.demand]
type = "Table"
file = "data/demand.csv"
interpolation = "linear"
[components.own]
type = "own:Own"
[components.mpc]
type = "MPC"
period = 10
model = { model = "ProcessPlants.Plants.ThreeTank" }
manipulated = "q1"
controlled = "h3"
horizon = 5
rate_weights = 1
limits = [0, 1e-3]
[sweep]
files = ["offset.txt"]
"""
WIRES = """
"plant.q1" = "mpc.q1"
"mpc.h3" = "plant.h3"
"mpc.setpoint.h3" = "own.y"
"own.u" = "demand.y"
"""


def test_the_workers_get_every_file_and_give_the_same_table(cluster, tmp_path, monkeypatch):
    project = tmp_path / "project"
    path = saved(project, edited(('"plant.q1" = "lc.u"', WIRES), MODEL_BASED))
    saved(project, OWN_BLOCK, "own.py")
    saved(project / "tools", "FACTOR = 0.01", "scale.py")
    saved(project / "data", "time,y\n0,4\n60,5\n", "demand.csv")
    saved(project / "data", "time,y\n0,4\n60,6\n", "other.csv")
    saved(project, "0.01", "offset.txt")
    vary = {"demand.file": ["data/demand.csv", "data/other.csv"], "plant.tank2.area": [0.01, 0.02]}
    here = cosim.sweep(path, vary, workers=1)

    # Once the files are packed, the originals go: the workers cannot have read them.
    pack = cluster_module._parcel

    def pack_and_hide(*arguments):
        parcel = pack(*arguments)
        project.rename(tmp_path / "hidden")
        return parcel

    monkeypatch.setattr(cluster_module, "_parcel", pack_and_hide)
    there = cosim.sweep(path, vary, scheduler=cluster.address)
    assert there.pass_share == 1
    assert len(set(there["plant.h3 iae"])) == 4
    assert there.to_pandas().equals(here.to_pandas())
    assert list(cluster.root.glob("*/cache/sweeps/*/.files/*/*.fmu"))


def test_a_crash_and_a_hang_are_one_failed_row_each(cluster, lag, cli, tmp_path):
    vary = f"plant.fault={[0, int(Fault.SEGFAULT), 0, int(Fault.HANG), 0]}"
    status, text, errors = cli(
        "sweep", lag(), "--vary", vary, "--set", "plant.fault_time=1", "--timeout", 2,
        "--scheduler", cluster.address, "--no-report", "--out", "out",
    )  # fmt: skip
    assert status == 3
    assert "3 of 5 runs pass" in text
    assert errors.count("plant at t = 1 s") == 2
    assert (tmp_path / "out/unfinished/run-1.csv").exists()
    assert all(cluster.processes[name].poll() is None for name in ("scheduler", "stays"))


def test_a_sweep_that_loses_a_worker_has_every_row_once(cluster, fed_lag):
    cluster.add_worker("goes")
    counts = []

    def kill_midway(done, _):
        counts.append(done)
        if done >= 80:
            cluster.processes["goes"].kill()

    vary = {"feed.level": range(200)}
    path = fed_lag("pause = 0.01")
    result = cosim.sweep(path, vary, scheduler=cluster.address, progress=kill_midway)
    assert cluster.processes["goes"].poll() is not None
    assert counts == sorted(set(counts))
    assert Counter(result["status"]) == {"finished": 200}
    assert result["plant.x final"] == pytest.approx(np.arange(200) * (1 - np.exp(-2)))


def test_a_sweep_that_is_stopped_frees_the_worker_from_a_hang(cluster, lag):
    def interrupt(*_):
        time.sleep(0.5)
        raise KeyboardInterrupt

    vary = {"plant.fault": [0, int(Fault.HANG)]}
    with pytest.raises(KeyboardInterrupt):
        cosim.sweep(lag(), vary, scheduler=cluster.address, progress=interrupt)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        assert client.submit(abs, -1).result(timeout=60) == 1


def test_a_sweep_that_loses_its_scheduler_can_resume(cluster, fed_lag, tmp_path):
    path, vary = fed_lag("pause = 0.01"), {"feed.level": range(50)}
    options = {"out": tmp_path / "out", "report": False}
    with pytest.raises(cosim.SimulationError, match="the Dask cluster failed"):
        cosim.sweep(
            path, vary, scheduler=cluster.address, progress=lambda *_: cluster.stop(), **options
        )
    result = cosim.sweep(path, vary, workers=1, **options)
    assert result.info["resumed"] > 0
    assert result["plant.x final"] == pytest.approx(np.arange(50) * (1 - np.exp(-2)))


def test_a_scheduler_that_does_not_answer_is_bad_input(lag, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match="cannot reach a Dask scheduler"):
            cosim.sweep(lag(), {"plant.k": [1]}, scheduler=address)
