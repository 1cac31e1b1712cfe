"""How well a model follows a record: the scores, and their form in JSON."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.design.fitting.outliers import flicker
from cosim.design.fitting.uncertainty import Interval
from cosim.display.text import table, typeset
from cosim.errors import CosimWarning, InputError
from cosim.spool import Floats

FORMAT_VERSION = 1
"""Of what `identify` and `tune` write, unless it needs more than that version has."""
HELD_OUT = 0.3
_POOR_FIT = 50.0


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
    wild = squares > max(64 * np.quantile(squares, 0.9), flicker(measured) ** 2)
    is_spike = abs(np.diff(errors)).max() > abs(errors).max() / 2
    if is_spike and whole.fit < 99 and squares[wild].sum() > squares.sum() / 3:
        notes.append(
            f"a few samples of {output} make much of the error, the worst at "
            f"{curves.time[squares.argmax()]:g} s. If they are faults, blank them."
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
    """A record and what a model makes of it. Measured values are NaN in gaps and outliers."""

    time: Floats
    inputs: Mapping[str, Floats]
    measured: Mapping[str, Floats]
    predicted: Mapping[str, Floats]
    units: Mapping[str, str | None]
    outliers: Mapping[str, Floats]
    """NaN but for the values that were left out."""
