"""A chart as SVG, and that as PNG. matplotlib takes longer to load than a whole run may take."""

from __future__ import annotations

import importlib.util
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.display.axes import telling_rows
from cosim.display.chart import (
    EDGE,
    GRID,
    INK,
    LONGEST_LABEL,
    MUTED,
    RED,
    Chart,
    Curve,
    Pane,
    shortened,
)
from cosim.spool import Floats

# All lengths are in points.
_WIDTH, _PER_INCH, _PNG_PIXELS = 720, 72, 1300
_FONT, _SMALL, _TITLE, _ROW = 9, 8.5, 10, 11.5
_SAMPLE, _LEGEND_ROWS = 24, 12
_INVISIBLE = 0.04
_Y_MARGIN = 0.08


class _Scale(NamedTuple):
    """From `low` and `high` to 0 and `length`."""

    low: float
    high: float
    length: float

    def __call__(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low) * self.length


def as_svg(chart: Chart) -> str:
    """What belongs to run number N alone has the attribute data-run="N"."""
    ranges = [_value_range(pane) for pane in chart.panes]
    ticks = [
        _ticks(*each, round(3.4 * pane.height))
        for each, pane in zip(ranges, chart.panes, strict=True)
    ]
    left = 24 + max(_width(label, _FONT) for each in ticks for label in each.values())
    legend = max(_legend_width(pane.legend) for pane in chart.panes)
    width = _WIDTH - left - min(max(legend + 8, 16), _WIDTH / 2)
    parts, top = [], 0.0
    for number, pane in enumerate(chart.panes):
        x = _Scale(*_widened(*pane.span), width)
        y = _Scale(*ranges[number], _PER_INCH * pane.height - 22)
        is_last = [each.span for each in chart.panes[number + 1 : number + 2]] != [pane.span]
        crowded = _width(pane.title, 1.15 * _TITLE) + _width(pane.alarm, _SMALL) > width - 8
        above = _ROW * (crowded and bool(pane.alarm))
        top += 19 + above
        parts += [
            f'<g transform="translate({left:.1f} {top:.1f})">',
            _text(pane.title, 0, -6 - above, f'font-size="{_TITLE}" font-weight="bold"'),
            _text(pane.alarm, width, -6, f'font-size="{_SMALL}" fill="{RED}" text-anchor="end"'),
            *_axes(x, y, ticks[number], f"time, {chart.clock.unit}" if is_last else ""),
            f'<g transform="translate({11 - left:.1f} {y.length / 2:.1f}) rotate(-90)">',
            _text(pane.unit, 0, 0, f'fill="{MUTED}" text-anchor="middle"'),
            "</g>",
            *_curves(pane.curves, x, y),
            *_legend(pane.legend, width + 6, 8, _LEGEND_ROWS),
            "</g>",
        ]
        rows = min(len(pane.legend), _LEGEND_ROWS)
        top += max(y.length + 5 + 26 * is_last, rows * _ROW - 8)
    if chart.runs:
        columns = max(1, int((_WIDTH - 20) // _column_width(chart.runs)))
        rows = -(-len(chart.runs) // columns)
        parts += _legend(chart.runs, (_WIDTH - _legend_width(chart.runs, rows)) / 2, top + 8, rows)
        top += rows * _ROW + 6
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {math.ceil(top)}" '
        f'role="img" font-family="DejaVu Sans, Verdana, sans-serif" font-size="{_FONT}" '
        f'fill="{INK}" stroke-linejoin="round">'
    )
    return "\n".join([head, *filter(None, parts), "</svg>"])


def as_png(svg: str) -> bytes:
    """In the font that matplotlib brings, so that it looks the same on every machine."""
    import resvg_py

    matplotlib = importlib.util.find_spec("matplotlib")
    assert matplotlib
    folder = Path(str(matplotlib.origin)).parent / "mpl-data" / "fonts" / "ttf"
    fonts = [folder / f"DejaVuSans{style}.ttf" for style in ("", "-Bold")]
    is_western = max(svg) < "\u2e80" and all(map(Path.is_file, fonts))
    return resvg_py.svg_to_bytes(
        svg_string=svg,
        width=_PNG_PIXELS,
        background="#ffffff",
        font_files=[str(each) for each in fonts if each.is_file()],
        skip_system_fonts=is_western,
    )


def _value_range(pane: Pane) -> tuple[float, float]:
    values = np.concatenate([[], *(v for each in pane.curves for v in (each.values, each.upper))])
    values = values[np.isfinite(values)]
    low, high = _widened(*((values.min(), values.max()) if len(values) else (0, 0)))
    return low - _Y_MARGIN * (high - low), high + _Y_MARGIN * (high - low)


def _widened(low: float, high: float) -> tuple[float, float]:
    """A range that is lost in rounding becomes one that ticks can be set on."""
    size = max(abs(low), abs(high))
    if high - low > max(1e-13 * size, 1e-290):
        return float(low), float(high)
    room = 0.05 * size if size > 1e-280 else 0.05
    return float(low - room), float(high + room)


def _ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Round values, each with as many digits as tell it from the next."""
    power = math.floor(math.log10((high - low) / most))
    first = next(n for n in (1, 2, 5, 10) if (high - low) / (n * 10.0**power) <= most * 1.000001)
    first, power = (1, power + 1) if first == 10 else (first, power)
    step = first * 10.0**power
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    values = [float(f"{count * first}e{power}") for count in counts]
    top = math.floor(math.log10(max(abs(low), abs(high))))
    form = f".{max(-power, 0)}f" if -5 < top < 7 else f".{max(top - power, 0) + 1}g"
    return {value: format(value, form).replace("-", "\u2212") for value in values}


def _axes(x: _Scale, y: _Scale, values: Mapping[float, str], clock: str) -> Iterator[str]:
    """Without a `clock`, the times are left to a pane below."""
    times = _ticks(x.low, x.high, 10)
    if (longest := max(map(len, times.values()))) > 8:
        times = _ticks(x.low, x.high, max(3, 80 // longest))
    xs, ys = x(np.array([*times])), y.length - y(np.array([*values]))
    across = "".join(f"M0 {at:.2f}H{x.length:.1f}" for at in ys)
    down = "".join(f"M{at:.2f} 0V{y.length:.1f}" for at in xs)
    marks = "".join(f"M0 {at:.2f}h-3.5" for at in ys)
    marks += "".join(f"M{at:.2f} {y.length:.1f}v3.5" for at in xs)
    frame = f"M0 0V{y.length:.1f}H{x.length:.1f}"
    for path, colour in ((across + down, GRID), (frame, EDGE), (marks, MUTED)):
        yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width=".8"/>'
    yield f'<g fill="{MUTED}" text-anchor="end">'
    yield from (_text(label, -7, at + 3.2) for at, label in zip(ys, values.values(), strict=True))
    yield f'</g><g fill="{MUTED}" text-anchor="middle">'
    if clock:
        labels = zip(xs, times.values(), strict=True)
        yield from (_text(label, at, y.length + 14) for at, label in labels)
        yield _text(clock, x.length / 2, y.length + 26)
    yield "</g>"


def _curves(curves: Iterable[Curve], x: _Scale, y: _Scale) -> Iterator[str]:
    """A nested picture cuts off what lies beyond the span. A mark on its edge stays whole."""
    for is_mark, group in itertools.groupby(curves, lambda each: each.kind in ("range", "cross")):
        yield "<g>" if is_mark else f'<svg width="{x.length:.1f}" height="{y.length:.1f}">'
        for each in group:
            at = x(each.time)
            if not is_mark or ((at > -1) & (at < x.length + 1)).all():
                yield _shape(each, at, y.length - y(each.values), y.length - y(each.upper))
        yield "</g>" if is_mark else "</svg>"


def _shape(curve: Curve, x: Floats, y: Floats, upper: Floats) -> str:
    style = f'fill="none" stroke="{curve.colour}" stroke-width="{curve.width:g}"'
    if curve.kind == "band":  # the edges keep a narrow one in sight
        whole = np.isfinite(y + upper)
        x, y, upper = x[whole], y[whole], upper[whole]
        below, above = _points(x, y), _points(x, upper)
        path = f"M{' '.join(below + above[::-1])}Z" if below else ""
        style = (
            f'fill="{curve.colour}" fill-opacity=".15" '
            f'stroke="{curve.colour}" stroke-opacity=".5" stroke-width=".5"'
        )
    elif curve.kind == "range":
        path = f"M{x[0] - 4:.2f} {y[0]:.2f}h8h-4V{upper[0]:.2f}h-4h8"
    elif curve.kind == "cross":
        path = f"M{x[0] - 3:.2f} {y[0] - 3:.2f}l6 6m0 -6l-6 6"
    else:
        path = _line(*(_staircase(x, y) if curve.kind == "steps" else (x, y)))
        if curve.dashes:
            style += f' stroke-dasharray="{" ".join(f"{n * curve.width:g}" for n in curve.dashes)}"'
    if curve.opacity < 1:
        style += f' stroke-opacity="{curve.opacity}"'
    if curve.run is not None:
        style += f' data-run="{curve.run}"'
    return f'<path d="{path}" {style}/>' if path else ""


def _staircase(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A corner is added only where a step is wide enough to be seen."""
    wide = np.flatnonzero(np.diff(x) > 0.6)
    return np.insert(x, wide + 1, x[wide + 1]), np.insert(y, wide + 1, y[wide])


def _line(x: Floats, y: Floats) -> str:
    """It is broken where there is no value, and a lone point is a dot."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.isfinite(y), [0]]))).tolist()
    return "".join(
        f"M{' '.join(_points(x[start:end], y[start:end]))}"
        if end - start > 1
        else f"M{x[start] - 0.8:.2f} {y[start]:.2f}a.8 .8 0 1 0 0 -.01z"
        for start, end in zip(edges[::2], edges[1::2], strict=True)
    )


def _points(x: Floats, y: Floats) -> list[str]:
    rows = telling_rows(x, y, _INVISIBLE) if len(x) > 2 else slice(None)
    return [f"{a:.2f},{b:.2f}" for a, b in zip(x[rows].tolist(), y[rows].tolist(), strict=True)]


def _legend(entries: Mapping[str, Curve], left: float, top: float, rows: int) -> Iterator[str]:
    pitch = _column_width(entries)
    for number, (label, curve) in enumerate(entries.items()):
        x, y = left + number // rows * pitch, top + number % rows * _ROW
        at = np.array([x + 8.5] if curve.kind in ("range", "cross") else [x, x + 17])
        middle, half = np.full(len(at), y), 3 * (curve.kind in ("band", "range"))
        yield _shape(curve._replace(run=None), at, middle + half, middle - half)
        yield _text(
            shortened(label, LONGEST_LABEL), x + _SAMPLE - 2, y + 3, f'font-size="{_SMALL}"'
        )


def _column_width(labels: Iterable[str]) -> float:
    widths = (_width(shortened(each, LONGEST_LABEL), _SMALL) for each in labels)
    return _SAMPLE + 6 + max(widths, default=0)


def _legend_width(entries: Mapping[str, Curve], rows: int = _LEGEND_ROWS) -> float:
    return -(-len(entries) // rows) * _column_width(entries)


def _width(text: str, size: float) -> float:
    """An estimate, since the reader's machine chooses the font."""
    return size * sum(
        1.0 if c >= "\u2e80" or c in "mwMW" else 0.35 if c in " .,:fijlt" else 0.66 for c in text
    )


def _text(text: str, x: float, y: float, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>' if text else ""
