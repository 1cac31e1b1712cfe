"""Matching equations to unknowns, and ordering what depends on what. Neither recurses."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)
E = TypeVar("E", bound=Hashable)


class Matching(Generic[E, T]):
    """Equations that are added earlier keep an unknown, though not always the same one."""

    def __init__(self) -> None:
        self.equation_of: dict[T, E] = {}
        self.unknown_of: dict[E, T] = {}
        self.options: dict[E, Sequence[T]] = {}
        # A search that fails has met only unknowns from which no later one can succeed.
        self._hopeless: set[T] = set()
        self.reached: list[T] = []
        """The unknowns that the last search went through."""

    def add(self, equation: E, options: Sequence[T]) -> bool:
        self.options[equation] = options
        came_from: dict[T, E] = {}
        queue = [equation]
        for current in queue:
            for unknown in self.options[current]:
                if unknown in came_from or unknown in self._hopeless:
                    continue
                came_from[unknown] = current
                if unknown not in self.equation_of:
                    self._shift(unknown, came_from)
                    return True
                queue.append(self.equation_of[unknown])
        self.reached = list(came_from)
        self._hopeless.update(came_from)
        return False

    def assign(self, equation: E, unknown: T, options: Sequence[T]) -> None:
        """For an equation and an unknown that are both new."""
        self.options[equation] = options
        self.equation_of[unknown], self.unknown_of[equation] = equation, unknown

    def _shift(self, unknown: T, came_from: Mapping[T, E]) -> None:
        while True:
            equation = self.equation_of[unknown] = came_from[unknown]
            freed = self.unknown_of.get(equation)
            self.unknown_of[equation] = unknown
            if freed is None:
                return
            unknown = freed


def strong_components(needs: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """Groups of keys that need each other, each after those that it needs (Tarjan)."""
    groups: list[list[T]] = []
    lowest: dict[T, int] = {}
    open_nodes: list[T] = []
    for root in needs:
        if root in lowest:
            continue
        lowest[root] = 0
        open_nodes.append(root)
        path = [(root, 0, iter(needs[root]))]
        while path:
            current, position, remaining = path[-1]
            for other in remaining:
                if other in lowest:
                    lowest[current] = min(lowest[current], lowest[other])
                elif other in needs:
                    lowest[other] = len(open_nodes)
                    path.append((other, len(open_nodes), iter(needs[other])))
                    open_nodes.append(other)
                    break
            else:
                path.pop()
                if lowest[current] == position:
                    groups.append(open_nodes[position:])
                    lowest.update(dict.fromkeys(groups[-1], len(needs)))
                    del open_nodes[position:]
                else:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[current])
    return groups


def reachable(roots: Iterable[T], needs: Mapping[T, Iterable[T]]) -> set[T]:
    found = set(roots)
    pending = list(found)
    while pending:
        new = set(needs.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found
