from pathlib import Path

import cosim


def alone(path, parameters=None, **options):
    """A system of one FMU, named plant."""
    system = cosim.System()
    system.add("plant", cosim.FMU(path, parameters, **options))
    return system


def small_model(name, **parameters):
    """A model of Masters.mo, from the compiler whose FMUs can do all that a master may ask."""
    source = Path(__file__).with_name("Masters.mo")
    return cosim.FMU(cosim.build(f"Masters.{name}", source=source, compiler="embedded"), parameters)
