"""Ordering a dependency graph that may have cycles."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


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
