import re

import numpy as np
import pytest
from helpers import ar1, bursts, path_of, plausibly_at_least, series_of

import stopwise
from stopwise import models
from stopwise.stats.diagnostics import tail

N = 50_000
UNSTEADY = {"drift", "unsettled", "sorted"}


def overloaded(rng):
    walk = np.cumsum(rng.exponential(1.1, N) - rng.exponential(1, N))
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


@pytest.mark.parametrize(
    ("make", "independent", "causes"),
    [
        (lambda rng: rng.pareto(0.8, N), True, {"heavy_tail"}),
        (lambda rng: rng.standard_cauchy(N), True, {"heavy_tail"}),
        (overloaded, False, UNSTEADY),
        (lambda rng: np.cumsum(rng.normal(size=N)), False, UNSTEADY),
        (lambda rng: rng.normal(size=N) + np.arange(N) / 500, False, UNSTEADY),
        (lambda rng: ar1(rng, N, 0.3), True, {"correlated"}),
        (lambda rng: ar1(rng, N, -0.3), True, {"correlated"}),
    ],
)
@pytest.mark.parametrize("width", [0.05, 1000])
@pytest.mark.slow
def test_a_broken_promise_is_named(make, independent, causes, width):
    named = []
    for seed in range(30):
        monitor = stopwise.Monitor(width=width, independent=independent)
        monitor.update(make(np.random.default_rng(seed)))
        named.append(bool(causes & set(monitor.result().warning_codes)))
    assert plausibly_at_least(np.mean(named), 30, 0.95)


@pytest.mark.parametrize(
    ("source", "width"), [(models.pareto(), 0.3), (models.mg1(), 0.15), (models.fgn(), 0.7)]
)
@pytest.mark.slow
def test_sound_runs_rarely_warn(source, width):
    found = stopwise.study(source, width=width, runs=50, rng=1, workers=1, max_samples=5e6)
    assert plausibly_at_least(1 - found.warned, 50, 0.95)


def test_diagnostics_find_the_tail_the_memory_and_the_rate(rng):
    heavy = stopwise.interval(rng.pareto(1.5, 10**6), independent=True).diagnostics
    assert (heavy.tail_index, heavy.rate) == pytest.approx((1.5, 1 / 3), rel=0.2)
    memory = stopwise.interval(ar1(rng, 10**6, 0.9)).diagnostics
    assert memory.tail_index > 4
    assert 19 / 2.5 < memory.correlation_time < 19 * 2.5
    rates = [
        stopwise.run(models.fgn(), width=1e-3, max_samples=1e5, rng=i).diagnostics.rate
        for i in range(9)
    ]
    assert np.median(rates) == pytest.approx(0.2, abs=0.07)


def test_a_capped_tail_is_not_said_to_lack_a_mean(rng):
    values = rng.pareto(0.8, N)
    for cap, expected in ((np.inf, True), (np.sort(values)[-40], False)):
        result = stopwise.interval(np.minimum(values, cap), independent=True)
        assert ("heavy_tail" in result.warning_codes) == expected


def test_sorted_values_are_pointed_out(rng):
    for n in (50, 50_000):
        assert (
            "sorted"
            in stopwise.interval(np.sort(rng.normal(size=n)), independent=True).warning_codes
        )


@pytest.mark.parametrize(("independent", "least"), [(True, 20), (False, 100)])
def test_too_few_values_give_no_interval(independent, least, rng):
    short, enough = (
        stopwise.interval(rng.normal(size=n), independent=independent) for n in (least - 1, least)
    )
    assert (short.width, short.basis, short.warning_codes) == (np.inf, None, ("too_short",))
    assert enough.width < 2
    assert not enough.warnings


def test_a_queues_tail_is_that_of_its_excursions():
    source, options = models.mg1(alpha=2.5), {"width": 1e-3, "max_samples": 2**19}
    indices = [stopwise.run(source, rng=i, **options).diagnostics.tail_index for i in range(9)]
    assert np.median(indices) == pytest.approx(1.25, abs=0.25)


