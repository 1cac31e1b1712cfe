import math

import control
import numpy as np
import pytest
from scipy.integrate import quad

import cosim
from cosim import spool
from cosim.results.metrics.trace import UndefinedMetricError
from cosim.units import Unit

SYSTEMS = {
    "underdamped": ([1], [1, 0.6, 1]),
    "lightly damped": ([4], [1, 0.5, 4]),
    "with a zero": ([3, 1], [1, 1.5, 1]),
    "inverse response": ([-1, 1], [1, 1, 1]),
    "third order": ([2], [1, 2, 3, 2]),
}


def stepped(shape, before=0.0, after=1.0, at=0.0, stop=60.0, step=0.01, units=None):
    """A result whose signal y answers a step of r with `shape` of the time since."""
    time = np.arange(round(stop / step) + 1) * step
    begun = time >= at - step / 2
    share = np.zeros_like(time)
    share[begun] = shape(time[begun] - time[begun][0])
    signals = {"y": before + (after - before) * share, "r": np.where(begun, after, before)}
    return cosim.Result(time, signals, units)


def lag(t):
    return 1 - np.exp(-t / 2)


def ringing(t):
    return 1 - np.exp(-0.3 * t) * (np.cos(t) + 0.3 * np.sin(t))


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize(("before", "after", "at"), [(0, 1, 0), (335, 333, 8), (-2e-5, 3e-5, 0.5)])
def test_metrics_equal_step_info(name, before, after, at):
    system = control.tf(*SYSTEMS[name])
    info = control.step_info(system, T=np.arange(0, 30, 0.002))
    result = stepped(
        lambda t: control.step_response(system, t).outputs, before, after, at, 40, 0.02
    )
    found = result.metrics("y", "r")
    assert found["rise_time"] == pytest.approx(info["RiseTime"], abs=0.003)
    assert found["peak_time"] == pytest.approx(info["PeakTime"], abs=0.002)
    assert found["settling_time"] == pytest.approx(info["SettlingTime"], abs=0.003)
    assert found["overshoot"] == pytest.approx(info["Overshoot"], abs=0.02)
    assert found["undershoot"] == pytest.approx(info["Undershoot"], abs=0.02)


def test_crossings_are_interpolated_and_thresholds_can_be_set():
    result = stepped(lag, 5, 3, at=10, step=0.1)
    assert result.rise_time("y", "r") == pytest.approx(2 * math.log(9), abs=2e-3)
    assert result.rise_time("y", "r", levels=(0, "50 %")) == pytest.approx(2 * math.log(2), 1e-3)
    for band in (0.05, 0.02, 0.001):
        assert result.settling_time("y", "r", band=band) == pytest.approx(-2 * math.log(band), 1e-3)
    assert result.settling_time("y", "r", within=0.2) == pytest.approx(2 * math.log(10), 1e-3)


def test_first_arrival_counts_from_the_step():
    result = stepped(ringing, at=7)
    arrival = math.pi - math.atan(1 / 0.3)
    assert result.rise_time("y", "r", levels=("0 %", "100 %")) == pytest.approx(arrival, abs=1e-4)


@pytest.mark.parametrize("setpoint", [3.0, None])
def test_a_window_gives_the_time_of_a_step_that_no_signal_shows(setpoint):
    result = stepped(ringing, 5, 3, at=10)
    assert result.peak_time("y", setpoint, window=(10,)) == pytest.approx(math.pi, abs=1e-4)
    overshoot = 100 * math.exp(-0.3 * math.pi)
    assert result.overshoot("y", setpoint, window=(10, 60)) == pytest.approx(overshoot, abs=1e-3)


def test_integrals_equal_quadrature():
    result = stepped(ringing, 1, 3, at=5, stop=35, step=0.005)

    def exact(function):
        return quad(lambda t: function(t, 2 * (1 - ringing(t))), 0, 30, limit=500)[0]

    assert result.iae("y", "r") == pytest.approx(exact(lambda t, e: abs(e)), 1e-5)
    assert result.ise("y", "r") == pytest.approx(exact(lambda t, e: e * e), 1e-5)
    assert result.itae("y", "r") == pytest.approx(exact(lambda t, e: t * abs(e)), 1e-5)


def test_integrals_are_exact_where_the_error_changes_sign_between_rows():
    result = cosim.Result(np.array([0.0, 4.0]), {"y": np.array([-1.0, 3.0])})
    assert result.iae("y", 0) == 5
    assert result.ise("y", 0) == pytest.approx(28 / 3)
    assert result.itae("y", 0) == pytest.approx(1 / 6 + 13.5)
    assert result.iae("y", 0, window=(0.5, 2)) == 0.625
    assert result.iae("y", 0, hold=True) == 4


def test_a_step_is_not_smeared_over_the_row_before_it():
    assert stepped(np.zeros_like, at=4, stop=10, step=2).iae("y", "r") == 6
    assert stepped(np.ones_like, at=4, stop=10, step=2).iae("y", "r") == 0


def test_following_a_ramp_exactly_is_no_error():
    time = np.arange(20.0)
    ramp = time.clip(5, 15)
    assert cosim.Result(time, {"y": ramp, "r": ramp}).iae("y", "r") == 0


