"""A run that is taken step by step, and can go back."""

from __future__ import annotations

import copy
import functools
import os
import uuid
from collections.abc import Collection, Mapping
from typing import Any

from cosim.errors import InputError
from cosim.files import StrPath
from cosim.fmi.separation.process_state import seed_again
from cosim.fmi.stepping.cosimulation import Relaunch
from cosim.ledger import Ledger
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import Settings
from cosim.master.run.by_hand import RunByHand
from cosim.master.run.launching import Plan, own_copy
from cosim.master.run.recorder import Rewinding
from cosim.master.run.snapshots.agreement import require_agreement, shown_by
from cosim.master.run.snapshots.identity import difference, identify
from cosim.master.run.snapshots.journal import Journal
from cosim.master.run.snapshots.objects import Unfit
from cosim.master.run.snapshots.snapshot import Snapshot, content_of, load_snapshot
from cosim.master.run.snapshots.states import States


class Simulation(RunByHand):
    """Made by `System.start`, and used as a context manager.

    `sim[name]` reads any signal at `sim.time`, and assigns an unconnected input or a tunable
    parameter. The blocks sample once per instant, as late as they can: when the run steps on,
    or when a signal that depends on them is read. A value assigned before that counts at once.
    """

    def __init__(self, layout: Layout, settings: Settings) -> None:
        # A replay needs the system as it is now, whatever is done to it later.
        own = Layout(**{key: copy.copy(table) for key, table in vars(layout).items()})
        own.events = copy.deepcopy(layout.events)
        own.components |= {
            n: own_copy(n, b) for n, b in own.components.items() if isinstance(b, Block)
        }
        self._origin = uuid.uuid4().hex
        self._assemble(Plan(own, settings, stepwise=True))

    def _launch(self) -> None:
        super()._launch()
        self._states = States(self._assembly)

    def _begin_again(self, found: Relaunch) -> None:
        journal = self._journal
        super()._begin_again(found)
        self._replay(journal, 0)

    def snapshot(self) -> Snapshot:
        """The run as it is now. Taking it changes nothing of what follows."""
        self._require_running()
        samples, snapshot = self._assembly.stage.samples, Snapshot({})
        with self._guard():
            shown = self._shown()
            states = self._states.take(snapshot)
        self._require_running()
        content_of(snapshot).update(
            time=self.time,
            steps=self._steps,
            origin=self._origin,
            system=self._identity,
            lessons={name: sorted(each) for name, each in self._plan.lessons.items()},
            journal=self._journal.to_data(),
            tapes={n: s.tape.values.packed() for n, s in samples.items() if s.tape},
            shown=shown,
            by_hand=self._state_by_hand(),
            states=states,
        )
        return snapshot

    def _require_running(self) -> None:
        self._require_open()
        if self._status != "running":
            raise InputError(f"the run has ended: {self._message or self._status}")

    @functools.cached_property
    def _identity(self) -> dict[str, Any]:
        return identify(self._plan)

    def _shown(self) -> dict[str, Any]:
        """Not the row of the present instant, which is written again as the run goes on."""
        rows = self._assembly.recorder.count - self._recorded
        return shown_by(self._assembly, rows, self._inspect())

    def restore(self, snapshot: Snapshot | StrPath, *, replay: bool = False) -> None:
        """Go to a snapshot of this system, or to the one in a file, with its rows.

        Where states are missing or no longer fit, the run is replayed up to that time. With
        `replay` it always is, and nothing but the values assigned by hand is taken on trust.
        """
        self._require_open()
        if isinstance(snapshot, str | os.PathLike):
            snapshot = load_snapshot(snapshot)
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore takes a snapshot or the path of one, not {snapshot!r:.80}")
        content = content_of(snapshot)
        try:
            if found := difference(content["system"], self._identity):
                raise InputError(f"the snapshot is of another system: {found}")
            if content["origin"] == self._origin:
                self._restore_own(content, replay=replay)
            else:
                self._restore_foreign(content, replay=replay)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"the snapshot is damaged: {error!r}") from error

    def _restore_own(self, content: Mapping[str, Any], *, replay: bool) -> None:
        if replay or not self._put_back(content):
            self._release()
            self._rebuild(content, replay=replay)

    def _restore_foreign(self, content: Mapping[str, Any], *, replay: bool) -> None:
        """It may yet be refused, so the present run is kept until another stands in its place."""
        self._tick_of(content)
        other = copy.copy(self)
        other._plan = copy.copy(self._plan)
        other._plan.lessons = {
            n: {*each, *content["lessons"].get(n, ())} for n, each in self._plan.lessons.items()
        }
        other._assemble(other._plan)
        try:
            other.launch()
            other._restore_own(content, replay=replay)
        except BaseException:
            other._release()
            raise
        self._release()
        vars(self).update(vars(other))

    def _tick_of(self, content: Mapping[str, Any]) -> int:
        clock, time = self._assembly.clock, content["time"]
        tick: int = min(content["steps"] * clock.step_ticks, clock.stop_tick)
        if tick < 0 or not abs(self._now.time_of(tick) - time) <= 1e-6 * clock.step:
            raise InputError(
                f"the snapshot is at t = {time:.12g} s, which is no step of this run: it has steps "
                f"of {clock.step:g} s, and stops at {clock.stop:g} s"
            )
        return tick

    def _put_back(self, content: Mapping[str, Any]) -> bool:
        assembly, shown = self._assembly, content["shown"]
        if not self._states.all_fit(content["states"]):
            return False
        try:
            self._states.put_back(content["states"], self._tick_of(content))
        except Unfit:
            return False
        assert isinstance(assembly.recorder, Rewinding)
        assembly.recorder.begin_with(shown["time"], shown["columns"])
        for name, sample in assembly.stage.samples.items():
            if sample.tape:
                sample.tape.values = Ledger(content["tapes"][name])
        self._keep(Journal.from_data(content["journal"]))
        self._go_on_from(content["by_hand"])
        return True

    def _rebuild(self, content: Mapping[str, Any], *, replay: bool) -> None:
        """Run new instances up to the snapshot. A block whose state fits is not run: the others
        get its recorded outputs, and it gets its state at the end.
        """
        states = content["states"]
        played = set() if replay else self._states.fitting_blocks(states) & content["tapes"].keys()
        while True:
            try:
                self._replay_with_tapes(content, played)
                break
            except _BlockUnfit as unfit:
                self._release()
                played.remove(unfit.args[0])
            except BaseException:
                self._release()
                raise

    def _replay_with_tapes(self, content: Mapping[str, Any], played: Collection[str]) -> None:
        self._plan.tapes = {name: Ledger(content["tapes"][name]) for name in played}
        try:
            self._assemble(self._plan)
            seed_again()
            self.launch()
            with self._guard():
                self._replay(Journal.from_data(content["journal"]), self._tick_of(content))
        finally:
            self._plan.tapes = {}
        if self._status != "running":
            raise InputError(f"the snapshot is of another system: in its replay, {self._message}")
        require_agreement(content["shown"], self._shown())
        for name in played:
            try:
                self._states.put_back_block(name, content["states"])
            except Unfit:
                raise _BlockUnfit(name) from None


class _BlockUnfit(Exception):
    """The block that it names has to be run after all."""
