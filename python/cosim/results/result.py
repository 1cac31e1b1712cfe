"""The recorded signals of one run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import unknown_name
from cosim.files import StrPath
from cosim.results.metric_methods import MetricMethods
from cosim.units import Unit

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Result(MetricMethods):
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

    def __repr__(self) -> str:
        span = f", {self.time[0]:g} to {self.time[-1]:g} s" if len(self.time) else ""
        status = self.info.get("status", "finished")
        ending = "" if status == "finished" else f", {status}"
        return f"<Result: {len(self._signals)} signals, {len(self.time)} rows{span}{ending}>"

    def _repr_html_(self) -> str:
        from cosim.results.notebook import overview

        return overview(self)

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self._signals, index=pandas.Index(self.time, name="time"))

    def to_csv(self, path: StrPath) -> None:
        """Write a `time` column and one column per signal. Floats are read back exactly."""
        from cosim.results.csv_files import write_csv

        write_csv(path, {"time": self.time, **self._signals})

    def to_parquet(self, path: StrPath) -> None:
        """Like `to_csv`, but smaller, and with the units and `info`."""
        from cosim.results.storage import write_parquet

        write_parquet(self, path)

    def plot(self, *panels: str | Sequence[str], path: StrPath | None = None) -> Figure:
        """Plot against time, with a panel for each signal or list of signals.

        With none, controlled variables and their setpoints stand above what is manipulated.
        The figure is a pyplot one, unless it is saved to `path` as PNG, SVG or PDF.
        """
        from cosim.results.plots import plot_result

        return plot_result(self, panels, path)


def is_numeric(result: Result, signal: str) -> bool:
    """Whether the result has the signal, and as numbers rather than Python objects."""
    return signal in result and result[signal].dtype.kind in "biuf"
