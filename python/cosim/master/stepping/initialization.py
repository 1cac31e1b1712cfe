"""Brings all components to one consistent initial state."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from cosim.master.parts.block import Block
from cosim.master.parts.events import Timeline, Trigger
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.engines import Engine
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.schedule import Scheduler, is_cycle, make_tasks, order


def initialize(stage: Stage, constants: Collection[Signal], valueless: Collection[Signal]) -> None:
    """`constants` are FMU inputs with a value on the board, `valueless` block inputs with none."""
    wiring, board = stage.wiring, stage.board
    # Each operation runs once here, which is quicker in Python than handing it to the kernel.
    engine = Engine(board, ())
    for name, instance in stage.instances.items():
        stage.enter(name)
        instance.enter_initialization(board.now.time)
    engine.program(stage.sets(constants))()

    blocks = _blocks_with_initial_outputs(stage, valueless)
    links = _links_among(stage, blocks)
    if any(link.target.variable or link.delayed for link in wiring.links):
        tasks = make_tasks(stage, blocks, links, (), _initial_feedthrough)
        engine.program(Scheduler(stage, engine, initializing=True).schedule(tasks))()

    for name, instance in stage.instances.items():
        stage.enter(name)
        instance.exit_initialization()

    delayed = [
        k for k in wiring.links if k.delayed and (k.source.variable or k.source.component in blocks)
    ]
    reads = stage.gets([link.source for link in delayed if link.source.variable])
    engine.program(reads + stage.copies([link.target for link in delayed]))()


def _initial_feedthrough(output: Signal, driven: Sequence[Signal]) -> Iterable[Signal]:
    # Initial equations add dependencies that exporters often leave undeclared, so assume all.
    return () if output.variable and output.variable.initial == "exact" else driven


def _links_among(stage: Stage, blocks: Collection[str]) -> list[Link]:
    """The links that carry a value during initialisation. Before the start, nothing is delayed."""

    def takes_part(signal: Signal) -> bool:
        return signal.variable is not None or signal.component in blocks

    return [
        link for link in stage.wiring.links if takes_part(link.source) and takes_part(link.target)
    ]


def _blocks_with_initial_outputs(stage: Stage, valueless: Collection[Signal]) -> set[str]:
    """Sources, and the blocks that can tell their outputs from inputs known by then.

    Controllers stay out, or their first move would be part of the plant's initial state.
    """
    wiring = stage.wiring
    blocks = {
        name
        for name, part in wiring.parts.items()
        if isinstance(part, Block) and (part.initial_output or not part.inputs)
        if not isinstance(part, Trigger)
    } - {signal.component for signal in valueless}
    # No event has fired yet, so a timeline does not wait for its triggers.
    waiting = {name for name in blocks if not isinstance(wiring.parts[name], Timeline)}
    fed = [link for link in wiring.links if link.target.component in waiting]
    if fed:
        tasks = make_tasks(stage, blocks, _links_among(stage, blocks), (), _initial_feedthrough)
        cycles = [group for each in order(tasks) for group in each if is_cycle(group)]
        blocks -= {task.component for group in cycles for task in group}
    while starved := {
        link.target.component
        for link in fed
        if link.target.component in blocks
        and not (link.source.variable or link.source.component in blocks)
    }:
        blocks -= starved
    return blocks
