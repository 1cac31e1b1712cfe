"""What the single-loop controllers with a polynomial law share."""

from __future__ import annotations

from collections.abc import Sequence

from cosim.control.arguments import Limits, bounds
from cosim.master.parts.block import Block, Setup


class Controller(Block):
    """Keeps u within `limits`, and from moving in the direction that `blocked` names.

    A law that remembers the u which `_apply` returns, and not the one it wanted, cannot wind up.
    """

    inputs: Sequence[str] = ("setpoint", "measurement", "blocked")
    outputs: Sequence[str] = ("u",)
    delayed_inputs: Sequence[str] = ("blocked",)
    same_unit: Sequence[Sequence[str]] = (("measurement", "setpoint"),)

    direction: float
    """1 if raising the setpoint raises u, else -1."""
    _u: float

    def __init__(self, limits: Limits | None) -> None:
        self.limits = limits
        self._lower, self._upper = bounds(limits)
        self.saturation = 0.0
        """1 or -1 while u is held below or above what the law wants, else 0."""

    def prepare(self, setup: Setup) -> None:
        self._lower, self._upper = bounds(self.limits, setup, "u")

    def _apply(self, wanted: float, blocked: float) -> float:
        u = self._u if blocked * (wanted - self._u) > 0 else wanted
        u = self._u = self._lower if u < self._lower else self._upper if u > self._upper else u
        self.saturation = 0.0 if u == wanted else 1.0 if wanted > u else -1.0
        return u
