"""The zero-order hold of a system with delays, by the method of steps.

What comes out of a delay is what an earlier copy of the system put in. So the system and its
copies have no delay among them, and each copy begins anew from a past sample once in a period.
A delay in a loop needs endless copies, but their share falls off fast, and is followed to 1e-9.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim.design.linear.matrices import Matrices, Matrix, discretize, reached
from cosim.errors import InputError

NO_DELAY = 1e-9
"""In periods. Times that differ by less are one."""
_NEGLIGIBLE = 1e-9
_MOST_STATES = 4000


@dataclass(frozen=True)
class Lags:
    """(x(k + 1), y(k)) = the sum over j of terms[j] (x(k - j), u(k - j))"""

    terms: Matrix
    order: int
    """The length of x."""

    def realized(self) -> Matrices:
        """With shift registers for the past inputs, the past states and the pending outputs."""
        n, past = self.order, self.terms[1:]
        pending = np.zeros_like(past)
        # A block of terms is kept by its rows or by its columns, whichever takes fewer states.
        for rows in (slice(n), slice(n, None)):
            for columns in (slice(n), slice(n, None)):
                block = past[:, rows, columns]
                if _depths(block.transpose(0, 2, 1)).sum() < _depths(block).sum():
                    pending[:, rows, columns] = block
        stored = _register(past - pending, _depths(past - pending))
        turned = pending.transpose(0, 2, 1)
        owed = _register(turned, _depths(turned))
        size = len(stored.a)
        shift = np.pad(stored.a, (0, len(owed.a)))
        shift[size:, size:] = owed.a.T
        return self._with(shift, np.vstack([stored.b, owed.c.T]), np.hstack([stored.c, owed.b.T]))

    def with_past(self, samples: int) -> Matrices:
        """Its further states are (x, u) of that many past samples, the latest first."""
        past = np.pad(self.terms[1:], ((0, samples + 1 - len(self.terms)), (0, 0), (0, 0)))
        return self._with(*_register(past, np.full(past.shape[2], samples))[:3])

    def without_states_after(self, n: int) -> Lags | None:
        """The later states become part of the past. None if they do not forget it."""
        a, b, c, d = self.realized()
        given, echo = np.vstack([a[:n, n:], c[:, n:]]), np.hstack([a[n:, :n], b[n:]])
        terms, largest = [np.block([[a[:n, :n], b[:n]], [c[:, :n], d]])], abs(echo).max(axis=0)
        while (abs(echo) > _NEGLIGIBLE * largest).any():
            if len(terms) > _MOST_STATES or abs(echo).max() > 1e100:
                return None
            terms.append(given @ echo)
            echo = a[n:, n:] @ echo
            largest = np.maximum(largest, abs(echo).max(axis=0))
        return Lags(np.array(terms), n)

    def response(self, z: Any) -> Any:
        """From the inputs to (x, y), at each of a list of z."""
        n, z = self.order, np.asarray(z)[:, None]
        whole = np.tensordot(z ** -np.arange(len(self.terms)), self.terms, 1)
        x = np.linalg.solve(z[..., None] * np.eye(n) - whole[:, :n, :n], whole[:, :n, n:])
        return np.concatenate([x, whole[:, n:, :n] @ x + whole[:, n:, n:]], axis=1)

    def distance(self, other: Lags) -> float:
        """Between their frequency responses, as a share of each one's peak."""
        z = np.exp(1j * np.geomspace(1 / (1 + len(self.terms)), 3, 40))
        own, others = self.response(z), other.response(z)
        peaks = abs(own).max(axis=0)
        return float((abs(own - others) / np.where(peaks > 0, peaks, 1)).max(initial=0))

    def _with(self, shift: Matrix, taken: Matrix, given: Matrix) -> Matrices:
        n, now = self.order, self.terms[0]
        return Matrices(
            np.block([[now[:n, :n], given[:n]], [taken[:, :n], shift]]),
            np.vstack([now[:n, n:], taken[:, n:]]),
            np.hstack([now[n:, :n], given[n:]]),
            now[n:, n:],
        )


def _depths(past: Matrix) -> Any:
    """How many samples each column must be kept for."""
    return (past.any(axis=1) * np.arange(1, len(past) + 1)[:, None]).max(axis=0, initial=0)


def _register(past: Matrix, depths: Any) -> Matrices:
    lags, columns = np.nonzero(np.arange(len(past))[:, None] < depths)
    _require_room(len(lags))
    same = columns[:, None] == columns
    shift = same & (lags[:, None] == lags + 1)
    taken = (lags[:, None] == 0) & (columns[:, None] == np.arange(len(depths)))
    return Matrices(1.0 * shift, 1.0 * taken, past[lags, :, columns].T, np.zeros(past.shape[1:]))


def _require_room(states: float) -> None:
    if states > _MOST_STATES:
        raise InputError(
            f"the dead times need more than {_MOST_STATES} past values at this period. "
            "Sample more slowly."
        )


