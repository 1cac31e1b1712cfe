"""Windows in conditions whose indicators give only a sign, as those of OpenModelica do."""

import re
import warnings
import zipfile

import numpy as np
import pytest

import cosim
from cosim.fmi.archive import open_archive
from support.real_fmus import real_fmu

# Each as OpenModelica writes it, with the time for which it holds.
WINDOWS = {
    "x > at and x < at + width": 1e-3,
    "not (x <= 2.0 * at or 2.0 * at + width <= x)": 1e-3,
    "abs(x ^ 2.0 - 3.0 * at) < width": np.sqrt(21.69 + 1e-3) - np.sqrt(21.69 - 1e-3),
    "swell > 0.999999": 10 * 2 * np.arccos(0.999999),
    "time > 0.5 and fading < 0.3 and fading > 0.2999": 20 * np.log(0.3 / 0.2999),
    "x > 3.0 and 3.0005 > time": 5e-4,
}
HOLDS = " or ".join(f"(watched == {at} and ({each}))" for at, each in enumerate(WINDOWS, 1))
MODEL = f"""model M
  parameter Real at = 1, width = 1e-3;
  parameter Integer watched = 1;
  Real x(start = 0, fixed = true), fading(start = 1, fixed = true), swell = sin(x/10);
  Real sign = noEvent(if {HOLDS} then 1 else -1);
  output Real inside(start = 0, fixed = true);
equation
  der(x) = 1;
  der(fading) = -fading/20;
  der(inside) = if sign > 0 then 1 else 0;
end M;"""


@pytest.fixture
def imitation(build_text, tmp_path):
    """The model as if from OpenModelica, with sources that describe the conditions given."""
    own = build_text(MODEL)

    def make(*texts):
        path = tmp_path / f"M{len(list(tmp_path.iterdir()))}.fmu"
        with zipfile.ZipFile(own) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                data = source.read(name)
                if name == "modelDescription.xml":
                    data = re.sub(rb'Tool="cosim[^"]*', b'Tool="OpenModelica Compiler', data)
                target.writestr(name, data)
            if texts:
                listed = ",\n  ".join(f'"{each}"' for each in texts)
                target.writestr(
                    "sources/M_05evt.c",
                    "const char *M_zeroCrossingDescription(int i, int **out_EquationIndexes)\n"
                    f"{{\n  static const char *res[] = {{{listed}}};\n  return res[i];\n}}",
                )
        return path

    return make


def time_inside(path, watched=1, step=30, **options):
    system = cosim.System()
    system.add("p", cosim.FMU(path, {"at": 7.23, "watched": watched}, **options))
    return system.simulate(stop=30, step=step)["p.inside"][-1]


@pytest.mark.parametrize(("watched", "text"), list(enumerate(WINDOWS, 1)))
def test_a_window_is_found(imitation, watched, text):
    path = imitation(text)
    with warnings.catch_warnings():
        warnings.simplefilter("error", cosim.CosimWarning)
        for step in (30, 0.3):
            assert time_inside(path, watched, step) == pytest.approx(WINDOWS[text], rel=1e-4)
    assert time_inside(imitation("at > 1.0"), watched) == 0, "the imitation must hide the window"


@pytest.mark.parametrize(
    "texts",
    [
        ["hidden.x > at and hidden.x < at + width"],
        ["M.f(x, 1) > at and M.f(x, 1) < at + width"],
        ["(if b then x else 0.0) > at and x < 9.0"],
        ["abs(hidden) < width"],
        [],
    ],
)
def test_one_that_cannot_be_read_is_warned_of(imitation, texts):
    path = imitation(*texts)
    with pytest.warns(cosim.CosimWarning, match="Give a max_step"):
        time_inside(path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", cosim.CosimWarning)
        assert time_inside(path, max_step=9e-4) == pytest.approx(1e-3)


def test_cvode_takes_no_hints_and_says_so(imitation):
    with pytest.warns(cosim.CosimWarning, match="x > at and x < at"):
        time_inside(imitation(next(iter(WINDOWS))), solver="cvode")


def test_the_conditions_of_a_real_fmu_are_read():
    assert open_archive(real_fmu("ramp")).conditions == [
        "time < ramp.startTime",
        "time < ramp.startTime + ramp.duration",
    ]
