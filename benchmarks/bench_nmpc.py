"""NonlinearMPC against do-mpc on the van de Vusse reactor, tuned as do-mpc's own example is."""

import warnings

import numpy as np

import cosim
from bench_mpc import Timed
from cosim.control import NonlinearMPC, Pulse
from harness import Figure, median

HOUR, ZERO = 3600, 273.15
HORIZON, STEP, SAMPLES, ROUNDS = 20, 18, 100, 3
STATES = ["cA", "cB", "T", "TK"]
START = (0.8, 0.5, 134.14, 130.0)  # mol/l and degC
FIRST_INPUTS = (18.83, -4495.7)  # 1/h and kJ/h
RATE_WEIGHTS = (0.1, 1e-3)
LOWER, UPPER, HOTTEST = (5, -8500), (100, 0), 140
TO_SI = np.array([1 / HOUR, 1000 / HOUR])


class DoMpc(cosim.Block):
    """The same cost, limits and horizon, with the ports of `like`, on do-mpc's default solver."""

    def __init__(self, like):
        self.inputs, self.outputs, self.port_units = like.inputs, like.outputs, like.port_units

    def prepare(self, setup):
        import do_mpc

        model = do_mpc.model.Model("continuous")
        x = [model.set_variable("_x", name) for name in STATES]
        u = [model.set_variable("_u", name) for name in self.outputs]
        model.set_variable("_p", "aim")
        for name, slope in zip(STATES, reactor_slopes(*x, *u), strict=True):
            model.set_rhs(name, slope)
        model.setup()
        mpc = self.mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = HORIZON, setup.dt / HOUR
        mpc.settings.supress_ipopt_output()
        mpc.scaling["_x", "T"] = mpc.scaling["_x", "TK"] = mpc.scaling["_u", "F"] = 100
        mpc.scaling["_u", "QK"] = 2000
        cost = (model.x["cB"] - model.p["aim"]) ** 2
        mpc.set_objective(mterm=cost, lterm=cost)
        # It weighs the moves of the scaled inputs.
        mpc.set_rterm(F=RATE_WEIGHTS[0], QK=RATE_WEIGHTS[1])
        for name, lower, upper in zip(self.outputs, LOWER, UPPER, strict=True):
            mpc.bounds["lower", "_u", name], mpc.bounds["upper", "_u", name] = lower, upper
        # As ours: at the end of each sample, the last included, and not between them.
        mpc.settings.cons_check_colloc_points = False
        mpc.bounds["upper", "_x", "T"] = mpc.terminal_bounds["upper", "T"] = HOTTEST
        self.known = mpc.get_p_template(1)
        mpc.set_p_fun(lambda t: self.known)
        mpc.setup()
        mpc.x0, mpc.u0 = np.array(START), np.array(FIRST_INPUTS)
        mpc.set_initial_guess()

    def step(self, t, dt, *values):
        ports = dict(zip(self.inputs, values, strict=True))
        self.known["_p", 0, "aim"] = ports["setpoint.cB"] / 1000
        x = [ports["cA"] / 1000, ports["cB"] / 1000, ports["T"] - ZERO, ports["TK"] - ZERO]
        return tuple(self.mpc.make_step(np.array(x)).ravel() * TO_SI)


def reactor_slopes(a, b, t, jacket, flow, duty):
    """The plant a second time, as do-mpc needs it: in mol/l, degC, kJ and hours."""
    from casadi import exp

    k1, k3 = 1.287e12 * exp(-9758.3 / (t + ZERO)), 9.043e9 * exp(-8560 / (t + ZERO))
    capacity, passed = 0.9342 * 3.01, 4032 * 0.215 * (t - jacket)
    released = -4.2 * k1 * a + 11 * k1 * b + 41.85 * k3 * a**2
    return (
        flow * (5.1 - a) - k1 * a - k3 * a**2,
        -flow * b + k1 * (a - b),
        flow * (130 - t) + (released - passed / 10.01) / capacity,
        (duty + passed) / (5 * 2),
    )


def reactor(compiler):
    starts = np.multiply(START, (1000, 1000, 1, 1)) + np.array([0, 0, ZERO, ZERO])
    values = {f"{name}_start": value for name, value in zip(STATES, starts, strict=True)}
    values |= dict(zip(("F", "QK"), FIRST_INPUTS * TO_SI, strict=True))
    path = cosim.build("ProcessPlants.Plants.VanDeVusse", compiler=compiler)
    return cosim.FMU(path, values | {"T0": "130 degC", "reactor.V": "10.01 l"})


def controller(model):
    return NonlinearMPC(
        model,
        HORIZON,
        manipulated=["F", "QK"],
        controlled="cB",
        states=STATES,
        rate_weights=move_weights(),
        tuning_units={"cB": "mol/l", "F": "1/h", "QK": "kJ/h"},
        limits=np.column_stack([LOWER, UPPER]) * TO_SI[:, None],
        output_limits={"T": (None, HOTTEST + ZERO)},
        terminal_cost=False,
    )


def move_weights():
    return np.divide(RATE_WEIGHTS, np.square([100, 2000]))


def run(plant, block):
    """The seconds that a step takes, and the closed-loop cost."""
    system = cosim.System()
    system.add("plant", plant)
    system.add("control", Timed(block))
    system.add("aim", Pulse(600, 1000, at=SAMPLES // 3 * STEP, width=SAMPLES // 3 * STEP))
    system.connect("aim.y", "control.setpoint.cB")
    for name in STATES:
        system.connect(f"plant.{name}", f"control.{name}")
    for name in block.outputs:
        system.connect(f"control.{name}", f"plant.{name}")
    result = system.simulate(SAMPLES * STEP, STEP)
    inputs = np.column_stack([result[f"control.{name}"] for name in block.outputs]) / TO_SI
    moves = np.diff(inputs[:-1], axis=0, prepend=[FIRST_INPUTS])
    errors = (result["plant.cB"][1:] - result["aim.y"][:-1]) / 1000
    cost = (errors**2).sum() + (moves**2 @ move_weights()).sum()
    return Timed.spent["control"] / len(result.time), cost


def measure():
    plant = reactor("embedded")
    nmpc = controller(plant)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(run(plant, nmpc))
        with warnings.catch_warnings(action="ignore"):  # of its optional parts, and of NumPy
            theirs.append(run(plant, DoMpc(nmpc)))
    (our_times, our_costs), (their_times, their_costs) = np.transpose(ours), np.transpose(theirs)
    yield Figure("NonlinearMPC step, van de Vusse", 1e3 * median(our_times), "ms")
    yield Figure(
        "NonlinearMPC against do-mpc",
        median(their_times / our_times),
        "x",
        at_least=5,
        detail=f"do-mpc takes {1e3 * median(their_times):.1f} ms a step",
    )
    yield Figure(
        "Closed-loop cost, apart from do-mpc's",
        float(100 * abs(our_costs[0] / their_costs[0] - 1)),
        "%",
        at_most=1,
        detail=f"{our_costs[0]:.5f} against {their_costs[0]:.5f}",
    )
