"""Changes of an input or a tunable parameter, at a time or on a condition.

They run as hidden blocks: a `Timeline` for each target, told by a `Trigger` for each event whose
time is not known beforehand.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from cosim.errors import InputError, unknown_name
from cosim.master.parts.block import Block, Source, reached
from cosim.master.parts.conditions import RELATIONS, Comparison, parse_condition
from cosim.master.parts.layout import Connection, Event, Layout, Parts, locate
from cosim.master.parts.signals import Signal, Wiring
from cosim.units import to_number


def check_event(event: Event, target: str, layout: Layout, parts: Parts) -> None:
    """Refuses what cannot join the layout's events."""
    for key in ("duration", "delay"):
        if getattr(event, key) < 0:
            raise InputError(f"the {key} of an event cannot be negative: {getattr(event, key):g}")
    names = [each.name for events in layout.events.values() for each in events if each.name]
    if event.name in names:
        raise InputError(f"two events are called {event.name!r}")
    if event.after is not None and event.after not in names:
        raise unknown_name("earlier event", event.after, names)
    for signal in parse_condition(event.when).signals():
        found = locate(parts, signal)
        if found.is_input:
            raise InputError(f"{signal} is an input: put the signal that feeds it in the condition")
        if found.variable and found.variable.is_text:
            raise InputError(f"{signal} is text, and a condition compares numbers")
    if not event.is_timed:
        return
    if event.at == -math.inf:
        raise InputError("an event needs `at`, `when` or `after`")
    if event.delay or event.repeat:
        raise InputError("`delay` and `repeat` are for an event with `when` or `after`")
    for other in layout.events.get(target, ()):
        if other.is_timed and other.at == event.at and not (event.duration > 0 == other.duration):
            raise InputError(f"{target} already has an event at {event.at:g} s")


class _Change(NamedTuple):
    at: float
    duration: float
    before: float
    after: float

    def value(self, t: float, dt: float) -> float:
        if reached(t, self.at + self.duration, dt):
            return self.after
        return self.before + (self.after - self.before) * max(t - self.at, 0) / self.duration

    def then(self, at: float, duration: float, value: float) -> _Change:
        return _Change(at, duration, self.value(at, 0), value)


class Timeline(Source):
    """Drives one target through its events. A ramp starts from the value that it finds.

    Each input counts the firings of one of the events that have a trigger.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self._timed = sorted((e for e in events if e.is_timed), key=lambda event: event.at)
        self._triggered = [event for event in events if not event.is_timed]
        self.inputs = [f"fired{k}" for k in range(len(self._triggered))]
        self._counts = (0.0,) * len(self._triggered)
        self._begun = 0

    def bind(self, target: Signal, initial: Any) -> None:
        if target.variable and target.variable.is_text:
            raise InputError(f"{target.name} is text; an event can change only a number")
        if initial is None:
            raise InputError(f"{target.name} has no value before its first event. Give a constant.")
        self._change = _Change(-math.inf, 0.0, float(initial), float(initial))

        def move(event: Event) -> tuple[float, float]:
            if event.duration and target.variable and not target.variable.is_real:
                raise InputError(f"{target.name} is of type {target.variable.type}: it cannot ramp")
            return event.duration, float(target.parse(event.value))

        self._plan = [(event.at, *move(event)) for event in self._timed]
        self._moves = [move(event) for event in self._triggered]

    def step(self, t: float, dt: float, *counts: float) -> float:
        while self._begun < len(self._plan) and reached(t, self._plan[self._begun][0], dt):
            self._change = self._change.then(*self._plan[self._begun])
            self._begun += 1
        if counts != self._counts:
            for move, old, new in zip(self._moves, self._counts, counts, strict=True):
                if new != old:
                    self._change = self._change.then(t, *move)
            self._counts = counts
        return self._change.value(t, dt)

    def _foresee(self, t: float, dt: float) -> float:
        change = self._change
        for planned in self._plan[self._begun :]:
            if not reached(t, planned[0], dt):
                break
            change = change.then(*planned)
        return change.value(t, dt)

    def initial_output(self, t: float, *counts: float) -> float:
        change = self._change
        for planned in self._plan:
            if planned[0] < t:
                change = change.then(*planned)
        return change.value(t, 0)

    def jump_times(self, start: float) -> Iterable[float]:
        return sorted({time for e in self._timed for time in (e.at, e.at + e.duration)})


class Trigger(Source):
    """Counts the firings of an event.

    Its inputs are the two sides of each comparison, and the count of the event that it follows.
    """

    def __init__(self, target: str, event: Event, earlier: Event | None) -> None:
        self.target, self.event = target, event
        self.fired: list[float] = []
        self.sources: dict[str, str] = {}
        """The signal that feeds each input."""
        self.same_unit = []
        for k, each in enumerate(parse_condition(event.when).comparisons()):
            self.sources[f"left{k}"] = each.signal
            if each.is_between_signals:
                self.sources[f"right{k}"] = each.other
                self.same_unit.append((f"left{k}", f"right{k}"))
        self.inputs = [*self.sources, *(["after"] if earlier else [])]
        self._wait = earlier.duration if earlier else 0.0
        self._armed_from = math.inf if earlier else event.at
        self._earlier_count = 0.0
        self._due: deque[float] = deque()
        self._has_sampled = self._was_armed = False

    def bind(self, wiring: Wiring) -> None:
        self._tests = [
            [(each.relation, threshold(wiring, each)) for each in alternative]
            for alternative in parse_condition(self.event.when).alternatives
        ]

    def _holds(self, inputs: Sequence[float]) -> bool:
        given = iter(inputs)
        outcomes = [
            [RELATIONS[relation](next(given), next(given) if value is None else value)
             for relation, value in alternative]
            for alternative in self._tests
        ]  # fmt: skip
        return any(map(all, outcomes))

    def step(self, t: float, dt: float, *inputs: float) -> float:
        event = self.event
        if event.after and inputs[-1] != self._earlier_count:
            self._earlier_count = inputs[-1]
            if event.repeat or not self._was_armed:
                self._armed_from, self._was_armed = max(t + self._wait, event.at), True
        # A delayed input has no value yet at the first instant.
        is_known, self._has_sampled = self._has_sampled or not self.delayed_inputs, True
        if is_known and self._armed_from < math.inf and reached(t, self._armed_from, dt):
            if self._holds(inputs):
                self._due.append(t + event.delay)
                self._armed_from = math.inf
        elif is_known and event.repeat and not event.after and not self._holds(inputs):
            self._armed_from = event.at
        while self._due and reached(t, self._due[0], dt):
            self._due.popleft()
            self.fired.append(t)
        return len(self.fired)

    def jump_times(self, start: float) -> Iterable[float]:
        return [self.event.at] if self.event.at > start else []


def threshold(wiring: Wiring, comparison: Comparison) -> float | None:
    """The value that a signal is compared with, in the signal's unit. None for another signal."""
    if comparison.is_between_signals:
        return None
    signal, text = wiring.signal(comparison.signal), comparison.other
    if text in ("true", "false"):
        return float(text == "true")
    if signal.variable and signal.variable.items and text.isidentifier():
        return float(signal.parse(text))
    try:
        return to_number(text, signal.unit)
    except InputError as error:
        raise InputError(f"the condition on {signal.name}: {error}") from None


