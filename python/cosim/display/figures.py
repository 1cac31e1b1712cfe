"""The look of matplotlib's figures, and saving them."""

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

from cosim.display.chart import COLOURS, EDGE, GRID, INK, LONGEST_LABEL, MUTED, RED, shortened
from cosim.errors import InputError
from cosim.files import StrPath, replacing

__all__ = ["COLOURS", "RED", "add_legend", "inline_svg", "save", "styled"]

_FORMATS = ("png", "svg", "pdf")
_STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "font.size": 9, "text.color": INK,
    "axes.titlesize": 10, "axes.titleweight": "bold", "axes.titlelocation": "left",
    "axes.edgecolor": EDGE, "axes.labelcolor": MUTED, "axes.grid": True,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 7), "axes.ymargin": 0.08,
    "grid.color": GRID, "xtick.color": MUTED, "ytick.color": MUTED,
    "legend.frameon": False, "legend.fontsize": 8.5, "lines.linewidth": 1.5,
    "svg.fonttype": "none", "savefig.dpi": 130,
}  # fmt: skip


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def add_legend(holder: Axes | Figure, entries: Mapping[str, Any], **placing: Any) -> None:
    legend = holder.legend(list(entries.values()), ["-"] * len(entries), **placing)
    # Set afterwards, because matplotlib drops labels that begin with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(shortened(label, LONGEST_LABEL))


def save(figure: Figure, path: StrPath) -> None:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot save a plot as {path}: end the name in .png, .svg or .pdf")
    with styled(), replacing(path) as scratch:
        figure.savefig(scratch, format=kind)


def inline_svg(figure: Figure) -> str:
    """For an HTML page."""
    text = io.StringIO()
    with styled():
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return "<svg" + text.getvalue().partition("<svg")[2]
