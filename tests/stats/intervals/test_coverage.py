"""A seeded slice of docs/coverage.md. The classical rule is the control that must fail."""

import numpy as np
import pytest
import scipy.stats
from helpers import ar1, plausibly_at_least

import stopwise
from stopwise import models

pytestmark = pytest.mark.slow

HARD = [
    (models.pareto(), 0.5),
    (models.lognormal(), 3.0),
    (models.moving_average(), 1.0),
    (models.mg1(), 0.2),
    (models.fgn(), 0.9),
]
each_hard_case = pytest.mark.parametrize(
    ("source", "width"), HARD, ids=[s.label[:12] for s, _ in HARD]
)


def study(source, runs=200, **options):
    return stopwise.study(source, runs=runs, rng=2026, workers=1, **options)


@each_hard_case
def test_the_default_rule_covers(source, width):
    found = study(source, 150, width=width, max_samples=2e6)
    assert plausibly_at_least(found.coverage, found.runs, 0.95)
    assert found.converged > 0.9


@each_hard_case
def test_the_classical_rule_does_not(source, width):
    found = study(source, width=width, method="classical")
    assert not plausibly_at_least(found.coverage, found.runs, 0.95)


def test_the_papers_queue_is_covered_as_the_width_falls():
    options = {"source": models.mg1(alpha=2.5), "widths": [1.2, 0.8, 0.5], "max_samples": 5e5}
    for ours in study(runs=100, **options).values():
        assert plausibly_at_least(ours.coverage, 100, 0.95)
        assert ours.converged > 0.5
    assert not plausibly_at_least(study(method="classical", **options)[0.5].coverage, 200, 0.95)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (models.mg1(), {}),
        (models.pareto(), {"max_samples": 20_000}),
        (models.exponential(), {"min_samples": 20}),
        (models.normal(), {"method": "classical"}),
        (models.normal(), {"method": "algorithm1"}),
        (models.normal(), {"local_runs": "independent"}),
    ],
)
def test_a_ladder_equals_a_study_at_each_width(source, options):
    ladder = study(source, 6, widths=[0.2, 0.8, 0.75], **options)
    assert list(ladder) == [0.8, 0.75, 0.2]
    assert dict(ladder) == {width: study(source, 6, width=width, **options) for width in ladder}


def test_noise_with_rare_jumps_is_covered_on_both_sides():
    """A Hill estimate over many values takes this for a heavy tail, and shortens the low side."""
    source = stopwise.iid(lambda rng, n: rng.normal(size=n) + 20 * (rng.random(n) < 0.01))
    found = study(source, 400, mean=0.2, width=0.08)
    assert plausibly_at_least(1 - max(found.missed_low, found.missed_high), found.runs, 0.975)
    assert found.samples_median < 1.4 * 4.96 * (2 * 1.96 / 0.08) ** 2


def test_long_memory_under_white_noise_is_covered():
    def traffic(rng):
        slow = models.fgn().start(rng.spawn(1)[0])
        while True:
            yield slow.take(1024) + 1.5 * rng.normal(size=1024)

    options = {"source": stopwise.path(traffic), "mean": 0, "width": 0.8, "max_samples": 1e6}
    assert plausibly_at_least(study(**options).coverage, 200, 0.95)
    assert not plausibly_at_least(study(method="classical", **options).coverage, 200, 0.95)


@pytest.mark.parametrize("independent", [True, False])
def test_one_huge_value_leaves_the_lower_end_at_the_mean_of_the_rest(independent, rng):
    values = rng.pareto(1.5, 100_000)
    values[54_321] = 1e6
    result = stopwise.interval(values, independent=independent)
    rest = np.delete(values, 54_321).mean()
    assert result.low < rest + 0.025 * (result.estimate - rest)
    assert 2 < result.high < 15 * result.estimate


def test_light_tails_waste_few_samples():
    found = study(models.normal(), width=0.06)
    assert plausibly_at_least(found.coverage, found.runs, 0.95)
    assert found.samples_median < 1.3 * (2 * 1.96 / 0.06) ** 2
    assert found.warned == 0


