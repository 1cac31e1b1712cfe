"""How well a model follows a record: the scores, the plot, and their form in JSON."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cosim.design.uncertainty import Interval
from cosim.display.axes import thinned, time_axis
from cosim.display.text import printable, table, typeset
from cosim.errors import CosimWarning, InputError
from cosim.files import StrPath
from cosim.spool import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
HELD_OUT = 0.3
_POOR_FIT = 50.0
_BUCKETS = 1500


@dataclass(frozen=True)
class Score:
    fit: float
    """100 (1 - |y - yhat| / |y - mean y|), in percent. NaN if y is constant."""
    r2: float
    rmse: float
    samples: int


def score(measured: Floats, predicted: Floats) -> Score:
    """Over the samples that are not NaN."""
    known = ~np.isnan(measured - predicted)
    y, errors = measured[known], (measured - predicted)[known]
    if not len(y):
        return Score(math.nan, math.nan, math.nan, 0)
    share = float(np.linalg.norm(errors) / np.linalg.norm(y - y.mean())) if np.ptp(y) else math.nan
    return Score(100 * (1 - share), 1 - share**2, float(np.sqrt(np.mean(errors**2))), len(y))


def first_rows(count: int, held_out: float) -> NDArray[np.bool_]:
    """The rows that are left when the share `held_out` is taken from the end."""
    if isinstance(held_out, bool) or not isinstance(held_out, int | float):
        raise InputError(f"held_out must be a number: {held_out!r}")
    if not 0 <= held_out <= 0.9:
        raise InputError(f"held_out must be a share from 0 to 0.9: {held_out!r}")
    return np.arange(count) < round(count * (1 - held_out))


def doubts(output: str, curves: Curves, held_out: Score | None) -> list[str]:
    """What the residuals and the scores say against a model."""
    measured, predicted = curves.measured[output], curves.predicted[output]
    whole, errors = score(measured, predicted), np.nan_to_num(measured - predicted)
    squares, notes = errors**2, []
    wild = squares > 64 * np.quantile(squares, 0.9)
    is_spike = abs(np.diff(errors)).max() > abs(errors).max() / 2
    if is_spike and whole.fit < 99 and squares[wild].sum() > squares.sum() / 3:
        notes.append(
            f"a few samples of {output} make much of the error, the worst at "
            f"{curves.time[squares.argmax()]:g} s. If they are outliers, blank them."
        )
    if whole.fit < _POOR_FIT:
        notes.append(
            f"the model explains little of {output}: its fit is {whole.fit:.0f} %. "
            "An input may be missing, or the inputs move it less than the noise does."
        )
    elif (
        held_out and held_out.rmse > 3 * whole.rmse and not (held_out.fit > 95 or whole.fit > 99.9)
    ):
        notes.append(
            f"the RMS error of {output} is {whole.rmse:.3g}, but {held_out.rmse:.3g} on the "
            "held-out data. The process changes, or the other data do not determine the model."
        )
    elif whole.fit < 90 and errors[1:] @ errors[:-1] > 0.9 * squares.sum():
        notes.append(
            f"what the model leaves of {output} is a slow pattern. Look at the plot: "
            "a disturbance acts, or the process is not of this kind."
        )
    return notes


def warn_of(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, CosimWarning, stacklevel=3)


def estimate_lines(
    rows: Sequence[tuple[str, float, str, Interval | None]], undetermined: Collection[str]
) -> list[str]:
    """A table of names, values, units and intervals."""
    cells = [("", "value", "", "95 % interval", "")]
    for name, value, unit, interval in rows:
        span = f"{interval[0]:.6g} to {interval[1]:.6g}" if interval else ""
        cells.append(
            (name, f"{value:.6g}", typeset(unit), span, "not determined" * (name in undetermined))
        )
    return table(cells, right=[1])


def score_lines(output: str, whole: Score, held_out: Score | None) -> list[str]:
    def line(label: str, each: Score) -> str:
        return (
            f"{output}, {label}: fit {each.fit:.2f} %, R^2 {each.r2:.4f}, RMS error {each.rmse:.4g}"
        )

    lines = [line("all data", whole)]
    if held_out:
        flat = not held_out.fit > _POOR_FIT and held_out.rmse < 2 * whole.rmse
        remark = " (it hardly moves there, so compare the errors)" * (
            flat and whole.fit > _POOR_FIT
        )
        lines.append(line("held out", held_out) + remark)
    return lines


def gap_lines(gaps: Mapping[str, int]) -> list[str]:
    return [f"gaps in {name}: {count}" for name, count in gaps.items() if count]


def plain(value: Any) -> Any:
    """For JSON, which has no tuples, no infinity and no NaN."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


@dataclass(frozen=True, eq=False)
class Curves:
    """A record and what a model makes of it. Measured values are NaN in gaps."""

    time: Floats
    inputs: Mapping[str, Floats]
    measured: Mapping[str, Floats]
    predicted: Mapping[str, Floats]
    units: Mapping[str, str | None]


def plot_fit(curves: Curves, title: str, path: StrPath | None) -> Figure:
    """For each output a panel of record and model and one of residuals; then the inputs."""
    from matplotlib.figure import Figure

    from cosim.display.figures import COLOURS, save, styled

    clock = time_axis(curves.time[-1] - curves.time[0])
    heights = [2.5, 1] * len(curves.measured) + [1] * len(curves.inputs)

    def panel(name: str, heading: str) -> Any:
        axes = next(panels)
        axes.set_title(printable(heading))
        axes.set_ylabel(printable(typeset(curves.units.get(name) or "")))
        return axes

    def draw(axes: Any, values: Floats, colour: str, **style: Any) -> None:
        time, kept = thinned(curves.time, values, _BUCKETS)
        axes.plot(clock(time), kept, color=colour, **style)

    with styled():
        figure = Figure(figsize=(10, 1 + 1.15 * sum(heights)), layout="constrained")
        panels = iter(figure.subplots(len(heights), sharex=True, height_ratios=heights))
        for name, measured in curves.measured.items():
            axes, predicted = panel(name, name), curves.predicted[name]
            draw(axes, measured, "0.65", linewidth=0.8, label="record")
            draw(axes, predicted, COLOURS[0], label="model")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2)
            draw(panel(name, "record less model"), measured - predicted, "0.4", linewidth=0.6)
        for name, values in curves.inputs.items():
            draw(panel(name, f"{name} (input)"), values, COLOURS[1], drawstyle="steps-post")
        figure.axes[-1].set_xlabel(f"time, {clock.unit}")
        figure.align_ylabels()
        figure.suptitle(printable(title), x=0.01, ha="left", size=12, weight="bold")
    if path is not None:
        save(figure, path)
    return figure
