"""spatialDistribution, against following each parcel back to where it entered."""

import fmpy
import numpy as np
import pytest
from scipy.optimize import brentq

import cosim
from support.fmi_calls import CS, ME, instance, simulate

PIPE = """model M
  parameter Real mean = 1, swing = 0, ramp = 0, halt = 0, middle = 0.4;
  input Real u(start = 0), extra(start = 0);
  Real v = if time > 2 and time < 2 + halt then 0 else mean + swing*cos(time) + ramp*time + extra;
  Real x(start = 7, fixed = true), left = sin(3*time) + u + (if time > 1.234 then 2 else 0);
  Real right = 10 + time^2/10, forth, back;
  output Real out0, out1, half0, half1, passed(start = 0, fixed = true);
equation
  der(x) = v;
  (out0, out1) = spatialDistribution(left, right, x, v >= 0, {0, middle, middle, 1}, {1, 2, 5, 8});
  (half0, forth) = spatialDistribution(left, back, 2*x, v >= 0, {0, 0.8, 0.8, 1}, {1, 2, 5, 5.5});
  (back, half1) = spatialDistribution(forth, right, 2*x, v >= 0, initialValues = {5.5, 8});
  der(passed) = v*(out0 - out1);
end M;"""
FLOWS = {
    "steady": {},
    "backwards": {"mean": -0.7},
    "from rest": {"mean": 0, "ramp": 0.3},
    "with a halt": {"halt": 3.03},
    "sloshing inside": {"mean": 0, "swing": 0.3},
    "sloshing through": {"mean": 0.2, "swing": 1.7},
    "fast": {"mean": 300, "swing": 200},
}


def travel(t, mean=1, swing=0, ramp=0, halt=0):
    return mean * (t - np.clip(t - 2, 0, halt)) + swing * np.sin(t) + ramp * t**2 / 2


def content(place, t, flow):
    """The value at a place inside the pipe."""

    def place_at(earlier):
        return place - travel(t, **flow) + travel(earlier, **flow)

    times = np.linspace(0, t, 4000)
    outside = np.flatnonzero(np.abs(place_at(times) - 0.5) > 0.5)
    if not outside.size:
        return np.interp(place_at(0), [0, 0.4, 0.4, 1], [1, 2, 5, 8])
    before, after = times[outside[-1] : outside[-1] + 2]
    end = place_at(before) > 1
    entered = brentq(lambda each: place_at(each) - end, before, after)
    return 10 + entered**2 / 10 if end else np.sin(3 * entered) + 2 * (entered > 1.234)


@pytest.mark.parametrize("flow", FLOWS)
def test_both_ends_of_a_pipe_and_of_its_halves(build_text, flow):
    path, flow = build_text(PIPE), FLOWS[flow]
    for kind, step in ((CS, 0.37), (ME, 0.37), (CS, 3.7)):
        result = simulate(path, kind, stop=14.8, step=step, parameters=flow)
        moving = (result.time > 0) & ((result.time < 2) | (result.time > 2 + flow.get("halt", 0)))
        for end, place in enumerate((1e-11, 1 - 1e-11)):
            exact = [content(place, t, flow) for t in result.time[moving]]
            for name in ("out", "half"):
                assert result[f"plant.{name}{end}"][moving] == pytest.approx(exact, abs=2e-5)


def test_what_has_passed_the_ends_is_what_the_pipe_has_gained(build_text):
    flow = FLOWS["sloshing through"]
    result = simulate(build_text(PIPE), stop=9, step=9, parameters=flow)
    held = np.mean([content(place, 9, flow) for place in (np.arange(2000) + 0.5) / 2000])
    assert result["plant.passed"][-1] == pytest.approx(held - (0.4 * 1.5 + 0.6 * 6.5), abs=3e-3)


def test_in_fmpy(build_text):
    flow = FLOWS["sloshing through"]
    result = fmpy.simulate_fmu(
        build_text(PIPE), stop_time=7.4, output_interval=0.37, fmi_type=ME, start_values=flow
    )
    assert result["out1"][-1] == pytest.approx(content(1 - 1e-11, 7.4, flow), abs=1e-3)


def test_inputs_turn_the_flow_and_a_saved_state_keeps_the_contents(build_text):
    with instance(build_text(PIPE)) as calls:
        calls.start().step(3)
        calls["u"] = 100
        calls.step(0.25)
        saved = calls.fmu.getFMUstate()
        for _ in range(2):
            calls.fmu.setFMUstate(saved)
            calls.time, calls["extra"] = 3.25, -2
            calls.step(0.2)
            assert calls["out0"] == pytest.approx(102 + np.sin(3 * 3.05))
            calls.step(0.3)
            assert calls["out0"] == pytest.approx(2 + np.sin(3 * 2.75), abs=1e-5)
        calls.fmu.freeFMUstate(saved)


def test_a_narrow_pulse_is_not_stepped_over_at_the_outlet(build_text):
    path = build_text("""model M
        Real c(start = 0, fixed = true), ends[2], others[2], pulse = exp(-((time - 30)/0.1)^2);
        output Real y(start = 0, fixed = true), z(start = 0, fixed = true);
      equation
        der(c) = 1;
        (others, ends) = spatialDistribution({pulse, c}, {0, 0}, c/500, true);
        der(y) = ends[1];
        der(z) = delay(pulse, 600);
      end M;""")
    result = simulate(path, stop=900, step=900)
    areas = [result["plant.y"][-1], result["plant.z"][-1]]
    assert areas == pytest.approx([0.1 * np.sqrt(np.pi)] * 2, rel=1e-4)


def test_residence_times_that_feed_another_pipe(build_text):
    """At the inlet the time spent is zero, so `max` rests on its bend."""
    path = build_text("""model M
        Real x = time/4, a, b, clock = 3*time, c, d, back, unused;
        output Real y;
      equation
        (a, b) = spatialDistribution(time, time, x, true);
        (c, d) = spatialDistribution(clock, clock, x, true);
        back = max(0, time - a) + max(0, 3*time - c - 1e-9);
        (unused, y) = spatialDistribution(max(0, time - b), back, x, true);
      end M;""")
    for kind in (CS, ME):
        y = simulate(path, kind, stop=12, step=3)["plant.y"]
        assert y == pytest.approx([0, 0, 2, 4, 4], abs=1e-6)


def test_points_out_of_order_are_refused(build_text):
    with pytest.raises(cosim.SimulationError, match="initialPoints must rise from 0 to 1"):
        simulate(build_text(PIPE), parameters={"middle": 1.5})


def test_a_position_that_jumps_is_refused(build_text):
    path = build_text("""model M
        output Real a, b; equation (a, b) = spatialDistribution(1, 2, floor(3*time)/5, true);
      end M;""")
    with pytest.raises(cosim.SimulationError, match="must not jump"):
        simulate(path)
