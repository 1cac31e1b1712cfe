"""What a solver's error control does not see by itself: tiny states, and narrow pulses."""

import numpy as np
import pytest

from support.fmi_calls import CS, ME, simulate

# Each rate of y, with y at the start and at t = 80.
SMALL = {
    "trace": ("1e-20*T/300*sin(5*time) - y", 0, 1e-20 * (np.sin(400) - 5 * np.cos(400)) / 26),
    "daughter": ("mother - y/10", 0, 1e-17 * (70 + 10 * np.exp(-8))),
    "seed": ("1e-18 + y*(1 - y)/2", 0, 1 / (1 + 5e17 * np.exp(-40))),
    "washed out and regrown": ("(if time < 40 then 0.5 else 2.5)*y*T/300 - 1.5*y", 1, 1),
}
# With their areas. x is a state that equals the time.
PULSES = {
    "exp(-((x - at)/0.1)^2)": 0.1 * np.sqrt(np.pi),
    "max(0, 1 - 10*abs(level - 2*at))": 0.05,
    "noEvent(if x > at and x < at + 0.1 then 1 else 0)": 0.1,
    "noEvent(if x < at then 0 elseif x < at + 0.1 then 1 else 0)": 0.1,
    "tanh(100*(x - at)) - tanh(100*(x - at - 0.1))": 0.2,
    "delay(if time > at and time < at + 0.01 then 1 else 0, 5 + x/100, 9)": 1 / 99,
    "delay(if time > 200 and time < 200.01 then 1 else 0, 0.5 + max(2*x - 420, 0), 99)": 0.02,
}


@pytest.mark.parametrize("case", SMALL)
def test_a_tiny_state_beside_a_large_one(build_text, case):
    rate, start, end = SMALL[case]
    mother = "1e-18" if "mother" in rate else "0"
    path = build_text(
        f"model M Real T(start = 300), mother(start = 0); output Real y(start = {start}); "
        f"equation der(T) = 0; der(mother) = {mother}; der(y) = {rate}; end M;"
    )
    for kind in (CS, ME):
        y = simulate(path, kind, stop=80, step=20)["plant.y"][-1]
        assert y == pytest.approx(end, rel=1e-4, abs=0)


@pytest.mark.parametrize("pace", [0, 1e5], ids=["plain", "stiff"])
def test_pulses_far_apart_within_one_step(build_text, pace):
    places = [f"({10 + 27.3 * number})" for number in range(len(PULSES))]
    rates = ", ".join(each.replace("at", place) for each, place in zip(PULSES, places, strict=True))
    path = build_text(f"""model M
        parameter Real pace = 0; Real fast(start = 1);
        Real x(start = 0), level = 2*x; output Real y[{len(PULSES)}](each start = 0);
        equation der(fast) = pace*(x - fast); der(x) = 1; der(y) = {{{rates}}};
      end M;""")
    for kind in (CS, ME):
        result = simulate(path, kind, stop=250, step=250, parameters={"pace": pace})
        areas = [result[f"plant.y[{number + 1}]"][-1] for number in range(len(PULSES))]
        assert areas == pytest.approx(list(PULSES.values()), rel=1e-4)
