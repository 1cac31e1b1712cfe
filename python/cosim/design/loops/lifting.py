"""The closed loop over one common period of all its parts.

It does what the run does, operation by operation, with each value a row of its derivatives. So
the order of sampling, the holds, feedthrough and unit conversions are those of the run itself.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from cosim.design.linear.matrices import Matrices, Matrix
from cosim.design.linear.model import LinearModel
from cosim.design.loops.block_piece import MOST_STATES, BlockPiece
from cosim.design.loops.fmu_piece import FmuPiece
from cosim.design.loops.operating import Operating
from cosim.design.loops.topology import Break
from cosim.errors import InputError
from cosim.master.parts.block import Block
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.algebraic_loops import Loop
from cosim.master.stepping.operations import Copy, Get, Op, Sample

_MOST_INSTANTS = 20_000
_MOST_SAMPLES = 1000


@dataclass
class Lifted:
    """From what is added at each sample of each break, to what arrives there."""

    system: Matrices
    period: float
    samples: dict[Break, slice]
    """Its inputs and outputs, which are evenly spaced in time."""
    owners: list[str]
    """The component of each state."""


@dataclass
class _Part:
    """One component, or several FMUs as one."""

    inputs: list[Signal]
    outputs: list[Signal]
    cycle: list[Matrices]
    period: int
    states: Any = None

    def __post_init__(self) -> None:
        if len(self.cycle[0].a) > 100:  # it is mostly shift registers then
            self.cycle = [m._replace(a=scipy.sparse.csr_array(m.a)) for m in self.cycle]


def lift(operating: Operating) -> Lifted:
    return _Lifting(operating).run()


class _Lifting:
    def __init__(self, operating: Operating) -> None:
        self._operating, self._assembly = operating, operating.assembly
        self._cuts = {
            self._assembly.wiring.signal(f"{each.component}.{each.port}"): each
            for each in operating.breaks
            if each not in operating.taps
        }
        self._make_parts()
        self._ticks = math.lcm(*(each.period * len(each.cycle) for each in self._parts.values()))
        self._lay_out()

    def _make_parts(self) -> None:
        operating, assembly = self._operating, self._assembly
        clock, settings, periods = assembly.clock, assembly.settings, assembly.stage.periods
        pieces = operating.pieces
        fmus = {name: piece for name, piece in pieces.items() if isinstance(piece, FmuPiece)}
        free = {name: piece for name, piece in fmus.items() if not periods[name]}
        between = [
            each.link
            for piece in free.values()
            for each in piece.inputs
            if each.link and each.link.source.component in free
        ]
        is_held = settings.master == "jacobi" and not settings.extrapolate
        joined = [] if is_held else [k for k in between if k.source not in self._cuts]
        # An FMU that meets only sampled parts need not be followed between their samples.
        self._beats = {periods[name] for name in pieces if periods[name]}
        if (
            len(joined) < len(between)
            or not self._beats
            or {s.component for s in self._cuts} & {*free}
        ):
            self._beats |= {*assembly.periods}
        self._grid = math.gcd(*self._beats)
        self._second = clock.step_ticks / clock.step
        self._parts: dict[str, _Part] = {}
        if joined:
            inputs, outputs, model = _joined(list(free.values()), joined)
            cycle = [model.trimmed().sampled(self._grid / self._second)]
            self._parts = dict.fromkeys(free, _Part(inputs, outputs, cycle, self._grid))
        self._joined = {link.target for link in joined}
        for name, piece in pieces.items():
            if name not in self._parts:
                period = periods[name] or self._grid
                try:
                    cycle = piece.sampled(period / self._second)
                except InputError as error:
                    if name in operating.cyclic:
                        raise InputError(
                            str(error) if name not in fmus else f"{name}: {error}"
                        ) from None
                    operating.doubts.append(f"{error} (it is in no loop, and is left out)")
                    continue
                self._parts[name] = _Part(piece.inputs, piece.outputs, cycle, period)

    def _lay_out(self) -> None:
        """Rows: the states, each signal as last written, and each cut output before the cut."""
        self._owners: list[str] = []
        self._rows: dict[Any, int] = {}
        for name, part in self._parts.items():
            if part.states is None:
                first = len(self._owners)
                self._owners += [name] * part.cycle[0].a.shape[0]
                part.states = slice(first, len(self._owners))
                for signal in (*part.inputs, *part.outputs):
                    self._rows[signal] = len(self._owners)
                    self._owners.append(signal.component)
        for signal, cut in self._cuts.items():
            if signal not in self._rows:
                raise InputError(f"{signal.name} is not a continuous signal, so it has no margins")
            self._rows[cut] = len(self._owners)
            self._owners.append(signal.component)
        size = len(self._owners)
        if size > MOST_STATES:
            raise InputError(
                f"the sampled system has {size} states, and the most are {MOST_STATES}. Dead times "
                "need one for each sample: give the controllers a longer period."
            )
        self._samples: dict[Break, slice] = {}
        self._spacing: dict[Break, int] = {}
        count = 0
        for each in self._operating.breaks:
            part = self._parts[each.component]
            self._spacing[each] = part.period
            if tap := self._operating.taps.get(each):
                called = self._block(each.component).called
                self._spacing[each] *= len(called) // max(sum(row[tap[1]] for row in called), 1)
            self._samples[each] = slice(count, count := count + self._ticks // self._spacing[each])
        most = max((each.stop - each.start for each in self._samples.values()), default=0)
        if self._ticks // self._grid > _MOST_INSTANTS or most > _MOST_SAMPLES:
            raise InputError(
                f"the periods repeat together only every {self._ticks / self._second:g} s, which "
                "is too many samples to analyse. Make them multiples of one another, and closer."
            )
        self._board, self._seen = np.eye(size, size + count), np.zeros((count, size + count))

    def _block(self, name: str) -> BlockPiece:
        piece = self._operating.pieces[name]
        assert isinstance(piece, BlockPiece)
        return piece

    def run(self) -> Lifted:
        assembly, board = self._assembly, self._board
        names = list(assembly.parts)
        fmus = {
            id(p): p for n, p in self._parts.items() if not isinstance(assembly.parts[n], Block)
        }
        for tick in range(0, self._ticks, self._grid):
            self._tick = tick
            if any(self._tick % beat == 0 for beat in self._beats):
                for op in (*assembly.exchange, *assembly.latches):
                    if not op.period or self._tick % op.period == 0:
                        self._do(op, names[op.component])
            for part in fmus.values():
                if self._tick % part.period == 0:
                    a, b = part.cycle[0][:2]
                    board[part.states] = a @ board[part.states] + b @ self._read(part.inputs)
        size = len(board)
        kept = np.flatnonzero(board[:, :size].any(axis=0) | self._seen[:, :size].any(axis=0))
        # A signal that is never written would seem to be a mode that lasts.
        idle = [row for row in self._rows.values() if board[row, row] == 1 == abs(board[row]).sum()]
        kept = np.setdiff1d(kept, idle)
        system = Matrices(
            board[np.ix_(kept, kept)], board[kept, size:], self._seen[:, kept], self._seen[:, size:]
        )
        owners = [self._owners[row] for row in kept]
        return Lifted(system, self._ticks / self._second, self._samples, owners)

    def _read(self, signals: list[Signal]) -> Matrix:
        return self._board[[self._rows[each] for each in signals]]

    def _do(self, op: Op, component: str) -> None:
        if isinstance(op, Copy):
            self._copy(op.link)
        elif isinstance(op, Get):
            self._get(op.signals)
        elif isinstance(op, Loop):
            self._solve([each for each in op.links if self._is_due(each)])
        elif isinstance(op, Sample) and component in self._parts:
            self._sample(component)

    def _is_due(self, link: Link) -> bool:
        is_live = link.target in self._rows and link.source in self._rows
        return is_live and self._tick % self._parts[link.target.component].period == 0

    def _copy(self, link: Link) -> None:
        if link.target in self._rows and link.source in self._rows:
            source: Any = link.source
            # An estimator is told what the controller asks for, not what the plant makes of it.
            if source in self._cuts and _estimates(self._assembly.parts[link.target.component]):
                source = self._cuts[source]
            self._board[self._rows[link.target]] = link.factor * self._board[self._rows[source]]

    def _get(self, signals: Any) -> None:
        for signal in (each for each in signals if each in self._rows):
            part = self._parts[signal.component]
            if self._tick % part.period == 0:
                row, (_, _, c, d) = part.outputs.index(signal), part.cycle[0]
                self._put(
                    signal, c[row] @ self._board[part.states] + d[row] @ self._read(part.inputs)
                )

    def _put(self, signal: Signal, row: Matrix) -> None:
        if cut := self._cuts.get(signal):
            self._board[self._rows[cut]] = self._seen[self._sample_of(cut)] = row
            row = row + self._added(cut)
        self._board[self._rows[signal]] = row

    def _sample_of(self, cut: Break) -> int:
        return int(self._samples[cut].start + self._tick // self._spacing[cut])

    def _added(self, cut: Break) -> Matrix:
        return np.eye(1, self._board.shape[1], len(self._board) + self._sample_of(cut)).ravel()

    def _solve(self, links: list[Link]) -> None:
        """An algebraic loop: the targets are what they get with all at 0, and their own echo."""
        rows, sources = [self._rows[k.target] for k in links], [k.source for k in links]
        echo = np.zeros((len(links), len(links)))
        for place, link in enumerate(links):
            part = self._parts[link.source.component]
            if self._tick % part.period == 0:
                gains = part.cycle[0].d[part.outputs.index(link.source)]
                by_input = dict(zip(part.inputs, link.factor * gains, strict=True))
                echo[place] = [by_input.get(each.target, 0) for each in links]
        self._board[rows] = 0
        self._get(sources)
        for link in links:
            self._copy(link)
        self._board[rows] = np.linalg.solve(np.eye(len(links)) - echo, self._board[rows])
        self._get(sources)

    def _sample(self, name: str) -> None:
        part, board = self._parts[name], self._board
        a, b, c, d = part.cycle[self._tick // part.period % len(part.cycle)]
        taps = [each for each, (owner, _) in self._operating.taps.items() if owner == name]
        given = np.vstack([self._read(part.inputs), *map(self._added, taps)])
        results = c @ board[part.states] + d @ given
        board[part.states] = a @ board[part.states] + b @ given
        for signal, row in zip(part.outputs, results, strict=False):
            self._put(signal, row)
        for each, row in zip(taps, results[len(part.outputs) :], strict=True):
            if self._tick % self._spacing[each] == 0:
                self._seen[self._sample_of(each)] = row


def _estimates(part: object) -> bool:
    return isinstance(part, Block) and all(each.startswith("estimate.") for each in part.outputs)


def _joined(
    pieces: list[FmuPiece], links: list[Link]
) -> tuple[list[Signal], list[Signal], LinearModel]:
    """The FMUs as one continuous model, in which each of the links is a delay of no time."""
    models = [piece.model() for piece in pieces]
    a, b, c, d = (scipy.linalg.block_diag(*(getattr(m, key) for m in models)) for key in "abcd")
    rows: list[Any] = []
    columns: list[Any] = []
    for piece, model in zip(pieces, models, strict=True):
        rows += [*piece.outputs, *[None] * len(model.delays)]
        columns += [*piece.inputs, *[None] * len(model.delays)]
    inputs = [each for each in columns if each and each.link not in links]
    outputs = [each for each in rows if each]
    ends = [*map(rows.index, outputs), *(k for k, each in enumerate(rows) if not each)]
    starts = [*map(columns.index, inputs), *(k for k, each in enumerate(columns) if not each)]
    factors = np.array([*[1] * len(ends), *(link.factor for link in links)])[:, None]
    ends += [rows.index(link.source) for link in links]
    starts += [columns.index(link.target) for link in links]
    delays = np.concatenate([*(each.delays for each in models), np.zeros(len(links))])
    whole = LinearModel(
        a, b[:, starts], factors * c[ends], factors * d[np.ix_(ends, starts)], delays
    )
    return inputs, outputs, whole.closed(delays == 0)
