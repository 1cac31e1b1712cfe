"""What a block remembers: the numbers among its attributes, however deep they lie."""

from __future__ import annotations

import random
import types
from collections import deque
from contextlib import ExitStack
from typing import Any

import numpy as np

from cosim.fmi.dynamics import Dynamics
from cosim.fmi.fmu import FMU
from cosim.spool import Floats

Path = tuple[Any, ...]
_NUMBERS = (float, int, np.floating, np.integer)
_SEQUENCES = (list, deque, tuple)
_NOT_MEMORY = (
    type, types.ModuleType, types.FunctionType, types.MethodType, ExitStack, FMU, str, bool,
)  # fmt: skip


class Outside:
    """An attribute of this class is no part of a block's memory."""


class Memory:
    """A block's memory as it is now, which can be put back."""

    def __init__(self, block: object) -> None:
        self._block = block
        self.leaves: dict[Path, Floats] = {}
        """Each number, list of numbers or array."""
        self.objects: list[Any] = []
        self._seen: set[int] = set()
        self._tables: list[tuple[dict[Any, Any], dict[Any, Any]]] = []
        self._lists: list[tuple[Any, list[Any]]] = []
        self._arrays: list[tuple[Any, Any]] = []
        self._setters: list[tuple[Any, Any]] = []
        self._visit(block, ())

    def _visit(self, value: Any, path: Path) -> None:
        if isinstance(value, (*_NOT_MEMORY, Outside)) or id(value) in self._seen:
            return
        if isinstance(value, _NUMBERS):
            self.leaves[path] = np.array([value], float)
            return
        if not isinstance(value, tuple):
            self._seen.add(id(value))
        if isinstance(value, np.ndarray):
            if value.flags.writeable and value.dtype.kind == "f":
                self._arrays.append((value, value.copy()))
                self.leaves[path] = value.astype(float).ravel()
        elif isinstance(value, _SEQUENCES):
            self._visit_sequence(value, path)
        elif isinstance(value, random.Random):
            self._setters.append((value.setstate, value.getstate()))
        elif isinstance(value, np.random.Generator):
            bits = value.bit_generator
            self._setters.append((lambda state: setattr(bits, "state", state), bits.state))
        elif isinstance(value, Dynamics):  # it is given all else with each point
            self.objects.append(value)
            self._setters.append((lambda time: setattr(value, "time", time), value.time))
        elif isinstance(value, dict) or hasattr(value, "__dict__"):
            table = value if isinstance(value, dict) else vars(value)
            self._tables.append((table, dict(table)))
            self.objects.append(value)
            for key, item in table.items():
                self._visit(item, (*path, key))

    def _visit_sequence(self, items: Any, path: Path) -> None:
        if not isinstance(items, tuple):
            self._lists.append((items, list(items)))
        if items and all(isinstance(each, _NUMBERS) for each in items):
            self.leaves[path] = np.array(items, float)
        else:
            for place, item in enumerate(items):
                self._visit(item, (*path, place))

    def restore(self) -> None:
        for table, saved in self._tables:
            table.clear()
            table.update(saved)
        for items, listed in self._lists:
            items.clear()
            items.extend(listed)
        for array, copy in self._arrays:
            array[...] = copy
        for put_back, state in self._setters:
            put_back(state)

    def read(self, path: Path) -> Floats:
        """What the block has there now."""
        value = self._block
        for key in path:
            value = _items(value)[key]
        return np.array(value, float).ravel()

    def write(self, path: Path, values: Floats) -> None:
        _written(self._block, path, values)


def _items(holder: Any) -> Any:
    return holder if isinstance(holder, (dict, *_SEQUENCES)) else vars(holder)


def _written(holder: Any, path: Path, values: Floats) -> Any:
    """`holder` itself where it can be changed, or else a new one."""
    if path:
        new = _written(_items(holder)[path[0]], path[1:], values)
        if not isinstance(holder, tuple):
            _items(holder)[path[0]] = new
            return holder
        items = [new if place == path[0] else each for place, each in enumerate(holder)]
    elif isinstance(holder, np.ndarray):
        holder[...] = values.reshape(holder.shape)
        return holder
    elif isinstance(holder, _NUMBERS):
        return float(values[0])
    else:
        items = values.tolist()
    if isinstance(holder, tuple):
        return getattr(holder, "_make", tuple)(items)
    holder.clear()
    holder.extend(items)
    return holder
