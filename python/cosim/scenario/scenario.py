"""A scenario: its data, its variants, and the system that it describes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.master.system import System
from cosim.results.result import Result
from cosim.scenario.check_schema import CheckSection, PlotSection
from cosim.scenario.components import make_component
from cosim.scenario.overrides import Data, normalized, overridden
from cosim.scenario.schema import ConnectionSection, ScenarioFile
from cosim.scenario.validation import validate

_NUMBER_FIRST = re.compile(r"\s*[-+]?\.?\d")


class Scenario:
    """Made by `load_scenario`. Paths in `data` are relative to the folder of `path`."""

    def __init__(self, data: Data, path: Path, variant: str | None = None) -> None:
        self.path = path
        self.folder = path.absolute().parent
        self._label = str(path) if variant is None else f"{path} (variant {variant})"
        with self.reporting():
            self.data = normalized(data)
            self.spec = validate(ScenarioFile, self.data)
        self.name = variant or self.spec.base
        self._variant = variant

    @property
    def title(self) -> str:
        return self.spec.title or self.path.stem

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Puts the file's name in front of each line of an input error."""
        try:
            yield
        except InputError as error:
            lines = [f"{self._label}: {line}" for line in str(error).splitlines()]
            raise InputError("\n".join(lines)) from error.__cause__

    def with_overrides(self, overrides: Mapping[str, Any]) -> Scenario:
        """A copy with dotted keys set, such as `{"components.lc.kp": 1e-4}`."""
        with self.reporting():
            data = overridden(self.data, overrides)
        return Scenario(data, self.path, self._variant)

    def variants(self) -> dict[str, Scenario]:
        """The scenario itself, and then each of its variants, by name."""
        found = {self.name: self}
        for name, overrides in self.spec.variants.items():
            with self.reporting():
                if name in found:
                    raise InputError(f"variants.{name}: the base run has that name")
                try:
                    data = overridden(self.data | {"variants": {}}, overrides)
                except InputError as error:
                    raise InputError(f"variants.{name}: {error}") from None
            found[name] = Scenario(data, self.path, name)
        return found

    def system(self) -> System:
        """Build the FMUs, and wire the components."""
        system, spec = System(), self.spec
        problems: list[str] = []

        @contextmanager
        def noting(key: str) -> Iterator[None]:
            try:
                yield
            except InputError as error:
                problems.extend(f"{key}: {line}" for line in str(error).splitlines())

        for name, section in spec.components.items():
            with noting(f"components.{name}"):
                system.add(name, make_component(section, self.folder), section.period)
        broken = tuple(f"{name}." for name in spec.components if name not in system.components)
        for target, feed in spec.connections.items():
            source = feed.source if isinstance(feed, ConnectionSection) else feed
            if not (target.startswith(broken) or str(source).startswith(broken)):
                with noting(f"connections.{target}"):
                    self._connect(system, target, feed)
        for position, event in enumerate(spec.events):
            if not event.target.startswith(broken):
                with noting(f"events.{position}"):
                    system.schedule(event.target, event.value, at=event.at, duration=event.duration)
        with self.reporting():
            if problems:
                raise InputError("\n".join(problems))
        return system

    def _connect(self, system: System, target: str, feed: Any) -> None:
        if isinstance(feed, ConnectionSection):
            system.connect(
                feed.source, target, factor=feed.factor, offset=feed.offset, convert=feed.convert
            )
        elif isinstance(feed, str) and (
            feed.partition(".")[0] in system.components or not _NUMBER_FIRST.match(feed)
        ):
            system.connect(feed, target)
        else:
            system.set(target, feed)

    def settings(self) -> dict[str, Any]:
        """The arguments for `System.simulate`. What the checks and plots name is recorded too."""
        settings = dict(self.spec.simulation)
        sections: list[CheckSection | PlotSection] = [*self.spec.checks, *self.spec.plots]
        needed = [signal for section in sections for signal in section.signals_needed(self.name)]
        chosen = ["default"] if settings["record"] is None else settings["record"]
        return settings | {"record": [*chosen, *needed]}

    def run(self, **settings: Any) -> Result:
        """Simulate it. `settings` add to or replace those of `[simulation]`."""
        system = self.system()
        with self.reporting():
            result = system.simulate(**(self.settings() | settings))
        result.info.update(title=self.title, variant=self.name)
        return result
