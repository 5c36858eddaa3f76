"""Statistics under names of the user's, each of its own output, and functions of a scenario."""

import pickle

import numpy as np
import pytest

import stopwise
from stopwise import FunctionOfMeans, InputError, Mean, Quantile, StandardDeviation

NAMED = {
    "bias": Mean(of="error"),
    "spread": StandardDeviation(of="error"),
    "top": Quantile(0.9, of="x"),
}


def fit(rng, size=10):
    x = rng.exponential(size=size)
    return {"error": np.median(x) - 1, "x": x[0]}


FIT = stopwise.replications(fit)


def numbers(one):
    return one.estimate, one.low, one.high


def test_each_entry_is_the_result_that_a_list_gives_under_another_name():
    options = {"max_samples": 600, "joint": False, "rng": 1}
    named = stopwise.run(FIT, statistic=NAMED, **options)
    listed = stopwise.run(FIT, statistic=[Mean(), StandardDeviation(), Quantile(0.9)], **options)
    assert list(named) == ["bias", "spread", "top"]
    assert numbers(named["bias"]) == numbers(listed["error, mean"])
    assert numbers(named["spread"]) == numbers(listed["error, sd"])
    assert numbers(named["top"]) == numbers(listed["x, quantile 0.9"])


def test_widths_thresholds_and_exempt_use_the_names():
    found = stopwise.run(
        FIT, statistic=NAMED, width=0.1, exempt="top", threshold={"bias": 0}, rng=1
    )
    assert found.converged
    assert found["top"].target_width is None
    assert found["bias"].verdict == "below"


def test_an_outputs_name_in_a_width_covers_all_its_statistics():
    widths = {"error": 0.1, "error, sd": 0.2}
    found = stopwise.run(FIT, statistic=[Mean(), StandardDeviation()], width=widths, rng=1)
    assert [one.target_width for one in found.values()] == [0.1, 0.2, None, None]


def test_of_picks_one_output_alone_or_in_a_list():
    assert list(stopwise.run(FIT, statistic=Quantile(0.5, of="x"), width=1, rng=1)) == ["x"]
    found = stopwise.run(FIT, statistic=[Mean(), Quantile(0.5, of="x")], width=1, rng=1)
    assert list(found) == ["error, mean", "x, mean", "x, quantile 0.5"]


@pytest.mark.parametrize(
    ("statistic", "words"),
    [
        ({"bias": Mean()}, r"must say which output it is of, as in Mean\(of='error'\)"),
        (Mean(of="eror"), "names none of the outputs to estimate: they are 'error', 'x'"),
        ([Mean(), Mean(of="x")], "asked for twice"),
        ({1: Mean(of="x")}, "must be text"),
        ({}, "or a list or a mapping"),
    ],
)
def test_a_statistic_that_fits_no_one_output_is_refused(statistic, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(FIT, statistic=statistic, width=1)


def test_names_go_with_missing_values_and_bounds(rng):
    table = {"a": rng.random(400), "b": rng.random(400)}
    table["a"][::3] = np.nan
    options = {"independent": True, "bounds": (0, 1), "joint": False}
    asked = {"middle": Quantile(0.5, of="a"), "level": Mean(of="a"), "other": Mean(of="b")}
    found = stopwise.interval(table, statistic=asked, nan_policy="omit", **options)
    present = table["a"][~np.isnan(table["a"])]
    assert numbers(found["level"]) == numbers(stopwise.interval(present, **options))
    assert (found["middle"].n, found["other"].n) == (266, 400)


def test_a_run_with_names_resumes_on_workers_and_refuses_other_outputs(tmp_path):
    options = {"width": 0.3, "rng": 1, "checkpoint": tmp_path / "run"}
    stopwise.run(FIT, statistic=NAMED, max_samples=300, **options)
    with pytest.raises(stopwise.CheckpointError, match="statistic_of was"):
        stopwise.run(FIT, statistic=NAMED | {"bias": Mean(of="x")}, **options)
    resumed = stopwise.run(FIT, statistic=NAMED, workers=2, **options)
    whole = stopwise.run(FIT, statistic=NAMED, width=0.3, rng=1)
    assert list(map(numbers, resumed.values())) == list(map(numbers, whole.values()))


def test_a_pickled_monitor_keeps_its_names(rng):
    monitor = stopwise.Monitor(statistic=NAMED, width=1e-3, independent=True)
    monitor.update({"error": rng.random(300), "x": rng.random(300)})
    twin = pickle.loads(pickle.dumps(monitor))
    assert numbers(twin.result()["top"]) == numbers(monitor.result()["top"])


def memory(rng, rounds):
    return {"errors": float(rng.random() < 1 - 0.99**rounds)}


EACH_ROUND = FunctionOfMeans(lambda errors, rounds: 1 - (1 - errors) ** (1 / rounds))


@pytest.mark.parametrize("more", [{}, {"baseline": 5}, {"workers": 2}])
def test_a_function_gets_the_scenarios_parameters(more):
    model, options = stopwise.replications(memory), {"max_samples": 1500, "rng": 1}
    found = stopwise.sweep(model, {"rounds": [5, 40]}, statistic=EACH_ROUND, **options, **more)
    means = stopwise.sweep(model, {"rounds": [5, 40]}, **options)
    for (point, one), mean in zip(found, means.results, strict=True):
        assert one.estimate == pytest.approx(EACH_ROUND.f(mean["errors"].estimate, **point))


def test_equal_pairs_do_not_excuse_a_function_whose_parameter_differs():
    model = stopwise.replications(lambda rng, price: {"sold": rng.poisson(9)})
    income = FunctionOfMeans(lambda sold, price: sold * price)
    found = stopwise.sweep(model, {"price": [1, 3]}, baseline=1, statistic=income, width=1, rng=1)
    difference = found.differences.at(price=3)
    assert "no_difference" not in difference.warning_codes
    assert difference.estimate == pytest.approx(2 * found.at(price=1).estimate)


def test_a_parameter_that_names_nothing_lists_the_scenarios_too():
    wrong = FunctionOfMeans(lambda errors, round: errors / round)
    with pytest.raises(InputError, match="the scenario has 'rounds'"):
        stopwise.sweep(stopwise.replications(memory), {"rounds": [5]}, statistic=wrong, width=1)


def test_a_ratio_is_not_called_a_mean():
    found = stopwise.ratio(FIT, "error", "x", width=0.5, rng=1)
    assert found.statistic == "ratio"
    assert str(found).splitlines()[1].split()[0] == "ratio"
