"""Building with the embedded compiler: cold, cached, and as the plant grows."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import cosim
from harness import Figure, median, paired_times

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


def chain(folder, count):
    """A function that builds a chain of tanks anew, and one that runs the last that was built."""
    source = Path(folder, f"chain{count}", "Chain.mo")
    source.parent.mkdir()
    systems = []

    def build():
        source.write_text(CHAIN.replace("COUNT", str(count)) + f" // {len(systems)}")
        systems.append(cosim.System())
        systems[-1].add("plant", cosim.FMU(cosim.build("Chain", source, "embedded")))

    return build, lambda: systems[-1].simulate(stop=0.1 * STEPS, step=0.1)


def cold_build():
    with tempfile.TemporaryDirectory() as cache:
        words = ["build", PLANT, "--compiler", "embedded", "--out", cache]
        environment = os.environ | {"COSIM_CACHE": cache}
        command = [sys.executable, "-m", "cosim", *words]
        subprocess.run(command, check=True, capture_output=True, env=environment)


def measure():
    cold = median(paired_times(cold_build, rounds=3))
    yield Figure("cold build of the three tanks", cold, "s", detail="new process, empty cache")
    with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, COSIM_CACHE=scratch):
        cosim.build(PLANT, compiler="embedded")  # which compiles the runtime
        builds, runs = zip(*(chain(scratch, count) for count in (50, 500)), strict=True)
        small, large = paired_times(*builds, rounds=3)
        yield Figure("build of 500 tanks", median(large), "s")
        growth = median(large / small)
        yield Figure(
            "build time, 500 tanks over 50", growth, "x", at_most=13, detail="10 is linear"
        )
        small, large = paired_times(*runs)
        detail = f"10 is linear; {1e6 * median(large) / STEPS:.1f} us a step for 500"
        growth = median(large / small)
        yield Figure("step time, 500 tanks over 50", growth, "x", at_most=13, detail=detail)
