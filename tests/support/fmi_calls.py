"""Running an FMU through FMPy's own calls, or alone in our master."""

import contextlib
import shutil

import fmpy

import cosim

CS, ME = "CoSimulation", "ModelExchange"
INTERFACES = {CS: "co-simulation", ME: "model-exchange"}


def simulate(path, kind=CS, stop=1, step=1, parameters=None, **options):
    system = cosim.System()
    system.add("plant", cosim.FMU(path, parameters, interface=kind and INTERFACES[kind]))
    return system.simulate(stop=stop, step=step, **options)


class Calls:
    """An FMPy instance, with variables by name."""

    def __init__(self, folder, kind):
        description = fmpy.read_model_description(folder)
        self.variables = {each.name: each for each in description.modelVariables}
        self.fmu = fmpy.instantiate_fmu(str(folder), description, kind)
        self.time = 0.0

    def _access(self, verb, name):
        variable = self.variables[name]
        type = variable.type.replace("Enumeration", "Integer")
        return getattr(self.fmu, verb + type), [variable.valueReference]

    def __getitem__(self, name):
        get, references = self._access("get", name)
        return get(references)[0]

    def __setitem__(self, name, value):
        put, references = self._access("set", name)
        put(references, [value])

    def start(self, time=0.0, **values):
        self.time = time
        self.fmu.setupExperiment(startTime=time)
        for name, value in values.items():
            self[name] = value
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        return self

    def step(self, length):
        self.fmu.doStep(self.time, length)
        self.time += length

    def slope(self, unknown, known):
        references = ([self.variables[name].valueReference] for name in (unknown, known))
        return self.fmu.getDirectionalDerivative(*references, [1.0])[0]


@contextlib.contextmanager
def instance(path, kind=CS):
    folder = fmpy.extract(path)
    calls = Calls(folder, kind)
    try:
        yield calls
    finally:
        calls.fmu.freeInstance()
        shutil.rmtree(folder, ignore_errors=True)
