"""Whatever a slip of the hand does to a model, the answer is an FMU or a `BuildError`."""

import random
import re
from pathlib import Path

import pytest

import cosim
from cosim.modelica import embedded
from cosim.modelica.request import Request
from cosim.native.toolchain import CCompiler
from support.closed_forms import answers

TOKEN = re.compile(r'"[^"]*"|\w+(?:\.\d+)?|:=|\S')
SLIPS = [
    "0",
    "-1",
    "1.5",
    "1e999",
    "true",
    '"a"',
    "{1, 2}",
    "zeros(0)",
    "time",
    "end",
    ":",
    "Real",
    "Parts",
    "der(y)",
    "pre(y)",
    "initial()",
    "Parts.Point(1, {2, 3})",
    "Parts.halve",
    "parameter",
    "discrete",
    "input",
    "",
]


@pytest.mark.parametrize("name", ["Language", "Dynamics"])
def test_no_slip_gives_a_traceback(tmp_path, monkeypatch, name):
    monkeypatch.setattr(CCompiler, "link", lambda _, __, output, cwd: (cwd / output).touch())
    package = Path(__file__).with_name(f"{name}.mo")
    text, rng = package.read_text(), random.Random(0)
    parts = "".join(re.findall(r"  package Parts.*  end Parts;", text, re.DOTALL))
    refused = 0
    for model in list(answers(package)) * 2:
        tokens = TOKEN.findall(re.search(rf"\n  model {model} .*end {model};", text, re.DOTALL)[0])
        at = rng.choice([i for i, token in enumerate(tokens) if token[0].isalnum()][2:-2])
        tokens[at] = rng.choice(
            [rng.choice(SLIPS), rng.choice([t for t in tokens if t[0].isalnum()])]
        )
        source = tmp_path / f"{name}.mo"
        slipped = re.sub(r"([<>=]) ([=>])", r"\1\2", " ".join(tokens))
        source.write_text(f"package {name} {parts} {slipped} end {name};")
        try:
            embedded.compile_fmu(Request(f"{name}.{model}", (source,), ()), tmp_path / "out.fmu")
        except cosim.BuildError as error:
            refused += 1
            assert error.__cause__ is None, slipped  # noqa: PT017
            assert re.match(r".*\.mo:\d+: ", str(error)), slipped  # noqa: PT017
    assert 0 < refused < 2 * len(answers(package))
