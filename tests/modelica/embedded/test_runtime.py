"""The FMI functions, called as an importer calls them."""

from math import exp, sqrt

import fmpy
import pytest
from fmpy.fmi1 import FMICallException

import cosim
from support.cases import build_case
from support.fmi_calls import CS, ME, Calls, instance, simulate

PLANT = """model Plant
  parameter Real k = 1, x0 = 0;
  parameter Real twice = 2*k;
  input Real u(start = 1), w(start = x0);
  input Boolean enable(start = true);
  output Real x(start = x0, fixed = true), z(start = 5, fixed = true), q(start = 1, min = 0);
  output Real gained = twice*u, minus = -x, limited = if u > 2 then 2 else u;
  output Integer count(start = 0, fixed = true), ticks(start = 0, fixed = true);
equation
  der(x) = if enable then u - k*x else 0;
  der(z) = q;
  q^2 + q = 4 + u + x;
  when u > 3 then count = pre(count) + 1; end when;
  when sample(0.1, 0.1) then ticks = pre(ticks) + 1; end when;
end Plant;"""
ENDINGS = """model Endings
  parameter Real stop = 9, warn = 9, rate = 0, drain = 0, far = 1, first = 1;
  function checked
    input Real u;
    output Real y = u;
  algorithm
    assert(u < 1.5, "100% of %s is " + String(u));
  end checked;
  Real x(start = 1, fixed = true), h(start = 1, fixed = true), v(start = 1, fixed = true);
  output Real y = checked(x), root = sqrt(far - time/10), p(start = 1);
  parameter Real gap = 0;
initial equation
  x = first;
equation
  der(x) = rate;
  der(h) = -drain*(1 + sqrt(h));
  der(v) = -1e4*(v - 1e-3);
  p^2 = 1 - gap*time;
  assert(h > 0, "empty");
  assert(v > 0, "only trial points come here");
  assert(time < warn, "late", AssertionLevel.warning);
  when time > stop then terminate("batch done"); end when;
end Endings;"""


@pytest.fixture
def plant(build_text):
    with instance(build_text(PLANT)) as calls:
        yield calls


def test_values_can_be_read_during_initialisation(plant):
    plant.fmu.setupExperiment()
    plant.fmu.enterInitializationMode()
    assert (plant["u"], plant["gained"], plant["q"]) == (1, 2, pytest.approx((sqrt(21) - 1) / 2))
    plant["k"], plant["x0"], plant["u"], plant["z"] = 3, -1, 3, 7
    assert [plant[name] for name in ("twice", "gained", "limited", "x", "minus", "w", "z")] == [
        6,
        18,
        2,
        -1,
        1,
        -1,
        7,
    ]
    assert plant["q"] == pytest.approx(2)


def test_outputs_and_when_clauses_follow_an_input_at_once(plant):
    plant.start()
    for u, count in ((4, 1), (5, 1), (0, 1), (4, 2)):
        plant["u"] = u
        assert (plant["gained"], plant["limited"], plant["count"]) == (2 * u, min(u, 2), count)


def test_a_parameter_is_tuned_during_a_run(plant):
    plant.start().step(1)
    plant["k"] = 2
    assert (plant["twice"], plant["gained"]) == (4, 4)
    plant.step(1)
    assert plant["x"] == pytest.approx(0.5 + (0.5 - exp(-1)) * exp(-2))
    plant["enable"], before = False, plant["x"]
    plant.step(1)
    assert plant["x"] == before


@pytest.mark.parametrize("name", ["x0", "twice", "x", "gained"])
def test_a_set_that_would_have_no_effect_is_an_error(plant, name):
    plant.start()
    with pytest.raises(FMICallException):
        plant[name] = 2


@pytest.mark.parametrize(
    ("start", "step", "ticks"), [(0, 0.1, 300), (0, 0.3, 900), (0, 0.01, 30), (1e6, 0.1, 301)]
)
def test_no_sample_is_lost_to_rounding(plant, start, step, ticks):
    plant.start(start)
    for i in range(300):
        plant.fmu.doStep(start + i * step, step)
    assert plant["ticks"] == ticks


