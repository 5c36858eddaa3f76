"""`assume="ordinary"`: tight where it holds, and doubted where it does not."""

import json

import numpy as np
import pytest
from helpers import ar1, essence, plausibly_at_least

import stopwise
from stopwise import CheckpointError, InputError, Quantile, models

ORDINARY = {"assume": "ordinary"}


def first(source, n, seed):
    rng = np.random.default_rng(seed)
    return source.draw(rng, n) if source.independent else source.start(rng).take(n)


def test_a_path_in_hand_is_near_its_exact_width_and_covers(rng):
    runs = [ar1(rng, 4000, 0.9) for _ in range(200)]
    ours, classical = (
        [stopwise.interval(x, **options) for x in runs]
        for options in (ORDINARY, {"method": "classical"})
    )
    assert np.median([one.width for one in ours]) < 1.15 * 3.92 * 10 / 4000**0.5
    assert plausibly_at_least(np.mean([one.low < 0 < one.high for one in ours]), 200, 0.95)
    assert not plausibly_at_least(np.mean([x.low < 0 < x.high for x in classical]), 200, 0.95)


@pytest.mark.slow
def test_a_queue_is_covered_at_the_stop_for_few_samples():
    options = {"widths": [2.4, 1.2], "runs": 100, "rng": 1, "workers": 1}
    ladder = stopwise.study(models.mm1(0.8), **ORDINARY, **options)
    assert all(plausibly_at_least(one.coverage, 100, 0.95) for one in ladder.values())
    assert ladder[1.2].samples_median < 1.6 * 1976 * (3.92 / 1.2) ** 2
    control = stopwise.study(models.mm1(0.8), method="classical", **options)[1.2]
    assert not plausibly_at_least(control.coverage, 100, 0.95)


def test_independent_values_get_students_interval_with_room_for_skew(rng):
    even, skewed = np.linspace(-1, 1, 60) * (-1) ** np.arange(60), rng.lognormal(size=60)
    even = np.concatenate([even, -even])
    ours, students = (
        [stopwise.interval(x, independent=True, **options) for x in (even, skewed)]
        for options in (ORDINARY, {"method": "classical"})
    )
    assert essence(ours[0]) == pytest.approx(essence(students[0]), rel=1e-3, abs=1e-12)
    assert ours[1].low == pytest.approx(students[1].low, rel=1e-3)
    assert ours[1].high > students[1].high + 0.1 * students[1].width


@pytest.mark.parametrize(
    ("source", "holds"),
    [
        (models.pareto(), False),
        (models.mg1(alpha=2.5), False),
        (models.fgn(), False),
        (models.exponential(), True),
        (models.mm1(0.8), True),
        (models.ar1(0.95), True),
    ],
)
def test_the_assumption_is_checked(source, holds):
    options = ORDINARY | {"independent": source.independent}
    results = (stopwise.interval(first(source, 2**16, seed), **options) for seed in range(30))
    doubted = np.mean(["assumption_doubted" in one.warning_codes for one in results])
    assert (
        plausibly_at_least(doubted, 30, 0.8) != holds == plausibly_at_least(1 - doubted, 30, 0.95)
    )


@pytest.mark.slow
def test_every_way_in_takes_it_and_says_so(cli, tmp_path, rng):
    values, queue = ar1(rng, 8000, 0.5), models.mm1(0.5)
    np.savetxt(tmp_path / "a.txt", values)
    monitor = stopwise.Monitor(width=0.3, **ORDINARY)
    monitor.update(values)
    monitor.save(tmp_path / "file")
    pairs = stopwise.iid(lambda rng, n: tuple(rng.random((2, n))))
    for result in (
        stopwise.run(queue, width=0.5, scaling="sectioning(3)", rng=1, **ORDINARY),
        stopwise.run(queue, width=1, statistic=Quantile(0.9), rng=1, **ORDINARY),
        stopwise.run(queue, width=2, statistic=stopwise.ExpectedShortfall(0.9), rng=1, **ORDINARY),
        stopwise.plan(queue, width=0.001, rng=1, **ORDINARY),
        stopwise.compare(queue, models.mm1(0.6), threshold=0, rng=1, **ORDINARY),
        stopwise.ratio(pairs, width=0.1, rng=1, **ORDINARY),
        stopwise.interval(values.reshape(4, -1), chains=True, **ORDINARY),
        stopwise.interval(values, weights=rng.random(8000), **ORDINARY),
        stopwise.analyze(tmp_path / "a.txt", **ORDINARY),
        stopwise.Monitor.load(tmp_path / "file").result(),
    ):
        assert (result.assume, result.basis, result.warnings) == ("ordinary", "ordinary", ())
        assert "assuming ordinary output" in str(result)
    best = stopwise.select({1: queue, 2: models.mm1(0.7)}, goal="min", tolerance=0.2, **ORDINARY)
    assert best.converged
    assert "assuming ordinary output" in str(best)
    for command in (("analyze", "a.txt"), ("compare", "a.txt", "a.txt")):
        assert json.loads(cli(*command, "--assume", "ordinary", "--json").stdout)["assume"]


def test_a_checkpoint_keeps_to_its_assumption(tmp_path):
    call = {"source": models.mm1(0.5), "width": 0.2, "rng": 1}
    stopwise.run(**call, **ORDINARY, max_samples=3000, checkpoint=tmp_path / "file")
    with pytest.raises(CheckpointError, match="assume was 'ordinary'"):
        stopwise.run(**call, checkpoint=tmp_path / "file")
    resumed = stopwise.run(**call, **ORDINARY, checkpoint=tmp_path / "file")
    assert resumed == stopwise.run(**call, **ORDINARY)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"assume": "normal"}, "must be .ordinary., TailIndex"),
        ({"method": "classical"}, "assumes more"),
        ({"method": "algorithm1"}, "do not take assume"),
        ({"scaling": "batch_means"}, "no scaling"),
        ({"source": models.stochastic_approximation()}, "not stationary"),
    ],
)
def test_what_does_not_go_with_it_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(**{"source": models.mm1(), "width": 1} | ORDINARY | options)


def test_a_wide_default_gives_the_width_that_the_assumption_would():
    offered = 0
    for seed in range(10):
        values = first(models.mm1(0.8), 10_000, seed)
        if "if ordinary" in (text := str(stopwise.interval(values))):
            offered += 1
            assert f"would be {stopwise.interval(values, **ORDINARY).width:.3g}." in text
        heavy = stopwise.interval(first(models.pareto(), 10_000, seed), independent=True)
        assert "if ordinary" not in str(heavy)
    assert offered >= 3
