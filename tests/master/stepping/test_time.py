"""Time is counted in ticks, so it neither drifts nor splits one instant in two."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.control import Step
from support.probe import probe
from support.systems import alone


class Stamp(cosim.Block):
    """When it last ran, and how often it has."""

    outputs = ("t", "calls")
    calls = 0

    def step(self, t, dt):
        self.calls += 1
        return t, self.calls


def test_a_million_steps_end_exactly():
    result = alone(probe()).simulate(stop=10_000, step=0.01, record=["plant.x"])
    assert len(result.time) == 1_000_001
    assert (result.time[-1], result.time[106], result.time[999_999]) == (10_000, 1.06, 9999.99)


@pytest.mark.parametrize(
    ("start", "stop", "step", "times"),
    [
        (0, 21.6, 7.2, [0, 7.2, 14.4, 21.6]),
        (0, 1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
        (0, 0.1 * 3, 0.1, [0, 0.1, 0.2, 0.1 * 3]),
        (0, 1, 0.4, [0, 0.4, 0.8, 1]),
        (-0.1, 0.2, 0.1, [-0.1, 0, 0.1, 0.2]),
        (0, 1, 5, [0, 1]),
        (0, 1e-12, 1, [0, 1e-12]),
        (2, 2, 1, [2]),
        (0, math.pi, math.pi / 2, [0, math.pi / 2, math.pi]),
        (1.7e9, 1.7e9 + 0.2, 0.1, [1.7e9, 1.7e9 + 0.1, 1.7e9 + 0.2]),
    ],
)
def test_row_times(start, stop, step, times):
    result = alone(probe()).simulate(start=start, stop=stop, step=step)
    assert list(result.time) == times
    assert result["plant.x"][-1] == pytest.approx(-math.expm1(start - stop), rel=1e-4)


@pytest.mark.parametrize("at", [1.06, 1.0599999999999, 1.0600000000001])
def test_an_event_and_a_tick_that_differ_by_rounding_are_one_instant(at):
    system = alone(probe())
    system.add("source", Step(at=at))
    system.connect("source.y", "plant.u")
    result = system.simulate(stop=1.1, step=0.01)
    assert list(result["plant.direct"][105:108]) == [0, 1, 1]
    assert result["plant.x"][106] == 0


fractions = st.builds(Fraction, st.integers(1, 30), st.sampled_from([1, 3, 7, 10, 100]))


@settings(derandomize=True, max_examples=120, deadline=None, database=None)
@given(
    start=fractions,
    step=fractions,
    span=fractions,
    periods=st.lists(fractions, min_size=1, max_size=3),
    every=st.integers(1, 3),
    engine=st.sampled_from(["native", "fmpy"]),
)
def test_blocks_run_exactly_at_their_periods(start, step, span, periods, every, engine):
    system = cosim.System()
    for number, period in enumerate(periods):
        system.add(f"b{number}", Stamp(), period=float(period))
    result = system.simulate(
        float(start + span), float(step), start=float(start), record_every=every, engine=engine
    )
    rows = sorted({k * every * step for k in range(span // (every * step) + 1)} | {span})
    assert list(result.time) == [float(start + row) for row in rows]
    for number, period in enumerate(periods):
        assert list(result[f"b{number}.calls"]) == [row // period + 1 for row in rows]
        assert list(result[f"b{number}.t"]) == [float(start + row - row % period) for row in rows]


@pytest.mark.parametrize(
    ("period", "settings", "message"),
    [
        (math.sqrt(2), {}, "period of b, 1.414.* fits no common clock"),
        (1, {"stop": 1e15}, "the limit is"),
        (1, {"stop": 1e11}, "too long to record"),
        (1, {"stop": -1}, "is before start"),
        (1, {"step": 0}, "step must be a positive time"),
        (1, {"step": "1 m"}, "step: cannot convert m to s"),
        (1, {"record_every": 0.5}, "whole number of steps"),
        (1, {"master": "gauss"}, "Did you mean 'gauss-seidel'"),
    ],
)
def test_refusals(period, settings, message):
    system = cosim.System()
    system.add("b", Stamp(), period=period)
    with pytest.raises(cosim.InputError, match=message):
        system.simulate(**{"stop": 10, "step": 1} | settings)


def test_realtime_counts_overruns(monkeypatch):

    class Wall:
        """A clock that moves only by sleeping, and by the slow block."""

        now = 0.0

        def perf_counter(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    wall = Wall()
    monkeypatch.setattr("cosim.master.stepping.clock.time", wall)

    class Slow(cosim.Block):
        outputs = ("wall",)

        def step(self, t, dt):
            began = wall.now
            wall.sleep(0.75 if t == 2 else 0)
            return began

    system = cosim.System()
    system.add("slow", Slow())
    result = system.simulate(stop=5, step=1, realtime=2)
    assert list(result["slow.wall"]) == [0, 0.5, 1, 1.75, 2, 2.5]
    assert result.info["realtime"] == {"factor": 2, "overruns": 1, "worst_overrun": 0.25}
