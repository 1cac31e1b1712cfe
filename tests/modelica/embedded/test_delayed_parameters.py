"""A parameter can be tuned during a run, so its delay is not simply its value."""

import pytest

from support.fmi_calls import CS, instance

MODEL = """model M
  parameter Real k = 1;
  parameter Integer n = 2;
  Real sized[n] = fill(delay(n, 0.3), n);
  output Real y = delay(k, 0.3);
end M;"""


def test_a_tuning_arrives_after_the_delay(build_text):
    with instance(build_text(MODEL), CS) as fmu:
        fmu.start(k=2).step(0.5)
        fmu["k"] = 5
        fmu.step(0.25)
        assert (fmu["y"], fmu["sized[2]"]) == pytest.approx((2, 2))
        fmu.step(0.25)
        assert fmu["y"] == pytest.approx(5)
