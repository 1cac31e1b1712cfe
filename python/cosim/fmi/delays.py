"""The ports of a model's delays, which FMI does not have.

They are value references that the description does not list, four for each delay. Our runtime has
them, and OpenModelica's gets them from native/c/openmodelica_delays.c.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from cosim.fmi.description import Description
from cosim.fmi.variables import Variable

OPENMODELICA_RUNTIME = "simulation/solver/delay.c"
_FIRST_OF_OPENMODELICA = 1 << 30
_STORED = re.compile(rb"storeDelayedExpression\(data, threadData, (\d+),")


class Delay(NamedTuple):
    """In the order of the value references."""

    result: Variable
    """Once it is set, the delay gives that value, and records nothing."""
    past: Variable
    """Setting it replaces the history by that value."""
    argument: Variable
    time: Variable


def find_delays(folder: Path, description: Description) -> list[Delay]:
    """Empty if there are none, or if any of them has no ports."""
    first, count = description.delay_ports
    numbers = list(range(count))
    if description.from_openmodelica and (folder / "sources" / OPENMODELICA_RUNTIME).is_file():
        text = b"".join(file.read_bytes() for file in folder.glob("sources/*_07dly.c"))
        first, numbers = _FIRST_OF_OPENMODELICA, sorted({*map(int, _STORED.findall(text))})

    def ports(k: int) -> Delay:
        name = f"delay({k + 1})"
        names = (name, name, f"the argument of {name}", f"the time of {name}")
        sides = zip(names, ("input", "input", "output", "output"), strict=True)
        return Delay(
            *(
                Variable(label, reference, "Real", causality, "continuous", None)
                for reference, (label, causality) in enumerate(sides, first + 4 * k)
            )
        )

    return list(map(ports, numbers))
