"""The variance and the standard deviation."""

import json
import pickle

import numpy as np
import pytest
from helpers import ar1, essence, plausibly_at_least
from hypothesis import given
from hypothesis import strategies as st

import stopwise
from stopwise import Mean, StandardDeviation, Variance, models

BOTH = [Variance(), StandardDeviation()]


def ends(result):
    return result.estimate, result.low, result.high


@given(st.integers(2, 30_000))
def test_the_estimates_are_the_sample_ones(n):
    values = np.random.default_rng(n).exponential(size=n)
    found = stopwise.interval(values, independent=True, statistic=BOTH)
    assert [x.estimate for x in found.values()] == pytest.approx(
        [values.var(ddof=1), values.std(ddof=1)]
    )


def test_the_interval_is_that_of_the_squares_and_its_root(rng):
    values = ar1(rng, 5000, 0.5)
    squares = stopwise.interval((values - values.mean()) ** 2 * 5000 / 4999)
    found = stopwise.interval(values, statistic=BOTH, joint=False)
    assert ends(found["variance"]) == pytest.approx(ends(squares))
    assert ends(found["sd"]) == pytest.approx(np.sqrt(ends(squares)))


@pytest.mark.parametrize("n", [3000, 50_000])
@pytest.mark.parametrize("weighted", [False, True])
def test_an_offset_of_1e9_spreads_changes_nothing(n, weighted, rng):
    values, weights = rng.normal(size=n), rng.random(n) if weighted else None
    near, far = (
        stopwise.interval(values + x, independent=True, weights=weights, statistic=Variance())
        for x in (0, 1e9)
    )
    assert ends(far) == pytest.approx(ends(near), rel=1e-5)
    assert near.estimate == pytest.approx(np.cov(values, aweights=weights), rel=1e-3)


def test_no_end_is_below_0():
    found = stopwise.interval([*[0.0] * 24, 1, -1, 30], independent=True, statistic=BOTH)
    short = stopwise.interval([0, 0, 1, 0, 0, 2, 1, 0, 30], threshold=1, statistic=BOTH)
    assert min(x.low for x in found.values()) >= 0 == max(x.low for x in short.values())


@pytest.mark.slow
def test_a_variance_with_heavy_squares_is_covered_where_students_rule_fails():
    options = {"mean": 0.75, "statistic": Variance(), "width": 0.5, "runs": 100, "rng": 1}
    options |= {"source": models.pareto(3), "workers": 1, "max_samples": 1e5}
    assert plausibly_at_least(stopwise.study(**options).coverage, 100, 0.95)
    assert not plausibly_at_least(stopwise.study(method="classical", **options).coverage, 100, 0.95)


def test_a_fair_coins_variance_is_at_a_flat_point():
    found = stopwise.run(
        models.bernoulli(0.5), statistic=Variance(), width=1, max_samples=9000, rng=1
    )
    assert not found.converged
    assert "nonlinear" in found.warning_codes


def test_each_of_several_outputs_in_chains(rng):
    chains = {"a": rng.normal(size=(4, 3000)), "b": 3 * rng.normal(size=(4, 3000))}
    found = stopwise.interval(chains, chains=True, statistic=[Mean(), StandardDeviation()])
    assert list(found) == ["a, mean", "a, sd", "b, mean", "b, sd"]
    assert not found.warnings
    assert found["b, sd"].estimate == pytest.approx(chains["b"].std(ddof=1))
    assert found["b, sd"].low < 3 < found["b, sd"].high


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    options = {"source": models.exponential(), "statistic": Variance(), "width": 0.04, "rng": 1}
    stopwise.run(max_samples=30_001, checkpoint=tmp_path / "file", **options)
    resumed = stopwise.run(checkpoint=tmp_path / "file", workers=2, **options)
    assert resumed.converged
    assert essence(resumed) == essence(stopwise.run(**options))


