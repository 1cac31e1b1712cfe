"""The recorded signals of one run, with their metrics as methods."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimWarning, InputError
from cosim.files import StrPath
from cosim.results.csv_files import write_csv
from cosim.results.metrics import catalog
from cosim.results.metrics.catalog import METRICS, Window
from cosim.results.metrics.definitions import RISE_LEVELS, SETTLING_BAND
from cosim.results.metrics.trace import UndefinedMetricError
from cosim.results.recording import Recording
from cosim.results.storage import write_parquet
from cosim.units import Amount, seconds

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


Setpoint = Amount | None


class Result(Recording):
    """`result.time` and `result[name]` are NumPy arrays, and iterating gives the names.

    `info` says how the run was made, and `info["status"]` how it ended: "finished",
    "terminated" by a model, "failed" or "interrupted".

    In the metrics, `setpoint` is a signal or a constant; without one, a step ends at the signal's
    last value. `window` is (start, end) or (start,). Times count from the setpoint's first change
    in it, or else from its start. A metric that the response does not have raises
    `UndefinedMetricError`.
    """

    def __repr__(self) -> str:
        span = f", {self.time[0]:g} to {self.time[-1]:g} s" if len(self.time) else ""
        status = self.info.get("status", "finished")
        ending = "" if status == "finished" else f", {status}"
        return f"<Result: {len(self._signals)} signals, {len(self.time)} rows{span}{ending}>"

    def _repr_html_(self) -> str:
        from cosim.reports.notebook import overview

        return overview(self)

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self._signals, index=pandas.Index(self.time, name="time"))

    def to_csv(self, path: StrPath) -> None:
        """Write a `time` column and one column per signal. Floats are read back exactly."""
        write_csv(path, {"time": self.time, **self._signals})

    def to_parquet(self, path: StrPath) -> None:
        """Like `to_csv`, but smaller, and with the units and `info`."""
        write_parquet(self, path)

    def plot(self, *panels: str | Sequence[str], path: StrPath | None = None) -> Figure:
        """Plot against time, with a panel for each signal or list of signals.

        With none, controlled variables and their setpoints stand above what is manipulated.
        The figure is a pyplot one, unless it is saved to `path` as PNG, SVG or PDF.
        """
        from cosim.reports.plots import plot_result

        return plot_result(self, panels, path)

    def _measure(
        self, metric: str, signal: str, setpoint: Setpoint, window: Window | None, *arguments: Any
    ) -> float:
        if setpoint is None and METRICS[metric].needs_setpoint:
            raise InputError(f"{metric} needs a setpoint")
        try:
            response = catalog.response_of(self, signal, setpoint, window)
            value = catalog.measure(response, metric, *arguments)
        except UndefinedMetricError as error:
            raise UndefinedMetricError(f"{metric} of {signal}: {error}") from None
        if doubt := catalog.doubt(response, window, metric, *arguments):
            warnings.warn(f"{metric} of {signal} is {doubt}", CosimWarning, stacklevel=3)
        return value

    def metrics(
        self, signal: str, setpoint: Setpoint = None, *, window: Window | None = None
    ) -> dict[str, float | None]:
        """All the metrics by name, with None for those that are undefined."""
        found = catalog.measure_all(self, signal, setpoint, window)
        if doubt := catalog.doubt_about_times(self, signal, setpoint, window):
            warnings.warn(doubt, CosimWarning, stacklevel=2)
        return {name: None if isinstance(each, str) else each for name, each in found.items()}

    def rise_time(
        self,
        signal: str,
        setpoint: Setpoint = None,
        *,
        window: Window | None = None,
        levels: Sequence[Amount] = RISE_LEVELS,
    ) -> float:
        """Seconds between the first arrivals at two shares of the step."""
        return self._measure("rise_time", signal, setpoint, window, catalog.rise_levels(levels))

    def peak_time(
        self, signal: str, setpoint: Setpoint = None, *, window: Window | None = None
    ) -> float:
        """Seconds until the signal is farthest in the step's direction."""
        return self._measure("peak_time", signal, setpoint, window)

    def overshoot(
        self, signal: str, setpoint: Setpoint = None, *, window: Window | None = None
    ) -> float:
        """How far the signal goes past its target, in percent of the step."""
        return self._measure("overshoot", signal, setpoint, window)

    def undershoot(
        self, signal: str, setpoint: Setpoint = None, *, window: Window | None = None
    ) -> float:
        """How far the signal goes the wrong way, in percent of the step."""
        return self._measure("undershoot", signal, setpoint, window)

    def settling_time(
        self,
        signal: str,
        setpoint: Setpoint = None,
        *,
        window: Window | None = None,
        band: Amount = SETTLING_BAND,
        within: Amount | None = None,
    ) -> float:
        """Seconds until the signal stays within a share of the step, or `within` an amount."""
        unit = self.units.get(signal)
        widths = catalog.settling_widths(band, within, unit)
        return self._measure("settling_time", signal, setpoint, window, *widths)

    def steady_state_error(
        self, signal: str, setpoint: Amount, *, window: Window | None = None
    ) -> float:
        """|setpoint - signal| at the end."""
        return self._measure("steady_state_error", signal, setpoint, window)

    def peak_error(self, signal: str, setpoint: Amount, *, window: Window | None = None) -> float:
        """The largest |setpoint - signal|."""
        return self._measure("peak_error", signal, setpoint, window)

    def iae(
        self, signal: str, setpoint: Amount, *, window: Window | None = None, hold: bool = False
    ) -> float:
        """The integral of |error|. With `hold`, each row's error lasts until the next row."""
        return self._measure("iae", signal, setpoint, window, hold)

    def ise(
        self, signal: str, setpoint: Amount, *, window: Window | None = None, hold: bool = False
    ) -> float:
        """The integral of the squared error."""
        return self._measure("ise", signal, setpoint, window, hold)

    def itae(
        self, signal: str, setpoint: Amount, *, window: Window | None = None, hold: bool = False
    ) -> float:
        """The integral of |error| times the time since the step."""
        return self._measure("itae", signal, setpoint, window, hold)

    def total_variation(self, signal: str, *, window: Window | None = None) -> float:
        """The sum of the sizes of the signal's changes."""
        return self._measure("total_variation", signal, None, window)

    def min(self, signal: str, *, window: Window | None = None) -> float:
        """The lowest value."""
        return self._measure("min", signal, None, window)

    def max(self, signal: str, *, window: Window | None = None) -> float:
        """The highest value."""
        return self._measure("max", signal, None, window)

    def final(self, signal: str, *, window: Window | None = None) -> float:
        """The value at the end."""
        return self._measure("final", signal, None, window)

    def value_at(self, signal: str, time: Amount) -> float:
        """The value at a time of the run, on the line between two rows."""
        return self._measure("value_at", signal, None, None, seconds(time, "time"))
