"""Each of many joint intervals gets a level such as 99.9%, which few values must reach too."""

import numpy as np
import pytest
from helpers import plausibly_at_least, series_of

import stopwise
from stopwise.stats.intervals import unseen

DRAWS = {
    "normal": (lambda rng, shape: rng.normal(size=shape), 0),
    "Poisson": (lambda rng, shape: rng.poisson(3, shape).astype(float), 3),
    "exponential": (lambda rng, shape: rng.exponential(size=shape), 1),
}


@pytest.fixture
def no_stretch(monkeypatch):
    return lambda: monkeypatch.setattr(unseen, "_stretch", lambda n, level: 1.0)


@pytest.mark.parametrize("name", DRAWS)
def test_twenty_values_reach_a_level_of_9999(name, rng, no_stretch):
    draw, mean = DRAWS[name]
    samples = draw(rng, (100_000, 20))
    errors = samples.std(axis=1, ddof=1) / 20**0.5
    # To save time, the samples that lie within 3 standard errors are taken to cover.
    far_out = samples[np.abs(samples.mean(axis=1) - mean) > 3 * errors]

    def coverage():
        misses = 0
        for values in far_out:
            series = series_of(values)
            below, above = unseen.sides(series, 0.9999, unseen.lean_of(series))
            misses += not -below <= mean - values.mean() <= above
        return 1 - misses / len(samples)

    assert plausibly_at_least(coverage(), len(samples), 0.9999)
    no_stretch()
    assert not plausibly_at_least(coverage(), len(samples), 0.9999)


def test_the_sides_grow_with_the_level_and_do_not_jump(rng):
    series = series_of(rng.lognormal(size=25))
    levels = (0.9, 0.95, 0.9501, 0.99, 0.9999)
    sides = np.array([unseen.sides(series, level, unseen.lean_of(series)) for level in levels])
    assert (np.diff(sides, axis=0) > 0).all()
    assert sides[2] == pytest.approx(sides[1], rel=0.002)


@pytest.mark.slow
def test_a_band_from_twenty_runs_holds_the_whole_curve(no_stretch):
    def coverage(runs):
        samples = (np.random.default_rng(i).normal(size=(20, 50)) for i in range(runs))
        bands = (stopwise.interval(x, curves=True).values() for x in samples)
        return np.mean([all(x.low <= 0 <= x.high for x in band) for band in bands])

    assert plausibly_at_least(coverage(100), 100, 0.95)
    no_stretch()
    assert not plausibly_at_least(coverage(200), 200, 0.95)
