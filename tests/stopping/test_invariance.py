import copy
import dataclasses
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.stats
from helpers import ar1, encloses, essence, path_of
from hypothesis import given
from hypothesis import strategies as st

import stopwise
from stopwise import models
from stopwise.sources.seeds import Seeds
from stopwise.sources.values import to_batch
from stopwise.stats.series import Series
from stopwise.stats.summary import Summary

VALUES = np.random.default_rng(5).pareto(2.5, 200_000)
cuts = st.lists(st.integers(0, len(VALUES)), max_size=12).map(sorted)


def monitored(pieces, **options):
    monitor = stopwise.Monitor(**options)
    for piece in pieces:
        if monitor.update(piece):
            break
    return monitor.result()


@given(cuts=cuts, n=st.integers(2, len(VALUES)))
def test_a_summary_equals_the_direct_statistics(cuts, n):
    summary = Summary(1, 1)
    for piece in np.split(VALUES[:n], cuts):
        summary.push(to_batch(piece, 0))
    series = Series.of(summary.view()[0], summary.n)
    assert (series.n, series.extremes[0].min(), series.extremes[1].max()) == (
        n,
        VALUES[:n].min(),
        VALUES[:n].max(),
    )
    assert (series.mean, series.variance) == pytest.approx(
        (VALUES[:n].mean(), VALUES[:n].var(ddof=1)), rel=1e-10
    )


@pytest.mark.parametrize("independent", [True, False])
@given(cuts=cuts)
def test_how_values_are_split_changes_nothing(independent, cuts):
    whole = monitored([VALUES], width=0.04, independent=independent)
    assert whole.converged
    assert whole.n > 16_384
    assert essence(
        monitored(np.split(VALUES, cuts), width=0.04, independent=independent)
    ) == essence(whole)


def test_single_values_arrays_and_a_path_agree():
    whole = essence(monitored([VALUES], width=0.04))
    singles = monitored(VALUES.tolist(), width=0.04)
    assert essence(singles) == whole
    assert singles.n_total == singles.n + singles.warmup
    assert essence(stopwise.run(path_of(VALUES, 777), width=0.04)) == whole
    assert essence(stopwise.run(stopwise.path(lambda rng: iter(VALUES)), width=0.04)) == whole
    assert encloses(singles, stopwise.interval(VALUES[: singles.n_total], warmup="auto"))


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9), (-1, 0)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scaling": "random_scaling"},
        {"scaling": "batch_means"},
        {"local_runs": "independent"},
        None,
    ],
)
def test_units_do_not_matter(scale, shift, options):
    def result(a, b):
        if options is None:
            source = stopwise.iid(lambda rng, n: a * rng.pareto(1.8, n) + b)
        else:
            source = stopwise.path(
                lambda rng: (a * rng.pareto(2.5, 4096) + b for _ in range(10**6))
            )
        return stopwise.run(
            source, width=abs(a) * (0.2 if options is None else 0.06), rng=2, **options or {}
        )

    plain, moved = result(1, 0), result(scale, shift)
    assert moved.converged
    assert moved.n == plain.n
    ends = sorted((end - shift) / scale for end in (moved.low, moved.high))
    assert ends == pytest.approx([plain.low, plain.high], abs=1e-5)


@pytest.mark.parametrize(
    "make",
    [
        lambda: 7,
        lambda: np.random.SeedSequence(7),
        lambda: np.random.default_rng(7),
        lambda: np.random.RandomState(7),
    ],
)
def test_the_same_seed_gives_the_same_result(make):
    first, second = (stopwise.run(models.mg1(), width=0.3, rng=make()) for _ in range(2))
    assert first == second == stopwise.run(models.mg1(), width=0.3, rng=first.seed)


def test_without_a_seed_runs_differ_and_can_be_repeated(rng):
    for given_rng in (None, rng):
        first, second = (stopwise.run(models.normal(), width=0.2, rng=given_rng) for _ in range(2))
        assert first.estimate != second.estimate
        assert stopwise.run(models.normal(), width=0.2, rng=first.seed) == first


def test_streams_are_those_of_spawn():
    spawned = np.random.SeedSequence(9).spawn(2)[1].spawn(4)[3]
    assert Seeds(9).child(1, 3).generator().random() == np.random.default_rng(spawned).random()


def test_a_simulator_may_reuse_its_array():
    def reusing(rng):
        buffer = np.empty(700)
        while True:
            yield rng.random(out=buffer)

    fresh = stopwise.path(lambda rng: (rng.random(700) for _ in range(10**6)))
    for options in ({}, {"scaling": "sectioning"}, {"local_runs": "independent"}):
        a, b = (
            stopwise.run(s, width=0.02, rng=1, **options) for s in (stopwise.path(reusing), fresh)
        )
        assert essence(a) == essence(b)


def test_the_classical_interval_is_students(rng):
    for x in (rng.normal(size=12), ar1(rng, 50_001, 0.5)):
        result = stopwise.interval(x, method="classical", confidence_level=0.9)
        expected = scipy.stats.t.interval(0.9, len(x) - 1, x.mean(), scipy.stats.sem(x))
        assert (result.low, result.high) == pytest.approx(expected)
        assert "assumes independent values" in result.warnings[0]
    assert "correlated" in result.warning_codes


def test_a_result_is_frozen_and_reads_well():
    result = stopwise.run(models.pareto(), width=1, rng=3)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.low = 0
    assert all(word in str(result) for word in ("Width reached", "95% interval", "heavy", "seed 3"))


@pytest.mark.parametrize("independent", [True, False])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copied_monitor_stops_where_its_original_does(clone, independent):
    original = stopwise.Monitor(width=0.04, independent=independent)
    original.update(VALUES[:5000])
    original.update(VALUES[5000])
    twin = clone(original)
    assert twin.update(VALUES[5001:])
    assert original.update(VALUES[5001:])
    assert twin.result() == original.result()


def test_threads_may_share_a_monitor():
    def feed(values):
        for piece in np.split(values, 100):
            monitor.update(piece[:-20])
            for x in piece[-20:]:
                monitor.update(x)

    monitor, before = stopwise.Monitor(width=1e-9, independent=True), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(feed, np.split(VALUES, 4)))
    finally:
        sys.setswitchinterval(before)
    result = monitor.result()
    assert (result.n, result.estimate) == (len(VALUES), pytest.approx(VALUES.mean(), rel=1e-12))


def test_a_result_pickles_whatever_its_error():
    def fail(rng):
        raise ValueError("jammed", threading.Lock())

    result = stopwise.run(stopwise.replications(fail), width=1)
    assert "jammed" in str(pickle.loads(pickle.dumps(result)).error)
    with pytest.raises(stopwise.InputError) as caught:
        stopwise.run(stopwise.path(lambda rng: iter([1.0, np.nan])), width=1)
    assert pickle.loads(pickle.dumps(caught.value)).result.n == 1
