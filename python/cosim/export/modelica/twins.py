"""Which twins of modelica/SampledTwins stand for a block, and with what parameters.

The blocks are prepared, so their levels are numbers and their laws are sampled. This reads their
private fields, and tests/export/test_twins.py holds the two sides equal.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cosim import control
from cosim.control.regulatory.single_loop import Controller
from cosim.control.signals.arithmetic import DelayLine
from cosim.control.signals.curves import Curve
from cosim.export.modelica.text import TWINS, Code, Names, literal
from cosim.master.parts.block import Block
from cosim.master.parts.events import Timeline, Trigger
from cosim.master.parts.playback import Playback
from cosim.master.parts.signals import input_defaults

# An event that repeats can have so many firings waiting for their delay. The twin asserts it.
_MOST_WAITING = 64


@dataclass
class Twin:
    kind: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Site:
    """Where a block's twins go: into the class of that block, or of one around it."""

    names: Names
    inputs: Mapping[str, str]
    """An expression for each port that has a value."""
    starts: Sequence[float]
    """The outputs before the first sample."""
    start: float
    stop: float
    dt: float
    period: float
    """0 for every instant."""
    round: int
    stem: str = ""
    """The name of the main twin. Without one, the class extends it."""
    twins: dict[str, Twin] = field(default_factory=dict)

    def add(self, name: str, kind: str, given: Sequence[str], **parameters: Any) -> list[str]:
        """Returns the twin's outputs."""
        parameters |= {"period": self.period, "round": self.round}
        if given:
            parameters["given"] = [Code(each) for each in given]
        self.twins[name] = Twin(kind, parameters)
        count = len(parameters.get("result_start", [0]))
        return [f"{_dot(name)}result[{k + 1}]" for k in range(count)]

    def main(self, kind: str, given: Sequence[str], **parameters: Any) -> list[str]:
        return self.add(self.stem, kind, given, **parameters, result_start=list(self.starts))

    def name(self, role: str) -> str:
        return self.names.new(f"{self.stem}_{role}" if self.stem else role)

    def previous(self, role: str, value: str, y_start: Any = 0.0) -> str:
        timing = {"period": self.period, "round": self.round}
        name = self.name(role)
        self.twins[name] = Twin("Links.Previous", {"u": Code(value), "y_start": y_start, **timing})
        return f"{name}.y"

    def delayed(self, value: str, line: DelayLine, before: float | None, late: bool) -> str:
        """`before` is the value before the start, or None for the first one."""
        if not (line._whole or line._fraction or late):
            return value
        return self.add(
            self.name("delay"), "Control.DelayLine", [value], **_line(line, before, late)
        )[0]

    def given(self, block: Block) -> list[str]:
        defaults = input_defaults(block)
        return [self.inputs.get(p) or literal(_known(defaults[p])) for p in block.inputs]


def _dot(name: str) -> str:
    return f"{name}." if name else ""


