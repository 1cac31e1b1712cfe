"""The functions and variables of a loaded library, exported or not.

On Linux and macOS all global ones are exported. A DLL exports only those marked for it, but MinGW
leaves the others in the file's symbol table.
"""

from __future__ import annotations

import ctypes
import functools
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SECTION = struct.Struct("<12xI4xI16x")  # where it is in memory, and in the file
_SYMBOL = struct.Struct("<8sIh2xBB")
_IMPORT = struct.Struct("<12xI4x")
_GLOBAL, _STATIC = 2, 3


class Symbols:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library

    def address(self, name: str) -> int | None:
        with suppress(ValueError):
            return ctypes.addressof(ctypes.c_char.in_dll(self._library, name))
        offset = self._unexported.get(name.encode())
        return offset and self._library._handle + offset  # a DLL's handle is where it begins

    @functools.cached_property
    def _unexported(self) -> dict[bytes, int]:
        file = Path(self._library._name)
        with suppress(OSError, struct.error, LookupError, ValueError):
            if file.suffix == ".dll":
                return symbol_table(file.read_bytes())
        return {}


@functools.lru_cache(4)  # each run may load a copy of its own
def symbol_table(dll: bytes) -> dict[bytes, int]:
    """How far from the start of the loaded DLL each symbol lies. A stripped one lists none."""
    header, sections = _layout(dll)
    first, count = struct.unpack_from("<12xII", dll, header)
    long_names = first + count * _SYMBOL.size
    found: dict[int, dict[bytes, int]] = {_GLOBAL: {}, _STATIC: {}}
    at = first
    while at < long_names:
        name, offset, section, kind, further_records = _SYMBOL.unpack_from(dll, at)
        at += _SYMBOL.size * (1 + further_records)
        if kind in found and section > 0:
            if name.startswith(b"\0"):
                begin = long_names + int.from_bytes(name[4:], "little")
                name = dll[begin : dll.index(0, begin)]
            found[kind][name.rstrip(b"\0")] = sections[section - 1][0] + offset
    return found[_STATIC] | found[_GLOBAL]


def imported_libraries(dll: bytes) -> Iterator[str]:
    """The names of those that a 64-bit DLL needs, as far as its file is sound."""
    with suppress(struct.error, ValueError):
        header, sections = _layout(dll)

        def in_file(place: int) -> int:
            in_memory, stored = max(each for each in sections if each[0] <= place)
            return place - in_memory + stored

        at = in_file(struct.unpack_from("<144xI", dll, header)[0])
        while name := _IMPORT.unpack_from(dll, at)[0]:
            yield dll[in_file(name) : dll.index(0, in_file(name))].decode()
            at += _IMPORT.size


def _layout(dll: bytes) -> tuple[int, list[tuple[int, ...]]]:
    """Where its header is, and its sections."""
    (header,) = struct.unpack_from("<I", dll, 60)
    count, optional = struct.unpack_from("<6xH12xH", dll, header)
    table = header + 24 + optional
    return header, list(_SECTION.iter_unpack(dll[table : table + count * _SECTION.size]))
