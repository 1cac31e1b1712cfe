"""Tells the system of a snapshot from any other, by what outlasts an upgrade or a new build."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.fmi.fmu import FMU, Model, flatten
from cosim.master.parts.block import Block
from cosim.master.run.launching import Plan
from cosim.master.run.snapshots.objects import attributes, is_plain

_SETTINGS = ("start", "step", "master", "tolerance", "extrapolate")
_DEEPEST = 6
# The keys of a table with this one are those of a class, which an upgrade may add to.
_OPEN = "class"


def identify(plan: Plan) -> dict[str, Any]:
    """Plain data. The stop time, the recording, the pace and the engine are no part of it."""
    layout = plan.layout
    return {
        "components": {
            name: _public(part) if isinstance(part, Block) else _fmu(plan.models[name])
            for name, part in layout.components.items()
        },
        "periods": dict(layout.periods),
        "connections": _public(layout.connections),
        "constants": _public(layout.constants),
        "events": _public(layout.events),
        "settings": {key: _public(getattr(plan.settings, key)) for key in _SETTINGS},
    }


def _fmu(model: Model) -> dict[str, Any]:
    description = model.description
    return {
        "model": description.name,
        "inputs": sorted(each.name for each in description.inputs),
        "outputs": sorted(each.name for each in description.outputs),
        "parameters": {each.name: _public(value) for each, value in model.values.items()},
        "states": _public(model.fmu.states),
    }


def _public(value: Any, depth: int = 0) -> Any:
    """None stands for all that cannot be compared."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return hashlib.sha256(value.astype("<c16").tobytes()).hexdigest()[:16]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bytes):
        return value.hex()
    if type(value) in (str, bool, int, float):
        return value if value == value else "nan"
    if depth > _DEEPEST:
        return None
    if isinstance(value, FMU):
        return _public(dict(flatten("", value.parameters)), depth + 1)
    if isinstance(value, list | tuple):
        return [_public(each, depth + 1) for each in value]
    if isinstance(value, Mapping):
        return {str(key): _public(each, depth + 1) for key, each in value.items()}
    if is_plain(type(value)):
        shown = {key: each for key, each in attributes(value).items() if not key.startswith("_")}
        return _public(shown, depth) | {_OPEN: type(value).__name__}
    return None


def difference(theirs: Any, ours: Any, where: str = "") -> str | None:
    """The first one, in words."""
    if isinstance(theirs, dict) and isinstance(ours, dict):
        keys = {**theirs, **ours}
        if _OPEN in theirs and _OPEN in ours:
            keys = {_OPEN: None} | {key: None for key in theirs if key in ours}
        for key in keys:
            place = f"{where}.{key}".removeprefix(".")
            if key not in theirs or key not in ours:
                return f"only {'the snapshot' if key in theirs else 'this run'} has {place}"
            if found := difference(theirs[key], ours[key], place):
                return found
        return None
    if isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        pairs = enumerate(zip(theirs, ours, strict=True))
        return next(filter(None, (difference(*pair, f"{where}[{n}]") for n, pair in pairs)), None)
    if theirs == ours:
        return None
    return f"{where} is {theirs!r:.80} in the snapshot, and {ours!r:.80} here"
