"""Scheduled changes of an input or a tunable parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from cosim.errors import InputError
from cosim.master.parts.block import Source, reached
from cosim.master.parts.layout import Event
from cosim.master.parts.signals import Signal


class Timeline(Source):
    """Drives one target through its events. A ramp starts from the value that it finds."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events = sorted(events, key=lambda event: event.at)
        self._changes: list[tuple[float, float, float, float]] = []
        self._initial = 0.0
        self._begun = 0

    def bind(self, target: Signal, initial: Any) -> None:
        if target.variable and target.variable.is_text:
            raise InputError(f"{target.name} is text; an event can change only a number")
        if initial is None:
            raise InputError(f"{target.name} has no value before its first event. Give a constant.")
        self._initial = float(initial)
        for event in self._events:
            if event.duration and target.variable and not target.variable.is_real:
                raise InputError(f"{target.name} is of type {target.variable.type}: it cannot ramp")
            before = self._value(len(self._changes), event.at, 0)
            self._changes.append(
                (event.at, event.duration, before, float(target.parse(event.value)))
            )

    def _value(self, begun: int, t: float, dt: float) -> float:
        if not begun:
            return self._initial
        at, duration, before, after = self._changes[begun - 1]
        if reached(t, at + duration, dt):
            return after
        return before + (after - before) * max(t - at, 0) / duration

    def step(self, t: float, dt: float) -> float:
        while self._begun < len(self._changes) and reached(t, self._changes[self._begun][0], dt):
            self._begun += 1
        return self._value(self._begun, t, dt)

    def initial_output(self, t: float) -> float:
        return self._value(sum(change[0] < t for change in self._changes), t, 0)

    def jump_times(self, start: float) -> Iterable[float]:
        return sorted({time for e in self._events for time in (e.at, e.at + e.duration)})
