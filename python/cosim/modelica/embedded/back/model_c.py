"""model.c: all that model.h declares."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cosim.modelica.embedded.back.c_file import CFile, Code, row, where
from cosim.modelica.embedded.back.ccode import number, string
from cosim.modelica.embedded.back.events import Crossing, Pipe
from cosim.modelica.embedded.back.interface import Dependencies, Entry
from cosim.modelica.embedded.back.procedures import Procedures
from cosim.modelica.embedded.back.program import DelayLine, Program, Stage
from cosim.modelica.embedded.back.sizes import nominals
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    HOMOTOPY,
    REAL,
    STOP_TIME,
    TIME,
    UNDEFINED,
    Expr,
    Level,
)


def model_c(program: Program, listed: Sequence[Entry], at_start: Dependencies, guid: str) -> Code:
    system = program.system
    discrete = [each.held for each in program.crossings]
    discrete += [each for step in program.discrete for each in step.results]
    rates = [each.der() for each in system.states]
    file = CFile([TIME, HOMOTOPY, STOP_TIME, *system.states, *rates, *system.inputs, *discrete])
    acts = any(each.condition.level > Level.PARAMETER for each in program.actions)
    switches = program.discrete or any(each.kind != "WATCHED" for each in program.crossings)
    recalls = program.delays or program.pipes
    start_needs = {at for state in system.states for at in at_start.of(state)}
    file.fields |= {
        "guid": string(guid),
        "tolerance": number(system.flat.experiment.get("Tolerance", math.inf)),
        "n_states": len(system.states),
        "n_inputs": len(system.inputs),
        "n_discrete": len(discrete),
        "n_indicators": program.indicator_count,
        "has_homotopy": int(any(HOMOTOPY in step.needs for step in program.initial_steps)),
        "has_terminal": int(program.has_terminal),
        "has_events": int(bool(switches or recalls or system.memories or acts)),
        "events_ignore_inputs": int(program.events_ignore_inputs()),
        "has_direct_crossings": int(program.has_direct_crossings()),
        "starts_follow_inputs": int(any(listed[at].causality == "input" for at in start_needs)),
    }
    _event_tables(file, program)
    Procedures(file, program).write()
    entries = [_entry(file, program, each) for each in listed]
    file.table("Entry", "entries", [*entries, *_delay_ports(file, program)])
    file.table("Result", "results", _results(file, program))
    file.table("Preset", "presets", _presets(file, program))
    file.table("double", "nominals", map(number, nominals(program)))
    exact = {system.aliases.kept(each)[0] for each in program.initial.exact}
    file.fields["exact_starts"] = file.array(
        "int", "exact_starts", (int(each in exact) for each in system.states)
    )
    return file.code()


def _event_tables(file: CFile, program: Program) -> None:
    slot = file.slot
    groups = program.circular_conditions()
    crossings = (_crossing(file, each, groups.get(each.held, 0)) for each in program.crossings)
    gradual = (
        row(where(each.place, each.name), slot(each), slot(each.der()), file.new_slots(3))
        for each in program.gradual
    )
    memories = (
        row(slot(each), slot(each.pre()), int(bool(program.sources_of_change(each))))
        for each in program.system.memories
    )
    samples = (
        row(
            where(each.due.place),
            *map(slot, (each.due, each.start, each.interval)),
            file.new_slot(),
            file.new_slot(),
        )
        for each in program.system.events.samples
    )
    file.table("Crossing", "crossings", crossings)
    file.table("Gradual", "gradual", gradual)
    file.table("Memory", "memories", memories)
    file.table("Sample", "samples", samples)
    file.table("Delay", "delays", (_delay(file, program, each) for each in program.delays))
    file.table("int", "pulses", map(slot, program.pulses))
    file.table("Pipe", "pipes", (_pipe(file, at, each) for at, each in enumerate(program.pipes)))


def _crossing(file: CFile, crossing: Crossing, group: int) -> str:
    circle = (group, file.new_slots(2)) if group and crossing.kind == "POSITIVE" else (0, 0)
    return row(crossing.kind, file.slot(crossing.held), file.slot(crossing.argument), *circle)


def _delay(file: CFile, program: Program, line: DelayLine) -> str:
    sources = program.sources_of_change(line.argument)
    motion = "MOVES_WITH_INPUTS" if sources <= set(program.system.inputs) else "MOVES_ITSELF"
    return row(
        where(line.argument.place),
        *map(file.slot, (line.delay.delayed, line.argument, line.time, line.longest)),
        motion if sources else "MOVES_AT_EVENTS",
        int(bool(program.sources_of_change(line.time))),
        int(line.delay.may_be_zero),
    )


def _delay_ports(file: CFile, program: Program) -> Iterator[str]:
    """Their value references follow those of the description. See fmi/delays.py."""
    for line in program.delays:
        result = line.delay.delayed
        ports = (result, result, line.argument, line.time)
        for each, role in zip(
            ports, ("DELAY_RESULT", "DELAY_PAST", "RESULT", "RESULT"), strict=True
        ):
            stage = int(program.stage_of.get(each, 0))
            yield row(string(each.name), file.slot(each), 0, 1, "TYPE_REAL", role, stage)


def _pipe(file: CFile, index: int, pipe: Pipe) -> str:
    in0, in1, position, forwards = map(file.slot, pipe.feeds)
    return row(
        where(pipe.outlets[0].place),
        row(*map(file.slot, pipe.outlets)),
        row(in0, in1),
        position,
        forwards,
        file.new_slots(3),
        len(pipe.points),
        file.array("int", f"pipe{index}_profile", map(file.slot, (*pipe.points, *pipe.values))),
    )


def _entry(file: CFile, program: Program, entry: Entry) -> str:
    variable, role = entry.variable, "RESULT"
    if entry.causality == "input":
        role = "INPUT"
    elif entry.causality == "parameter":
        role = f"{entry.variability.upper()}_PARAMETER"
    elif variable.level <= Level.PARAMETER and variable not in program.initial.found:
        role = "DERIVED_PARAMETER"
    start = program.starts.settable.get(variable) if entry.start else None
    return row(
        string(variable.name),
        file.slot(entry.kept),
        file.slot(start) if start else 0,
        entry.sign,
        {REAL: "TYPE_REAL", BOOLEAN: "TYPE_BOOLEAN"}.get(variable.type, "TYPE_INTEGER"),
        role,
        int(program.stage_of.get(entry.kept, 0)),
    )


def _results(file: CFile, program: Program) -> Iterator[str]:
    """In the order of computing, so that the first that is not finite is the cause."""
    for each in (*program.initial.found, *program.system.states):
        yield row(where(each.place, each.name), file.slot(each), 0)
    for step in (*(step for stage in Stage for step in program.steps_of(stage)), *program.discrete):
        for each in step.results:
            stage = int(program.stage_of.get(each, 0))
            yield row(where(step.place, each.name), file.slot(each), stage)


def _presets(file: CFile, program: Program) -> Iterator[str]:
    system = program.system
    values: dict[Expr, Expr] = {p: b for p, b in system.parameters.items() if b and b.is_constant}
    for variable, symbol in program.starts.settable.items():
        start = system.known(variable.start)
        values[symbol] = start if start.is_constant else UNDEFINED
    for each, value in values.items():  # zeros too, so that the rows do not depend on the values
        yield row(file.slot(each), number(value.value))
