"""Tests the solver inside a Co-Simulation FMU against the FMU's own Model Exchange.

Many exporters step with Euler's method, and no description says so. So after a run that took
Co-Simulation only by default, the FMU alone takes the run's steps again in both ways.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.errors import CosimError
from cosim.fmi.fmu import Model
from cosim.master.parts.layout import Event, Layout
from cosim.master.parts.settings import Settings
from cosim.master.run.launching import Assembly
from cosim.master.run.notes import Note
from cosim.results.result import Result

Rehearse = Callable[[Layout, Settings, Callable[[float], object]], Result]

_tested = ContextVar("tested", default=True)

_ROWS, _LEAST_STEPS = 1000, 4
_SECONDS = 0.5
_TOLERATED = 1e-3
_NUDGE = 0.01


@contextmanager
def testing(wanted: bool) -> Iterator[None]:
    """A sweep wants it for only some of its runs."""
    before = _tested.set(wanted)
    try:
        yield
    finally:
        _tested.reset(before)


def doubts_of_own_solvers(assembly: Assembly, elapsed: float, rehearse: Rehearse) -> list[Note]:
    """`elapsed` is the real time that the run has taken, which limits the first test."""
    notes: list[Note] = []
    if not _tested.get():
        return notes
    for name, part in assembly.parts.items():
        if isinstance(part, Model) and part.could_be_exchanged and part.description.states:
            note = _doubt(assembly, name, part, elapsed, rehearse)
            notes += [note] if note else []
    return notes


def _doubt(
    assembly: Assembly, name: str, model: Model, elapsed: float, rehearse: Rehearse
) -> Note | None:
    start, step = assembly.settings.start, assembly.step_of(name)
    taken = max(1, math.floor((assembly.board.now.time - start) / step + 1e-6))
    steps = min(taken, _ROWS, max(_LEAST_STEPS, int(taken * _SECONDS / elapsed)))
    while True:
        began = time.process_time()
        try:
            gap = _compare(assembly, name, model, steps, rehearse)
        except CosimError as error:
            return Note(
                f"the solver inside {name} was not compared with its Model Exchange: {error}"
            )
        if gap.share > _TOLERATED:
            text = (
                f"{name} runs on its own Co-Simulation solver, which is coarse: it is more than "
                f"{100 * _TOLERATED:g} % off the FMU's Model Exchange. Give it "
                'interface="model-exchange", or "co-simulation" to accept that.'
            )
            found = f"{gap.signal} was off by {100 * gap.share:.3g} % of its range"
            return Note(text, True, f" In a test to t = {gap.stop:g} s, {found}.")
        # A small error may add up, as in an oscillation.
        if steps == taken or (gap.moved and gap.share * taken / steps <= _TOLERATED):
            return None
        affordable = int(steps * _SECONDS / (time.process_time() - began + 1e-4))
        if affordable < min(taken, 2 * steps):
            return Note(
                f"the solver inside {name} was compared with its Model Exchange only to "
                f"t = {gap.stop:g} s, which does not vouch for the rest"
            )
        steps = min(taken, affordable)


class _Gap(NamedTuple):
    """The state that differs most between the two ways, as a share of its range."""

    signal: str
    share: float
    stop: float
    moved: bool


def _compare(assembly: Assembly, name: str, model: Model, steps: int, rehearse: Rehearse) -> _Gap:
    start, step = assembly.settings.start, assembly.step_of(name)
    every = -(-steps // _ROWS)
    steps, stride = steps // every, every * step
    states = {f"{name}.{each.name}": each for each in model.description.states}
    settings = replace(
        assembly.settings, step=step, stop=start + steps * stride, record=tuple(states),
        record_every=every, master="jacobi", tolerance=None, realtime=None,
    )  # fmt: skip
    layout = _alone(assembly, name, start + steps // 4 * stride)
    deadline = time.perf_counter() + 10 * _SECONDS

    def keep_time(_: float) -> None:
        if time.perf_counter() > deadline:
            raise CosimError("that takes too long")

    own = rehearse(replace(layout, components={name: model.fmu}), settings, keep_time)
    exact = rehearse(
        replace(layout, components={name: model.through_exchange().fmu}),
        replace(settings, step=stride, record_every=1),
        keep_time,
    )
    rows = min(len(own.time), len(exact.time)) - (len(own.time) != len(exact.time))
    # A jump that the two place on either side of a row says nothing of the solver.
    rank = min(3, 1 + rows // 8)
    shares, moved = {}, False
    for signal, state in states.items():
        values = exact[signal][: max(rows, 1)]
        floor = max(1e-4 * abs(values).max(), 1e-6 * abs(state.nominal or 1))
        moved |= np.ptp(values) > floor
        gaps = np.sort(abs(own[signal][: len(values)] - values))
        shares[signal] = gaps[-rank] / max(np.ptp(values), floor)
    worst = max(shares, key=shares.__getitem__)
    return _Gap(worst, shares[worst], start + steps * stride, moved)


def _alone(assembly: Assembly, name: str, jump_time: float) -> Layout:
    """Its constants stay. Its other inputs jump to their last values, so that it is not at rest."""
    layout = Layout()
    for signal in assembly.wiring.ports[name]:
        variable = signal.variable
        if not signal.is_input or signal.is_alias or variable is None:
            continue
        if signal.name in assembly.layout.constants:
            layout.constants[signal.name] = assembly.layout.constants[signal.name]
        elif variable.is_real and variable.start is not None:
            value = assembly.board.read(signal)
            if signal.link and value == variable.start:
                value += _NUDGE * abs(value or variable.nominal or 1)
            low = -math.inf if variable.min is None else variable.min
            high = math.inf if variable.max is None else variable.max
            if value != variable.start:
                layout.events[signal.name] = [Event(jump_time, min(max(value, low), high), 0.0)]
    return layout
