import pytest

from cosim.sweeps import running
from support.probe import probe
from support.tank_scenario import saved

# der(x) = -k x + u from x = 0, so x(2) = u (1 - exp(-2 k)) / k.
LAG = """
[simulation]
stop = 2
step = 0.25

[components.plant]
fmu = "plant.fmu"

[connections]
"plant.u" = 1

[[checks]]
signal = "plant.x"
final = { max = 1 }
"""

FEED = """
import os, random, time
from pathlib import Path
import cosim
from scale import FACTOR

class Feed(cosim.Block):
    outputs = ("y",)

    def __init__(self, level=1.0, log=None, pause=0.0, noise=0.0):
        self.level, self.log, self.pause, self.noise = level, log, pause, noise

    def prepare(self, setup):
        time.sleep(self.pause)
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{self.level} {os.getpid()}\\n")

    def step(self, t, dt):
        return FACTOR * self.level / bool(self.level + 1) + self.noise * random.random()
"""


@pytest.fixture
def lag(tmp_path):
    """Saves a scenario of a first-order lag, with more text at its end."""

    def save(extra="", text=LAG):
        path = saved(tmp_path / "project", text + extra)
        (path.parent / "plant.fmu").write_bytes(probe().read_bytes())
        return path

    return save


@pytest.fixture
def fed_lag(lag, tmp_path):
    """The same with its input from a user's block, which logs each run to runs.log."""

    def save(extra=""):
        feed = f"[components.feed]\ntype = 'feed:Feed'\nlog = '{tmp_path / 'runs.log'}'\n"
        path = lag(feed + extra, LAG.replace('"plant.u" = 1', '"plant.u" = "feed.y"'))
        saved(path.parent, FEED, "feed.py")
        saved(path.parent, "FACTOR = 1.0", "scale.py")
        return path

    return save


@pytest.fixture
def no_workers(monkeypatch):
    """Runs sweeps in the test's process, where starting workers would be most of its time."""
    monkeypatch.setattr(running, "_run_here", lambda job, runs, _: (job([run]) for run in runs))
