"""A worker's run as its parent can see it, even after the worker has died.

The run keeps its position and its latest rows in a file that both processes map. Behind them
stands a pickled header, which says what they mean.
"""

from __future__ import annotations

import ctypes
import mmap
import pickle
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from cosim.errors import CosimError, SimulationError
from cosim.native.kernel import Now, load_kernel
from cosim.results.result import Result
from cosim.spool import Floats, Spool
from cosim.units import Unit

BUFFER_VALUES = 1 << 19
_BUFFER_AT = 256
_HEADER_AT = _BUFFER_AT + 8 * BUFFER_VALUES

current: Monitor | None = None
"""Set in a worker process, while no run is using it."""


@dataclass
class Header:
    components: list[str]
    columns: list[str] = field(default_factory=list)
    units: dict[str, Unit] = field(default_factory=dict)
    info: dict[str, Any] | None = None
    spool: tuple[str, int] | None = None
    """Its file name and capacity."""


class Monitor:
    """The `Window` of workers that simulate."""

    preloaded: ClassVar[str] = "cosim.master.system"

    def __init__(self, folder: Path, *, create: bool) -> None:
        self.folder = folder
        self._file = (folder / "monitor").open("w+b" if create else "r+b", buffering=0)
        if create:
            # Real bytes, not a hole: a full disk must show now, not as a fault in mapped memory.
            data = memoryview(bytes(_HEADER_AT))
            while data:
                data = data[self._file.write(data) :]
        self._memory = mmap.mmap(self._file.fileno(), _HEADER_AT)
        self.now = Now.from_buffer(self._memory)
        self._active = ctypes.c_int64.from_buffer(self._memory, _BUFFER_AT - 8)
        self.files: list[str] = []

    def adopt(self) -> None:
        global current
        current = self
        with suppress(CosimError):  # a task that needs the kernel reports the fault
            load_kernel()

    def rows(self, count: int, width: int) -> Floats:
        return np.ndarray((count, width), np.float64, self._memory, _BUFFER_AT)

    def new_spool_name(self) -> str:
        self.files.append(f"{uuid.uuid4().hex}.rows")
        return self.files[-1]

    def begin(self, now: Now, components: list[str]) -> Now:
        """Take over the position of a new run."""
        ctypes.pointer(self.now)[0] = now
        self.publish(Header(components))
        return self.now

    def publish(self, header: Header) -> None:
        self._active.value = False
        with suppress(OSError):  # on a full disk, a crash is merely reported with less detail
            self._file.seek(_HEADER_AT)
            self._file.write(pickle.dumps(header))
            self._active.value = True

    def end(self) -> None:
        self._active.value = False

    @property
    def progress(self) -> float | None:
        return self.now.time if self._active.value else None

    def salvage(self, what: str, status: str) -> SimulationError:
        """The error for a run whose process is gone, with the rows that it had recorded."""
        error = SimulationError(what)
        # The process may have scribbled over any of this before it died.
        with suppress(Exception):
            if self._active.value:
                self._file.seek(_HEADER_AT)
                header = pickle.loads(self._file.read())
                error.time = self.now.time
                if self.now.component >= 0:
                    error.component = header.components[self.now.component]
                if header.info is not None:
                    error.result = self._result(header, {"status": status, "message": str(error)})
        return error

    def _result(self, header: Header, ending: dict[str, str]) -> Result:
        width = len(header.columns) + 1
        rows = self.rows(self.now.rows, width)
        if header.spool:
            spool = Spool(self.folder, header.spool[0], width, header.spool[1], take=True)
            spool.write(self.now.spooled, rows)
            time, *columns = spool.columns(self.now.spooled + len(rows))
        else:
            time, *columns = rows.T.copy()
        signals = dict(zip(header.columns, columns, strict=True))
        return Result(time, signals, header.units, (header.info or {}) | ending)

    def close(self) -> None:
        del self.now, self._active
        with suppress(BufferError):
            self._memory.close()
        self._file.close()
