"""The states of a run's components and algorithms, taken out and put back without a replay.

Each goes with its `fit`: all that must be the same for it to mean the same.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import uuid
import weakref
from collections.abc import Mapping
from typing import Any

import cosim
from cosim.fmi.instance import Instance
from cosim.master.parts.block import Block
from cosim.master.parts.playback import Playback
from cosim.master.run.launching import Assembly
from cosim.master.run.snapshots.objects import Unfit, attributes, freeze, thaw


class States:
    """Those of one assembly, which must have just been launched."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._stage = assembly, assembly.stage
        self._blocks = {n: part for n, part in assembly.parts.items() if isinstance(part, Block)}
        self._prepared = {name: sorted(attributes(block)) for name, block in self._blocks.items()}
        self._holders: dict[str, weakref.ref[object]] = {}

    def take(self, holder: object) -> dict[str, Any]:
        """A state that an FMU cannot serialise stays in the FMU for as long as `holder` lives."""
        self._holders[key := uuid.uuid4().hex] = weakref.ref(holder)
        for dead in [each for each, ref in self._holders.items() if ref() is None]:
            del self._holders[dead]
            for instance in self._stage.instances.values():
                instance.forget(dead)
        states: dict[str, Any] = {"blocks": {}, "fmus": {}, "run": None}
        for name, block in self._blocks.items():
            self._stage.samples[name].update_block()
            with contextlib.suppress(Unfit):
                state = None if isinstance(block, Playback) else freeze(block)
                states["blocks"][name] = {"fit": self._block_fits[name], "state": state}
        instances = self._stage.instances
        if len(states["blocks"]) == len(self._blocks) and all(
            i.can_save for i in instances.values()
        ):
            for name, instance in instances.items():
                self._stage.enter(name)
                if (memory := instance.save_for_good(key)) is None:
                    return states
                states["fmus"][name] = {"fit": self._fmu_fit(instance), "state": freeze(memory)}
            states["run"] = {"fit": self._run_fit(), "state": self._run_state()}
        return states

    def fitting_blocks(self, states: Mapping[str, Any]) -> set[str]:
        theirs = states["blocks"]
        return {n for n, fit in self._block_fits.items() if n in theirs and theirs[n]["fit"] == fit}

    def all_fit(self, states: Mapping[str, Any]) -> bool:
        fmus = states["fmus"]
        return (
            states["run"] is not None
            and states["run"]["fit"] == self._run_fit()
            and len(self.fitting_blocks(states)) == len(self._blocks)
            and all(fmus[n]["fit"] == self._fmu_fit(i) for n, i in self._stage.instances.items())
        )

    def put_back_block(self, name: str, states: Mapping[str, Any]) -> None:
        if (state := states["blocks"][name]["state"]) is not None:
            thaw(state, self._blocks[name])
            self._stage.samples[name].follow_block()

    def put_back(self, states: Mapping[str, Any], tick: int) -> None:
        """After `Unfit`, the run is good only for releasing."""
        for name, instance in self._stage.instances.items():
            self._stage.enter(name)
            if not instance.restore_saved(thaw(states["fmus"][name]["state"])):
                raise Unfit
        for name in self._blocks:
            self.put_back_block(name, states)
        assembly, run = self._assembly, states["run"]["state"]
        for memory, state in zip(self._stage.memories, run["memories"], strict=True):
            thaw(state, memory)
        board, sampled, counts, jumps = thaw(run["rest"])
        assembly.board.recall(board, tick)
        assembly.engine.follow_clock()
        for name, sample in self._stage.samples.items():
            sample.last_call = tick if name in sampled else -1
        for own, theirs in ((assembly.counts, counts), (self._stage.jumps, jumps)):
            own.clear()
            own.update(theirs)

    def _run_state(self) -> dict[str, Any]:
        assembly, stage = self._assembly, self._stage
        sampled = [n for n, each in stage.samples.items() if each.last_call == stage.board.now.tick]
        rest = (stage.board.memory(), sampled, assembly.counts, stage.jumps)
        return {"memories": [freeze(each) for each in stage.memories], "rest": freeze(rest)}

    def _run_fit(self) -> list[Any]:
        assembly, settings = self._assembly, self._assembly.settings
        assembly.passive_exchange  # noqa: B018 - it has memories too, once it is made
        # The last step of an FMU with a period is cut short at the stop time.
        periodic = any(self._stage.periods[name] for name in self._stage.instances)
        return [
            cosim.__version__,
            list(assembly.wiring.signals),
            [signal.name for signal in assembly.recorded],
            settings.record_every,
            settings.stop if periodic else None,
            [sorted(attributes(each)) for each in self._stage.memories],
        ]

    def _fmu_fit(self, instance: Instance) -> list[Any]:
        lessons = sorted(self._assembly.plan.lessons[instance.name])
        return [lessons, instance.options.max_step, instance.stop]

    @functools.cached_property
    def _block_fits(self) -> dict[str, list[Any]]:
        fits = {}
        for name, block in self._blocks.items():
            digest = None
            with contextlib.suppress(Unfit):
                new = freeze(self._assembly.layout.components.get(name), generators=False)
                digest = hashlib.sha256(json.dumps(new, default=bytes.hex).encode()).hexdigest()
            is_ours = any(k.__module__.startswith("cosim.control") for k in type(block).__mro__)
            fits[name] = [digest, self._prepared[name], is_ours and cosim.__version__]
        return fits
