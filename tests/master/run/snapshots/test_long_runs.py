"""A long run by hand keeps its past on disk, where its snapshots share it."""

import pickle
import tracemalloc

import pytest

import cosim
from cosim import ledger
from cosim.master.run import by_hand, recorder
from support.branching import drive, plant_and_partner, rows
from support.probe import probe

pytestmark = pytest.mark.filterwarnings("error")


def shorten(monkeypatch, values):
    monkeypatch.setattr(recorder, "BUFFER_VALUES", 10 * values)
    monkeypatch.setattr(ledger, "_PIECE_VALUES", values)
    monkeypatch.setattr(by_hand, "_STEPS_BETWEEN_SETTLING", values // 4)


def system_of(saves):
    fmu = cosim.FMU(probe(2, saves=saves), interface="co-simulation")
    return plant_and_partner(fmu, fmu)


@pytest.mark.parametrize("saves", ["bytes", None])
@pytest.mark.parametrize("way", ["itself", "pickle", "file"])
def test_a_run_on_disk_branches_as_one_in_memory(monkeypatch, tmp_path, saves, way):
    with system_of(saves).start(0.1) as sim:
        drive(sim, 23)
        drive(sim, 20, 3)
        expected = rows(sim)
    shorten(monkeypatch, 8)
    with system_of(saves).start(0.1) as sim:
        drive(sim, 23)
        fork = sim.snapshot()
        if way == "file":
            fork.save(tmp_path / "fork")
        fork = {"itself": fork, "pickle": pickle.loads(pickle.dumps(fork))}.get(
            way, tmp_path / "fork"
        )
        for setpoint in (2, 3):
            drive(sim, 15)
            sim.restore(fork)
            drive(sim, 20, setpoint)
        assert rows(sim) == expected
        sim.restore(sim.snapshot(), replay=True)
        assert rows(sim) == expected


def test_neither_the_run_nor_its_snapshot_holds_the_past(monkeypatch):
    class Echo(cosim.Block):
        inputs, outputs = ("u",), ("y",)

        def step(self, t, dt, u):
            return u

    shorten(monkeypatch, 512)
    system, sizes = cosim.System(), []
    system.add("echo", Echo())
    with system.start(1) as sim:
        tracemalloc.start()
        for _ in range(2):
            for _ in range(10 * 1024):
                sim["echo.u"] = sim.time
                sim.step()
            kept = sim.snapshot()
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        sim.restore(kept)
        assert sim.result()["echo.y"][:-1].tolist() == list(range(20 * 1024))
    # Each step adds 24 bytes of rows, 24 of the journal and 8 of the tape.
    assert (sizes[1] - sizes[0]) / (10 * 1024) < 6


def test_the_room_of_a_branch_that_is_given_up_is_used_again():
    kept = ledger.Piece(b"kept" * 7)
    end = kept._shelf.end
    for _ in range(5):
        assert ledger.Piece(b"gone" * 7)[:8] == b"gonegone"
    assert kept._shelf.end <= end + 28
    assert kept[:] == b"kept" * 7
