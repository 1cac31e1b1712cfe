"""The little that we read and change in a Linux library."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

_SYMBOLS, _DYNAMIC_SYMBOLS, _WRITABLE = 2, 11, 1
_OBJECT, _WEAK, _UNIQUE = 1, 2, 10
_SYMBOL = struct.Struct("<IBxH16x")  # name, binding and kind, section
# Written by the loader alone.
_TABLES = re.compile(rb"\.(got|dynamic|data\.rel\.ro|relro_padding|(init|fini)_array|eh_frame)")
# The compiler's own start-up code has these in each library.
_START_UP = re.compile(rb"completed\.\d+|__dso_handle|__TMC_END__")
_START_UP_BYTES = 16


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    offset: int
    size: int
    link: int


class Elf:
    """A 64-bit little-endian one. Raises ValueError for other files."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        try:
            table, count, names = struct.unpack_from("<40xQ12xHH", data)
            if not data.startswith(b"\x7fELF\2\1"):
                raise ValueError("another format")
            headers = struct.iter_unpack("<IIQ8xQQI20x", data[table : table + 64 * count])
            self._sections = [_Section(*each) for each in headers]
            self._names = self._sections[names]
        except (struct.error, IndexError) as error:
            raise ValueError(error) from None

    def has_variables(self) -> bool:
        """Whether it may have static or thread-local variables."""
        writable = {
            number: section.size
            for number, section in enumerate(self._sections)
            if section.flags & _WRITABLE
            and not _TABLES.match(self._text(self._names, section.name))
        }
        size = sum(writable.values())
        if not 0 < size <= _START_UP_BYTES:
            return bool(size)
        # An int fits into the padding after those of the start-up code, so only names can tell.
        names = [
            name
            for _, name, info, section in self._symbols(_SYMBOLS)
            if section in writable and info & 15 in (_OBJECT, 6)  # 6 is thread-local
        ]
        return b"__dso_handle" not in names or not all(map(_START_UP.fullmatch, names))

    def imports(self) -> list[bytes]:
        return [name for _, name, _, section in self._symbols(_DYNAMIC_SYMBOLS) if not section]

    def without_unique_symbols(self) -> bytes:
        """As g++ -fno-gnu-unique would have made it.

        Otherwise all copies share the static variables of its inline functions and templates,
        and none can be unloaded.
        """
        changed = bytearray(self._data)
        for offset, _, info, _ in self._symbols(_DYNAMIC_SYMBOLS):
            if info >> 4 == _UNIQUE:
                changed[offset + 4] = _WEAK << 4 | info & 15
        return bytes(changed)

    def _symbols(self, kind: int) -> Iterator[tuple[int, bytes, int, int]]:
        for table in self._sections:
            if table.kind == kind and table.link < len(self._sections):
                end = min(table.offset + table.size, len(self._data)) - _SYMBOL.size
                for offset in range(table.offset, end + 1, _SYMBOL.size):
                    name, info, section = _SYMBOL.unpack_from(self._data, offset)
                    yield offset, self._text(self._sections[table.link], name), info, section

    def _text(self, table: _Section, offset: int) -> bytes:
        start = table.offset + offset
        return self._data[start : self._data.find(b"\0", start)]
