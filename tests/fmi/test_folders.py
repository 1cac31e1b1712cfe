"""An unpacked FMU runs like its archive."""

import math
import zipfile

import pytest

import cosim
from support.probe import probe
from support.systems import alone

AT_ONE = 1 - 1 / math.e


@pytest.fixture
def folder(tmp_path):
    zipfile.ZipFile(probe()).extractall(tmp_path / "My.Plant")
    return tmp_path / "My.Plant"


def test_an_edit_is_picked_up(folder):
    system = alone(folder)
    assert system.simulate(1, 1)["plant.x"][-1] == pytest.approx(AT_ONE)
    file = folder / "modelDescription.xml"
    file.write_text(file.read_text().replace('name="direct"', 'name="passed"'))
    assert "plant.passed" in system.simulate(1, 1)


@pytest.mark.parametrize(("inside", "word"), [(False, "My.Plant"), (True, ".")])
def test_commands(cli, folder, monkeypatch, inside, word):
    monkeypatch.chdir(folder if inside else folder.parent)
    assert cli("info", word) == cli("info", probe())
    assert cli("run", word, "--stop", 1, "--no-report")[0] == 0
    assert cosim.load_result("results/My.Plant")["plant.x"][-1] == pytest.approx(AT_ONE)


def test_a_scenario_is_swept_and_exported(cli, folder, tmp_path):
    (tmp_path / "s.toml").write_text(
        'simulation = { stop = 1, step = 1 }\ncomponents.plant.fmu = "My.Plant"\n'
        f'[[checks]]\nsignal = "plant.x"\nfinal = {{ value = {AT_ONE}, tolerance = 0.01 }}\n'
    )
    vary = ("--vary", "plant.k=[1, 1.001]")
    assert cli("sweep", "s.toml", *vary, "--workers", 1, "--no-report")[0] == 0
    assert cli("export", "s.toml", "--ssp", "s.ssp")[0] == 0
    assert cosim.load_scenario(tmp_path / "s.ssp").run()["plant.x"][-1] == pytest.approx(AT_ONE)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(cosim.InputError, match=r"folder with no modelDescription\.xml"):
        cosim.FMU(tmp_path)
    with pytest.raises(cosim.InputError, match=r"holds no modelDescription\.xml"):
        cosim.load_scenario(tmp_path)
