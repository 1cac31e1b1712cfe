"""A snapshot, and its file: a zip of one JSON text and the runs of bytes that it refers to."""

from __future__ import annotations

import json
import zipfile
import zlib
from typing import Any

from cosim.archives import MAX_UNPACKED_BYTES
from cosim.errors import InputError
from cosim.files import StrPath, refuse_newer, replacing
from cosim.ledger import Packed

VERSION = 1
_FORMAT = "cosim snapshot"
_INDEX = "snapshot.json"


class Snapshot:
    """A moment of a run, made by `Simulation.snapshot`. It never changes, and it pickles."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    def __repr__(self) -> str:
        return f"<Snapshot at t = {self.time:.12g} s>"

    @property
    def time(self) -> float:
        return float(self._content["time"])

    def save(self, path: StrPath) -> None:
        """Write the file that `load_snapshot` and `Simulation.restore` read."""
        with (
            replacing(path) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):

            def put_aside(raw: Packed) -> dict[str, str]:
                archive.writestr(name := f"{len(archive.filelist)}.bin", bytes(raw))
                return {"$bytes": name}

            index = {"format": _FORMAT, "version": VERSION, **self._content}
            archive.writestr(_INDEX, json.dumps(index, default=put_aside))


def content_of(snapshot: Snapshot) -> dict[str, Any]:
    return snapshot._content


def load_snapshot(path: StrPath) -> Snapshot:
    """Read a file that `Snapshot.save` wrote. That runs none of its content."""
    try:
        with zipfile.ZipFile(path) as archive:
            unread = {each.filename: each for each in archive.infolist()}
            if sum(each.file_size for each in unread.values()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")

            def fetch(table: dict[str, Any]) -> Any:
                return (
                    archive.read(unread.pop(table["$bytes"])) if set(table) == {"$bytes"} else table
                )

            content = json.loads(archive.read(_INDEX), object_hook=fetch)
        if content.pop("format") != _FORMAT:
            raise ValueError
        refuse_newer(content.pop("version"), VERSION, path)
        float(content["time"])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ):
        raise InputError(f"{path} is no snapshot of cosim, or is damaged") from None
    return Snapshot(content)
