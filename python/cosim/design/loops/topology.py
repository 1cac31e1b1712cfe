"""Where the loops of a system are, and what they are called."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from cosim.errors import InputError, unknown_name
from cosim.master.parts.block import Block, Source
from cosim.master.parts.signals import Wiring
from cosim.master.stepping.schedule import generations


class Break(NamedTuple):
    """A place to open a loop: an output `port`, or a controller that is a `part` of a block."""

    name: str
    component: str
    port: str = ""
    part: str = ""

    def is_called(self, name: str) -> bool:
        return name in (self.name, self.component, f"{self.component}.{self.port or self.part}")


def _cycles(wiring: Wiring) -> dict[str, Collection[str]]:
    """For each component in a loop, all that share one with it. Events close none."""
    needs: dict[str, list[str]] = {name: [] for name in wiring.parts}
    for link in wiring.links:
        if not isinstance(wiring.parts[link.target.component], Source):
            needs[link.target.component].append(link.source.component)
    groups = (group for generation in generations(needs) for group in generation)
    return {n: group for group in groups for n in group if len(group) > 1 or n in needs[n]}


def on_cycles(wiring: Wiring) -> set[str]:
    return set(_cycles(wiring))


def _all_breaks(wiring: Wiring) -> list[Break]:
    cycles, found = _cycles(wiring), []
    for name, part in wiring.parts.items():
        if name not in cycles:
            continue
        if isinstance(part, Block) and part._inner_controllers():
            found += [
                Break(f"{name}.{each}", name, part=each) for each in part._inner_controllers()
            ]
            continue
        links = (k for k in wiring.links if k.source.component == name)
        ports = dict.fromkeys(k.source.port for k in links if k.target.component in cycles[name])
        found += [Break(f"{name}.{port}" if len(ports) > 1 else name, name, port) for port in ports]
    return found


def breaks_of(wiring: Wiring, names: Collection[str] | None) -> list[Break]:
    """Those of these components or outputs. The default is those of all controllers."""
    every = _all_breaks(wiring)
    if names is None:
        return _of_controllers(every, wiring.parts)
    for name in names:
        if name in wiring.parts and not any(each.is_called(name) for each in every):
            raise InputError(f"{name} is in no loop: nothing that it puts out comes back to it")
        if not any(each.is_called(name) for each in every):
            raise unknown_name("loop", name, [each.name for each in every])
    return [each for each in every if any(map(each.is_called, names))]


def _of_controllers(every: list[Break], parts: Mapping[str, object]) -> list[Break]:
    """Blocks with a setpoint. If there is none, the user's own blocks, or else all of them."""
    blocks = {each: part for each in every if isinstance(part := parts[each.component], Block)}
    aiming = [each for each, part in blocks.items() if "setpoint" in " ".join(part.inputs)]
    own = [each for each, part in blocks.items() if not type(part).__module__.startswith("cosim.")]
    return [each for each in every if each in aiming or each in own] or list(blocks) or every