@pytest.mark.parametrize(("alpha", "least", "most"), [(1.8, 0.5, 1), (3, 0, 0.1)])
def test_a_queue_with_no_mean_wait_is_warned_of(alpha, least, most, rng):
    def warned():
        service = (1 + rng.pareto(alpha, N)) * (alpha - 1) / alpha
        walk = np.cumsum(service - rng.exponential(2, N))
        waits = walk - np.minimum(np.minimum.accumulate(walk), 0)
        return "heavy_tail" in stopwise.interval(waits).warning_codes

    assert least <= np.mean([warned() for _ in range(40)]) <= most


@pytest.mark.parametrize("n", [8000, 16_000, 30_000])
@pytest.mark.parametrize("unit", [1, -0.3])
def test_excursions_are_seen_when_blocks_tie_at_a_bound(n, unit, rng):
    def heaviness(draw):
        runs = (unit * (bursts(rng, draw(n))[:n] + 7) for _ in range(15))
        return np.median([tail.of_excursions(series_of(x)).heaviness or 0 for x in runs])

    assert heaviness(lambda n: 1 + rng.pareto(1.3, n)) > 0.5
    assert heaviness(lambda n: rng.exponential(4, n)) < 0.4


@pytest.mark.parametrize("cap", [3, 5, 5.000000001])
@pytest.mark.parametrize("independent", [True, False])
def test_a_cap_gives_no_tail_index(cap, independent):
    for seed in range(10):
        values = np.minimum(np.random.default_rng(seed).exponential(size=N), cap)
        index = stopwise.interval(values, independent=independent).diagnostics.tail_index
        assert index is None


def test_output_that_creeps_for_ever_is_flagged():
    def creep(rng):
        for start in range(1, 10**9, 4096):
            yield np.arange(start, start + 4096) ** 0.2 + rng.normal(size=4096)

    runs = [stopwise.run(stopwise.path(creep), width=2, max_samples=2e4, rng=i) for i in range(40)]
    assert plausibly_at_least(np.mean([bool(one.warnings) for one in runs]), 40, 0.9)


def test_a_run_too_short_for_its_memory_says_what_it_needs(rng):
    result = stopwise.interval(ar1(rng, 1000, 0.995), width=1000)
    needed = int(re.search(r"needs about ([\d,]+) values", result.warnings[0])[1].replace(",", ""))
    assert not result.converged
    assert 50 * 400 / 4 <= needed <= 50 * 400 * 4


def test_the_plan_forecasts_the_run():
    pilot = stopwise.plan(models.exponential(), width=0.004, rng=1)
    needed = stopwise.run(models.exponential(), width=0.004, rng=2).n_total
    assert pilot.n_total < needed / 20
    assert pilot.forecast.low < needed < pilot.forecast.high < 4 * pilot.forecast.low
    assert sorted(pilot.forecast.seconds) == list(pilot.forecast.seconds)


def test_a_plan_is_for_a_new_run_which_may_be_shorter_than_the_pilot():
    source, options = models.ar1(0), {"rng": 0, "max_samples": 2**15}
    options["width"] = 0.95 * stopwise.run(source, width=1e-9, **options).width
    pilot, going_on = stopwise.plan(source, **options), stopwise.run(source, **options)
    assert pilot.forecast.low < pilot.n_total == going_on.n_total == going_on.forecast.low
    assert pilot.forecast.seconds[0] > going_on.forecast.seconds[0] == 0


def test_a_forecast_agrees_with_the_printed_rate(rng):
    values = ar1(rng, 4000, 0.9)
    wide, narrow = (stopwise.interval(values, width=width) for width in (0.1, 0.05))
    assert wide.diagnostics.rate == 0.5
    assert wide.forecast.high < 20 * wide.forecast.low
    assert narrow.forecast.likely / wide.forecast.likely == pytest.approx(4, rel=0.1)
    assert 1 < wide.forecast.likely / (100 * (2 * 1.96 / 0.1) ** 2) < 3


def test_a_slow_model_gets_its_plan_in_time(monkeypatch):
    clock = [0.0]

    def slow(rng):
        clock[0] += 0.3
        return rng.exponential()

    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    pilot = stopwise.plan(stopwise.replications(slow), width=0.05, rng=1)
    assert clock[0] < 60
    assert pilot.forecast.low < (2 * 1.96 / 0.05) ** 2 < pilot.forecast.high


