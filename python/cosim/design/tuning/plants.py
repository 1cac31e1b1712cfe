"""The plant of one loop from any kind of model, and its low-order forms for the rules."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg

from cosim.design.identification.model import ProcessModel, load_model
from cosim.design.tuning.margins import Transfer
from cosim.errors import CosimWarning, InputError, unknown_name
from cosim.fmi.archive import is_fmu
from cosim.fmi.fmu import FMU
from cosim.fmi.selection import Selection, as_fmu
from cosim.units import Unit, conversion

_CANCELS = 1e-6


@dataclass(frozen=True)
class Plant:
    transfer: Transfer
    operating_point: float | None = None
    """The input at rest."""
    input_unit: str | None = None
    output_unit: str | None = None
    resolution: float = 0.0
    """The sample time of the record behind it. A shorter delay is not known to exist."""

    def in_units(self, input_unit: str | None, output_unit: str | None) -> Plant:
        def scale(old: str | None, new: str | None) -> tuple[float, float]:
            if new and not old:
                raise InputError(f"cannot convert to {new}: the model does not state its own unit")
            return conversion(Unit(old), Unit(new)) if old and new else (1.0, 0.0)

        factor, offset = scale(self.input_unit, input_unit)
        gain = self.transfer.gain * scale(self.output_unit, output_unit)[0] / factor
        return Plant(
            replace(self.transfer, gain=gain),
            None if self.operating_point is None else self.operating_point * factor + offset,
            input_unit or self.input_unit,
            output_unit or self.output_unit,
            self.resolution,
        )


def plant_of(model: Any, input: str | None, output: str | None) -> Plant:
    if isinstance(model, str | os.PathLike):
        model = as_fmu(model) if is_fmu(Path(model)) else load_model(model)
    if isinstance(model, ProcessModel):
        channel = model.channel(input)
        if output and output.casefold() != model.output.casefold():
            raise unknown_name("output", output, [model.output])
        if not channel.slope:
            raise InputError("the model's gain is zero, so no controller can move its output")
        transfer = Transfer.of([channel.slope], channel.denominator, channel.delay)
        return Plant(transfer, channel.operating_point, channel.unit, model.unit, model.sample_time)
    if isinstance(model, FMU) or isinstance(getattr(model, "fmu", None), FMU):
        return _linearized(model if isinstance(model, FMU) else model.fmu, input, output)
    if not hasattr(model, "input_labels"):
        raise InputError(
            "the model must be the result of identify or its JSON file, a python-control system, "
            f"an FMU or an operating point: {model!r}"
        )
    if not model.isctime():
        raise InputError("the system must be continuous in time")
    column = _position(model.input_labels, input, "input")
    transfer = _transfer(model, _position(model.output_labels, output, "output"), column)
    rest = getattr(getattr(model, "point", None), "inputs", {})
    levels = {name.replace(".", "_"): value for name, value in rest.items()}
    return Plant(transfer, levels.get(model.input_labels[column]))


def _position(names: list[str], name: str | None, side: str) -> int:
    if name is None and len(names) != 1:
        raise InputError(f"choose one {side} of the model: {', '.join(names) or 'it has none'}")
    for each in (names[0],) if name is None else (name, name.replace(".", "_")):
        if each in names:
            return names.index(each)
    raise unknown_name(side, str(name), names)


def _linearized(fmu: FMU, input: str | None, output: str | None) -> Plant:
    from cosim.design.linearization import linearize
    from cosim.design.trimming import trim

    selection = Selection(fmu, input, output)
    u = selection.inputs[_position([each.name for each in selection.inputs], input, "input")]
    y = selection.outputs[_position([each.name for each in selection.outputs], output, "output")]
    system = linearize(fmu, u.name, y.name)
    if not system.steady:
        system = linearize(trim(fmu), u.name, y.name)
    u_unit, y_unit = (each.unit.name if each.unit else None for each in (u, y))
    return Plant(_transfer(system, 0, 0), system.point.inputs[u.name], u_unit, y_unit)


def _transfer(system: Any, row: int, column: int) -> Transfer:
    if hasattr(system, "num"):
        top, bottom = system.num[row][column], system.den[row][column]
        found = Transfer.of(top, bottom) if np.any(top) else None
    else:
        a, b, c, d = system.A, system.B[:, [column]], system.C[[row]], system.D[row, column]
        found = _of_state_space(a, b, c, d)
    if found is None or found.integrators < 0:
        raise InputError("this input cannot hold the output anywhere: the static gain is zero")
    return found


def _of_state_space(a: Any, b: Any, c: Any, d: float) -> Transfer | None:
    """By poles and zeros, because the coefficients of a large model's polynomials are useless."""
    poles = np.linalg.eigvals(a).astype(complex)
    rate = abs(poles).max(initial=0) or 1.0
    b_size, c_size = (abs(each).max(initial=0) or 1.0 for each in (b, c))
    pencil = np.block([[a / rate, b / b_size], [c / c_size, d * rate / b_size / c_size]])
    with np.errstate(all="ignore"):
        zeros = rate * scipy.linalg.eigvals(pencil, np.diag([*[1.0] * len(a), 0.0]))
    zeros = zeros[abs(zeros) < 1e4 * rate]
    at_origin = [int((abs(each) < 1e-9 * rate).sum()) for each in (poles, zeros)]
    kept, zeros = list(poles[abs(poles) >= 1e-9 * rate]), zeros[abs(zeros) >= 1e-9 * rate]
    left = []
    for zero in zeros:
        twins = [pole for pole in kept if abs(pole - zero) < _CANCELS * abs(pole) and pole.real < 0]
        if twins:
            kept.remove(twins[0])
        else:
            left.append(zero)
    shape = Transfer(
        1.0, np.array(left, complex), np.array(kept, complex), at_origin[0] - at_origin[1]
    )
    probe = 0.37 * min(map(abs, kept), default=rate)
    value = (c @ np.linalg.solve(1j * probe * np.eye(len(a)) - a, b)).item() + d
    return (
        replace(shape, gain=float((value / np.exp(shape.logarithm(probe))).real)) if value else None
    )


