"""A small difference of large states is right to 0.1 % of its own range, at default settings."""

import numpy as np
import pytest

from support.fmi_calls import CS, ME, simulate

# In each, y' = 8 sin t - k y with no transient, beside pressures of 80 bar.
PAIR = "Real a(start = 8e6 + y0), b(start = 8e6); output Real y = a - b;"
CASES = {
    "at rest": f"{PAIR} equation der(a) = 8*sin(time) - k*y/2; der(b) = k*y/2;",
    "on a ramp": f"{PAIR} equation der(a) = 2e4 + 8*sin(time) - k*y/2; der(b) = 2e4 + k*y/2;",
    "on a swell": f"{PAIR} Real s = 4e4*cos(time/50); "
    "equation der(a) = s + 8*sin(time) - k*y/2; der(b) = s + k*y/2;",
    "of masses": "Real m(start = (8e6 + y0)/1e5), n(start = 8e6/3e4), s = 4e4*cos(time/50); "
    "output Real y = 1e5*m - 3e4*n; "
    "equation 1e5*der(m) = s + 8*sin(time) - k*y/2; 3e4*der(n) = s + k*y/2;",
    "from a source": "Real a(start = 8e6 + y0); output Real y = a - 8e6 - 2e4*time; "
    "equation der(a) = 2e4 + 8*sin(time) - k*y;",
}


@pytest.mark.parametrize("case", CASES)
def test_against_the_closed_form(build_text, compiler, case):
    text = f"model M parameter Real k = 1, y0 = -8/(1 + k^2); {CASES[case]} end M;"
    path = build_text(text, compiler=compiler)
    for kind in (CS, ME) if compiler == "embedded" else (None,):
        for k in (0.02, 2, 50):
            result = simulate(path, kind, stop=150, step=3, parameters={"k": k})
            exact = 8 * (k * np.sin(result.time) - np.cos(result.time)) / (1 + k**2)
            assert np.abs(result["plant.y"] - exact).max() < 1e-3 * np.ptp(exact)


def test_sliding_along_a_large_value_does_not_stall(build_text):
    path = build_text(
        "model M output Real x(start = 300.3); equation der(x) = sign(300 - x); end M;"
    )
    assert simulate(path, stop=10, step=0.5)["plant.x"][-1] == pytest.approx(300, abs=0.05)
