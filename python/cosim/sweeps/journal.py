"""The finished runs of a sweep on disk, from which it resumes.

A folder is named by a fingerprint of all that its rows depend on, so rows of a changed scenario
are never found. Its file is a line with the version, and then records that are only ever added:
a length, a checksum and some encoded rows.
"""

from __future__ import annotations

import os
import re
import shutil
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.errors import InputError
from cosim.files import refuse_newer, replacing
from cosim.results.result import Result
from cosim.sweeps.job import MAX_UNFINISHED_KEPT
from cosim.sweeps.rows import Row, decode

VERSION = 1
STATE_FOLDER = ".sweep-state"
OTHERS_KEPT = 3
_TITLE = re.compile(rb"cosim sweep state, version (\d{1,9})\n")
_HEAD = struct.Struct("<QI")


class Journal:
    def __init__(self, out: Path, fingerprint: str) -> None:
        self.folder = out / STATE_FOLDER / fingerprint
        self._file = self.folder / "rows"
        self._sound_bytes: int | None = 0
        """Where to go on writing; None once that is the end of the file."""
        for file in self.folder.parent.glob("*/rows"):
            with self._reporting("read"), file.open("rb") as stream:
                title = _TITLE.match(stream.readline(100))
            if title:
                refuse_newer(int(title[1]), VERSION, file)

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot {action} {self._file}: {error.strerror or error}") from None

    def read(self) -> Iterator[Row]:
        """The rows up to the first record that is cut off or damaged."""
        if not self._file.is_file():
            return
        with self._reporting("read"), self._file.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if not _TITLE.match(stream.readline(100)):
                return
            self._sound_bytes = stream.tell()
            while len(head := stream.read(_HEAD.size)) == _HEAD.size:
                length, checksum = _HEAD.unpack(head)
                if not 0 < length <= size or zlib.crc32(data := stream.read(length)) != checksum:
                    return
                self._sound_bytes = stream.tell()
                yield from decode(data)

    def add(self, encoded_rows: bytes) -> None:
        """Without a `read` before, the first call starts the journal afresh."""
        with self._reporting("write"):
            if self._sound_bytes == 0:
                shutil.rmtree(self.folder, ignore_errors=True)
                with replacing(self._file) as scratch:
                    scratch.write_bytes(f"cosim sweep state, version {VERSION}\n".encode())
            elif self._sound_bytes is not None:
                os.truncate(self._file, self._sound_bytes)
            self._sound_bytes = None
            with self._file.open("ab") as stream:
                stream.write(_HEAD.pack(len(encoded_rows), zlib.crc32(encoded_rows)) + encoded_rows)

    def keep_unfinished(self, run: int, result: Result) -> None:
        if len(self.unfinished()) < MAX_UNFINISHED_KEPT:
            result.to_csv(self.folder / f"run-{run}.csv")

    def unfinished(self) -> dict[int, Path]:
        names = (re.fullmatch(r"run-(\d+)\.csv", each.name) for each in self.folder.glob("*.csv"))
        return {int(name[1]): self.folder / name[0] for name in names if name}

    def drop_old_ones(self) -> None:
        """A few stay, so that a quick trial in between does not cost a long sweep its runs."""
        with suppress(OSError):
            others = [each for each in self.folder.parent.glob("*/rows") if each != self._file]
            for file in sorted(others, key=os.path.getmtime)[:-OTHERS_KEPT]:
                shutil.rmtree(file.parent, ignore_errors=True)
