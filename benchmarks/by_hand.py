"""FMPy as people write it by hand: the peer of the stepping benchmarks."""

import contextlib
import tempfile
from pathlib import Path

import fmpy
from fmpy.fmi2 import FMU2Slave

import cosim


def lag_fmu():
    return cosim.build("Lag", source=Path(__file__).with_name("Lag.mo"), compiler="embedded")


@contextlib.contextmanager
def unpacked(path):
    """Yields a function that makes an instance, and the value references by name."""
    description = fmpy.read_model_description(path)
    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(path, folder)

        def instance(kind=FMU2Slave, starts=None):
            fmu = kind(
                guid=description.guid,
                modelIdentifier=description.modelIdentifier,
                unzipDirectory=folder,
                instanceName="peer",
            )
            fmu.instantiate()
            fmu.setupExperiment(startTime=0.0)
            for reference, value in (starts or {}).items():
                fmu.setReal([reference], [value])
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
            return fmu

        yield instance, {each.name: each.valueReference for each in description.modelVariables}


def release(fmu):
    fmu.terminate()
    fmu.freeInstance()
