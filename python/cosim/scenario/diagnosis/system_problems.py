"""Finds what is wrong with the system of one variant, without running it.

A part that is wrong is left out, and nothing is said that only follows from its absence.
"""

from __future__ import annotations

import bisect
import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from cosim.design.loops.topology import breaks_of
from cosim.errors import InputError, suggest
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block, Setup
from cosim.master.parts.conditions import parse_condition
from cosim.master.parts.events import threshold
from cosim.master.parts.layout import Layout, Parts, locate, locate_target, signal_names
from cosim.master.parts.settings import Settings, make_settings
from cosim.master.parts.signals import DEFAULT_SIGNALS, Wiring, input_defaults
from cosim.master.run.run import Run
from cosim.master.stepping.clock import make_clock
from cosim.master.system import System, layout_of
from cosim.scenario.building import connect, schedule, source_of
from cosim.scenario.data import Data
from cosim.scenario.diagnosis.check_problems import observer_problems
from cosim.scenario.diagnosis.component_problems import Workshop
from cosim.scenario.schema.bounds import bounds_of
from cosim.scenario.schema.checks import MARGINS, CheckSection, PlotSection
from cosim.scenario.schema.file import ConnectionSection, EventSection, SimulationSection
from cosim.scenario.schema.sections import Problem, meant
from cosim.scenario.schema.validation import salvaged
from cosim.units import Unit, seconds


