"""Building with the embedded compiler: cold, cached, and as the plant grows."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import cosim
from harness import Figure, best_times

PLANT = "ProcessPlants.Plants.ThreeTank"
STEPS = 2000
CHAIN = """model Chain
  connector Port
    Real p;
    flow Real q;
  end Port;
  model Tank
    parameter Real area = 0.02, height = 100, h0;
    Port inlet, outlet;
    Real h(start = h0, fixed = true);
  equation
    inlet.p = 9810*h;
    outlet.p = inlet.p;
    area*der(h) = inlet.q + outlet.q;
    assert(h < height, "overflow");
  end Tank;
  model Orifice
    parameter Real k = 1e-5;
    Port a, b;
  equation
    a.q + b.q = 0;
    a.q = k*(a.p - b.p)/((a.p - b.p)^2 + 1)^0.25;
  end Orifice;
  constant Integer n = COUNT;
  Tank tanks[n](h0 = {0.1*(n + 1 - i) for i in 1:n});
  Orifice orifices[n - 1];
  output Real level = tanks[n].h;
equation
  connect(tanks[1:n - 1].outlet, orifices.a);
  connect(orifices.b, tanks[2:n].inlet);
end Chain;"""


def seconds_of(function):
    return best_times(function, rounds=1)[0]


def chain(folder, count):
    """The time to build a chain of tanks, and a function that runs it."""
    source = folder / f"chain{count}" / "Chain.mo"
    source.parent.mkdir()
    source.write_text(CHAIN.replace("COUNT", str(count)))
    began = time.perf_counter()
    path = cosim.build("Chain", source=source, compiler="embedded")
    build_time = time.perf_counter() - began
    system = cosim.System()
    system.add("plant", cosim.FMU(path))
    return build_time, lambda: system.simulate(stop=0.1 * STEPS, step=0.1)


def measure():
    with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, COSIM_CACHE=scratch):
        command = [
            sys.executable,
            "-m",
            "cosim",
            "build",
            PLANT,
            "--compiler",
            "embedded",
            "--out",
            scratch,
        ]
        cold = seconds_of(lambda: subprocess.run(command, check=True, capture_output=True))
        yield Figure(
            "cold build of the three tanks", cold, "s", at_most=3, detail="new process, empty cache"
        )
        (cached,) = best_times(lambda: cosim.build(PLANT, compiler="embedded"))
        yield Figure("cached build of the three tanks", 1e3 * cached, "ms", at_most=50)

        (small, run_small), (large, run_large) = (
            chain(Path(scratch), count) for count in (50, 500)
        )
        yield Figure("build of 500 tanks", large, "s", at_most=30)
        yield Figure(
            "build time, 500 tanks over 50", large / small, "x", at_most=13, detail="10 is linear"
        )
        small, large = best_times(run_small, run_large)
        detail = f"10 is linear; {1e6 * large / STEPS:.1f} us a step for 500"
        yield Figure("step time, 500 tanks over 50", large / small, "x", at_most=13, detail=detail)
