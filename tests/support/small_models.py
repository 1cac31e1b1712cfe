"""Fixtures for the tests of linearisation and of model-based blocks."""

import functools
from pathlib import Path

import numpy as np
import pytest

import cosim


@pytest.fixture(scope="session")
def source():
    return Path(__file__).with_name("Small.mo")


@pytest.fixture(scope="session")
def model(source):
    """An FMU of Small.mo or of the library's plants, with parameters."""

    @functools.cache
    def build(name, compiler):
        if f"model {name}" in source.read_text(encoding="utf-8"):
            return cosim.build(f"Small.{name}", source=source, compiler=compiler)
        return cosim.build(f"ProcessPlants.Plants.{name}", compiler=compiler)

    return lambda name, compiler="embedded", **values: cosim.FMU(build(name, compiler), values)


@pytest.fixture
def linear_matrices():
    """A and B of Small.Linear."""
    return lambda a=-1: (
        np.array([[a, 0.5, 0], [0, -2, 1], [0, 0, -0.5]]),
        np.array([[1, 0.4], [0.3, 1], [0, 0.2]]),
    )


@pytest.fixture
def loop():
    """Wires a plant, a controller `c` and perhaps a filter `f` by the names of their ports."""

    def wire(plant, controller, setpoints, estimator=None, **known):
        system = cosim.System()
        system.add("plant", plant)
        system.add("c", controller)
        estimates = estimator.outputs if estimator else ()
        if estimator:
            system.add("f", estimator)
            for port in estimator.inputs:
                source = "c" if port in controller.outputs else "plant"
                system.connect(f"{source}.{port}", f"f.{port}")
        for port in controller.inputs:
            if port.startswith("setpoint."):
                system.set(f"c.{port}", setpoints[port.removeprefix("setpoint.")])
            elif port in known:
                system.set(f"c.{port}", known[port])
            elif f"estimate.{port}" in estimates:
                system.connect(f"f.estimate.{port}", f"c.{port}")
            else:
                system.connect(f"plant.{port}", f"c.{port}")
        for port in controller.outputs:
            if not port.startswith("plan."):
                system.connect(f"c.{port}", f"plant.{port}")
        return system

    return wire
