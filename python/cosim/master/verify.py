"""Answers whether a step size can be trusted, by running again with a finer one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.master.isolation import run_layout
from cosim.master.parts.block import Block, Source
from cosim.master.parts.settings import make_settings
from cosim.master.stepping.algorithms import ADAPTIVE_TOLERANCE, ITERATIVE_TOLERANCE
from cosim.master.system import System, layout_of
from cosim.native.kernel import DEFAULT_TOLERANCE
from cosim.results.result import Result
from cosim.units import Amount

_DEFAULT_TOLERANCES = {"iterative": ITERATIVE_TOLERANCE, "adaptive": ADAPTIVE_TOLERANCE}


@dataclass(frozen=True)
class SignalError:
    """The largest estimated error of a signal, in its unit and as a share of its range."""

    error: float
    relative: float
    time: float


def verify(
    system: System, result: Result, *, isolate: bool = False, timeout: Amount | None = None
) -> dict[str, SignalError]:
    """Estimate the error of each signal of a `result` that `system` gave.

    The run is repeated with half the step, half the period of any FMU that has one, and a
    tenth of the tolerance. Controllers keep their periods, since those are part of the design.
    The estimate is twice the difference: exact for first order, and safe for higher ones.
    """
    if result.info.get("assigned_by_hand") or "settings" not in result.info:
        raise InputError("only a run that the system alone decides can be repeated to verify it")
    given: dict[str, Any] = result.info["settings"]
    tolerance = given["tolerance"] or _DEFAULT_TOLERANCES.get(given["master"], DEFAULT_TOLERANCE)
    finer = {
        "step": given["step"] / 2,
        "stop": given["stop"] if result.info["status"] == "terminated" else float(result.time[-1]),
        "record": list(result),
        "record_every": 2 * given["record_every"],
        "tolerance": max(tolerance / 10, 1e-14),
        "realtime": None,
    }
    layout = layout_of(system)
    periods = dict(layout.periods)
    for name, part in layout.components.items():
        if not isinstance(part, Block):
            if name in periods:
                periods[name] /= 2
        elif not isinstance(part, Source):
            periods.setdefault(name, given["step"])
    settings = make_settings(**(given | finer))
    fine = run_layout(replace(layout, periods=periods), settings, isolate, timeout)

    rows = min(len(result.time), len(fine.time))
    if len(fine.time) != len(result.time) or fine.time[-1] != result.time[-1]:
        # A model ended the runs at different times: only the rows before that are comparable.
        rows = max(1, int(np.isclose(fine.time[:rows], result.time[:rows], 1e-14, 0).sum()))
    errors = {}
    for name in result:
        coarse = result[name][:rows]
        if coarse.dtype != object:
            gap = 2 * np.nan_to_num(abs(coarse - fine[name][:rows]))
            worst = int(gap.argmax())
            # The floor keeps rounding noise on a constant signal from looking large.
            span = max(np.ptp(fine[name]), 1e-6 * np.max(abs(fine[name]))) or 1.0
            errors[name] = SignalError(
                float(gap[worst]), float(gap[worst] / span), float(result.time[worst])
            )
    return errors
