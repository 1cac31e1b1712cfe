"""Notices when a run has changed what a user's module keeps outside its instances."""

from __future__ import annotations

import hashlib
import pickle
import random
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from types import FunctionType, GeneratorType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_GENERATORS: tuple[Callable[[], object], ...] = (
    random.getstate,
    lambda: np.random.get_state(),  # NumPy loads it only when asked
)


class ModuleState:
    """Made before the modules are run, and told when they have been."""

    def __init__(self) -> None:
        self._before = [_digest([state()]) for state in _GENERATORS]

    def loaded(self, modules: Callable[[], Iterable[ModuleType]]) -> None:
        self._modules = modules
        # A module that seeds a global generator counts on its state too.
        pairs = zip(_GENERATORS, self._before, strict=True)
        self._seeded = [state for state, before in pairs if _digest([state()]) != before]
        self._at_first = self._now()

    @property
    def has_changed(self) -> bool:
        return self._now() != self._at_first

    def _now(self) -> bytes:
        modules = list(self._modules())
        values = [value for module in modules for value in _attributes(module)]
        seeded = [state() for state in self._seeded]
        return _digest(values + seeded, {module.__name__ for module in modules})


class _Fingerprinter(pickle.Pickler):
    """Writes what is never read back, so it can take what pickle refuses or gives only by name."""

    own: Container[str] = ()

    def reducer_override(self, value: Any) -> Any:
        if value is id:
            return NotImplemented
        try:
            held = self._held_by(value)
            if held is None and not isinstance(reduced := value.__reduce_ex__(5), str):
                return reduced
        except Exception:  # a file or a connection is no state that we could renew
            held = None
        return id, (id(value),), held

    def _held_by(self, value: Any) -> list[Any] | None:
        if isinstance(value, type | FunctionType) and value.__module__ not in self.own:
            return []
        if isinstance(value, type):
            return _attributes(value)
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__defaults__, value.__kwdefaults__, vars(value), cells]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, GeneratorType):
            frame = getattr(value, "gi_frame", None)
            return [frame.f_lasti, dict(frame.f_locals)] if frame else []
        if hasattr(type(value), "cache_info") and value.__module__ in self.own:
            return list(value.cache_info())
        return None


def _attributes(holder: Any) -> list[Any]:
    """Of the names with two underscores, only functions: the others are Python's own notes."""
    return [
        value
        for name, value in list(vars(holder).items())
        if not name.startswith("__") or isinstance(value, FunctionType)
    ]


def _digest(values: Iterable[Any], own: Container[str] = ()) -> bytes:
    digest = hashlib.sha1(usedforsecurity=False)
    writer = _Fingerprinter(SimpleNamespace(write=digest.update), 5)
    writer.own = own
    for value in values:
        with suppress(Exception):
            writer.dump(value)
    return digest.digest()
