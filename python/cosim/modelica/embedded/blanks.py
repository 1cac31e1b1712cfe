"""Builds that differ only in their parameters' values share one compiled library.

It is compiled with blanks in the place of those values and of the GUID, and kept in the cache.
Each build fills them in, so its FMU is the one that compiling its own sources would give.
"""

from __future__ import annotations

import re
import struct
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

NO_GUID = "{00000000-0000-0000-0000-000000000000}"
# Only the runtime reads these, so the C compiler cannot use their values in any code.
_TABLES = re.compile(r"^static const \w+ (?:presets|nominals)\[\] = \{\n.*?^\};", re.M | re.S)
_LAST_OF_ROW = re.compile(r"(?<= )\(?(-?(?:\d[\d.e+-]*|NAN|INFINITY))\)?(?=\}?,$)", re.M)
# A blank is a finite double: its number in three bytes, and then these.
_MARK = bytes.fromhex("c7e19b5a73")


class Form(NamedTuple):
    """model.c with blanks, and what belongs into them."""

    text: str
    values: list[float]
    guid: str

    def filled(self, library: bytes) -> bytes | None:
        """None unless each blank is there just once, as it was written."""
        places = [found.start() - 3 for found in re.finditer(re.escape(_MARK), library)]
        numbers = [int.from_bytes(library[at : at + 3], "little") for at in places]
        if sorted(numbers) != list(range(len(self.values))) or library.count(NO_GUID.encode()) != 1:
            return None
        data = bytearray(library.replace(NO_GUID.encode(), self.guid.encode()))
        for at, number in zip(places, numbers, strict=True):
            struct.pack_into("<d", data, at, self.values[number])
        return bytes(data)


def with_blanks(text: str, guid: str) -> Form:
    values: list[float] = []

    def blank(value: re.Match[str]) -> str:
        (stand_in,) = struct.unpack("<d", len(values).to_bytes(3, "little") + _MARK)
        values.append(float(value[1]))
        return float.hex(stand_in)

    text = _TABLES.sub(lambda table: _LAST_OF_ROW.sub(blank, table[0]), text)
    return Form(text.replace(guid, NO_GUID), values, guid)


def signed_again(library: Path) -> bool:
    """macOS refuses code that has changed since it was signed. Its linker signs without a key."""
    if sys.platform != "darwin":
        return True
    try:
        command = ["/usr/bin/codesign", "--force", "--sign", "-", library.name]
        return not subprocess.run(command, cwd=library.parent, capture_output=True).returncode
    except OSError:
        return False
