import pytest

import cosim
from cosim import CosimWarning, InputError
from cosim.control import Table
from cosim.scenario.input_tables import input_overrides

MODEL = """model Fed
  input Real u(unit = "m");
  input Integer n;
  input Boolean on;
  output Real area(start = 0, fixed = true);
  output Real first;
equation
  der(area) = u;
  der(first) = 0;
initial equation
  first = u;
end Fed;
"""
JUMPS = {"time": [0, 0, 1, 1, 3, 3], "y": [9, 0, 0, 2, 4, 7]}


@pytest.fixture
def fed(build_text):
    return build_text(MODEL)


def run(table, fmu=None, stop=4, step=0.5):
    system = cosim.System()
    system.add("table", table)
    if fmu:
        system.add("plant", cosim.FMU(fmu))
        for name in table.outputs:
            system.connect(f"table.{name}", f"plant.{name}")
    return system.simulate(stop, step)


@pytest.mark.parametrize(
    ("interpolation", "expected"),
    [("linear", [0, 0, 2, 2.5, 3, 3.5, 7, 7, 7]), ("hold", [0, 0, 2, 2, 2, 2, 7, 7, 7])],
)
def test_a_repeated_time_is_a_jump_at_the_start_in_the_middle_and_at_the_end(
    interpolation, expected
):
    assert run(Table(data=JUMPS, interpolation=interpolation))["table.y"].tolist() == expected


def test_a_jump_between_two_steps_acts_on_time_and_in_the_unit_of_its_input(fed):
    table = Table(data={"time": [0, 0, 0.3], "u [cm]": [50, 0, 100]}, interpolation="hold")
    result = run(table, fed, stop=1, step=1)
    assert result["plant.area"][-1] == pytest.approx(0.7)
    assert result["plant.first"][0] == pytest.approx(0.5)


def test_integers_and_booleans_are_never_interpolated(fed):
    data = {"time": [0, 1, 2], "u": [0, 1, 2], "n": [1, None, 4], "on": [0, 1, 0]}
    with pytest.warns(CosimWarning, match="1 of 3 values of n"):
        result = run(Table(data=data, interpolation="linear"), fed, stop=2)
    assert result["plant.u"].tolist() == [0, 0.5, 1, 1.5, 2]
    assert result["plant.n"].tolist() == [1, 1, 1, 1, 4]
    assert result["plant.on"].tolist() == [0, 0, 1, 1, 0]


def test_a_scenario_reads_a_file_beside_it_with_the_readers_options(tmp_path):
    (tmp_path / "log.csv").write_text("Zeit;FI 101;Pump\n0;1.000;off\n1;3.000;on\n")
    (tmp_path / "s.toml").write_text("""
        simulation = { stop = 60, step = 30 }
        [components.log]
        type = "Table"
        file = "log.csv"
        interpolation = "linear"
        columns = { flow = "fi 101", pump = "pump" }
        decimal = "comma"
        time_unit = "min"
    """)
    result = cosim.load_scenario(tmp_path / "s.toml").run()
    assert result["log.flow"].tolist() == [1000, 2000, 3000]
    assert result["log.pump"].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"interpolation": None}, "give the Table an interpolation"),
        ({"interpolation": "spline"}, "unknown interpolation"),
        ({"file": "a.csv"}, "either a file or data"),
        ({"colums": ["y"]}, "Did you mean 'columns'"),
        ({"columns": ["z"]}, "unknown column 'z'"),
        ({"hold": "y"}, "list of names"),
        ({"data": {"time": [0, 1], "y": [1]}}, "differ in length"),
        ({"data": [[0, 1], [1, 2]]}, "columns by name"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        Table(**({"data": JUMPS, "interpolation": "hold"} | arguments))


def test_columns_find_their_inputs_and_replace_their_sources(fed, tmp_path):
    (tmp_path / "u.csv").write_text("time,U,plant.N,spare\n0,0,1,0\n2,2,3,0\n")
    scenario = cosim.load_scenario(fed, {"simulation.step": 0.5, "connections.plant.u": 5})
    with pytest.warns(CosimWarning, match="no input is called spare"):
        overrides = input_overrides(scenario, tmp_path / "u.csv", "linear")
    result = scenario.with_overrides(overrides).run()
    assert result["plant.u"].tolist() == [0, 0.5, 1]
    assert result["plant.n"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("uu,v", "no input is called uu or v"),
        ("u,plant.n", "may be plant.u or twin.u"),
        ("twin.u,TWIN.U", "both"),
    ],
)
def test_columns_that_name_no_single_input_are_refused(fed, tmp_path, names, message):
    (tmp_path / "u.csv").write_text(f"time,{names}\n0,0,1\n")
    scenario = cosim.load_scenario(fed, {"components.twin": {"fmu": str(fed)}})
    with pytest.raises(InputError, match=message):
        input_overrides(scenario, tmp_path / "u.csv", "hold")
