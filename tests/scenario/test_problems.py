"""Bad scenarios are refused with all their problems, and with nothing but those."""

import codecs

import numpy as np
import pytest

import cosim
from support.tank_scenario import TANKS, edited, saved

# Each edit, and the words of the one line that it must give.
MISTAKES = {
    "top key": (("version = 1", 'titel = "x"'), "titel: unknown key. Did you mean 'title'?"),
    "required key": (("step =", "stpe ="), "simulation.stpe: unknown key. Did you mean 'step'?"),
    "section": (("[connections]", "[conections]"), "Did you mean 'connections'?"),
    "missing key": (("stop = 60", ""), "simulation.stop: this key is required"),
    "type": (("stop = 60", "stop = true"), "stop: should be a number or a text, not true"),
    "choice": (("stop = 60", 'stop = 60\nmaster = "jakobi"'), "Did you mean 'jacobi'?"),
    "time": (("stop = 60", 'stop = "60 m"'), "stop: cannot convert m to s"),
    "negative step": (("step = 0.5", "step = -1"), "step must be a positive time"),
    "backwards": (("stop = 60", "stop = 60\nstart = 70"), "stop (60 s) is before start (70 s)"),
    "too long": (("stop = 60", "stop = 1e11"), "too long to record"),
    "record": (("stop = 60", 'stop = 60\nrecord = ["plant.h33"]'), "Did you mean 'plant.h3'?"),
    "origin": (('type = "PID"', 'tpye = "PID"'), "Is 'tpye' meant to be 'type'?"),
    "class": (('"PID"', '"PDI"'), "components.lc.type: unknown type 'PDI'. Did you mean 'PID'?"),
    "module": (('"PID"', '"nowhere:PID"'), "unknown module 'nowhere'"),
    "model": (("ThreeTank", "TreeTank"), "Did you mean 'ProcessPlants.Plants.ThreeTank'?"),
    "fmu key": (("parameters =", "paramters ="), "Did you mean 'parameters'?"),
    "parameter": (("tank1.area", "tank1.aera"), "Did you mean 'tank1.area'?"),
    "parameter unit": (("0.0176", '"3 kg"'), "tank1.area: cannot convert kg to m2"),
    "argument": (("ki =", "kii ="), "components.lc.kii: unknown key. Did you mean 'ki'?"),
    "argument type": (("2e-3", '"fast"'), "lc.kp: should be a number, not 'fast'"),
    "falsy argument": (("4e-5", "false"), "lc.ki: should be a number, not false"),
    "flag": (("period = 1.0", "reverse = 1"), "lc.reverse: should be true or false, not 1"),
    "item type": (("[0, 1e-3]", "[0, [1]]"), "limits: item 1: should be a number or a text"),
    "date": (("at = 10", "at = 10:00:00"), "setpoint.at: should be a number or a text"),
    "argument value": (("[0, 1e-3]", "[1, 0]"), "the lower limit is above the upper one"),
    "argument unit": (("after = 0.06", 'after = "6 kg"'), "setpoint: y: cannot convert kg to m"),
    "period": (("period = 1.0", "period = 0.70710678118"), "fits no common clock"),
    "zero period": (("period = 1.0", "period = 0"), "period must be a positive time"),
    "source": (('= "plant.h3"\n"', '= "plant.h33"\n"'), "Did you mean 'plant.h3'?"),
    "target": (('"lc.measurement"', '"lc.measurment"'), "Did you mean 'lc.measurement'?"),
    "no source": (('"lc.measurement" = "plant.h3"', ""), "no value for lc.measurement"),
    "renamed": (("components.plant", "components.plnt"), "unknown component 'plant'. Did you"),
    "dimension": (('= "lc.u"', '= "plant.h1"'), "cannot connect plant.h1 to plant.q1"),
    "constant": (('= "lc.u"', '= "3 kg"'), "plant.q1: cannot convert kg to m3/s"),
    "feed": (('"lc.u"', '{ source = "lc.u", facter = 2 }'), "Did you mean 'factor'?"),
    "event": ('[[events]]\nat = 1\ntarget = "lc.manul"\nvalue = 1', "Did you mean 'lc.manual'?"),
    "check signal": (('signal = "plant.h3"', 'signal = "plant.hh3"'), "checks.0: unknown signal"),
    "check unit": (("max = 1 }", 'max = "1 kg" }'), "checks.0.iae: cannot convert kg"),
    "check variant": ('variants = ["bas"]', "unknown variant 'bas'. Did you mean 'base'?"),
    "plot": ('[[plots]]\nsignals = ["lc.uu"]', "plots.0: unknown signal 'lc.uu'"),
    "variant name": ("[variants.base]", "the name is taken: the base run has it"),
    "variant path": ('[variants."../up"]', "cannot be the name of a variant"),
    "plot unit": ('[[plots]]\nsignals = ["plant.h1"]\nunit = "bar"', "plots.0.unit: cannot"),
    "reference": ('reference = { tolerance = "1 K" }', "checks.0.reference: "),
    "swapped": (
        ('"lc.measurement" = "plant.h3"', '"plant.h3" = "lc.measurement"'),
        'write "lc.measurement" = "plant.h3"',
    ),
    "brackets": (("[[checks]]", "[checks]"), "checks: should be a list, not a table."),
    "name clash": ('[components."lc.u"]\ntype = "Step"', "cannot be told from a signal of 'lc'"),
    "variant key": ('[variants.a]\n"lc.kpp" = 1', "(variant a): components.lc.kpp: unknown key"),
    "variant component": ('[variants.a]\n"components.lcc.kp" = 1', "Did you mean 'lc'?"),
    "variant base": ('[variants.a]\nbase = "b"', "base: a variant cannot change it"),
}


