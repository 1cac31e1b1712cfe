"""Builds probe.c, which describes the model, into FMUs of each FMI version.

referee.c holds each of them to the calling rules of the standard.
"""

import hashlib
import re
import zipfile
from enum import IntEnum
from pathlib import Path

import fmpy

from cosim.files import cached_folder
from cosim.native.toolchain import LIBRARY_SUFFIX, require_compiler

Fault = IntEnum(
    "Fault",
    "SEGFAULT ABORT HANG EXIT NOT_A_NUMBER FAIL FATAL_FAIL TERMINATE REFUSE_LONG STOP_SHORT WARN "
    "COMPLAIN NO_GET_AFTER_SET HIDE_INPUT STALE EULER STAIRS OWN_STOP",
)
INTEGER_TYPES = [f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")]

# name, causality, variability, start; the position is the value reference
_REALS = [
    ("u", "input", "continuous", 1),
    ("x", "output", "continuous", None),
    ("der(x)", "local", "continuous", None),
    ("direct", "output", "continuous", None),
    ("k", "parameter", "tunable", 1),
    ("x0", "parameter", "fixed", 0),
    ("gain", "parameter", "tunable", 1),
    ("twice_k", "calculatedParameter", "tunable", None),
    ("fault", "parameter", "fixed", 0),
    ("fault_time", "parameter", "fixed", 0),
    ("ceiling", "parameter", "fixed", 1e30),
    ("mark", "parameter", "fixed", 1e30),
    ("ticks", "local", "discrete", None),
    ("crossings", "local", "discrete", None),
    ("marked", "local", "discrete", None),
    ("time", "independent", "continuous", None),
    ("indicator", "local", "continuous", None),
]

_COUNTERS = {"evaluations": 40, "steps": 41}
_CLOCKED = """<Clock name="timer" valueReference="30" causality="input" {}/>
    <Clock name="trigger" valueReference="31" causality="input" intervalVariability="triggered"/>
    <Clock name="alarm" valueReference="32" causality="output" intervalVariability="triggered"/>
    <Float64 name="term" valueReference="33" causality="input" variability="discrete" start="1"
      clocks="30 31"/>
    <Float64 name="sum" valueReference="34" causality="output" variability="discrete"
      clocks="30 31"/></ModelVariables>"""


def _cached(recipe, name, write):
    key = hashlib.sha256(repr((name, recipe)).encode()).hexdigest()[:24]
    return cached_folder("test-fmus", key, lambda folder: write(folder / name)) / name


def _joined_source():
    files = (Path(__file__).with_name(name) for name in ("referee.h", "referee.c", "probe.c"))
    text = "".join(each.read_text() for each in files).replace('#include "referee.h"', "")
    return _cached(text, "probe.c", lambda file: file.write_text(text))


SOURCE = _joined_source()


def _variables(version):
    """name, reference, type, causality, variability, start"""
    real = "Float64" if version == 3 else "Real"
    rows = [(name, n, real, *rest) for n, (name, *rest) in enumerate(_REALS)]
    kinds = [*INTEGER_TYPES, "Float32", "Binary"] if version == 3 else ["Integer"]
    for n, kind in enumerate([*kinds, "Boolean", "String"]):
        start = {"Boolean": "false", "String": "", "Binary": ""}.get(kind, 0)
        rows.append((f"{kind}_in", 100 + 2 * n, kind, "input", "discrete", start))
        rows.append((f"{kind}_out", 101 + 2 * n, kind, "output", "discrete", None))
    return rows + [(name, n, real, "local", "continuous", None) for name, n in _COUNTERS.items()]


def _description1():
    rows = []
    for name, reference, kind, causality, variability, start in _variables(1):
        if causality in ("parameter", "calculatedParameter"):
            variability = "parameter"
        causality = causality if causality in ("input", "output") else "internal"
        value = f"<{kind}/>" if start is None else f'<{kind} start="{start}"/>'
        direct = "<DirectDependency/>" if name == "x" else ""
        rows.append(
            f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}">{value}{direct}</ScalarVariable>'
        )
    return f"""<fmiModelDescription fmiVersion="1.0" modelName="probe" modelIdentifier="probe"
      guid="1" numberOfContinuousStates="1" numberOfEventIndicators="0">
    <ModelVariables>{"".join(rows)}
      <ScalarVariable name="minus_x" valueReference="1" alias="negatedAlias">
        <Real/></ScalarVariable>
    </ModelVariables>
    <Implementation><CoSimulation_StandAlone>
      <Capabilities canHandleVariableCommunicationStepSize="true"/>
    </CoSimulation_StandAlone></Implementation></fmiModelDescription>"""


def _description2():
    rows, outputs, initial = [], [], []
    for index, (name, reference, kind, causality, variability, start) in enumerate(
        _variables(2), 1
    ):
        extra = ' derivative="2"' if name == "der(x)" else ""
        extra += "" if start is None else f' start="{start}"'
        rows.append(
            f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}"><{kind}{extra}/></ScalarVariable>'
        )
        if causality == "output":
            needs = {"x": "", "direct": 1}.get(name, index - 1)
            outputs.append(f'<Unknown index="{index}" dependencies="{needs}"/>')
        if causality in ("output", "calculatedParameter") or name == "der(x)":
            initial.append(f'<Unknown index="{index}"/>')
    files = '<SourceFiles><File name="main.c"/></SourceFiles>'
    return f"""<fmiModelDescription fmiVersion="2.0" modelName="probe" guid="2"
      numberOfEventIndicators="1">
    <ModelExchange modelIdentifier="probe">{files}</ModelExchange>
    <CoSimulation modelIdentifier="probe" canHandleVariableCommunicationStepSize="true">{files}
    </CoSimulation>
    <ModelVariables>{"".join(rows)}</ModelVariables>
    <ModelStructure><Outputs>{"".join(outputs)}</Outputs>
      <Derivatives><Unknown index="3"/></Derivatives>
      <InitialUnknowns>{"".join(initial)}</InitialUnknowns>
    </ModelStructure></fmiModelDescription>"""


