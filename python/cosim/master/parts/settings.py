"""The settings of one run, checked."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from cosim.errors import InputError, unknown_name
from cosim.units import Amount, seconds

Master = Literal["jacobi", "gauss-seidel", "iterative", "adaptive"]
EngineName = Literal["auto", "native", "fmpy"]


@dataclass(frozen=True)
class Settings:
    """`System.simulate` describes each of them."""

    start: float
    stop: float
    step: float
    master: Master
    tolerance: float | None
    record: tuple[str, ...] | None
    record_every: int
    extrapolate: bool
    realtime: float | None
    engine: EngineName


def make_settings(
    *,
    step: Amount,
    stop: Amount | None = None,
    start: Amount = 0.0,
    master: Master = "jacobi",
    tolerance: float | None = None,
    record: Sequence[str] | None = None,
    record_every: int | str = 1,
    extrapolate: bool = False,
    realtime: float | None = None,
    engine: EngineName = "auto",
) -> Settings:
    first = seconds(start, "start")
    last = math.inf if stop is None else seconds(stop, "stop")
    length = seconds(step, "step", positive=True)
    if last < first:
        raise InputError(f"stop ({last:g} s) is before start ({first:g} s)")
    for kind, value, choices in (("master", master, Master), ("engine", engine, EngineName)):
        if value not in get_args(choices):
            raise unknown_name(kind, value, get_args(choices))
    if tolerance is not None and not (_is_number(tolerance) and 1e-14 <= tolerance < 1):
        raise InputError(f"tolerance must be a number from 1e-14 to below 1: {tolerance!r}")
    if realtime is not None and not (_is_number(realtime) and 0 < realtime < math.inf):
        raise InputError(f"realtime must be a positive factor: {realtime!r}")
    if not isinstance(record, Iterable | None):
        raise InputError(f"record must be a list of signals: {record!r}")
    names = (record,) if isinstance(record, str) else None if record is None else tuple(record)
    every = _steps_per_row(record_every, length)
    return Settings(
        first, last, length, master, tolerance, names, every, extrapolate, realtime, engine
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _steps_per_row(every: int | str, step: float) -> int:
    steps = seconds(every, "record_every") / step if isinstance(every, str) else every
    if not (_is_number(steps) and 0.5 < steps < 1e9 and math.isclose(steps, round(steps))):
        raise InputError(
            'record_every must be a whole number of steps, or a time such as "10 s" that is one: '
            f"{every!r}"
        )
    return round(steps)


def checked_settings(given: Mapping[str, Any]) -> Settings:
    known = inspect.signature(make_settings).parameters
    for key in given.keys() - known.keys():
        raise unknown_name("setting", key, known)
    return make_settings(**given)
