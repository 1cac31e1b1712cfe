"""The models of Cases.mo that run, with their parameters and their output y at t = 1 s."""

from math import exp, sqrt
from pathlib import Path

import cosim

SOURCE = Path(__file__).with_name("Cases.mo")
ANSWERS = [
    ("Lag", {}, 1 - exp(-1)),
    ("Lag", {"k": 2}, (1 - exp(-2)) / 2),
    ("DerivedParameter", {"r": 2}, 2 + 1 / (2 * 2**2)),
    ("SteadyStart", {"k": 0.5}, sqrt(8 / 0.5)),
    ("Overflow", {}, 1 - 0.55),
    ("Dump", {}, 3 + 0.1),
    ("PumpLoop", {}, 6 - (sqrt(6) - 0.5 / sqrt(1.5)) ** 2),
    ("Transport", {}, 1 - exp(-0.65)),
    ("Stiff", {}, 1 - exp(-1) / (1 - 1e-8)),
    ("Train", {}, 1 - exp(-2) * (1 + 2 + 2 + 4 / 3)),
    ("Calibration", {}, 20.0),
    ("Mixing", {}, 40 * (1 - exp(-4))),
]


def build_case(name, compiler="embedded"):
    return cosim.build(f"Cases.{name}", source=SOURCE, compiler=compiler)
