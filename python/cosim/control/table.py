"""Signals from a table."""

from __future__ import annotations

import bisect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack, get_args

import numpy as np

from cosim.control.arguments import choice
from cosim.errors import CosimWarning, InputError, unknown_name
from cosim.files import StrPath
from cosim.master.block import Setup, Source, reached
from cosim.tables.options import Interpolation, TableOptions, checked
from cosim.tables.reading import DataTable, read_table


class Table(Source):
    """One output for each column of a table. Beyond its ends, the end values hold.

    A time that is repeated is a jump. An output has the unit that the table gives its column.

    Args:
        file: A CSV, TSV, xlsx or Parquet file.
        data: Columns by name in place of a file, such as `{"time": [0, 10], "y": [0, 1]}`.
        interpolation: "hold" keeps each value until the next row; "linear" joins the rows.
        columns: The columns to use, or output names with their columns. The default is all.
        hold: Outputs that are held even so. Those of true and false always are.
        options: Those of the table reader, such as `decimal` and `date_order`.
    """

    def __init__(
        self,
        file: StrPath | None = None,
        *,
        data: Any = None,
        interpolation: Interpolation | None = None,
        columns: Sequence[str] | Mapping[str, str] | None = None,
        hold: Sequence[str] = (),
        **options: Unpack[TableOptions],
    ) -> None:
        options = checked(options, ["file", "data", "interpolation", "columns", "hold", "period"])
        if (file is None) == (data is None):
            raise InputError("give a Table either a file or data")
        if interpolation is None:
            raise InputError('give the Table an interpolation: "hold" for steps, or "linear"')
        self.file = file
        self.interpolation = choice(interpolation, "interpolation", get_args(Interpolation))
        table = read_table(data if file is None else file, **options)
        chosen = _chosen_columns(table, columns)
        self.outputs = tuple(chosen)
        for name in _names(hold, "hold"):
            if name not in chosen:
                raise unknown_name("output to hold:", name, chosen)
        held = [interpolation == "hold" or name in hold for name in chosen]
        read = [table.column(name, hold=h) for name, h in zip(chosen.values(), held, strict=True)]
        self.port_units = {n: c.unit for n, c in zip(chosen, read, strict=True) if c.unit}
        self._linear = np.array([not (h or c.is_boolean) for h, c in zip(held, read, strict=True)])
        self._time = table.time
        self._values = np.column_stack([each.values for each in read])

    def prepare(self, setup: Setup) -> None:
        if self.file is not None and not reached(setup.start, self._time[0], setup.dt):
            warnings.warn(
                f"{self.file} begins at {self._time[0]:g} s and the run at {setup.start:g} s. "
                "Until then, its first row applies.",
                CosimWarning,
                stacklevel=2,
            )
        # Lists, because a run reads single numbers, and NumPy is slow at that.
        self._times: list[float] = self._time.tolist()
        spans = np.diff(self._time, append=np.inf)[:, None]
        rises = np.diff(self._values, axis=0, append=self._values[-1:]) * self._linear
        self._slopes = rises / np.where(spans > 0, spans, np.inf)

    def step(self, t: float, dt: float) -> Any:
        times = self._times
        after = bisect.bisect_right(times, t)
        while after < len(times) and reached(t, times[after], dt):
            after += 1
        return self._from_row(max(after - 1, 0), t)

    def initial_output(self, t: float) -> Any:
        """FMUs initialise with the values before a jump at the start."""
        row = bisect.bisect_left(self._times, t)
        return self._from_row(row, t) if self._times[row : row + 1] == [t] else self.step(t, 0.0)

    def _from_row(self, row: int, t: float) -> Any:
        elapsed = max(t - self._times[row], 0.0)
        pairs = zip(self._values[row].tolist(), self._slopes[row].tolist(), strict=True)
        values = [value + slope * elapsed for value, slope in pairs]
        return values[0] if len(values) == 1 else tuple(values)

    def jump_times(self, start: float) -> Iterable[float]:
        changes = np.diff(self._values, axis=0) != 0
        ends = np.append(False, changes.any(axis=1))
        begins = np.append(changes[:, self._linear].any(axis=1), False)
        return np.unique(self._time[(ends | begins) & (self._time >= start)]).tolist()  # type: ignore[no-any-return]


def _names(names: Any, key: str) -> list[str]:
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise InputError(f'{key} must be a list of names, such as ["flow"]: {names!r}')
    return list(names)


def _chosen_columns(
    table: DataTable, columns: Sequence[str] | Mapping[str, str] | None
) -> dict[str, str]:
    if isinstance(columns, Mapping):
        chosen = dict(zip(columns, _names([*columns.values()], "columns"), strict=True))
    elif columns is None:
        chosen = {name: name for name in table.names if table.has_numbers(name)}
    else:
        chosen = {name: name for name in _names(columns, "columns")}
    if not chosen:
        raise InputError(f"{table.label}: there is no column of numbers beside the time")
    return chosen