def _known(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _line(line: DelayLine, before: float | None, late: bool) -> dict[str, Any]:
    return {"whole": line._whole, "fraction": line._fraction, **_start(before), "late": late}


def _start(initial: float | None) -> dict[str, Any]:
    if initial is None or math.isnan(initial):
        return {"startsAtInput": True}
    return {"startsAtInput": False, "y_initial": initial}


def _limits(block: Any) -> dict[str, float]:
    return {"lower": block._lower, "upper": block._upper}


def _plain(kind: str, parameters: Callable[[Any], dict[str, Any]]) -> Callable[..., list[str]]:
    return lambda block, site: site.main(kind, site.given(block), **parameters(block))


def _curves(curves: Sequence[Curve]) -> dict[str, Any]:
    return {"u_points": [each.x for each in curves], "y_points": [each.y for each in curves]}


def _selector(block: control.Selector, site: Site) -> list[str]:
    if block.mode == "switch":
        return site.main("Signals.Switch", site.given(block))
    n = len(block.inputs)
    ranks = {"min": [1, 1], "max": [n, n], "median": [(n + 1) // 2, n // 2 + 1]}[block.mode]
    return site.main("Signals.Selector", site.given(block), ranks=ranks)


def _noise(block: control.Noise, site: Site) -> list[str]:
    fresh, count = copy.deepcopy(block), round((site.stop - site.start) / site.dt) + 1
    drawn = [fresh.step(0.0, site.dt) for _ in range(count)]
    return site.main("Signals.Noise", site.given(block), drawn=drawn)


def _delay(block: control.Delay, site: Site) -> list[str]:
    line = DelayLine(max(block.time / site.dt - 1, 0) if block.time else 0, 0.0)
    before = None if block.time == 0 else block._initial
    return site.main("Control.DelayLine", site.given(block), **_line(line, before, late=True))


def _lead_lag(block: control.LeadLag, site: Site) -> list[str]:
    u = site.delayed(site.inputs["u"], DelayLine(block.delay / site.dt, 0.0), None, late=False)
    return site.main(
        "Control.LeadLag", [u], gain=block.gain, lead=block.lead, lag=block.lag,
        startsAtInput=block.u0 is None, u0=_known(block._u0),
    )  # fmt: skip


def _lti(block: control.LTI, site: Site) -> list[str]:
    site = replace(site, stem=site.stem or site.name("system"))  # its ports may have any name
    given = site.given(block)
    for k, (wait, late) in enumerate(zip(block._waits, block._late, strict=True)):
        if block.delay[k]:
            before = None if block._x0 is None else block._u0[k]
            given[k] = site.delayed(given[k], DelayLine(wait, 0.0), before, bool(late))
    return site.main(
        "Control.StateSpace", given, matrix=block._recursion._matrix, u0=block._u0, y0=block._y0,
        beginning=block._start,
    )  # fmt: skip


def _linear(block: Controller, site: Site, matrix: Any, **parameters: Any) -> list[str]:
    kind = "Control.LinearController"
    return site.main(kind, site.given(block), matrix=matrix, **parameters, **_limits(block))


def _cdm(block: control.CDM, site: Site) -> list[str]:
    return _linear(block, site, block._law._matrix, bias=block._bias, startsAtInput=True)


def _rst(block: control.RST, site: Site) -> list[str]:
    """The state is the history, which each sample pushes three places on."""
    n = len(block._weights)
    matrix = np.roll(np.vstack([np.eye(n)[: n - 3], block._weights]), -3, axis=1)
    return _linear(block, site, matrix, bias=block._u0, y0=block._y0)


def _imc(block: control.IMC, site: Site) -> list[str]:
    moved = [f"{_dot(site.stem)}moved"]
    (y,) = site.add(
        site.name("plantModel"), "Control.StateSpace", moved, matrix=block._model._matrix
    )
    predicted = site.delayed(y, block._dead_time, 0.0, late=False)
    inputs = {**site.inputs, "setpoint": f"{site.inputs['setpoint']} + {predicted}"}
    q = block._q._matrix
    matrix = np.column_stack([q, -q[:, -1], np.zeros(len(q))])
    return _linear(block, replace(site, inputs=inputs), matrix, bias=block._bias)


def _pid(block: control.PID, site: Site) -> list[str]:
    ports = [*control.PID.inputs, "external_reset", "scheduling"]
    given = [*(site.inputs.get(port, "0") for port in ports), _resets(site)]
    rule = {"back-calculation": "backCalculation"}.get(block.anti_windup, block.anti_windup)
    rule = "velocity" if block.form == "velocity" and rule != "none" else rule
    options: dict[str, Any] = {"kp": block.kp, "ki": block.ki, "kd": block.kd}
    if block.schedule:
        curves = list(block.schedule._curves.values())
        table = np.column_stack([curves[0].x, *(each.y for each in curves)])
        options = {"schedule": table, "standard": "kc" in block.schedule._curves}
    if block._given_tf is not None:
        options["tf"] = block._given_tf
    if block._given_tracking_time:
        options["tracking_time"] = block._given_tracking_time
    if block.gap:
        options |= {"gap": block.gap._width, "gap_gain": block.gap.gain}
    return site.main(
        "Control.PID", given, **options, b=block.b, c=block.c, bias=block.bias, **_limits(block),
        reverse=block._sign < 0, anti_windup=Code(f"{TWINS}.Control.AntiWindup.{rule}"),
        present=block._present, hasManualOutput="manual_output" in site.inputs,
    )  # fmt: skip


def _resets(site: Site) -> str:
    """1 while the external reset counts. A cascade leaves it out in manual mode."""
    return site.inputs.get("resets", "1") if "external_reset" in site.inputs else "0"


def _smith(block: control.SmithPredictor, site: Site) -> list[str]:
    own = _dot(site.stem)
    applied = site.previous("earlierOutput", f"{own}result[1]")
    if "external_reset" in site.inputs:
        reset = site.inputs["external_reset"]
        applied = f"(if noEvent({_resets(site)} > 0) then {reset} else {applied})"
    at_rest = site.previous("earlierRest", f"{own}bias + {site.inputs.get('feedforward', '0')}")
    move = {"u": f"{site.previous('started', '1')}*({applied} - {at_rest})"}
    quick, slow = (
        _lti(model, replace(site, inputs=move, starts=[0.0], stem=site.name(role)))[0]
        for role, model in (("quick", block.quick), ("slow", block.slow))
    )
    seen = f"{site.inputs['measurement']} + ({quick} - {slow})"
    return _pid(block.controller, replace(site, inputs={**site.inputs, "measurement": seen}))


def _cascade(block: control.Cascade, site: Site) -> list[str]:
    inputs, side, measured = site.inputs, "0", site.inputs["inner_measurement"]
    if isinstance(block, control.SummedCascade):
        side = f"({literal(block.weight)})*{inputs['side_setpoint']}"
        measured = f"{measured} + ({literal(block.weight)})*{inputs['side_measurement']}"
    tracked, secondary = f"{measured} - {side}", site.name("secondary")
    outer = dict(zip(block.outer.inputs, (inputs["setpoint"], inputs["measurement"]), strict=False))
    inner = {port: inputs[port] for port in ("manual_output", "external_reset") if port in inputs}
    if "manual" in inputs:
        mode = {"manual": inputs["manual"]}
        mode["resets"] = f"(if noEvent(abs({inputs['manual']}) > 0) then 0 else 1)"
        outer |= mode | {"manual_output": tracked}
        inner |= mode
    if block.dynamic_reset:
        outer["external_reset"] = tracked
    elif block._blockable:
        controller: Any = block.inner
        is_pid = isinstance(controller, control.PID)
        direction = f"{secondary}.direction" if is_pid else f"({literal(controller.direction)})"
        outer["blocked"] = site.previous("innerBlocked", f"{secondary}.saturation*{direction}")

    def half(part: Block, start: float, **changes: Any) -> str:
        starts = [start] * len(part.outputs)
        return add_twins(part, replace(site, starts=starts, **changes))[0]

    dt = block._outer_dt
    command = half(
        block.outer, site.starts[1], inputs=outer, stem=site.name("primary"), dt=dt, period=dt
    )
    inner |= zip(block.inner.inputs, (f"{command} + {side}", measured), strict=False)
    return [half(block.inner, site.starts[0], inputs=inner, stem=secondary), command]


def _constant(block: control.Constant, site: Site) -> list[str]:
    site.twins[""] = Twin("Sources.Constant", {"value": float(block.value)})
    return ["result[1]"]


def _ramp(block: control.Step | control.Ramp, site: Site) -> list[str]:
    levels = {"before": block.before, "after": block.after}
    duration = getattr(block, "duration", 0.0)
    return site.add("", "Sources.Ramp", [], **levels, at=block.at, duration=duration)


def _table(block: Playback, site: Site) -> list[str]:
    site = replace(site, stem=site.name("table"))  # its columns may have any name
    rows = np.column_stack([block._time, block._values])
    return site.main("Sources.Table", [], rows=rows, linear=block._linear)


def _timeline(block: Timeline, site: Site) -> list[str]:
    timed, triggered = np.reshape(block._plan, (-1, 3)), np.reshape(block._moves, (-1, 2))
    options = {"before": block._change.after, "timed": timed, "triggered": triggered}
    return site.main("Sources.Timeline", site.given(block), **options)


def _trigger(block: Trigger, site: Site) -> list[str]:
    ports, event = iter(site.given(block)), block.event
    forms = {"==": "abs({} - ({})) <= 0", "!=": "abs({} - ({})) > 0"}

    def comparison(relation: str, value: float | None) -> str:
        form = forms.get(relation, f"{{}} {relation} ({{}})")
        return form.format(next(ports), next(ports) if value is None else literal(value))

    tests = [" and ".join(itertools.starmap(comparison, each)) for each in block._tests]
    holds = f"if noEvent({' or '.join(tests)}) then 1 else 0" if event.when else "1"
    return site.main(
        "Sources.Trigger", [holds, next(ports, "0")], at=event.at, wait=event.delay,
        repeat=event.repeat, follows=bool(event.after), earlierDuration=block._wait,
        blindAtFirst=bool(block.delayed_inputs),
        room=min(math.ceil(event.delay / site.dt) + 1, _MOST_WAITING) if event.repeat else 1,
    )  # fmt: skip


def _fields(*names: str) -> Callable[[Any], dict[str, Any]]:
    return lambda block: {name.lstrip("_"): getattr(block, name) for name in names}


_TWINS: dict[type, Callable[..., list[str]]] = {
    control.PID: _pid,
    control.Cascade: _cascade,
    control.SummedCascade: _cascade,
    control.SmithPredictor: _smith,
    control.CDM: _cdm,
    control.IMC: _imc,
    control.RST: _rst,
    control.LTI: _lti,
    control.LeadLag: _lead_lag,
    control.Delay: _delay,
    control.Sum: _plain("Signals.Sum", _fields("weights")),
    control.Gain: _plain("Signals.Gain", _fields("k")),
    control.Product: _plain("Signals.Product", _fields("exponents")),
    control.Ratio: _plain("Signals.Ratio", _fields("ratio", "_bias")),
    control.Limiter: _plain("Signals.Limiter", _limits),
    control.Selector: _selector,
    control.Characterizer: _plain("Signals.Curves", lambda b: _curves([b._curve])),
    control.SplitRange: _plain("Signals.Curves", lambda b: _curves(b._curves)),
    control.Quantizer: _plain("Signals.Quantizer", _fields("_resolution", "_offset")),
    control.Noise: _noise,
    control.RateLimiter: _plain(
        "Signals.RateLimiter", lambda b: {"rising": b._up, "falling": b._down, **_start(b._y)}
    ),
    control.Stiction: _plain(
        "Signals.Stiction", lambda b: _fields("_static", "_sliding")(b) | _start(b._y)
    ),
    control.Constant: _constant,
    control.Step: _ramp,
    control.Ramp: _ramp,
    control.Pulse: _plain(
        "Sources.Pulse",
        lambda b: (
            {"low": b.before, "high": b.after, "cycle": b.cycle or 0.0} | _fields("at", "width")(b)
        ),
    ),
    control.Sine: _plain("Sources.Sine", _fields("amplitude", "frequency", "offset", "phase")),
    control.Table: _table,
    Playback: _table,
    Timeline: _timeline,
    Trigger: _trigger,
}


def add_twins(block: Block, site: Site) -> list[str]:
    """Returns an expression for each output of the block."""
    return _TWINS[type(block)](block, site)


def without_twin(block: Block) -> Iterator[Block]:
    """The block itself, or those inside it. A subclass may do anything, so it has no twin."""
    if type(block) not in _TWINS:
        yield block
    elif isinstance(block, control.Cascade):
        yield from (*without_twin(block.outer), *without_twin(block.inner))
    elif isinstance(block, control.SmithPredictor):
        yield from without_twin(block.controller)