def test_independent_local_runs_cover_stochastic_approximation():
    found = study(models.stochastic_approximation(), 60, width=0.8, max_samples=2e6)
    assert plausibly_at_least(found.coverage, found.runs, 0.95)


def test_data_in_hand_is_covered():
    def coverage(method):
        def experiment(seed):
            return stopwise.interval(ar1(np.random.default_rng(seed), 10_000, 0.9), method=method)

        return study(experiment, mean=0).coverage

    assert plausibly_at_least(coverage("default"), 200, 0.95)
    assert not plausibly_at_least(coverage("classical"), 200, 0.95)


def test_three_outputs_hold_together():
    source = stopwise.iid(lambda rng, n: rng.normal(size=(n, 3)), outputs=["a", "b", "c"])
    options = {"mean": 0, "width": 0.15, "confidence_level": 0.8, "runs": 150}
    assert plausibly_at_least(study(source, **options).coverage, 150, 0.8)
    assert not plausibly_at_least(study(source, joint=False, **options).coverage, 150, 0.8)


def test_a_study_counts_what_the_runs_gave():
    results = []

    def experiment(seed):
        results.append(
            stopwise.run(
                models.exponential(), width=0.6, method="classical", max_samples=50, rng=seed
            )
        )
        return results[-1]

    found = study(experiment, mean=1)
    below, above = sum(r.high < 1 for r in results), sum(r.low > 1 for r in results)
    band = scipy.stats.binomtest(200 - below - above, 200).proportion_ci()
    samples = [r.n_total for r in results]
    assert (found.missed_low, found.missed_high) == (below / 200, above / 200)
    assert (found.coverage_low, found.coverage_high) == pytest.approx(band)
    assert 0 < found.converged == sum(r.converged for r in results) / 200 < 1
    assert (found.samples_median, found.samples_mean) == (np.median(samples), np.mean(samples))


def test_a_study_does_not_hide_a_failing_simulator():
    with pytest.raises(ZeroDivisionError):
        study(stopwise.replications(lambda rng: 1 / 0), mean=0, width=1)


def test_rare_claims_with_an_infinite_variance_are_covered():
    source = stopwise.iid(lambda rng, n: (rng.random(n) < 0.02) * (1 + rng.pareto(1.4, n)))
    options = {"mean": 0.07, "width": 0.1, "max_samples": 1e5}
    assert plausibly_at_least(study(source, **options).coverage, 200, 0.95)
    assert not plausibly_at_least(study(source, method="classical", **options).coverage, 200, 0.95)


def test_a_queue_that_lacks_its_large_excursions_does_not_stop_on_a_miss(monkeypatch):
    """At this width the misses are the runs that stop early, so a small budget shows them."""
    options = {"source": models.mg1(alpha=2.15), "width": 1.2, "max_samples": 2e5, "runs": 150}
    assert plausibly_at_least(study(**options).coverage, 150, 0.95)
    monkeypatch.setattr("stopwise.stats.intervals.default.least_error", lambda *_: 0.0)
    assert not plausibly_at_least(study(**options).coverage, 150, 0.95)


def test_a_plainly_heavy_queue_in_hand_is_read_as_strictly_as_a_stop(monkeypatch):
    queue = models.mg1(0.5, 2.15)
    budget = {"width": 1e-9, "max_samples": 50_000, "min_samples": 50_000, "warmup": 0}
    runs = (stopwise.run(queue, **budget, rng=seed, keep_values=True) for seed in range(200))
    paths = [run.values_frame().iloc[:, -1].to_numpy() for run in runs]

    def covers():
        share = np.mean([x.low <= queue.mean <= x.high for x in map(stopwise.interval, paths)])
        return plausibly_at_least(share, len(paths), 0.95)

    assert covers()
    monkeypatch.setattr("stopwise.stats.diagnostics.tail.Tail.best_estimate", 0.1)
    assert not covers()
