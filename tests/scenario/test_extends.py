"""Variants that build on variants, and files that build on files."""

import pytest

import cosim
from support.tank_scenario import edited, saved

VARIANTS = """
[variants.fast]
"lc.kp" = 4e-3
"lc.ki" = 1e-4
[variants.late]
"setpoint.at" = 20
"lc.ki" = 2e-4
[variants.both]
extends = ["fast", "late"]
"lc.b" = 0.5
"""


def summary(scenario):
    components = scenario.data["components"]
    return *(components["lc"].get(key) for key in ("kp", "ki", "b")), components["setpoint"]["at"]


def test_a_variant_applies_its_parents_in_order_and_then_itself(tmp_path):
    variants = cosim.load_scenario(saved(tmp_path, edited(VARIANTS))).variants()
    assert summary(variants["both"]) == (4e-3, 2e-4, 0.5, 20)
    assert summary(variants["base"]) == (2e-3, 4e-5, None, 10)


def test_a_file_takes_the_system_of_another_but_not_its_checks_or_variants(tmp_path):
    saved(tmp_path, edited(("version = 1", 'title = "Parent"'), VARIANTS), "parent.toml")
    child = """
        extends = "parent.toml"
        remove = ["lc.limits"]
        simulation.stop = 30
        components.lc.kp = 1e-3
        variants.both = { extends = "both", "lc.b" = 0.7 }
        variants.more = { extends = ["base", "both"], "setpoint.at" = 5 }
    """
    scenario = cosim.load_scenario(saved(tmp_path, child))
    assert (scenario.title, scenario.spec.checks, scenario.run().time[-1]) == ("s", [], 30)
    assert "limits" not in scenario.data["components"]["lc"]
    assert {name: summary(each) for name, each in scenario.variants().items()} == {
        "base": (1e-3, 4e-5, None, 10),
        "both": (4e-3, 2e-4, 0.7, 20),
        "more": (4e-3, 2e-4, 0.7, 5),
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('extends = "parnet.toml"', "Did you mean 'parent.toml'?"),
        ('extends = "s.toml"', "comes to extend itself"),
        ('extends = "../parent.toml"', "in the same folder"),
        ('extends = "parent.toml"\ncomponents.lcc.kp = 1', "Did you mean 'lc'?"),
        (edited(VARIANTS, '[variants.a]\nextends = "fats"'), "Did you mean 'fast'?"),
        (edited('[variants.a]\nextends = "b"\n[variants.b]\nextends = "a"'), "a -> b -> a"),
    ],
    ids=range(6),
)
def test_what_cannot_be_extended_is_named(tmp_path, text, words):
    saved(tmp_path, name="parent.toml")
    with pytest.raises(cosim.InputError) as caught:
        cosim.load_scenario(saved(tmp_path, text)).variants()
    assert words in str(caught.value)
