"""Algebraic loops across FMUs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.errors import SimulationError
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.engines import Program
from cosim.master.stepping.fixed_point import FixedPoint, Vector
from cosim.master.stepping.operations import Board, Op

_TOLERANCE = 1e-11
_MAX_SWEEPS = 100


def nominal(link: Link) -> float | None:
    """The declared size of what a link carries, in the unit of its target."""
    source, target = link.source.variable, link.target.variable
    if target and target.nominal:
        return abs(target.nominal)
    return abs(source.nominal * link.factor) or None if source and source.nominal else None


class Loop(Op):
    """Finds inputs that equal the outputs which they cause.

    `evaluate` sends the links' targets to the FMUs, reads the sources, and copies them back.
    """

    def __init__(
        self, board: Board, links: Sequence[Link], evaluate: Program, periods: Mapping[str, int]
    ) -> None:
        super().__init__()
        self._board, self._evaluate, self.links = board, evaluate, links
        self.description = ", ".join(f"{k.source.name} -> {k.target.name}" for k in links)
        real = [k for k in links if k.target.variable and k.target.variable.is_real]
        self._real = [link.target for link in real]
        self._discrete = [link.target for link in links if link not in real]
        self._periods = [periods[target.component] for target in self._real]
        self.solver = FixedPoint(np.array([nominal(link) or 1.0 for link in real]), _TOLERANCE)

    def _read(self, signals: Sequence[Signal]) -> list[object]:
        return [self._board.read(signal) for signal in signals]

    def run(self) -> None:
        # Discrete signals stay fixed while the real ones are solved, and are then substituted.
        for _ in range(_MAX_SWEEPS):
            discrete = self._read(self._discrete)
            if not self._real:
                self._evaluate()
            elif not self._solve_reals(discrete):
                break
            if self._read(self._discrete) == discrete:
                return
        raise SimulationError(
            f"no solution was found for the algebraic loop {self.description}.\n"
            "Give its inputs better start values, or put a state or a sampled block into the loop."
        )

    def _solve_reals(self, discrete: Sequence[object]) -> bool:
        signals, first = self._real + self._discrete, np.array(self._read(self._real))
        # An FMU between two of its samples keeps its inputs.
        held = [n for n, period in enumerate(self._periods) if self._board.now.tick % (period or 1)]

        def outputs(inputs: Vector) -> Vector:
            for signal, value in zip(signals, [*inputs.tolist(), *discrete], strict=True):
                self._board.write(signal, value)
            for n in held:
                self._board.write(self._real[n], first[n])
            self._evaluate()
            return np.array(self._read(self._real))

        return self.solver.solve(outputs, first)
