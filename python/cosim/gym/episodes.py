"""Starts the run of an episode: with drawn values, or from a snapshot."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cosim.errors import InputError
from cosim.files import StrPath
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout, Parts, locate
from cosim.master.parts.settings import checked_settings
from cosim.master.run.simulation import Simulation
from cosim.master.run.snapshots.snapshot import Snapshot
from cosim.master.system import System, layout_of
from cosim.scenario.loading import load_scenario
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.sweep import SweepSection
from cosim.scenario.schema.validation import validate
from cosim.sweeps.plan import make_plan

Plant = System | Scenario | StrPath


class Episodes:
    def __init__(
        self,
        plant: Plant,
        randomize: Mapping[str, Any],
        needed: Sequence[str],
        settings: Mapping[str, Any],
    ) -> None:
        plant = load_scenario(plant) if isinstance(plant, str | os.PathLike) else plant
        if not isinstance(plant, System | Scenario):
            raise InputError(
                f"an environment needs a System, a Scenario or its file: {plant!r:.80}"
            )
        self._scenario = plant if isinstance(plant, Scenario) else None
        self.layout = layout_of(plant if isinstance(plant, System) else plant.system())
        self.parts: Parts = {
            name: part if isinstance(part, Block) else part.resolve()
            for name, part in self.layout.components.items()
        }
        given = (self._scenario.settings() if self._scenario else {}) | dict(settings)
        if "step" not in given:
            raise InputError("give the environment a step: the time from one action to the next")
        given["record"] = [*(given.get("record") or ["default"]), *needed]
        self._settings = checked_settings(given)
        self._vary = dict(randomize)
        self.draw(0)

    def draw(self, seed: int) -> dict[str, Any]:
        if not self._vary:
            return {}
        keys = {"vary": self._vary, "method": "monte-carlo", "samples": 1, "seed": seed}
        try:
            return make_plan(validate(SweepSection, keys)).point(0)
        except InputError as error:
            text = str(error).replace("sweep.vary.", "").replace("vary.", "")
            raise InputError(f"randomize: {text}") from None

    def start(self, values: Mapping[str, Any], snapshot: Snapshot | StrPath | None) -> Simulation:
        layout = self._with(values) if snapshot is None else self.layout
        sim = Simulation(layout, self._settings).launch()
        if snapshot is not None:
            try:
                sim.restore(snapshot)
                for name, value in values.items():
                    _assign(sim, name, value)
            except BaseException:
                sim.close()
                raise
        return sim

    def _with(self, values: Mapping[str, Any]) -> Layout:
        if self._scenario and values:
            return layout_of(self._scenario.with_overrides(values).system())
        components, constants = dict(self.layout.components), dict(self.layout.constants)
        for name, value in values.items():
            found = locate(self.parts, name)
            part = components[found.component]
            if found.is_input and name not in self.layout.connections:
                constants[name] = value
            elif isinstance(part, FMU) and not found.is_input:
                varied = components[found.component] = copy.copy(part)
                varied.parameters = part.parameters | {found.name: value}
            else:
                raise InputError(f"{name} is computed by the system, so it cannot be drawn")
        return replace(self.layout, components=components, constants=constants)


def _assign(sim: Simulation, name: str, value: Any) -> None:
    try:
        sim[name] = value
    except InputError as error:
        raise InputError(
            f"after a snapshot, only inputs and tunable parameters can be drawn: {error}"
        ) from None
