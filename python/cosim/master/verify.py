"""Answers whether a step size can be trusted, by running again with a finer one."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cosim.errors import CosimError, CosimWarning, FatalError, InputError
from cosim.fmi.fmu import FMU
from cosim.master.isolation import run_layout
from cosim.master.parts.block import Block, Source
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import make_settings
from cosim.master.stepping.algorithms import ADAPTIVE_TOLERANCE, ITERATIVE_TOLERANCE
from cosim.master.system import System, layout_of
from cosim.native.kernel import DEFAULT_TOLERANCE
from cosim.results.result import Result
from cosim.spool import Floats
from cosim.units import Amount

_DEFAULT_TOLERANCES = {"iterative": ITERATIVE_TOLERANCE, "adaptive": ADAPTIVE_TOLERANCE}
# Model Exchange has an error of its own, so it cannot show one below this share of a signal.
_EXCHANGE_NOISE = 10 * DEFAULT_TOLERANCE


@dataclass(frozen=True)
class SignalError:
    """The largest estimated error of a signal, in its unit and as a share of its range."""

    error: float
    relative: float
    time: float
    untested: tuple[str, ...] = ()
    """The FMUs behind the signal whose own solvers may add any error to this one."""


def verify(
    system: System, result: Result, *, isolate: bool = False, timeout: Amount | None = None
) -> dict[str, SignalError]:
    """Estimate the error of each signal of a `result` that `system` gave.

    The run is repeated with half the step, half the period of any FMU that has one, and a
    tenth of the tolerance. Controllers keep their periods, since those are part of the design.
    The estimate is twice the difference: exact for first order, and safe for higher ones.

    Another tool's Co-Simulation has a solver that this may not refine. Its error is the difference
    from the FMU's Model Exchange. Without that it stays `untested`, with a warning.
    """
    if result.info.get("assigned_by_hand") or "settings" not in result.info:
        raise InputError("only a run that the system alone decides can be repeated to verify it")
    given: dict[str, Any] = result.info["settings"] | {
        "stop": result.info["settings"]["stop"]
        if result.info["status"] == "terminated"
        else float(result.time[-1]),
        "record": list(result),
        "realtime": None,
    }

    def run(layout: Layout, settings: dict[str, Any]) -> Result:
        return run_layout(layout, make_settings(**settings), isolate, timeout)

    layout = layout_of(system)
    untested, exchanged = _own_solvers(layout)
    runs = []
    if exchanged:
        other = replace(layout, components=layout.components | exchanged)
        try:
            runs = [run(other, given), run(*_refined(other, given))]
        except FatalError:
            raise
        except CosimError as error:
            untested |= dict.fromkeys(exchanged, f"the run through Model Exchange failed: {error}")
    runs = runs or [run(*_refined(layout, given))]
    for name, reason in untested.items():
        warnings.warn(
            f"the estimate leaves out the error of the solver inside {name}, which a finer step "
            f"need not refine: {reason}",
            CosimWarning,
            stacklevel=2,
        )

    rows = min(_common_rows(result, each) for each in runs)
    errors = {}
    for name in result:
        if result[name].dtype != object:
            gap = _gap([each[name][:rows] for each in (result, *runs)])
            worst, fine = int(gap.argmax()), runs[-1][name]
            # The floor keeps rounding noise on a constant signal from looking large.
            span = max(np.ptp(fine), 1e-6 * np.max(abs(fine))) or 1.0
            errors[name] = SignalError(
                float(gap[worst]),
                float(gap[worst] / span),
                float(result.time[worst]),
                _upstream(layout, name, untested),
            )
    return errors


def _own_solvers(layout: Layout) -> tuple[dict[str, str], dict[str, FMU]]:
    """The FMUs that bring a solver: why some cannot be tested, and the others' Model Exchange."""
    untested, exchanged = {}, {}
    for name, part in layout.components.items():
        if isinstance(part, FMU) and (model := part.resolve()).brings_solver:
            if "model-exchange" in model.description.interfaces:
                exchanged[name] = model.through_exchange().fmu
            else:
                untested[name] = "it has no Model Exchange to compare with"
    return untested, exchanged


def _refined(layout: Layout, given: dict[str, Any]) -> tuple[Layout, dict[str, Any]]:
    periods = dict(layout.periods)
    for name, part in layout.components.items():
        if not isinstance(part, Block):
            if name in periods:
                periods[name] /= 2
        elif not isinstance(part, Source):
            periods.setdefault(name, given["step"])
    tolerance = given["tolerance"] or _DEFAULT_TOLERANCES.get(given["master"], DEFAULT_TOLERANCE)
    return replace(layout, periods=periods), given | {
        "step": given["step"] / 2,
        "record_every": 2 * given["record_every"],
        "tolerance": max(tolerance / 10, 1e-14),
    }


def _common_rows(result: Result, other: Result) -> int:
    """If a model ended the runs at different times, only the rows before that are comparable."""
    rows = min(len(result.time), len(other.time))
    if len(other.time) == len(result.time) and other.time[-1] == result.time[-1]:
        return rows
    return max(1, int(np.isclose(other.time[:rows], result.time[:rows], 1e-14, 0).sum()))


def _gap(columns: list[Floats]) -> Floats:
    """From a signal's values in the run, then in its Model Exchange if any, then the finer run."""
    first, coarse, fine = columns[0], columns[-2], columns[-1]
    gap: Floats = np.nan_to_num(abs(first - coarse) + 2 * abs(coarse - fine))
    is_noise = len(columns) > 2 and gap.max() < _EXCHANGE_NOISE * np.ptp(fine)
    return 0 * gap if is_noise else gap


def _upstream(layout: Layout, signal: str, among: Collection[str]) -> tuple[str, ...]:
    def component(name: str) -> str:
        return next(each for each in layout.components if name.startswith(f"{each}."))

    if not among:
        return ()
    links = {(component(each.source), component(to)) for to, each in layout.connections.items()}
    found = {component(signal)}
    while more := {source for source, target in links if target in found} - found:
        found |= more
    return tuple(name for name in among if name in found)
