"""The PID controller."""

from __future__ import annotations

import math
from typing import Any, Literal, get_args

from cosim.control.arguments import Limits, bounds, choice, duration, flag, number
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.native.kernel import Pid
from cosim.units import Amount, seconds

AntiWindup = Literal["clamp", "back-calculation", "none"]
Form = Literal["position", "velocity"]
Integration = Literal["forward", "backward", "trapezoid"]

# The share of the present error that the integral includes in the present sample.
_PRESENT_SHARE = {"forward": 0.0, "backward": 1.0, "trapezoid": 0.5}
_DERIVATIVE_GAIN_LIMIT = 10


class PID(Block):
    """u = bias + feedforward + kp (b r - y) + ki integral(r - y) + kd s/(tf s + 1) (c r - y)

    It starts at rest: as if the setpoint had equalled the first measurement, with u = bias.
    While the input `manual` is nonzero, u is `manual_output`, or stays where it was if that is
    unconnected, and the return to automatic is bumpless. While `blocked` is positive (negative),
    something downstream cannot follow u upwards (downwards), and the integral does not push on.

    Args:
        kp, ki, kd: The parallel gains, with time in seconds.
        kc, ti, td: The standard form kc (1 + 1/(ti s) + td s), in place of those.
        tf: The derivative filter's time constant. The default is a tenth of kd/kp.
        b, c: The setpoint's weights in the proportional and the derivative term.
        limits: (lower, upper) of u.
        bias: u at rest.
        reverse: u rises when the measurement rises, as for a cooling valve.
        anti_windup: "clamp" stops the integral while the error pushes u further into a limit.
            "back-calculation" unwinds it with the time constant `tracking_time`.
        tracking_time: The default is ti, or sqrt(ti td) with a derivative term.
        form: "velocity" adds each sample's change to the last limited u.
        integration: The rule for the integral.
    """

    inputs = ("setpoint", "measurement", "feedforward", "manual", "manual_output", "blocked")
    outputs = ("u",)
    delayed_inputs = ("blocked",)
    same_unit = (("measurement", "setpoint"), ("u", "feedforward", "manual_output"))

    def __init__(
        self,
        kp: float | None = None,
        ki: float | None = None,
        kd: float | None = None,
        *,
        kc: float | None = None,
        ti: Amount | None = None,
        td: Amount | None = None,
        tf: Amount | None = None,
        b: float = 1.0,
        c: float = 0.0,
        limits: Limits | None = None,
        bias: Amount = 0.0,
        reverse: bool = False,
        anti_windup: AntiWindup = "clamp",
        tracking_time: Amount | None = None,
        form: Form = "position",
        integration: Integration = "forward",
    ) -> None:
        self.kp, self.ki, self.kd = _parallel_gains(kp, ki, kd, kc, ti, td)
        derivative_time = abs(self.kd / self.kp) if self.kp else 0.0
        self.tf = derivative_time / _DERIVATIVE_GAIN_LIMIT
        if tf is not None:
            self.tf = duration(tf, "tf")
        self.b, self.c = number(b, "b"), number(c, "c")
        self.limits = limits
        self._lower, self._upper = bounds(limits)
        self.bias: Any = bias if isinstance(bias, str) else number(bias, "bias")
        self._sign = -1.0 if flag(reverse, "reverse") else 1.0
        self.anti_windup = choice(anti_windup, "anti_windup", get_args(AntiWindup))
        self.form = choice(form, "form", get_args(Form))
        self._present = _PRESENT_SHARE[choice(integration, "integration", get_args(Integration))]
        integral_time = abs(self.kp / self.ki) if self.ki else math.inf
        self.tracking_time = integral_time
        if tracking_time is not None:
            self.tracking_time = seconds(tracking_time, "tracking_time", positive=True)
        elif derivative_time:
            self.tracking_time = math.sqrt(integral_time * derivative_time)

        self.direction = self._sign * math.copysign(1.0, self.ki or self.kp)
        """1 if raising the setpoint raises u, else -1."""
        self.saturation = 0.0
        """1 or -1 while u is at its upper or lower limit, else 0."""
        self._started = False
        self._integral = self._derivative = self._last_signal = self._u = 0.0

    def prepare(self, setup: Setup) -> None:
        self._lower, self._upper = bounds(self.limits, setup, "u")
        self.bias = setup.convert(self.bias, "u")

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
    ) -> float:
        sign = self._sign
        if not self._started:
            self._start_at_rest(measurement, feedforward)
        direct: float = self.bias + feedforward + sign * self.kp * (self.b * setpoint - measurement)
        if self.kd:
            signal = sign * (self.c * setpoint - measurement)
            change, self._last_signal = signal - self._last_signal, signal
            self._derivative = (self.tf * self._derivative + self.kd * change) / (self.tf + dt)
            direct += self._derivative

        increment = sign * self.ki * dt * (setpoint - measurement)
        if blocked * increment > 0:
            increment = 0.0
        wanted = direct + self._integral + self._present * increment
        if manual:
            wanted = self._u if math.isnan(manual_output) else manual_output
        u = self._lower if wanted < self._lower else self._upper if wanted > self._upper else wanted

        excess = u - wanted
        self.saturation = 0.0 if not excess else 1.0 if excess < 0 else -1.0
        if manual:
            self._integral = u - direct
        elif not excess:
            self._integral += increment
        elif not self._clamps() or increment * excess > 0:
            self._integral += increment + excess * self._unwinding(dt)
        self._u = u
        return u

    def _start_at_rest(self, measurement: float, feedforward: float) -> None:
        self._started = True
        self._integral = self._sign * self.kp * (1 - self.b) * measurement
        self._last_signal = self._sign * (self.c - 1) * measurement
        self._u = self.bias + feedforward

    def _clamps(self) -> bool:
        return self.anti_windup == "clamp" and self.form == "position"

    def _unwinding(self, dt: float) -> float:
        """The share of what a limit cuts off u that is taken from the integral."""
        if self.anti_windup == "none" or self._clamps():
            return 0.0
        # Adding changes to the last limited u is the same as moving all of it into the sum.
        return 1.0 if self.form == "velocity" else dt / max(self.tracking_time, dt)

    def _kernel_pid(self, dt: float) -> Pid | None:
        if type(self) is not PID or "step" in vars(self):  # then the law may be another
            return None
        return Pid(
            manual_output=math.nan, dt=dt, sign=self._sign, kp=self.kp, ki=self.ki, kd=self.kd,
            tf=self.tf, b=self.b, c=self.c, bias=self.bias, lower=self._lower, upper=self._upper,
            present=self._present, clamps=self._clamps(), unwinding=self._unwinding(dt),
            started=self._started, integral=self._integral, derivative=self._derivative,
            last_signal=self._last_signal, u=self._u,
        )  # fmt: skip

    def _follow_kernel(self, pid: Pid) -> None:
        self._started, self._integral, self._u = bool(pid.started), pid.integral, pid.u
        self._derivative, self._last_signal = pid.derivative, pid.last_signal


def _parallel_gains(
    kp: float | None,
    ki: float | None,
    kd: float | None,
    kc: float | None,
    ti: Amount | None,
    td: Amount | None,
) -> tuple[float, float, float]:
    parallel = (kp, ki, kd) != (None, None, None)
    if parallel == ((kc, ti, td) != (None, None, None)) or (not parallel and kc is None):
        raise InputError("give a PID either kp, ki and kd, or kc with ti and td")
    if parallel:
        return number(kp or 0, "kp"), number(ki or 0, "ki"), number(kd or 0, "kd")
    gain = number(kc, "kc")
    reset = math.inf if ti in (None, math.inf) else seconds(ti, "ti", positive=True)
    return gain, gain / reset, gain * duration(td or 0, "td")
