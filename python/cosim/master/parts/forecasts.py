"""What will arrive at a block's input, where that is a function of time alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.master.parts.block import Source
from cosim.master.parts.events import Timeline
from cosim.master.parts.layout import Layout
from cosim.master.parts.signals import Wiring


@dataclass(frozen=True)
class Forecast:
    source: Source
    place: int
    """Of the output among the source's."""
    factor: float
    start: float
    period: float | None
    """That of a source which holds its value between samples."""

    def changes(self, t: float, dt: float, samples: int) -> list[float]:
        """How far the input will be from its value at `t`, after 0 to `samples` steps of `dt`."""
        times = [t + k * dt for k in range(samples + 1)]
        if period := self.period:
            times = [
                self.start + period * math.floor((x - self.start) / period + 2e-9) for x in times
            ]
        found = [self.source._foresee(each, period or dt) for each in times]
        if hasattr(found[0], "__len__"):
            found = [each[self.place] for each in found]
        return [self.factor * (each - found[0]) for each in found]


def forecast(wiring: Wiring, layout: Layout, start: float, name: str, port: str) -> Forecast | None:
    """None for a constant. What depends on the run is refused."""
    if not (link := wiring.signal(f"{name}.{port}").link):
        return None
    signal = link.source
    part = wiring.parts[signal.component]
    if isinstance(part, Source) and not part.inputs:
        period = layout.periods.get(signal.component)
        return Forecast(part, list(part.outputs).index(signal.port), link.factor, start, period)
    origin = "an event with a condition" if isinstance(part, Timeline) else signal.name
    raise InputError(
        f"{port} cannot be previewed, since it comes from {origin}. Only a table, a source such as "
        "Step or Ramp, and events at given times are known beforehand."
    )
