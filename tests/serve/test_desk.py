"""The pace, and plants of other kinds, without a server."""

import time

import pytest

import cosim
from cosim.serve import desk as desks
from cosim.serve.desk import Desk, Refused
from support.probe import probe
from support.serving import opened


class Slow(cosim.Block):
    """It takes a quarter of a second at t = 0.3."""

    outputs = ("y",)
    clock = 0.0

    def step(self, t, dt):
        Slow.clock += 0.25 * (t == 0.3)
        return Slow.clock


@pytest.mark.parametrize(("is_shown", "overruns"), [(True, 1), (False, 4)])
def test_overruns_are_counted_and_lost_time_is_not_made_up(monkeypatch, is_shown, overruns):
    def sleep(desk, seconds):
        Slow.clock += seconds

    monkeypatch.setattr(Slow, "clock", 0.0)
    monkeypatch.setattr(time, "perf_counter", lambda: Slow.clock)
    monkeypatch.setattr(Desk, "_serve", sleep)
    system, warnings = cosim.System(), []
    system.add("slow", Slow())
    with opened(system, 0.1, stop=0.6) as plant:
        desk = Desk(plant, 1.0, paused=False, warn=warnings.append)
        desk.on_frame = lambda: setattr(desk, "frames_seen", desk.frame.number * is_shown)
        desk.run()
        assert plant.result()["slow.y"] == pytest.approx([0, 0.1, 0.2, 0.55, 0.65, 0.75, 0.85])
    if is_shown:
        assert warnings == ["overrun at t = 0.3 s, by 0.15 s; 1 so far"]
    assert desk.summary()["overruns"] == overruns
    assert desk.summary()["worst_overrun"] == pytest.approx(0.15)
    with pytest.raises(Refused, match="BadInvalidState"):
        desk.ask(desk.pause)


def probed(saves=None, period=None):
    system = cosim.System()
    system.add("plant", cosim.FMU(probe(2, saves=saves), interface="co-simulation"), period)
    return system


def tag(plant, name):
    return next(each for each in plant.tags if each.name == name)


def test_an_fmu_between_its_samples_gets_a_write_at_the_next():
    with opened(probed(period=0.3), 0.1) as plant:
        plant.advance()
        plant.write(tag(plant, "plant.u"), 2.0)
        for _ in range(5):
            plant.advance()
        result = plant.result()
    assert result["plant.u"].tolist() == [1, 1, 1, 2, 2, 2, 2]
    assert "plant.u" not in result.info["unconnected_inputs"]


def test_an_fmu_that_cannot_save_its_state_is_replayed(monkeypatch):
    monkeypatch.setattr(desks, "MOST_SNAPSHOTS", 1)
    with opened(probed(), 0.1) as plant:
        desk = Desk(plant, 1.0, paused=True, warn=pytest.fail)
        desk.write([(tag(plant, "plant.u"), 2.0), (tag(plant, "plant.k"), 3.0)])
        desk.step()
        desk.save("one")
        desk.step()
        expected = plant.values()
        desk.write([(tag(plant, "plant.u"), 5.0)])
        desk.step()
        assert desk.restore("one") == 0.1
        desk.step()
        assert plant.values() == expected
        assert "plant.k = 3.0" in plant.result().info["notes"][-1]
        with pytest.raises(Refused, match="BadResourceUnavailable"):
            desk.save("two")
