"""Fixtures for the tests that read and write SSP."""

import zipfile
from pathlib import Path

import pytest

import cosim


@pytest.fixture(scope="session")
def parts():
    source = Path(__file__).with_name("Parts.mo")
    names = ("Ramp", "Gain", "Lag")
    return {name: cosim.build(f"Parts.{name}", source, "embedded") for name in names}


@pytest.fixture
def package(tmp_path, parts):
    """Writes a package with an SSD, further files, and the FMUs of Parts.mo."""

    def write(ssd, files=None, name="test.ssp"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("SystemStructure.ssd", ssd)
            for part, fmu in parts.items():
                archive.write(fmu, f"resources/{part}.fmu")
            for file, content in (files or {}).items():
                archive.writestr(file, content)
        return tmp_path / name

    return write