def test_a_weighted_monitor_is_split_and_pickled_at_will(rng):
    values, weights = rng.normal(size=20_000), np.linspace(1, 99, 20_000)
    whole, split = (stopwise.Monitor(width=1e-3, statistic=BOTH) for _ in range(2))
    whole.update(values, weights=weights)
    for part in np.array_split(np.arange(20_000), 7):
        split.update(values[part], weights=weights[part])
        split = pickle.loads(pickle.dumps(split))
    assert essence(split.result()["sd"]) == pytest.approx(essence(whole.result()["sd"]), rel=1e-12)


@pytest.mark.parametrize(("relative", "true"), [(False, 1), (True, 0.5)])
def test_compare_and_select(relative, true):
    wide, narrow = models.normal(9, 3), models.normal(0, 2)
    options = {"statistic": StandardDeviation(), "rng": 1}
    found = stopwise.compare(
        wide, narrow, relative=relative, common_random_numbers=False, width=0.2, **options
    )
    assert found.converged
    assert found.low < true < found.high
    assert found.estimates == pytest.approx((3, 2), rel=0.1)
    assert stopwise.select({1: wide, 2: narrow}, goal="min", tolerance=0.1, **options).best == 2


def test_the_flags_and_a_models_parameter_of_their_name(cli, tmp_path):
    code = "import stopwise\ndef f(sd): return stopwise.models.normal(0, sd)"
    (tmp_path / "m.py").write_text(code)
    for flags, wanted in ((["--sd", 3, "--variance"], 9), (["--sd", "--sd=3"], 3)):
        done = cli("run", "m.py:f", *flags, "--width", 0.5, "--json", "--seed", 1)
        assert round(json.loads(done.stdout)["estimate"]) == wanted, done.stderr


def test_two_values_give_no_interval_of_width_0():
    found = stopwise.interval([0.1, 0.4], statistic=BOTH, threshold=0)
    assert [(x.estimate, x.width) for x in found.values()] == [
        (pytest.approx(0.045), np.inf),
        (pytest.approx(0.045**0.5), np.inf),
    ]


def covers(results, truth):
    return np.mean([x.low <= truth <= x.high for x in results])


def test_a_variance_under_importance_weights_allows_for_the_missing_ones(monkeypatch):
    def results():
        draws = (np.random.default_rng(i).normal(size=1000) for i in range(100))
        options = {"independent": True, "statistic": stopwise.Variance()}
        return [stopwise.interval(x, weights=np.exp(2 * x), **options) for x in draws]

    assert plausibly_at_least(covers(results(), 1), 100, 0.95)
    monkeypatch.setattr("stopwise.stats.estimands.spread.Linearised", type(None))
    assert not plausibly_at_least(covers(results(), 1), 100, 0.95)


def test_an_ordinary_sd_allows_for_squares_that_are_not_light():
    draws = [np.random.default_rng(i).lognormal(size=100) for i in range(400)]
    options, truth = {"independent": True, "assume": "ordinary"}, (np.e - 1) * np.e
    found = [stopwise.interval(x, statistic=stopwise.StandardDeviation(), **options) for x in draws]
    as_a_mean = [stopwise.interval((x - x.mean()) ** 2, **options) for x in draws]
    assert plausibly_at_least(covers(found, truth**0.5), 400, 0.95)
    assert not plausibly_at_least(covers(as_a_mean, truth), 400, 0.95)


@pytest.mark.slow
def test_a_spread_does_not_stop_before_its_squares_can_show_their_skew(monkeypatch):
    source, truth = stopwise.iid(lambda rng, n: rng.lognormal(size=n)), ((np.e - 1) * np.e) ** 0.5
    options = {"statistic": stopwise.StandardDeviation(), "assume": "ordinary", "min_samples": 20}

    def results():
        return [
            stopwise.run(source, width=1, max_samples=256, rng=i, **options) for i in range(120)
        ]

    assert plausibly_at_least(covers(results(), truth), 120, 0.95)
    early = stopwise.run(source, width=1e6, max_samples=100, rng=1, **options)
    assert not early.converged
    assert "before 200 values" in str(early.warnings)
    monkeypatch.setattr("stopwise.stats.estimands.spread._Spread.stops_from", 0)
    assert not plausibly_at_least(covers(results(), truth), 120, 0.95)
