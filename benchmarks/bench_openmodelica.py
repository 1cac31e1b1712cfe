"""Each model-based block on an FMU of OpenModelica, against the same on an embedded one."""

import numpy as np

import bench_mpc
import bench_nmpc
import cosim
from cosim.files import shipped
from cosim.modelica.libraries import find_omc
from harness import Figure, median

ROUNDS = 5


def stepper(compiler):
    """A function that gives the seconds of a step of each block. Only the blocks' models differ."""
    changes = {f"{name}.model.compiler": compiler for name in ("filter", "control")}
    changes["plant.compiler"] = "embedded"
    mpc, gmc = (
        cosim.load_scenario(shipped("scenarios") / name, changes).variants()["IV"]
        for name in ("fabric_mpc_filter.toml", "fabric_gmc_filter.toml")
    )
    parts, gmc_parts = mpc.system().components, gmc.system().components
    runs = {
        "MPC": (mpc, parts, bench_mpc.qp_form(parts["control"].model)),
        "RiccatiMPC": (mpc, parts, parts["control"]),
        "GMC": (gmc, gmc_parts, gmc_parts["control"]),
    }
    plant = bench_nmpc.reactor("embedded")
    nmpc = bench_nmpc.controller(bench_nmpc.reactor(compiler))

    def steps():
        spent = {name: bench_mpc.run_case_iv(*run)[0] for name, run in runs.items()}
        found = {name: each["control"] for name, each in spent.items()}
        found["ExtendedKalmanFilter"] = spent["MPC"]["filter"]
        return found | {"NonlinearMPC": bench_nmpc.run(plant, nmpc)[0]}

    return steps


def measure():
    if not find_omc():
        print("  skipped, since OpenModelica is not installed")
        return
    sides = stepper("openmodelica"), stepper("embedded")
    rounds = [[side() for side in sides] for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        theirs, ours = np.transpose([[side[name] for side in each] for each in rounds])
        yield Figure(
            f"{name} on OpenModelica's FMU",
            median(theirs / ours),
            "x",
            at_most=2,
            detail=f"{1e6 * median(theirs):.0f} us a step against {1e6 * median(ours):.0f}",
        )