class EventBlocks:
    """Adds them to `parts`. A control character keeps their names apart from any user's."""

    def __init__(self, layout: Layout, parts: Parts) -> None:
        self.connections = dict(layout.connections)
        """The system's, and those of these blocks."""
        self._timelines: dict[str, Timeline] = {}
        self.triggers: dict[str, Trigger] = {}
        named = {e.name: e for events in layout.events.values() for e in events if e.name}
        for number, (target, events) in enumerate(layout.events.items()):
            timeline = parts[name := f"\0events{number}"] = Timeline(events)
            self._timelines[target] = timeline
            self.connections[target] = Connection(f"{name}.y")
            ports = iter(timeline.inputs)
            for event in (each for each in events if each.name or not each.is_timed):
                trigger = Trigger(target, event, named[event.after] if event.after else None)
                own = f"\0trigger{len(self.triggers)}"
                parts[own] = self.triggers[own] = trigger
                if not event.is_timed:
                    self.connections[f"{name}.{next(ports)}"] = Connection(f"{own}.y")
        by_name = {trigger.event.name: name for name, trigger in self.triggers.items()}
        for name, trigger in self.triggers.items():
            if trigger.event.after:
                self.connections[f"{name}.after"] = Connection(f"{by_name[trigger.event.after]}.y")
        for name, trigger in self.triggers.items():
            # What the event itself moves through blocks alone can only be known from before.
            moved = self._blocks_behind(name, parts)
            trigger.delayed_inputs = [
                port
                for port, signal in trigger.sources.items()
                if locate(parts, signal).component in moved
            ]
            for port, signal in trigger.sources.items():
                self.connections[f"{name}.{port}"] = Connection(signal)

    def _blocks_behind(self, name: str, parts: Parts) -> set[str]:
        followers: dict[str, set[str]] = {}
        for target, connection in self.connections.items():
            port = locate(parts, target)
            part = parts[port.component]
            if isinstance(part, Block) and port.name not in part.delayed_inputs:
                source = locate(parts, connection.source).component
                followers.setdefault(source, set()).add(port.component)
        found, pending = {name}, [name]
        while pending:
            pending += (new := followers.get(pending.pop(), set()) - found)
            found |= new
        return found

    def bind(self, wiring: Wiring, start_value: Callable[[Signal], Any]) -> None:
        for target, timeline in self._timelines.items():
            timeline.bind(wiring.signals[target], start_value(wiring.signals[target]))
        for trigger in self.triggers.values():
            trigger.bind(wiring)
