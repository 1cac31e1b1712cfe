"""omc's messages, in the form `file:line: text`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

_START = re.compile(
    r"^(?:\[(?P<file>.*?):(?P<line>\d+):\d+-\d+:\d+:\w+\] )?"
    r"(?P<level>Error|Warning|Notification|Internal): ",
    re.MULTILINE,
)
C_FAILURE = "Error building simulator."
_C_ERROR = re.compile(r"\berror: |undefined reference|cannot find|: not found")
_C_LINES = 12
# The first is said of any state without fixed=true, for which Modelica prescribes what omc does.
_ROUTINE = ("initial conditions are not fully specified", "Alias set with", "alias variables with")


@dataclass(frozen=True)
class Message:
    level: str
    place: str
    text: str

    def at(self, fallback: str) -> str:
        """The text behind its own place, or behind `fallback` if it has none."""
        place = self.place or fallback
        return f"{place}: {self.text}" if place else self.text

    @property
    def needs_attention(self) -> bool:
        return self.level != "Notification" and not any(each in self.text for each in _ROUTINE)

    @property
    def explains_failure(self) -> bool:
        """omc names the variable that has no equation only in a warning."""
        return self.level != "Error" and bool(self.place)


def parse_messages(log: str) -> list[Message]:
    starts = list(_START.finditer(log))
    ends = [*(each.start() for each in starts[1:]), len(log)]
    return [
        Message(
            start["level"].replace("Internal", "Error"),
            # Internal errors name a place in omc's own sources, which helps no user.
            f"{start['file']}:{start['line']}" if os.path.isfile(start["file"] or "") else "",
            _without_build_log(log[start.end() : end].strip()),
        )
        for start, end in zip(starts, ends, strict=False)
    ]


def _without_build_log(text: str) -> str:
    """Of the hundreds of lines that CMake prints, those that say what failed."""
    if not text.startswith(C_FAILURE):
        return text
    lines = text.splitlines()
    errors = list(dict.fromkeys(filter(_C_ERROR.search, lines)))[:_C_LINES]
    return "\n".join([C_FAILURE, *(errors or lines[-_C_LINES:])])


def model_place(file: str, model: str) -> str:
    """Where the model begins, for errors about the model as a whole."""
    if not os.path.isfile(file):
        return ""
    text = Path(file).read_text(encoding="utf-8", errors="replace")
    file = os.path.normpath(file)  # omc writes forward slashes on Windows too
    found = re.search(rf"\b(model|block|class)\s+{model.rpartition('.')[2]}\b", text)
    return f"{file}:{len(text[: found.end()].splitlines())}" if found else file
