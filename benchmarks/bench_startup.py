"""Whole commands on the three tanks, against `fmpy simulate` on the same FMU.

FMPy gets the scenario's stop time and step, and writes its rows as CSV. Every command has run once
before it is timed, so that cosim's cache and Python's bytecode are there, as after an install.
"""

import os
import queue
import random
import shutil
import subprocess
import sysconfig
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import cosim
from cosim.files import shipped
from harness import Figure, median, paired_times

ROUNDS, SCENARIOS = 7, 11
PLANT = "ProcessPlants.Plants.ThreeTank"
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
ENVIRONMENT["COSIM_COMPILER"] = "embedded"


def program(name):
    return shutil.which(name, path=sysconfig.get_path("scripts"))


def command(folder, name, *words):
    def run():
        options = {"cwd": folder, "env": ENVIRONMENT, "stdout": subprocess.DEVNULL}
        subprocess.run([program(name), *map(str, words)], check=True, **options)

    run()
    return run


def ratio(name, times, peer, target):
    detail = f"{median(times):.3f} s against {median(peer):.3f} s"
    return Figure(name, median(times / peer), "x", at_most=target, detail=detail)


@contextmanager
def watching(folder, scenario):
    """Gives a function that saves a file, and returns the time until the new report is there."""
    words = [program("cosim"), "run", scenario, "--watch", "--out", "live"]
    process = subprocess.Popen(words, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE)
    rests, edition = queue.SimpleQueue(), folder / "live" / "report.live.js"

    def listen():
        for line in process.stdout:
            if line.startswith(b"Watching"):
                rests.put(None)

    def save(file, text):
        before = edition.read_bytes()
        file.write_text(text, encoding="utf-8")
        began = time.perf_counter()
        while edition.read_bytes() == before and time.perf_counter() < began + 60:
            time.sleep(0.003)
        elapsed = time.perf_counter() - began
        rests.get(timeout=60)
        page = edition.with_name("report.html").read_text(encoding="utf-8")
        assert "previous run" in page
        assert "cannot be run" not in page
        return elapsed

    threading.Thread(target=listen, daemon=True).start()
    try:
        rests.get(timeout=120)
        yield save
    finally:
        process.terminate()
        process.wait()


def saving(folder, demo, peer):
    """Each save has a number that no earlier one had, so the cache cannot hold its FMU."""
    shutil.copytree(shipped("modelica") / "ProcessPlants", folder / "ProcessPlants")
    scenario, model = folder / demo.name, folder / "ProcessPlants/Plants/ThreeTank.mo"
    keys = demo.read_text("utf-8").replace(f'"{PLANT}"', f'"{PLANT}"\nsource = "ProcessPlants"')
    scenario.write_text(keys, encoding="utf-8")
    source = model.read_text("utf-8")
    edits = {
        "a gain in the scenario": (scenario, keys, "2.2093e-4", "2.2093{}e-4"),
        "a parameter in Modelica": (model, source, "Cd = 0.45", "Cd = 0.45000{}"),
        "an equation": (model, source, "connect(q1, feed.q)", "feed.q = 1.00000{}*q1"),
    }
    with watching(folder, scenario.name) as save:
        for name, (file, text, old, new) in edits.items():
            assert old in text
            times, peers = [], []
            for _ in range(ROUNDS):
                times.append(save(file, text.replace(old, new.format(random.randrange(10**8)))))
                peers.append(paired_times(peer, rounds=1)[0, 0])
            yield ratio(
                f"--watch, from saving {name} to the report", *map(np.array, (times, peers)), 2
            )


def measure():
    demo = shipped("scenarios") / "three_tank.toml"
    simulation = cosim.load_scenario(demo).spec.simulation
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(demo.with_name("references"), folder / "references")
        peer = command(
            folder, "fmpy", "simulate", cosim.build(PLANT, compiler="embedded"),
            "--stop-time", simulation.stop, "--output-interval", simulation.step,
            "--output-file", "fmpy.csv",
        )  # fmt: skip
        bare = command(folder, "cosim", "run", demo, "--no-report")
        whole = command(folder, "cosim", "run", demo)
        bares, peers, wholes = paired_times(bare, peer, whole, rounds=ROUNDS)
        yield ratio("cosim run --no-report, against fmpy simulate", bares, peers, 1.5)
        yield ratio("cosim run, against fmpy simulate", wholes, peers, 3)

        for number in range(SCENARIOS):
            shutil.copytree(folder / "references", folder / f"many/{number}/references")
            shutil.copy(demo, folder / f"many/{number}")
        one, many = paired_times(
            *(
                command(folder, "cosim", "check", each, "--workers", 1)
                for each in ("many/0", "many")
            ),
            rounds=3,
        )
        further = (many - one) / (SCENARIOS - 1)
        yield ratio("cosim check: a further scenario, against the first", further, one, 0.2)
        yield from saving(folder, demo, peer)
