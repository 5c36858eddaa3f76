import numpy as np
import pandas as pd
import pytest
from helpers import encloses, essence, plausibly_at_least

import stopwise
from stopwise import InputError


def events(rng, n):
    """An M/M/1 queue at load 0.5, whose mean length over time is 1."""
    length, lengths = 0, []
    for up in rng.random(n) < 1 / 3:
        lengths.append(length)
        length += 1 if up or not length else -1
    stays = rng.exponential(np.where(lengths, 1 / 1.5, 2))
    return np.array(lengths), np.cumsum(stays) - stays


def test_a_weighted_mean_is_numpys(rng):
    x, weights = rng.normal(size=(2, 9001)), rng.exponential(size=9001)
    results = stopwise.interval({"a": x[0], "b": x[1]}, weights=weights)
    assert [r.estimate for r in results.values()] == pytest.approx(np.average(x, 1, weights))


def test_the_time_average_is_covered_and_the_mean_over_events_is_not(rng):
    runs = [events(rng, 3000) for _ in range(100)]
    timed = [stopwise.interval(x, times=times) for x, times in runs]
    plain = [stopwise.interval(x) for x, _ in runs]
    assert plausibly_at_least(np.mean([r.low < 1 < r.high for r in timed]), 100, 0.95)
    assert not plausibly_at_least(np.mean([r.low < 1 < r.high for r in plain]), 100, 0.95)
    # The asymptotic variance is 24 for each event, and that of one linearised value is 4.
    assert 4 < np.median([r.diagnostics.correlation_time for r in timed]) < 8


def test_a_monitor_takes_events_in_any_pieces(rng, tmp_path):
    x, times = events(rng, 500)
    monitor = stopwise.Monitor(width=1e-3, warmup=0)
    for i in range(300):
        monitor.update(int(x[i]), times=times[i])
        if i in (0, 200):
            monitor.save(tmp_path / "saved")
            monitor = stopwise.Monitor.load(tmp_path / "saved")
    for bad, words in (
        ({"times": 0.0}, "goes back"),
        ({}, "in one way"),
        ({"times": [1e9, 2e9]}, "one for each"),
    ):
        with pytest.raises(InputError, match=words):
            monitor.update(1.0, **bad)
    monitor.update(x[300:], times=times[300:])
    whole = stopwise.Monitor(width=1e-3, warmup=0)
    whole.update(x, times=times)
    assert essence(monitor.result()) == essence(whole.result())
    assert encloses(monitor.result(), stopwise.interval(x, times=times))
    assert monitor.result().estimate == pytest.approx(x[:-1] @ np.diff(times) / times[-1])


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_times_may_be_dates(zone):
    times = pd.Series(pd.to_datetime(["2026-01-01", "2026-01-02", "2026-01-05"])).dt.tz_localize(
        zone
    )
    assert stopwise.interval([4, 0, 9], times=times).estimate == pytest.approx(1)


def test_a_weighted_probability_stays_within_0_and_1(rng):
    result = stopwise.interval(np.arange(50) > 0, weights=rng.random(50), independent=True)
    assert 0 < result.low < result.high <= 1


def test_bad_weights_are_explained():
    with pytest.raises(InputError, match=r"index 1 is -2.*log weights"):
        stopwise.interval([1, 2], weights=[1, -2])
    with pytest.raises(InputError, match="do not go together"):
        stopwise.interval([1, 2], weights=[1, 2], times=[1, 2])
