"""Just below the gain margin a run's swing dies out, and just above it grows."""

from collections import deque

import pytest

import cosim
from cosim.control import (
    CDM,
    IMC,
    MPC,
    PID,
    RST,
    Characterizer,
    Delay,
    KalmanFilter,
    LeadLag,
    Product,
    Ratio,
    Selector,
    SmithPredictor,
    SplitRange,
    SummedCascade,
)  # fmt: skip
from cosim.design import analyze
from support.loops import growth, lag, single, wired
from support.systems import small_model


class Own(cosim.Block):
    """A PI law on a moving mean, with its memory in a table and a queue, and with a log."""

    inputs, outputs = ("wanted", "level"), ("u",)

    def __init__(self):
        self.state, self.window, self.log = {"sum": 0}, deque(maxlen=4), []

    def step(self, t, dt, wanted, level):
        self.window.append(level)
        self.log.append(t)
        error = wanted - sum(self.window) / len(self.window)
        self.state["sum"] += error * dt
        return 0.4 * error + 0.1 * self.state["sum"]


def plant():
    return lag(2, 3, 4, 1, delay=1.1)


def pi(**more):
    return PID(kc=0.5, ti=4, **more)


def through(block, k, port="u", out="y", **more):
    """A block between the controller and the plant."""
    wires = {f"b__{port}": "c.u", "plant__u": (f"b.{out}", k), **more}
    return single(plant(), pi(), more={"b": block}, **wires)


def two_rates(k, slow):
    return wired(
        {
            "valve": lag(1, 1, 1),
            "tank": lag(2, 6, 1),
            "c": (PID(1, 0.1), 1.5),
            "fc": (PID(1, 1), 0.5),
        },
        {"c.setpoint": 1, "c.measurement": "tank.y", "fc.setpoint": ("c.u", k if slow else 1)}
        | {"fc.measurement": "valve.y", "valve.u": ("fc.u", 1 if slow else k), "tank.u": "valve.y"},
    )


def override(k):
    return wired(
        {"plant": plant(), "flow": lag(1, 1, 1), "low": Selector("min")}
        | {"c": PID(kc=0.5 * k, ti=4), "fc": pi()},
        {
            "c.setpoint": 1,
            "c.measurement": "plant.y",
            "fc.setpoint": 1e9,
            "fc.measurement": "flow.y",
        }
        | {"low.u1": "c.u", "low.u2": "fc.u"}
        | dict.fromkeys(("plant.u", "flow.u", "c.external_reset", "fc.external_reset"), "low.y"),
    )


def summed(k, **options):
    block = SummedCascade(PID(kc=0.5 * k, ti=6), PID(1, 1), 0.5, **options)
    return wired(
        {"valve": lag(1, 1, 1), "plant": plant(), "c": block},
        {"c.setpoint": 1, "c.measurement": "plant.y", "c.inner_measurement": "valve.y"}
        | {"c.side_setpoint": 0, "c.side_measurement": ("valve.y", 0.2)}
        | {"valve.u": "c.u", "plant.u": "valve.y"},
    )


