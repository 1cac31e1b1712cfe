"""Signals against time, with matplotlib."""

from __future__ import annotations

import io
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cosim.errors import InputError
from cosim.files import StrPath, replacing
from cosim.results import measuring
from cosim.results.display import Axis, display_axis, printable, thinned, time_axis, typeset
from cosim.results.loops import owner
from cosim.results.outcomes import Run
from cosim.results.panels import Mark, Panel, default_panels
from cosim.results.result import Result

COLOURS = (
    "#0b6fb8", "#e08a00", "#0f9470", "#a653a8", "#55b4e5",
    "#8a5a2b", "#e377b0", "#8f9a1b", "#3f3d9e", "#5f6b76",
)  # fmt: skip
_INK, _MUTED, _GRID = "#1f2933", "#66737f", "#e6eaee"
_RED, _GREEN, _AMBER = "#c62828", "#2e7d4f", "#c98a00"
_DASHES: Any = ("-", (0, (6, 1.5)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))
_FORMATS = ("png", "svg", "pdf")
_BUCKETS = 1200
_LONGEST_LABEL = 30
_LARGEST_DRAWN = 1e150
_STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "font.size": 9, "text.color": _INK,
    "axes.titlesize": 10, "axes.titleweight": "bold", "axes.titlelocation": "left",
    "axes.edgecolor": "#aab4bd", "axes.labelcolor": _MUTED, "axes.grid": True,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 7), "axes.ymargin": 0.08,
    "grid.color": _GRID, "xtick.color": _MUTED, "ytick.color": _MUTED,
    "legend.frameon": False, "legend.fontsize": 8.5, "lines.linewidth": 1.5,
    "svg.fonttype": "none", "savefig.dpi": 130,
}  # fmt: skip


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def plot_result(
    result: Result, chosen: Sequence[str | Sequence[str]], path: StrPath | None
) -> Figure:
    panels = [Panel([each] if isinstance(each, str) else list(each)) for each in chosen]
    for signal in (signal for panel in panels for signal in panel.signals):
        measuring.numbers_of(result, signal)
    panels = panels or default_panels({"": result}, {})
    if not (panels and len(result.time) and all(panel.signals for panel in panels)):
        raise InputError("there is nothing to plot")
    figure = None
    if path is None:
        import matplotlib.pyplot

        figure = matplotlib.pyplot.figure()
    figure = draw([Run("", result)], panels, result.info.get("title", ""), figure)
    if path is not None:
        save(figure, path)
    return figure


def save(figure: Figure, path: StrPath) -> None:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot save a plot as {path}: end the name in .png, .svg or .pdf")
    with styled(), replacing(path) as scratch:
        figure.savefig(scratch, format=kind)


def inline_svg(figure: Figure) -> str:
    """For an HTML page. The lines of run number N are groups with ids that begin "runN-"."""
    text = io.StringIO()
    with styled():
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return "<svg" + text.getvalue().partition("<svg")[2]


def draw(
    runs: Sequence[Run], panels: Sequence[Panel], title: str = "", figure: Figure | None = None
) -> Figure:
    """The panels one above the other, with the runs overlaid."""
    times = [run.result.time for run in runs if run.result and len(run.result.time)]
    start, end = min(each[0] for each in times), max(each[-1] for each in times)
    clock = time_axis(end - start)
    heights = [1.7 if panel.role == "manipulated" else 2.3 for panel in panels]
    if len(panels) <= 2:
        heights = [1.3 * height for height in heights]
    with styled():
        figure = figure or Figure()
        figure.set_size_inches(10, sum(heights) + 0.5 + 0.3 * bool(title))
        figure.set_layout_engine("constrained")
        column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
        for number, (axes, panel) in enumerate(zip(column[:, 0], panels, strict=True)):
            _PanelDrawing(axes, panel, clock, number).draw(runs)
        axes.set_xlabel(f"time, {clock.unit}")
        if end > start:
            axes.set_xlim(clock(start), clock(end + (end - start) / 100))
        figure.align_ylabels()
        if len(runs) > 1:
            _add_key_of_runs(figure, runs)
        if title:
            figure.suptitle(printable(title), x=0.01, ha="left", size=12, weight="bold")
    return figure


