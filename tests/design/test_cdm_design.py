import numpy as np
import pytest

from cosim import CosimWarning, InputError
from cosim.design import design_cdm, solve_diophantine

FOPDT = {"numerator": [0.0591], "denominator": [36.79, 1], "delay": 5}


def closed_loop(a, x, b, y):
    return np.polyadd(np.convolve(a, x), np.convolve(b, y))


def test_the_three_tank_design_gives_the_published_controller():
    design = design_cdm(**FOPDT, tau=109 / 2.78, indices=(2.5, 2.5, 2))
    assert design.characteristic == pytest.approx([12100.3, 3857.67, 614.927, 39.2086, 1], rel=1e-5)
    assert design.a == pytest.approx([65.7804, 0.4014, 0], rel=5e-4)
    assert design.b == pytest.approx([4687.67, 346.0719, 8.4602], rel=1e-4)
    assert design.f == pytest.approx(8.4602, rel=1e-4)


def test_the_standard_indices_give_another_controller_which_is_unstable():
    with pytest.warns(CosimWarning, match="unstable on its own"):
        design = design_cdm(**FOPDT, tau=39.2)
    assert design.a == pytest.approx([102.691, -5.00582, 0], rel=1e-5)
    assert design.b[:2] == pytest.approx([7884.18, 437.493], rel=1e-5)


@pytest.mark.filterwarnings("ignore::cosim.CosimWarning")
@pytest.mark.parametrize("time_scale", [1e-4, 1, 1e5])
@pytest.mark.parametrize("integrators", [0, 1, 2])
@pytest.mark.parametrize(
    ("zeros", "poles"), [([], [-1]), ([], [0, 1]), ([2], [-1, -3, -0.1]), ([-4, -5], [-1, -2])]
)
def test_any_plant_gets_the_indices_and_the_time_constant(zeros, poles, integrators, time_scale):
    n = 1e-7 * np.atleast_1d(np.poly(np.divide(zeros, time_scale)))
    d = np.poly(np.divide(poles, time_scale))
    design = design_cdm(n, d, 2 * time_scale, integrators=integrators)
    p = closed_loop(d, design.a, n, design.b)[::-1]
    assert p[1] / p[0] == pytest.approx(2 * time_scale)
    assert p[1:-1] ** 2 / (p[2:] * p[:-2]) == pytest.approx([2.5, *[2] * 9][: len(p) - 2], rel=1e-6)
    assert design.f * n[-1] / p[0] == pytest.approx(1)
    assert len(design.a) == len(design.b) == len(poles) + integrators
    assert not design.a[len(poles) :].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"indices": [2.5, 2]}, "3 positive indices"),
        ({"indices": [1, 1, 1]}, "unstable"),
        ({"numerator": [1, 0]}, "zero at s = 0"),
        ({"numerator": [1, 1, 1]}, "no more zeros than poles"),
        ({"numerator": [36.79, 1]}, "root in common"),
        ({"numerator": ["1"]}, "finite real numbers"),
        ({"denominator": [0, 0]}, "must not be zero"),
        ({"tau": 0}, "positive time"),
        ({"delay": -1}, "negative"),
        ({"integrators": 0.5}, "whole number"),
    ],
)
def test_impossible_designs_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        design_cdm(**FOPDT | {"tau": 40} | changes)


@pytest.mark.parametrize("degrees", [(3, 2, 5), (3, 0, 7), (2, 2, 1), (0, 1, 2), (1, 3, 4)])
def test_the_diophantine_solution_is_the_one_of_least_degree(degrees):
    a, b, c = (np.random.default_rng(k).normal(size=n + 1) for k, n in enumerate(degrees))
    x, y = solve_diophantine(a, b, c)
    assert abs(np.polysub(closed_loop(a, x, b, y), c)).max() < 1e-10
    assert len(np.trim_zeros(y, "f")) < len(a)


def test_a_common_root_is_found_through_rounding():
    with pytest.raises(InputError, match="root in common"):
        solve_diophantine(np.poly([0.1, 0.7, 1 / 3]), np.poly([1 / 3, 0.2]), np.poly([0.5] * 5))
