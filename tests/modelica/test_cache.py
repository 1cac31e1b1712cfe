import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import cosim
from cosim.files import read_text
from cosim.modelica import survey
from cosim.windows import change_time

ONE, TWO = "model M Real x = 1; end M;", "model M Real x = 2; end M;"


@pytest.fixture(params=["just saved", "saved long ago"])
def file_age(request, monkeypatch):
    """Files that have settled are recognised by their times, and others by their content."""
    if request.param == "saved long ago":
        monkeypatch.setattr(survey, "_SETTLED_NS", -(10**12))


def test_equal_sources_are_built_once_wherever_they_are(recorder, write, file_age):
    first = cosim.build("M", write("a/M.mo", ONE))
    assert cosim.build("M", write("a/M.mo", ONE)) == cosim.build("M", write("b/M.mo", ONE)) == first
    assert len(recorder.requests) == 1


def test_an_edit_that_keeps_size_and_time_is_seen(recorder, write, file_age):
    source = write("M.mo", ONE)
    before = source.stat()
    cosim.build("M", source)
    changed = change_time(source, before)
    while change_time(source, source.stat()) == changed:
        write("M.mo", TWO)
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert cosim.build("M", source).read_text() == TWO


@pytest.mark.parametrize(
    "changed",
    ["Lib/Sub/package.mo", "Lib/New.mo", "libs/Dep.mo", "Lib/Data/t.txt",
     "Lib/Resources/Include/f.c"],
)  # fmt: skip
def test_a_change_in_anything_that_it_uses_builds_again(recorder, write, changed, file_age):
    model = 'model M Dep.D d(file = "modelica://Lib/Data/t.txt"); end M;'
    source = write("Lib/package.mo", f"package Lib {model} end Lib;")
    write("Lib/Sub/package.mo", "within Lib; package Sub end Sub;")
    write("Lib/Data/t.txt", "1")
    libraries = write("libs/Dep.mo", "package Dep end Dep;").parent
    cosim.build("Lib.M", source, libraries=libraries)
    write("libs/Unused.mo", "package Unused end Unused;")
    write("Lib/notes.txt", "")
    cosim.build("Lib.M", source, libraries=libraries)
    assert len(recorder.requests) == 1
    write(changed, "// changed\npackage Dep end Dep;")
    cosim.build("Lib.M", source, libraries=libraries)
    assert len(recorder.requests) == 2


def test_another_compiler_version_builds_again(recorder, write):
    source = write("M.mo", ONE)
    first = cosim.build("M", source)
    recorder.version = "2"
    assert cosim.build("M", source) != first


def test_an_edit_during_the_build_is_not_filed_under_the_old_text(recorder, write):
    source = write("M.mo", ONE)
    recorder.meanwhile = lambda: write("M.mo", TWO)
    with pytest.raises(cosim.BuildError, match="changed during the build"):
        cosim.build("M", source)
    recorder.meanwhile = lambda: None
    assert cosim.build("M", write("M.mo", ONE)).read_text() == ONE


def test_an_fmu_moved_out_of_the_cache_is_built_again(recorder, write, tmp_path):
    source = write("M.mo", ONE)
    cosim.build("M", source).rename(tmp_path / "mine.fmu")
    assert cosim.build("M", source).read_text() == ONE


def test_a_failed_build_leaves_nothing_that_looks_fresh(write, tmp_path):
    def build(text):
        return cosim.build("M", write("M.mo", text), "embedded", tmp_path / "out")

    good = build(ONE).read_bytes()
    with pytest.raises(cosim.BuildError, match=r"M\.mo:1"):
        build("model M Real x = typo; end M;")
    assert {p.name: p.read_bytes() for p in (tmp_path / "out").iterdir()} == {"M.fmu.stale": good}
    assert [build(ONE)] == list((tmp_path / "out").iterdir())


def test_simultaneous_builds_agree_and_leave_one_entry(recorder, write, tmp_path):
    source, count = write("M.mo", ONE), 6
    recorder.meanwhile = threading.Barrier(count, timeout=60).wait
    with ThreadPoolExecutor(count) as pool:
        builds = [pool.submit(cosim.build, "M", source, out=tmp_path / "out") for _ in range(count)]
        assert {read_text(each.result()) for each in builds} == {ONE}
    assert len(list((tmp_path / "cache" / "fmus").iterdir())) == 1
    assert len(list((tmp_path / "out").iterdir())) == 1


def test_a_cached_build_imports_nothing_heavy(compiler):
    plant = "ProcessPlants.Plants.ThreeTank"
    cosim.build(plant, compiler=compiler)
    code = f"import sys, cosim; cosim.build({plant!r}, compiler={compiler!r}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"numpy", "casadi", "rumoca", "OMPython", "fmpy", "pint", "lxml"}
    assert not heavy & set(done.stdout.split())
