"""FMUs that are written in Python share our interpreter, but not each other's modules."""

import subprocess
import sys
import types

import pytest

import cosim

MODEL = """
import importlib
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

made = []

class Model(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        made.append(self)
        self.y = 0.0
        self.register_variable(Real("y", causality=Fmi2Causality.output))

    def do_step(self, t, h):
        late = importlib.import_module("late")
        late.steps += 1
        self.y = {value} * len(made) + late.VALUE + late.steps
        return True
"""


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    """After two steps each gives 110 times its number, and 2."""
    built = []
    for number in (1, 2):
        folder = tmp_path_factory.mktemp("namesake")
        (folder / "model.py").write_text(MODEL.format(value=100 * number))
        (folder / "late.py").write_text(f"VALUE, steps = {10 * number}, 0")
        words = ["build", "-f", folder / "model.py", "-d", folder / "out", folder / "late.py"]
        subprocess.run([sys.executable, "-m", "pythonfmu", *words], check=True)
        built.append(folder / "out/Model.fmu")
    return built


def finals(*fmus):
    system = cosim.System()
    for number, fmu in enumerate(fmus):
        system.add(f"c{number}", cosim.FMU(fmu))
    result = system.simulate(2, 1)
    return [result[f"c{number}.y"][-1] for number in range(len(fmus))]


def test_namesakes_in_turn_and_together(fmus):
    a, b = fmus
    assert [finals(a), finals(b), finals(a, b, a)] == [[112], [222], [112, 222, 112]]


def test_the_host_keeps_its_own_module_and_path(fmus, monkeypatch):
    mine, path = types.ModuleType("model"), list(sys.path)
    monkeypatch.setitem(sys.modules, "model", mine)
    assert finals(fmus[0]) == [112]
    assert (sys.modules["model"], sys.path) == (mine, path)
    assert "late" not in sys.modules
