import functools
import itertools

import definitions
import numpy as np
import pytest

import stopwise
from stopwise import Algorithm1, Oracle, models, scalings
from stopwise.stopping.algorithm1 import LocalStatistics


def stream(seed, *key):
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    return rng.exponential(size=4000)


def whole(rng):
    yield rng.exponential(size=4000)


def with_z2(rng):
    x = rng.exponential(size=4000)
    yield x, x**2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("scaling", "z2", "eps"),
    [
        (scalings.SumOfSquares(), definitions.sum_of_squares, 0.17),
        (scalings.Supplied(), definitions.supplied, 0.2),
        (scalings.RandomScaling(), definitions.random_scaling, 0.3),
        (scalings.BatchMeans(3), lambda x: definitions.batch_means(x, 3), 0.3),
        (scalings.Sectioning(2), definitions.sectioning, 0.25),
        (
            scalings.OverlappingBatchMeans(3),
            lambda x: definitions.overlapping_batch_means(x, 3),
            0.2,
        ),
    ],
    ids=lambda x: getattr(x, "name", ""),
)
@pytest.mark.slow
def test_algorithm1_stops_where_its_transcription_does(scaling, z2, eps, seed):
    copies = scaling.sections

    @functools.cache
    def run(*key):
        if copies > 1:
            return np.array([stream(seed, *key, 2, i) for i in range(copies)])
        return np.array([stream(seed, *key), stream(seed, *key) ** 2])

    n, low, high = definitions.algorithm1(
        run(0),
        lambda j: run(1, j),
        lambda x: x[:copies].sum() / copies,
        z2,
        eps,
        0.2,
        0.6,
        1.9,
        0.3,
    )
    supplies = scaling.name == "supplied"
    source = stopwise.path(with_z2 if supplies else whole, supplies_z2=supplies)
    method = Algorithm1(r=0.6, nu=1.9, c_min=0.3)
    result = stopwise.run(
        source, width=eps, confidence_level=0.8, method=method, scaling=scaling, rng=seed
    )
    assert result.n == n * copies
    assert (result.low, result.high) == pytest.approx((low, high))


@pytest.mark.parametrize("seed", range(5))
def test_the_shortcut_finds_the_first_stop_with_few_sorts(seed, monkeypatch):
    rng, n = np.random.default_rng(seed), np.arange(1.0, 8001)
    fast, slow = LocalStatistics(0.9, 1e-3), LocalStatistics(0.9, 1e-3)
    for end in range(5, 8001, 5):
        run = (end, rng.normal(0, 0.2), rng.uniform(0.1, 0.3))
        fast.add(*run), slow.add(*run)
    means, errors = np.cumsum(rng.normal(size=8000)) / n, n**-0.5
    expected = next(
        i for i in range(100, 8000) if errors[i] * np.ptp(slow.quantiles(i + 1, means[i])) < 0.05
    )
    sorts, sort = [], fast.quantiles
    monkeypatch.setattr(fast, "quantiles", lambda *a: sorts.append(a) or sort(*a))
    assert 100 + fast.first_stop(n[100:], means[100:], errors[100:], 0.05) == expected
    assert len(sorts) < expected / 10


def test_algorithm1_warns_of_few_local_runs():
    few = stopwise.run(models.pareto(), width=0.9, method=Algorithm1(nu=1), rng=0)
    many = stopwise.run(models.normal(), width=0.02, method=Algorithm1(0.5, 1.5), rng=0)
    assert (few.warning_codes, many.warning_codes) == (("few_local_runs",), ())


def test_the_oracle_stops_at_the_first_crossing():
    x, n = stream(3, 0), np.arange(1, 4001)
    s = np.sqrt(np.maximum(np.cumsum(x**2) - np.cumsum(x) ** 2 / n, 0)) / n
    stop = np.flatnonzero((n > 0.2**-1.5) & (4 * s < 0.2))[0]
    result = stopwise.run(
        stopwise.path(whole),
        width=0.2,
        method=Oracle(-3, 1, nu=1.5),
        scaling="sum_of_squares",
        rng=3,
    )
    mean = x[: stop + 1].mean()
    assert (result.n, result.low, result.high) == pytest.approx(
        (stop + 1, mean - s[stop], mean + 3 * s[stop])
    )


@pytest.mark.parametrize("method", [Oracle(-2, 2), Algorithm1(nu=1)])
def test_constant_output_does_not_converge_under_the_papers_rules(method):
    result = stopwise.run(stopwise.iid(lambda rng, n: np.ones(n)), width=0.1, method=method)
    assert (result.converged, result.reason, result.width) == (False, "no_variation", np.inf)


def test_subsampling_follows_section_2(rng):
    x = rng.pareto(1.5, 9)
    t = sorted(
        2 * (np.mean(s) - x.mean()) / np.std(s, ddof=1) for s in itertools.combinations(x, 4)
    )
    error = x.std(ddof=1) / 3
    result = stopwise.subsample(x, size=4, confidence_level=0.8)
    assert (result.low, result.high) == pytest.approx(
        (x.mean() - t[113] * error, x.mean() - t[12] * error)
    )


@pytest.mark.parametrize("seed", range(3))
def test_independent_draws_share_one_stream_and_stop_as_printed(seed):
    main, local = stream(seed, 0), stream(seed, 1)
    places = {"main": 0, "local": 0}

    def draw(rng, n):
        name = "local" if rng.bit_generator.seed_seq.spawn_key[0] else "main"
        places[name] += n
        return (local if name == "local" else main)[places[name] - n : places[name]]

    @functools.cache
    def start_of(j):
        if not j:
            return 0
        x, m = local[start_of(j - 1) :], int(0.17 ** (-0.6 * 1.9)) + 1
        while x[:m].std() / m**0.5 >= 0.17**0.6:
            m += 1
        return start_of(j - 1) + m

    n, low, high = definitions.algorithm1(
        main[None],
        lambda j: local[None, start_of(j) :],
        np.sum,
        definitions.sum_of_squares,
        0.17,
        0.2,
        0.6,
        1.9,
        0.3,
    )
    method = Algorithm1(r=0.6, nu=1.9, c_min=0.3)
    result = stopwise.run(
        stopwise.iid(draw), width=0.17, confidence_level=0.8, method=method, rng=1
    )
    assert (result.n, result.low, result.high) == pytest.approx((n, low, high))
