"""The gains of a PID: their two forms, and a schedule of them over a signal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cosim.control.arguments import amount, choice, duration, number
from cosim.control.signals.curves import Curve
from cosim.errors import InputError
from cosim.master.parts.block import Setup
from cosim.units import seconds

_PARALLEL, _STANDARD = ("kp", "ki", "kd"), ("kc", "ti", "td")


class Gains(NamedTuple):
    kp: float
    ki: float
    kd: float


def parallel_gains(given: Mapping[str, Any]) -> Gains:
    """From kp, ki and kd, or from kc, ti and td. None counts as not given."""
    return _in_parallel_form(_numbers(given))


def _numbers(given: Mapping[str, Any]) -> dict[str, float]:
    named = {name for name, value in given.items() if value is not None}
    if named and named <= {*_PARALLEL}:
        return {name: number(given.get(name) or 0, name) for name in _PARALLEL}
    if "kc" not in named or not named <= {*_STANDARD}:
        raise InputError("give a PID either kp, ki and kd, or kc with ti and td")
    ti = given.get("ti")
    return {
        "kc": number(given["kc"], "kc"),
        "ti": math.inf if ti in (None, math.inf) else seconds(ti, "ti", positive=True),
        "td": duration(given.get("td") or 0, "td"),
    }


def _in_parallel_form(gains: Mapping[str, float]) -> Gains:
    if "kc" not in gains:
        return Gains(**gains)
    return Gains(gains["kc"], gains["kc"] / gains["ti"], gains["kc"] * gains["td"])


class GainSchedule:
    """Each gain is interpolated in the form in which it was given."""

    def __init__(self, table: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any]) -> None:
        if not isinstance(table, Mapping) or "at" not in table or len(table) < 2:
            raise InputError(f"schedule must list `at` and at least one gain: {table!r}")
        self.table = dict(table)
        for name, column in table.items():
            choice(name, "key of the schedule", ["at", *_PARALLEL, *_STANDARD])
            if isinstance(column, str) or not hasattr(column, "__len__") or len(column) < 2:
                raise InputError(f"schedule.{name} must list two values or more: {column!r}")
            if fixed.get(name) is not None:
                raise InputError(f"{name} is given both by itself and in the schedule")
        if len({len(column) for column in table.values()}) > 1:
            raise InputError("the lists of the schedule must be equally long")
        columns = {name: column for name, column in table.items() if name != "at"}
        self._rows = [
            _numbers({**fixed, **dict(zip(columns, row, strict=True))})
            for row in zip(*columns.values(), strict=True)
        ]
        if len({row.get("ti") == math.inf for row in self._rows}) > 1:
            raise InputError("an infinite ti cannot be interpolated. Schedule kp and ki instead.")
        self.first = _in_parallel_form(self._rows[0])
        self.integrates = any(_in_parallel_form(row).ki for row in self._rows)

    def prepare(self, setup: Setup) -> None:
        points = [amount(each, "schedule.at", setup, "scheduling") for each in self.table["at"]]
        self._curves = {
            name: Curve(points, [row[name] for row in self._rows], "schedule.at")
            for name in self._rows[0]
        }

    def gains(self, scheduling: float) -> Gains:
        if math.isnan(scheduling):
            raise InputError("a PID with a schedule needs its input `scheduling` connected")
        return _in_parallel_form({name: curve(scheduling) for name, curve in self._curves.items()})
