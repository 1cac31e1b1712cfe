import logging

import pytest


@pytest.fixture(autouse=True)
def no_breach(caplog):
    """Fails a test in which the probe's referee objects, even if the run gets over it."""
    caplog.set_level(logging.INFO, "cosim.fmu")
    yield
    assert [each.message for each in caplog.get_records("call") if "breach" in each.message] == []
