"""The first things that a new user does."""

import subprocess
import sys

import pytest

import cosim

HEAVY = ("casadi", "rumoca", "control", "scipy", "matplotlib", "pandas", "dask", "pint")


def test_a_new_project_passes_its_checks(cli, tmp_path, compiler, monkeypatch):
    monkeypatch.setenv("COSIM_COMPILER", compiler)
    assert cli("init", "my project")[0] == 0
    assert (
        "cosim check scenarios" in (tmp_path / "my project/.github/workflows/check.yml").read_text()
    )
    status, out, error = cli("check", "my project/scenarios", "--no-report")
    assert status == 0, out + error
    assert out.count(" pass") >= 8


def test_init_replaces_nothing(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    status, _, error = cli("init", ".")
    assert (status, (tmp_path / "README.md").read_text()) == (2, "mine")
    assert "already has README.md" in error
    assert [file.name for file in tmp_path.iterdir()] == ["README.md"]


def test_examples_are_listed_and_their_copies_run(cli):
    assert "Three tanks under PI control" in cli("examples")[1]
    assert cli("examples", "--copy", "here")[0] == 0
    assert cli("check", "here/three_tank.toml", "--no-report")[0] == 0


@pytest.mark.parametrize(
    "code",
    ["import cosim", "from cosim.cli.main import make_parser; make_parser().format_help()"],
)
def test_starting_loads_nothing_heavy(code):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "cosim" in loaded
    assert not {*HEAVY, "numpy", "fmpy"} & set(loaded)


@pytest.mark.parametrize(
    ("words", "nearest"),
    [
        (["rnu"], "'run'"),
        (["run", "DEMO", "--sotp", "3"], "'--stop'"),
        (["run", "DEMO", "--set", "lc.kpp=1"], "'kp'"),
        (["run", "DEMO", "--set", "connections.lc.measurement=plant.h33"], "'plant.h3'"),
        (["build", "ProcessPlants.Plants.TreeTank"], "ThreeTank'"),
    ],
)
def test_a_misspelling_gets_the_nearest_name(cli, repository, words, nearest):
    demo = repository / "scenarios/three_tank.toml"
    status, _, error = cli(*(demo if word == "DEMO" else word for word in words))
    assert status == 2
    assert error.rstrip().endswith(f"{nearest}?")
    assert "Traceback" not in error


def test_every_public_name_exists_and_is_listed(repository):
    listed = (repository / "docs/public-names.md").read_text()
    for package in (cosim, cosim.control, cosim.design):
        for name in package.__all__:
            assert getattr(package, name).__doc__, name
            assert f"`{name}`" in listed or f"`cosim.{name}`" in listed, name
