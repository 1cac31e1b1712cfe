"""Variants, `--set` and `with_overrides` mean the same, and accept no slip."""

import copy

import numpy as np
import pytest

import cosim
from cosim.control import PID, Step
from cosim.scenario.overrides import overridden, value_at
from support.tank_scenario import edited, saved

DATA = {
    "simulation": {"stop": 1, "step": 1},
    "components": {
        "plant": {"model": "M", "source": "M.mo", "parameters": {"tank.area": 1, "k": [1, 2]}},
        "area.lc": {"type": "PID", "kp": 1, "limits": [0, 1], "weights": {"tank.h": 1}},
    },
    "connections": {"plant.q": "area.lc.u", "area.lc.setpoint": 0.06},
    "events": [{"at": 1, "target": "area.lc.manual", "value": 1}],
    "checks": [{"signal": name, "max": {"max": 1}} for name in "abc"],
}
PARAMETERS, LC = ("components", "plant", "parameters"), ("components", "area.lc")


def with_value(path, value):
    data = holder = copy.deepcopy(DATA)
    for name in path[:-1]:
        holder = holder[name]
    holder[path[-1]] = value
    return data


@pytest.mark.parametrize(
    ("overrides", "path", "value"),
    [
        ({"components.area.lc.kp": 2}, (*LC, "kp"), 2),
        ({'components."area.lc".kp': 2}, (*LC, "kp"), 2),
        ({"area.lc.kp": np.int64(2)}, (*LC, "kp"), 2),
        ({"components": {"area.lc": {"kp": 2}}}, (*LC, "kp"), 2),
        ({"area.lc": {"type": "PID", "kp": 2}}, (*LC, "kp"), 2),
        ({"area.lc": {"type": "Step"}}, LC, {"type": "Step"}),
        ({"area.lc.limits": (0, 2)}, (*LC, "limits"), [0, 2]),
        ({"area.lc.limits.1": 2}, (*LC, "limits"), [0, 2]),
        ({"area.lc.weights.tank.T": 2}, (*LC, "weights", "tank.T"), 2),
        ({"area.lc.weights": {"tank.h": 2}}, (*LC, "weights", "tank.h"), 2),
        ({"plant.tank.area": 2}, (*PARAMETERS, "tank.area"), 2),
        ({"plant": {"tank": {"area": 2}}}, (*PARAMETERS, "tank.area"), 2),
        ({"plant": {"pump.speed": 2}}, (*PARAMETERS, "pump.speed"), 2),
        ({"plant.parameters": {"pump": {"speed": 2}}}, (*PARAMETERS, "pump.speed"), 2),
        ({"components.plant.parameters.pump.period": 2}, (*PARAMETERS, "pump.period"), 2),
        ({"plant.pump.fmu": "a"}, (*PARAMETERS, "pump.fmu"), "a"),
        ({"plant.source.level": 2}, (*PARAMETERS, "source.level"), 2),
        ({"plant.period": 2}, ("components", "plant", "period"), 2),
        ({"area.lc.setpoint": 2}, ("connections", "area.lc.setpoint"), 2),
        ({"plant.q": 2}, ("connections", "plant.q"), 2),
        ({"connections": {"plant": {"r": "x.y"}}}, ("connections", "plant.r"), "x.y"),
        ({"connections.plant.r": {"source": "x.y"}}, ("connections", "plant.r"), {"source": "x.y"}),
        (
            {"connections.plant.q.factor": 2},
            ("connections", "plant.q"),
            {"source": "area.lc.u", "factor": 2},
        ),
        ({"checks.1.max.max": 2}, ("checks", 1, "max", "max"), 2),
        ({"checks": {"1": {"max": {"max": 2}}}}, ("checks", 1, "max", "max"), 2),
        ({"remove": ["checks.0", "checks.1"]}, ("checks",), DATA["checks"][2:]),
        ({"remove": "plant.k"}, PARAMETERS, {"tank.area": 1}),
        (
            {"plant.fmu": "a.fmu"},
            ("components", "plant"),
            {"fmu": "a.fmu", "parameters": {"tank.area": 1, "k": [1, 2]}},
        ),
    ],
    ids=str,
)
def test_an_override_changes_its_key_and_nothing_else(overrides, path, value):
    before = copy.deepcopy(DATA)
    assert overridden(DATA, overrides) == with_value(path, value)
    assert before == DATA


def test_a_trim_that_is_only_switched_on_takes_keys():
    data = overridden(DATA, {"plant.trim": True, "plant.trim.outputs.tank.h": 1})
    assert data["components"]["plant"]["trim"] == {"outputs": {"tank.h": 1}}