def _add_legend(holder: Axes | Figure, entries: Mapping[str, Any], **placing: Any) -> None:
    legend = holder.legend(list(entries.values()), ["-"] * len(entries), **placing)
    # Set afterwards, because matplotlib drops labels that begin with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(_short(label, _LONGEST_LABEL))


def _add_key_of_runs(figure: Figure, runs: Sequence[Run]) -> None:
    keys = {
        run.name: Line2D([], [], color=colour_of(number), linestyle=_dashes(number, 0))
        for number, run in enumerate(runs)
    }
    longest = min(max(map(len, keys)), _LONGEST_LABEL)
    columns = min(len(keys), 130 // (longest + 9))
    figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(keys) // columns))
    _add_legend(figure, keys, loc="outside lower center", ncols=columns, fontsize=9)


def _dashes(run: int, signal: int) -> Any:
    """Dashes tell the signals of a panel apart, and runs once the colours are used up."""
    return _DASHES[(signal + run // len(COLOURS)) % len(_DASHES)]


class _PanelDrawing:
    def __init__(self, axes: Axes, panel: Panel, clock: Axis, number: int) -> None:
        self._axes, self._panel, self._clock, self._number = axes, panel, clock, number
        self._unit = panel.unit
        self._legend: dict[str, Any] = {}
        self._drawn: set[bytes] = set()
        self._failures: dict[str, dict[str, None]] = {}
        self._parts = 0

    def draw(self, runs: Sequence[Run]) -> None:
        panel, axes = self._panel, self._axes
        shown = [
            (number, run, run.result)
            for number, run in enumerate(runs)
            if run.result and len(run.result.time)
            if panel.variants is None or run.name in panel.variants
        ]
        for number, _, result in shown:
            self._draw_signals(
                number, result, overlaid=len(shown) > 1 or len(runs) > len(panel.signals) == 1
            )
        sharing = Counter(key for _, run, _ in shown for key in set(map(_key, run.marks)))
        for number, run, result in shown:
            if run.name in panel.setpoints and panel.signals[0] in result:
                self._draw_setpoint(result, panel.setpoints[run.name])
            for mark in (each for each in run.marks if each.signal in panel.signals):
                self._draw_mark(
                    number,
                    mark,
                    self._axis(result, mark.signal),
                    common=sharing[_key(mark)] == len(shown),
                )
                if mark.kind == "failure":
                    self._failures.setdefault(mark.label, {})[run.name] = None
        role = f" ({panel.role})" if panel.role else ""
        axes.set_title(_short(panel.title or ", ".join(panel.signals) + role, 70))
        axes.set_ylabel(printable(typeset(self._unit or "")))
        if self._failures:
            failed = [
                f"{label} in {', '.join(names)}" if len(runs) > 1 else label
                for label, names in self._failures.items()
            ]
            text = _short(f"failed: {'; '.join(failed)}", 75)
            axes.set_title(text, loc="right", color=_RED, size=8.5, weight="normal")
        if self._legend:
            _add_legend(
                axes, self._legend, loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0,
                labelspacing=0.3, ncols=1 + (len(self._legend) - 1) // 12,
            )  # fmt: skip

    def _axis(self, result: Result, signal: str) -> Axis:
        """The first signal with a unit decides. One of another dimension keeps its own."""
        unit = result.units.get(signal)
        try:
            axis = display_axis(unit, self._unit)
        except InputError:
            axis = display_axis(unit)
        if not (self._unit and self._axes.lines):
            self._unit = axis.unit
        return axis

    def _line(self, result: Result, name: str, axis: Axis, **style: Any) -> Line2D:
        time, values = thinned(result.time, measuring.numbers_of(result, name), _BUCKETS)
        values[~(abs(values) < _LARGEST_DRAWN)] = np.nan
        style["marker"] = "o" if len(time) == 1 else None
        return self._axes.plot(self._clock(time), axis(values), **style)[0]

    def _id(self, run: int) -> str:
        self._parts += 1
        return f"run{run}-{self._number}-{self._parts}"

    def _draw_signals(self, run: int, result: Result, *, overlaid: bool) -> None:
        several = len(self._panel.signals) > 1
        for position, signal in enumerate(self._panel.signals):
            if signal not in result:
                continue
            axis = self._axis(result, signal)
            dashes = position if overlaid else position // len(COLOURS)
            line = self._line(
                result, signal, axis, gid=self._id(run), zorder=3 - run / 1000,
                color=colour_of(run if overlaid else position),
                linestyle=_dashes(run, dashes),
                drawstyle="steps-post" if _is_held(result, signal) else "default",
            )  # fmt: skip
            label = signal if axis.unit == self._unit else f"{signal}, {typeset(axis.unit)}"
            if several or axis.unit != self._unit:
                key = Line2D([], [], color=_MUTED, linestyle=_dashes(0, dashes))
                self._legend.setdefault(label, key if overlaid else line)

    def _draw_setpoint(self, result: Result, setpoint: Any) -> None:
        signal = self._panel.signals[0]
        target, scale = measuring.setpoint_of(result, signal, setpoint)
        if isinstance(target, float):
            time, values = result.time[[0, -1]], np.full(2, target)
        else:
            time, values = thinned(result.time, target, _BUCKETS)
            values = Axis("", *scale)(values)
        if self._is_new(time.tobytes() + values.tobytes()):
            self._legend["setpoint"] = self._axes.plot(
                self._clock(time), self._axis(result, signal)(values), color=_INK, linewidth=0.9,
                linestyle=(0, (4, 3)), drawstyle="steps-post", zorder=2.5,
            )[0]  # fmt: skip

    def _is_new(self, key: bytes) -> bool:
        new = key not in self._drawn
        self._drawn.add(key)
        return new

    def _draw_mark(self, run: int, mark: Mark, axis: Axis, *, common: bool) -> None:
        """A mark that is not `common` to the runs has the colour of its own, and hides with it."""
        time, lower, upper = self._clock(mark.time), axis(mark.lower), axis(mark.upper)
        common = common and mark.kind != "failure"
        if not len(time) or (common and not self._is_new(_key(mark))):
            return
        axes, gid = self._axes, None if common else self._id(run)
        own = _RED if mark.kind == "failure" else None if common else colour_of(run)
        drawn: Any
        if mark.kind == "band":
            colour = own or (_AMBER if mark.label == "reference" else _GREEN)
            # The edges keep a narrow band in sight.
            drawn = axes.fill_between(
                time, lower, upper, fc=(colour, 0.15), ec=(colour, 0.5), lw=0.5, gid=gid
            )
        elif mark.kind == "limit":
            (drawn,) = axes.plot(time, lower, ":", color=own or _RED, linewidth=1, gid=gid)
        elif mark.kind == "target":
            ends = np.repeat(time, 2), [*lower, *upper]
            (drawn,) = axes.plot(*ends, "_-", color=own or _GREEN, ms=8, zorder=4, gid=gid)
        else:
            (drawn,) = axes.plot(time, lower, "X", color=own, mec="white", ms=9, zorder=5, gid=gid)
        self._legend.setdefault(mark.label if mark.kind == "band" else mark.kind, drawn)


def _key(mark: Mark) -> bytes:
    """The same for marks that would be drawn on top of each other."""
    return np.concatenate([mark.time, mark.lower, mark.upper]).astype(np.float32).tobytes()


def _is_held(result: Result, signal: str) -> bool:
    """Whether a Python block feeds the signal into an FMU, which gets it as a staircase."""
    parts: Mapping[str, Any] = result.info.get("components", {})
    source = result.info.get("connections", {}).get(signal, "")
    kinds = [parts.get(owner(result, each), {}).get("kind") for each in (source, signal)]
    return kinds == ["block", "fmu"]


def _short(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"
