"""A linearisation as text and as plots."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cosim.design.linear.model import LinearModel
from cosim.design.linear.pairing import pairing
from cosim.design.linearization import Linearization, clean_poles, pole_rates, static_gains
from cosim.errors import CosimWarning, InputError
from cosim.files import replacing
from cosim.fmi.selection import Selection
from cosim.fmi.variables import Variable

_MAX_PANELS = 12
_MAX_STATES_FOR_ZEROS = 200
MAX_STATES_FOR_POLES = 1000
"""Beyond so many, they take minutes, and so do the tests of rank and the plots."""
_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0))


def describe(system: Linearization, selection: Selection) -> str:
    """It warns of what makes the plant hard to control."""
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
    lines += ["", *_poles(system)]
    if system.ninputs:
        lines += ["", *_zeros(system)]
        lines += ["", "Static gains (output unit per input unit, inputs across)"]
        lines += _by_channel(selection, static_gains(system), _gain_text)
        if len(system.exact.delays):
            lines += ["", "Dead times (s, until the output first moves)"]
            lines += _by_channel(selection, _dead_times(system), _time_text)
    if system.ninputs > 1 and system.noutputs > 1:
        lines += ["", *_interaction(system, selection)]
    if system.nstates <= MAX_STATES_FOR_POLES:
        lines += ["", *_hidden_poles(system)]
    return "\n".join(lines)


def _poles(system: Linearization) -> list[str]:
    if system.nstates > MAX_STATES_FOR_POLES:
        return [f"Poles: not sought among more than {MAX_STATES_FOR_POLES} states"]
    poles = clean_poles(system)
    stability = "unstable" if (poles.real > 0).any() else "not asymptotically stable"
    verdict = "stable" if (poles.real < 0).all() else stability
    if system.exact.in_loops().any():
        verdict += ", going by the slowest. A dead time in a loop makes endlessly many."
    return [f"Poles (1/s): {verdict}", *_table(_pole_row(p) for p in poles if p.imag >= 0)]


def _hidden_poles(system: Linearization) -> Iterator[str]:
    for word, hidden in (
        ("Controllable", system.uncontrollable_poles),
        ("Observable", system.unobservable_poles),
    ):
        which = ", ".join(_pole_row(pole)[0] for pole in hidden if pole.imag >= 0)
        yield f"{word}: no, not the poles {which}" if len(hidden) else f"{word}: yes"


def _by_channel(selection: Selection, values: Any, text: Callable[[float], str]) -> list[str]:
    rows = zip(selection.outputs, values, strict=True)
    head = ("", *(each.name for each in selection.inputs))
    return _table([head, *((each.name, *map(text, row)) for each, row in rows)])


def _dead_times(system: Linearization) -> list[list[float]]:
    rows, columns = map(range, system.exact.shape)
    return [[system.exact.part([i], [j]).dead_time()[0] for j in columns] for i in rows]


def _time_text(time: float) -> str:
    return f"{time:.6g}" if math.isfinite(time) else "-"


def _zeros(system: Linearization) -> list[str]:
    if system.nstates > _MAX_STATES_FOR_ZEROS:
        return [f"Zeros: not sought among more than {_MAX_STATES_FOR_ZEROS} states"]
    zeros = [each for each in system.transmission_zeros if each.imag >= 0]
    if right := [each for each in zeros if each.real > 0]:
        slowest = min(right, key=abs)
        warnings.warn(
            f"there is a right-half-plane zero at {_root_text(slowest)} 1/s. Some response first "
            f"goes the wrong way, and no controller can make it much faster than "
            f"{1 / abs(slowest):.3g} s.",
            CosimWarning,
            stacklevel=3,
        )
    rows = ((_root_text(each), "right half-plane" * bool(each.real > 0)) for each in zeros)
    return [f"Zeros (1/s){'' if zeros else ': none'}", *_table(rows)]


def _interaction(system: Linearization, selection: Selection) -> list[str]:
    if (relative := system.relative_gains) is None:
        return ["Relative gains (RGA): none, since the static gains are not of full rank"]
    caution = (
        "" if system.ninputs == system.noutputs else ". Not square, so they depend on the units."
    )
    lines = [f"Relative gains (RGA){caution}", *_by_channel(selection, relative, "{:.4g}".format)]

    def named(pairs: Iterable[Sequence[int]]) -> str:
        return ", ".join(
            f"{selection.outputs[i].name} by {selection.inputs[j].name}" for i, j in pairs
        )

    if (relative < 0).any():
        warnings.warn(
            f"the relative gain is negative for {named(np.argwhere(relative < 0))}. Such a loop's "
            "gain changes its sign when the other loops close, so do not pair them.",
            CosimWarning,
            stacklevel=3,
        )
    return [*lines, f"Pairing: {named(pairing(relative)) or 'none has only positive gains'}"]


def _unit(variable: Variable) -> str:
    return variable.unit.name if variable.unit else ""


def _table(rows: Iterable[Sequence[str]]) -> list[str]:
    cells = list(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def _root_text(root: complex) -> str:
    return f"{root.real + 0.0:.6g}" + (f" +- {root.imag:.6g}j" if root.imag else "")


def _pole_row(pole: complex) -> tuple[str, str]:
    meaning = "integrator"
    if pole.imag:
        period, damping = 2 * math.pi / pole.imag, -pole.real / abs(pole) + 0.0
        meaning = f"period {period:.4g} s, damping {damping:.3g}"
    elif pole.real:
        meaning = f"{'time constant' if pole.real < 0 else 'grows e-fold in'} {1 / abs(pole):.4g} s"
    return _root_text(pole), meaning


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
    end += system.exact.delays.sum()
    unit, length = next((each for each in _TIME_UNITS if end >= 3 * each[1]), _TIME_UNITS[-1])
    time = np.linspace(0, end, 2000)
    responses = _step_responses(system, time)
    figure, axes = _grid(system.noutputs, selection.inputs, 1.5, f"time ({unit})")
    figure.suptitle("Response to a unit step")
    for row, output, curves in zip(axes, selection.outputs, responses, strict=True):
        row[0].set_ylabel(_label(output), parse_math=False)
        for panel, curve in zip(row, curves, strict=True):
            panel.plot(time / length, curve)
    return figure


def _step_responses(system: Linearization, time: Any) -> Any:
    """By output, input and time."""
    try:
        terms = system.exact.lags(time[1]).terms
    except InputError:  # echoes that take too long to follow
        terms = LinearModel(system.A, system.B, system.C, system.D).lags(time[1]).terms
    (p, m), lags = system.exact.shape, np.flatnonzero(terms.any(axis=(1, 2)))
    n, first = terms.shape[1] - p, len(terms)
    path, outputs = np.zeros((first + len(time) + 1, n + m, m)), []
    path[first:, n:] = np.eye(m)
    joined = terms[lags].transpose(1, 0, 2).reshape(n + p, -1)
    for now in range(first, first + len(time)):
        values = joined @ path[now - lags].reshape(-1, m)
        path[now + 1, :n] = values[:n]
        outputs.append(values[n:])
    return np.stack(outputs, axis=-1)


def _bode_figure(system: Linearization, selection: Selection) -> Figure:
    rates = pole_rates(system)
    # Far beyond a dead time's own rate, its phase would dwarf all else.
    highest = min(rates.max() * 29, 20 / system.exact.delays.max(initial=1e-300))
    omega = np.geomspace(rates.min() / 31, highest, 600)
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