def problems(path):
    with pytest.raises(cosim.InputError) as caught:
        cosim.load_scenario(path).variants()
    lines = str(caught.value).splitlines()
    assert all(line.startswith(str(path)) for line in lines)
    return lines


@pytest.mark.parametrize("name", MISTAKES)
def test_one_mistake_is_one_line(tmp_path, name):
    edit, words = MISTAKES[name]
    (line,) = problems(saved(tmp_path, edited(edit)))
    assert words in line


SEVERAL = [
    "top key", "required key", "parameter", "argument", "argument type", "period", "target",
    "dimension", "check signal", "event", "plot",
]  # fmt: skip


@pytest.mark.parametrize("chosen", [SEVERAL, SEVERAL[2:]], ids=["with schema", "without"])
def test_all_problems_come_at_once_and_not_again_for_each_variant(tmp_path, cli, chosen):
    variants = '[variants.a]\n"lc.b" = 0.5\n[variants.b]\n"plant.tank2.aera" = 1'
    path = saved(tmp_path, edited(*(MISTAKES[name][0] for name in chosen), variants))
    status, _, errors = cli("run", path)
    assert status == 2
    assert "Traceback" not in errors
    assert len(errors.splitlines()) == len(chosen) + 1
    for words in [*(MISTAKES[name][1] for name in chosen), "(variant b)"]:
        assert errors.count(words) == 1
    assert not (tmp_path / "results").exists()
    with pytest.raises(cosim.InputError) as caught:
        cosim.load_scenario(path).run()
    assert f"error: {caught.value}\n" == errors


def test_a_problem_of_several_variants_is_said_once(tmp_path):
    path = saved(tmp_path, edited('[variants.a]\n"lc.kpp" = 1\n[variants.b]\n"lc.kpp" = 2'))
    (line,) = problems(path)
    assert "(variants a, b)" in line


def test_each_wrong_parameter_and_dimension_is_named(tmp_path):
    text = edited(
        ('"tank1.area" = 0.0176', '"tank1.aera" = 1, "tank2.area" = "1 s", "tank3.area" = 0.02'),
        ('= "lc.u"', '= "other.h1"\n"other.q1" = "plant.h2"'),
        '[components.other]\nmodel = "ProcessPlants.Plants.ThreeTank"',
    )
    lines = problems(saved(tmp_path, text))
    assert len(lines) == 4
    for words, line in zip(("aera", "tank2.area", "other.h1", "plant.h2"), lines, strict=True):
        assert words in line


def test_a_newer_version_is_said_alone(tmp_path):
    path = saved(tmp_path, edited(("version = 1", "version = 2\nnovelty = 1"), ("kp", "gain")))
    with pytest.raises(cosim.InputError) as caught:
        cosim.load_scenario(path, {"novel.key": 1})
    assert str(caught.value) == (
        f"{path}: the file has version 2, which is newer than this cosim reads (1). Upgrade cosim."
    )


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ('[components.lc]\ntype = "Step"', "[components.lc]"),
        (("kp = 2e-3", "kp = 2e-3\nkp = 1"), "kp = 1"),
        (('"plant.q1" = "lc.u"', '"plant.q1" = "lc.u"\nplant.q1 = 0'), "plant.q1 is given twice"),
        (("0.0176", "0.0176, tank1.area = 1"), "tank1.area is given twice"),
        (("stop = 60", "stop = 1 h"), "stop = 1 h"),
        (("stop = 60", f"stop = {'9' * 400}"), "too large"),
        (("stop = 60", f"stop = {'9' * 5000}"), "not valid TOML"),
        (("stop = 60", f"stop = {'[' * 5000}{']' * 5000}"), "nested"),
        (("ThreeTank", "Three\\u0000Tank"), "null character"),
    ],
    ids=range(9),
)
def test_duplicates_and_broken_text_are_shown(tmp_path, edit, words):
    with pytest.raises(cosim.InputError) as caught:
        cosim.load_scenario(saved(tmp_path, edited(edit)))
    assert words in str(caught.value)


def test_a_model_that_does_not_compile_is_reported_once_with_the_rest(tmp_path):
    (tmp_path / "Bad.mo").write_text("model Bad\n Real x;\nequation\n x = nothing;\nend Bad;")
    text = '[simulation]\nstop = 1\nstep = 1\n[components.p]\nmodel = "Bad"\nsource = "Bad.mo"\n'
    text += '[variants.a]\n"p.k" = 1\n'
    with pytest.raises(cosim.BuildError) as caught:
        cosim.load_scenario(saved(tmp_path, text)).variants()
    assert str(caught.value).count("components.p") == 1
    with pytest.raises(cosim.InputError, match=r"(?s)stpe.*nothing"):
        cosim.load_scenario(saved(tmp_path, text.replace("step", "stpe")))


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
    ],
)
def test_files_saved_by_notepad_work(tmp_path, mark, encoding):
    text = f'title = "Füllstand, 20 °C"\ndescription = """a\nb"""{TANKS}'
    expected = cosim.load_scenario(saved(tmp_path, text))
    (tmp_path / "n.toml").write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    scenario = cosim.load_scenario(tmp_path / "n.toml")
    assert (scenario.title, scenario.spec.description) == ("Füllstand, 20 °C", "a\nb")
    np.testing.assert_array_equal(scenario.run()["plant.h3"], expected.run()["plant.h3"])
