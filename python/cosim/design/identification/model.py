"""The identified model: a bias, and for each input a polynomial, a gain, lags and a delay."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import Polynomial

from cosim.design.fits import FORMAT_VERSION, plain
from cosim.design.identification.responses import PARAMETERS, Kind
from cosim.design.uncertainty import Interval
from cosim.errors import InputError, unknown_name
from cosim.files import StrPath, read_text, refuse_newer, write_text
from cosim.units import Amount, seconds

if TYPE_CHECKING:
    import control


@dataclass(frozen=True)
class Channel:
    """The way from one input to the output. Times are seconds, and frequencies rad/s."""

    gain: float
    delay: float
    time_constant: float | None = None
    natural_frequency: float | None = None
    damping: float | None = None
    polynomial: tuple[float, ...] = (1.0,)
    """The coefficients of u, u^2, ... A fitted one has a slope of 1 at the operating point."""
    operating_point: float = 0.0
    unit: str | None = None
    interpolation: str = "hold"
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """The 95 % confidence interval of each parameter that was fitted."""

    @property
    def static(self) -> Polynomial:
        return Polynomial([0.0, *self.polynomial])

    @property
    def slope(self) -> float:
        """The gain for small changes around the operating point."""
        return self.gain * float(self.static.deriv()(self.operating_point))

    @property
    def denominator(self) -> list[float]:
        if self.natural_frequency is not None and self.damping is not None:
            return [self.natural_frequency**-2, 2 * self.damping / self.natural_frequency, 1.0]
        return [1.0, 0.0] if self.time_constant is None else [self.time_constant, 1.0]


@dataclass(frozen=True, kw_only=True)
class ProcessModel:
    """output = bias + drift t + the sum of gain exp(-delay s) / denominator(s) polynomial(input)"""

    model: Kind
    output: str
    inputs: Mapping[str, Channel]
    bias: float = 0.0
    drift: float = 0.0
    """Of an integrator: the output's rate while all inputs are zero."""
    unit: str | None = None
    sample_time: float = 0.0

    def channel(self, name: str | None = None) -> Channel:
        if name is None and len(self.inputs) > 1:
            raise InputError(f"the model has the inputs {', '.join(self.inputs)}. Choose one.")
        names = {each.casefold(): each for each in self.inputs} | {n: n for n in self.inputs}
        wanted = name or next(iter(self.inputs))
        if (found := names.get(wanted, names.get(wanted.casefold()))) is None:
            raise unknown_name("input", wanted, self.inputs)
        return self.inputs[found]

    def to_control(self, pade: int = 5) -> control.TransferFunction:
        """The small-signal model. python-control has no delay, so it is a Pade form of this order.

        With `pade=0` the delays are left out.
        """
        import control

        if not isinstance(pade, int) or pade < 0:
            raise InputError(f"pade must be a whole number, 0 or more: {pade!r}")
        numerators, denominators = [], []
        for each in self.inputs.values():
            # The coefficients for a delay that is all but zero would overflow.
            matters = pade and each.delay > 1e-6 * max(self.sample_time, 1e-6)
            top, bottom = control.pade(each.delay, pade) if matters else ([1.0], [1.0])
            numerators.append(each.slope * np.array(top))
            denominators.append(np.convolve(each.denominator, bottom))
        labels = [name.replace(".", "_") for name in (*self.inputs, self.output)]
        return control.tf([numerators], [denominators], inputs=labels[:-1], outputs=labels[-1:])

    def to_dict(self) -> dict[str, Any]:
        inputs = {
            name: {key: value for key, value in vars(each).items() if value is not None}
            for name, each in self.inputs.items()
        }
        keys = ("model", "output", "unit", "sample_time", "bias", "drift")
        data = {"version": FORMAT_VERSION, **{key: getattr(self, key) for key in keys}}
        return dict(plain(data | {"inputs": inputs}))

    def to_json(self, path: StrPath) -> None:
        write_text(path, json.dumps(self.to_dict(), indent=2) + "\n")


def first_order(gain: float, time_constant: Amount) -> ProcessModel:
    """With an infinite time constant, an integrator."""
    if not math.isfinite(gain):
        raise InputError(f"the gain must be a finite number: {gain}")
    if time_constant == math.inf:
        return ProcessModel(model="integrator", output="y", inputs={"u": Channel(gain, 0.0)})
    lag = seconds(time_constant, "the time constant", positive=True)
    return ProcessModel(model="fopdt", output="y", inputs={"u": Channel(gain, 0.0, lag)})


def load_model(path: StrPath) -> ProcessModel:
    """Read what `to_json` or `cosim identify` wrote."""
    try:
        data = json.loads(read_text(path))
        refuse_newer(data["version"], FORMAT_VERSION, path)
        if data["model"] not in PARAMETERS or not data["inputs"]:
            raise ValueError(f"a model of the kind {data['model']!r} cannot be tuned")
        return ProcessModel(
            model=data["model"],
            output=data["output"],
            inputs={name: _channel(data["model"], each) for name, each in data["inputs"].items()},
            unit=data.get("unit"),
            **{key: float(data.get(key, 0.0)) for key in ("bias", "drift", "sample_time")},
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        problem = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is not a model from cosim identify: {problem}") from None


def _channel(kind: Kind, data: Mapping[str, Any]) -> Channel:
    numbers: dict[str, Any] = {key: float(data[key]) for key in ("gain", *PARAMETERS[kind])}
    for key, value in numbers.items():
        if not (
            math.isfinite(value) and (key == "gain" or value > 0 or (key, value) == ("delay", 0))
        ):
            raise ValueError(f"{key} cannot be {value}")
    return Channel(
        **numbers,
        polynomial=tuple(map(float, data.get("polynomial", [1.0]))),
        operating_point=float(data.get("operating_point", 0.0)),
        unit=data.get("unit"),
    )
