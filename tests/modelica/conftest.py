import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from cosim.modelica import building, libraries
from cosim.modelica.openmodelica import process
from cosim.native.toolchain import cached_build, require_compiler


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """An empty cache, and no library or choice of compiler from the environment."""
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    for variable in ("HOME", "APPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    for variable in ("MODELICAPATH", "OPENMODELICALIBRARY", "OPENMODELICAHOME", "COSIM_COMPILER"):
        monkeypatch.delenv(variable, raising=False)
    which = libraries.shutil.which
    monkeypatch.setattr(
        libraries.shutil,
        "which",
        lambda name, path=None: None if (name, path) == ("omc", None) else which(name, path=path),
    )


@pytest.fixture
def write(tmp_path):
    """Writes a file below `tmp_path`, and returns its path."""

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


class Recorder:
    """A back end whose "FMU" is the text of the sources."""

    def __init__(self):
        self.requests = []
        self.version = "1"
        self.meanwhile = lambda: None

    def identity(self):
        return self.version

    def compile_fmu(self, request, target):
        self.requests.append(request)
        self.meanwhile()
        target.write_bytes(b"".join(p.read_bytes() for p in request.sources if p.is_file()))

    @property
    def library_names(self):
        return [path.name for path in self.requests[-1].libraries]


@pytest.fixture
def recorder(bare_machine, monkeypatch):
    back_end = Recorder()
    monkeypatch.setattr(building, "load_back_end", lambda name: back_end)
    return back_end


def python_launcher():
    source = f"#define PYTHON L{json.dumps(sys.executable, ensure_ascii=False)}\n".encode()
    source += Path(__file__).with_name("python_launcher.c").read_bytes()
    return cached_build(require_compiler(), "launcher.exe", {"main.c": source}, ["main.c"])


class FakeOmc:
    def __init__(self, home):
        self.folder = home / "bin"
        (self.folder / "calls").mkdir(parents=True)
        code = Path(__file__).with_name("fake_omc.py").read_text(encoding="utf-8")
        if os.name == "nt":
            self.program = Path(shutil.copy(python_launcher(), self.folder / "omc.exe"))
            (self.folder / "omc.exe.py").write_text(code, encoding="utf-8")
        else:
            self.program = self.folder / "omc"
            self.program.write_text(f"#!{sys.executable}\n{code}", encoding="utf-8")
            self.program.chmod(0o755)
        self.behave()

    def behave(self, **behaviour):
        (self.folder / "behaviour.json").write_text(json.dumps(behaviour))

    @property
    def calls(self):
        return sorted((self.folder / "calls").iterdir())


@pytest.fixture
def omc(bare_machine, tmp_path, monkeypatch):
    """A fake omc in OPENMODELICAHOME, which is run as it would be for root."""
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path / "om"))
    monkeypatch.setattr(process, "is_root", lambda: True)
    return FakeOmc(tmp_path / "om")
