"""Tests the solver inside a Co-Simulation FMU against the FMU's own Model Exchange.

Many exporters step with Euler's method, and no description says so. So after a run that took
Co-Simulation only by default, the FMU alone takes the run's first steps again in both ways.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cosim.errors import CosimError
from cosim.fmi.fmu import Model
from cosim.master.parts.layout import Event, Layout
from cosim.master.parts.settings import Settings
from cosim.master.run.launching import Assembly
from cosim.master.run.notes import Note
from cosim.results.result import Result

Rehearse = Callable[[Layout, Settings, Callable[[float], object]], Result]

_MOST_STEPS, _LEAST_STEPS = 1000, 4
_SECONDS = 0.5
_TOLERATED = 1e-3
_NUDGE = 0.01


def doubts_of_own_solvers(assembly: Assembly, elapsed: float, rehearse: Rehearse) -> list[Note]:
    """`elapsed` is the real time that the run has taken, which the test must not multiply."""
    notes = []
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
    steps = min(taken, _MOST_STEPS, max(_LEAST_STEPS, int(taken * _SECONDS / elapsed)))
    states = {f"{name}.{each.name}": each for each in model.description.states}
    settings = replace(
        assembly.settings, step=step, stop=start + steps * step, record=tuple(states),
        record_every=1, master="jacobi", tolerance=None, realtime=None,
    )  # fmt: skip
    layout = _alone(assembly, name, start + steps // 4 * step)
    deadline = time.perf_counter() + 10 * _SECONDS

    def keep_time(_: float) -> None:
        if time.perf_counter() > deadline:
            raise CosimError("that takes too long")

    untested = f"the solver inside {name} was not compared with its Model Exchange"
    try:
        own, exact = (
            rehearse(replace(layout, components={name: each.fmu}), settings, keep_time)
            for each in (model, model.through_exchange())
        )
    except CosimError as error:
        return Note(f"{untested}: {error}")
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
    if shares[worst] > _TOLERATED:
        text = (
            f"{name} runs on its own Co-Simulation solver, which is coarse: it is more than "
            f"{100 * _TOLERATED:g} % off the FMU's Model Exchange. Give it "
            'interface="model-exchange", or "co-simulation" to accept that.'
        )
        share = f"{100 * shares[worst]:.3g} %"
        return Note(
            text,
            True,
            f" In a test to t = {settings.stop:g} s, {worst} was off by {share} of its range.",
        )
    if not moved and steps < taken:
        return Note(f"{untested}: nothing moves in its first {steps} steps")
    return None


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
