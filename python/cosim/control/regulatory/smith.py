"""The Smith predictor."""

from __future__ import annotations

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from cosim.control.regulatory.pid import PID
from cosim.control.signals.lti import LTI
from cosim.design.polynomials import is_stable, polynomial
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.units import Amount


class SmithPredictor(Block):
    """A PID that sees measurement + G (1 - exp(-delay s)) u: what is still on its way counts too.

    It has the ports of its PID, and starts at rest. The model leaves out the feedforward, and runs
    on `external_reset` if that is connected.

    Args:
        controller: The PID, tuned for G without its dead time.
        numerator, denominator: A stable G in s, highest power first.
        delay: The plant's dead time.
    """

    outputs = ("u",)
    _nan_if_unconnected = PID._nan_if_unconnected

    def __init__(
        self, controller: PID, numerator: ArrayLike, denominator: ArrayLike, delay: Amount
    ) -> None:
        if not isinstance(controller, PID):
            raise InputError(
                f'controller must be a PID, or a table with type "PID": {controller!r}'
            )
        top, bottom = polynomial(numerator, "numerator"), polynomial(denominator, "denominator")
        if not is_stable(bottom):
            raise InputError(
                "a Smith predictor needs a stable model, and this one integrates or is unstable: "
                "a load would leave an offset, or grow. Use MPC, or a PID alone."
            )
        if len(top) >= len(bottom):
            raise InputError("the model needs more poles than zeros: add a lag to the denominator")
        self.controller = controller
        self.quick = LTI(numerator=top, denominator=bottom)
        self.slow = LTI(numerator=top, denominator=bottom, delay=delay)
        self.inputs, self.delayed_inputs = controller.inputs, controller.delayed_inputs
        self.same_unit = controller.same_unit
        self.direction, self.saturation = controller.direction, 0.0
        self._u = self._at_rest = math.nan

    def prepare(self, setup: Setup) -> None:
        self.controller.prepare(setup)
        for model in (self.quick, self.slow):
            model.prepare(replace(setup, units={"u": None, "y": None}))

    def step(
        self,
        t: float,
        dt: float,
        setpoint: float,
        measurement: float,
        feedforward: float = 0.0,
        manual: float = 0.0,
        manual_output: float = math.nan,
        blocked: float = 0.0,
        external_reset: float = math.nan,
        scheduling: float = math.nan,
    ) -> float:
        applied = self._u if math.isnan(external_reset) else external_reset
        move = 0.0 if math.isnan(self._u) else applied - self._at_rest
        pending = self.quick.step(t, dt, move)[0] - self.slow.step(t, dt, move)[0]
        options = feedforward, manual, manual_output, blocked, external_reset, scheduling
        pid = self.controller
        self._u = pid.step(t, dt, setpoint, measurement + pending, *options[: len(self.inputs) - 2])
        self._at_rest, self.saturation = pid.bias + feedforward, pid.saturation
        return self._u
