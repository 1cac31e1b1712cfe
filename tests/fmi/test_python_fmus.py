"""FMUs from pythonfmu and pythonfmu3, which call back into the interpreter that runs them."""

import math
import subprocess
import sys

import pytest

import cosim
from support.systems import alone

MODEL = """
import math
from {package} import {fmi}Causality as Causality, {fmi}Slave, {fmi}Variability as Variability
from {package} import {real} as Real

class Lag{fmi}({fmi}Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.time, self.u, self.x, self.k = 0.0, 1.0, 0.0, 1.0
        if "{fmi}" == "Fmi3":
            self.register_variable(Real("time", causality=Causality.independent))
        self.register_variable(Real("u", causality=Causality.input))
        self.register_variable(Real("x", causality=Causality.output))
        self.register_variable(Real("y", causality=Causality.output, getter=lambda: 1 + self.u / 2))
        self.register_variable(
            Real("k", causality=Causality.parameter, variability=Variability.tunable)
        )

    def do_step(self, t, h):
        self.x -= (self.k * self.u - self.x) * math.expm1(-h)
        return True
"""


@pytest.fixture(
    scope="module", params=[("pythonfmu", "Fmi2", "Real"), ("pythonfmu3", "Fmi3", "Float64")]
)
def lag(request, tmp_path_factory):
    package, fmi, real = request.param
    folder = tmp_path_factory.mktemp(package)
    source = folder / f"lag_{fmi}.py"
    source.write_text(MODEL.format(package=package, fmi=fmi, real=real))
    build = [sys.executable, "-m", package, "build", "-f", source, "-d", folder, "--handle-state"]
    subprocess.run(build, check=True)
    return folder / f"Lag{fmi}.fmu"


def test_it_runs_again_and_again(lag):
    finals = [alone(lag, {"k": k}).simulate(1, 0.5)["plant.x"][-1] for k in range(30)]
    assert finals == pytest.approx([k * (1 - 1 / math.e) for k in range(30)])


@pytest.mark.parametrize(("master", "isolate"), [("jacobi", True), ("iterative", False)])
def test_two_of_them_solve_an_algebraic_loop(lag, master, isolate):
    system = alone(lag)
    system.add("other", cosim.FMU(lag))
    system.connect("plant.y", "other.u")
    system.connect("other.y", "plant.u")
    result = system.simulate(1, 0.25, master=master, isolate=isolate)
    assert result["plant.y"] == pytest.approx([2] * 5)
    assert result["other.x"][-1] == pytest.approx(2 * (1 - 1 / math.e))
