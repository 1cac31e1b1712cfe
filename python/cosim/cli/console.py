"""Printing, and the progress bar."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

_QUIET_SECONDS = 1.0


def show(lines: Iterable[str], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    for line in lines:
        try:
            print(line, file=stream, flush=True)
        except OSError as error:  # as after `| head`; the files are still to be written
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None] | None]:
    """Gives a function of the work done and all the work; or None, if nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
    with tqdm(total=1.0, desc=label, bar_format=layout, delay=_QUIET_SECONDS, leave=False) as bar:
        yield lambda done, total: bar.update(min(done / (total or 1), 1.0) - bar.n)
