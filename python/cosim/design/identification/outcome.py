"""What `identify` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.design.fits import Curves, Score, estimate_lines, gap_lines, plain, plot_fit, score_lines
from cosim.design.identification.model import ProcessModel
from cosim.design.identification.modelica import modelica_text
from cosim.design.identification.responses import PARAMETERS
from cosim.design.uncertainty import Interval
from cosim.files import StrPath, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {"time_constant": "s", "delay": "s", "natural_frequency": "rad/s"}


@dataclass(frozen=True, kw_only=True)
class Identification(ProcessModel):
    """A model, and how well the record bears it out. Printing it gives a summary."""

    method: str
    fit: float
    """100 (1 - |y - yhat| / |y - mean y|), in percent."""
    r2: float
    rmse: float
    samples: int
    held_out: Score | None
    """On data that the parameters behind this score were not fitted to."""
    at_rest: bool
    """The record was taken to start at rest. Otherwise its initial state was fitted too."""
    bias_interval: Interval | None
    gaps: Mapping[str, int]
    undetermined: tuple[str, ...]
    warnings: tuple[str, ...]
    curves: Curves = field(repr=False, compare=False)

    def plot(self, path: StrPath | None = None) -> Figure:
        return plot_fit(
            self.curves, f"{self.model} model of {self.output}: fit {self.fit:.1f} %", path
        )

    def to_modelica(self, path: StrPath) -> None:
        """Write a model that is named like the file, which starts at rest."""
        write_text(path, modelica_text(self, Path(path).stem))

    def to_dict(self) -> dict[str, Any]:
        keys = "method fit r2 rmse samples at_rest bias_interval gaps undetermined warnings"
        data = {key: getattr(self, key) for key in keys.split()}
        held_out = vars(self.held_out) if self.held_out else None
        return super().to_dict() | dict(plain(data | {"held_out": held_out}))

    def __str__(self) -> str:
        rows = []
        for name, channel in self.inputs.items():
            for key in ("gain", *PARAMETERS[self.model]):
                unit = self._gain_unit(channel.unit) if key == "gain" else _UNITS.get(key, "")
                rows.append(
                    (f"{name}.{key}", getattr(channel, key), unit, channel.intervals.get(key))
                )
            if channel.polynomial != (1.0,):
                powers = enumerate(channel.polynomial, 1)
                rows += [(f"{name}.polynomial u^{power}", c, "", None) for power, c in powers]
        rows.append(("bias", self.bias, self.unit or "", self.bias_interval))
        if self.model == "integrator":
            rows.append(("drift", self.drift, f"{self.unit or 1}/s", None))
        whole = Score(self.fit, self.r2, self.rmse, self.samples)
        between = (f"{name}: {each.interpolation}" for name, each in self.inputs.items())
        return "\n".join([
            f"{self.model} model of {self.output} by {self.method}",
            f"{self.samples} samples, {self.sample_time:g} s apart, "
            f"{'starting at rest' if self.at_rest else 'with a fitted initial state'}. "
            f"Between samples, {', '.join(between)}.",
            "",
            *estimate_lines(rows, self.undetermined),
            "",
            *score_lines(self.output, whole, self.held_out),
            *gap_lines(self.gaps),
        ])  # fmt: skip

    def _gain_unit(self, unit: str | None) -> str:
        parts = [self.unit, unit, *["s"] * (self.model == "integrator")]
        return " per ".join(map(str, parts)) if self.unit and unit else ""
