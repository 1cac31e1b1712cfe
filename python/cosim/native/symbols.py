"""The global functions and variables of a loaded library, exported or not.

On Linux and macOS all of them are exported. A DLL exports only those marked for it, but MinGW
leaves the others in the file's symbol table.
"""

from __future__ import annotations

import ctypes
import functools
import struct
from contextlib import suppress
from pathlib import Path

_SECTION = struct.Struct("<12xI24x")
_SYMBOL = struct.Struct("<8sIh2xBB")
_GLOBAL = 2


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
    """How far from the start of the loaded DLL each global lies. A stripped one lists none."""
    (header,) = struct.unpack_from("<I", dll, 60)
    sections, first, count, optional = struct.unpack_from("<6xH4xIIH", dll, header)
    table = header + 24 + optional
    starts = [_SECTION.unpack_from(dll, table + _SECTION.size * at)[0] for at in range(sections)]
    long_names = first + count * _SYMBOL.size
    found, at = {}, first
    while at < long_names:
        name, offset, section, kind, further_records = _SYMBOL.unpack_from(dll, at)
        at += _SYMBOL.size * (1 + further_records)
        if kind == _GLOBAL and section > 0:
            if name.startswith(b"\0"):
                begin = long_names + int.from_bytes(name[4:], "little")
                name = dll[begin : dll.index(0, begin)]
            found[name.rstrip(b"\0")] = starts[section - 1] + offset
    return found
