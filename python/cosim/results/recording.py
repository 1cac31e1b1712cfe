"""The data of a result, which is all that its metrics and its files need."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import unknown_name
from cosim.units import Unit


class Recording:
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


def is_numeric(result: Recording, signal: str) -> bool:
    """Whether the result has the signal, and as numbers rather than Python objects."""
    return signal in result and result[signal].dtype.kind in "biuf"
