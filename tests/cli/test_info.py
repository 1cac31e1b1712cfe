import fmpy

from support.probe import probe, with_units


def words(text):
    return [line.split() for line in text.splitlines()]


def test_info_lists_variables_units_capabilities_and_platforms(cli):
    status, out, _ = cli("info", with_units(u='unit="bar"'))
    assert status == 0
    assert ["input", "u", "Real", "1", "bar"] in words(out)
    assert ["parameter", "k", "Real,", "tunable", "1"] in words(out)
    assert ["Platforms", f"{fmpy.platform},", "C", "sources"] in words(out)
    assert ["Co-simulation", "variable", "step"] in words(out)
    assert "twice_k" not in out


def test_all_lists_internal_variables(cli):
    assert ["calculated", "twice_k", "Float64"] in words(cli("info", probe(3), "--all")[1])
