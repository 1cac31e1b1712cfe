"""A build in which only values have changed runs no C compiler, and gives the right FMU."""

import uuid

import fmpy
import numpy as np
import pytest

import cosim
from cosim.modelica.embedded import blanks
from cosim.native.kernel import load_kernel
from cosim.native.toolchain import CCompiler

MODEL = """model Decay
  parameter Real rate = {rate}, level = {level};
  parameter Integer n = {n};
  parameter Boolean flipped = {flipped};
  Real x(start = {start}, fixed = true, nominal = {nominal});
  output Real y = (if flipped then -n else n)*x;
equation
  der(x) = rate*(level - x);
end Decay;"""
FIRST = {"rate": 1, "level": 0, "n": 1, "flipped": "false", "start": 2, "nominal": 1}


def uncached(text):
    return f"{text} // {uuid.uuid4()}"


def require_solution(fmu, rate, level, n, flipped, start, nominal):
    """FMPy sets no values, and checks the GUID."""
    rows = fmpy.simulate_fmu(fmu, stop_time=1, output_interval=0.5, output=["y"])
    x = level + (start - level) * np.exp(-rate * rows["time"])
    assert rows["y"] == pytest.approx(x * (-n if flipped == "true" else n), rel=1e-4)


def test_other_values_need_no_compiler(build_text, monkeypatch):
    first = build_text(MODEL.format(**FIRST))
    load_kernel()  # the cache may be empty
    monkeypatch.setattr(CCompiler, "run", lambda *_, **__: pytest.fail("the C compiler ran"))
    rate = 1.25
    other = {"rate": rate, "level": -3e-5, "n": 7, "flipped": "true", "start": 0, "nominal": 1e-5}
    second = build_text(uncached(MODEL.format(**other)))
    require_solution(first, **FIRST)
    require_solution(second, **other)
    system = cosim.System()
    system.add("a", cosim.FMU(first))
    system.add("b", cosim.FMU(second, {"level": 1}))
    result = system.simulate(stop=1, step=1)
    expected = 2 / np.e, -7 * (1 - np.exp(-rate))
    assert (result["a.y"][-1], result["b.y"][-1]) == pytest.approx(expected, rel=1e-5)


def test_a_library_whose_blanks_cannot_be_found_is_compiled_with_its_values(
    build_text, monkeypatch
):
    form = blanks.Form("", [1.0], "")
    assert form.filled(blanks.NO_GUID.encode()) is None
    assert form.filled(blanks.NO_GUID.encode() + 2 * (bytes(3) + blanks._MARK)) is None
    monkeypatch.setattr(blanks.Form, "filled", lambda *_: None)
    require_solution(build_text(uncached(MODEL.format(**FIRST))), **FIRST)
