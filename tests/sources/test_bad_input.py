import numpy as np
import pandas as pd
import polars as pl
import pytest

import stopwise
from stopwise import InputError, models

BAD_VALUES = [
    ([1.0, np.nan], "index 11 is nan"),
    (np.array([1.0, 2.0, -np.inf]), "index 12 is -inf"),
    (float("inf"), "index 10 is inf"),
    ([1.0, "2.5"], "index 11 is '2.5'"),
    ("7", "index 10 is '7'"),
    (None, "index 10 is None"),
    ([1, 2j], "index 11 is 2j"),
    ([1.0, [2.0, 3.0]], r"index 11 is \[2.0, 3.0\]"),
    (np.ones((2, 3)), r"shape \(2, 3\)"),
    (1e200, "rescale"),
    ([10**400], "rescale"),
    (np.ma.array([1.0, 2.0], mask=[0, 1]), "index 11 is masked"),
    (np.array([3, "NaT"], "timedelta64[s]"), "index 11 is nan"),
    (np.array([3], "timedelta64[M]"), "no fixed length"),
    (np.array(["2020-01-01"], "datetime64[D]"), "not a real number"),
    (pd.Series([1, None], dtype="Int64"), "index 11"),
    (pl.Series([1.0, None]), "index 11"),
    ({"a": 1.0}, "one unnamed output was expected"),
]


@pytest.mark.parametrize(("bad", "words"), BAD_VALUES)
def test_a_rejected_update_names_the_value_and_changes_nothing(bad, words):
    monitor = stopwise.Monitor(width=0.1)
    for x in range(10):
        monitor.update(float(x % 3))
    with pytest.raises(InputError, match=words):
        monitor.update(bad)
    result = monitor.result()
    assert (result.n_total, result.estimate) == (10, pytest.approx(0.9))


@pytest.mark.parametrize(("bad", "words"), BAD_VALUES)
def test_a_bad_value_in_a_path_is_raised_with_the_result_so_far(bad, words):
    with pytest.raises(InputError, match=words) as caught:
        stopwise.run(stopwise.path(lambda rng: iter([*rng.random(10), bad])), width=0.1)
    assert (caught.value.result.n, caught.value.result.reason) == (10, "bad_value")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (stopwise.iid(lambda rng, n: rng.random(n - 1)), r"draw\(rng, 16\) gave 15"),
        (stopwise.iid(lambda rng, n: rng.random()), "stopwise.replications"),
        (stopwise.replications(lambda rng: rng.random(3)), "gave 3 values"),
        (stopwise.replications(lambda rng: None), "None"),
        (stopwise.path(lambda rng: 1.0), "must yield"),
        (stopwise.path(lambda rng: iter([1.0]), supplies_z2=True), "pairs"),
        (stopwise.path(lambda rng: iter([(1.0, -1.0)]), supplies_z2=True), "0 or more"),
        (stopwise.iid(lambda rng, n: {"a": np.ones(n), "b": np.ones(2)}), "'b' has 2"),
        (np.ones(5), "stopwise.interval"),
        (lambda rng: 1.0, "Wrap your simulator"),
    ],
)
def test_a_misshapen_source_is_explained(source, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(source, width=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"width": None}, "width or relative_width"),
        ({"width": 0}, "width must be .* above 0; got 0"),
        ({"width": float("nan")}, "got nan"),
        ({"width": "0.1"}, "got '0.1'"),
        ({"relative_width": -1}, "relative_width"),
        ({"confidence_level": 95}, "write 0.95"),
        ({"confidence_level": 0}, "confidence_level"),
        ({"max_samples": 0}, "max_samples"),
        ({"max_samples": float("inf")}, "max_samples"),
        ({"max_time": -1}, "max_time"),
        ({"min_samples": 10}, "classical"),
        ({"rng": -1}, "rng"),
        ({"rng": "seed"}, "rng"),
        ({"method": "best"}, "'classical'"),
        ({"scaling": "squares"}, "'sum_of_squares'"),
        ({"scaling": "supplied"}, "supplies_z2"),
        ({"local_runs": "both"}, "'cut'"),
        ({"warmup": "yes"}, "'auto'"),
        ({"warmup": 10}, "independent values have no warm-up"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "executor"),
        ({"exempt": ["x"]}, "no output 'x'"),
        ({"method": stopwise.Algorithm1(nu=1), "checkpoint": "file"}, "do not take checkpoint"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(models.normal(), **{"width": 0.1} | options)


def test_no_values_is_an_error():
    with pytest.raises(InputError, match="no values"):
        stopwise.interval([])


def test_a_bad_value_in_a_selection_names_its_system():
    broken = stopwise.iid(lambda rng, n: np.full(n, np.nan))
    with pytest.raises(stopwise.InputError, match="in the system 'new', the value at index 0"):
        stopwise.select({"old": stopwise.models.normal(), "new": broken}, goal="min", tolerance=1)


def test_what_holds_no_values_is_refused_with_its_mend():
    import arviz
    import polars
    import xarray

    prior = xarray.Dataset({"x": (("chain", "draw"), np.ones((2, 5)))})
    for holder, words in (
        (polars.LazyFrame({"x": [1.0, 2.0]}), "collect"),
        (xarray.DataTree.from_dict({"prior": prior}), "no posterior group; the groups are 'prior'"),
        (arviz.InferenceData(prior=prior), "no posterior group; the groups are 'prior'"),
    ):
        with pytest.raises(stopwise.InputError, match=words):
            stopwise.interval(holder)
