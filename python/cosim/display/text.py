"""Numbers, units and tables as text."""

from __future__ import annotations

import re
from collections.abc import Sequence

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_POWER = re.compile(r"(?:(?<=[^\W\d])|(?<=%))-?\d+(?!O)")
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def typeset(unit: str) -> str:
    """m³/s for m3/s."""
    unit = _POWER.sub(lambda power: power[0].translate(_SUPERSCRIPTS), unit)
    return "" if unit == "1" else re.sub(r"deg(?=[CF])", "°", unit).replace(".", "·")


def printable(text: object) -> str:
    """Without the characters that XML forbids and that terminals obey."""
    return _UNPRINTABLE.sub("\ufffd", str(text))


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """Aligned columns. Those in `right` hold numbers."""
    cells = [[" ".join(printable(cell).split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            [
                "",
                *(
                    c.rjust(w) if n in right else c.ljust(w)
                    for n, (c, w) in enumerate(zip(row, widths, strict=True))
                ),
            ]
        ).rstrip()
        for row in cells
    ]


def figure_text(value: float) -> str:
    """Four digits, and no exponent where it would be longer."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


def with_unit(number: str, unit: str) -> str:
    return number if unit in ("", "1") else f"{number} {unit}"
