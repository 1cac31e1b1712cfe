"""A scenario with an exact answer: a lag of 2 s takes a temperature from 300 to 310 K at 1 s."""

PLANT = """
import math
import os
import time

import cosim


class Lag(cosim.Block):
    inputs = ("target",)
    outputs = ("T",)
    port_units = {"target": "K", "T": "K"}

    def __init__(self, lag, fault=None):
        self.lag, self.fault, self.T = lag, fault, 300.0

    def step(self, t, dt, target):
        if self.fault and t >= 5:
            eval(self.fault, {"os": os, "time": time})
        now, self.T = self.T, target + (self.T - target) * math.exp(-dt / self.lag)
        return now
"""

SCENARIO = """
[simulation]
stop = 40
step = 0.02

[components]
plant = { type = "lag:Lag", lag = 2 }
setpoint = { type = "Step", before = 300, after = 310, at = 1 }

[connections]
"plant.target" = "setpoint.y"
"""

CHECK = """
[[checks]]
signal = "plant.T"
setpoint = "setpoint.y"
"""


def write_scenario(folder, check=None, rest="", head="", name="lag.toml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "lag.py").write_text(PLANT, encoding="utf-8")
    checks = "" if check is None else CHECK + check
    (folder / name).write_text(f"{head}\n{SCENARIO}{checks}\n{rest}", encoding="utf-8")
    return folder / name
