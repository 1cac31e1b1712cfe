"""Runs blocks in small systems, so that they are tested as users meet them."""

import numpy as np

import cosim
from cosim.control import LTI


class Samples(cosim.Block):
    """Plays one value per sample, or a constant."""

    outputs = ("y",)

    def __init__(self, values, unit=None):
        self.values = np.atleast_1d(values).astype(float)
        self.port_units = {"y": unit} if unit else {}

    def step(self, t, dt):
        return self.values[min(round(t / dt), len(self.values) - 1)]


def feed(system, component, inputs):
    for port, values in inputs.items():
        name = f"{component}_{port}"
        system.add(name, values if isinstance(values, cosim.Block) else Samples(values))
        system.connect(f"{name}.y", f"{component}.{port}")


def respond(block, dt=1.0, *, samples=None, **inputs):
    """The block's outputs for these input samples: one array, or a dict of them."""
    system = cosim.System()
    system.add("block", block)
    feed(system, "block", inputs)
    samples = samples or max(np.size(getattr(v, "values", v)) for v in inputs.values())
    result = system.simulate((samples - 1) * dt, dt)
    outputs = {port: result[f"block.{port}"] for port in block.outputs}
    return outputs if len(outputs) > 1 else outputs[block.outputs[0]]


def closed_loop(controller, plant, stop, dt, *, load=0.0, **inputs):
    """The result of `c` around `plant`, with `load` added to the plant's input."""
    system = cosim.System()
    system.add("c", controller)
    system.add("plant", plant if isinstance(plant, cosim.Block) else LTI(plant))
    system.add("sum", cosim.control.Sum())
    feed(system, "c", inputs)
    feed(system, "sum", {"u2": load})
    system.connect("c.u", "sum.u1")
    system.connect("sum.y", "plant.u")
    system.connect("plant.y", "c.measurement")
    return system.simulate(stop, dt)
