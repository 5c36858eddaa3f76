"""Tens of replications, and paths of a few hundred values."""

import numpy as np
import pytest
import scipy.stats
from helpers import ar1, essence, path_of, plausibly_at_least

import stopwise
from stopwise import models


def study(source, runs=300, **options):
    return stopwise.study(source, runs=runs, rng=2026, workers=1, **options)


@pytest.mark.slow
def test_skewed_replications_are_covered_where_students_rule_is_not():
    options = {"source": models.lognormal(0, 1), "widths": [1.6, 1.1, 0.7], "min_samples": 20}
    assert all(
        plausibly_at_least(s.coverage, 200, 0.95) for s in study(runs=200, **options).values()
    )
    control = study(method="classical", **options)
    assert not plausibly_at_least(control[0.7].coverage, 300, 0.95)


def test_normal_replications_cost_little_more_than_students_rule():
    found = study(stopwise.replications(lambda rng: rng.normal()), 40, mean=0, width=0.3)
    assert found.converged == 1
    assert found.samples_median < 1.35 * (2 * 1.96 / 0.3) ** 2


def test_replications_stop_from_20_and_cheap_sources_from_1000():
    one, many = stopwise.replications(lambda rng: rng.normal()), models.normal()
    calls = [(one, {}), (many, {}), (many, {"min_samples": 20})]
    results = [stopwise.run(source, width=9, rng=1, **options) for source, options in calls]
    assert [(r.n, r.basis) for r in results] == [
        (20, "few_values"),
        (1024, "normal_theory"),
        (20, "few_values"),
    ]


@pytest.mark.parametrize(("ones", "n"), [(5, 50), (20, 60), (30, 1000), (45, 50)])
def test_zeros_and_ones_get_about_the_exact_binomial_interval(ones, n, rng):
    result = stopwise.interval(rng.permutation(n) < ones, independent=True)
    exact = scipy.stats.binomtest(ones, n).proportion_ci()
    assert (result.low, result.high) == pytest.approx(exact, abs=0.12 * (exact.high - exact.low))


@pytest.mark.parametrize("method", ["default", "classical"])
@pytest.mark.parametrize(("independent", "n"), [(True, 50), (False, 150), (False, 20_000)])
@pytest.mark.parametrize("rare", [0, 1])
def test_a_probability_stays_within_0_and_1(method, independent, n, rare):
    values = np.where(np.arange(n) == 30, rare, 1 - rare)
    result = stopwise.interval(values, independent=independent, method=method)
    assert 0 <= result.low < result.estimate < result.high <= 1


@pytest.mark.parametrize("phi", [0, 0.9, -0.7])
def test_a_short_path_gets_a_useful_interval(phi):
    results = [stopwise.interval(ar1(np.random.default_rng(i), 1000, phi)) for i in range(200)]
    exact = 2 * 1.96 / (1 - phi) / 1000**0.5
    assert np.median([one.width for one in results]) < 1.6 * exact
    assert plausibly_at_least(np.mean([one.low < 0 < one.high for one in results]), 200, 0.95)


def test_short_long_memory_is_covered_where_the_usual_error_is_not():
    runs = (models.fgn().start(np.random.default_rng(i)).take(1000) for i in range(200))
    results = [stopwise.interval(values) for values in runs]
    assert plausibly_at_least(np.mean([r.low < 0 < r.high for r in results]), 200, 0.95)
    usual = [abs(r.estimate) < 1.96 * r.standard_error for r in results]
    assert not plausibly_at_least(np.mean(usual), 200, 0.95)


@pytest.mark.parametrize("independent", [True, False])
@pytest.mark.parametrize("n", [127, 255, 511, 999, 1023, 2047, 8191, 16_383])
def test_one_more_value_makes_no_cliff(independent, n):
    steps = []
    for seed in range(7):
        rng = np.random.default_rng(seed)
        values = rng.pareto(2, n + 1) if independent else ar1(rng, n + 1, 0.8)
        widths = [stopwise.interval(x, independent=independent).width for x in (values[:n], values)]
        steps.append(abs(np.log(widths[1] / widths[0])))
    assert np.median(steps) < 0.15


@pytest.mark.parametrize(
    ("independent", "n"), [(True, 20), (True, 300), (False, 100), (False, 999)]
)
def test_every_way_in_agrees(independent, n, rng, tmp_path):
    values = rng.normal(size=n)
    np.save(tmp_path / "values.npy", values)
    monitor = stopwise.Monitor(width=1e-9, independent=independent)
    monitor.update(values)
    rest = iter(values)
    source = stopwise.replications(lambda rng: next(rest)) if independent else path_of(values)
    results = [
        monitor.result(),
        stopwise.analyze(tmp_path / "values.npy", independent=independent),
        stopwise.run(source, width=1e-9, max_samples=n),
    ]
    expected = essence(stopwise.interval(values, independent=independent))
    assert np.isfinite(expected).all()
    assert [essence(one) for one in results] == [expected] * 3


def test_the_usual_theory_is_reported_and_the_gap_explained(rng):
    values = rng.normal(size=500)
    plain = stopwise.interval(values, independent=True)
    assert plain.standard_error == pytest.approx(scipy.stats.sem(values))
    assert plain.effective_samples == 500
    assert "times as wide" not in str(plain)
    path = stopwise.interval(ar1(rng, 200_000, 0.9))
    assert path.effective_samples == pytest.approx(200_000 / 19, rel=0.2)
    slow = stopwise.run(models.fgn(0.85), width=1e-3, max_samples=20_000, rng=1)
    assert "times as wide as theirs, to allow for long memory" in " ".join(str(slow).split())


@pytest.mark.parametrize(
    ("budget", "words"), [(50, "cannot give an interval, which needs 100"), (500, "min_samples")]
)
def test_too_small_a_budget_is_pointed_out_before_the_simulator_runs(budget, words, caplog):
    def simulator(rng):
        said.append(caplog.text)
        yield rng.normal(size=budget)

    said = []
    stopwise.run(stopwise.path(simulator), width=1, max_samples=budget)
    assert words in said[0]


def test_skewed_values_that_do_not_cluster_get_a_useful_interval(rng):
    results = [stopwise.interval(rng.exponential(size=2000)) for _ in range(100)]
    assert np.median([one.width for one in results]) < 1.6 * 2 * 1.96 / 2000**0.5
    assert plausibly_at_least(np.mean([one.low < 1 < one.high for one in results]), 100, 0.95)


def test_a_high_level_does_not_make_a_short_path_useless(rng):
    results = [stopwise.interval(rng.normal(size=1000), confidence_level=0.999) for _ in range(30)]
    assert 1 < np.median([one.width for one in results]) / (2 * 3.29 / 1000**0.5) < 2
