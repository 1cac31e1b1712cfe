"""Notices when a run has changed what a user's module keeps outside its instances."""

from __future__ import annotations

import hashlib
import pickle
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_GENERATORS: tuple[Callable[[], object], ...] = (random.getstate, np.random.get_state)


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
        values = [value for module in self._modules() for value in _values(module, module.__name__)]
        return _digest([*values, *(state() for state in self._seeded)])


def _values(holder: Any, module: str, depth: int = 0) -> Iterator[Any]:
    """Global variables, and the attributes and default arguments of own classes and functions."""
    for name, value in list(vars(holder).items()):
        if isinstance(value, type | FunctionType):
            if value.__module__ == module and depth < 3:
                yield getattr(value, "__defaults__", None)
                yield from _values(value, module, depth + 1)
        elif not (name.startswith("__") or isinstance(value, ModuleType)):
            yield value


def _digest(values: Iterable[Any]) -> bytes:
    digest = hashlib.sha1(usedforsecurity=False)
    for value in values:
        with suppress(Exception):  # a file or a connection is no state that we could renew
            digest.update(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    return digest.digest()
