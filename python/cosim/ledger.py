"""Floats that are only ever added to, whose older parts lie in a file and are shared by copies."""

from __future__ import annotations

import mmap
import os
import tempfile
import threading
import weakref
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cosim.files import scratch_root
from cosim.spool import Floats, disk_error

_PIECE_VALUES = 1 << 13


class _Shelf:
    """A file without a name, which lasts as long as any of its pieces."""

    latest: weakref.ref[_Shelf] | None = None
    """None after a fork, since two processes must not write to one file."""
    lock = threading.Lock()

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(dir=scratch_root())  # noqa: SIM115
        self.end = 0
        self.vacant: defaultdict[int, list[int]] = defaultdict(list)
        """The offsets of pieces that are gone, by size."""
        weakref.finalize(self, self.file.close)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: setattr(_Shelf, "latest", None))


class Piece:
    """Bytes on disk, which are read by a slice."""

    __slots__ = ("_offset", "_shelf", "_size")

    def __init__(self, data: bytes) -> None:
        with _Shelf.lock:
            shelf = (_Shelf.latest and _Shelf.latest()) or _Shelf()
            _Shelf.latest, vacant = weakref.ref(shelf), shelf.vacant[len(data)]
            offset = vacant.pop() if vacant else shelf.end
            try:
                shelf.file.seek(offset)
                shelf.file.write(data)
                shelf.file.flush()
            except OSError as error:
                raise disk_error(scratch_root(), error) from None
            shelf.end = max(shelf.end, offset + len(data))
        self._offset, self._size, self._shelf = offset, len(data), shelf

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        first, last, _ = part.indices(self._size)
        # Unlike a read, a mapping does not use the position that forked processes share.
        with mmap.mmap(self._shelf.file.fileno(), 0, access=mmap.ACCESS_READ) as mapping:
            return mapping[self._offset + first : self._offset + last]

    def __del__(self) -> None:
        if hasattr(self, "_shelf"):
            self._shelf.vacant[self._size].append(self._offset)


class Stored:
    """Stands for the little-endian bytes of a column of floats, and pickles as those.

    Each piece holds some rows of `width` columns, one column after the other.
    """

    def __init__(
        self, pieces: Sequence[Piece], rest: bytes, column: int = 0, width: int = 1
    ) -> None:
        self.pieces, self.rest, self._column, self._width = pieces, rest, column, width

    def __bytes__(self) -> bytes:
        parts: list[Piece | bytes] = [*self.pieces, self.rest]
        sizes = ((part, len(part) // self._width) for part in parts)
        return b"".join(part[self._column * n : (self._column + 1) * n] for part, n in sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (bytes(self),)


Packed = bytes | Stored


def floats_of(data: Packed) -> Floats:
    return np.frombuffer(bytes(data), "<f8")


def bytes_of(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


class Ledger:
    """New values go straight into `latest`, and `settle` must be called now and then."""

    def __init__(self, data: Packed = b"") -> None:
        self._pieces = list(data.pieces) if isinstance(data, Stored) else []
        rest = data.rest if isinstance(data, Stored) else data
        self.latest = array("d", np.frombuffer(rest, "<f8").astype(float).tobytes())

    def settle(self) -> None:
        if count := len(self.latest) // _PIECE_VALUES * _PIECE_VALUES:
            starts = range(0, count, _PIECE_VALUES)
            self._pieces += [Piece(bytes_of(self.latest[k : k + _PIECE_VALUES])) for k in starts]
            del self.latest[:count]

    def packed(self) -> Packed:
        rest = bytes_of(self.latest)
        return Stored(tuple(self._pieces), rest) if self._pieces else rest

    def __len__(self) -> int:
        return len(self._pieces) * _PIECE_VALUES + len(self.latest)

    def __iter__(self) -> Iterator[float]:
        for piece in self._pieces:
            yield from floats_of(piece[:]).tolist()
        yield from self.latest
