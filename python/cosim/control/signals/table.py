"""Signals from a table."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack, get_args

from cosim.control.arguments import choice
from cosim.errors import CosimWarning, InputError, unknown_name
from cosim.files import StrPath
from cosim.master.parts.block import Setup, reached
from cosim.master.parts.playback import Playback
from cosim.tables.options import Interpolation, TableOptions, checked
from cosim.tables.reading import DataTable, read_table, unix_origin
from cosim.tables.timeline.seconds import on_clock_of


class Table(Playback):
    """One output for each column of a table. Beyond its ends, the end values hold.

    A time that is repeated is a jump. An output has the unit that the table gives its column.

    Args:
        file: A text, xlsx, Parquet, .lvm or .mat file.
        data: Columns by name in place of a file, such as `{"time": [0, 10], "y": [0, 1]}`.
        interpolation: "hold" keeps each value until the next row; "linear" joins the rows.
        columns: The columns to use, or output names with their columns. The default is all.
        hold: Outputs that are held even so. Booleans and what feeds an integer always are.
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
        for name in _names(hold, "hold"):
            if name not in chosen:
                raise unknown_name("output to hold:", name, chosen)
        held = chosen if interpolation == "hold" else hold
        read = {name: table.column(column, hold=name in held) for name, column in chosen.items()}
        self._unix_origin = unix_origin(table)
        super().__init__(table.time, read, held)

    def prepare(self, setup: Setup) -> None:
        self._time = on_clock_of(setup.start, self._time, self._unix_origin)
        self._unix_origin = None
        if self._time[0] < self._time[-1] < setup.start:
            warnings.warn(
                f"{self.file or 'the table'} ends at {self._time[-1]:.12g} s, before the run "
                f"begins at {setup.start:.12g} s, so only its last row applies.",
                CosimWarning,
                stacklevel=2,
            )
        if self.file is not None and not reached(setup.start, self._time[0], setup.dt):
            warnings.warn(
                f"{self.file} begins at {self._time[0]:.12g} s and the run at "
                f"{setup.start:.12g} s. Until then, its first row applies.",
                CosimWarning,
                stacklevel=2,
            )
        super().prepare(setup)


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
