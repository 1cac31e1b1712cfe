"""What stands between a model and the numbers that someone types into a controller."""

import itertools
import json
import math
import tomllib

import control
import numpy as np
import pytest

from cosim import CosimWarning, InputError
from cosim.control import CDM
from cosim.design import tune
from cosim.design.identification.model import Channel, ProcessModel

pytestmark = pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
LAG = control.tf(0.05, [60, 1])


def model_of(channel, **others):
    return ProcessModel(model="fopdt", output="y", inputs={"u": channel, "v": channel}, **others)


def test_only_the_loops_own_parameters_must_be_determined():
    model = model_of(Channel(2.0, 1.0, 10.0), undetermined=("v.delay",), warnings=("a doubt",))
    with pytest.warns(CosimWarning, match="a doubt"):
        assert tune(model, input="u").warnings == ("a doubt",)
    with pytest.raises(InputError, match=r"(?s)did not determine v\.delay.*--force.*a doubt"):
        tune(model, input="v")
    assert tune(model, input="v", force=True).arguments["kc"] == 2.5


def test_a_warning_from_a_file_stays_a_comment(tmp_path):
    model_of(Channel(2.0, 1.0, 10.0), warnings=("x\nkc = 99\x1b",)).to_json(tmp_path / "m.json")
    text = tune(tmp_path / "m.json", input="u").to_toml()
    assert "# Warning: x kc = 99" in text
    assert tomllib.loads(text)["components"]["controller"]["kc"] == 2.5


def test_settings_that_the_intervals_do_not_bear_out_say_so():
    intervals = {"gain": (1.6, 2.4), "delay": (0.0, 2.8), "time_constant": (8.0, 12.0)}
    model = model_of(Channel(2.0, 1.0, 10.0, intervals=intervals))
    assert "unstable at the ends" in tune(model, input="u").warnings[0]
    assert not tune(model, "imc", input="u").warnings


def test_a_period_does_not_set_the_speed_of_a_plant_without_dead_time():
    assert tune(LAG).arguments["kc"] == pytest.approx(60 / (0.05 * 12))
    found = tune(LAG, period=1)
    assert found.arguments["kc"] == pytest.approx(60 / (0.05 * 12.5))
    assert "next to no dead time" in found.warnings[0]
    for method in ("amigo", "ziegler-nichols", "ziegler-nichols-ultimate"):
        with pytest.raises(InputError, match="needs a dead time"):
            tune(LAG, method, period=1)
    with pytest.raises(InputError, match="give tau"):
        tune(control.tf(1, [1, 0]), period=1)


@pytest.mark.parametrize(
    ("method", "delay"), [*itertools.product(["simc", "imc"], [0.0, 0.3, 5.0]), ("cdm", 0.3)]
)
def test_settings_move_gently_with_the_period(method, delay):
    """A delay of 0.3 s is below what a record of whole seconds resolves."""
    model = model_of(Channel(0.05, delay, 60.0), sample_time=1.0)
    tunings = [tune(model, method, "pid", input="u", period=h) for h in (None, 0.01, 0.3, 1)]
    values = [each.arguments.get("kc", each.tau) for each in tunings]
    assert abs(np.diff(np.log(values))).max() < 0.1


def test_no_margin_is_printed_as_infinite(cli):
    out = cli("tune", "--gain", "0.05", "--time-constant", "60")[1]
    assert "inf" not in out
    assert "gain margin n/a" in out
    assert "shows no gain margin" in out
    unstable = tune(control.tf(1, [1, 0.1, 1]), "ziegler-nichols", delay=0.5)
    assert unstable.margin_texts() == ["n/a"] * 3
    assert math.isnan(unstable.gain_margin)
    assert not unstable.dcs


def test_margins_at_the_ends_of_the_frequency_range():
    # The loop tends to -kc / 3, and kc = 60 / (20 + 20).
    assert tune(control.tf([-20, 1], [60, 1])).gain_margin == pytest.approx(2, rel=1e-3)
    plant = control.tf(1, [1, -1])
    found = tune(plant, "cdm")
    design = CDM(**found.arguments).design
    for share, stable in ((1.01, True), (0.99, False)):
        loop = share * found.least_gain * control.tf(design.b, design.a) * plant
        assert (control.feedback(loop).poles().real < 0).all() == stable
    assert "also unstable below" in found.to_toml()


def test_the_series_form_is_the_one_that_simc_starts_from():
    channel = Channel(-0.5, 30.0, natural_frequency=1 / 120, damping=1.25, unit="%")
    model = ProcessModel(model="sopdt", output="T", inputs={"OP": channel}, unit="degC")
    found = tune(model, controller="pid", output_span=("32 degF", "392 degF"))
    # Lags of 240 s and 60 s: kc = 240 / (0.5 * 60) % per K, which is 16 % per % of 200 K.
    assert vars(found.dcs["series"]) == pytest.approx(
        {"kc": 8, "gain": 16, "proportional_band": 6.25}
        | {"ti_minutes": 4, "repeats_per_minute": 0.25, "td_minutes": 1},
        rel=1e-4,
    )
    ideal = found.dcs["ideal"]
    assert (ideal.gain, ideal.ti_minutes, ideal.td_minutes) == pytest.approx((20, 5, 0.8), rel=1e-4)
    assert "OP must rise when PV rises, which most systems call direct" in found.to_toml()


def test_an_oscillating_plant_has_no_series_form():
    found = tune(control.tf(2, [16, 4, 1]), controller="pid", delay=1)
    assert (list(found.dcs), found.dcs["ideal"].gain) == (["ideal"], None)
    assert "No series form" in found.to_toml()


def test_the_command_takes_spans(cli):
    words = ["tune", "--gain", "2", "--time-constant", "10", "--delay", "1", "--input-span", "0:50"]
    data = json.loads(cli(*words, "--output-span=-50:150", "--json")[1])
    assert data["tunings"]["simc"]["dcs"]["ideal"]["proportional_band"] == 100 / (2.5 * 200 / 50)
    assert "give both spans" in cli(*words)[2]
    assert "two different ends" in cli(*words, "--output-span", "200")[2]
