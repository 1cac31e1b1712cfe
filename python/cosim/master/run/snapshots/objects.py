"""The state of Python objects as plain data, and back.

Unlike a pickle, such data can name no module, and no code to run. Thawing fills the attributes of
a live object. It builds only containers, arrays and random generators, and bare instances of
classes that belong to the block. Functions and the like are taken from the live object.
"""

from __future__ import annotations

import array
import collections
import contextlib
import enum
import io
import logging
import pathlib
import random
import sys
import types
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cosim.fmi.dynamics import Dynamics
from cosim.fmi.fmu import FMU
from cosim.master.parts.forecasts import Forecast

_SCALARS = (type(None), bool, int, float, str, bytes)
_UNCHANGING = (
    type, types.ModuleType, np.ufunc, pathlib.PurePath, logging.Logger,
    contextlib.ExitStack, FMU, Forecast,
)  # fmt: skip
_MAPPINGS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (dict, collections.OrderedDict, collections.Counter, collections.defaultdict)
}
_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_OURS = "cosim.control."
_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8


class Unfit(Exception):
    """A state that cannot be taken from an object, or cannot be given to it."""


def freeze(value: Any, *, generators: bool = True) -> Any:
    """Lists of numbers, texts and bytes. Without `generators`, their states are left out."""
    try:
        return _Freezer(generators=generators).freeze(value, "")
    except (RecursionError, ValueError):  # the second is an empty cell of a closure
        raise Unfit from None


def thaw(data: Any, live: Any = None) -> Any:
    """The value that was frozen. If it was an object, `live` is given its state."""
    scan = _Freezer(scanning=True)
    try:
        scan.freeze(live, "")
        return _Thawer(scan, live).thaw(data)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise Unfit from None


def attributes(value: object) -> dict[str, Any]:
    state: Any = object.__getstate__(value)
    return {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state or {})


def is_plain(kind: Any) -> bool:
    """Its instances are no more than their attributes."""
    in_python = kind.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE
    bare = in_python and kind.__new__ is object.__new__ and not hasattr(kind, "__del__")
    return bare or kind is types.SimpleNamespace


