"""Any mutation of a valid scenario either works or is refused with an InputError."""

import copy
import datetime
import random
import tomllib
import warnings

import pytest
import tomli_w

import cosim
from support.tank_scenario import edited, saved

RICH = edited(
    ("stop = 60", 'stop = 4\nstart = 0\nrecord = ["default", "plant.tank?.h"]\nrecord_every = 2'),
    ('"lc.u"', '{ source = "filter.y", factor = 1.0 }\n"filter.u" = "lc.u"\n"lc.manual" = 0'),
    '[components.filter]\ntype = "Limiter"\nlimits = [0, "1 l/s"]',
    '[[events]]\nat = 1\ntarget = "lc.manual"\nvalue = 1',
    '[[plots]]\nsignals = ["plant.h3"]\nvariants = ["a"]',
    '[variants.a]\nremove = ["checks.0"]\n"lc.kp" = 1e-3\nplant = { period = 1 }',
    '[sweep.vary]\n"lc.kp" = { min = 1e-3, max = 2e-3, count = 2 }',
)
ODD = [
    0, -1, 3, 0.3, 1e-300, 1e300, float("inf"), float("nan"), True, "", " ", ".", "x", "1 kg", "1e",
    "2 s", "plant.h1", "lc.u", "lc", "*", "PID", "a:b", ":", "../x", "é" * 300, [], [[]], [1, "a"],
    ["a"], [{}], {}, {"a": 1}, {"a": {"b": {}}}, {"type": "Step"}, {"type": 1}, {"fmu": "x"},
    {"model": []}, {"source": "lc.u"}, {"0": 1}, datetime.date(2020, 1, 1),
]  # fmt: skip


def places(node, path=()):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key, (*path, key)
        if isinstance(node[key], dict | list):
            yield from places(node[key], (*path, key))


def mutate(data, chance):
    everywhere = list(places(data))
    holder, key, _ = chance.choice(everywhere)
    other_holder, other_key, _ = chance.choice(everywhere)
    action = chance.randrange(6)
    if action == 0:
        del holder[key]
    elif action == 1 and isinstance(holder, dict):
        cut = chance.randrange(len(key) + 1)
        slip = key[:cut] + chance.choice(["", ".", "x"]) + key[cut + 1 :]
        holder[chance.choice([slip, str(other_key)])] = holder.pop(key)
    else:
        holder[key] = copy.deepcopy(other_holder[other_key] if action == 2 else chance.choice(ODD))


def works(path, overrides=None):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cosim.CosimWarning)
            variants = cosim.load_scenario(path, overrides).variants()
    except cosim.InputError as error:
        lines = str(error).splitlines()
        assert lines[0].startswith(str(path))
        assert len(set(lines)) == len(lines)
        return False
    for variant in variants.values():
        assert variant.system().components
    return True


def test_the_original_is_valid(tmp_path):
    assert works(saved(tmp_path, RICH))


@pytest.mark.parametrize("seed", range(2))
def test_mutated_data(tmp_path, seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(100):
        data = tomllib.loads(RICH)
        for _ in range(chance.choice([1, 1, 2, 4])):
            mutate(data, chance)
        outcomes.add(works(saved(tmp_path, tomli_w.dumps(data))))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(2))
def test_random_overrides(tmp_path, seed):
    chance, outcomes, path = random.Random(seed), set(), saved(tmp_path, RICH)
    keys = [".".join(map(str, each)) for _, _, each in places(tomllib.loads(RICH))]
    keys += [key.removeprefix("components.") for key in keys] + [f"{key}.0" for key in keys[::5]]
    for _ in range(100):
        overrides = {chance.choice(keys): chance.choice(ODD) for _ in range(chance.randrange(3))}
        outcomes.add(works(path, overrides | {"remove": chance.sample(keys, chance.randrange(3))}))
    assert outcomes == {True, False}


def test_damaged_bytes(tmp_path):
    chance, outcomes = random.Random(0), set()
    for _ in range(200):
        data = bytearray(RICH.encode())
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 20, 9999])] = chance.randbytes(chance.randrange(3))
        (tmp_path / "s.toml").write_bytes(data)
        outcomes.add(works(tmp_path / "s.toml"))
    assert outcomes == {True, False}
