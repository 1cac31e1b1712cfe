"""The JSON Schema of scenario files, with which editors complete and check them."""

from __future__ import annotations

import ast
import inspect
import itertools
import math
import re
import typing
from typing import Annotated, Any, Literal

import cosim.control
from cosim.master.parts.block import Block
from cosim.scenario.overrides import REMOVE
from cosim.scenario.schema.block_arguments import Schema, arguments_of
from cosim.scenario.schema.file import ScenarioFile
from cosim.scenario.schema.sections import (
    JSON_TYPES,
    REQUIRED,
    Between,
    NotEmpty,
    Prepared,
    Section,
    keys_of,
    members_of,
)
from cosim.scenario.variants import EXTENDS

_ARGUMENT_HELP = re.compile(r"^    (\w+(?:, \w+)*): (.*(?:\n {8}.*)*)", re.MULTILINE)


def json_schema() -> Schema:
    """It keeps to draft 7, which the TOML editors implement."""
    definitions: Schema = {}
    schema = {"$defs": definitions} | _section(ScenarioFile, definitions)
    blocks = {
        name: kind
        for name in dir(cosim.control)
        if isinstance(kind := getattr(cosim.control, name), type) and issubclass(kind, Block)
    }
    common = definitions["BlockSection"]["properties"]
    for name, kind in blocks.items():
        definitions[name] = _block(name, kind, common)
    own_type = common["type"] | {"pattern": ":"}
    definitions["OwnBlock"] = definitions["BlockSection"] | {
        "properties": common | {"type": own_type}
    }
    definitions["BlockSection"] = {
        "anyOf": [{"$ref": f"#/$defs/{name}"} for name in (*blocks, "OwnBlock")]
    }
    definitions["FmuSection"]["oneOf"] = [{"required": ["model"]}, {"required": ["fmu"]}]
    # An unquoted key with dots is a table in TOML.
    feed = schema["properties"]["connections"]["additionalProperties"]
    nested = {"type": "object", "additionalProperties": {"$ref": "#/$defs/Feed"}}
    definitions["Feed"] = {"anyOf": [*feed["anyOf"], nested]}
    schema["properties"]["connections"]["additionalProperties"] = {"$ref": "#/$defs/Feed"}
    _allow_extending(schema)
    return schema | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "cosim scenario",
    }


def _section(section: type[Section], definitions: Schema) -> Schema:
    helps, properties = _key_helps(section), {}
    for name, (annotation, default) in keys_of(section).items():
        properties[name] = _value(annotation, definitions)
        if default not in (None, REQUIRED):
            properties[name]["default"] = default
        if name in helps:
            properties[name]["description"] = helps[name]
    schema = {
        "type": "object",
        "title": section.__name__,
        "properties": properties,
        "additionalProperties": section.takes_others,
    }
    if required := [name for name, key in keys_of(section).items() if key.default is REQUIRED]:
        schema["required"] = required
    if section.__doc__:
        schema["description"] = inspect.cleandoc(section.__doc__)
    return schema


def _key_helps(section: type[Section]) -> dict[str, str]:
    """The texts that follow the keys in the source."""
    return {
        ast.unparse(key.target): inspect.cleandoc(ast.literal_eval(text.value))
        for kind in reversed(section.__mro__[:-2])
        for definition in ast.parse(inspect.getsource(kind)).body
        if isinstance(definition, ast.ClassDef)
        for key, text in itertools.pairwise(definition.body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _value(annotation: Any, definitions: Schema) -> Schema:
    origin, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin is Annotated:
        inner, note = arguments
        schema = _value((isinstance(note, Prepared) and note.written) or inner, definitions)
        if note is NotEmpty:
            schema["minItems" if schema["type"] == "array" else "minProperties"] = 1
        elif isinstance(note, Between):
            schema |= {"minimum": note.least} | ({"maximum": note.most} if note.most else {})
        return schema
    if len(members := members_of(annotation)) > 1:  # TOML has no null
        options = [_value(each, definitions) for each in members if each is not type(None)]
        return {"anyOf": options} if len(options) > 1 else options[0]
    if origin is Literal:
        return {"type": "string", "enum": list(arguments)}
    if origin in (list, dict):
        inside = "items" if origin is list else "additionalProperties"
        return {"type": JSON_TYPES[origin], inside: _value(arguments[-1], definitions)}
    if issubclass(origin, Section):
        if origin.__name__ not in definitions:
            definitions[origin.__name__] = _section(origin, definitions)
        return {"$ref": f"#/$defs/{origin.__name__}"}
    return {} if origin is Any else {"type": JSON_TYPES[origin]}


def _allow_extending(schema: Schema) -> None:
    """In a file that extends another, the tables of the system may be incomplete."""
    keys = schema["properties"]
    whole = {key: keys[key] for key in ("simulation", "components", "connections")}
    keys |= {key: {"anyOf": [each, {"type": "object"}]} for key, each in whole.items()}
    keys[EXTENDS] = {"type": "string", "description": "A scenario in this folder to start from."}
    keys[REMOVE] = {"type": "array", "description": "Keys of the extended scenario to delete."}
    schema["if"] = {"required": [EXTENDS]}
    schema["else"] = {"properties": whole | {REMOVE: False}, "required": schema.pop("required")}


def _block(name: str, kind: type, common: Schema) -> Schema:
    description, _, help_text = (inspect.getdoc(kind) or "").partition("\nArgs:\n")
    helps = {
        key: " ".join(text.split())
        for keys, text in _ARGUMENT_HELP.findall(help_text)
        for key in keys.split(", ")
    }
    arguments, takes_others = arguments_of(kind)
    properties: Schema = common | {"type": {"const": name, "description": description.strip()}}
    for key, argument in arguments.items():
        properties[key] = dict(argument.schema)
        if key in helps:
            properties[key]["description"] = helps[key]
        default = argument.default
        if isinstance(default, str | int) or (
            isinstance(default, float) and math.isfinite(default)
        ):
            properties[key]["default"] = default
    return {
        "type": "object",
        "properties": properties,
        "required": ["type", *(key for key, each in arguments.items() if each.required)],
        "additionalProperties": takes_others,
    }
