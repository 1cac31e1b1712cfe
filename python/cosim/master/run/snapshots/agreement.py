"""What a run has shown so far, to hold a replay to."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.errors import CosimWarning, InputError
from cosim.ledger import Packed, floats_of
from cosim.master.run.launching import Assembly
from cosim.master.run.recorder import Rewinding
from cosim.spool import Floats

# Another build or solver may move a signal by this share of its size. More is another system.
_SAME_SYSTEM = 1e-4
# A solver's absolute error around zero must not look large.
_LEAST_SIZE = 1e-2


def shown_by(assembly: Assembly, rows: int, positions: Mapping[str, float]) -> dict[str, Any]:
    """The first `rows` rows, the latest value of every signal, and where the FMUs stand."""
    assert isinstance(assembly.recorder, Rewinding)
    times, columns = assembly.recorder.packed(rows)
    latest = [each for each in assembly.tracked if not each.boxed]
    return {
        "time": times,
        "columns": columns,
        "latest": {signal.name: assembly.board.read(signal) for signal in latest} | dict(positions),
    }


def _unpacked(column: Any) -> Any:
    return floats_of(column) if isinstance(column, Packed) else column


def require_agreement(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> None:
    gaps = {}
    same_rows = bytes(theirs["time"]) == bytes(ours["time"])
    for name in theirs["latest"].keys() & ours["latest"].keys():
        has_rows = same_rows and name in theirs["columns"] and name in ours["columns"]
        then, now = (
            np.append(_unpacked(each["columns"][name]) if has_rows else [], each["latest"][name])
            for each in (theirs, ours)
        )
        gaps[name] = _gap(then, now)
    worst = max(sorted(gaps), key=gaps.__getitem__, default="")
    if gap := gaps.get(worst):
        found = f"replaying it gives a {worst} that is off by {gap:.2g} of its size"
        if gap > _SAME_SYSTEM:
            raise InputError(
                f"the snapshot is of another system, or of one that does not repeat: {found}"
            )
        warnings.warn(
            f"the snapshot is not restored bit for bit: {found}", CosimWarning, stacklevel=2
        )


def _gap(then: Floats, now: Floats) -> float:
    then, now = np.nan_to_num(then), np.nan_to_num(now)
    return float(abs(then - now).max() / max(abs(then).max(), abs(now).max(), _LEAST_SIZE))