SYSTEMS = {
    "PID": lambda k: single(plant(), PID(kc=0.6, ti=4, td=0.6, b=0.5, form="velocity"), factor=k),
    "IMC": lambda k: single(plant(), IMC([2], [3, 4, 1], 1.5, delay=1), factor=k),
    "CDM": lambda k: single(plant(), CDM([2], [3, 4, 1], 6, delay=1), factor=k),
    "RST": lambda k: single(plant(), RST([1, -1], [0.5, -0.47], [0.03, 0]), factor=k),
    "Smith": lambda k: single(plant(), SmithPredictor(pi(), [2], [3, 4, 1], 1.1), factor=k),
    "own": lambda k: wired(
        {"plant": plant(), "c": Own()}, {"c.wanted": 1, "c.level": "plant.y", "plant.u": ("c.u", k)}
    ),
    "schedule": lambda k: single(
        plant(), PID(ti=4, schedule={"at": [0, 2], "kc": [0.2, 0.8]}), factor=k, c__scheduling=1.5
    ),
    "LeadLag": lambda k: through(LeadLag(1.5, 2, 1, delay=0.4), k),
    "Ratio": lambda k: through(Ratio(0.7), k),
    "Product": lambda k: through(Product(), k, "u1", b__u2=0.6),
    "Delay": lambda k: through(Delay(0.9), k),
    "Characterizer": lambda k: through(Characterizer([(-1e6, -2e6), (1e6, 2e6)]), k),
    "SplitRange": lambda k: through(
        SplitRange([(-1e4, -2e4), (-1e4, 1e4)], (-5e3, 5e3)), k, out="y2"
    ),
    "slow of two rates": lambda k: two_rates(k, slow=True),
    "fast of two rates": lambda k: two_rates(k, slow=False),
    "override": override,
    "summed cascade": lambda k: summed(k, outer_period=1),
    "dynamic reset": lambda k: summed(k, dynamic_reset=True),
}
STATES = ["x1", "x2", "x3"]
LOOPS = {"fast of two rates": "fc", "summed cascade": "c.outer", "dynamic reset": "c.outer"}


def confirm(make, loop, signal, step=0.25, stop=400, within=0.01, **settings):
    margin = analyze(make(1), step, **settings)[loop].gain_margin
    below, above = (make(margin * k) for k in (1 - within, 1 + within))
    assert growth(below.simulate(stop, step, **settings)[signal]) < 1
    assert growth(above.simulate(stop, step, **settings)[signal]) > 1
    assert not analyze(above, step, **settings).stable


@pytest.mark.filterwarnings("ignore:low passes on no small change")
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_gain_times_the_margin_just_oscillates(name):
    confirm(SYSTEMS[name], LOOPS.get(name, "c"), "c.u")


def test_so_it_does_with_a_delay_in_an_fmu(model):
    confirm(lambda k: single(model("Delayed"), PID(0.3, 0.2), factor=k), "c", "c.u", within=0.002)


def test_so_it_does_with_feedthrough_in_an_algebraic_loop():
    def make(k):
        parts = {"mix": small_model("Mass", c=0.5, d=0.8), "back": small_model("Static", b=0.6)}
        wires = {"mix.x_other": "back.y", "back.u": "mix.force"}
        wires |= {"c.setpoint": 0.1, "c.measurement": "back.y", "mix.v_other": ("c.u", k)}
        return wired(parts | {"c": PID(0.3, reverse=True)}, wires)

    confirm(make, "c", "c.u", stop=100)


@pytest.mark.parametrize("master", ["jacobi", "iterative"])
def test_so_it_does_for_fmus_in_a_recycle(model, master):
    def make(k):
        wires = {"c.setpoint": 1, "c.measurement": "b.y", "a.u1": ("c.u", k)}
        wires |= {"b.u": "a.y1", "a.load": ("b.y", 0.2)}
        parts = {"a": model("Linear"), "b": small_model("AtRest"), "c": (PID(0.5, 0.2), 0.5)}
        return wired(parts, wires)

    # The two masters' margins are 10 % apart.
    confirm(make, "c", "c.u", 0.05, 60, 0.005, master=master)


@pytest.mark.parametrize("filtered", [False, True])
def test_so_it_does_under_mpc(model, filtered):
    def make(k):
        fmu, chosen = model("Linear"), {"manipulated": "u1", "controlled": "y1", "rate_weights": 1}
        parts = {"plant": fmu, "c": MPC(fmu, 10, 3, **chosen)}
        wires = {"c.setpoint.y1": 1, "c.y1": "plant.y1", "plant.u1": ("c.u1", k)}
        if filtered:
            parts["c"] = MPC(fmu, 10, 3, states=STATES, **chosen)
            parts["f"] = KalmanFilter(fmu, 0.01, 0.1, measured="y1", known="u1", states=STATES)
            wires |= {f"c.{each}": f"f.estimate.{each}" for each in STATES}
            wires |= {"f.y1": "plant.y1", "f.u1": "c.u1"}
        return wired(parts, wires)

    confirm(make, "c", "c.u1", stop=100)
