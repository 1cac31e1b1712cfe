import math

import cosim


class Lag(cosim.Block):
    inputs = ("target",)
    outputs = ("T",)
    port_units = {"target": "K", "T": "K"}

    def __init__(self, lag):
        self.lag, self.T = lag, 300.0

    def step(self, t, dt, target):
        now, self.T = self.T, target + (self.T - target) * math.exp(-dt / self.lag)
        return now
