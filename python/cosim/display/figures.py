"""The look that all plots share, and saving them."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.display.text import printable
from cosim.errors import InputError
from cosim.files import StrPath, replacing

COLOURS = (
    "#0b6fb8", "#e08a00", "#0f9470", "#a653a8", "#55b4e5",
    "#8a5a2b", "#e377b0", "#8f9a1b", "#3f3d9e", "#5f6b76",
)  # fmt: skip
INK, MUTED, _GRID = "#1f2933", "#66737f", "#e6eaee"
RED, GREEN, AMBER = "#c62828", "#2e7d4f", "#c98a00"
_DASHES: Any = ("-", (0, (6, 1.5)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))
LONGEST_LABEL = 30
_FORMATS = ("png", "svg", "pdf")
_STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "font.size": 9, "text.color": INK,
    "axes.titlesize": 10, "axes.titleweight": "bold", "axes.titlelocation": "left",
    "axes.edgecolor": "#aab4bd", "axes.labelcolor": MUTED, "axes.grid": True,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 7), "axes.ymargin": 0.08,
    "grid.color": _GRID, "xtick.color": MUTED, "ytick.color": MUTED,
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


def dashes_of(run: int, signal: int) -> Any:
    """Dashes tell the signals of a panel apart, and runs once the colours are used up."""
    return _DASHES[(signal + run // len(COLOURS)) % len(_DASHES)]


def add_legend(holder: Axes | Figure, entries: Mapping[str, Any], **placing: Any) -> None:
    legend = holder.legend(list(entries.values()), ["-"] * len(entries), **placing)
    # Set afterwards, because matplotlib drops labels that begin with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(shortened(label, LONGEST_LABEL))


def shortened(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"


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