class Inspection:
    """`data` need not fit the schema. Its problems with that are not repeated here."""

    def __init__(self, data: Data, variant: str, workshop: Workshop) -> None:
        self._data, self._variant, self._workshop = data, variant, workshop
        self._system = System()
        self._layout = layout_of(self._system)
        self._parts: Parts = {}
        self._found: list[Problem] = []
        self._strangers: dict[str, list[str]] = {}
        """Names that are used as those of components, with the keys that use them."""
        self._sound: set[str] = set()
        self._signals: set[str] = set()

    def problems(self) -> list[Problem]:
        self._add_components()
        self._signals = set(signal_names(self._parts))
        self._add_connections()
        wiring = self._wire()
        self._check_values(wiring)
        settings = self._check_settings()
        self._check_observers(wiring)
        self._check_inputs_are_fed()
        if self._table("components"):
            for name, keys in self._strangers.items():
                hint = suggest(name, self._table("components"))
                uses = ", ".join(dict.fromkeys(keys))
                self._found.append(Problem((), f"{uses}: unknown component {name!r}. {hint}"))
        if settings and not self._found and self._sound == set(self._table("components")):
            with self._noting():
                Run(self._layout, settings)
        return self._found

    @contextmanager
    def _noting(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._found.append(Problem(path, str(error)))

    def _table(self, key: str) -> Data:
        table = self._data.get(key)
        return table if isinstance(table, dict) else {}

    def _sections(self, key: str, kind: Any) -> Iterator[tuple[int, Any]]:
        tables = self._data.get(key)
        for position, table in enumerate(tables if isinstance(tables, list) else ()):
            if section := salvaged(kind, table):
                yield position, section

    def _add_components(self) -> None:
        for name, table in self._table("components").items():
            component, problems = self._workshop.make(table)
            self._found += [p._replace(path=("components", name, *p.path)) for p in problems]
            period = table.get("period") if isinstance(table, dict) else None
            valid = None
            if type(period) in (float, int, str):
                with self._noting("components", name):
                    valid = seconds(period, "period", positive=True)
            if component:
                with self._noting("components", name):
                    self._system.add(name, component, valid)
                    is_fmu = isinstance(component, FMU)
                    self._parts[name] = component.resolve() if is_fmu else component  # type: ignore[union-attr,assignment]
                    if not problems:
                        self._sound.add(name)

    def _exists(self, signal: str, *path: str | int, target: bool = False) -> bool:
        """Notes a wrong name, unless its component is itself wrong."""
        owners = [name for name in self._table("components") if signal.startswith(f"{name}.")]
        if not owners and "." in signal:
            self._strangers.setdefault(signal.partition(".")[0], []).append(
                ".".join(map(str, path))
            )
        elif self._parts and all(owner in self._parts for owner in owners):
            with self._noting(*path):
                if target:
                    locate_target(self._parts, signal, tunable=True)
                else:
                    locate(self._parts, signal)
                return True
        return False

    def _is_input(self, signal: str) -> bool:
        # Not `locate` alone, whose search for the nearest name is slow.
        return signal in self._signals and locate(self._parts, signal).is_input

    def _is_output(self, signal: str) -> bool:
        return signal in self._signals and not self._is_input(signal)

    def _add_connections(self) -> None:
        for target, feed in self._table("connections").items():
            path = ("connections", target)
            if self._is_input(str(feed)) and self._is_output(target):
                text = f'it is the wrong way round: write "{feed}" = "{target}"'
                self._found.append(Problem(path, text))
                continue
            usable = self._exists(target, *path, target=True)
            if isinstance(feed, dict):
                feed = salvaged(ConnectionSection, feed)
            source = source_of(feed, self._table("components"))
            if source is not None and ("." in source or not usable):
                usable &= self._exists(source, *path)
            if usable and isinstance(feed, ConnectionSection | str | int | float):
                with self._noting(*path):
                    connect(self._system, target, feed)

    def _wire(self) -> Wiring:
        """Leaves out each connection whose units or types do not fit those before it."""
        kept = list(self._layout.connections.items())

        def attempt(count: int) -> Wiring | InputError:
            try:
                return Wiring(replace(self._layout, connections=dict(kept[:count])), self._parts)
            except InputError as error:
                return error

        while isinstance(wiring := attempt(len(kept)), InputError):
            counts = range(len(kept) + 1)
            count = bisect.bisect(counts, False, key=lambda n: isinstance(attempt(n), InputError))
            if not count:
                self._found.append(Problem(("components",), str(wiring)))
                self._parts = {}
                return Wiring(Layout(), {})
            text = str(attempt(count))
            self._found.append(Problem(("connections", kept.pop(count - 1)[0]), text))
        return wiring

    def _is_unit_settled(self, wiring: Wiring, signal: str) -> bool:
        """A block's port may lack its unit only because a connection is left out."""
        if not self._parts:
            return False
        whole = len(wiring.links) + len(self._layout.constants) == len(self._table("connections"))
        found = wiring.signal(signal)
        return whole or found.variable is not None or found.firm

    def _check_values(self, wiring: Wiring) -> None:
        """Constants, events and the arguments of blocks, against the units that they meet."""
        for target, value in self._layout.constants.items():
            if self._is_unit_settled(wiring, target):
                with self._noting("connections"):
                    wiring.signal(target).parse(value)
        wrong: set[str] = set()
        for position, event in self._sections("events", EventSection):
            # One that follows a wrong event would only repeat its problem.
            if event.name:
                wrong.add(event.name)
            if event.after not in wrong - {event.name}:
                with self._noting("events", position):
                    if self._add_event(wiring, position, event):
                        wrong.discard(event.name)
        for name in (each for each in self._parts if each in self._sound):
            block, ports = self._parts[name], wiring.ports[name]
            if _is_safe_to_prepare(block, self._table("components")[name]) and all(
                self._is_unit_settled(wiring, port.name) for port in ports
            ):
                self._prepare(name, block, {port.port: port.unit for port in ports})

    def _add_event(self, wiring: Wiring, position: int, event: EventSection) -> bool:
        condition = parse_condition(event.when)
        exist = [self._exists(signal, "events", position) for signal in condition.signals()]
        if not (self._exists(event.target, "events", position, target=True) and all(exist)):
            return False
        schedule(self._system, event)
        if self._is_unit_settled(wiring, event.target):
            wiring.signal(event.target).parse(event.value)
        for each in condition.comparisons():
            if self._is_unit_settled(wiring, each.signal):
                threshold(wiring, each)
        return True

    def _prepare(self, name: str, block: Any, units: dict[str, Unit | None]) -> None:
        simulation = self._table("simulation")
        try:
            start = seconds(simulation.get("start", 0), "start")
            dt = self._layout.periods.get(name) or seconds(
                simulation.get("step"), "", positive=True
            )
        except InputError:
            return
        with self._noting("components", name):
            block = copy.deepcopy(block)
            block.prepare(Setup(name, start, dt, units))
            block.release()

    def _check_settings(self) -> Settings | None:
        given = self._table("simulation")
        section = salvaged(SimulationSection, {"stop": 0, "step": 1} | given)
        section = section or salvaged(SimulationSection, given | {"stop": 0, "step": 1})
        assert section is not None
        right: Data = {}
        for key in ("step", "start", "stop", "tolerance", "record_every"):
            value, depends = getattr(section, key), key == "record_every" and "step" not in right
            if key in given and given[key] == value and not depends:
                with self._noting("simulation"):
                    trial: Data = {"step": 1, "start": -1e300, **right, key: value}
                    make_settings(**trial)
                    right[key] = value
        if "step" not in right:
            return None
        settings = None
        with self._noting("simulation"):
            settings = make_settings(**right, master=section.master)
            make_clock(settings.start, settings.stop, settings.step, ())
            periods: tuple[tuple[str, float], ...] = ()
            for name, period in self._layout.periods.items():
                with self._noting("components", name, "period"):
                    make_clock(
                        settings.start, settings.stop, settings.step, (*periods, (name, period))
                    )
                    periods += ((name, period),)
        # The size of the recording is judged when it is known what is recorded.
        return settings and replace(settings, record=())

    def _check_observers(self, wiring: Wiring) -> None:
        patterns = self._table("simulation").get("record")
        for pattern in patterns if isinstance(patterns, list) else ():
            if not isinstance(pattern, str) or pattern == DEFAULT_SIGNALS:
                continue
            if not {"*", "?"}.intersection(pattern):
                self._exists(pattern, "simulation", "record")
            elif len(self._parts) == len(self._table("components")):
                with self._noting("simulation", "record"):
                    wiring.select([pattern], [])
        for key, kind in (("checks", CheckSection), ("plots", PlotSection)):
            for position, section in self._sections(key, kind):
                signals = section.signals_needed(self._variant)
                usable = [self._exists(signal, key, position) for signal in signals]
                if (
                    signals
                    and all(usable)
                    and all(self._is_unit_settled(wiring, s) for s in signals)
                ):
                    found = observer_problems(section, {s: wiring.signal(s) for s in signals})
                    self._found += [p._replace(path=(key, position, *p.path)) for p in found]
        for position, check in self._sections("checks", CheckSection):
            for metric, limit in check.margin_limits:
                with self._noting("checks", position, metric):
                    bounds_of(limit, MARGINS[metric])
            # A loop may seem to be missing only because a component or a connection is faulty.
            if check.loop and check.needs(self._variant) and not self._found:
                with self._noting("checks", position, "loop"):
                    breaks_of(wiring, [check.loop])

    def _check_inputs_are_fed(self) -> None:
        if not isinstance(self._data.get("connections", {}), dict):
            return
        connections = self._table("connections")
        strays = [target for target in connections if not self._is_input(target)]
        targets = [*connections, *(connections[target] for target in strays)]
        for name, part in self._parts.items():
            for port in part.inputs if isinstance(part, Block) else ():
                signal = f"{name}.{port}"
                if signal in targets or port in input_defaults(part):  # type: ignore[arg-type]
                    continue
                if not (meant(signal, strays) or any(t.endswith(f".{port}") for t in strays)):
                    text = f"no value for {signal}: connect a signal or give a constant"
                    self._found.append(Problem(("connections",), text))


def _is_safe_to_prepare(part: Any, table: Data) -> bool:
    """A user's block may open a device there, and a model-based one runs its FMU."""
    nested = [each for each in table.values() if isinstance(each, dict)]
    return (
        isinstance(part, Block)
        and ":" not in table["type"]
        and not any(
            each.keys() & {"model", "fmu"} or ":" in str(each.get("type")) for each in nested
        )
    )