def _description3():
    rows, outputs, initial = [], [], []
    for name, reference, kind, causality, variability, start in _variables(3):
        nested = start is not None and kind in ("String", "Binary")
        extra = ' derivative="1"' if name == "der(x)" else ""
        extra += "" if start is None or nested else f' start="{start}"'
        inside = '<Start value=""/>' if nested else ""
        rows.append(
            f'<{kind} name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{variability}"{extra}>{inside}</{kind}>'
        )
        if causality == "output":
            needs = {"x": "", "direct": 0}.get(name, reference - 1)
            outputs.append(f'<Output valueReference="{reference}" dependencies="{needs}"/>')
        if causality in ("output", "calculatedParameter") or name == "der(x)":
            initial.append(f'<InitialUnknown valueReference="{reference}"/>')
    return f"""<fmiModelDescription fmiVersion="3.0" modelName="probe" instantiationToken="3">
    <ModelExchange modelIdentifier="probe" needsCompletedIntegratorStep="true"/>
    <CoSimulation modelIdentifier="probe" canHandleVariableCommunicationStepSize="true"
      mightReturnEarlyFromDoStep="true"/>
    <ModelVariables>{"".join(rows)}
      <Float64 name="a" valueReference="20" causality="input" start="0">
        <Dimension valueReference="22"/></Float64>
      <Float64 name="b" valueReference="21" causality="output">
        <Dimension valueReference="22"/></Float64>
      <UInt64 name="size" valueReference="22" causality="structuralParameter" variability="fixed"
        start="3" max="8"/>
    </ModelVariables>
    <ModelStructure>{"".join(outputs)}<Output valueReference="21" dependencies="20"/>
      <ContinuousStateDerivative valueReference="2"/>
      {"".join(initial)}<InitialUnknown valueReference="21"/>
      <EventIndicator valueReference="16"/>
    </ModelStructure></fmiModelDescription>"""


def _with_abilities(description, version, saves, events, only, timer):
    state = "FMUState" if version == 3 else "FMUstate"
    flags = f'canGetAndSet{state}="true" ' * bool(saves)
    flags += f'canSerialize{state}="true" ' * (saves == "bytes")
    for tag in ("ModelExchange", "CoSimulation"):
        more = 'hasEventMode="true" ' * (events and tag == "CoSimulation")
        description = description.replace(f"<{tag} ", f"<{tag} {flags}{more}")
        if only not in (None, tag):
            description = re.sub(rf"<{tag} [^>]*/>|<{tag} .*?</{tag}>", "", description, flags=re.S)
    if timer:
        outputs = '<Output valueReference="32"/><Output valueReference="34" dependencies=""/>'
        description = description.replace("</ModelVariables>", _CLOCKED.format(timer))
        description = description.replace("<ContinuousStateD", outputs + "<ContinuousStateD")
    return description


def _telling_the_referee(description):
    """It learns from the instantiation token what the description declares."""
    declared = {
        "rollback": "canGetAndSet" in description,
        "serial": "canSerialize" in description,
        "fixed": not re.search(r'StepSize=" *true', description),
        "events": "hasEventMode" in description,
    }
    words = "".join(f" {word}" for word, holds in declared.items() if holds)
    return re.sub(r'((?:guid|instantiationToken)="\d)', rf"\1{words}", description)


def probe(
    version=2, *, edits=(), binary="{platform}/probe", sources=False, flags=(),
    saves=None, events=False, only=None, timer=None,
):  # fmt: skip
    """The path of a probe FMU.

    Args:
        edits: (old, new) pairs for its model description.
        saves: "state" if it can roll back, "bytes" if it can also serialise that state.
        events: Co-Simulation has event mode.
        only: The XML tag of its one interface.
        timer: The timing attributes of that clock. Without them it has no clocks.
    """
    description = {1: _description1, 2: _description2, 3: _description3}[version]()
    description = _with_abilities(description, version, saves, events, only, timer)
    for old, new in edits:
        assert old in description, old
        description = description.replace(old, new)
    description, compiler = _telling_the_referee(description), require_compiler()
    arguments = ["-w", f"-DFMI_VERSION={version}", *flags, SOURCE]
    build = (arguments, compiler.identity)

    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("modelDescription.xml", description)
            if binary:
                name = f"library{LIBRARY_SUFFIX}"
                library = _cached(build, name, lambda out: compiler.link(arguments, out))
                platform = fmpy.platform_tuple if version == 3 else fmpy.platform
                name = binary.format(platform=platform) + LIBRARY_SUFFIX
                archive.write(library, f"binaries/{name}")
            if sources:
                archive.writestr("sources/main.c", f"#define FMI_VERSION 2\n{SOURCE.read_text()}")

    return _cached((description, binary, sources, build), "probe.fmu", write)


def with_units(u=None, direct=None):
    """An FMI 2 probe whose input and feedthrough output have these attributes."""
    head = 'causality="{}" variability="continuous"><Real'
    edits = [
        (f'"u" valueReference="0" {head.format("input")}', u),
        (f'"direct" valueReference="3" {head.format("output")}', direct),
    ]
    names = {text.split('"')[1] for text in (u, direct) if text}
    units = "".join(f'<Unit name="{name}"/>' for name in sorted(names))
    definitions = (
        "<ModelVariables>",
        f"<UnitDefinitions>{units}</UnitDefinitions><ModelVariables>",
    )
    return probe(edits=[*((old, f"{old} {new}") for old, new in edits if new), definitions])
