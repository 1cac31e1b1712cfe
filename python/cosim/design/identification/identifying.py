"""`identify`: from a table to a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack, get_args

import numpy as np

from cosim.design.blas import one_thread
from cosim.design.fits import HELD_OUT, Curves, doubts, first_rows, score, warn_of
from cosim.design.identification.estimates import Estimates
from cosim.design.identification.model import Channel, ProcessModel
from cosim.design.identification.outcome import Identification
from cosim.design.identification.problem import Bounds, Problem, limits_by_input, make_drive
from cosim.design.identification.responses import Kind, Signal
from cosim.design.identification.search import Initial, best_fit, with_instant_inputs_joined
from cosim.design.identification.two_point import two_point
from cosim.design.identification.validation import score_held_out, score_on
from cosim.design.records import Between, read_input, read_record
from cosim.errors import InputError, unknown_name
from cosim.spool import Floats
from cosim.tables.options import TableOptions, checked
from cosim.tables.reading import Column, DataTable, reading_doubts
from cosim.units import Amount

Method = Literal["least-squares", "nelder-mead", "two-point"]
_KEYS = ["model", "method", "polynomial", "bounds", "interpolation", "initial", "held_out"]


@one_thread()
def identify(
    data: Any,
    inputs: str | Sequence[str],
    output: str,
    model: Kind = "fopdt",
    *,
    method: Method = "least-squares",
    polynomial: Mapping[str, int | Sequence[float]] | None = None,
    bounds: Bounds | None = None,
    interpolation: Between = "auto",
    initial: Initial = "auto",
    window: Sequence[Amount | None] | None = None,
    held_out: float = HELD_OUT,
    validate: Any = None,
    **options: Unpack[TableOptions],
) -> Identification:
    """Fit a bias and, for each input, a gain with lags and a dead time.

    Args:
        data: A table file, columns by name, a DataFrame or a Result.
        inputs, output: Names of its columns.
        model: "fopdt", "sopdt" (natural frequency and damping) or "integrator".
        method: "least-squares", "nelder-mead", or "two-point" for one step and "fopdt".
        polynomial: For an input, the degree of a static polynomial to fit ahead of its lags,
            or the known coefficients of u, u^2, ...
        bounds: (lower, upper) for a parameter such as "delay" or "u.gain". Equal ones fix it.
        interpolation: Whether inputs "hold" between samples or are "linear". "auto" looks at each.
        initial: The record starts at "rest", or "estimate" its state. "auto" tests which.
        window: (start, end) of the part to use, in the table's time.
        held_out: The share at the end on which a second fit, to the rest, is scored.
        validate: A second table to score the model on, in place of that.
        options: Those of the table reader.
    """
    options = checked(options, _KEYS)
    for key, value, kind in (
        ("model", model, Kind),
        ("method", method, Method),
        ("initial", initial, Initial),
    ):
        if value not in get_args(kind):
            raise unknown_name(key, value, get_args(kind))
    names = [inputs] if isinstance(inputs, str) else list(inputs)
    polynomial = dict(polynomial or {})
    for name in polynomial.keys() - names:
        raise unknown_name("input for a polynomial:", name, names)
    limits = limits_by_input(model, names, bounds or {})
    table = read_record(data, window, options)
    fitted_rows = first_rows(len(table.time), held_out)
    read = {name: read_input(table, name, interpolation) for name in names}
    columns = {name: column for name, (column, _) in read.items()}
    measured = table.column(output)
    time = table.time - table.time[0]
    constant = _constant_inputs(table, columns, measured)
    drives = [
        make_drive(name, time, *read[name], polynomial.get(name, [1.0]), limits[name])
        for name in names
        if name not in constant
    ]
    problem = Problem(model, time, measured.values, ~measured.gaps, drives)
    if problem.used.sum() < (needed := problem.samples_needed):
        raise InputError(f"{table.label}: this model needs {needed} samples of {output} or more")

    notes = [f"{name} never changes, so it is left out of the model" for name in constant]
    undetermined = [f"{name}.gain" for name in constant]
    y, unseen = table.samples(output), None
    if method == "two-point":
        if model != "fopdt" or len(drives) > 1 or polynomial or bounds:
            raise InputError("two-point gives fopdt for one input, with no polynomial or bounds")
        channel, bias, predicted = _two_point(problem, columns[drives[0].name], notes)
        channels, drift, bias_interval, at_rest = {drives[0].name: channel}, 0.0, None, True
    else:
        fit = best_fit(problem, initial, method)
        if interpolation == "auto":
            fit = with_instant_inputs_joined(fit, method)
        estimates = Estimates(fit, columns)
        channels = {each.name: estimates.channel(index) for index, each in enumerate(drives)}
        bias, drift, bias_interval = estimates.offsets()
        predicted, at_rest = fit.predicted, fit.at_rest
        predicted[: fit.problem.used.argmax()] = np.nan
        notes, undetermined = notes + estimates.notes, undetermined + estimates.undetermined
        if validate is None:
            unseen = score_held_out(fit, fitted_rows, y, method)
    process = ProcessModel(
        model=model, output=output, inputs=_balanced(channels, drift), bias=bias, drift=drift,
        unit=measured.unit, sample_time=problem.step,
    )  # fmt: skip
    if validate is not None:
        unseen = score_on(process, read_record(validate, None, options))

    every = columns | {output: measured}
    values = {name: each.values for name, each in columns.items()}
    units = {name: each.unit for name, each in every.items()}
    curves = Curves(table.time, values, {output: y}, {output: predicted}, units)
    notes += doubts(output, curves, unseen)
    warn_of(notes)
    return Identification(
        **vars(process),
        **vars(score(y, predicted)),
        method=method,
        held_out=unseen,
        at_rest=at_rest,
        bias_interval=bias_interval,
        gaps={name: int(each.gaps.sum()) for name, each in every.items()},
        undetermined=tuple(undetermined),
        warnings=(*reading_doubts(table), *notes),
        curves=curves,
    )


def _constant_inputs(table: DataTable, columns: Mapping[str, Column], output: Column) -> list[str]:
    """Also refuses a choice of columns that can give no model."""
    used = [each.name for each in (*columns.values(), output)]
    constant = [name for name, each in columns.items() if not np.ptp(each.values[:-1])]
    if not columns:
        raise InputError("name one input or more")
    if len(set(used)) < len(used):
        raise InputError(f"the inputs and the output must be different columns: {', '.join(used)}")
    if len(constant) == len(columns):
        raise InputError(
            f"{table.label}: {' and '.join(constant)} never changes, so the data determine no "
            "parameter. If it was stepped at the start, the record must begin before that step."
        )
    if not np.ptp(output.values):
        raise InputError(f"{table.label}: {output.name} never changes, so there is nothing to fit")
    return constant


def _two_point(problem: Problem, column: Column, notes: list[str]) -> tuple[Channel, float, Floats]:
    before, gain, lag, delay, doubted = two_point(problem.time, column.values, problem.measured)
    notes += doubted
    first = float(column.values[0])
    channel = Channel(gain, delay, lag, operating_point=first, unit=column.unit)
    response = Signal(problem.time, column.values - first, True).response("fopdt", [lag, delay])
    return channel, before - gain * first, before + gain * response


def _balanced(channels: dict[str, Channel], drift: float) -> dict[str, Channel]:
    """An integrator is at rest only where its inputs balance, so move the first one there."""
    name, first = next(iter(channels.items()))
    if first.denominator[-1] or len(first.polynomial) > 1 or not first.slope:
        return channels
    rate = drift + sum(c.gain * float(c.static(c.operating_point)) for c in channels.values())
    balance = float(f"{first.operating_point - rate / first.slope:.13g}")
    return channels | {name: replace(first, operating_point=balance)}
