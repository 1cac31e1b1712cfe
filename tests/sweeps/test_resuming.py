"""A stopped sweep goes on, and never takes rows from another."""

import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pytest

import cosim
from cosim.sweeps.journal import Journal
from cosim.sweeps.rows import Row, encode
from support.probe import probe

VARY = {"feed.level": [1, 2]}
UNIT_RESPONSE = 1 - np.exp(-2)
posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


def logged(tmp_path):
    log = tmp_path / "runs.log"
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


def run(path, vary=VARY, **options):
    return cosim.sweep(path, vary, out=path.parent / "out", workers=1, report=False, **options)


def heed_ctrl_c():
    """A shell's background job ignores Ctrl-C, and its children would too."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for_runs(tmp_path, count):
    deadline = time.monotonic() + 120
    while len(logged(tmp_path)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGINT", marks=posix)])
def test_a_stopped_sweep_repeats_no_finished_run(fed_lag, tmp_path, name):
    path = fed_lag('pause = 0.05\n[sweep.vary]\n"feed.level" = { min = 1, max = 30, count = 30 }')
    command = ["cosim", "sweep", path, "--workers", "1", "--out", path.parent / "out"]
    with subprocess.Popen(
        [sys.executable, "-m", *command],
        stderr=subprocess.PIPE,
        preexec_fn=heed_ctrl_c if name == "SIGINT" else None,
    ) as process:
        try:
            wait_for_runs(tmp_path, 10)
        finally:
            process.send_signal(getattr(signal, name, signal.SIGTERM))  # on Windows, that kills
        assert (b"again to go on" in process.stderr.read()) == (name == "SIGINT")
    result = run(path, None)
    assert 8 <= result.info["resumed"] < 30
    assert len(logged(tmp_path)) <= 32  # the run under way, and one on its way to the disk
    assert result["plant.x final"] == pytest.approx(np.arange(1, 31) * UNIT_RESPONSE)
    assert result.envelopes()["plant.x"].runs == 30


@posix
def test_a_sweep_that_loses_a_worker_has_every_row_once(fed_lag, tmp_path):
    killed = []

    def kill_one(done, _):
        if done >= 80 and not killed:
            killed.append(int(logged(tmp_path)[-1][1]))
            os.kill(killed[0], signal.SIGKILL)

    vary = {"feed.level": range(200)}
    result = cosim.sweep(fed_lag("pause = 0.005"), vary, workers=2, progress=kill_one)
    assert killed
    assert Counter(result["status"]) == {"finished": 200}
    assert result["plant.x final"] == pytest.approx(np.arange(200) * UNIT_RESPONSE)


@pytest.mark.usefixtures("no_workers")
def test_rows_of_a_changed_sweep_are_never_taken(fed_lag):
    path = fed_lag()
    table = "[components.t]\ntype = 'Table'\nfile = 't.csv'\ninterpolation = 'hold'\n"
    path.write_text(path.read_text() + table)
    path.with_name("t.csv").write_text("time,y\n0,1\n2,1\n")

    def edit(name, old, new):
        file = path.with_name(name)
        file.write_text(file.read_text().replace(old, new))

    assert [run(path).info["resumed"] for _ in range(2)] == [0, 2]
    edit("s.toml", "[simulation]", "title = 'Only words'\n[simulation]")
    assert run(path).info["resumed"] == 2
    other_fmu = probe(edits=[('guid="2"', 'guid="2" author="a"')]).read_bytes()
    for change in (
        lambda: edit("s.toml", "max = 1", "max = 2"),
        lambda: edit("t.csv", "2,1", "2,3"),
        lambda: path.with_name("plant.fmu").write_bytes(other_fmu),
        lambda: edit("feed.py", "FACTOR * ", "3 * FACTOR * "),
        lambda: edit("scale.py", "1.0", "2.0"),
    ):
        change()
        result = run(path)
        assert result.info["resumed"] == 0
    assert result["plant.x final"] == pytest.approx(np.array([6, 12]) * UNIT_RESPONSE)
    assert run(path, resume=False).info["resumed"] == 0
    assert run(path, {"feed.level": [1, 3]}).info["resumed"] == 0
    assert len(list(path.parent.glob("out/.sweep-state/*"))) == 4
    assert run(path).info["resumed"] == 2


def test_a_controller_that_is_edited_midway_stops_the_sweep(fed_lag):
    path = fed_lag()
    with pytest.raises(cosim.InputError, match=r"scale\.py changed during the sweep"):
        run(
            path,
            {"feed.level": range(100)},
            progress=lambda *_: path.with_name("scale.py").write_text("FACTOR = 20.0"),
        )
    path.with_name("scale.py").write_text("FACTOR = 1.0")
    result = run(path, {"feed.level": range(100)})
    assert result.info["resumed"] > 0
    assert result["plant.x final"] == pytest.approx(np.arange(100) * UNIT_RESPONSE)


def test_a_journal_cut_or_damaged_anywhere_keeps_the_records_before(tmp_path):
    journal, ends = Journal(tmp_path, "a"), []
    file = journal.folder / "rows"
    for number in range(4):
        journal.add(encode([Row(number, "finished")]))
        ends.append(file.stat().st_size)
    whole, chance = file.read_bytes(), random.Random(0)
    for size in range(len(whole)):
        file.write_bytes(
            whole[:size] + chance.choice([b"", b"\xff" * 50, b"\xff" + whole[size + 1 :]])
        )
        kept = [number for number, end in enumerate(ends) if end <= size]
        journal = Journal(tmp_path, "a")
        assert [row.run for row in journal.read()] == kept
        journal.add(encode([Row(9, "finished")]))
        assert [row.run for row in Journal(tmp_path, "a").read()] == [*kept, 9]


def test_a_newer_state_is_refused_and_left_alone(fed_lag):
    path = fed_lag()
    state = path.parent / "out/.sweep-state/other/rows"
    state.parent.mkdir(parents=True)
    state.write_bytes(b"cosim sweep state, version 2\n...")
    with pytest.raises(cosim.InputError, match="version 2, which is newer"):
        run(path)
    assert state.read_bytes().endswith(b"...")
