"""A scenario: its data, its variants, and the system that it describes."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.files import stem_of
from cosim.master.parts.settings import make_settings
from cosim.master.run.run import Run
from cosim.master.system import System, layout_of
from cosim.results.result import Result
from cosim.scenario.building import make_system
from cosim.scenario.data import Data, normalized, plain
from cosim.scenario.diagnosis.file_problems import label_of, review
from cosim.scenario.overrides import attempted
from cosim.scenario.schema.checks import CheckSection, PlotSection
from cosim.scenario.schema.file import ScenarioFile, require_known_version
from cosim.scenario.schema.validation import validate
from cosim.scenario.variants import variant_data


class Scenario:
    """Made by `load_scenario`. Paths in `data` are relative to the folder of `path`.

    Making one builds nothing. Whichever method meets a problem reports all that the file has.
    """

    def __init__(self, data: Data, path: Path, variant: str | None = None) -> None:
        self.path = path
        self.folder = path.absolute().parent
        self.variant = variant
        """Its name if it is a variant of the file, else None."""
        with self.reporting():
            require_known_version(data)
            self.data = normalized(plain(data))
        with self._reviewing():
            self.spec = validate(ScenarioFile, self.data)

    def __repr__(self) -> str:
        return f"<Scenario {label_of(self.path, self.variant)}>"

    @property
    def name(self) -> str:
        return self.variant or self.spec.base

    @property
    def title(self) -> str:
        return self.spec.title or stem_of(self.path)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Puts the file's name in front of each line of an input error."""
        try:
            yield
        except InputError as error:
            label = label_of(self.path, self.variant)
            lines = [f"{label}: {line}" for line in str(error).splitlines()]
            raise InputError("\n".join(lines)) from error.__cause__

    @contextmanager
    def _reviewing(self) -> Iterator[None]:
        """Turns the first problem into an error with all of them."""
        try:
            yield
        except InputError as error:
            review(self.data, self.path, self.variant, first=error)
            raise

    def with_overrides(self, overrides: Mapping[str, Any]) -> Scenario:
        """A copy with dotted keys set, such as `{"components.lc.kp": 1e-4}`."""
        data, problems = attempted(self.data, overrides)
        if problems:
            review(data, self.path, self.variant, known=problems)
        return self.with_data(data, self.variant)

    def with_data(self, data: Data, variant: str | None) -> Scenario:
        """Sections that `data` shares with this scenario's are not checked again."""
        other = object.__new__(Scenario)
        vars(other).update(vars(self), data=data, variant=variant)
        checked = {key: getattr(self.spec, key) for key in data if data[key] is self.data.get(key)}
        with other._reviewing():
            other.spec = validate(ScenarioFile, data | checked)
        return other

    def variants(self) -> dict[str, Scenario]:
        """The scenario itself, and then each of its variants, by name.

        It builds the FMUs and checks all that can be checked without running.
        """
        review(self.data, self.path, self.variant)
        return {self.name: self} | {
            name: self.with_data(variant_data(self.data, name)[0], name)
            for name in self.spec.variants
        }

    def system(self) -> System:
        """Build the FMUs, and wire the components."""
        with self._reviewing():
            return make_system(self.spec, self.folder)

    def settings(self) -> dict[str, Any]:
        """The arguments for `System.simulate`. What the checks and plots name is recorded too."""
        settings = self.spec.simulation.values()
        sections: list[CheckSection | PlotSection] = [*self.spec.checks, *self.spec.plots]
        needed = [signal for section in sections for signal in section.signals_needed(self.name)]
        chosen = ["default"] if settings["record"] is None else settings["record"]
        return settings | {"record": [*chosen, *needed]}

    def run(self, **settings: Any) -> Result:
        """Simulate it. `settings` add to or replace those of `[simulation]`."""
        system = self.system()
        with self._reviewing():
            settings = self.settings() | settings
            result = system.simulate(**settings)
        return complete(result, self, system, settings)


def complete(
    result: Result, scenario: Scenario, system: System, settings: dict[str, Any]
) -> Result:
    """Add what a scenario's result has, and a system's has not."""
    if checks := [each for each in scenario.spec.checks if each.loop and each.needs(scenario.name)]:
        from cosim.scenario.margins import add_margins

        add_margins(result.info, system, settings, checks)
    result.info.update(title=scenario.title, variant=scenario.name)
    return result


def run_in_stages(scenario: Scenario) -> Generator[None, None, Result]:
    """`Scenario.run`, with pauses in which other runs may go on. No monitor shows its rows."""
    system = scenario.system()
    yield
    with scenario._reviewing():
        run = Run(layout_of(system), make_settings(**scenario.settings()))
        run.require_inputs()
        yield
        with run.launch():
            yield
            result = run.run()
            yield
    result.info.update(title=scenario.title, variant=scenario.name)
    return result
