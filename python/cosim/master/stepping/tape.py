"""The outputs of a block, sample by sample, so that a replay need not run the block again."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from cosim.ledger import Ledger


class Tape:
    """Its `step` plays the `values` that it is given, and after them records those of the block.

    `numbers` makes a checked list of whatever the block returns.
    """

    def __init__(
        self,
        step: Callable[..., Any],
        width: int,
        numbers: Callable[[Any], Sequence[float]],
        values: Ledger | None,
    ) -> None:
        self._step, self._width, self._numbers = step, width, numbers
        self.values = Ledger()
        self._unplayed = iter(values or ())
        self._samples_left = len(values or ()) // width

    def step(self, *arguments: Any) -> Any:
        if self._samples_left:
            self._samples_left -= 1
            result: Any = tuple(next(self._unplayed) for _ in range(self._width))
        else:
            result = self._step(*arguments)
        if self._width == 1 and type(result) is float:
            self.values.latest.append(result)
        else:
            # A block without outputs leaves a mark, which counts its samples.
            self.values.latest.extend(self._numbers(result) or (0.0,))
        return result
