import json
import math
import tomllib

import pytest

# Integral control of a lag: the loop is ki / (s^2 + s + ki), whose damping is 1 / (2 sqrt(ki)).
SCENARIO = """
simulation = { stop = 30, step = 0.05 }
components.plant = { type = "LTI", numerator = [1], denominator = [1, 1] }
components.lc = { type = "PID", kp = 0, ki = 0.05, integration = "backward" }
connections = { "lc.setpoint" = 1, "lc.measurement" = "plant.y", "plant.u" = "lc.u" }

[[checks]]
signal = "plant.y"
setpoint = "lc.setpoint"
overshoot = { max = 5 }
"""
DAMPING = -math.log(0.05) / math.hypot(math.pi, math.log(0.05))
BEST = 1 / (4 * DAMPING**2)


@pytest.fixture
def optimize(cli, tmp_path):
    def run(*words, more=""):
        (tmp_path / "s.toml").write_text(SCENARIO + more)
        return cli("tune", "s.toml", "--optimize", *words)

    return run


def test_the_optimum_lies_on_the_check_that_limits_it(optimize, cli):
    status, out, _ = optimize("lc.ki=0.01:5")
    ki = tomllib.loads(out)["components"]["lc"]["ki"]
    assert (status, ki) == (0, pytest.approx(BEST, rel=0.005))
    assert cli("check", "s.toml", "--set", f"lc.ki={ki}", "--no-report")[0] == 0


def test_the_checks_of_every_variant_hold(optimize):
    out = optimize("lc.ki", "--json", more='[variants.strong]\n"plant.numerator" = [2]')[1]
    assert json.loads(out)["values"]["lc.ki"] == pytest.approx(BEST / 2, rel=0.005)


def test_a_second_key_does_better_than_one(optimize):
    one, two = (
        json.loads(optimize(*keys, "--json", "--max-runs", "100")[1])
        for keys in (["lc.ki"], ["lc.ki", "lc.kp=0:1"])
    )
    # With kp = ki = 1 the loop is a lag of 1 s, whose IAE is 1 s.
    assert two["value"] < 1 < one["value"]
    assert two["passed"]


def test_checks_that_nothing_passes_give_status_one(optimize):
    status, out, _ = optimize("lc.ki", "--max-runs", "20", more="rise_time = { max = 0.1 }")
    assert status == 1
    assert "No values pass all checks" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lc.kii", "Did you mean 'ki'"),
        ("lc.kp", "Give a range"),
        ("lc.ki=2:1", "the lower one first"),
        ("lc.integration", "is not a number"),
        ("lc.ki --metric iaee", "Did you mean 'iae'"),
        ("lc.ki --check level", "unknown check"),
        ("lc.ki --method simc", "does not go with --optimize"),
    ],
)
def test_bad_options(optimize, words, message):
    status, _, err = optimize(*words.split())
    assert status == 2
    assert message in err
