"""Each instance starts as it would in a new process, from a newly unpacked FMU."""

import locale
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import cosim
from cosim.fmi.archive import open_archive
from cosim.fmi.separation import unloading
from cosim.master.run.monitor import Monitor
from cosim.workers.pool import Workers
from support.real_fmus import real_fmu
from support.systems import alone, small_model
from support.tiny import tiny

pytestmark = pytest.mark.filterwarnings("error::cosim.CosimWarning")
linux = pytest.mark.skipif(sys.platform != "linux", reason="it depends on Linux's loader")
COUNT = "m->y = ++count"
READ = 'FILE *f = OPEN("/n.txt", "r"); if (f) { fscanf(f, "%lf", &m->y); fclose(f); }'
FIVE = {"resources/n.txt": "5"}


def starts(*fmus):
    system = cosim.System()
    for number, fmu in enumerate(fmus):
        system.add(f"c{number}", cosim.FMU(fmu))
    result = system.simulate(1, 1)
    return [result[f"c{number}.y"][0] for number in range(len(fmus))]


@pytest.mark.parametrize(
    ("top", "flags"),
    [
        ("static int count;", ()),
        ("static char count;", ("-s",)),
        ("double count;", ()),
        pytest.param("static _Thread_local int count;", (), marks=linux),
        pytest.param("static int count;", ("-Wl,-z,nodelete",), marks=linux),
    ],
)
def test_undeclared_static_variables(top, flags):
    fmu = tiny(COUNT, top=top, flags=flags)
    assert [starts(fmu), starts(fmu, fmu, fmu), starts(fmu)] == [[1], [1, 1, 1], [1]]


@linux
@pytest.mark.skipif(not shutil.which("g++"), reason="there is no C++ compiler")
def test_the_static_variable_of_an_inline_function():
    top = "inline int &count() { static int n; return n; }"
    fmu = tiny("m->y = ++count()", top=top, flags=("-xc++",))
    assert [starts(fmu, fmu), starts(fmu)] == [[1, 1], [1]]


@pytest.mark.parametrize("draw", ["rand()", pytest.param("drand48()", marks=linux)])
def test_the_generators_of_the_c_library(draw):
    fmu = tiny(f"m->y = {draw}")
    assert starts(fmu) == starts(fmu) != [0]


def test_a_replay_draws_the_same_numbers_from_them():
    system = alone(tiny("m->y = rand()", "m->y = rand()"))
    with system.start(1, stop=4) as sim:
        sim.step()
        snapshot, expected = sim.snapshot(), sim.run()["plant.y"]
    with system.start(1, stop=4) as sim:
        sim.restore(snapshot)
        assert list(sim.run()["plant.y"]) == list(expected)


@linux
def test_the_process_is_left_as_it_was_found(monkeypatch):
    top = "".join(f"#include <{each}.h>\n" for each in ("fenv", "locale", "unistd"))
    start = """m->y = !getenv("TINY_NEW") + atoi(getenv("TINY_OLD"));
        m->y += fegetround() == FE_TONEAREST;
        setenv("TINY_NEW", "1", 1); setenv("TINY_OLD", "7", 1); fesetround(FE_UPWARD);
        chdir(m->resources); setlocale(LC_NUMERIC, "C.UTF-8")"""
    monkeypatch.setenv("TINY_OLD", "1")
    fmu, before = tiny(start, top=top, files=FIVE), (os.getcwd(), locale.setlocale(locale.LC_ALL))
    assert starts(fmu) == starts(fmu) == [3]
    assert (os.getcwd(), locale.setlocale(locale.LC_ALL)) == before


@pytest.mark.skipif(sys.platform == "darwin", reason="$ORIGIN means nothing there")
def test_a_helper_library_starts_afresh_and_sharing_it_warns():
    helpers = (f"int n; int next(void) {{ return n += {k}; }}" for k in (1, 7))
    first, second = (tiny("m->y = next()", top="int next(void);", helper=each) for each in helpers)
    assert [starts(first), starts(first), starts(second)] == [[1], [1], [7]]
    with pytest.warns(cosim.CosimWarning, match="brings libtinyhelper.* results may be wrong"):
        starts(first, second)
    assert starts(second) == [7]


