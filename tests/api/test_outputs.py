import collections
import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import ar1, essence

import stopwise
from stopwise import InputError, models
from stopwise._utils.batch import Batch
from stopwise.stats.summary import Summary

Pair = collections.namedtuple("Pair", "a b")


def two(rng, n):
    return {"a": rng.normal(size=n), "b": rng.normal(5, 10, n)}


def test_each_output_meets_its_own_width():
    results = stopwise.run(stopwise.iid(two), width={"a": 0.2}, relative_width={"b": 0.1}, rng=0)
    assert results.converged
    assert list(results) == ["a", "b"]
    assert results["a"].width <= 0.2
    assert results["b"].width <= 0.1 * results["b"].estimate
    assert results["a"].confidence_level == pytest.approx(0.975)
    assert results.to_dict()["outputs"]["b"]["n"] == results.n
    assert results.to_frame()["estimate"].tolist() == [one.estimate for one in results.values()]


@pytest.mark.parametrize(
    "wrap", [pd.DataFrame, pl.DataFrame, lambda d: Pair(**d), lambda d: dict(reversed(d.items()))]
)
def test_any_table_of_outputs_will_do(wrap, rng):
    data = two(rng, 3000)
    expected, found = stopwise.interval(data), stopwise.interval(wrap(data))
    assert all(essence(found[name]) == essence(expected[name]) for name in "ab")


@pytest.mark.parametrize("wrap", [pd.Series, pl.Series, list, tuple, iter])
def test_any_column_will_do(wrap, rng):
    values = rng.normal(size=3000)
    assert essence(stopwise.interval(wrap(values))) == essence(stopwise.interval(values))


def test_outputs_are_matched_by_name_in_any_order():
    monitor = stopwise.Monitor(width=1)
    monitor.update({"a": 1, "b": 10})
    monitor.update({"b": 30, "a": 3})
    with pytest.raises(InputError, match="index 2 has 'a', 'c'"):
        monitor.update({"a": 1, "c": 2})
    assert [one.estimate for one in monitor.result().values()] == [2, 20]


def test_a_constant_output_is_named_and_can_be_exempt():
    source = stopwise.iid(lambda rng, n: {"wait": rng.random(n), "servers": np.full(n, 3)})
    stuck = stopwise.run(source, width=0.1, max_samples=20_000, rng=0)
    assert not stuck.converged
    assert stuck.warnings[0].startswith("servers:")
    assert "exempt" in stuck.warnings[0]
    freed = stopwise.run(source, width=0.1, exempt=["servers"], rng=0)
    assert freed.converged
    assert freed["servers"].estimate == 3
    assert not freed["servers"].converged


def test_widths_must_fit_the_outputs():
    with pytest.raises(InputError, match="no output 'c'; the outputs are 'a', 'b'"):
        stopwise.run(stopwise.iid(two), width={"a": 1, "c": 1})


def test_outputs_without_a_width_are_reported_but_exempt():
    results = stopwise.run(stopwise.iid(two), width={"a": 1}, rng=0)
    assert results.converged
    assert results["a"].confidence_level == 0.95
    assert results["b"].width > 1
    assert results["b"].target_width is None


def test_outputs_picks_fields_and_ignores_the_rest():
    def model(rng):
        return {"scenario": "base", "wait": rng.random(), "log": [], "served": rng.random()}

    results = stopwise.run(stopwise.replications(model, outputs=["served", "wait"]), width=1)
    assert list(results) == ["served", "wait"]
    with pytest.raises(InputError, match="outputs="):
        stopwise.run(stopwise.replications(model), width=1)
    with pytest.raises(InputError, match="no 'wiat'; it has 'scenario', 'wait'"):
        stopwise.run(stopwise.replications(model, outputs="wiat"), width=1)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (models.exponential(1.2), models.exponential(1)),
        (models.mm1(0.55), models.mm1(0.5)),
        tuple(stopwise.replications(lambda rng, s=s: rng.exponential(s)) for s in (1.2, 1)),
    ],
)
@pytest.mark.slow
def test_common_random_numbers_save_samples(a, b):
    common, apart = (
        stopwise.compare(a, b, width=0.06, common_random_numbers=c, confidence_level=0.999, rng=0)
        for c in (True, False)
    )
    assert 3 * common.n < apart.n
    assert all(
        r.low < (0.2 if a.independent else a.mean - b.mean) < r.high for r in (common, apart)
    )


def test_unlike_sources_can_be_compared():
    result = stopwise.compare(
        models.mm1(0.5), models.exponential(3), width=0.3, confidence_level=0.999, rng=0
    )
    assert result.converged
    assert result.low < -2 < result.high
    assert result.scaling.startswith("overlapping")


def test_a_ratio_is_that_of_the_sums():
    drawn = []

    def cycles(rng, n):
        length = rng.exponential(size=n)
        drawn.append((length**2, length))
        return {"other": rng.random(n), "length": length, "area": length**2}

    result = stopwise.ratio(
        stopwise.iid(cycles), "area", "length", width=0.05, confidence_level=0.999, rng=0
    )
    area, length = np.concatenate(drawn, axis=1)
    assert result.estimate == pytest.approx(area.sum() / length.sum())
    delta_method = 2 * 3.29 * np.std(area - 2 * length) / len(area) ** 0.5
    assert result.low < 2 < result.high
    assert 0.9 < result.width / delta_method < 1.4


