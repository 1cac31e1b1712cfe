"""`tune`: a controller for one loop, as arguments for its block."""

from __future__ import annotations

import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from cosim.design.fits import plain
from cosim.design.tuning import rules
from cosim.design.tuning.cdm_choice import cdm_arguments
from cosim.design.tuning.margins import Margins, Transfer, margins
from cosim.design.tuning.plants import Lags, Plant, plant_of, reduced
from cosim.errors import CosimWarning, InputError, unknown_name
from cosim.units import Amount, seconds

Method = Literal["simc", "imc", "ziegler-nichols", "ziegler-nichols-ultimate", "amigo", "cdm"]
Controller = Literal["pi", "pid"]
HAVE_TAU = ("simc", "imc", "cdm")
_FILTER_RATIO = 10
_NO_DELAY = "this rule needs a dead time, and the model has next to none. simc needs none."


@dataclass(frozen=True)
class Tuning(Margins):
    """`cosim.control.PID(**tuning.arguments)` is the controller; for "cdm", `CDM` is."""

    method: Method
    arguments: dict[str, Any]
    tau: float | None
    """The closed-loop time constant, where the method has one."""
    period: float | None
    gain_unit: str

    @property
    def type(self) -> str:
        return "CDM" if self.method == "cdm" else "PID"

    def to_toml(self, name: str = "controller") -> str:
        """A section to paste into a scenario."""
        key = (
            name
            if re.fullmatch(r"[\w-]+", name, re.ASCII)
            else json.dumps(name, ensure_ascii=False)
        )
        keys = (
            {"type": self.type} | ({"period": self.period} if self.period else {}) | self.arguments
        )
        lines = [
            f"[components.{key}]",
            f"# {self.method}: gain margin {self.gain_margin:.3g}, phase margin "
            f"{self.phase_margin:.3g} deg, peak sensitivity {self.peak_sensitivity:.3g}"
            + ("" if self.stable else ". UNSTABLE"),
            *[f"# For a loop whose signals are in {' '.join(self.gain_unit.split())}"]
            * bool(self.gain_unit),
            *(f"{key} = {json.dumps(value)}" for key, value in keys.items()),
        ]
        return "\n".join(lines) + "\n"

    __str__ = to_toml

    def to_dict(self) -> dict[str, Any]:
        return dict(plain({"type": self.type} | vars(self)))


def tune(
    model: Any,
    method: Method | Literal["lambda"] = "simc",
    controller: Controller = "pi",
    *,
    input: str | None = None,
    output: str | None = None,
    tau: Amount | None = None,
    indices: Sequence[float] | None = None,
    delay: Amount = 0.0,
    period: Amount | None = None,
    input_unit: str | None = None,
    output_unit: str | None = None,
) -> Tuning:
    """Design a controller. The margins are those on the whole model, not on a reduced one.

    Args:
        model: The result of `identify` or its JSON file; a python-control system; or an FMU,
            its file or an operating point, which is linearised at rest.
        method: The rule. "lambda" is another name for "imc".
        controller: "pi" or "pid". It has no bearing on "cdm".
        input, output: The loop's signals, if the model has several.
        tau: The closed-loop time constant of "simc", "imc" and "cdm".
        indices: The stability indices of "cdm".
        delay: A dead time to add to the model's.
        period: The controller's sample time. Its hold counts as half a period of dead time.
        input_unit, output_unit: The units of the scenario's signals, if not those of the model.
    """
    plant = plant_of(model, input, output).in_units(input_unit, output_unit)
    return design(plant, method, controller, tau, indices, delay, period)


def design(
    plant: Plant,
    method: Any,
    controller: Controller,
    tau: Amount | None,
    indices: Sequence[float] | None,
    delay: Amount,
    period: Amount | None,
) -> Tuning:
    method = "imc" if method == "lambda" else method
    for key, value, kind in (("method", method, Method), ("controller", controller, Controller)):
        if value not in get_args(kind):
            raise unknown_name(key, value, get_args(kind))
    if tau is not None and method not in HAVE_TAU:
        raise InputError(f"{method} has no tau to choose")
    if indices is not None and method != "cdm":
        raise InputError("indices go with cdm")
    if (added := seconds(delay, "delay")) < 0:
        raise InputError(f"delay cannot be negative: {delay!r}")
    speed = None if tau is None else seconds(tau, "tau", positive=True)
    sample = None if period is None else seconds(period, "period", positive=True)
    transfer = replace(plant.transfer, delay=plant.transfer.delay + added + (sample or 0) / 2)

    if method == "cdm":
        arguments, law = cdm_arguments(transfer, speed, indices)
        speed = arguments["tau"]
    else:
        resolution = 0.0 if sample or added else plant.resolution
        settings, speed = _pid(transfer, method, controller == "pid", speed, resolution)
        arguments, law = _pid_arguments(settings, transfer.gain < 0)
    if plant.operating_point:
        arguments["bias"] = rules.rounded(plant.operating_point, 8)
    found = margins(law * transfer)
    if not found.stable:
        warnings.warn(f"the {method} settings make the loop unstable", CosimWarning, stacklevel=3)
    units = (plant.output_unit, plant.input_unit)
    gain_unit = " and ".join(unit or "the model's unit" for unit in units) if any(units) else ""
    return Tuning(
        **vars(found), method=method, arguments=arguments, tau=speed, period=sample,
        gain_unit=gain_unit,
    )  # fmt: skip


def _pid(
    plant: Transfer, method: Method, derivative: bool, tau: float | None, resolution: float
) -> tuple[rules.Settings, float | None]:
    if method == "ziegler-nichols-ultimate":
        if plant.delay < resolution and len(plant.poles) + plant.integrators < 3:
            raise InputError(_NO_DELAY)
        return rules.ultimate(plant, derivative), None
    lags = reduced(plant, 1 + (derivative and method in ("simc", "imc")))
    has_delay = lags.delay > max(resolution / 2, 1e-3 * lags.first if lags.first < math.inf else 0)
    if method == "simc":
        tau = tau or (lags.delay if has_delay else _tau_without_delay(lags))
        return rules.simc(lags, derivative, tau), tau
    if method == "imc":
        if lags.first == math.inf:
            tau = tau or (3 * lags.delay if has_delay else _tau_without_delay(lags))
        tau = tau or max(lags.first, 3 * lags.delay)
        return rules.imc(lags, derivative, tau), tau
    if not has_delay:
        raise InputError(_NO_DELAY)
    return (rules.amigo if method == "amigo" else rules.ziegler_nichols)(lags, derivative), None


def _tau_without_delay(lags: Lags) -> float:
    if lags.first == math.inf:
        raise InputError("nothing limits the speed of an integrator with no dead time: give tau")
    tau = max(lags.first / 5, lags.delay)
    text = f"the model has next to no dead time to set the speed by, so tau is {tau:.3g} s"
    warnings.warn(text, CosimWarning, stacklevel=5)
    return tau


def _pid_arguments(settings: rules.Settings, reverse: bool) -> tuple[dict[str, Any], Transfer]:
    """The block's arguments, and its law with the derivative filter that it has by default."""
    kc, ti, td = map(rules.rounded, settings)
    arguments = (
        {"kc": kc, "ti": ti} | ({"td": td} if td else {}) | ({"reverse": True} if reverse else {})
    )
    tf = td / _FILTER_RATIO
    top = np.array([ti * (td + tf), ti + tf, 1.0]) * (-kc if reverse else kc)
    return arguments, Transfer.of(top, [ti * tf, ti, 0.0])
