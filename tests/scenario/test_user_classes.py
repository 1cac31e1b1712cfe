"""Blocks from modules beside the scenario."""

import sys

import pytest

import cosim
from support.tank_scenario import saved

BLOCK = """
from __future__ import annotations
import cosim
{imports}

class Level(cosim.Block):
    outputs = ("y",)

    def __init__(self, extra: float = 0.0, queue: list[float] = ()):
        self.y = VALUE + extra + (queue.pop() if queue else 1 / (extra + 1) - 1)

    def step(self, t, dt):
        return self.y
"""


def project(folder, files, kind="own:Level", keys=""):
    for name, text in files.items():
        saved((folder / name).parent, text, (folder / name).name)
    text = f'[simulation]\nstop = 1\nstep = 1\n[components.b]\ntype = "{kind}"\n{keys}'
    return cosim.load_scenario(saved(folder, text))


def test_modules_of_one_name_stay_apart_and_edits_are_seen(tmp_path):
    block = BLOCK.format(imports="from tools.numbers import VALUE")
    for folder, value in (("a", 1), ("b", 2), ("a", 3)):
        files = {"own.py": block, "tools/numbers.py": f"VALUE = {value}"}
        assert project(tmp_path / folder, files).run()["b.y"][0] == value
    assert "tools" not in sys.modules


@pytest.mark.parametrize(
    ("kind", "file", "imports"),
    [
        ("pack.own:Level", "pack/own.py", "from .values import VALUE"),
        ("pack:Level", "pack/__init__.py", "from .values import VALUE"),
        ("pack/own.py:Level", "pack/own.py", "from values import VALUE"),
    ],
)
def test_a_class_may_be_in_a_package_or_another_folder(tmp_path, kind, file, imports):
    files = {file: BLOCK.format(imports=imports), "pack/values.py": "VALUE = 4"}
    assert project(tmp_path, files, kind).run()["b.y"][0] == 4


def test_a_class_that_changes_its_arguments_gets_them_afresh(tmp_path):
    scenario = project(
        tmp_path, {"own.py": BLOCK.format(imports="VALUE = 0")}, keys="queue = [1, 2]"
    )
    assert [scenario.run()["b.y"][0] for _ in range(2)] == [2, 2]


@pytest.mark.parametrize(
    ("imports", "kind", "keys", "words"),
    [
        ("import nowhere", "own:Level", "", "own.py:4: ModuleNotFoundError"),
        ("raise SystemExit(1)", "own:Level", "", "own.py:4: SystemExit"),
        ("def (", "own:Level", "", "SyntaxError"),
        ("", "onw:Level", "", "Did you mean 'own'?"),
        ("", "own:Levle", "", "Did you mean 'Level'?"),
        ("", "own.Level", "", "Write it as 'own:Level'"),
        ("VALUE = 1", "own:VALUE", "", "not a subclass of cosim.Block"),
        ("VALUE = 1", "own:Level", 'extra = "2"', "b.extra: should be a number, not '2'"),
        ("VALUE = 1", "own:Level", "extra = -1", "division by zero (own.py:10)"),
    ],
)
def test_faults_in_a_module_are_named(tmp_path, imports, kind, keys, words):
    scenario = project(tmp_path, {"own.py": BLOCK.format(imports=imports)}, kind, keys)
    with pytest.raises(cosim.InputError) as caught:
        scenario.run()
    assert words in str(caught.value)


def test_a_block_inside_another_is_checked_too(tmp_path):
    keys = 'outer = { type = "PID", kp = 1, period = 5 }\ninner = { type = "PID", kpp = 1 }'
    with pytest.raises(cosim.InputError, match=r"(?s)b\.outer\.period: .*b\.inner\.kpp: "):
        project(tmp_path, {}, "Cascade", keys).run()


@pytest.mark.parametrize(
    ("kind", "late"),
    [("own:Level", "import tools.late as late"), ("tools.own:Level", "from . import late")],
)
def test_functions_import_the_neighbours_of_their_own_folder(tmp_path, kind, late):
    block = BLOCK.format(imports="import shared\nVALUE = shared.VALUE = shared.VALUE + 10")
    files = {
        kind.partition(":")[0].replace(".", "/") + ".py": block.replace(
            "return self.y", f"{late}\n        return late.value()"
        ),
        "tools/late.py": "def value():\n    from shared import VALUE\n    return VALUE",
    }
    systems = [
        project(tmp_path / str(n), files | {"shared.py": f"VALUE = {n}"}, kind).system()
        for n in (1, 2)
    ]
    assert [each.simulate(1, 1)["b.y"].tolist() for each in systems] == [[11, 11], [12, 12]]
    assert not {"shared", "tools"} & sys.modules.keys()


def test_an_isolated_run_takes_the_neighbours_along(tmp_path):
    block = BLOCK.format(imports="import shared\nVALUE = 0").replace("n self.y", "n shared.get()")
    system = project(tmp_path, {"own.py": block, "shared.py": "def get(): return 5"}).system()
    assert system.simulate(1, 1, isolate=True)["b.y"][0] == 5


@pytest.mark.parametrize(
    ("state", "drawn"),
    [
        ("seen = []", "seen.append(1) or len(seen)"),
        ("class Tally: seen = []", "Tally.seen.append(1) or len(Tally.seen)"),
        ("import other", "other.seen.append(1) or len(other.seen)"),
        ("import numpy; rng = numpy.random.default_rng(1)", "rng.random()"),
        ("import random; random.seed(1)", "random.random()"),
        ("import functools\nbox = functools.cache(lambda: [])", "box().append(1) or len(box())"),
        ("draw = (lambda seen: lambda: seen.append(1) or len(seen))([])", "draw()"),
        ("numbers = (n for n in range(99))", "next(numbers)"),
        ("kept = [lambda: 0]", "kept.append(1) or len(kept)"),
    ],
)
def test_what_a_module_keeps_does_not_reach_the_next_run(tmp_path, state, drawn):
    text = (
        BLOCK.format(imports=state)
        .replace("VALUE", "0")
        .replace("return self.y", f"return {drawn}")
    )
    scenario = project(tmp_path, {"own.py": text, "other.py": "seen = []"})
    first, second = (scenario.run()["b.y"].tolist() for _ in range(2))
    assert first == second
    assert first[0] != first[1]


def test_a_module_that_keeps_nothing_is_run_once(tmp_path, capsys):
    scenario = project(tmp_path, {"own.py": BLOCK.format(imports="VALUE = [print('hi'), 1][1]")})
    assert [scenario.run()["b.y"][0] for _ in range(3)] == [1, 1, 1]
    assert capsys.readouterr().out == "hi\n"
