"""What was done to a run by hand, which with its system decides all of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from cosim.ledger import Ledger, Packed

Action = Literal["assign", "read", "sample", "refresh", "inspect", "look"]
"""Reading counts too: it decides when blocks sample, and which calls an FMU gets."""


class Journal:
    """Packed, since a long run by hand has millions of entries."""

    def __init__(self, entries: Packed = b"") -> None:
        self._kinds: dict[tuple[Action, str, Any], int] = {}
        self.entries = Ledger(entries)
        self.add = self.entries.latest.fromlist
        """Takes a list of the step, the `kind` and the value: `note` for those in a hurry."""

    def note(self, step: int, action: Action, signal: str = "", value: Any = 0.0) -> None:
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
            self.add([step, self.kind(action, signal), value])
        else:
            self.add([step, self.kind(action, signal, value), 0.0])

    def kind(self, action: Action, signal: str = "", text: Any = None) -> float:
        return float(self._kinds.setdefault((action, signal, text), len(self._kinds)))

    def to_data(self) -> dict[str, Any]:
        return {"kinds": [list(each) for each in self._kinds], "entries": self.entries.packed()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Journal:
        journal = cls(data["entries"])
        journal._kinds = {tuple(kind): number for number, kind in enumerate(data["kinds"])}
        return journal

    def __iter__(self) -> Iterator[tuple[int, Action, str, Any]]:
        kinds, numbers = list(self._kinds), iter(self.entries)
        for step, kind, number in zip(numbers, numbers, numbers, strict=True):
            action, signal, value = kinds[int(kind)]
            yield int(step), action, signal, number if value is None else value
