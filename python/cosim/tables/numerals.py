"""Numbers as people and spreadsheets write them, and the marks that stand for none."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float
"""Text, or a number that its file stores as one."""

TRUTHS = {
    **dict.fromkeys(("true", "on", "yes", "open", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "off", "no", "closed", "falsch", "faux"), 0.0),
}
_DASHES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _numeral(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMERALS = {"point": _numeral(".", ","), "comma": _numeral(",", ".")}
_TO_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
# Spreadsheet errors, historians' coded states, and the C runtime's NaN, all of which have digits.
_CODED_MARK = re.compile(r"#.*|\[-\d+\].*|-?1[.,]#(?:IND|QNAN)0*")
_DIGIT = re.compile(r"\d")


def tidy(text: str) -> str:
    """Plain digits and spaces, and the sign in front."""
    if not text.isascii():
        # A superscript must not turn into one more digit.
        text = "".join(c if c in "¹²³" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.translate(_DASHES)
    text = text.strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") and text[:1].isdigit() else text


def number(cell: Cell, decimal: str) -> float | None:
    """The number in a cell, without any percent sign; None if it has none."""
    if not isinstance(cell, str):
        return cell
    text = tidy(cell).removesuffix("%").rstrip()
    if _NUMERALS[decimal].fullmatch(text):
        return float(text.translate(_TO_PLAIN[decimal]))
    return math.inf if text.lower().lstrip("+-") in ("inf", "infinity", "∞") else None


def is_number(cell: Cell) -> bool:
    return any(number(cell, decimal) is not None for decimal in _NUMERALS)


def is_mark(cell: Cell) -> bool:
    """Nothing, or a word in place of a value. Text with digits may be a damaged value."""
    if not isinstance(cell, str):
        return math.isnan(cell)
    return not _DIGIT.search(cell) or bool(_CODED_MARK.fullmatch(cell.strip()))


def shown_decimal(cells: Iterable[Cell]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell proves, or else a cell such as 1,234 that depends on it."""
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = number(cell, "point"), number(cell, "comma")
            if (point is None) != (comma is None):
                return "point" if comma is None else "comma", None
            if point is not None:
                doubtful = doubtful or cell.strip()
    return None, doubtful
