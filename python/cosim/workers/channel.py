"""Messages between a worker process and its parent."""

from __future__ import annotations

import io
import marshal
import pickle
import struct
import types
from pathlib import Path
from typing import IO, Any

import cloudpickle
import numpy as np

from cosim.errors import CosimError, InputError
from cosim.spool import Mapping, map_file, mapping_of, view
from cosim.windows import open_and_remove

_LENGTH = struct.Struct("<Q")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Spooled columns travel as references to their file, and paths to any system."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(
            item, types.CodeType
        ):  # cloudpickle drops the file name, which tracebacks need
            return marshal.loads, (marshal.dumps(item),)
        if isinstance(item, Path):  # Linux cannot make a WindowsPath, nor Windows a PosixPath
            return Path, (item.as_posix(),)
        if isinstance(item, Mapping):
            return _reopen, (item.path,)
        if isinstance(item, np.ndarray) and item.ndim == 1 and item.flags.c_contiguous:
            mapping = mapping_of(item)
            if mapping is not None and mapping.path and item.dtype == np.float64:
                offset = item.ctypes.data - view(mapping, 0, 1).ctypes.data
                return view, (mapping, offset, len(item))
        return super().reducer_override(item)


def _reopen(path: Path) -> Mapping:
    with open(open_and_remove(path), "r+b") as file:
        return map_file(file, None)


def encode(message: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
    return buffer.getvalue()


def pack(value: Any) -> bytes:
    """`encode`, for what comes from the user."""
    try:
        return encode(value)
    except Exception as error:
        raise InputError(
            f"the run cannot be sent to another process: {error}. "
            "Open files and connections in a block's `prepare` method."
        ) from None


def unpack(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except CosimError:
        raise
    except Exception as error:
        raise InputError(f"the run cannot be rebuilt in another process: {error}") from None


def send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(_LENGTH.pack(len(data)) + data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other side is gone."""
    header = pipe.read(_LENGTH.size)
    if len(header) < _LENGTH.size:
        return None
    (length,) = _LENGTH.unpack(header)
    data = pipe.read(length)
    return data if len(data) == length else None
