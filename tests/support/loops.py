"""Small control systems for the analysis of loops."""

import numpy as np

import cosim
from cosim.control import LTI


def wired(components, connections):
    """A component may be a pair with its period, and a source a pair with a factor."""
    system = cosim.System()
    for name, part in components.items():
        system.add(name, *(part if isinstance(part, tuple) else [part]))
    for target, source in connections.items():
        source, factor = source if isinstance(source, tuple) else (source, 1)
        system.connect(source, target, factor=factor)
    return system


def lag(gain, *denominator, delay=0.0):
    return LTI(numerator=[gain], denominator=denominator, delay=delay)


def single(plant, controller, setpoint=1.0, factor=1.0, more=None, **connections):
    """`factor` is on the plant's input. Further connections are named as in c__manual."""
    usual = {"c.setpoint": setpoint, "c.measurement": "plant.y", "plant.u": ("c.u", factor)}
    others = {key.replace("__", "."): source for key, source in connections.items()}
    return wired({"plant": plant, "c": controller, **(more or {})}, usual | others)


def growth(values):
    """How much larger the swing is in the last quarter than in the one before."""
    *_, earlier, later = np.array_split(values, 4)
    return np.ptp(later) / np.ptp(earlier)