@pytest.mark.parametrize(
    ("source", "width"), [(models.mm1(0.8, waiting=1000), 1.5), (models.ar1(0.95, start=300), 1.0)]
)
@pytest.mark.slow
def test_automatic_warm_up_removes_a_transient(source, width):
    found = stopwise.study(source, width=width, runs=60, rng=1, workers=1)
    assert plausibly_at_least(found.coverage, 60, 0.95)
    cut, kept = (
        stopwise.run(source, width=width, max_samples=2 * found.samples_p90 // 1, rng=1, warmup=w)
        for w in (None, 0)
    )
    assert cut.converged
    assert cut.warmup > 0
    assert cut.n + cut.warmup == cut.n_total
    assert kept.warmup == 0
    assert "transient" in kept.warning_codes


@pytest.mark.parametrize("begin", [300, 2000, 10_000])
def test_an_excursion_is_not_a_transient(begin, rng):
    values = rng.exponential(size=100_000)
    values[begin : begin + 1000] += np.arange(1000, 0, -1)
    assert stopwise.interval(values, warmup="auto").warmup == 0
    assert stopwise.interval(values[begin:], warmup="auto").warmup >= 980


def test_a_counted_warm_up_is_exact(rng):
    values = rng.normal(size=6000)
    for result in (
        stopwise.run(path_of(values), width=1e-3, warmup=1234),
        stopwise.interval(values, warmup=1234),
    ):
        assert (result.warmup, result.n, result.n_total) == (1234, 4766, 6000)
        assert result.estimate == pytest.approx(values[1234:].mean())


def fed_by_rows(table):
    monitor = stopwise.Monitor(width=0.5)
    any(map(monitor.update, table))
    path = stopwise.run(stopwise.path(lambda rng: iter(table)), width=0.5)
    return ["pooled" in result.warning_codes for result in (monitor.result(), path)]


@pytest.mark.parametrize("size", [100, 2000])
def test_a_drifting_run_in_arrays_is_not_taken_for_vectors(size, rng):
    for values in (overloaded(rng), rng.normal(size=N) + 0.01 * np.arange(N)):
        assert fed_by_rows(values.reshape(-1, size)) == [False, False]


def test_a_vector_for_each_step_is_pointed_out(rng):
    stuck = ar1(rng, 4 * 3000, 0.5).reshape(4, -1).T * [1, 1, 0, 1]
    for table in (rng.normal(rng.normal(size=20), size=(900, 20)), stuck):
        assert fed_by_rows(table) == [True, True]


@pytest.mark.parametrize("size", [2, 7, 100, 500])
@pytest.mark.slow
def test_stretches_of_one_run_are_not(size, rng):
    n = 7000 * 2
    for values in (ar1(rng, n, 0.99), rng.pareto(1.5, n), rng.random(n) < 0.01, ar1(rng, n, -0.9)):
        assert fed_by_rows(values.reshape(-1, size)) == [False, False]


def _share_called_repeated(draw):
    samples = (draw(np.random.default_rng(seed)) for seed in range(40))
    found = (stopwise.interval(x, independent=True).warning_codes for x in samples)
    return np.mean(["repeated" in codes for codes in found])


@pytest.mark.parametrize(("pool", "n"), [(50, 400), (30, 100), (300, 3000)])
def test_measurements_that_are_drawn_again_and_again_are_noticed(pool, n):
    assert _share_called_repeated(lambda rng: rng.choice(rng.normal(50, 9, pool).round(6), n)) > 0.9


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.integers(1, 60, 400) / 7,
        lambda rng: rng.integers(1, 90, 200) / 7,
        lambda rng: np.log(rng.integers(1, 60, 400)).round(6),
        lambda rng: 1 / rng.integers(1, 40, 200),
        lambda rng: rng.poisson(5, 400) / (1 + rng.poisson(4, 400)),
        lambda rng: 3.171 * rng.poisson(3, 400) + 5.293 * rng.poisson(2, 400),
        lambda rng: rng.normal(50, 2, 400).round(1),
        lambda rng: rng.exponential(size=400) * (rng.random(400) < 0.2),
        lambda rng: rng.choice([1.2345, 7.77, 3.14159, 9.0001], 400),
    ],
)
def test_values_that_tie_by_their_nature_are_not(draw):
    assert _share_called_repeated(draw) < 0.05