@dataclass(frozen=True)
class Lags:
    """gain exp(-delay s) / (first s + 1), or gain exp(-delay s) / s if `first` is infinite."""

    gain: float
    first: float
    delay: float
    second: float = 0.0
    """A further lag."""
    damping: float = 1.0
    """Below 1, the plant oscillates, and both lags are 1 / its natural frequency."""


def reduced(plant: Transfer, order: int) -> Lags:
    """Skogestad's half rule where the plant is a chain of lags, and else a fit to its step."""
    poles, zeros = plant.poles, plant.zeros
    if (poles.real >= 0).any() or plant.integrators > 1:
        raise InputError("the rules need a plant that is stable or has one integrator. Try cdm.")
    if not (len(poles) or plant.integrators):
        raise InputError("the plant has no lag, and the rules need one")
    # A repeated pole comes out of the root finder as a small cluster.
    is_chain = (abs(poles.imag) < 0.2 * abs(poles)).all() and (zeros.real > 0).all()
    if order == 2 and len(poles) == 2 and poles[0].imag and not (len(zeros) or plant.integrators):
        lag = 1 / abs(poles[0])
        return Lags(plant.gain, lag, plant.delay, lag, min(-poles[0].real * lag, 1.0))
    if not (is_chain or plant.integrators):
        return _fitted(plant, order)
    lags = [*[math.inf] * plant.integrators, *sorted((-1 / poles).real.tolist(), reverse=True)]
    lags += [0.0] * 3
    if plant.integrators and not is_chain:
        delay = plant.delay + sum(lags[1:]) + float((1 / zeros).real.sum())
        return Lags(plant.gain, math.inf, max(delay, plant.delay))
    kept, half = lags[:order], lags[order] / 2
    kept[-1] += half
    delay = plant.delay + half + sum(lags[order + 1 :]) + float((1 / zeros).real.sum())
    ordered = sorted([*kept, 0.0], reverse=True)
    return Lags(plant.gain, ordered[0], delay, ordered[1])


def _fitted(plant: Transfer, order: int) -> Lags:
    import scipy.signal

    from cosim.design.identification import identify

    slowest = float((-1 / plant.poles.real).max())
    time = np.linspace(0, 6 * slowest + 2 * float((1 / abs(plant.poles)).sum()), 1500)
    scaled = replace(plant, gain=1.0, zeros=plant.zeros * slowest, poles=plant.poles * slowest)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what the data determine is not the question here
        response = scipy.signal.step(scaled.polynomials(), T=time / slowest)[1]
        before = np.linspace(-time[-1], 0, 1500)
        data = {
            "time": np.append(before, time),
            "u": np.append(0 * before, 1 + 0 * time),
            "y": np.append(0 * before, response),
        }
        kind: Any = "fopdt" if order == 1 else "sopdt"
        fit = identify(data, "u", "y", kind, bounds={"gain": (1, 1)}, initial="rest", held_out=0)
    if fit.fit < 90:
        text = (
            f"lags and a delay describe this plant poorly (fit {fit.fit:.0f} %): go by the margins"
        )
        warnings.warn(text, CosimWarning, stacklevel=2)
    channel = fit.channel()
    return reduced(
        Transfer.of([plant.gain], channel.denominator, plant.delay + channel.delay), order
    )
