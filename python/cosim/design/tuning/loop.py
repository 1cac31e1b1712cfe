"""The loop to tune: its plant, its sampling and its spans."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cosim.design.tuning.dcs import Span, span_width
from cosim.design.tuning.margins import Transfer
from cosim.design.tuning.plants import Plant
from cosim.errors import InputError
from cosim.units import Amount, seconds


@dataclass(frozen=True)
class Loop:
    """All that does not depend on the rule."""

    plant: Plant
    period: float | None
    span_ratio: float | None

    @staticmethod
    def of(
        plant: Plant,
        delay: Amount,
        period: Amount | None,
        input_span: Span | None,
        output_span: Span | None,
        force: bool,
    ) -> Loop:
        if plant.undetermined:
            doubt = f"the record did not determine {', '.join(plant.undetermined)}"
            if not force:
                raise InputError(
                    f"{doubt}, so it supports no settings. To have them all the same, set force "
                    "(--force)." + "".join(f"\n  {each}" for each in plant.warnings)
                )
            plant = replace(plant, warnings=(f"forced: {doubt}", *plant.warnings))
        if (added := seconds(delay, "delay")) < 0:
            raise InputError(f"delay cannot be negative: {delay!r}")
        if added:
            worst = plant.worst and plant.worst.later(added)
            plant = replace(plant, transfer=plant.transfer.later(added), worst=worst, resolution=0)
        across = span_width(input_span, plant.input_unit, "input_span")
        up = span_width(output_span, plant.output_unit, "output_span")
        if (input_span or output_span) and not (across and up):
            raise InputError("give both spans: --input-span and --output-span")
        sample = None if period is None else seconds(period, "period", positive=True)
        return Loop(plant, sample, up / across if across and up else None)

    @property
    def hold(self) -> float:
        """The dead time that sampling adds."""
        return (self.period or 0.0) / 2

    @property
    def transfer(self) -> Transfer:
        return self.plant.transfer.later(self.hold)
