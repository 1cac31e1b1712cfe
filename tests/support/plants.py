"""Open-loop runs and linearisations of the library's plants."""

import shutil

import fmpy
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Model
from scipy.integrate import solve_ivp

import cosim

HOUR = 3600


def plant(name, compiler):
    return cosim.build(f"ProcessPlants.Plants.{name}", compiler=compiler)


def open_loop(fmu, stop, step, inputs=None, parameters=None, record=("default",), tolerance=1e-9):
    """A run with constant inputs, as a dict of signals under their names in the model."""
    system = cosim.System()
    system.add("plant", cosim.FMU(fmu, parameters))
    for name, value in (inputs or {}).items():
        system.set(f"plant.{name}", value)
    result = system.simulate(stop, step, tolerance=tolerance, record=record)
    return {"time": result.time} | {name.removeprefix("plant."): result[name] for name in result}


def failure(capfd, *run, **settings):
    """What an open-loop run that must fail says. OpenModelica's FMUs print their assertions."""
    with pytest.raises(cosim.SimulationError) as caught:
        open_loop(*run, **settings)
    return str(caught.value) + capfd.readouterr().out


def integrate(slopes, start, times):
    """SciPy's solution of `slopes(t, x)`, with one row per state."""
    span = (times[0], times[-1])
    return solve_ivp(slopes, span, start, "LSODA", t_eval=times, rtol=1e-10, atol=1e-13).y


def jacobian(fmu, states, inputs, outputs=(), at=None, parameters=None):
    """[[A, B], [C, D]] by central differences, with FMPy alone. `at` moves states and inputs."""
    description = fmpy.read_model_description(fmu)
    references = {each.name: each.valueReference for each in description.modelVariables}
    order = [each.variable.derivative.name for each in description.derivatives]
    assert sorted(order) == sorted(states)
    places = [order.index(name) for name in states]
    folder = fmpy.extract(fmu)
    model = FMU2Model(
        guid=description.guid,
        unzipDirectory=folder,
        modelIdentifier=description.modelExchange.modelIdentifier,
    )

    def get(names):
        return model.getReal([references[name] for name in names])

    def evaluate(point):
        x, slopes = (np.ctypeslib.as_ctypes(np.zeros(len(states))) for _ in range(2))
        for place, value in zip(places, point, strict=False):
            x[place] = value
        # OpenModelica's delays are one read behind, and its outputs stale after getDerivatives.
        for _ in range(2):
            model.setContinuousStates(x, len(x))
            model.setReal([references[name] for name in inputs], point[len(states) :])
            values = get(outputs)
        model.getDerivatives(slopes, len(x))
        return np.array([*(slopes[place] for place in places), *values])

    model.instantiate()
    try:
        for name, value in (parameters or {}).items():
            model.setReal([references[name]], [value])
        model.setupExperiment(startTime=0)
        model.enterInitializationMode()
        model.exitInitializationMode()
        while model.newDiscreteStates()[0]:
            pass
        model.enterContinuousTimeMode()
        names = [*states, *inputs]
        point = np.array(list((dict(zip(names, get(names), strict=True)) | (at or {})).values()))
        steps = np.diag(1e-6 * np.where(point == 0, 1, abs(point)))
        columns = [(evaluate(point + h) - evaluate(point - h)) / (2 * h.sum()) for h in steps]
        return np.transpose(columns)
    finally:
        model.freeInstance()
        shutil.rmtree(folder)
