"""The keys of `[[checks]]` and `[[plots]]`."""

from __future__ import annotations

from cosim.scenario.validation import Amount, Section


class CheckSection(Section):
    signal: str
    setpoint: Amount | None = None

    def signals_needed(self, variant: str) -> list[str]:
        return [self.signal]


class PlotSection(Section):
    signals: list[str]

    def signals_needed(self, variant: str) -> list[str]:
        return self.signals
