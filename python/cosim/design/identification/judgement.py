"""What a record determines of a model: intervals that take in its rivals, and the doubts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.design.fitting.uncertainty import Interval
from cosim.design.identification.estimates import Estimates
from cosim.design.identification.extrapolation import extrapolated_gains
from cosim.design.identification.model import Channel
from cosim.design.identification.search.problem import Drive
from cosim.design.identification.search.regression import Fit
from cosim.design.identification.structure import TWO_LAGS

_COLLINEAR = 0.999
_ANYTHING = (-math.inf, math.inf)


class Judgement:
    """Args:
    rivals: Other explanations that fit as well.
    neighbours: Fits that are as good, and differ in what the samples leave open.
    is_void: The record shows nothing of the plant, for a reason that the caller gives.
    """

    def __init__(
        self, fit: Fit, rivals: Sequence[Fit], neighbours: Iterable[Fit], is_void: bool
    ) -> None:
        self._fit, self._problem, self._drives = fit, fit.problem, fit.problem.drives
        self._estimates = Estimates(fit)
        self.bias, self.drift, bias_interval = self._estimates.offsets()
        self.bias_interval = _ANYTHING if is_void else bias_interval
        self._values = [self._estimates.values(index) for index in range(len(self._drives))]
        self._intervals = [dict(each) for each in self._estimates.intervals]
        self.undetermined: list[str] = []
        self.notes: list[str] = []
        self._explained = {each.name for each in self._drives if is_void}
        """The inputs whose doubts need no note of their own."""
        if collinear := _collinear(self._drives):
            self._explained.update(collinear)
            self.notes.append(
                f"{' and '.join(collinear)} move together, so the data cannot tell their "
                "effects apart. Leave one out, or record them moving separately."
            )
        for each in neighbours:
            self._take_in(Estimates(each))
        for index, drive in enumerate(self._drives):
            self._open_if_unknown(index, drive)
        self._weigh(rivals)
        self._open_if_extrapolated()
        for index, drive in enumerate(self._drives):
            self._judge(index, drive)

    def _take_in(self, other: Estimates) -> None:
        for own, theirs in zip(self._intervals, other.intervals, strict=True):
            for name in own.keys() & theirs.keys():
                own[name] = min(own[name][0], theirs[name][0]), max(own[name][1], theirs[name][1])

    def _open_if_unknown(self, index: int, drive: Drive) -> None:
        intervals = self._intervals[index]
        if drive.name in self._explained:
            intervals.update(dict.fromkeys(intervals, _ANYTHING))
        elif "gain" in self._wide(index) and not self._estimates.is_seen(index):
            # Its lags and its delay are those that happen to fit the noise best.
            reach = max(map(abs, intervals["gain"]))
            intervals.update(dict.fromkeys(intervals, _ANYTHING), gain=(-reach, reach))

    def _open_if_extrapolated(self) -> None:
        found, cause = extrapolated_gains(self._fit)
        if found := [index for index in found if "gain" not in self._wide(index)]:
            for index in found:
                is_positive = self._values[index]["gain"] > 0
                self._intervals[index]["gain"] = (0, math.inf) if is_positive else (-math.inf, 0)
                self._explained.add(self._drives[index].name)
            names = ", ".join(f"{self._drives[index].name}.gain" for index in found)
            self.notes.append(f"the data do not determine {names}: {cause}")

    def _weigh(self, rivals: Sequence[Fit]) -> None:
        """A rival counts if it denies something that seemed known."""
        known = {
            (index, name): interval
            for index, intervals in enumerate(self._intervals)
            for name, interval in intervals.items()
            if name not in self._wide(index)
        }
        notes = []
        for rival in map(Estimates, rivals):
            denied = {
                index
                for (index, name), (low, high) in known.items()
                if not low <= rival.values(index).get(name, low) <= high
            }
            if denied:
                self._take_in(rival)
                notes.append(self._rival_note(rival))
                self._explained.update(self._drives[index].name for index in denied)
        self.notes += notes[:1]

    def _rival_note(self, rival: Estimates) -> str:
        shifts = rival.fit.delays - self._fit.delays
        index = int(abs(shifts).argmax())
        drive, middle = self._drives[index], self._fit.delays[index] + shifts[index] / 2
        shown = [
            f"{each.name}.{name} = {value:.4g}"
            for position, each in enumerate(self._drives)
            for name, value in rival.values(position).items()
            if name in ("gain", "lead", "delay")
        ]
        cause = "More steps, of uneven lengths, would tell them apart."
        if drive.period and abs(shifts[index]) > 0.9 * drive.period:
            cause = f"{drive.name} repeats or mirrors itself every {drive.period:g} s."
        bound = f"0:{middle:.3g}" if shifts[index] > 0 else f"{middle:.3g}:"
        option = f"{drive.name}.delay={bound}"
        option = f'"{option}"' if " " in option else option
        return (
            f"another model fits as well, and the intervals take it in: {', '.join(shown)}. "
            f"{cause} If you can rule it out, bound the delay (--bound {option})."
        )

    def _wide(self, index: int) -> list[str]:
        """The parameters whose interval is wider than their value."""
        values, wide = self._values[index], []
        short = max(2 * self._problem.step, self._fit.scales()[index, -1] / 2)
        for name, (low, high) in self._intervals[index].items():
            scale = abs(values[name])
            if name in ("lead", "delay"):  # a short one is known well enough if known to be short
                scale, low = max(scale, short), max(low, 0) if name == "delay" else low
            if not high - low <= scale:
                wide.append(name)
        return wide

    def _judge(self, index: int, drive: Drive) -> None:
        values, wide, doubtful = self._values[index], self._wide(index), []
        for name in [each for each in self._intervals[index] if each not in TWO_LAGS]:
            value, limits = values[name], self._problem.limits(drive, name)
            is_aliased = name == "natural_frequency" and value * self._problem.step > math.pi
            edges = [edge for edge in limits if math.isclose(value, edge, rel_tol=1e-3) and edge]
            if edges and edges[0] in drive.limits.get(name, ()):
                self.notes.append(f"{drive.name}.{name} is at its bound, {edges[0]:g}")
            elif edges or is_aliased or name in wide:
                doubtful.append(name)
        # Two lags that are nearly equal are hard to tell apart, and that does no harm.
        unsure = {"natural_frequency", "damping"}.intersection(doubtful)
        lags = [each for each in TWO_LAGS if unsure and each in wide]
        self.undetermined += [f"{drive.name}.{each}" for each in (*doubtful, *lags)]
        if doubtful and drive.name not in self._explained:
            shown = [*(each for each in doubtful if not (lags and each in unsure)), *lags]
            names = ", ".join(f"{drive.name}.{each}" for each in shown)
            self.notes.append(f"the data do not determine {names}: {self._reason(index, doubtful)}")
        if not self._estimates.polynomial(index)[1]:
            self.undetermined.append(f"{drive.name}.polynomial")
            self.notes.append(
                f"the data do not determine {drive.name}.polynomial: a lower degree fits as well"
            )

    def _reason(self, index: int, doubtful: Sequence[str]) -> str:
        name, values = self._drives[index].name, self._values[index]
        damping = values.get("damping", 0.5)
        lag = values.get("time_constant") or max(2 * damping, 1) / values.get(
            "natural_frequency", math.nan
        )
        if lag > self._problem.span / 3 and self._estimates.is_seen(index):
            return "the record is too short for so slow a response. An integrator may fit."
        if "gain" in doubtful and not self._estimates.is_seen(index):
            return f"{name} moves the output too little against the noise"
        if lag < 2 * self._problem.step:
            return "the response is too fast for the sampling" + (
                f", or a controller moved {name}" if self._may_be_feedback(index) else ""
            )
        if "gain" in doubtful:
            return f"{name} needs larger steps, or steps that last until the output settles"
        if "lead" in doubtful:
            return "the zero does not stand out. A model without one may fit as well."
        if damping > 1 and "damping" in doubtful:
            return "the second lag is too small to see. fopdt may fit as well."
        return f"{name} needs larger or more changes"

    def _may_be_feedback(self, index: int) -> bool:
        """Time stamps that are a sample apart hide it from the test for feedback."""
        is_prompt = self._fit.delays[index] < 3 * self._problem.step
        return bool(is_prompt and not self._drives[index].is_staircase)

    def channel(self, index: int, unit: str | None) -> Channel:
        drive, polynomial = self._drives[index], self._estimates.polynomial(index)[0]
        values = {key: x for key, x in self._values[index].items() if key not in TWO_LAGS}
        return Channel(
            **values,
            polynomial=polynomial,
            operating_point=drive.rest if len(polynomial) < 2 else float(drive.values.mean()),
            unit=unit,
            interpolation="hold" if drive.signals[0].held else "linear",
            intervals=_within_limits(self._intervals[index], drive),
        )


def _within_limits(intervals: Mapping[str, Interval], drive: Drive) -> dict[str, Interval]:
    clipped = {}
    for name, (low, high) in intervals.items():
        lower, upper = drive.limits.get(name, _ANYTHING)
        least = -math.inf if name in ("gain", "lead") else 0.0
        clipped[name] = float(max(low, lower, least)), float(min(high, upper))
    return clipped


def _collinear(drives: list[Drive]) -> list[str]:
    """The inputs that are a linear combination of the others."""
    if len(drives) < 2:
        return []
    values = np.array([each.signals[0].values for each in drives])
    if values[:, 0].any():  # the level before the record counts as much as those in it
        values = np.pad(values, ((0, 0), (values.shape[1], 0)))
    inflation = np.linalg.inv(np.corrcoef(values) + 1e-12 * np.eye(len(drives))).diagonal()
    return [d.name for d, x in zip(drives, inflation, strict=True) if x > 1 / (1 - _COLLINEAR)]