def test_a_step_past_the_stop_time_is_an_error(plant):
    plant.fmu.setupExperiment(stopTime=0.3)
    plant.fmu.enterInitializationMode()
    plant.fmu.exitInitializationMode()
    for _ in range(3):  # their sum is a little more than 0.3
        plant.step(0.1)
    with pytest.raises(FMICallException):
        plant.step(0.1)


def test_only_a_reinit_reports_changed_states(build_text):
    text = """model Reset input Real u; Real x(start = 1, fixed = true);
      equation der(x) = 1; when u > 1 then reinit(x, 0); end when; end Reset;"""
    with instance(build_text(text), ME) as model:
        model.start().fmu.newDiscreteStates()
        for u, changed in ((0.5, False), (2, True), (3, False)):
            model.fmu.enterContinuousTimeMode()
            model.fmu.enterEventMode()
            model["u"] = u
            assert bool(model.fmu.newDiscreteStates()[3]) == changed


def test_an_input_slope_holds_for_one_step(plant):
    plant.start(u=0)
    plant.fmu.setRealInputDerivatives([plant.variables["u"].valueReference], [1], [4.0])
    plant.step(1)
    assert (plant["x"], plant["count"]) == (pytest.approx(4 * exp(-1)), 1)
    plant.step(1)
    assert plant["u"] == 4


def test_directional_derivatives_are_exact_through_a_loop(build_text):
    with instance(build_text(PLANT), ME) as plant:
        plant.start(k=3)
        plant["x"] = 1
        assert plant["q"] == pytest.approx(2, rel=1e-14)
        pairs = [
            ("der(z)", "x"),
            ("q", "u"),
            ("der(x)", "x"),
            ("minus", "x"),
            ("gained", "u"),
            ("q", "z"),
        ]
        assert [plant.slope(*pair) for pair in pairs] == pytest.approx(
            [0.2, 0.2, -3, -1, 6, 0], rel=1e-14
        )


def test_a_loop_gives_the_same_bits_at_the_same_point(build_text):
    """CVODE divides the difference of two calls by as little as 1e-21."""
    path = build_text(
        "model Rest Real q; output Real y; equation q*abs(q) = time; der(y) = q; end Rest;"
    )
    result = fmpy.simulate_fmu(path, stop_time=1, output_interval=1, fmi_type=ME)
    assert result["y"][-1] == pytest.approx(2 / 3, rel=1e-5)


def test_fmpy_resolves_a_small_state_that_has_no_nominal(build_text):
    path = build_text("model Trace output Real y(start = 1e-7); equation der(y) = -y; end Trace;")
    result = fmpy.simulate_fmu(path, stop_time=1, output_interval=1, fmi_type=ME)
    assert result["y"][-1] == pytest.approx(1e-7 * exp(-1), rel=1e-4)


def test_a_loop_stays_on_its_solution_while_that_exists(build_text):
    """An oscillator of an amplifier with positive feedback, and no event to mark its switching."""
    path = build_text("""model Oscillator
      output Real y(start = 0, fixed = true);
      Real v(start = 1);
    equation
      v = max(-1, min(1, 1000*(v/2 - y)));
      der(y) = 2.5*(v - y);
    end Oscillator;""")
    expected = pytest.approx(1 - (1.499 / 0.501) ** 2 * exp(-2.5), rel=1e-3)
    for kind in (CS, ME):
        assert simulate(path, kind, step=0.1)["plant.y"][-1] == expected
    assert (
        fmpy.simulate_fmu(path, stop_time=1, output_interval=0.5, fmi_type=ME)["y"][-1] == expected
    )


@pytest.mark.parametrize("name", ["Transport", "Dump", "PumpLoop", "Stiff"])
def test_a_state_repeats_the_run_in_another_instance(name):
    def rest_of_run(calls):
        calls.time = 0.5
        return [(calls.step(0.25), calls["y"]) for _ in range(8)]

    with instance(build_case(name)) as first, instance(build_case(name)) as second:
        first.start().step(0.5)
        state = first.fmu.getFMUstate()
        data = first.fmu.serializeFMUstate(state)
        expected = rest_of_run(first)
        first.fmu.setFMUstate(state)
        assert rest_of_run(first) == expected
        second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(data))
        assert rest_of_run(second) == expected
        for damaged in (data[:-8], data[:-1] + bytes([data[-1] ^ 1]), b"short"):
            with pytest.raises(FMICallException):
                second.fmu.deSerializeFMUstate(damaged)


