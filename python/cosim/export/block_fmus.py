"""A system in which each block and event is an FMU of its own."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from cosim.export.fmu import compile_package
from cosim.export.launched import Launched, launched
from cosim.export.modelica.models import lone_block
from cosim.export.package import package_of
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.master.parts.events import Timeline
from cosim.master.parts.layout import Connection, Layout
from cosim.master.parts.settings import Settings


def with_block_fmus(
    original: Layout, settings: Settings, left_out: Collection[str], folder: Path
) -> tuple[Layout, list[str], list[str]]:
    """`left_out` names blocks, and the targets of events. The FMUs are written into `folder`.

    Returns the system, the signals in which it might differ from the original, and why.
    """
    kept = {k: part for k, part in original.components.items() if k not in left_out}
    has_events = any(target not in left_out for target in original.events)
    if not has_events and not any(isinstance(part, Block) for part in kept.values()):
        return _among(replace(original, components=kept, events={})), [], []
    layout = Layout(kept, dict(original.periods))
    with launched(original, settings) as run:
        for name in _carried(run, left_out):
            model = lone_block(run, name)
            package = package_of(model, label := run.labels[name], label)
            file = folder / str(len(list(folder.iterdir()))) / f"{package.name}.fmu"
            file.parent.mkdir()
            compile_package(package, model, file)
            layout.components[label] = FMU(file)
        for target, constant in run.layout.constants.items():
            if not (signal := run.wiring.signal(target)).link:
                layout.constants[target] = constant if signal.variable else run.value(signal)
        for link in run.wiring.links:
            source, target = (
                f"{run.labels[s.component]}.{s.port}" for s in (link.source, link.target)
            )
            layout.connections[target] = Connection(source, link.factor, link.offset, convert=False)
        signals = [
            each.name
            for each in run.recorded
            if each.variable or (each.component in kept and not each.is_input)
        ]
        return _among(layout), signals, list(_causes(run))


def _carried(run: Launched, left_out: Collection[str]) -> Iterator[str]:
    for name, block in run.blocks.items():
        if isinstance(block, Timeline):
            target = next(k.target for k in run.wiring.links if k.source.component == name)
            if target.name in left_out or target.component in left_out:
                continue
        if name not in left_out:
            yield name


def _among(layout: Layout) -> Layout:
    """The layout without what touches a component that it lacks."""
    inside = tuple(f"{name}." for name in layout.components)
    connections = {
        target: connection
        for target, connection in layout.connections.items()
        if target.startswith(inside) and connection.source.startswith(inside)
    }
    constants = {k: value for k, value in layout.constants.items() if k.startswith(inside)}
    periods = {k: value for k, value in layout.periods.items() if k in layout.components}
    return replace(layout, connections=connections, constants=constants, periods=periods)


def _causes(run: Launched) -> Iterator[str]:
    if run.latched:
        names = ", ".join(sorted(each.name for each in run.latched))
        yield f"Among FMUs, the loop through {names} is algebraic, and no longer sampled"
    if len(jumps := run.instants()["jumps"]) > 1:
        yield f"A jump between two steps, as at {jumps[0]:g} s, reaches other FMUs at the next step"
