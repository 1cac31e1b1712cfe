"""Writes an identified model as Modelica."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from cosim.design.identification.model import Channel, ProcessModel
from cosim.design.identification.structure import UNITS
from cosim.display.text import printable
from cosim.errors import InputError

_RESERVED = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within time delay Real Integer Boolean
    String bias drift""".split()  # noqa: SIM905
)
_PARTS = ("gain", "shaped", "state", "rate", "bias", "drift", "sum")
_PLAIN_UNIT = re.compile(r"%|1|(?:1/)?[A-Za-z]+\d?(?:[./][A-Za-z]+\d?)*")


def check_model_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or name in _RESERVED:
        raise InputError(f"{name!r} cannot be the name of a Modelica model. Try one like MyPlant.")


def identifiers(names: Iterable[str]) -> list[str]:
    """Modelica names for columns. None begins with another and an underscore, as parameters do."""
    found: list[str] = []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        word = re.sub(r"\W+", "_", letters).strip("_")
        word = word if word[:1].isalpha() else f"v{word}"
        while word in _RESERVED or any(_clash(word, other) for other in found):
            word = f"{word}_" if word in _RESERVED else f"v{word}"
        found.append(word)
    return found


def _clash(word: str, other: str) -> bool:
    suffixes = ["", *(f"_{each}" for each in (*UNITS, *_PARTS))]
    return any(word + a == other + b for a in suffixes for b in suffixes)


def modelica_text(models: Sequence[ProcessModel], name: str) -> str:
    """With several outputs, the name of each begins those of its parameters."""
    check_model_name(name)
    outputs, columns, is_matrix = [x.output for x in models], [*models[0].inputs], len(models) > 1
    pairs = [f"{output} from {column}" for output in outputs for column in columns] * is_matrix
    words = iter(identifiers([*outputs, *columns, *pairs]))
    results, ports = [next(words) for _ in outputs], [next(words) for _ in columns]
    text = _Sections()
    for port, (column, channel) in zip(ports, models[0].inputs.items(), strict=True):
        start = f"start = {channel.operating_point!r}"
        text.public.append(f"input Real {port}{_attributes(channel.unit, start)} {_string(column)}")
    for model, output in zip(models, results, strict=True):
        stems = [next(words) for _ in columns] if is_matrix else ports
        text.add_output(model, output, f"{output}_" * is_matrix, zip(ports, stems, strict=True))
    sections = {
        f'model {name} "Identified from a record by cosim"': text.public,
        "protected": text.protected,
        "initial equation": text.initial,
        "equation": text.equations,
    }
    body = (f"{head}\n" + "".join(f"  {line};\n" for line in sections[head]) for head in sections)
    notes = dict.fromkeys(note for each in models for note in each.warnings)
    comments = (f"// Warning: {printable(' '.join(each.split()))}\n" for each in notes)
    return "".join([*comments, *body, f"end {name};\n"])


class _Sections:
    def __init__(self) -> None:
        self.public: list[str] = []
        self.protected: list[str] = []
        self.initial: list[str] = []
        self.equations: list[str] = []

    def add_output(
        self, model: ProcessModel, output: str, prefix: str, inputs: Iterable[tuple[str, str]]
    ) -> None:
        """`inputs` has each input's name, and the stem of the names in its channel."""
        bias, drift, is_integrator = f"{prefix}bias", f"{prefix}drift", model.model == "integrator"
        meaning = "Output at the start" if is_integrator else "Output while all inputs are zero"
        self.public.append(f"output Real {output}{_attributes(model.unit)} {_string(model.output)}")
        self.public.append(f'parameter Real {bias} = {model.bias!r} "{meaning}"')
        terms, leads = [], []
        for (port, stem), channel in zip(inputs, model.inputs.values(), strict=True):
            self._add_parameters(model, stem, channel)
            value, rate = self._add_dynamics(model, port, stem, channel)
            terms.append(f"{stem}_gain*{value}")
            leads += [f"{stem}_gain*{stem}_lead*{rate}"] * (channel.lead is not None)
        if is_integrator:
            label = "Rate while all inputs are zero"
            self.public.append(f'parameter Real {drift} = {model.drift!r} "{label}"')
            self.protected.append(f"Real {output}_sum")
            self.initial.append(f"{output} = {bias}")
            self.equations.append(f"der({output}_sum) = {' + '.join([drift, *terms])}")
        level = [f"{output}_sum"] if is_integrator else [bias, *terms]
        self.equations.append(f"{output} = {' + '.join(level + leads)}")

    def _add_parameters(self, model: ProcessModel, stem: str, channel: Channel) -> None:
        for key in ("gain", *model.structure.parameters):
            value, label = getattr(channel, key), key.replace("_", " ").capitalize()
            if key == "damping" and (lags := channel.time_constants):
                label += f", as of time constants of {lags[0]:.6g} s and {lags[1]:.6g} s"
            attributes = _attributes(UNITS.get(key), *["min = 0"] * (key not in ("gain", "lead")))
            if key != "delay" or value:
                self.public.append(f'parameter Real {stem}_{key}{attributes} = {value!r} "{label}"')

    def _add_dynamics(
        self, model: ProcessModel, port: str, stem: str, channel: Channel
    ) -> tuple[str, str]:
        """Returns the response and its rate. For an integrator, both are the rate."""
        shaped, state, rate = (f"{stem}_{each}" for each in ("shaped", "state", "rate"))
        self.protected.append(f"Real {shaped}")
        self.equations.append(f"{shaped} = {_static(port, channel)}")
        late = f"delay({shaped}, {stem}_delay)" if channel.delay else shaped
        if model.model == "integrator":
            return late, late
        self.protected.append(f"Real {state}")
        self.initial.append(f"{state} = {shaped}")
        change = f"({late} - {state})/{stem}_time_constant"
        if model.model == "sopdt":
            frequency = f"{stem}_natural_frequency"
            change = f"{frequency}*{rate}"
            self.protected.append(f"Real {rate}")
            self.initial.append(f"{rate} = 0")
            self.equations.append(
                f"der({rate}) = {frequency}*({late} - {state} - 2*{stem}_damping*{rate})"
            )
        self.equations.append(f"der({state}) = {change}")
        return state, change


def _static(port: str, channel: Channel) -> str:
    if channel.polynomial == (1.0,):
        return port
    terms = (f"({value!r})*{port}^{power}" for power, value in enumerate(channel.polynomial, 1))
    return " + ".join(terms).replace("^1 ", " ")


def _attributes(unit: str | None, *others: str) -> str:
    plain = unicodedata.normalize("NFKC", unit or "").replace("^", "").replace("μ", "u")
    given = [f'unit = "{plain}"'] * bool(_PLAIN_UNIT.fullmatch(plain)) + [*others]
    return f"({', '.join(given)})" if given else ""


def _string(text: str) -> str:
    return '"' + " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"') + '"'
