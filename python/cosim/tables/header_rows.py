"""Makes one heading for each column of several rows of names, tags, descriptions and units."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from cosim.tables.headings import (
    TAG_NAME,
    TIME_UNITS,
    folded,
    is_tag,
    is_time_name,
    split_unit,
    tidy_unit,
)
from cosim.tables.stamps import is_value
from cosim.units import is_unit

Row = list[str]

VALUE_NAME = re.compile(
    r"(?:var|tag|float|int|num|raw|real|mess|_)? ?_?(?:value|val|wert|valeur|valor)y?"
)
UNIT_NAME = re.compile(r"(?:eng(?:ineering)?[. _]*)?units?|e\.?u\.?|egu|uom|einheit(?:en)?|unité")
# What historians write below a name to say how they have read it out.
_KINDS = re.compile(r"average|avg|mean|actual|snapshot|interpolated|raw|float|double|real|analog")


class Heading(NamedTuple):
    text: str
    unit: str = ""
    other_names: tuple[str, ...] = ()


def merged_headings(above: list[Row], names: Row, below: list[Row]) -> list[Heading]:
    """`names` is the row that is likeliest to have them; the others are its neighbours."""
    names = [names[0].lstrip("#% ") or names[0], *names[1:]]
    above = [row for row in above if any(row[1:]) and abs(len(row) - len(names)) <= 2]
    rows = [(row + [""] * len(names))[: len(names)] for row in above + below]
    above, below = rows[: len(above)], rows[len(above) :]
    tags = next((row for row in rows if _has_label(row, TAG_NAME) or _has_tags(row, names)), None)
    if above and _is_really_units(names, tags) and all((tags or above[-1])[1::2]):
        units, names = names, list(tags or above[-1])
        names = [old if _is_time(old) else new for old, new in zip(units, names, strict=True)]
        units = ["" if _is_time(cell) else cell for cell in units]
    else:
        units = _units_row(above, below, names)
    others = [row for row in rows if row is not units and not any(map(is_value, row))]
    names = _completed(names, others)
    units = [*itertools.chain(units, [""] * len(names))]
    return [
        Heading(
            name,
            "" if is_tag(units[i]) or UNIT_NAME.fullmatch(_label(units[i])) else units[i],
            tuple(row[i] for row in others if row[i]),
        )
        for i, name in enumerate(names)
    ]


def _label(cell: str) -> str:
    return folded(cell).strip("#: ")


def _has_label(row: Row, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch(_label(row[0])))


def _is_time(cell: str) -> bool:
    return is_time_name(split_unit(cell)[0])


def _signal_cells(row: Row) -> Row:
    return [cell for cell in row[1:] if tidy_unit(cell) and not _is_time(cell)]


def _has_tags(row: Row, names: Row) -> bool:
    """Half of its cells are tags, or the names again."""
    pairs = [(cell, name) for cell, name in zip(row, names, strict=True) if cell]
    # A column called m may be in metres.
    count = sum(is_tag(cell) or (cell == name and len(cell) > 2) for cell, name in pairs)
    return 2 * count >= max(len(_signal_cells(row)), 1)


def _known_units(row: Row) -> int:
    return sum(is_unit(tidy_unit(cell)) for cell in row if tidy_unit(cell))


def _is_really_units(names: Row, tags: Row | None) -> bool:
    """As in "Time,t/h,degC" below the tags. Letters such as T and h may be names as well."""
    if _has_label(names, UNIT_NAME):
        return True
    cells = _signal_cells(names)
    is_title = tags and is_tag(tags[0]) and _is_time(names[0])
    looks_so = (tags and not is_title) or any(
        re.search(r"[/%°]|^deg|bar|psi", cell, re.IGNORECASE) for cell in cells
    )
    return bool(looks_so and cells) and _known_units(cells) > 0.6 * len(cells)


def _units_row(above: list[Row], below: list[Row], names: Row) -> Row:
    if labelled := [row for row in above + below if _has_label(row, UNIT_NAME)]:
        return labelled[0]
    below = below + [
        row for row in above if folded(tidy_unit(row[0])) in TIME_UNITS and _known_units(row[1:])
    ]
    rows = [
        plain for row in below
        for plain in [_without_tags(row)]
        if not (_has_tags(row, names) or _has_kinds(row)) or _known_units(_signal_cells(plain))
    ]  # fmt: skip
    if len(rows) > 1:
        rows.sort(key=_known_units, reverse=True)
    # Words that are not known may be units all the same, and must not be dropped in silence.
    return next((row for row in rows if _may_be_units(row) or _known_units(row[1:])), [])


def _without_tags(row: Row) -> Row:
    """Among tags, FT3 is one too, and no cubic foot."""
    if not any(map(is_tag, row)):
        return row
    return ["" if is_tag(cell) or re.fullmatch(r"[A-Z]T\d", cell) else cell for cell in row]


def _has_kinds(row: Row) -> bool:
    words = [folded(cell) for cell in _signal_cells(row)]
    return any(VALUE_NAME.fullmatch(word) or _KINDS.fullmatch(word) for word in words) or any(
        is_value(word) and word != "1" for word in words
    )


def _may_be_units(row: Row) -> bool:
    """Units are short, or else formats of dates. Descriptions have several words."""
    units = [tidy_unit(cell) for cell in row]
    if any(folded(unit) in TIME_UNITS for unit in units):
        return True
    words = [unit for unit in units if not re.search("yy|hh|jj", unit.lower())]
    return len(units) > 1 and not any(
        re.search(r"\w{4} \w|\w \w{4}|^bad$", w.lower()) for w in words
    )


def _completed(names: Row, others: list[Row]) -> Row:
    """Names that are missing, or repeated below each tag, are made up from another row."""
    names = [name or next((r[i] for r in others if r[i]), "") for i, name in enumerate(names)]
    repeated = {name for name, n in Counter(names).items() if name and n > 1 and not _is_time(name)}
    for row in others if repeated else ():
        # A cell that spans several columns stands in the first of them.
        groups = [next(filter(None, row[i::-1]), "") for i in range(len(row))]
        full = [
            _within(group, name) if name in repeated else name
            for group, name in zip(groups, names, strict=True)
        ]
        made = [new for new, old in zip(full, names, strict=True) if old in repeated]
        if len(set(made)) == len(made):
            return full
    return names


def _within(group: str, name: str) -> str:
    own, unit = split_unit(name)
    if VALUE_NAME.fullmatch(folded(own)) or _KINDS.fullmatch(folded(own)):
        return f"{group} [{unit}]" if unit else group
    return f"{group}.{name}"