def _label_if_unchanging(value: Any) -> str | None:
    if isinstance(value, types.FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        labels = [
            repr(c) if type(c) in _SCALARS else _label_if_unchanging(c)
            for c in cells
            if c is not value
        ]
        return None if None in labels else f"{value.__qualname__}{labels}"
    if isinstance(value, types.BuiltinFunctionType):
        return value.__name__ if isinstance(value.__self__, types.ModuleType | None) else None
    if isinstance(value, io.IOBase):  # what is written stays written
        return "file" if value.closed or not value.readable() else None
    if not isinstance(value, _UNCHANGING):
        return None
    return str(getattr(value, "__name__", None) or getattr(value, "name", type(value).__name__))


class _Freezer:
    """Mutable values are numbered as they are met, so that what is shared stays shared.

    While `scanning`, it only notes the classes and the unchanging values that it meets.
    """

    def __init__(self, *, generators: bool = True, scanning: bool = False) -> None:
        self._generators, self._scanning = generators and not scanning, scanning
        self._numbers: dict[int, tuple[int, object]] = {}
        self.classes: dict[str, type] = {}
        self.kept: dict[str, Any] = {}

    def freeze(self, value: Any, path: str) -> Any:
        kind = type(value)
        if kind in _SCALARS:
            return value
        if id(value) in self._numbers:
            return ["again", self._numbers[id(value)][0]]
        if (label := _label_if_unchanging(value)) is not None:
            self.kept[f"{path}={label}"] = value
            return ["kept", f"{path}={label}"]
        if (frozen := self._immutable(value, path)) is not None:
            return frozen
        self._numbers[id(value)] = (len(self._numbers), value)
        if (frozen := self._mutable(value, path)) is None and not self._scanning:
            raise Unfit
        return frozen

    def _all(self, items: Iterable[Any], path: str) -> Any:
        values = list(items)
        if len(values) > 8 and all(type(each) is float for each in values):
            return np.array(values, "<f8").tobytes()
        return [self.freeze(each, f"{path}[{n}]") for n, each in enumerate(values)]

    def _pairs(self, pairs: Mapping[Any, Any], path: str) -> list[Any]:
        return [[self.freeze(k, path), self.freeze(v, f"{path}.{k}")] for k, v in pairs.items()]

    def _immutable(self, value: Any, path: str) -> Any:
        kind = type(value)
        if kind in (tuple, frozenset):
            return [kind.__name__, self._all(value, path)]
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            self.classes[kind.__qualname__] = kind
            return ["record", kind.__qualname__, self._all(value, path)]
        if isinstance(value, enum.Enum):
            self.classes[kind.__qualname__] = kind
            return ["member", kind.__qualname__, self.freeze(value.value, path)]
        if kind in (slice, range):
            return [kind.__name__, self._all((value.start, value.stop, value.step), path)]
        if kind is complex:
            return ["complex", [value.real, value.imag]]
        if isinstance(value, np.number | np.bool_):
            return ["number", value.dtype.str, value.tobytes()]
        if kind is types.MethodType and is_plain(type(value.__self__)):
            return ["method", self.freeze(value.__self__, path), value.__name__]
        return None

    def _mutable(self, value: Any, path: str) -> Any:
        kind = type(value)
        if kind in (list, set):
            return [kind.__name__, self._all(value, path)]
        if kind is collections.deque:
            return ["deque", self._all(value, path), value.maxlen]
        if kind in _MAPPINGS.values():
            factory = self.freeze(getattr(value, "default_factory", None), path)
            return ["mapping", kind.__name__, factory, self._pairs(value, path)]
        if kind is array.array:
            return ["packed", value.typecode, value.tobytes()]
        if kind is np.ndarray and value.dtype.kind in "biufc":
            return self._array(value, path)
        if kind in (random.Random, np.random.Generator, np.random.RandomState):
            state = _generator_state(value) if self._generators else None
            return ["generator", kind.__name__, freeze(state)]
        if kind is Dynamics:
            self.kept[path] = value
            return ["model", path, None if self._scanning else _model_state(value)]
        if is_plain(kind):
            self.classes[kind.__qualname__] = kind
            return ["object", kind.__qualname__, self._pairs(attributes(value), path)]
        return None

    def _array(self, value: Any, path: str) -> Any:
        """A view stays a view, and the layout stays too: it decides how sums are rounded."""
        base = value.base
        if type(base) is np.ndarray and base.flags.forc and base.dtype.kind in "biufc":
            offset = value.ctypes.data - base.ctypes.data
            layout = [list(value.shape), value.dtype.str, offset, list(value.strides)]
            return ["view", self.freeze(base, path), *layout]
        order = "F" if value.flags.fnc else "C"
        return ["array", list(value.shape), value.dtype.str, order, value.tobytes(order)]


def _generator_state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.bit_generator.state


def _model_state(dynamics: Dynamics) -> Any:
    if (memory := dynamics.memory()) is None:
        raise Unfit
    return freeze(memory)


def _number_type(text: str) -> np.dtype[Any]:
    if np.dtype(text).kind not in "biufc":  # others may hold pointers
        raise Unfit
    return np.dtype(text)


class _Thawer:
    def __init__(self, scan: _Freezer, live: Any) -> None:
        self._live, self._kept, self._classes = live, scan.kept, scan.classes
        self._met: list[Any] = []

    def thaw(self, data: Any) -> Any:
        if type(data) in _SCALARS:
            return data
        match data:
            case ["again", int(number)]:
                return self._met[number]
            case ["kept", str(label)]:
                return self._kept[label]
            case ["tuple", items]:
                return tuple(self._all(items))
            case ["frozenset", items]:
                return frozenset(self._all(items))
            case ["record", str(name), items] if issubclass(self._class(name), tuple):
                return tuple.__new__(self._class(name), self._all(items))
            case ["member", str(name), frozen] if issubclass(self._class(name), enum.Enum):
                return self._class(name)(self.thaw(frozen))
            case ["slice" | "range" | "complex" as tag, items]:
                return {"slice": slice, "range": range, "complex": complex}[tag](*self._all(items))
            case ["number", str(kind), bytes(raw)]:
                return np.frombuffer(raw, _number_type(kind))[0]
            case ["method", frozen, str(name)] if not name.startswith("__"):
                owner = self.thaw(frozen)
                if type(owner) in self._classes.values():
                    return types.MethodType(getattr(type(owner), name), owner)
        self._met.append(None)
        return self._mutable(data, len(self._met) - 1)

    def _all(self, items: Any) -> list[Any]:
        if isinstance(items, bytes):
            return list(np.frombuffer(items, "<f8").tolist())
        return [self.thaw(each) for each in items]

    def _mutable(self, data: Any, number: int) -> Any:
        """A container is numbered before it is filled, since it may hold itself."""
        met = self._met
        match data:
            case ["list", items]:
                met[number] = []
                met[number].extend(self._all(items))
            case ["set", items]:
                met[number] = set(self._all(items))
            case ["deque", items, longest]:
                met[number] = collections.deque(maxlen=longest)
                met[number].extend(self._all(items))
            case ["mapping", str(name), factory, pairs]:
                mapping = met[number] = _MAPPINGS[name]()
                if name == "defaultdict":
                    mapping.default_factory = self.thaw(factory)
                for key, item in pairs:
                    mapping.__setitem__(self.thaw(key), self.thaw(item))
            case ["packed", str(code), bytes(raw)]:
                met[number] = array.array(code, raw)
            case ["array", shape, str(kind), "C" | "F" as order, bytes(raw)]:
                flat = np.frombuffer(raw, _number_type(kind))
                met[number] = flat.reshape(shape, order=order).copy(order)
            case ["view", frozen, shape, str(kind), offset, strides]:
                memory = self.thaw(frozen).ravel("K")
                met[number] = np.ndarray(shape, _number_type(kind), memory, offset, strides)
            case ["generator", str(name), state]:
                met[number] = _generator(name, thaw(state))
            case ["model", str(path), state] if type(self._kept[path]) is Dynamics:
                met[number] = self._kept[path]
                if not met[number].recall(thaw(state)):
                    raise Unfit
            case ["object", str(name), pairs]:
                self._object(name, pairs, number)
            case _:
                raise Unfit
        return met[number]

    def _object(self, name: str, pairs: Any, number: int) -> None:
        kind = self._class(name)
        if not is_plain(kind) or (number == 0 and kind is not type(self._live)):
            raise Unfit
        target = self._met[number] = kind.__new__(kind) if number else self._live  # type: ignore[call-overload]
        state = {key: self.thaw(item) for key, item in pairs}
        getattr(target, "__dict__", {}).clear()
        for key, item in state.items():
            if isinstance(getattr(kind, key, None), types.MemberDescriptorType):
                object.__setattr__(target, key, item)
            else:
                vars(target)[key] = item

    def _class(self, name: str) -> type:
        """By its name alone, so that it may move. One that the block has not used yet must stand
        beside one that it has.
        """
        if name not in self._classes:
            theirs = {kind.__module__ for kind in type(self._live).__mro__[:-1]}
            ours = {k.__module__ for k in self._classes.values() if k.__module__.startswith(_OURS)}
            for home in theirs | ours:
                kind = getattr(sys.modules[home], "__dict__", {}).get(name)
                if isinstance(kind, type) and (
                    kind.__module__ == home or kind.__module__.startswith(_OURS)
                ):
                    self._classes[name] = kind
        return self._classes[name]


def _generator(name: str, state: Any) -> Any:
    if name == "Random":
        own = random.Random(0)
        own.setstate(state)
        return own
    if state["bit_generator"] not in _GENERATORS:
        raise Unfit
    bits = getattr(np.random, state["bit_generator"])(0)
    if name == "Generator":
        bits.state = state
        return np.random.Generator(bits)
    legacy = np.random.RandomState(bits)
    legacy.set_state(state)
    return legacy
