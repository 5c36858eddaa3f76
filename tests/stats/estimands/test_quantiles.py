"""Quantiles and expected shortfall, by every way in."""

import json
import math
import re

import numpy as np
import pytest
from helpers import ar1, encloses, essence, path_of, plausibly_at_least
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import stopwise
from stopwise import ExpectedShortfall, InputError, Mean, Quantile, models
from stopwise.stats.estimands import quantile_interval
from stopwise.stats.estimands.tracker import KEPT

BOTH = [Quantile(0.9), ExpectedShortfall(0.9)]


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=200), st.floats(0.01, 0.99))
def test_the_estimate_inverts_the_empirical_law(values, p):
    found = stopwise.interval(values, statistic=Quantile(p)).estimate
    assert np.mean(np.array(values) < found) < p + 1e-12
    assert np.mean(np.array(values) <= found) >= p - 1e-12


@pytest.mark.parametrize("n", [5000, 3 * KEPT])
def test_shortfall_is_the_mean_of_the_top(rng, n):
    values = rng.pareto(2.5, n)
    found = stopwise.interval(values, independent=True, statistic=ExpectedShortfall(0.875))
    assert found.estimate == pytest.approx(np.sort(values)[-n // 8 :].mean(), abs=found.width / 100)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, -3e9), (1, 1e9)])
def test_the_grid_is_fine_under_any_unit_and_offset(rng, unit, offset):
    values = rng.normal(size=4 * KEPT)
    found = stopwise.interval(values * unit + offset, independent=True, statistic=Quantile(0.9))
    reach = 1.96 * math.sqrt(0.09 / len(values))
    low, high = np.quantile(values, [0.9 - reach, 0.9 + reach]) * unit + offset
    assert (found.low, found.high) == pytest.approx((low, high), abs=0.04 * (high - low))


def test_splitting_makes_no_difference(rng):
    values = ar1(rng, 3 * KEPT, 0.5)
    options = {"statistic": BOTH, "width": 1e-6}
    one, other = (stopwise.run(path_of(values, size), **options) for size in (999, 70_001))
    assert list(map(essence, one.values())) == list(map(essence, other.values()))


def test_workers_and_a_checkpoint_make_no_difference(tmp_path):
    options = {"statistic": [Mean(), *BOTH], "width": 0.04, "rng": 1}
    alone = stopwise.run(models.exponential(), **options)
    assert alone.n > 2 * KEPT
    assert list(alone) == ["mean", "quantile 0.9", "shortfall 0.9"]
    for budget in (5000, KEPT + 5000, None):
        resumed = stopwise.run(
            models.exponential(), max_samples=budget, checkpoint=tmp_path / "c", **options
        )
    assert resumed == alone == stopwise.run(models.exponential(), workers=2, **options)
    with pytest.raises(stopwise.CheckpointError, match="statistic was"):
        stopwise.run(models.exponential(), width=1, checkpoint=tmp_path / "c")


def test_a_saved_monitor_keeps_its_statistics(rng, tmp_path):
    values, monitor = rng.normal(size=4000), stopwise.Monitor(statistic=BOTH, width=1e-3)
    for value in values[:2000]:
        monitor.update(value)
    monitor.save(tmp_path / "c")
    loaded = stopwise.Monitor.load(tmp_path / "c")
    loaded.update(values[2000:])
    monitor.update(values[2000:])
    found, whole = loaded.result(), stopwise.interval(values, statistic=BOTH, warmup="auto")
    assert list(map(essence, found.values())) == list(map(essence, monitor.result().values()))
    assert len(whole) == 2
    assert all(encloses(found[name], whole[name]) for name in whole)


def test_the_median_wait_of_a_light_queue_is_exactly_zero():
    found = stopwise.run(models.mm1(0.3), statistic=Quantile(0.5), relative_width=0.1, rng=1)
    assert (found.converged, found.estimate, found.low, found.high) == (True, 0, 0, 0)


def test_shortfall_does_not_stop_before_the_tail_has_min_samples():
    found = stopwise.run(models.normal(), statistic=ExpectedShortfall(0.95), width=9, rng=1)
    assert 20_000 <= found.n < 25_000


def test_a_quantile_needs_no_mean(rng):
    values = rng.standard_cauchy(50_000)
    found = stopwise.interval(values, independent=True, statistic=[Quantile(0.9), Mean()])
    assert [one.warning_codes[:1] for one in found.values()] == [(), ("heavy_tail",)]


@pytest.mark.parametrize(
    ("statistic", "needed"), [(Quantile(0.999), "10,000"), (ExpectedShortfall(0.99), "2,000")]
)
def test_too_few_values_in_the_tail(rng, statistic, needed):
    found = stopwise.interval(rng.normal(size=1500), independent=True, statistic=statistic)
    assert math.isinf(found.width)
    assert needed in found.warnings[0]


@pytest.mark.parametrize("n", [20_000, 2 * KEPT])
def test_weights_give_the_weighted_law(rng, n):
    x = rng.normal(0, 2, n)
    weights = stats.norm.pdf(x) / stats.norm.pdf(x, 0, 2)
    found = stopwise.interval(x, weights=weights, independent=True, statistic=BOTH)
    for one, true in zip(found.values(), (1.28155, 1.75498), strict=True):
        assert abs(one.estimate - true) < one.width < 0.1


def test_chains_are_pooled_and_a_wider_one_is_named(rng):
    draws = rng.normal(size=(4, 4000))
    found = stopwise.interval(draws, chains=True, statistic=Quantile(0.9))
    assert found.estimate == np.quantile(draws, 0.9, method="inverted_cdf")
    assert not found.warnings
    draws[2] *= 3
    assert "chain 2" in stopwise.interval(draws, chains=True, statistic=Quantile(0.9)).warnings[0]


def test_a_warm_up_is_left_out_of_the_quantile(rng):
    values = rng.normal(size=20_000) + 30 * (np.arange(20_000) < 1000)
    found = stopwise.interval(values, warmup="auto", statistic=Quantile(0.99))
    assert abs(found.estimate - 2.326) < found.width < 0.5


def test_a_plan_forecasts_the_known_count():
    found = stopwise.plan(models.exponential(), statistic=Quantile(0.9), width=0.005, rng=1)
    assert found.forecast.low < 9 * (3.92 / 0.005) ** 2 < found.forecast.high


@pytest.mark.slow
def test_coverage_on_a_path():
    true = stats.norm.ppf(0.9) / math.sqrt(1 - 0.81)
    options = {"mean": true, "statistic": Quantile(0.9), "runs": 60, "rng": 1, "workers": 1}
    for study in stopwise.study(models.ar1(0.9), widths=[1.2, 0.8], **options).values():
        assert plausibly_at_least(study.coverage, 60, 0.95)
    control = stopwise.study(models.ar1(0.9), width=0.4, method="classical", **options)
    assert not plausibly_at_least(control.coverage, 60, 0.95)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Quantile(99), "write 0.99"),
        (lambda: stopwise.interval([1.0], statistic="median"), "stopwise.Quantile"),
        (lambda: stopwise.interval([1.0], statistic=[Mean(), Mean()]), "twice"),
        (lambda: stopwise.study(models.normal(), statistic=BOTH[0], width=1), "true value"),
        (lambda: stopwise.ratio(models.normal(), statistic=BOTH[0], width=1), "two means"),
        (
            lambda: stopwise.run(models.stochastic_approximation(), statistic=BOTH[0], width=1),
            "not stationary",
        ),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.slow
def test_the_command_line(cli, tmp_path, rng):
    values = rng.exponential(size=6000)
    text = "g,x\n" + "".join(f"{'ab'[i % 2]},{x!r}\n" for i, x in enumerate(values.tolist()))
    (tmp_path / "v.csv").write_text(text)
    asked = ("--column", "x", "--quantile", 0.5, "--shortfall", 0.9, "--json")
    found = json.loads(cli("analyze", "v.csv", "--by", "g", *asked).stdout)["outputs"]
    assert found["quantile 0.5, b"]["estimate"] == np.sort(values[1::2])[1499]
    watched = json.loads(cli("watch", "--width", 1e-6, "--with-mean", *asked, input=text).stdout)
    assert watched["outputs"]["quantile 0.5"]["estimate"] == np.sort(values)[2999]


def true_shortfall(values, p):
    quantile = np.quantile(values, p, method="inverted_cdf")
    return quantile + np.maximum(values - quantile, 0).mean() / (1 - p)


@settings(max_examples=15)
@given(
    scales=st.tuples(*[st.sampled_from([1e-100, 1e-12, 1.0, 1e30])] * 2),
    offset=st.sampled_from([0.0, -5.0, 1e6]),
    share=st.sampled_from([0.2, 0.6]),
    order=st.sampled_from(["mixed", "late", "early"]),
    p=st.sampled_from([0.1, 0.95]),
)
@example(scales=(1e-12, 1.0), offset=0.0, share=0.2, order="mixed", p=0.95)
@example(scales=(1e-100, 1e30), offset=0.0, share=0.2, order="late", p=0.95)
def test_mixtures_of_scales_give_numpys_answers(scales, offset, share, order, p):
    rng, n = np.random.default_rng(1), 2 * KEPT + 1000
    second = {"mixed": rng.permutation(n), "late": np.arange(n)[::-1], "early": np.arange(n)}
    values = offset + rng.exponential(size=n) * np.where(second[order] < share * n, *scales[::-1])
    asked = [stopwise.Quantile(p), stopwise.ExpectedShortfall(p)]
    quantile, shortfall = stopwise.interval(values, statistic=asked, independent=True).values()
    for found, true in (
        (quantile, np.quantile(values, p, method="inverted_cdf")),
        (shortfall, true_shortfall(values, p)),
    ):
        # A bin is 1/128 of its distance from a centre, which lies among the values.
        reach = abs(true - offset) + (order != "mixed") * max(scales) * (p < 0.5)
        slack = 1e-12 * abs(true)
        assert abs(found.estimate - true) <= 0.01 * reach + slack
        assert found.low - slack <= true <= found.high + slack


@pytest.mark.slow
def test_a_shortfall_over_a_tight_bulk_stops_on_its_true_value():
    source = stopwise.iid(lambda rng, n: rng.exponential(np.where(rng.random(n) < 0.8, 1e-12, 1)))
    options = {"statistic": stopwise.ExpectedShortfall(0.95), "width": 0.05, "workers": 1}
    found = stopwise.study(source, mean=1 + np.log(4), runs=20, rng=1, **options)
    assert found.samples_median > KEPT
    assert plausibly_at_least(found.coverage, 20, 0.95)


@pytest.mark.parametrize("assume", [None, "ordinary"])
@pytest.mark.parametrize(
    ("source", "n", "p", "true"),
    [
        (models.mm1(0.5), 6000, 0.99, 2 * math.log(50)),
        (models.ar1(0.6), 1000, 0.025, 1.25 * stats.norm.ppf(0.025)),
    ],
)
def test_a_dozen_excursions_bound_a_paths_quantile(source, n, p, true, assume, rng):
    runs = (source.start(rng).take(n) for _ in range(100))
    results = [stopwise.interval(x, statistic=Quantile(p), assume=assume) for x in runs]
    estimates, low, high, _ = np.array(list(map(essence, results))).T
    assert plausibly_at_least(np.isfinite(high - low).mean(), 100, 0.95)
    assert plausibly_at_least(np.mean((low <= true) & (true <= high)), 100, 0.95)
    assert np.median(high - low) < (1.7 if assume else 3) * 3.92 * estimates.std()
    assert not plausibly_at_least(np.mean(np.abs(estimates - true) < (high - low) / 8), 100, 0.95)


@pytest.mark.parametrize("sign", [1, -1])
def test_too_few_excursions_give_the_inner_end_and_what_the_other_needs(sign, rng):
    statistic, runs = Quantile(0.5 + sign * 0.49), []
    for _ in range(20):
        values = sign * models.mm1(0.8).start(rng).take(200_000)
        short = stopwise.interval(values[:2000], statistic=statistic)
        if math.isinf(short.width):
            assert math.isfinite(short.low if sign > 0 else short.high)
            assert ("or more" if sign > 0 else "or less") in str(short)
            needed = re.search(r"needs about ([\d,]+) values in all", str(short.warnings))[1]
            enough = values[: int(needed.replace(",", ""))]
            runs.append(math.isfinite(stopwise.interval(enough, statistic=statistic).width))
    assert len(runs) > 15
    assert np.mean(runs) > 0.5


@pytest.mark.slow
def test_a_far_quantile_allows_for_the_memory_that_its_indicator_hides():
    options = {"statistic": Quantile(0.95), "width": 2.8, "runs": 250, "rng": 1, "workers": 1}
    options |= {"source": models.fgn(0.88), "mean": stats.norm.ppf(0.95), "max_samples": 1024}
    assert plausibly_at_least(stopwise.study(**options).coverage, 250, 0.95)
    assert not plausibly_at_least(stopwise.study(assume="ordinary", **options).coverage, 250, 0.95)


def test_pairing_does_not_hide_that_one_quantile_of_counts_may_jump(monkeypatch):
    """The 0.9 quantile is 45 in the first system, and 44 in the second."""

    def covers(seed):
        uniform = np.random.default_rng(seed).random(2000)
        first, second = (np.floor(50 * uniform + shift) for shift in (0.05, -0.3))
        found = stopwise.compare(first, second, paired=True, statistic=Quantile(0.9))
        return found.low <= 1 <= found.high

    def coverage():
        return np.mean([covers(seed) for seed in range(60)])

    assert plausibly_at_least(coverage(), 60, 0.95)
    monkeypatch.setattr(quantile_interval.Inverted, "largest_gap", lambda *_: 0.0)
    assert not plausibly_at_least(coverage(), 60, 0.95)


def test_a_stop_at_an_atom_shows_the_interval_that_allows_for_its_many_checks(rng):
    """So many zeros would be rare in one sample, but not in one of a run's many checks."""
    values = rng.permutation(np.append(np.zeros(252), 1 + rng.random(196)))
    options = {"statistic": Quantile(0.5), "independent": True}
    assert stopwise.interval(values, **options).high == 0
    monitor = stopwise.Monitor(width=1e-9, **options)
    monitor.update(values)
    assert monitor.result().high > 1