@pytest.mark.parametrize(
    ("change", "files", "expected"),
    [
        ('f = OPEN("/n.txt", "w"); fputs("6", f); fclose(f)', FIVE, 5),
        ('remove(strcat(strcpy(path, m->resources), "/n.txt"))', FIVE, 5),
        ('f = OPEN("/n.txt", "w"); fputs("6", f); fclose(f)', {"resources/other": ""}, 0),
    ],
    ids=["changed", "removed", "added"],
)
def test_written_resources(change, files, expected):
    fmu = tiny(READ + change, files=files)
    assert starts(fmu) + starts(fmu, fmu) + starts(fmu) == [expected] * 4


def test_resources_are_found_from_a_cache_with_an_awkward_path(tmp_path, monkeypatch):
    fmu = tiny(READ, files=FIVE)
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "Zoë's #1 cache"))
    result = alone(fmu).simulate(1, 1, isolate=True)
    assert result["plant.y"][0] == 5


def test_after_a_fatal_error_the_library_is_not_used_again():
    fmu = tiny(COUNT, "return 4", "static int count;")
    for _ in range(2):
        with pytest.raises(cosim.SimulationError) as caught:
            starts(fmu)
        assert caught.value.result["c0.y"][0] == 1


def test_a_worn_process_warns_and_a_worn_worker_is_replaced(monkeypatch):
    fmu = tiny(COUNT, top="static short count;")

    def wear_out(_):
        from cosim.fmi.separation import unloading

        unloading._stuck = unloading._MOST_STUCK
        return alone(fmu).simulate(1, 1)["plant.y"][0]

    with Workers(Monitor, 1) as workers:
        assert dict(workers.map(wear_out, range(2))) == {0: 1, 1: 1}
    monkeypatch.setattr(unloading, "_stuck", unloading._MOST_STUCK)
    assert starts(fmu) == [1]
    with pytest.warns(cosim.CosimWarning, match="static variables are as the last run left"):
        assert starts(fmu) == [2]


@pytest.mark.parametrize(
    "fmu",
    [
        lambda: small_model("Mass").path,
        lambda: real_fmu("Mass_Damper"),
        pytest.param(lambda: tiny("m->y = 1"), marks=linux),
    ],
    ids=["our own", "OpenModelica's", "without variables"],
)
def test_an_fmu_that_keeps_nothing_is_neither_copied_nor_loaded_again(fmu):
    archive = open_archive(fmu())
    assert archive.lend("co-simulation") is archive.lend("co-simulation")


def test_openmodelica_without_sources_is_loaded_afresh_more_often_than_there_are_keys(tmp_path):
    path = tmp_path / "closed.fmu"
    with zipfile.ZipFile(real_fmu("Mass_Damper")) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            if not name.startswith("sources"):
                new.writestr(name, old.read(name))
    code = f"""import cosim
system = cosim.System()
system.add("plant", cosim.FMU({str(path)!r}))
print(len({{system.simulate(0.1, 0.1)["plant.y"][-1] for _ in range(1100)}}))"""
    done = subprocess.run([sys.executable, "-Werror", "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("1\n", 0), done.stderr


def test_the_runs_of_an_openmodelica_fmu_use_up_no_thread_keys():
    system = alone(real_fmu("Mass_Damper"))
    system.simulate(0.1, 0.1)
    before = unloading.wear()
    for _ in range(50):
        system.simulate(0.1, 0.1)
    assert unloading.wear() == pytest.approx(before, abs=0.01)
    assert before < 1


def test_external_functions_under_openmodelica(build_text):
    if not shutil.which("omc"):
        pytest.skip("OpenModelica (omc) is not installed")
    text = """model Counted
      impure function next output Real y;
        external "C" annotation(Include = "double next(void) { static int n; return ++n; }");
      end next;
      output Real y;
    equation
      when initial() then y = next(); end when;
    end Counted;"""
    fmu = build_text(text, compiler="openmodelica")
    (first,) = starts(fmu)
    assert starts(fmu, fmu) == [first, first] != [0, 0]
