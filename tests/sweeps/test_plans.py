"""The values that the runs get."""

import numpy as np
import pytest
from scipy import stats

import cosim
from cosim.scenario.schema.sweep import SweepSection
from cosim.scenario.schema.validation import validate
from cosim.sweeps.plan import make_plan

UNIT = {"min": 0, "max": 1}


def points(vary, **keys):
    plan = make_plan(validate(SweepSection, {"vary": vary, **keys}))
    return [tuple(plan.point(run).values()) for run in range(plan.count)]


def test_a_grid_has_every_combination_and_a_list_has_rows():
    vary = {"a": [1, 2], "b": {"c": ["x", "y"]}}
    assert points(vary) == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]
    assert points(vary, method="list") == [(1, "x"), (2, "y")]


@pytest.mark.parametrize(
    ("spread", "values"),
    [
        ({"min": -0.1, "max": 0.2, "count": 4}, [-0.1, 0.0, 0.1, 0.2]),
        ({"min": 1e-4, "max": 1e-2, "count": 3, "log": True}, [1e-4, 1e-3, 1e-2]),
        ({"min": 10, "max": 30, "count": 3}, [10, 20, 30]),
        ({"min": "30 min", "max": "1 h", "count": 3}, ["30 min", "45 min", "60 min"]),
    ],
)
def test_even_values_are_round(spread, values):
    assert repr([each for (each,) in points({"a": spread})]) == repr(values)


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
def test_samples_follow_their_distributions_and_their_seed(method):
    vary = {
        "even": {"min": 2, "max": 5},
        "log": {"min": 1, "max": 100, "log": True},
        "normal": {"mean": 3, "std": 2},
        "cut": {"mean": 0, "std": 1, "min": -0.5, "max": 2},
        "listed": [0, 1, 2, 3],
    }
    laws = [
        stats.uniform(2, 3),
        stats.loguniform(1, 100),
        stats.norm(3, 2),
        stats.truncnorm(-0.5, 2),
    ]
    drawn = points(vary, method=method, samples=1024, seed=1)
    columns = np.array(drawn).T
    for column, law in zip(columns, laws, strict=False):
        assert stats.kstest(column, law.cdf).pvalue > 0.01
        if method != "monte-carlo":
            assert sorted((1024 * law.cdf(column)).astype(int)) == list(range(1024))
    assert np.bincount(columns[4].astype(int)) == pytest.approx([256] * 4, abs=45)
    assert abs(np.corrcoef(columns) - np.eye(5)).max() < 0.1
    assert drawn == points(vary, method=method, samples=1024, seed=1)
    assert drawn != points(vary, method=method, samples=1024, seed=2)


def test_a_standard_deviation_is_a_difference():
    drawn = points({"T": {"mean": "20 degC", "std": "2 K"}}, samples=500)
    numbers = [float(text.removesuffix(" degC")) for (text,) in drawn]
    assert (np.mean(numbers), np.std(numbers)) == pytest.approx((20, 2), abs=0.03)


def test_sobol_samples_advise_a_power_of_two():
    with pytest.warns(cosim.CosimWarning, match="such as 16"):
        assert len(points({"a": UNIT}, method="sobol", samples=10)) == 10


@pytest.mark.parametrize(
    ("vary", "keys", "words"),
    [
        ({}, {}, "nothing to vary"),
        ({"a": []}, {}, "cannot be empty"),
        ({"a": UNIT}, {}, "give a count, or the sweep a number of samples"),
        ({"a": UNIT}, {"method": "sobol"}, "needs the number of runs"),
        ({"a": UNIT}, {"method": "sobel"}, "Did you mean 'sobol'"),
        ({"a": [1]}, {"method": "grid", "samples": 3}, "does not go with a grid"),
        ({"a": [1], "b": [1, 2]}, {"method": "list"}, "a has 1, b has 2"),
        ({"a": {"min": 1, "maxx": 2}}, {}, "Did you mean 'max'"),
        ({"a": {"min": 2, "max": 1}}, {}, "min must be below max"),
        ({"a": UNIT | {"log": True}}, {}, "min must be positive"),
        ({"a": {"min": 1, "max": "2 m"}}, {}, "all amounts with a unit"),
        ({"a": {"min": "1 s", "max": "2 m"}}, {}, "dimensions differ"),
        ({"a": {"min": "low", "max": "high"}}, {}, "neither a number"),
        ({"a": {"mean": 1}}, {}, "mean and std go together"),
        ({"a": {"mean": 0, "std": 1, "min": 50}}, {"samples": 2}, "leave nothing"),
        ({"a.b": [1], "a": {"b": [2]}}, {}, "a.b is given twice"),
        (dict.fromkeys("abc", UNIT | {"count": 1000}), {}, "the limit is 1000000"),
    ],
)
def test_bad_plans_are_refused(vary, keys, words):
    with pytest.raises(cosim.InputError, match=words):
        points(vary, **keys)
