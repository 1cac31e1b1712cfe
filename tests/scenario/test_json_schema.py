"""`cosim schema` accepts what the loader accepts, and knows the blocks' arguments."""

import json
import tomllib

import jsonschema
import pytest

from cosim.files import read_text, shipped
from cosim.scenario.json_schema import json_schema
from support.tank_scenario import TANKS, edited


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft7Validator(json_schema())


def test_the_command_prints_a_valid_schema(cli, tmp_path):
    status, text, _ = cli("schema")
    assert (status, cli("schema", "--out", "a.json")[0]) == (0, 0)
    assert (tmp_path / "a.json").read_text() == text
    schema = json.loads(text, parse_constant=pytest.fail)
    jsonschema.Draft7Validator.check_schema(schema)
    pid = schema["$defs"]["PID"]["properties"]
    assert pid["anti_windup"]["enum"] == ["clamp", "back-calculation", "none"]
    assert pid["b"]["default"] == 1
    assert pid["ki"]["description"].startswith("The parallel gains")


def test_every_shipped_scenario_fits(validator):
    files = list(shipped("scenarios").rglob("*.toml"))
    assert files
    for file in files:
        validator.validate(tomllib.loads(read_text(file)))


def test_other_spellings_fit(validator):
    bare = edited(('"plant.q1"', "plant.q1"), ('"PID"', '"own:Mine"\nanything = 1'))
    for text in (TANKS, bare, edited(('"lc.u"', '{ source = "lc.u", factor = 2 }'))):
        validator.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "edit",
    [
        ("kp =", "kpp ="),
        ("2e-3", '"fast"'),
        ('"PID"', '"PDI"'),
        ("step =", "stpe ="),
        ("version = 1", "version = 2"),
        ("model =", 'fmu = "a.fmu"\nmodel ='),
        ("iae =", "iea ="),
    ],
    ids=str,
)
def test_mistakes_do_not_fit(validator, edit):
    assert not validator.is_valid(tomllib.loads(edited(edit)))