def test_reset_forgets_everything(plant):
    def run(**values):
        plant.start(**values).step(1)
        return [plant[name] for name in plant.variables]

    fresh = run()
    plant.fmu.reset()
    assert run(k=2, u=4, z=0) != fresh
    plant.fmu.reset()
    assert run() == fresh


def test_instances_are_independent(tmp_path):
    fmpy.extract(build_case("Lag"), tmp_path)
    lags = {k: Calls(tmp_path, CS).start(k=k) for k in range(1, 30)}
    for lag in [*lags.values()] * 2:
        lag.step(0.5)
    assert [lag["y"] for lag in lags.values()] == pytest.approx([(1 - exp(-k)) / k for k in lags])


@pytest.mark.parametrize("kind", [CS, ME])
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rate": 2}, r"100% of %s is 1.5 \(Endings.mo:10\) at t = 0.25 s"),
        ({"drain": 1}, r"empty \(Endings.mo:\d+\) at t = 0.6137"),  # 2 - 2 log(2)
        ({"far": 0.05}, r"root \(Endings.mo:10\) is not a number"),
        ({"gap": 2}, r"no solution is found for the equations of p"),
        ({"first": 1.2}, r"initial conditions are too many, and disagree about x"),
    ],
)
def test_a_failure_names_its_cause(build_text, kind, parameters, message):
    with pytest.raises(cosim.SimulationError, match=message):
        simulate(build_text(ENDINGS), kind, parameters=parameters)


def test_terminate_and_warnings(build_text, capsys):
    with instance(build_text(ENDINGS)) as model:
        model.start(stop=0.75, warn=0.25)
        with pytest.raises(FMICallException, match="discard"):
            model.step(1)
        assert model.fmu.getBooleanStatus(fmpy.fmi2.fmi2Terminated)
        assert model.fmu.getRealStatus(fmpy.fmi2.fmi2LastSuccessfulTime) == 0.75
    warning, ending = capsys.readouterr().out.splitlines()
    assert warning.startswith("[WARNING] late")
    assert warning.endswith("at t = 0.25 s")
    assert "batch done" in ending


def _driven(equations):
    return f"""model Driven
      input Real u(start = 1);
      input Boolean is_open(start = true);
      Real x(start = 0, fixed = true), flow_in = 2*u;
      output Real y(start = 0, fixed = true), z;
    equation
      der(x) = flow_in;
      {equations}
    end Driven;"""


def test_a_condition_on_a_state_holds_while_an_input_keeps_changing(build_text):
    with instance(build_text(_driven("z = if x > 1.3 then 1 else 0; der(y) = z;"))) as model:
        model.start()
        for u in (1, 2, 3, -1, -5):  # x is 1.3 at 0.4 + 0.1/6 s and at 0.8 + 0.7/10 s
            model["u"] = u
            model.step(0.2)
        assert (model["x"], model["z"]) == (pytest.approx(0, abs=1e-12), 0)
        assert model["y"] == pytest.approx(0.87 - (0.4 + 0.1 / 6), abs=1e-9)


def test_a_condition_follows_an_input_through_another_variable(build_text):
    with instance(
        build_text(_driven("z = if flow_in + x > 5 then 1 else 0; der(y) = z;"))
    ) as model:
        model.start().step(0.5)
        model["u"] = 2.25
        assert model["z"] == 1
        model.step(0.5)
        assert model["y"] == pytest.approx(0.5)


@pytest.mark.parametrize("condition", ["noEvent(flow_in < 5)", "noEvent(x < 0.5)", "is_open"])
def test_an_assertion_is_tested_when_an_input_changes(build_text, capsys, condition):
    text = _driven(f'z = 0; der(y) = 0; assert({condition}, "too much");')
    with instance(build_text(text)) as model, pytest.raises(FMICallException):  # noqa: PT012
        model.start().step(0.5)
        model["u"], model["is_open"] = 3, False
        model["z"]
    assert "too much" in capsys.readouterr().out