def test_removing_a_component_takes_what_feeds_it():
    data = overridden(DATA, {"remove": ["area.lc"]})
    assert list(data["components"]) == ["plant"]
    assert (data["connections"], data["events"]) == ({"plant.q": "area.lc.u"}, [])
    assert value_at(data, "plant.tank.area") == 1


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"lcc.kp": 1}, "Did you mean 'lc'?"),
        ({"components.lcc.kp": 1}, "unknown component 'lcc'. Did you mean 'lc'?"),
        ({"components.setpoitn": {"type": "Step", "at": 5}}, "Did you mean 'setpoint'?"),
        ({"components.setpoitn.type": "Ramp"}, "Did you mean 'setpoint'?"),
        ({"component.lc.kp": 1}, "Did you mean 'components'?"),
        ({"lc.kpp": 1}, "Did you mean 'kp'?"),
        ({"simulation.stopp": 1}, "Did you mean 'stop'?"),
        ({"plant.tank1.aera": 1}, "Did you mean 'tank1.area'?"),
        ({"connections.lc.setpont": 1}, "Did you mean 'lc.setpoint'?"),
        ({"checks.1.iae.max": 1}, "'1' is no position in a list of 1"),
        ({"lc.kp.x": 1}, "kp is a value, not a table"),
        ({"lc..kp": 1}, "is not a key"),
        ({3: 1}, "is not a key"),
        ({"remove": ["components.lcc"]}, "Did you mean 'lc'?"),
        ({"remove": ["lc.kii"]}, "Did you mean 'ki'?"),
        ({"remove": ["lc"]}, "connections.plant.q1, checks.0: unknown component 'lc'"),
        ({"remove": 3}, "should be a list of keys"),
    ],
    ids=str,
)
def test_a_slip_is_never_accepted(tmp_path, overrides, words):
    path = saved(tmp_path)
    for attempt in (
        lambda: cosim.load_scenario(path, overrides).run(),
        lambda: cosim.load_scenario(path).with_overrides(overrides).run(),
    ):
        with pytest.raises(cosim.InputError) as caught:
            attempt()
        assert words in str(caught.value)
        assert len(str(caught.value).splitlines()) == 1


def test_slips_in_overrides_come_with_those_of_the_file(tmp_path, cli):
    path = saved(tmp_path, edited(("ki =", "kii =")))
    status, _, errors = cli("run", path, "--set", "lcc.kp=1", "--set", "plant.aera=1")
    assert status == 2
    assert [word in errors for word in ("lcc", "kii", "aera")] == [True] * 3


def test_every_way_of_setting_gives_the_result_of_the_api(tmp_path, cli):
    system = cosim.System()
    fmu = cosim.build("ProcessPlants.Plants.ThreeTank")
    system.add("plant", cosim.FMU(fmu, {"tank1.area": 0.0176, "tank2.area": 0.03}))
    system.add("setpoint", Step(0.05, 0.06, 10))
    system.add("lc", PID(3e-3, 4e-5, bias=1.69368e-4, limits=(0, 1e-3)), period=1)
    system.connect("setpoint.y", "lc.setpoint")
    system.connect("plant.h3", "lc.measurement")
    system.connect("lc.u", "plant.q1")
    expected = system.simulate(60, 0.5)["plant.h3"]

    overrides = {"lc.kp": 3e-3, "plant.tank2.area": "300 cm2"}
    quoted = '"components.lc.kp" = 3e-3\n"components.plant.parameters.tank2.area" = 0.03'
    bare = 'lc.kp = 3e-3\nplant.tank2.area = "300 cm2"'
    path = saved(tmp_path, edited(f"[variants.quoted]\n{quoted}\n[variants.bare]\n{bare}"))
    scenario = cosim.load_scenario(path)
    base, *variants = scenario.variants().values()
    for each in (
        *variants,
        scenario.with_overrides(overrides),
        cosim.load_scenario(path, overrides),
    ):
        np.testing.assert_array_equal(each.run()["plant.h3"], expected)
    assert not np.array_equal(base.run()["plant.h3"], expected)

    words = ("--set", "lc.kp=3e-3", "--set", "plant.tank2.area=300 cm2", "--out", "out")
    assert cli("run", saved(tmp_path), *words)[0] == 0
    table = np.genfromtxt(tmp_path / "out/result.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["planth3"], expected)


def test_a_component_may_have_dots_in_its_name(tmp_path):
    expected = cosim.load_scenario(saved(tmp_path), {"plant.tank2.area": 0.03}).run()
    text = edited(("components.plant", 'components."2.plant"'), ('"plant.', '"2.plant.'))
    result = cosim.load_scenario(saved(tmp_path, text), {"2.plant.tank2.area": 0.03}).run()
    np.testing.assert_array_equal(result["2.plant.h3"], expected["plant.h3"])
