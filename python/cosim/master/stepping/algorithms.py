"""The master algorithms: how the FMUs get from one instant to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cosim.errors import CosimError, FatalError, SimulationError
from cosim.fmi.instance import Terminated
from cosim.master.parts.settings import Settings
from cosim.master.parts.signals import Link
from cosim.master.stepping.algebraic_loops import nominal
from cosim.master.stepping.coupling import Coupling, RepeatableCoupling, continuous_links
from cosim.master.stepping.engines import Engine
from cosim.master.stepping.fixed_point import FixedPoint, Vector
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.operations import NOBODY, Call, Op
from cosim.master.stepping.schedule import generations, running_feedthrough
from cosim.native.kernel import DEFAULT_TOLERANCE

ITERATIVE_TOLERANCE = 1e-6
ADAPTIVE_TOLERANCE = 1e-3
# What an algebraic loop may leave in the place of zero.
_DUST = 1e-14
Counts = dict[str, int]


def solver_tolerance(settings: Settings) -> float | None:
    """Where `tolerance` governs the coupling, the solvers must be well inside it."""
    if settings.tolerance is None or settings.master not in ("iterative", "adaptive"):
        return settings.tolerance
    return max(min(settings.tolerance / 10, DEFAULT_TOLERANCE), 1e-14)


def advance_ops(stage: Stage, engine: Engine, settings: Settings, counts: Counts) -> list[Op]:
    """The operations that advance all FMUs. Algorithms that repeat steps add to `counts`."""
    links = continuous_links(stage)
    if not links or settings.master == "jacobi":
        ramps = _extrapolations(stage, engine, links) if settings.extrapolate else []
        return ramps + stage.advances(stage.instances)
    if settings.master == "gauss-seidel":
        return _gauss_seidel(stage, engine, links, extrapolate=settings.extrapolate)
    coupling = RepeatableCoupling(
        stage, engine, links, settings.master, extrapolate=settings.extrapolate
    )
    counts.update(accepted=0, repeated=0)
    algorithm = _Iterative if settings.master == "iterative" else _Adaptive
    others = [name for name in stage.instances if name not in coupling.members]
    advance = algorithm(coupling, stage, settings.tolerance, counts).advance
    return [Call(advance), *stage.advances(others)]


class _Slopes:
    """Backward differences of the coupling signals."""

    def __init__(self) -> None:
        self._last: tuple[float, Vector] | None = None

    def update(self, t: float, values: Vector) -> Vector:
        last, self._last = self._last, (t, values)
        return (values - last[1]) / (t - last[0]) if last else np.zeros_like(values)


def _extrapolations(stage: Stage, engine: Engine, links: Sequence[Link]) -> list[Op]:
    """Each FMU's inputs continue the line through their last two samples."""

    def extrapolation(own: Sequence[Link]) -> Op:
        coupling, slopes = Coupling(stage, engine, own, extrapolate=True), stage.remember(_Slopes())

        def run() -> None:
            inputs = coupling.inputs()
            coupling.apply(inputs, slopes.update(stage.board.now.time, inputs))

        return Call(run, NOBODY, stage.periods[own[0].target.component])

    targets = sorted({link.target.component for link in links})
    return [extrapolation([k for k in links if k.target.component == name]) for name in targets]


def _gauss_seidel(
    stage: Stage, engine: Engine, links: Sequence[Link], *, extrapolate: bool
) -> list[Op]:
    """Each FMU steps with the new outputs of those before it, if their steps end together."""
    incoming: dict[str, list[Link]] = {name: [] for name in stage.instances}
    for link in links:
        incoming[link.target.component].append(link)
    ops: list[Op] = []
    done: set[str] = set()
    for name in _stepping_order(incoming):
        period = stage.periods[name]
        fresh = [
            link
            for link in incoming[name]
            if link.source.component in done and stage.periods[link.source.component] == period
        ]
        targets = [link.target for link in fresh]
        fetch = stage.gets(dict.fromkeys(link.source for link in fresh)) + stage.copies(targets)
        if extrapolate:
            ops += _extrapolations(stage, engine, [k for k in incoming[name] if k not in fresh])
        feed = fetch + stage.sets(targets)
        if extrapolate and fresh:
            feed = [_interpolation(stage, engine, fresh, fetch)]
        ops += [_unseen(stage, engine, fresh, feed, period)] if period and fresh else feed
        ops += stage.advances([name])
        done.add(name)
    return ops


def _unseen(stage: Stage, engine: Engine, links: Sequence[Link], ops: list[Op], period: int) -> Op:
    """Runs `ops`, and hides the values of the period's end from the instants before it."""
    execute, values = engine.program(ops), np.ctypeslib.as_array(stage.board.values)
    slots = np.array([signal.slot for link in links for signal in (link.source, link.target)])

    def run() -> None:
        present = values[slots]
        execute()
        values[slots] = present

    return Call(run, NOBODY, period)


def _stepping_order(incoming: dict[str, list[Link]]) -> list[str]:
    """Sources first. Within a cycle, an FMU whose outputs follow its inputs at once goes last."""
    passes_through = {
        link.source.component
        for links in incoming.values()
        for link in links
        if any(
            running_feedthrough(link.source, [k.target for k in incoming[link.source.component]])
        )
    }
    names = sorted(incoming, key=lambda name: (name in passes_through, name))
    needs = {name: [link.source.component for link in incoming[name]] for name in names}
    return _along_connections(needs)


def _along_connections(needs: dict[str, list[str]]) -> list[str]:
    """Each cycle is cut in front of its first member."""
    names = []
    for first, *rest in (group for generation in generations(needs) for group in generation):
        names += [first, *_along_connections({name: needs[name] for name in rest})]
    return names


