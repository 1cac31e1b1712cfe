"""One model holds every twin, with seeded random parameters, inputs and periods."""

import itertools

import fmpy
import numpy as np
import pytest

import cosim.control
from cosim.export.loop import write_model
from cosim.export.modelica.twins import _TWINS
from cosim.scenario.scenario import Scenario

STEP, STOP = 0.1, 24
SEEDS = [1]


def signals(rng):
    """Rows off the steps too, so that sources add instants between the samples."""
    time = np.sort([0, STOP, *rng.uniform(0, STOP, 8).round(3), *rng.choice(239, 20) * STEP])
    time = np.unique(time.round(3))
    n = len(time)
    columns = {name: rng.uniform(-2, 2, n) for name in ("a", "b", "c", "d")}
    switches = {
        "manual": np.arange(n) % 5 == rng.integers(5),
        "blocked": rng.choice([-1, 0, 0, 1], n),
        "index": rng.integers(1, 4, n),
    }
    data = {k: np.asarray(v, float).tolist() for k, v in {**columns, **switches}.items()}
    data |= {"time": time.tolist(), "positive": rng.uniform(0.5, 2, n).tolist()}
    return {"type": "Table", "data": data, "interpolation": "linear", "hold": ["a", *switches]}


def cases(rng):
    """Each block, and the columns that feed it."""

    def r(low=0.3, high=2.0):
        return float(rng.uniform(low, high))

    def pick(*options):
        return options[rng.integers(len(options))]

    def limits():
        return {"limits": [-r(0.4, 0.9), r(0.4, 0.9)]}

    def pid(**more):
        gains = {} if "schedule" in more else {"kc": r(), "ti": r(), "td": pick(0, r(0, 0.3))}
        options = {"b": r(0, 1), "c": r(0, 1), "bias": r(-0.3, 0.3), "reverse": pick(True, False)}
        options |= pick({}, {"tf": r(0, 0.3)}) | pick({}, {"tracking_time": r()})
        rule = pick("forward", "backward", "trapezoid")
        return {"type": "PID", "integration": rule, **gains, **options, **limits(), **more}

    def lag(**more):
        return {"numerator": [r()], "denominator": [r(), r(1, 2), 1], **more}

    def smith():
        return {"type": "SmithPredictor", "controller": pid(), **lag(delay=r(0.3, 1))}

    def imc(**more):
        return {"type": "IMC", "tau": r(), "bias": r(-0.3, 0.3), **lag(), **limits(), **more}

    loop = {"setpoint": "a", "measurement": "b"}
    held = loop | {"manual": "manual"}
    full = held | {"feedforward": "c", "manual_output": "d", "blocked": "blocked"}
    reset = held | {"external_reset": "c"}
    blocked, u = loop | {"blocked": "blocked"}, {"u": pick("a", "b")}
    inner = {"inner_measurement": "d"}
    three = {"u1": "a", "u2": "b", "u3": "c"}
    at = {"at": [-1, 0, 1.5]}

    yield pid(), full
    yield pid(anti_windup="back-calculation"), held
    yield pid(anti_windup="none", gap=r(0.2, 1), gap_gain=r(0, 0.5)), full
    yield pid(form="velocity"), blocked
    yield pid(), reset
    gains = {"kc": [r(), r(), r()], "ti": [r(), r(), r()], "td": [0, r(0, 0.2), r(0, 0.2)]}
    yield pid(schedule=at | gains, gap=r(0, 0.3)), reset | {"scheduling": "d"}
    yield pid(schedule=at | {"kp": [r(), r(), r()]}), loop | {"scheduling": "d"}
    yield {"type": "Cascade", "outer": pid(), "inner": pid(), "outer_period": 0.6}, held | inner
    yield (
        {"type": "SummedCascade", "outer": pid(), "inner": smith(), "weight": r(-1, 1)}
        | {"dynamic_reset": True},
        reset | inner | {"side_setpoint": "c", "side_measurement": "a", "manual_output": "b"},
    )
    yield {"type": "Cascade", "outer": imc(delay=r(0, 0.6)), "inner": imc()}, loop | inner
    yield smith(), full
    yield imc(numerator=[r(), 1], denominator=[r(), 1], delay=r(0, 0.6)), blocked
    yield {"type": "CDM", "tau": r(1, 2), "bias": r(-0.3, 0.3), **lag(), **limits()}, blocked
    law = {"r": [1, -r(0, 0.5), r(0, 0.3)], "s": [r(), -r(), r()], "t": [r(), r(), 0]}
    yield {"type": "RST", **law, "u0": r(-0.3, 0.3), "y0": r(), **limits()}, blocked
    for method, start in itertools.product(("zoh", "tustin"), ({}, {"x0": "steady"})):
        options = {"method": method, "u0": r(), "y0": r(), "delay": r(0.01, 0.8), **start}
        yield {"type": "LTI", **lag(), **options}, u
    matrices = {k: rng.uniform(-0.5, 0.5, (2, 2)).tolist() for k in "abcd"}
    ports = {"inputs": ["period", "a b"], "outputs": ["result", "der"]}
    yield (
        {"type": "LTI", **matrices, **ports, "x0": [r(), r()], "delay": [0, r(0, 0.5)]},
        {"period": "a", "a b": "b"},
    )
    yield {"type": "LTI", "numerator": [r()], "denominator": [1]}, u
    yield {"type": "LeadLag", "gain": r(), "lead": r(), "lag": r(), "delay": r(0, 1)}, u
    yield {"type": "LeadLag", "u0": r(), "lag": pick(0, r())}, u
    yield {"type": "Delay", "time": r(0.3, 1.5), "initial": r()}, u
    yield {"type": "Delay", **pick({}, {"time": 0}, {"time": r()})}, u
    yield {"type": "Sum", "weights": [r(), -r(), r()]}, three
    yield {"type": "Gain", "k": -r()}, u
    yield {"type": "Product", "exponents": [3, -r(), 2]}, three | {"u2": "positive"}
    yield {"type": "Ratio", "ratio": r(), "bias": r()}, u | {"trim": "c"}
    yield {"type": "Limiter", **limits()}, u
    for mode in ("min", "max", "median"):
        yield {"type": "Selector", "mode": mode, "signals": 4}, three | {"u4": pick("a", "d")}
    yield {"type": "Selector", "mode": "switch", "signals": 3}, three | {"index": "index"}
    yield {"type": "Characterizer", "points": [[r(), r()], [0, r()], [-r(), r()]]}, u
    yield {"type": "SplitRange", "ranges": [[0, -r()], [-0.1, r()]], "opening": [r(), 3]}, u
    yield {"type": "Quantizer", "resolution": r(0.1, 0.5), "offset": r()}, u
    yield {"type": "Noise", "std": r(), "correlation_time": r()}, u
    for start in ({}, {"initial": r()}):
        yield {"type": "RateLimiter", "rising": r(), "falling": r(), **start}, u
        yield {"type": "Stiction", "band": r(0.3, 1), "jump": r(0, 0.3), **start}, u
    yield {"type": "Constant", "value": r()}, {}
    yield {"type": "Step", "before": r(), "after": r(), "at": pick(0, 0.3, r())}, {}
    yield {"type": "Ramp", "before": r(), "after": r(), "at": r(-1, 2), "duration": r(2, 9)}, {}
    yield {"type": "Pulse", "low": r(), "high": 3, "at": r(), "width": 0.7, "cycle": r(3, 5)}, {}
    yield {"type": "Sine", "amplitude": r(), "frequency": r(), "offset": r(), "phase": r()}, {}


