"""Runs survive FMUs that crash or hang, and interruptions, and leave nothing behind."""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.master.run.monitor import Monitor
from cosim.native.kernel import load_kernel
from cosim.workers.pool import Workers
from support.probe import Fault, probe
from support.real_fmus import real_fmu
from support.systems import alone

posix = pytest.mark.skipif(os.name != "posix", reason="it uses POSIX signals and limits")
CRASHES = [
    (Fault.SEGFAULT, "segmentation fault" if os.name == "posix" else "access violation"),
    (Fault.ABORT, "aborted" if os.name == "posix" else "the process"),
    (Fault.EXIT, "ended abruptly with status 0"),
    (Fault.HANG, "timed out"),
]


def faulty(fault, at=1.0):
    system = cosim.System()
    system.add("healthy", cosim.FMU(probe()))
    system.add("plant", cosim.FMU(probe(), {"fault": fault, "fault_time": at}))
    return system


@pytest.mark.parametrize(("fault", "message"), CRASHES)
def test_a_crash_names_the_component_and_keeps_the_rows(fault, message):
    timeout = 1 if fault == Fault.HANG else None
    with pytest.raises(cosim.SimulationError, match=f"plant at t = 1 s: .*{message}") as caught:
        faulty(fault).simulate(stop=5, step=0.5, isolate=True, timeout=timeout)
    rows = caught.value.result
    assert rows["plant.x"] == pytest.approx([0, 1 - math.exp(-0.5), 1 - math.exp(-1)])
    assert rows.info["status"] == "failed"


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize("fault", [Fault.SEGFAULT, Fault.HANG])
def test_commands_exit_with_status_3(cli, tmp_path, command, fault):
    (tmp_path / "s.toml").write_text(
        f"version = 1\n[simulation]\nstop = 5\nstep = 0.5\n[components.plant]\nfmu = '{probe()}'\n"
        f"parameters = {{ fault = {fault.value}, fault_time = 1 }}\n"
        "[[checks]]\nsignal = 'plant.x'\nmax = { max = 2 }\n"
    )
    timeout = ("--timeout", 1) if fault == Fault.HANG else ()
    status, out, error = cli(command, "s.toml", "--out", "out", *timeout)
    assert status == 3
    assert "plant at t = 1 s" in out + error
    (table,) = (tmp_path / "out").rglob("result*.csv")
    assert len(table.read_text().splitlines()) == 4


def test_a_long_recording_survives_a_crash_whole():
    with pytest.raises(cosim.SimulationError) as caught:
        faulty(Fault.ABORT, at=3).simulate(stop=5, step=1e-5, isolate=True, record=["plant.x"])
    rows = caught.value.result
    assert np.array_equal(rows.time, np.arange(300_001) / 1e5)
    assert np.allclose(rows["plant.x"], 1 - np.exp(-rows.time), atol=1e-9)


