"""Puts the work of one instant into dependency order."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from cosim.errors import InputError
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.algebraic_loops import Loop
from cosim.master.stepping.engines import Engine
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.operations import Call, Op

Node = TypeVar("Node", bound=Hashable)


@dataclass(eq=False, slots=True)
class Task:
    """Read outputs of an FMU, set one input from its link, or sample a block."""

    kind: Literal["get", "set", "block"]
    component: str
    signals: list[Signal]
    needs: list[Task]


Feedthrough = Callable[[Signal, Sequence[Signal]], Iterable[Signal]]


def running_feedthrough(output: Signal, driven: Sequence[Signal]) -> Iterable[Signal]:
    declared = output.variable.feedthrough if output.variable else None
    # FMI lists only inputs and states as dependencies, so a tuned parameter may act on anything.
    return (
        each for each in driven if declared is None or each.port in declared or not each.is_input
    )


def make_tasks(
    stage: Stage,
    blocks: Collection[str],
    links: Collection[Link],
    wanted: Iterable[Signal],
    feedthrough: Feedthrough,
) -> list[Task]:
    """The tasks that sample `blocks`, serve `links`, and read the FMU variables in `wanted`."""
    wiring = stage.wiring
    producers: dict[Signal, Task] = {}
    tasks = {name: Task("block", name, [], []) for name in blocks}
    for name, task in tasks.items():
        producers.update(dict.fromkeys(wiring.ports[name], task))
    driven: dict[str, list[Signal]] = {}
    for link in links:
        target = link.target
        if target.variable:
            producers[target] = Task("set", target.component, [target], [])
            driven.setdefault(target.component, []).append(target)
        else:
            tasks[target.component].signals.append(target)

    gets: dict[tuple[str, tuple[Signal, ...]], Task] = {}
    for signal in (*(link.source for link in links), *wanted):
        if signal.variable and not signal.is_input and signal not in producers:
            causes = tuple(feedthrough(signal, driven.get(signal.component, ())))
            key = (signal.component, causes)
            if key not in gets:
                gets[key] = Task("get", signal.component, [], [producers[each] for each in causes])
            gets[key].signals.append(signal)
            producers[signal] = gets[key]
    for link in links:
        if link.source in producers:
            producers[link.target].needs.append(producers[link.source])
    # By name, so that the order of declaration changes nothing.
    return sorted(dict.fromkeys([*tasks.values(), *producers.values()]), key=lambda t: t.component)


def order(tasks: Iterable[Task]) -> list[list[list[Task]]]:
    return generations({task: task.needs for task in tasks})


def is_cycle(group: Sequence[Task]) -> bool:
    return len(group) > 1 or group[0] in group[0].needs


class Scheduler:
    """Turns tasks into operations. While `initializing`, blocks give their initial outputs."""

    def __init__(self, stage: Stage, engine: Engine, *, initializing: bool = False) -> None:
        self._stage, self._engine, self._initializing = stage, engine, initializing
        self.loops: list[str] = []

    def schedule(self, tasks: Iterable[Task]) -> list[Op]:
        ops: list[Op] = []
        for generation in order(tasks):
            ops += self._independent([group[0] for group in generation if not is_cycle(group)])
            for group in filter(is_cycle, generation):
                blocks = [task for task in group if task.kind == "block"]
                ops += self._sampled_loop(group, blocks) if blocks else self._algebraic_loop(group)
        return ops

    def _independent(self, tasks: Sequence[Task]) -> list[Op]:
        stage = self._stage
        ops = stage.gets(_signals(tasks, "get"))
        targets = _signals(tasks, "set")
        ops += [*stage.copies(targets), *stage.sets(targets)]
        for task in tasks:
            if task.kind == "block":
                sample = stage.samples[task.component]
                ops += stage.copies(task.signals)
                ops.append(
                    Call(sample.initialize, sample.component) if self._initializing else sample
                )
        return ops

    def _sampled_loop(self, group: Sequence[Task], blocks: Sequence[Task]) -> list[Op]:
        """A controller samples its plant under the inputs held so far, and then acts."""
        for cycle in (each for generation in order(blocks) for each in generation):
            if is_cycle(cycle):
                raise _block_cycle(cycle)
        passive = [task for task in group if task.kind != "block"]
        before = [task for task in passive if not any(need in blocks for need in task.needs)]
        return self.schedule(before) + self.schedule(blocks) + self.schedule(passive)

    def _algebraic_loop(self, group: Sequence[Task]) -> list[Op]:
        stage, targets = self._stage, _signals(group, "set")
        sweep = [*stage.sets(targets), *stage.gets(_signals(group, "get")), *stage.copies(targets)]
        links = [target.link for target in targets if target.link]
        loop = Loop(stage.board, links, self._engine.program(sweep), stage.periods)
        stage.remember(loop.solver)
        if loop.description not in self.loops:
            self.loops.append(loop.description)
        return [loop]


def _signals(tasks: Iterable[Task], kind: str) -> list[Signal]:
    return [signal for task in tasks if task.kind == kind for signal in task.signals]


def _block_cycle(cycle: Sequence[Task]) -> InputError:
    members = {task.component for task in cycle}
    links = [signal.link for task in cycle for signal in task.signals if signal.link]
    path = ", ".join(
        f"{link.source.name} -> {link.target.name}"
        for link in links
        if link.source.component in members
    )
    return InputError(
        f"an algebraic loop of Python blocks has no block that can run first: {path}. "
        "Put a Delay into it, or list one of these inputs in its block's delayed_inputs."
    )


def sampled_tasks(tasks: Sequence[Task]) -> set[Task]:
    """The blocks, and the tasks that wait for one."""
    return downstream(tasks, lambda task: task.kind == "block")


def downstream(tasks: Sequence[Task], is_origin: Callable[[Task], bool]) -> set[Task]:
    affected: set[Task] = set()
    for group in (group for generation in order(tasks) for group in generation):
        if any(is_origin(task) or affected.intersection(task.needs) for task in group):
            affected.update(group)
    return affected


def generations(needs: Mapping[Node, Collection[Node]]) -> list[list[list[Node]]]:
    """Generations of groups, each needing only earlier generations.

    A group is one node, or all the nodes of a cycle. Needs that are not keys are ignored.
    The order within a generation and within a group is that of `needs`.
    """
    rank = {node: position for position, node in enumerate(needs)}
    groups = {node: [node] for node in needs}
    leader = {node: node for node in needs}
    while True:
        sorter = graphlib.TopologicalSorter(
            {
                head: {leader[need] for node in group for need in needs[node] if need in rank}
                - {head}
                for head, group in groups.items()
            }
        )
        try:
            sorter.prepare()
            break
        except graphlib.CycleError as error:
            merged = [node for head in error.args[1][1:] for node in groups.pop(head)]
            merged.sort(key=rank.__getitem__)
            groups[merged[0]] = merged
            leader.update(dict.fromkeys(merged, merged[0]))
    ordered = []
    while ready := sorter.get_ready():
        ordered.append([groups[head] for head in sorted(ready, key=rank.__getitem__)])
        sorter.done(*ready)
    return ordered