def test_a_signal_that_jumps_with_its_setpoint_starts_from_where_it_was():
    result = stepped(lambda t: 1 + 0.5 * np.exp(-t), 2, 4, at=3)
    assert result.overshoot("y", "r") == pytest.approx(50)
    assert result.rise_time("y", "r") == 0


def test_each_of_two_steps_has_its_window():
    up, down = stepped(ringing, 0, 1, at=5, stop=125), stepped(lag, 0, -1, at=65, stop=125)
    result = cosim.Result(up.time, {name: up[name] + down[name] for name in up})
    with pytest.raises(UndefinedMetricError, match="at 5 s and again at 65 s"):
        result.overshoot("y", "r")
    assert result.peak_time("y", "r", window=(0, 65)) == pytest.approx(math.pi, abs=1e-4)
    assert result.steady_state_error("y", "r", window=(0, 65)) < 1e-6
    assert result.settling_time("y", "r", window=(65,)) == pytest.approx(2 * math.log(50), 1e-4)


def test_an_upset_has_a_peak_error_and_no_overshoot():
    time = np.linspace(0, 40, 4001)
    result = cosim.Result(time, {"y": 335 + 1e-9 - time * np.exp(-time)})
    assert result.peak_error("y", 335) == pytest.approx(1 / math.e)
    assert result.iae("y", 335) == pytest.approx(1, 1e-4)
    assert result.min("y") == pytest.approx(335 - 1 / math.e)
    assert result.total_variation("y") == pytest.approx(2 / math.e)
    assert result.settling_time("y", 335, within=5 * math.exp(-5)) == pytest.approx(5, 1e-5)
    with pytest.raises(UndefinedMetricError, match="there is no step"):
        result.overshoot("y", 335)


@pytest.mark.parametrize("setpoint", ["r", None])
@pytest.mark.parametrize("stop", np.linspace(50, 57, 29))
def test_a_lasting_oscillation_never_settles_wherever_the_run_ends(stop, setpoint):
    result = stepped(lambda t: 1 - 0.9 * np.exp(-t) - 0.1 * np.cos(t), stop=stop)
    with pytest.raises(UndefinedMetricError, match="never settles"):
        result.settling_time("y", setpoint)


@pytest.mark.parametrize(
    ("shape", "setpoint", "metric", "reason"),
    [
        (lambda t: 0.8 * lag(t), "r", "settling_time", "never settles"),
        (lambda t: 0.8 * lag(t), "r", "rise_time", "never reaches 90 %"),
        (lag, "r", "peak_time", "no peak"),
        (lambda t: t, None, "overshoot", "no final level"),
        (lambda t: np.where(t < 30, lag(t), np.nan), "r", "max", "is nan at t = 30 s"),
        (lambda t: np.where(t < 30, lag(t), np.inf), "r", "iae", "is inf at t = 30 s"),
        (lambda t: 1e200 * t, "r", "ise", "too large"),
    ],
)
def test_an_undefined_metric_is_never_a_number(shape, setpoint, metric, reason):
    result = stepped(shape)
    assert result.metrics("y", setpoint)[metric] is None
    with pytest.raises(UndefinedMetricError, match=reason):
        getattr(result, metric)(*["y", setpoint][: 1 if metric == "max" else 2])


def test_a_window_or_a_time_beyond_the_run_is_not_cut_short():
    result = stepped(lag)
    with pytest.raises(UndefinedMetricError, match="outside the run"):
        result.iae("y", "r", window=(0, 61))
    with pytest.raises(UndefinedMetricError, match="outside the run"):
        result.value_at("y", "2 min")
    assert result.value_at("y", "1 min") == result["y"][-1]
    assert result.value_at("y", 0) == 0
    assert result.value_at("y", 1.005) == pytest.approx(lag(1.005), 1e-5)


def test_a_setpoint_is_converted_to_the_unit_of_its_signal():
    kelvin = stepped(ringing, 293.15, 303.15, at=1)
    signals = {"y": kelvin["y"], "r": kelvin["r"] - 273.15}
    result = cosim.Result(kelvin.time, signals, {"y": Unit("K"), "r": Unit("degC")})
    for setpoint in ("r", "30 degC"):
        assert result.overshoot("y", setpoint) == pytest.approx(
            100 * math.exp(-0.3 * math.pi), 1e-5
        )


@pytest.mark.parametrize("rows", [7, 50, 101])
@pytest.mark.parametrize("window", [None, (5, 41.33), (2.05,)])
def test_reading_in_pieces_changes_nothing(monkeypatch, rows, window):
    result = stepped(ringing, 2, -1, at=5, step=0.1)
    whole = result.metrics("y", "r", window=window)
    monkeypatch.setattr(spool, "ROWS", rows)
    assert None not in whole.values()
    assert result.metrics("y", "r", window=window) == pytest.approx(whole, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.overshoot("yy", "r"), "Did you mean 'y'"),
        (lambda r: r.iae("y", None), "needs a setpoint"),
        (lambda r: r.iae("y", "r", window=(5, 1)), "must end after"),
        (lambda r: r.settling_time("y", "r", band=5), "share of the step"),
        (lambda r: r.rise_time("y", "r", levels=(10, 90)), "two rising shares"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(cosim.InputError, match=message):
        call(stepped(lag))
