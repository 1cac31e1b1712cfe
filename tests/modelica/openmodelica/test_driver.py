"""The OpenModelica back end against a fake omc. The messages have the form of version 1.25."""

import os
import re
import tempfile
import time
import warnings

import fmpy.validation
import psutil
import pytest

import cosim
from cosim.modelica.openmodelica import process

MODEL = "// A lag\nmodel M\n  Real x;\nend M;\n"
BAD_JACOBIAN = (
    "Error: Error building simulator. Build log: cmd: cmake ..\n"
    + "[ 10%] Building C object\n" * 400
    + "M_12jac.c:80:3: error: invalid operands to binary +\nmake: *** [all] Error 2\n"
)


@pytest.fixture
def source(write):
    return write("M.mo", MODEL)


@pytest.fixture(params=["script", "session"])
def route(request, omc, monkeypatch):
    monkeypatch.setattr(process, "is_root", lambda: request.param == "script")
    return request.param


def failure(source):
    with pytest.raises(cosim.BuildError) as caught:
        cosim.build("M", source)
    return str(caught.value)


def test_root_uses_a_script_and_others_ompython(omc, route, source, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.chdir(scratch)
    fmu = cosim.build("M", source)
    (call,) = omc.calls
    assert call.suffix == f".{route}"
    assert 'buildModelFMU(M, version="2.0", fmuType="me_cs"' in call.read_text()
    assert fmu.name == "M.fmu"
    assert not list(scratch.iterdir())


def test_the_script_takes_over_if_ompython_cannot_start(omc, source, write, monkeypatch):
    monkeypatch.setattr(process, "is_root", lambda: False)
    broken = write("broken/OMPython.py", "raise ImportError('no zmq')")
    monkeypatch.setenv("PYTHONPATH", str(broken.parent))
    with pytest.warns(cosim.CosimWarning, match="no zmq"):
        cosim.build("M", source)
    assert [call.suffix for call in omc.calls] == [".script"]


def test_outputs_that_omc_leaves_out_of_the_structure_are_added(omc, source):
    assert fmpy.validation.validate_fmu(str(cosim.build("M", source))) == []


@pytest.mark.skipif(os.name == "nt", reason="no file there has such a name")
def test_a_path_stays_a_string_in_the_script(omc, write):
    source = write('a"); system("x"); \\/M.mo', MODEL)
    cosim.build("M", source)
    code = re.sub(r'"(?:[^"\\]|\\.)*"', "", omc.calls[0].read_text())
    assert "system" not in code
    assert code.count("loadFile(") == code.count("uses=false")


def test_the_stand_ins_are_loaded_only_without_a_full_msl(omc, write):
    write("libs/Modelica 4.1.0/package.mo", "package Modelica end Modelica;")
    source = write("M.mo", "model M Modelica.Blocks.Sources.Step s; end M;")
    cosim.build("M", source)
    cosim.build("M", source, libraries=[source.parent / "libs"])
    light, full = (call.read_text() for call in omc.calls)
    assert ("Units.mo" in light, "4.1.0/package.mo" in light) == (True, False)
    assert ("Units.mo" in full, "4.1.0/package.mo" in full) == (False, True)


def test_an_error_gives_file_and_line(omc, route, source):
    omc.behave(fmu="", messages=f"[{source}:3:3-3:9:writable] Error: Variable é not found.\n")
    assert f"{source}:3: Variable é not found." in failure(source)


def test_an_error_without_a_place_gets_that_of_the_model(omc, source):
    omc.behave(
        fmu="",
        messages="Notification: Automatically loaded nothing.\n"
        "Error: Too few equations.\n"
        f"[{source}:3:3-3:9:writable] Warning: Variable x has no equation.\n  There were:\n  none\n"
        "[/build/OMCompiler/BackEnd/Util.mo:9:1-9:5:writable] Error: Internal error\n",
    )
    assert failure(source).splitlines()[1:] == [
        f"{source}:2: Too few equations.",
        f"{source}:2: Internal error",
        f"{source}:3: Variable x has no equation.",
        "  There were:",
        "  none",
    ]


@pytest.mark.parametrize(
    "behaviour",
    [{"fmu": ""}, {"fmu": "", "claims": True}, {"fmu": "truncated"}, {"fmu": "no binary"},
     {"claims": False}],
)  # fmt: skip
def test_a_silent_failure_is_a_failure_and_is_not_cached(omc, source, behaviour):
    omc.behave(console="last words", **behaviour)
    assert "wrote no complete FMU.\nlast words" in failure(source)
    omc.behave()
    cosim.build("M", source)
    assert len(omc.calls) == 2


def test_a_crash_is_reported_at_once(omc, route, source):
    omc.behave(crashes=True)
    assert "omc ended with status 139" in failure(source)


def test_the_time_limit_ends_omc_and_what_it_started(omc, route, source, monkeypatch):
    omc.behave(hangs=True)
    wait = process.subprocess.Popen.wait

    def wait_once_hanging(self, timeout=None):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not any(
            each.read_text() for each in omc.folder.glob("child")
        ):
            time.sleep(0.02)
        return wait(self, timeout)

    monkeypatch.setattr(process.subprocess.Popen, "wait", wait_once_hanging)
    monkeypatch.setenv("COSIM_OMC_TIMEOUT", "0.1")
    assert "did not finish within 0.1 s" in failure(source)
    assert ends_soon(int((omc.folder / "child").read_text()))


def ends_soon(pid):
    for _ in range(500):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


def test_derivatives_that_do_not_compile_are_left_out(omc, source):
    omc.behave(fmu="", messages=BAD_JACOBIAN, without_derivatives={})
    with pytest.warns(cosim.CosimWarning, match="no directional derivatives"):
        cosim.build("M", source)
    assert len(omc.calls) == 2


def test_an_export_that_lost_its_dependencies_is_made_again(omc, source):
    lost = "Error: Internal error function createFMIModelDerivatives failed"
    omc.behave(messages=lost, without_derivatives={})
    with pytest.warns(cosim.CosimWarning) as said:
        cosim.build("M", source)
    assert ["no directional derivatives" in str(each.message) for each in said] == [True]
    assert len(omc.calls) == 2


def test_a_failed_c_build_shows_only_its_errors(omc, source):
    omc.behave(fmu="", messages=BAD_JACOBIAN.replace("12jac", "functions"))
    assert failure(source).splitlines()[2:] == [
        "M_functions.c:80:3: error: invalid operands to binary +"
    ]
    assert len(omc.calls) == 1


def test_warnings_are_passed_on_unless_routine(omc, source):
    omc.behave(
        messages="Warning: The initial conditions are not fully specified.\n"
        "Warning: Requested package Modelica of version 4.0.0, but it has version unknown.\n"
        "Warning: The initial conditions are over specified.\n"
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cosim.build("M", source)
    assert [str(each.message) for each in caught] == [
        "OpenModelica, on M: The initial conditions are over specified."
    ]


def test_another_omc_builds_again(omc, source):
    cosim.build("M", source)
    cosim.build("M", source)
    assert len(omc.calls) == 1
    os.utime(omc.program, (0, 0))
    cosim.build("M", source)
    assert len(omc.calls) == 2


def test_without_omc_the_message_says_what_to_do(bare_machine, source):
    with pytest.raises(cosim.BuildError, match=r"not found.*OPENMODELICAHOME"):
        cosim.build("M", source, compiler="openmodelica")
