"""Finding a delay that an FMU does not declare, by how it behaves."""

from __future__ import annotations

import contextlib
import warnings

import numpy as np

from cosim.errors import CosimWarning, SimulationError
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics
from cosim.fmi.log import quiet_trials
from cosim.fmi.selection import Selection

_TIMES = (1e-3, 1e-1, 1e1, 1e3, 1e5)
_NUDGE = 1e-3
_found: dict[tuple[str, str], list[str]] = {}


def warn_of_hidden_memory(selection: Selection) -> None:
    """Without a delay, the values at a point and a time do not depend on the way there."""
    model = selection.model
    if model.archive.shows_delays:
        return
    key = (model.archive.digest, repr(selection.fmu.parameters))
    if key not in _found:
        whole = Selection(selection.fmu)
        names = [f"der({each.name})" for each in whole.states] + [v.name for v in whole.outputs]
        with quiet_trials():
            (rest, sudden), (_, lasting) = _visits(whole, stays=False), _visits(whole, stays=True)
        differ = np.zeros(len(names), bool)
        for before, first, second in zip(rest, sudden, lasting, strict=False):
            effect = np.maximum(abs(first - before), abs(second - before))
            differ |= (abs(first - second) > 0.02 * effect + 1e-6 * abs(before))[: len(names)]
        _found[key] = [name for name, does in zip(names, differ, strict=True) if does]
    if _found[key]:
        warnings.warn(
            f"{', '.join(_found[key][:3])} of {model.description.name} depends on the past in a "
            "way that its states do not show, as through a dead time. Steady states, linear models "
            "and predictions leave that out, and may be wrong. Build the model with cosim, or "
            "identify one from a step test.",
            CosimWarning,
            stacklevel=3,
        )


def _visits(selection: Selection, *, stays: bool) -> tuple[list[Array], list[Array]]:
    """The values at the start point and at one near it, as time passes at either.

    What is due at a time happens at the near point either way. It ends where the model fails.
    """
    at_start, nearby = list[Array](), list[Array]()
    with contextlib.suppress(SimulationError), Dynamics(selection) as dynamics:
        start = dynamics.start
        shares = _NUDGE * np.sqrt(2 + np.arange(len(start)) % 7)
        nudge = shares * np.maximum(abs(start), dynamics.typical)
        near = np.where(start + nudge <= dynamics.upper, start + nudge, start - nudge)
        for time in _TIMES:
            dynamics.time = time
            dynamics.evaluate(near if stays else start, events=False)
            dynamics.accept_step()
            nearby.append(dynamics.evaluate(near))
            if not stays:
                at_start.append(dynamics.evaluate(start))
    return at_start, nearby
