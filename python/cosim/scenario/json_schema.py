"""The JSON Schema of scenario files, with which editors complete and check them."""

from __future__ import annotations

import inspect
import math
import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

import cosim.control
from cosim.master.parts.block import Block
from cosim.scenario.overrides import REMOVE
from cosim.scenario.schema.block_arguments import Schema, arguments_of
from cosim.scenario.schema.file import ScenarioFile
from cosim.scenario.variants import EXTENDS

_ARGUMENT_HELP = re.compile(r"^    (\w+(?:, \w+)*): (.*(?:\n {8}.*)*)", re.MULTILINE)


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and a title that repeats the key is only noise."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> Schema:
    """It keeps to draft 7, which the TOML editors implement."""
    schema = ScenarioFile.model_json_schema(schema_generator=_ForToml)
    definitions = schema["$defs"]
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
    definitions["Feed"] = {"anyOf": [*feed["oneOf"], nested]}
    schema["properties"]["connections"]["additionalProperties"] = {"$ref": "#/$defs/Feed"}
    _allow_extending(schema)
    return schema | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "cosim scenario",
    }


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