def events(rng):
    def event(target, **keys):
        return {"target": f"driven.{target}", "value": float(rng.uniform(1, 2)), **keys}

    return [
        event("u1", at=0),
        event("u1", at=float(rng.uniform(1, 3)), duration=3, name="ramp"),
        event("u1", after="ramp", when="given.a > 0 and given.b < given.c", duration=1.5),
        event("u2", when="given.b > 0.5 or given.index == 2", repeat=True, name="up", value=3),
        event("u2", after="up", delay=float(rng.uniform(1, 3)), repeat=True, duration=0.5),
        event("u3", when="driven.y > 3", at=5, delay=0.3, repeat=True, value=-5),
        event("u3", when="given.manual", repeat=True, delay=0.7),
    ]


def random_scenario(seed, folder):
    rng = np.random.default_rng(seed)
    components = {"given": signals(rng), "driven": {"type": "Sum", "weights": [1, 1, 1]}}
    connections = {f"driven.u{k}": 0.5 for k in (1, 2, 3)}
    for k, (block, feeds) in enumerate(cases(rng)):
        period = rng.choice([0, 0.1, 0.2, 0.3])
        components[name := f"{block['type']}{k}"] = block | ({"period": period} if period else {})
        connections |= {f"{name}.{port}": f"given.{column}" for port, column in feeds.items()}
    data = {"simulation": {"stop": STOP, "step": STEP}, "components": components}
    return Scenario(data | {"connections": connections, "events": events(rng)}, folder / "a.toml")


@pytest.fixture(scope="module", params=SEEDS)
def runs(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    scenario = random_scenario(request.param, folder)
    write_model(scenario, fmu=folder / "twins.fmu")
    theirs = fmpy.simulate_fmu(str(folder / "twins.fmu"), output_interval=STEP)
    return scenario, scenario.run(), theirs


def test_every_twin_equals_its_block_under_fmpy(runs):
    _, ours, theirs = runs
    assert theirs["time"] == pytest.approx(ours.time)
    assert sorted(theirs.dtype.names) == sorted(["time", *ours])
    assert [k for k in ours if not np.allclose(theirs[k], ours[k], rtol=1e-9, atol=1e-9)] == []


def test_the_cases_reach_limits_manual_mode_and_every_event(runs):
    scenario, ours, _ = runs
    for name, block in scenario.data["components"].items():
        if "limits" in block and block["type"] != "Limiter":
            share = np.isin(ours[f"{name}.u"], block["limits"]).mean()
            assert 0 < share < 1, name
    assert 0 < ours["given.manual"].mean() < 1
    assert all(each["fired"] for each in ours.info["firings"])


def test_every_regulatory_and_signal_block_is_among_the_cases():
    kinds = {name: getattr(cosim.control, name) for name in cosim.control.__all__}
    wanted = {
        k for k, v in kinds.items() if v.__module__.split(".")[2] in ("regulatory", "signals")
    }
    assert wanted == {k for k, v in kinds.items() if v in _TWINS}
    assert wanted == {"Table", *(block["type"] for block, _ in cases(np.random.default_rng(0)))}
