"""The live components of one run, and the operations on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from cosim.fmi.instance import Instance
from cosim.master.parts.signals import Signal, Wiring
from cosim.master.stepping.operations import (
    EVERY_INSTANT,
    Advance,
    Board,
    Copy,
    Get,
    Op,
    Sample,
    Set,
)

Memory = TypeVar("Memory")


class Stage:
    """`periods` are in ticks. `numbers` are what the board's `now.component` counts."""

    def __init__(self, wiring: Wiring, board: Board, periods: Mapping[str, int]) -> None:
        self.wiring, self.board, self.periods = wiring, board, periods
        self.numbers = {name: number for number, name in enumerate(wiring.parts)}
        self.instances: dict[str, Instance] = {}
        self.samples: dict[str, Sample] = {}
        self.memories: list[object] = []
        """What the algorithms carry from one instant to the next, for a snapshot to hold."""
        self.jumps: dict[str, int] = {}
        """How often each signal has broken the adaptive master's tolerance in its shortest step."""

    def remember(self, memory: Memory) -> Memory:
        self.memories.append(memory)
        return memory

    def enter(self, component: str) -> None:
        """Note whose code runs next."""
        self.board.now.component = self.numbers[component]

    def gets(self, signals: Iterable[Signal]) -> list[Op]:
        return self._transfers(Get, signals)

    def sets(self, signals: Iterable[Signal]) -> list[Op]:
        return self._transfers(Set, signals)

    def _transfers(self, kind: type[Get] | type[Set], signals: Iterable[Signal]) -> list[Op]:
        """One operation per FMU for what the kernel carries, and one for the rest."""
        groups: dict[tuple[str, bool], list[Signal]] = {}
        for signal in signals:
            plain = signal.variable is not None and signal.variable.is_plain_double
            groups.setdefault((signal.component, plain), []).append(signal)
        return [
            kind(self.board, self.instances[name], group, self.numbers[name], self.periods[name])
            for (name, _), group in groups.items()
        ]

    def copies(self, targets: Sequence[Signal]) -> list[Op]:
        """An FMU's input, and a delayed one, keep the value of their component's last sample."""
        return [
            Copy(
                self.board,
                target.link,
                self.periods[target.component]
                if target.variable or target.link.delayed
                else EVERY_INSTANT,
            )
            for target in targets
            if target.link
        ]

    def advances(self, names: Iterable[str]) -> list[Op]:
        return [
            Advance(self.board, self.instances[name], self.numbers[name], self.periods[name])
            for name in names
        ]
