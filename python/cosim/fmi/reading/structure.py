"""Where the Jacobian of an FMU has entries, by its `ModelStructure`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cosim.fmi.variables import Variable


def declared_columns(
    causes: Mapping[Variable, Sequence[Sequence[Variable]]],
    unknowns: Sequence[Variable],
    states: Sequence[Variable],
) -> list[list[int]] | None:
    """For each state, the unknowns that depend on it, by their numbers. The derivatives come first,
    and each counts as depending on its own state.

    There are none if most of the matrix is declared: it may yet be sparse, which probing shows.
    """
    numbers = {each.original: at for at, each in enumerate(states)}
    everything = [states]
    rows = [
        [[each]] if each.original in numbers else causes.get(each, everything) for each in unknowns
    ]
    if 4 * sum(len(group) for row in rows for group in row) > len(states) * len(unknowns):
        return None
    columns: list[list[int]] = [[] for _ in states]
    for at, row in enumerate(rows):
        own = {numbers.get(each.original, -1) for group in row for each in group}
        for column in (own | {at if at < len(states) else -1}) - {-1}:
            columns[column].append(at)
    return columns
