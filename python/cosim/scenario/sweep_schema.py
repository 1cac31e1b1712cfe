"""The keys of `[sweep]`."""

from __future__ import annotations

from cosim.scenario.validation import Section


class SweepSection(Section):
    seed: int = 0