@pytest.mark.parametrize("step", [0.5, 2e-6])
def test_an_isolated_run_equals_one_in_this_process(step):
    system = alone(probe())
    here, there = (system.simulate(5, step, record=["plant.x"], isolate=i) for i in (False, True))
    assert np.array_equal(here.time, there.time)
    assert np.array_equal(here["plant.x"], there["plant.x"])
    assert here["plant.x"][len(here.time) // 2] == pytest.approx(1 - math.exp(-2.5))
    assert here.info == there.info


def test_prints_warnings_logs_and_tracebacks_reach_the_parent(capsys, caplog):
    class Talkative(cosim.Block):
        def step(self, t, dt):
            import warnings

            print("hello")
            warnings.warn("careful", cosim.CosimWarning, stacklevel=1)
            return {0: None}[t]

    system = alone(probe(), {"fault": Fault.WARN})
    system.add("mine", Talkative())
    with (
        pytest.warns(cosim.CosimWarning, match="careful"),
        pytest.raises(cosim.SimulationError, match="mine at t = 1 s: KeyError") as caught,
    ):
        system.simulate(stop=2, step=1, isolate=True)
    assert isinstance(caught.value.__cause__, KeyError)
    assert "return {0: None}[t]" in caught.value.__notes__[0]
    assert capsys.readouterr().out == "hello\nhello\n"
    assert "plant: running hot" in caplog.text


def test_a_system_pickles_and_any_number_of_workers_agree():
    systems = [alone(probe(), {"k": k}) for k in range(1, 9)]
    systems[3] = faulty(Fault.SEGFAULT)
    systems = pickle.loads(pickle.dumps(systems))
    outcomes = []
    for count in (1, 2):
        with Workers(Monitor, count) as workers:
            found = dict(workers.map(lambda s: s.simulate(2, 0.5)["plant.x"][-1], systems))
        assert str(found.pop(3)).startswith("plant at t = 1 s")
        outcomes.append(found)
    assert outcomes[0] == outcomes[1]
    assert outcomes[0] == pytest.approx({i: -math.expm1(-2 * i - 2) / (i + 1) for i in found})
    assert len(found) == 7


def python(tmp_path, code, **options):
    """Starts a program that has `system`, a lone probe, and its own temp and cache folders."""
    (tmp_path / "temp").mkdir()
    if kernel := load_kernel():  # compiling it again would take longer than the test
        built = Path(kernel._name).parent
        shutil.copytree(built, tmp_path / "cache" / "native" / built.name)
    head = f"import cosim\nsystem = cosim.System()\nprobe = {str(probe())!r}\n"
    environment = {"TMPDIR": str(tmp_path / "temp"), "COSIM_CACHE": str(tmp_path / "cache")}
    return subprocess.Popen(
        [sys.executable, "-c", head + textwrap.dedent(code)],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        **options,
    )


def leftovers(tmp_path):
    return [*tmp_path.glob("temp/*"), *tmp_path.glob("cache/runs/*")]


@posix
@pytest.mark.parametrize(
    ("fmu", "settings"),
    [
        ("", "step=1e-3, record_every=10**6"),
        (", solver='native', max_step=1e-6", "step=1e6"),
        (
            f", dict(fault={Fault.HANG.value}, fault_time=1)",
            "step=1, isolate=True, record_every=999",
        ),
    ],
    ids=["native loop", "inside one step", "hung FMU"],
)
def test_ctrl_c_stops_a_run_and_keeps_its_rows(tmp_path, fmu, settings):
    code = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        class Announce(cosim.Block):
            def step(self, t, dt):
                print("running", flush=True)
        import sys; sys.stdout.reconfigure(line_buffering=True)
        system.add("plant", cosim.FMU(probe{fmu}))
        system.add("announce", Announce(), period=1e7)
        try:
            system.simulate(stop=1e7, {settings})
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.info["status"], interrupt.result["plant.x"][0])
    """
    with python(tmp_path, code) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "interrupted 0.0\n"
        finally:
            process.kill()
    assert leftovers(tmp_path) == []


def test_nothing_is_left_after_success_or_any_failure(tmp_path):
    code = f"""
        class Faulty(cosim.Block):
            def step(self, t, dt):
                assert t < 1e-3
        system.add("plant", cosim.FMU(probe, dict(fault={Fault.FAIL.value}, fault_time=3)))
        for stop, isolate in [(1, False), (5, False), (1, True), (5, True), (None, False)]:
            if stop is None:
                system.add("faulty", Faulty())
            try:
                system.simulate(stop or 5, 2e-6, isolate=isolate, record=["plant.x"])
                print("ok")
            except cosim.SimulationError as error:
                print(error.component)
    """
    output = python(tmp_path, code).communicate(timeout=200)[0]
    assert output.split() == ["ok", "plant", "ok", "plant", "faulty"]
    assert leftovers(tmp_path) == []


@posix
def test_a_full_disk_is_a_clear_error(tmp_path):
    code = """
        import resource, signal
        system.add("plant", cosim.FMU(probe))
        system.simulate(1, 1)
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
        for isolate in (False, True):
            try:
                system.simulate(stop=5, step=1e-6, isolate=isolate, record=["plant.x"])
            except cosim.CosimError as error:
                print(error.exit_status, "COSIM_CACHE" in str(error))
    """
    assert python(tmp_path, code).communicate(timeout=200)[0] == "2 True\n2 True\n"
    assert leftovers(tmp_path) == []


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_stays_flat_over_ten_million_steps(tmp_path):
    code = """
        def megabytes():
            return int(open("/proc/self/statm").read().split()[1]) / 256
        system.add("plant", cosim.FMU(probe))
        system.add("pi", cosim.control.PID(kp=1), period=1e-2)
        system.connect(1, "pi.setpoint")
        system.connect("plant.x", "pi.measurement")
        system.connect("pi.u", "plant.u")
        sizes = []
        note = lambda t: sizes.append((t, megabytes()))
        result = system.simulate(1e4, 1e-3, record=["plant.x"], progress=note)
        sizes = [size for t, size in sizes if t > 1e3]
        print(len(result.time), max(sizes) - min(sizes))
    """
    rows, growth = python(tmp_path, code).communicate(timeout=300)[0].split()
    assert int(rows) == 10_000_001
    assert float(growth) < 20


def test_three_thousand_runs_of_an_openmodelica_fmu_repeat_exactly():
    usual, other = (alone(real_fmu("Mass_Damper"), {"mass.m": m}) for m in (1, 2))
    finals = [system.simulate(0.1, 0.1)["plant.y"][-1] for system in [usual, other] * 1500]
    assert finals == finals[:2] * 1500
    assert finals[0] != finals[1]
