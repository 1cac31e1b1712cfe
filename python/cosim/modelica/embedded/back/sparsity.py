"""Where the Jacobians of loops and of the derivatives have entries."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from cosim.modelica.embedded.back.graphs import Matching
from cosim.modelica.embedded.back.sorting import AlgebraicLoop, Assignment, Step
from cosim.modelica.embedded.symbolic.algebra import ELEMENTARY
from cosim.modelica.embedded.symbolic.expr import Expr, symbols, walk
from cosim.modelica.embedded.symbolic.flat import Variable
from cosim.native.kernel import MOST_DENSE_STATES

LARGEST_DENSE_LOOP = 8
_LONGEST_ROW = 60
"""Finite differences take an evaluation for each entry of the longest row."""
_LONGEST_ROW_WITH_AUXILIARIES = 8
_EVALUATIONS_PER_SOLUTION = 20
_OPERATIONS_IN = {"call": 200, "loop": 200, "pow": 50, **dict.fromkeys(ELEMENTARY, 25)}

Row = frozenset[int]


class _Rows(dict[Expr, Row]):
    """The columns that each symbol depends on."""

    def of(self, needs: Iterable[Expr]) -> Row:
        return frozenset().union(*(self[each] for each in needs if each in self))

    def number(self, variables: Iterable[Variable], first: int) -> None:
        self.update((each, frozenset([at])) for at, each in enumerate(variables, first))

    def of_residuals(self, loop: AlgebraicLoop) -> list[Row]:
        for step in loop.inner:
            self[step.variable] = self.of(step.needs)
        return [self.of(symbols(each)) for each in loop.residuals]


def loop_rows(loop: AlgebraicLoop) -> list[Row]:
    rows = _Rows()
    rows.number(loop.unknowns, 0)
    return rows.of_residuals(loop)


def align_residuals(loop: AlgebraicLoop) -> None:
    """Gives each unknown of a large loop a residual that depends on it, as its likely pivot."""
    if len(loop.unknowns) <= LARGEST_DENSE_LOOP:
        return
    matching: Matching[int, int] = Matching()
    rows = sorted(enumerate(loop_rows(loop)), key=lambda each: len(each[1]))
    spare = [at for at, row in rows if not matching.add(at, sorted(row))]
    order = (matching.equation_of.get(at) for at in range(len(rows)))
    loop.residuals = [loop.residuals[spare.pop() if at is None else at] for at in order]


def by_columns(rows: Sequence[Collection[int]]) -> tuple[list[int], list[int]]:
    """The starts and rows of a `Pattern` in sparse.h, with the diagonal."""
    columns: list[list[int]] = [[] for _ in rows]
    for at, row in enumerate(rows):
        for column in {at, *row}:
            columns[column].append(at)
    return [0, *itertools.accumulate(map(len, columns))], [*itertools.chain(*columns)]


@dataclass
class RateStructure:
    """How the derivatives depend on the states.

    Behind a large loop, or a value that all states act on, each would depend on all. The unknowns
    of such a loop and such values are then `auxiliaries`: columns of their own, each with its
    equation as a row. That matrix is as sparse as the plant.
    """

    rows: list[Row] = field(default_factory=list)
    auxiliaries: list[Variable] = field(default_factory=list)
    first_row: dict[Step, int] = field(default_factory=dict)
    """Of the steps that give auxiliaries."""
    operations: int = 0
    """Roughly those of one evaluation."""


def rate_structure(states: Sequence[Variable], steps: Sequence[Step]) -> RateStructure:
    """It is empty for few states."""
    if len(states) <= MOST_DENSE_STATES:
        return RateStructure()
    structure = _plain(states, steps) or _with_auxiliaries(states, steps)
    structure.operations = sum(map(_operations, steps))
    return structure


def _operations(step: Step) -> int:
    if isinstance(step, AlgebraicLoop):
        own = len(walk(step.residuals)) + sum(map(_operations, step.inner))
        return _EVALUATIONS_PER_SOLUTION * own
    return sum(_OPERATIONS_IN.get(each.op, 1) for each in walk([step.value]) if each.args)


def _plain(states: Sequence[Variable], steps: Sequence[Step]) -> RateStructure | None:
    rows = _Rows()
    rows.number(states, 0)
    for step in steps:
        if len(row := rows.of(step.needs)) > _LONGEST_ROW:
            return None
        rows.update(dict.fromkeys(step.results, row))
    return RateStructure([rows.of([each.der()]) for each in states])


def _with_auxiliaries(states: Sequence[Variable], steps: Sequence[Step]) -> RateStructure:
    rows, structure = _Rows(), RateStructure()
    rows.number(states, 0)
    used = {each for step in steps for each in step.needs if isinstance(each, Variable)}
    used = {each for each in used if not each.is_helper}  # which have no tangents
    for step in steps:
        row, first = rows.of(step.needs), len(states) + len(structure.auxiliaries)
        is_long = len(row) > _LONGEST_ROW_WITH_AUXILIARIES
        if isinstance(step, Assignment) and is_long and step.variable in used:
            rows.number(own := step.results, first)
            structure.rows.append(row)
        elif isinstance(step, AlgebraicLoop) and row and (is_long or is_large(step)):
            rows.number(own := step.unknowns, first)
            structure.rows += rows.of_residuals(step)
        else:
            rows.update(dict.fromkeys(step.results, row))
            continue
        structure.first_row[step] = first
        structure.auxiliaries += own
    structure.rows[:0] = [rows.of([each.der()]) for each in states]
    return structure


def is_large(loop: AlgebraicLoop) -> bool:
    return len(loop.unknowns) > LARGEST_DENSE_LOOP
