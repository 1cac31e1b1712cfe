"""A linearisation as text and as plots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import control
import numpy as np
from matplotlib.figure import Figure

from cosim.design.linearization import Linearization, clean_poles, pole_rates, static_gains
from cosim.errors import InputError
from cosim.files import replacing
from cosim.fmi.selection import Selection
from cosim.fmi.variables import Variable

_MAX_PANELS = 12
_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0))


def describe(system: Linearization, selection: Selection) -> str:
    point, variables = system.point, selection.model.description.variables
    title = "Steady state" if system.steady else "Operating point (NOT a steady state)"
    lines = [f"{title} of {selection.model.description.name}"]
    groups: Mapping[str, Mapping[str, float]] = {
        "input": point.inputs,
        "state": point.states,
        "output": point.outputs,
    }
    lines += _table(
        (kind, name, f"{value:.7g}", _unit(variables[name]))
        for kind, values in groups.items()
        for name, value in values.items()
    )
    poles = clean_poles(system)
    stability = "unstable" if (poles.real > 0).any() else "not asymptotically stable"
    lines += ["", f"Poles (1/s): {'stable' if (poles.real < 0).all() else stability}"]
    lines += _table(_pole_row(pole) for pole in poles if pole.imag >= 0)
    if system.ninputs:
        lines += ["", "Static gains (output unit per input unit, inputs across)"]
        gains = zip(selection.outputs, static_gains(system), strict=True)
        lines += _table(
            [
                ("", *(each.name for each in selection.inputs)),
                *((each.name, *map(_gain_text, row)) for each, row in gains),
            ]
        )
    lines.append("")
    for word, hidden in (
        ("Controllable", system.uncontrollable_poles),
        ("Observable", system.unobservable_poles),
    ):
        which = ", ".join(_pole_row(pole)[0] for pole in hidden if pole.imag >= 0)
        lines.append(f"{word}: no, not the poles {which}" if len(hidden) else f"{word}: yes")
    return "\n".join(lines)


def _unit(variable: Variable) -> str:
    return variable.unit.name if variable.unit else ""


def _table(rows: Iterable[Sequence[str]]) -> list[str]:
    cells = list(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def _pole_row(pole: complex) -> tuple[str, str]:
    real = pole.real + 0.0
    if pole.imag:
        period, damping = 2 * math.pi / pole.imag, -real / abs(pole) + 0.0
        return f"{real:.6g} +- {pole.imag:.6g}j", f"period {period:.4g} s, damping {damping:.3g}"
    if not real:
        return "0", "integrator"
    return (
        f"{real:.6g}",
        f"{'time constant' if real < 0 else 'grows e-fold in'} {1 / abs(real):.4g} s",
    )


def _gain_text(gain: float) -> str:
    return f"{gain + 0.0:.6g}" if math.isfinite(gain) else "integrates"


def plot_responses(system: Linearization, selection: Selection, folder: Path) -> list[Path]:
    """Write step.png and bode.png."""
    if max(system.ninputs, system.noutputs) > _MAX_PANELS:
        raise InputError(f"cannot plot more than {_MAX_PANELS} inputs or outputs. Choose some.")
    figures = {
        "step.png": _step_figure(system, selection),
        "bode.png": _bode_figure(system, selection),
    }
    for name, figure in figures.items():
        with replacing(folder / name) as scratch:
            figure.savefig(scratch, dpi=100)
    return [folder / name for name in figures]


def _grid(rows: int, inputs: Sequence[Variable], height: float, x_label: str) -> tuple[Figure, Any]:
    figure = Figure((1.5 + 3.5 * len(inputs), 1.2 + height * rows), layout="constrained")
    axes = figure.subplots(rows, len(inputs), sharex=True, squeeze=False)
    for column, each in zip(axes.T, inputs, strict=True):
        column[0].set_title(f"from {_label(each)}", parse_math=False)
        column[-1].set_xlabel(x_label)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
    return figure, axes


def _label(variable: Variable) -> str:
    return f"{variable.name} ({variable.unit.name})" if variable.unit else variable.name


def _step_figure(system: Linearization, selection: Selection) -> Figure:
    poles = clean_poles(system)
    slowest, decays = pole_rates(system).min(), -poles.real[poles.real < 0]
    end = 6 / max(decays.min(), 0.1 * slowest) if len(decays) else 20 / slowest
    if (growth := poles.real.max(initial=0)) > 0:
        end = 3 / growth
    unit, length = next((each for each in _TIME_UNITS if end >= 3 * each[1]), _TIME_UNITS[-1])
    time = np.linspace(0, end, 2000)
    responses = control.step_response(system, time, squeeze=False).outputs
    figure, axes = _grid(system.noutputs, selection.inputs, 1.5, f"time ({unit})")
    figure.suptitle("Response to a unit step")
    for row, output, curves in zip(axes, selection.outputs, responses, strict=True):
        row[0].set_ylabel(_label(output), parse_math=False)
        for panel, curve in zip(row, curves, strict=True):
            panel.plot(time / length, curve)
    return figure


def _bode_figure(system: Linearization, selection: Selection) -> Figure:
    rates = pole_rates(system)
    omega = np.geomspace(rates.min() / 31, rates.max() * 29, 600)
    responses = system(1j * omega, squeeze=False)
    figure, axes = _grid(2, selection.inputs, 2.5, "frequency (rad/s)")
    axes[0, 0].set_ylabel("gain (output unit per input unit)")
    axes[1, 0].set_ylabel("phase (degrees)")
    for number, (output, curves) in enumerate(zip(selection.outputs, responses, strict=True)):
        style = {"color": f"C{number}", "label": _label(output).replace("$", r"\$")}
        for (gain, phase), curve in zip(axes.T, curves, strict=True):
            if abs(curve).all():
                gain.loglog(omega, abs(curve), **style)
                phase.semilogx(omega, np.degrees(np.unwrap(np.angle(curve))), **style)
    for panel in axes[0]:
        if panel.lines:
            panel.legend(fontsize="small")
    return figure
