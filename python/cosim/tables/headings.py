"""What a column's heading says: its name, its unit, and whether it is the time."""

from __future__ import annotations

import re
import unicodedata

from cosim.units import is_unit

TIME_UNITS = {
    name: seconds
    for seconds, names in (
        (1e-9, "ns"),
        (1e-6, "us μs microseconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1.0, "s sec secs second seconds sek sekunden"),
        (60.0, "min mins minute minutes minuten"),
        (3600.0, "h hr hrs hour hours std stunden"),
        (86400.0, "d day days tage"),
    )
    for name in names.split()
}
TAG_NAME = re.compile(r"tag[ _]?(?:name|id|path)?s?|var(?:iable)?[ _]?name|point[ _]?(?:name|id)")
_TIME_NAME = re.compile(
    r"_?(?:(?:elapsed|sim|simulation|local|utc|sample|run|unix|epoch|rel|relative)[ _.-]?)?"
    r"(?:time|t(?:ime)?[ _-]?stamp|timestring|date|date[ _/&-]*(?:and )?time|elapsed|epoch"
    r"|zeit|zeitstempel|zeitpunkt|uhrzeit|datum|datum[ /]+(?:uhr)?zeit|temps|heure|horodatage"
    r"|tiempo|fecha|hora|tijd|tid|czas|время|дата|时间|時間|時刻|日時)(?:[ _](?:utc|local))?"
)
_TAG = re.compile(
    r"""(?!(?:[CDMK]?M|[NSA]M|FT|IN|S)[23]$|(?:S|H|M|MIN)-1$|[A-Z]*H2[O0]$)  # units in capitals
        (?:\d+[-_ ]?)?[A-Z]{1,5}[-_ ]?\d+[A-Z]?(?:[-_.:]\w+)*(?:/PV|/SP|/OP)?  # 10-FIC-101A.PV
    | (?![^h]*h2[o0]$)(?:\d+[-_]?)?[a-z]{1,5}[-_]?\d{2,}\w*(?:[-_.:]\w+)*
    | \S+[._:/](?i:pv|sp|op|mv|out|value|f_cv) | \\\\.+
    """,
    re.VERBOSE,
)
_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_UNIT_AFTER_TIME = re.compile(r"(.*?)(?:[ _]in[ _]|\s*[/,]\s*|[ _]|(?<=[a-z])(?=[A-Z]))(\w+)")
_DEGREES = re.compile(r"(?:deg(?:rees?)?\.?|°|º)\s*([cf])|(?-i:([CF]))", re.IGNORECASE)
_CODE_PAGES = (*(f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950, 850)), "mac_roman")
# Windows-1252, with its five unused bytes kept, so that no byte of another code page is lost.
WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def folded(name: str) -> str:
    """A name without what differs between two typings of it."""
    if name.isascii():
        return " ".join(name.lower().split())
    plain = unicodedata.normalize("NFKC", name).casefold()
    return " ".join("".join(c for c in plain if unicodedata.category(c) != "Cf").split())


def other_readings(heading: str) -> set[str]:
    """What a heading that was read as Windows-1252 is in the other code pages."""
    data = bytes(WESTERN.index(letter) for letter in heading)
    return {data.decode(page, "replace") for page in _CODE_PAGES}


def split_unit(heading: str) -> tuple[str, str | None]:
    """`T [K]` and `time_min` have a unit; `x[1]`, `der(x)` and `Level (tank 2)` have none."""
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1], tidy_unit(match[2] or match[3] or "")
        is_index = re.fullmatch(r"[\d,\s]+", unit) and heading[len(name)] != " "
        is_call = re.match(r"(?:.*\.)?(?:der|pre)\(", heading)
        is_remark = match[2] is None and " " in unit and not is_time_name(name)
        if not (is_index or is_call) and (not is_remark or is_unit(unit)):
            return name, unit or None
    match = _UNIT_AFTER_TIME.fullmatch(heading)
    if match and folded(match[2]) in TIME_UNITS and (match[1] == "t" or is_time_name(match[1])):
        return match[1], match[2]
    return heading, None


def tidy_unit(text: str) -> str:
    """A unit without brackets; empty if the text stands for none."""
    unit = text.strip()
    if unit[:1] + unit[-1:] in ("[]", "()"):
        unit = unit[1:-1].strip()
    if unit.endswith(".") and folded(unit[:-1]) in TIME_UNITS:
        return unit[:-1]
    if degrees := _DEGREES.fullmatch(unicodedata.normalize("NFKC", unit)):
        return f"deg{(degrees[1] or degrees[2]).upper()}"
    return "" if folded(unit) in ("-", "--", "\u2013", "n/a", "none", "unit", "units") else unit


def is_tag(text: str) -> bool:
    """It looks like the name of an instrument, such as FIC-101 or Reactor.PV."""
    return bool(_TAG.fullmatch(text))


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(folded(name)))
