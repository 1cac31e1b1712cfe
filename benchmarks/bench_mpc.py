"""MPC and a Kalman filter on the fabric plant, against do-mpc; and the whole fabric study."""

import time
import warnings

import numpy as np

import cosim
from cosim.control import MPC
from cosim.files import shipped
from harness import Figure, median

HOUR = 3600
HORIZON = 10
WEIGHTS = (1.6e5, 3e6, 8e6)
SETPOINTS = (358, 353, 353)
STOP = "3 h"
ROUNDS = 3


class Timed(cosim.Block):
    """Adds the processor time of a block's steps to `spent`, which all copies share."""

    spent = {}

    def __init__(self, block):
        self.block = block
        self.inputs, self.outputs = block.inputs, block.outputs
        self.delayed_inputs, self.port_units = block.delayed_inputs, block.port_units

    def prepare(self, setup):
        self.name = setup.name
        self.spent[self.name] = 0.0
        self.block.prepare(setup)

    def release(self):
        self.block.release()

    def step(self, *values):
        began = time.process_time()
        outputs = self.block.step(*values)
        self.spent[self.name] += time.process_time() - began
        return outputs


class DoMpc(cosim.Block):
    """The same cost, limits and horizon, with the ports of `like`, on do-mpc's defaults."""

    def __init__(self, like):
        self.inputs, self.outputs = like.inputs, like.outputs

    def prepare(self, setup):
        import do_mpc

        model = do_mpc.model.Model("continuous")
        x, temperature = (model.set_variable("_x", name, (3, 1)) for name in "XT")
        steam, loss = model.set_variable("_u", "S", (3, 1)), model.set_variable("_p", "UA", (3, 1))
        for name, slopes in zip("XT", fabric_slopes(x, temperature, steam, loss), strict=True):
            model.set_rhs(name, slopes)
        model.setup()
        mpc = self.mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = HORIZON, setup.dt / HOUR
        mpc.settings.supress_ipopt_output()
        cost = sum(WEIGHTS[i] * (model.x["T", i] - SETPOINTS[i]) ** 2 for i in range(3))
        mpc.set_objective(mterm=cost, lterm=cost)
        mpc.set_rterm(S=np.ones(3))
        mpc.bounds["lower", "_u", "S"], mpc.bounds["upper", "_u", "S"] = 0, 100
        self.known = mpc.get_p_template(1)
        mpc.set_p_fun(lambda t: self.known)
        mpc.setup()
        mpc.x0, mpc.u0 = np.array([0, 0, 0, 343, 343, 343]), np.array([8, 20, 20])
        mpc.set_initial_guess()

    def step(self, t, dt, *values):
        ports = dict(zip(self.inputs, values, strict=True))
        x, temperature, loss = (np.array([ports[n + i] for i in "123"]) for n in ("X", "T", "UA"))
        self.known["_p", 0, "UA"] = 3.6 * loss
        return tuple(self.mpc.make_step(np.concatenate([x / 1000, temperature])).ravel() / HOUR)


def fabric_slopes(x, t, steam, loss):
    """The plant a second time, as do-mpc needs it: in kmol/m3, K, kg/h, kJ and hours."""
    from casadi import exp, vertcat

    volume, rho, cp, ambient, w = 0.88, 965.34, 4.208, 303, (0.05, 0.09, 0.07, 0.06)
    q, c = 840 / rho, 840 * 1.15 / (rho * cp)
    d = [q * w[i + 1] * pickup for i, pickup in enumerate((0.8, 0.6, 0.4))]
    f3 = q * (w[2] - w[3]) + 0.04
    out = (q * (w[0] - w[1]) + 0.075, q * (w[1] - w[2]) + f3, f3)
    peroxide_in = (0.1 * 0.035 - 0.05 * 0.04, d[0] * x[0] + f3 * x[2], d[1] * x[1])
    heat_in = (
        (0.075 + c * w[0]) * ambient,
        f3 * t[2] + c * w[1] * t[0],
        0.04 * ambient + c * w[2] * t[1],
    )
    dx, dt = [], []
    for i in range(3):
        reacted = volume * 1.056 * exp(-3138 / 8.314 / t[i]) * x[i]
        heat = (
            -1174 * reacted - loss[i] * (t[i] - ambient) + steam[i] * (2114.3 + cp * (418 - t[i]))
        )
        dx.append((peroxide_in[i] - (out[i] + d[i]) * x[i] - reacted) / volume)
        dt.append((heat_in[i] - (out[i] + c * w[i + 1]) * t[i] + heat / (rho * cp)) / volume)
    return vertcat(*dx), vertcat(*dt)


def run_case_iv(scenario, parts, controller):
    """The seconds that a step of each block takes, and the IAE of each tank."""
    system = cosim.System()
    system.add("plant", parts["plant"])
    system.add("filter", Timed(parts["filter"]))
    system.add("control", Timed(controller))
    for target, source in scenario.spec.connections.items():
        system.connect(source, target)
    result = system.simulate(STOP, scenario.spec.simulation.step)
    iae = [abs(result[f"plant.T{i + 1}"] - SETPOINTS[i]).sum() for i in range(3)]
    return {name: spent / len(result.time) for name, spent in Timed.spent.items()}, np.array(iae)


def qp_form(model):
    return MPC(
        model,
        HORIZON,
        output_weights=WEIGHTS,
        rate_weights=1,
        controlled=["T1", "T2", "T3"],
        known=["UA1", "UA2", "UA3"],
        states=["X1", "X2", "X3", "T1", "T2", "T3"],
        limits=(0, "100 kg/h"),
        relinearize=True,
        tuning_units=dict.fromkeys(("S1", "S2", "S3"), "kg/h"),
    )


def measure():
    scenario = cosim.load_scenario(shipped("scenarios") / "fabric_mpc_filter.toml").variants()["IV"]
    parts = scenario.system().components
    mpc = qp_form(parts["control"].model)
    ours, riccati, theirs = [], [], []
    for _ in range(ROUNDS):
        spent, our_iae = run_case_iv(scenario, parts, mpc)
        ours.append(sum(spent.values()))
        riccati.append(sum(run_case_iv(scenario, parts, parts["control"])[0].values()))
        with warnings.catch_warnings(action="ignore"):  # of its optional parts, and of NumPy
            spent, their_iae = run_case_iv(scenario, parts, DoMpc(mpc))
        theirs.append(spent["control"])
    yield Figure("QP MPC and filter step, fabric", 1e3 * median(ours), "ms")
    yield Figure("Riccati MPC and filter step, fabric", 1e3 * median(riccati), "ms")
    yield Figure(
        "QP MPC and filter against do-mpc alone",
        median(np.divide(theirs, ours)),
        "x",
        at_least=10,
        detail=f"do-mpc takes {1e3 * median(theirs):.1f} ms a step",
    )
    difference = float(100 * abs(our_iae / their_iae - 1).max())
    yield Figure("IAE against do-mpc, worst tank", difference, "%", at_most=5)

    began = time.process_time()
    files = sorted(shipped("scenarios").glob("fabric*.toml"))
    runs = [v.run() for file in files for v in cosim.load_scenario(file).variants().values()]
    spent = time.process_time() - began
    yield Figure("All fabric variants", spent, "s", detail=f"{len(runs)} runs")