def _interpolation(stage: Stage, engine: Engine, links: Sequence[Link], fetch: list[Op]) -> Op:
    coupling, read = Coupling(stage, engine, links, extrapolate=True), engine.program(fetch)
    now, period = stage.board.now, stage.periods[links[0].target.component]

    def run() -> None:
        old = coupling.inputs()
        read()
        end = now.time_of(now.tick + period) if period else now.next_time
        new = coupling.inputs()
        coupling.apply(np.where(coupling.sloped, old, new), (new - old) / (end - now.time))

    return Call(run, NOBODY, period)


class _Iterative:
    """Repeats each step until its inputs are the mean of the outputs at its two ends.

    Holding the value at the end would lead the true signal, and pump energy into a spring.
    """

    def __init__(
        self, coupling: RepeatableCoupling, stage: Stage, tolerance: float | None, counts: Counts
    ) -> None:
        self._coupling, self._now, self._counts = coupling, stage.board.now, counts
        nominals = np.array([nominal(link) or 1.0 for link in coupling.links])
        self._solver = stage.remember(FixedPoint(nominals, tolerance or ITERATIVE_TOLERANCE))
        self._slopes = stage.remember(_Slopes())

    def advance(self) -> None:
        coupling, now = self._coupling, self._now
        old, h, attempts = coupling.inputs(), now.next_time - now.time, 0

        def outputs(new: Vector) -> Vector:
            nonlocal attempts
            if attempts:
                coupling.restore()
            attempts += 1
            coupling.apply(np.where(coupling.sloped, old, (old + new) / 2), (new - old) / h)
            coupling.step()
            return coupling.exchange()

        coupling.save()
        if not self._solver.solve(outputs, old + h * self._slopes.update(now.time, old)):
            now.component = NOBODY
            names = ", ".join(link.target.name for link in coupling.links)
            raise SimulationError(
                f"repeating the step does not make these couplings agree: {names}. "
                "Try a shorter step or a looser tolerance."
            )
        self._counts["accepted"] += 1
        self._counts["repeated"] += attempts - 1


@dataclass
class _StepControl:
    h: float = math.nan
    size: Vector = field(default_factory=lambda: np.zeros(0))
    slopes: _Slopes = field(default_factory=_Slopes)


class _Adaptive:
    """Divides the time between two instants into steps over which the inputs stay true.

    A step's error is how far each input, held or extrapolated, ends from its source, relative
    to the signal's size: the largest value so far, or its nominal if that is larger.
    """

    _SHORTEST = 1e-9

    def __init__(
        self, coupling: RepeatableCoupling, stage: Stage, tolerance: float | None, counts: Counts
    ) -> None:
        self._coupling, self._now, self._counts = coupling, stage.board.now, counts
        self._jumps = stage.jumps
        self._tolerance = tolerance or ADAPTIVE_TOLERANCE
        self._order = 2 if coupling.sloped.all() else 1
        self._control = stage.remember(_StepControl())

    def advance(self) -> None:
        coupling, now = self._coupling, self._now
        begin, end = now.time, now.next_time
        inputs = coupling.inputs()
        if math.isnan(self._control.h):
            self._control.h = self._tolerance * (end - begin)
            # Only a signal that starts at zero and has no nominal is assumed to be of size 1.
            sizes = zip(coupling.links, inputs, strict=True)
            self._control.size = np.array(
                [nominal(link) or (abs(x) if abs(x) > _DUST else 1.0) for link, x in sizes]
            )
        shortest = max(self._SHORTEST * (end - begin), 64 * math.ulp(end))
        while now.time < end:
            inputs = self._step(inputs, end, shortest)
            now.time = now.next_time
        now.time = begin

    def _step(self, inputs: Vector, end: float, shortest: float) -> Vector:
        coupling, now = self._coupling, self._now
        self._control.size = np.maximum(self._control.size, abs(inputs))
        slopes = self._control.slopes.update(now.time, inputs) * coupling.sloped
        coupling.save()
        while True:
            wanted = max(self._control.h, shortest)
            now.next_time = end if now.time + 1.01 * wanted >= end else now.time + wanted
            h = now.next_time - now.time
            try:
                coupling.apply(inputs, slopes)
                coupling.step()
                outputs = coupling.exchange()
            except (SimulationError, Terminated) as ending:
                # Inputs held for too long can drive a model where the true ones never would.
                if wanted <= shortest or isinstance(ending, FatalError):
                    raise
                self._retreat(0.25 * h, ending)
                continue
            errors = abs(outputs - inputs - h * slopes) / self._control.size / self._tolerance
            error = np.max(errors)
            factor = min(2.0, max(0.1, 0.9 * max(error, 1e-9) ** (-1 / self._order)))
            # A jump in a signal stays an error at any length: it is passed in the shortest step.
            if error <= 1 or wanted <= shortest:
                self._control.h = (
                    max(h * factor, wanted) if h < wanted and factor > 1 else h * factor
                )
                self._counts["accepted"] += 1
                if error > 1:
                    self._control.slopes = _Slopes()
                    source = coupling.links[int(np.argmax(errors))].source.name
                    self._jumps[source] = self._jumps.get(source, 0) + 1
                return outputs
            self._retreat(h * factor)

    def _retreat(self, h: float, ending: CosimError | None = None) -> None:
        self._control.h = h
        self._counts["repeated"] += 1
        try:
            self._coupling.restore()
        except (SimulationError, Terminated) as error:
            raise ending or error from None
