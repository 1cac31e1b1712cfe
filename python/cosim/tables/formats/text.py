"""The cells of a text file."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterator, Sequence

from cosim.errors import InputError
from cosim.files import detect_encoding
from cosim.tables.columns import SAMPLE_ROWS, Grid
from cosim.tables.headings import WESTERN
from cosim.tables.options import TableOptions, option
from cosim.tables.stamps import is_value

_SEPARATORS = ("\t", ";", ",", "|")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_NO_TABLE = "it is not a table. The formats are text, xlsx, Parquet, .lvm and .mat."
_MODELICA_MATRIX = re.compile(r"#1\b|(?:double|float) +\w+ *\(\d+, *\d+\)")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(]\S*[\])])?)')
_SPACED_COMMA_NUMBERS = re.compile(r" *(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?: +|$))+")


def decoded(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page is a guess."""
    text, guessed = _decode(data, encoding)
    if "\0" in text:
        raise InputError(_NO_TABLE)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def text_grid(text: str, options: TableOptions) -> Grid:
    lines = text.split("\n")
    separator = options.get("separator")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = _SEPARATOR_NAMES.get(separator or "", separator) or _find_separator(lines, options)
    if len(separator) != 1 or separator in '"\n':
        raise InputError(f"the separator must be one character, tab or space: {separator!r}")
    if separator == " ":
        lines[0] = lines[0].removeprefix("%")  # as MATLAB marks a comment
        lines = ["" if _MODELICA_MATRIX.match(line) else line for line in lines]
        rows = [[a or b for a, b in _SPACED_CELL.findall(line.lstrip("# "))] for line in lines]
        return Grid(rows, range(1, len(rows) + 1), separator)
    if '"' not in text:
        rows = [line.split(separator) for line in lines]
        return Grid(rows, range(1, len(rows) + 1), separator)
    numbers, quoted = zip(*_quoted_rows(lines, separator), strict=True)
    return Grid(quoted, numbers, separator)


def _decode(data: bytes, chosen: str | None) -> tuple[str, bool]:
    encoding = chosen or detect_encoding(data)
    try:
        return data.decode(encoding), False
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if not chosen and b"\0\0\0\0" in data:
            raise InputError(_NO_TABLE) from None
        if chosen or not encoding.startswith("utf-8"):
            raise InputError(f"it is not {encoding} text. Set {option('encoding')}.") from None
    # Digits and separators are the same in every code page, so only names depend on this guess.
    return codecs.charmap_decode(data.removeprefix(codecs.BOM_UTF8), "strict", WESTERN)[0], True


def _find_separator(lines: Sequence[str], options: TableOptions) -> str:
    """The one that cuts the most values out of the lines."""
    sample = [line[:2000] for line in lines[:SAMPLE_ROWS] if line.strip()][-30:]

    def values(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator)) for line in sample)
        return sum(is_value(cell) for row in rows if len(row) > 1 for cell in row[:12])

    # Without quotation marks, a comma cannot be both the separator and the decimal mark.
    is_mark = options.get("decimal") == "comma" and not any('"' in line for line in sample)
    is_mark |= all(" " in s.strip() and _SPACED_COMMA_NUMBERS.fullmatch(s) for s in sample[-5:])
    choices = [each for each in _SEPARATORS if not (is_mark and each == ",")]
    best = max(choices, key=values)
    if values(best):
        return best
    return next((c for c in choices if 2 * sum(c in line for line in sample) >= len(sample)), " ")


def _quoted_rows(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for row in reader:
            # A stray quote would swallow the rows after it.
            if reader.line_num > first and _holds_rows(row, separator):
                raise csv.Error
            yield first, row
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {first}: a quotation mark is not closed") from None


def _holds_rows(row: Sequence[str], separator: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(sum(map(is_value, line.split(separator))) > 1 for line in inner)
