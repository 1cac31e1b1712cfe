"""Each export is run beside its scenario, so that no difference between them is silent."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.errors import CosimWarning, SimulationError
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import Settings
from cosim.master.run.run import Run
from cosim.results.recording import is_numeric
from cosim.results.result import Result

TOLERANCE = 1e-5
# What a solver leaves in a signal that should be zero.
_DUST = 1e-10


def difference(
    original: Layout, exported: Layout, settings: Settings, signals: Mapping[str, str]
) -> str | None:
    """Says which signal first differs by more than TOLERANCE of its largest size, if one does.

    `signals` has their names in the scenario, and in the export.
    """
    try:
        ours = _run(original, replace(settings, record=tuple(signals)))
    except SimulationError as error:
        return f"could not be compared with the scenario, whose run fails: {error}"
    try:
        theirs = _run(exported, replace(settings, record=tuple(signals.values())))
    except SimulationError as error:
        return f"fails where the scenario runs: {error}"
    rows = min(len(ours.time), len(theirs.time))
    if not np.isclose(ours.time[-1], theirs.time[-1], rtol=0, atol=settings.step):
        return f"ends at {theirs.time[-1]:g} s, and the scenario at {ours.time[-1]:g} s"
    found = []
    for name in (each for each in signals if is_numeric(ours, each)):
        expected = ours[name][:rows].astype(float)
        errors = abs(theirs[signals[name]][:rows] - expected)
        errors *= _is_sampled(original, name, ours.time[:rows] - settings.start)
        size = max(abs(expected).max(), _DUST / TOLERANCE)
        if (beyond := np.flatnonzero(errors > TOLERANCE * size)).size:
            found.append((ours.time[beyond[0]], -errors.max() / size, name))
    if not found:
        return None
    time, share, name = min(found)
    more = f", and in {len(found) - 1} more" if len(found) > 1 else ""
    return (
        f"differs from the scenario in {name}, from {time:g} s on and by up to {-share:.2g} of "
        f"its size{more}"
    )


def _is_sampled(layout: Layout, signal: str, elapsed: np.ndarray) -> np.ndarray | bool:
    """A plant with a period shows stale values between its samples. Its export shows true ones."""
    for name, period in layout.periods.items():
        if signal.startswith(f"{name}.") and not hasattr(layout.components[name], "step"):
            return np.asarray(abs(elapsed / period - np.round(elapsed / period)) < 1e-6)
    return True


def _run(layout: Layout, settings: Settings) -> Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CosimWarning)
        with Run(layout, replace(settings, realtime=None), quiet=True).launch() as run:
            return run.run()