def lags_of(system: Matrices, delays: Matrix, period: float, most: int) -> Lags | None:
    """`system` is that of a `LinearModel`, and no delay is zero. None if it takes more than
    `most` copies."""
    n = len(system.a)
    if not len(delays):
        return Lags(np.block([[*discretize(system.a, system.b, period)], [*system[2:]]])[None], n)
    _require_room(delays.max() / period)
    rounds, last = len(delays), np.zeros((1, 1, 1))
    while True:
        unrolled = _Unrolled(system, delays / period, rounds, most)
        if not unrolled.fits:
            return None
        terms = unrolled.terms(period)
        if unrolled.is_whole:
            return Lags(terms[: max(_depths(terms).max(initial=0), 1)], n)
        noise = _NEGLIGIBLE * abs(terms).sum(axis=0)
        change = terms.copy()
        change[: len(last)] -= last
        if (abs(change).sum(axis=0) <= noise).all():
            terms[abs(terms) < noise / len(terms)] = 0
            return Lags(terms[: max(_depths(terms).max(initial=0), 1)], n)
        rounds, last = rounds + max(len(delays), rounds // 2), terms


@dataclass
class _Copy:
    """The system as it was `age` periods ago, as far as it is needed."""

    age: float
    rounds: int
    rows: Any
    """Which rows of (y, z) are asked of it."""
    states: Any = None
    places: Any = None
    """Where those are among the states of all copies."""
    sources: dict[int, _Copy] = field(default_factory=dict)
    """The copy that each delay's result comes from."""
    values: Any = None
    """(y, z) by the states of all copies, and then by their inputs."""


class _Unrolled:
    def __init__(self, system: Matrices, delays: Matrix, rounds: int, most: int) -> None:
        """The delays are in periods. A signal is followed through `rounds` of them, as long as that
        takes no more than `most` copies."""
        self._system, self._count = system, len(delays)
        self._p, self._m = (size - len(delays) for size in system.d.shape)
        self.is_whole = True
        self._size = 0
        self._copies = self._find_copies(delays, rounds, most)
        self.fits = len(self._copies) <= most

    def _find_copies(self, delays: Matrix, rounds: int, most: int) -> list[_Copy]:
        """The youngest first."""
        (a, b, c, d), p, m = self._system, self._p, self._m
        copies, waiting = {0: _Copy(0.0, 0, np.arange(len(c)) < p)}, [0]
        while waiting and len(copies) <= most:
            copy = copies[heapq.heappop(waiting)]
            needed = reached(a.T != 0, c[copy.rows].any(axis=0) | (copy.age == 0))
            copy.states = np.flatnonzero(needed)
            copy.places = self._size + np.arange(len(copy.states))
            self._size += len(copy.states)
            for k in np.flatnonzero(b[needed, m:].any(axis=0) | d[copy.rows, m:].any(axis=0)):
                if copy.rounds == rounds:
                    self.is_whole = False
                    continue
                age = copy.age + delays[k]
                if (key := round(age / NO_DELAY)) not in copies:
                    copies[key] = _Copy(age, copy.rounds + 1, np.zeros(len(c), bool))
                    heapq.heappush(waiting, key)
                source = copy.sources[int(k)] = copies[key]
                source.rows[p + k], source.rounds = True, min(source.rounds, copy.rounds + 1)
        return [copies[key] for key in sorted(copies)]

    def _matrices(self) -> tuple[Matrix, Matrix]:
        """The derivatives, and y, by the states of all copies and then by their inputs."""
        (a, b, c, d), p, m = self._system, self._p, self._m
        width = self._size + m * len(self._copies)
        rates = np.zeros((self._size, width))
        for number, copy in reversed([*enumerate(self._copies)]):
            given = np.zeros((m + self._count, width))
            given[:m] = np.eye(m, width, self._size + m * number)
            for k, source in copy.sources.items():
                given[m + k] = source.values[p + k]
            rates[copy.places] = b[copy.states] @ given
            rates[np.ix_(copy.places, copy.places)] += a[np.ix_(copy.states, copy.states)]
            copy.values = d @ given
            copy.values[:, copy.places] += c[:, copy.states]
        return rates, self._copies[0].values[:p]

    def terms(self, period: float) -> Matrix:
        """Follows x(k + 1) and y(k) back in time, until they depend on past samples alone."""
        copies, size, n, m = self._copies, self._size, len(self._system.a), self._m
        rates, outputs = self._matrices()
        ticks = round(1 / NO_DELAY)
        wholes, fractions = np.divmod([round(each.age / NO_DELAY) for each in copies], ticks)
        cuts = [*sorted(set(fractions)), ticks]
        holds = {
            span: np.hstack(discretize(rates[:, :size], rates[:, size:], period * span / ticks))
            for span in set(np.diff(cuts))
        }
        # A copy may wait a period for its new beginning, and then so may the one behind it.
        periods = len(copies) + 1
        terms = np.zeros((periods + wholes.max() + 1, n + self._p, n + m))
        open_part = np.eye(n + self._p, size) * (np.arange(n + self._p) < n)[:, None]
        for back in range(periods):
            for start, end in reversed([*itertools.pairwise(cuts)]):
                found = open_part @ holds[end - start]
                if back == start == 0:
                    found[n:] = outputs
                open_part = found[:, :size]
                by_inputs = found[:, size:].reshape(len(found), len(copies), m).transpose(1, 0, 2)
                np.add.at(terms[:, :, n:], back + wholes + (start < fractions), by_inputs)
                for number in np.flatnonzero(fractions == start):
                    copy = copies[number]
                    terms[back + wholes[number]][:, copy.states] += open_part[:, copy.places]
                    open_part[:, copy.places] = 0
            if not open_part.any():
                break
        return terms
