"""The recorded signals of one run."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import unknown_name
from cosim.files import StrPath, replacing
from cosim.units import Unit

if TYPE_CHECKING:
    import pandas


class Result:
    """`result.time` and `result[name]` are NumPy arrays, and iterating gives the names.

    `info` says how the run was made, and `info["status"]` how it ended: "finished",
    "terminated" by a model, "failed" or "interrupted".
    """

    def __init__(
        self,
        time: NDArray[np.float64],
        signals: Mapping[str, NDArray[Any]],
        units: Mapping[str, Unit] | None = None,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        self.time = time
        self._signals = dict(signals)
        self.units = dict(units or {})
        self.info = dict(info or {})

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name == "time":
            return self.time
        if name not in self._signals:
            raise unknown_name("signal", name, self._signals)
        return self._signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __contains__(self, name: object) -> bool:
        return name in self._signals

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self._signals, index=pandas.Index(self.time, name="time"))

    def to_csv(self, path: StrPath) -> None:
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time", *self])
            columns = [self.time, *self._signals.values()]
            writer.writerows(zip(*(column.tolist() for column in columns), strict=True))
