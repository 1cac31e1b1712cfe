"""What `identify` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.design.fitting.plot import plot_fit
from cosim.design.fitting.scores import Curves, Score, estimate_lines, gap_lines, plain, score_lines
from cosim.design.fitting.uncertainty import Interval
from cosim.design.identification.model import ModelMatrix, ProcessModel
from cosim.design.identification.modelica import modelica_text
from cosim.design.identification.structure import UNITS, two_lags
from cosim.display.text import table
from cosim.files import StrPath, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    under_feedback: bool
    """A controller moved an input in answer to the output."""
    bias_interval: Interval | None
    gaps: Mapping[str, int]
    outliers: tuple[float, ...]
    """The times of the output's samples that were left out."""
    curves: Curves = field(repr=False, compare=False)

    def plot(self, path: StrPath | None = None) -> Figure:
        return plot_fit(
            self.curves, f"{self.model} model of {self.output}: fit {self.fit:.1f} %", path
        )

    def to_modelica(self, path: StrPath) -> None:
        """Write a model that is named like the file, which starts at rest."""
        write_text(path, modelica_text([self], Path(path).stem))

    def to_dict(self) -> dict[str, Any]:
        keys = "method fit r2 rmse samples at_rest under_feedback bias_interval gaps outliers"
        data = {key: getattr(self, key) for key in keys.split()}
        held_out = vars(self.held_out) if self.held_out else None
        return super().to_dict() | dict(plain(data | {"held_out": held_out}))

    def __str__(self) -> str:
        rows = []
        for name, channel in self.inputs.items():
            values = {key: getattr(channel, key) for key in self.structure.parameters}
            if lags := two_lags(channel.natural_frequency, channel.damping):
                values = lags | {key: values[key] for key in values.keys() & {"lead"}}
            for key, value in {"gain": channel.gain, **values, "delay": channel.delay}.items():
                unit = self._gain_unit(channel.unit) if key == "gain" else UNITS[key]
                rows.append((f"{name}.{key}", value, unit, channel.intervals.get(key)))
            if channel.polynomial != (1.0,):
                powers = enumerate(channel.polynomial, 1)
                rows += [(f"{name}.polynomial u^{power}", c, "", None) for power, c in powers]
        rows.append(("bias", self.bias, self.unit or "", self.bias_interval))
        if self.model == "integrator":
            rows.append(("drift", self.drift, f"{self.unit or 1}/s", None))
        whole = Score(self.fit, self.r2, self.rmse, self.samples)
        between = (f"{name}: {each.interpolation}" for name, each in self.inputs.items())
        return "\n".join([
            f"{self.model} model of {self.output} by {self.method}"
            + ", from a record under feedback" * self.under_feedback,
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


@dataclass(frozen=True)
class IdentifiedMatrix(ModelMatrix):
    """What `identify` returns for a list of outputs. Printing it gives a summary."""

    outputs: Mapping[str, Identification]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each with the name of its output, unless all have it."""
        models = self.outputs.values()
        notes = (
            note if all(note in other.warnings for other in models) else f"{each.output}: {note}"
            for each in models
            for note in each.warnings
        )
        return tuple(dict.fromkeys(notes))

    def plot(self, path: StrPath | None = None) -> Figure:
        parts = [each.curves for each in self.outputs.values()]
        merged: dict[str, Any] = {
            key: {name: x for each in parts for name, x in getattr(each, key).items()}
            for key in vars(parts[0]).keys() - {"time"}
        }
        fits = ", ".join(f"{name} {each.fit:.1f} %" for name, each in self.outputs.items())
        return plot_fit(Curves(parts[0].time, **merged), f"Fit of {fits}", path)

    def to_modelica(self, path: StrPath) -> None:
        """Write one model with all outputs, which is named like the file and starts at rest."""
        write_text(path, modelica_text([*self.outputs.values()], Path(path).stem))

    def __str__(self) -> str:
        models = [*self.outputs.values()]
        rows = [["gains", *models[0].inputs]]
        for each in models:
            cells = (
                f"{channel.gain:.4g}" + "?" * (f"{name}.gain" in each.undetermined)
                for name, channel in each.inputs.items()
            )
            rows.append([each.output, *cells])
        return "\n\n".join([*map(str, models), "\n".join(table(rows, range(1, len(rows[0]))))])
