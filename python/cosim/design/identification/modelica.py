"""Writes an identified model as Modelica."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from cosim.design.identification.model import Channel, ProcessModel
from cosim.design.identification.responses import PARAMETERS
from cosim.errors import InputError

_RESERVED = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within time delay Real Integer Boolean
    String bias drift""".split()  # noqa: SIM905
)
_UNITS = {"time_constant": "s", "delay": "s", "natural_frequency": "rad/s", "damping": "1"}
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
    suffixes = ["", *(f"_{each}" for each in (*_UNITS, "gain", "shaped", "state", "rate"))]
    return any(word + a == other + b for a in suffixes for b in suffixes)


def modelica_text(model: ProcessModel, name: str) -> str:
    check_model_name(name)
    output, *ports = identifiers([model.output, *model.inputs])
    is_integrator = model.model == "integrator"
    meaning = "Output at the start" if is_integrator else "Output while all inputs are zero"
    public = [f'parameter Real bias = {model.bias!r} "{meaning}"']
    terms, states, initial, equations = ["bias"], [], [], []
    if is_integrator:
        public.append(f'parameter Real drift = {model.drift!r} "Rate while all inputs are zero"')
    for port, (column, channel) in zip(ports, model.inputs.items(), strict=True):
        start = f"start = {channel.operating_point!r}"
        public.append(f"input Real {port}{_attributes(channel.unit, start)} {_string(column)}")
        for key in ("gain", *PARAMETERS[model.model]):
            value, label = getattr(channel, key), key.replace("_", " ").capitalize()
            attributes = _attributes(_UNITS.get(key), *["min = 0"] * (key != "gain"))
            if key != "delay" or value:
                public.append(f'parameter Real {port}_{key}{attributes} = {value!r} "{label}"')
        shaped, state, rate = (f"{port}_{each}" for each in ("shaped", "state", "rate"))
        states.append(f"Real {shaped}")
        equations.append(f"{shaped} = {_static(port, channel)}")
        late = f"delay({shaped}, {port}_delay)" if channel.delay else shaped
        terms.append(f"{port}_gain*{late if is_integrator else state}")
        if model.model == "fopdt":
            equations.append(f"der({state}) = ({late} - {state})/{port}_time_constant")
        elif model.model == "sopdt":
            frequency = f"{port}_natural_frequency"
            states.append(f"Real {rate}")
            initial.append(f"{rate} = 0")
            equations += [
                f"der({state}) = {frequency}*{rate}",
                f"der({rate}) = {frequency}*({late} - {state} - 2*{port}_damping*{rate})",
            ]
        if not is_integrator:
            states.append(f"Real {state}")
            initial.append(f"{state} = {shaped}")
    public.append(f"output Real {output}{_attributes(model.unit)} {_string(model.output)}")
    if is_integrator:
        initial.append(f"{output} = bias")
        equations.append(f"der({output}) = {' + '.join(['drift', *terms[1:]])}")
    else:
        equations.append(f"{output} = {' + '.join(terms)}")
    sections = {
        f'model {name} "Identified from a record by cosim"': public,
        "protected": states,
        "initial equation": initial,
        "equation": equations,
    }
    body = (f"{head}\n" + "".join(f"  {line};\n" for line in sections[head]) for head in sections)
    return f"{''.join(body)}end {name};\n"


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
