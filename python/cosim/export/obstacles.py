"""What an export cannot carry, in words that name it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cosim.errors import InputError
from cosim.export.modelica.twins import without_twin
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout, Parts, locate


def refuse(form: str, obstacles: Iterable[str], advice: str = "") -> None:
    if lines := [f"{form} cannot carry {each}" for each in obstacles]:
        raise InputError("\n".join([*lines, *filter(None, [advice])]))


def blocks_without_twins(layout: Layout) -> Iterator[tuple[str, str]]:
    for name, part in layout.components.items():
        if isinstance(part, Block) and (inside := [type(b).__name__ for b in without_twin(part)]):
            around = "" if type(part).__name__ in inside else f" in a {type(part).__name__}"
            yield name, f"the Python block {name} ({', '.join(inside)}{around})"


def uncarried_targets(layout: Layout, *, signals: bool) -> Iterator[tuple[str, str]]:
    """Events on parameters. With `signals`, also connections to parameters and of text."""
    parts: Parts = {
        name: part.resolve() if isinstance(part, FMU) else part
        for name, part in layout.components.items()
    }
    for target, events in layout.events.items():
        if not locate(parts, target).is_input:
            for event in events:
                yield (
                    target,
                    f"the event on the parameter {target} {event.cause}. Make it an input.",
                )
    for target, connection in layout.connections.items() if signals else ():
        variable = locate(parts, connection.source).variable
        if not locate(parts, target).is_input:
            yield target, f"the connection to the parameter {target}. Make it an input."
        elif variable and variable.is_text:
            yield target, f"the connection of text to {target}"
