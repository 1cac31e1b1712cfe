"""What the analysis asks of a component."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.design.linear.matrices import Matrices, Matrix
from cosim.master.parts.signals import Signal
from cosim.spool import Floats


class Piece:
    """A component near a `point`, which is its states and then its `inputs`.

    Its values are how far each state is from rest, and then its `outputs`.
    """

    def __init__(self, name: str, inputs: Sequence[Signal], outputs: Sequence[Signal]) -> None:
        self.name, self.inputs, self.outputs = name, list(inputs), list(outputs)
        self.point: Floats = np.zeros(0)
        self.sizes: Floats = np.zeros(0)
        """The magnitude of each entry of the point."""
        self.values: Floats = np.zeros(0)
        self.jacobian: Matrix = np.zeros((0, 0))
        self.doubts: list[str] = []

    @property
    def order(self) -> int:
        return len(self.point) - len(self.inputs)

    def evaluate(self, point: Floats) -> Floats:
        raise NotImplementedError

    def move(self, point: Floats) -> None:
        """Go there and linearise. That may change which states there are."""
        raise NotImplementedError

    def unwinding(self) -> Any:
        """Marks the states that may end a limit's hold as they come to rest."""
        return False

    def drifted(self) -> Floats:
        """The point once its integrals have run into a limit, or out of one, if they ever do."""
        return self.point

    def within_bounds(self, point: Floats) -> Floats:
        return point

    def sampled(self, period: float) -> list[Matrices]:
        """The linear model at the point: one for each sample of a cycle."""
        raise NotImplementedError