def test_a_ratio_explains_what_it_lacks():
    with pytest.raises(InputError, match="gives 'a', 'b'"):
        stopwise.ratio(stopwise.iid(two), "a", "c", width=1)
    zero = stopwise.iid(lambda rng, n: (rng.random(n), np.zeros(n)))
    result = stopwise.ratio(zero, width=1, max_samples=5000)
    assert (result.converged, result.warning_codes) == (False, ("zero_denominator",))


def test_a_users_gradient_finds_its_root():
    root = np.array([1.0, -2.0])
    source = models.stochastic_gradient(
        lambda theta, rng: np.tanh(theta - root) + rng.normal(size=2), [0, 0]
    )
    results = stopwise.run(source, width=1.5, confidence_level=0.999, rng=0)
    assert results.converged
    assert list(results) == ["theta[0]", "theta[1]"]
    assert all(one.low < true < one.high for one, true in zip(results.values(), root, strict=True))


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_a_ratios_dependence_is_that_of_its_linearised_values(unit, rng):
    hours = rng.exponential(size=400_000)
    area = hours * (5 + ar1(rng, len(hours), 0.9)) * unit
    source = stopwise.path(lambda rng: iter([{"area": area, "hours": hours}]))
    result = stopwise.ratio(source, "area", "hours", width=1e-9 * unit, warmup=0)
    # The weights double the variance of single values and leave their covariances alone.
    assert result.diagnostics.correlation_time == pytest.approx(1 + 18 / 2, rel=0.5)


def test_memory_grows_with_the_run():
    summary = Summary(1000, 1)
    summary.push(Batch(None, np.ones((1000, 1, 10))))
    assert summary.blocks.nbytes + summary.waiting.nbytes < 1000 * 1000


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_a_series_with_text_labels_is_named_outputs(kind):
    def row(rng):
        return pd.Series(
            [rng.random(), 1500 + rng.random()], pd.Index(["wait", "served"], dtype=kind)
        )

    monitor, rng = stopwise.Monitor(width=1), np.random.default_rng(0)
    for _ in range(30):
        monitor.update(row(rng))
    sources = stopwise.replications(row), stopwise.path(lambda rng: (row(rng) for _ in range(30)))
    for results in (monitor.result(), *(stopwise.run(x, width=1, rng=0) for x in sources)):
        assert {name: int(one.estimate) for name, one in results.items()} == {
            "wait": 0,
            "served": 1500,
        }
    with pytest.raises(InputError, match="to_numpy"):
        stopwise.subsample(row(rng))
    with pytest.raises(InputError, match="repeated"):
        stopwise.interval(pd.Series([1, 2], ["a", "a"]))
    assert stopwise.interval(pd.DataFrame({"x": [1, 3]}, ["a", "b"]))["x"].estimate == 2


@pytest.mark.parametrize(
    "wrap", [list, np.array, pd.Series, pl.Series, lambda x: np.array(x, "timedelta64[ms]")]
)
def test_durations_are_seconds(wrap):
    durations = [datetime.timedelta(minutes=1), datetime.timedelta(milliseconds=500)]
    result = stopwise.interval(wrap(durations), width=datetime.timedelta(hours=1))
    assert (result.estimate, result.target_width) == (30.25, 3600)


def test_each_output_says_whether_its_own_width_was_met(rng):
    widths, values = {"a": 1, "b": 1e-6}, dict(zip("abc", rng.normal(size=(3, 3000)), strict=True))
    source = stopwise.iid(lambda rng, n: rng.normal(size=(n, 3)), outputs=list("abc"))
    monitor = stopwise.Monitor(width=widths)
    monitor.update(values)
    for results in (
        stopwise.run(source, width=widths, max_samples=3000, rng=1),
        stopwise.interval(values, width=widths),
        monitor.result(),
    ):
        assert [one.converged for one in results.values()] == [True, False, False]
        assert str(results["a"]).startswith("Width reached")
        assert not results.converged
        assert str(results["b"]).startswith("Width not reached")
        assert str(results).startswith("Widths not reached")


def test_an_exempt_output_prints_alone(rng):
    results = stopwise.interval({"a": rng.random(500), "b": rng.random(500)}, width={"a": 1})
    source = stopwise.iid(lambda rng, n: rng.random((n, 2)), outputs=["a", "b"])
    assert results.converged
    assert "not reached" not in str(results["b"])
    assert "not reached" not in str(stopwise.run(source, width={"a": 1}, rng=1)["b"])


def test_a_width_that_is_met_as_the_budget_ends_is_reached():
    found = stopwise.run(stopwise.models.normal(), width=1, max_samples=1010, rng=1)
    assert (found.converged, found.reason, found.n) == (True, "width_reached", 1010)


def test_of_many_outputs_a_check_that_fails_works_out_few_intervals(monkeypatch):
    from stopwise.stopping import rule

    calls, real = [], rule.interval_of
    monkeypatch.setattr(rule, "interval_of", lambda *x: calls.append(1) or real(*x))
    scales = np.linspace(0.1, 1, 100)
    day = stopwise.replications(
        lambda rng: {f"x{k}": x for k, x in enumerate(rng.normal(0, scales))}
    )
    found = stopwise.run(day, width=0.3, joint=False, rng=1)
    assert found.converged
    assert max(x.width for x in found.values()) <= 0.3
    assert 120 < found.n < 350
    assert len(calls) < 200
