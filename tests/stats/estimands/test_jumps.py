"""Pairs that differ smoothly, and now and then by a jump."""

import math
import re
from functools import partial

import numpy as np
import pytest
from helpers import plausibly_at_least
from scipy import stats
from scipy.signal import lfilter

import stopwise
from stopwise.stopping.settings import Settings

FEW = {"min_samples": 20}
HOURS = stats.gamma(25, scale=0.3)


def cost(hours, speed):
    """Running faster costs a little more, and now and then avoids an overtime fee."""
    return 100 * hours * speed + 500 * (hours > 8 * speed)


def days(rng, n, speed):
    return cost(rng.gamma(25, 0.3, n), speed)


def true_cost(speed):
    return 750 * speed + 500 * HOURS.sf(8 * speed)


def system(speed, draw=days):
    return stopwise.iid(partial(draw, speed=speed))


FASTER, USUAL = system(1.01), system(1)
GAP = true_cost(1.01) - true_cost(1)


def days_with_gaps(rng, n, speed):
    values = days(rng, n, speed)
    return np.where(rng.random(n) < 0.2, np.nan, values)


def weeks(rng, speed):
    return cost(rng.gamma(25, 0.3), speed) * np.arange(1, 4)


def linked_days(rng, speed):
    """One long run, whose neighbouring days are alike."""
    state = [0.0]
    while True:
        scores, state = lfilter([0.6], [1, -0.8], rng.normal(size=256), zi=state)
        yield 75 * scores * speed + 500 * (scores > 0.3 + 0.2 * (speed - 1))


def call_and_stock(rng, n):
    stock = rng.normal(100, 10, n)
    return {"y": np.maximum(stock - 82, 0) + rng.normal(0, 0.05, n), "stock": stock}


def by_compare(seed, **options):
    return stopwise.compare(FASTER, USUAL, width=150, rng=seed, **FEW, **options)


def by_sweep(seed):
    options = {"baseline": 1, "width": 300, "rng": seed, **FEW}
    found = stopwise.sweep(stopwise.iid(days), {"speed": [1, 1.01]}, **options)
    return found.differences.results[0]


def as_a_fraction(seed):
    faster = stopwise.iid(lambda rng, n: days(rng, n, 1.01) + rng.normal(0, 5, n))
    return stopwise.compare(faster, USUAL, relative=True, width=0.15, rng=seed, **FEW)


def with_gaps(seed):
    a, b = (system(x, days_with_gaps) for x in (1.01, 1))
    return stopwise.compare(a, b, nan_policy="omit", width=150, rng=seed, **FEW)


def of_curves(seed):
    a, b = (stopwise.curves(partial(weeks, speed=x)) for x in (1.01, 1))
    return stopwise.compare(a, b, width=500, rng=seed)["value[0]"]


def of_paths(seed):
    a, b = (stopwise.path(partial(linked_days, speed=x)) for x in (1.01, 1))
    return stopwise.compare(a, b, width=50, rng=seed)


def with_a_control(seed):
    options = {"controls": {"stock": 100}, "width": 4, "rng": seed, **FEW}
    return stopwise.run(stopwise.iid(call_and_stock), **options)["y"]


def at_a_verdict(seed):
    return stopwise.compare(FASTER, USUAL, threshold=0, max_samples=100, rng=seed, **FEW)


WAYS = {
    "compare": (by_compare, GAP),
    "ordinary": (partial(by_compare, assume="ordinary"), GAP),
    "sweep": (by_sweep, GAP),
    "relative": (as_a_fraction, GAP / true_cost(1)),
    "gaps": (with_gaps, GAP),
    "curves": (of_curves, GAP),
    "paths": (of_paths, 500 * (stats.norm.sf(0.302) - stats.norm.sf(0.3))),
    "controls": (with_a_control, 18 * stats.norm.cdf(1.8) + 10 * stats.norm.pdf(1.8)),
    "verdict": (at_a_verdict, GAP),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_a_run_covers_though_it_may_have_seen_no_jump(way, no_room_for_jumps):
    study, truth = WAYS[way]

    def coverage():
        return np.mean([x.low <= truth <= x.high for x in map(study, range(40))])

    assert plausibly_at_least(coverage(), 40, 0.95)
    no_room_for_jumps()
    assert not plausibly_at_least(coverage(), 40, 0.95)


def test_a_selection_is_not_misled(no_room_for_jumps):
    def share_right():
        options = {"goal": "min", "tolerance": 0.5, "max_samples": 400, **FEW}
        found = (stopwise.select({1: USUAL, 1.01: FASTER}, rng=i, **options) for i in range(30))
        return np.mean([not x.converged or x.best == 1.01 for x in found])

    assert GAP < -0.5
    assert plausibly_at_least(share_right(), 30, 0.95)
    no_room_for_jumps()
    assert not plausibly_at_least(share_right(), 30, 0.95)


def test_a_few_jumps_are_no_heavy_tail_but_a_heavy_system_still_is():
    options = {"width": 1e-9, "max_samples": 640, **FEW}
    for seed in range(20):
        found = stopwise.compare(FASTER, USUAL, rng=seed, **options)
        assert not {"heavy_tail", "too_short"} & set(found.warning_codes)
        assert found.diagnostics.rate == 0.5
    a, b = (stopwise.iid(lambda rng, n, x=x: x * rng.pareto(0.8, n)) for x in (1.01, 1))
    assert "heavy_tail" in stopwise.compare(a, b, rng=1, **options).warning_codes


def smooth(scale):
    return stopwise.iid(lambda rng, n: scale * rng.normal(10, 1, n))


def test_the_room_is_for_one_value_as_far_out_as_the_raw_range():
    options = {"width": 1e-9, "max_samples": 512, "keep_values": True, "rng": 1, **FEW}
    found = stopwise.compare(smooth(1.001), smooth(1), **options)
    raw = stopwise.run(smooth(1.001), **options).values_frame()["value"]
    assert found.width / 2 == pytest.approx(math.log(40) * np.ptp(raw) / 512, rel=1e-3)


def test_the_room_costs_little_where_pairing_takes_nothing_away():
    options = {"width": 1e-9, "max_samples": 1024, "common_random_numbers": False, "rng": 1}
    found = stopwise.compare(smooth(1.001), smooth(1), **options)
    assert found.width < 1.1 * 3.92 * found.standard_error
    assert "rare jumps" not in str(found)


@pytest.mark.parametrize("statistic", [stopwise.Mean(), stopwise.FunctionOfMeans(lambda x: x * x)])
def test_the_room_falls_like_one_over_n_when_values_are_merged_into_blocks(statistic):
    options = {"width": 1e-12, "statistic": statistic, "rng": 1}
    short, long = (
        stopwise.compare(smooth(1.0001), smooth(1), max_samples=n, **options).width
        for n in (2**12, 2**18)
    )
    assert long / short == pytest.approx(1 / 64, rel=0.4)


@pytest.mark.parametrize(
    "call",
    [
        partial(stopwise.compare, smooth(1.01), smooth(1), threshold=0),
        partial(stopwise.compare, smooth(1.01), smooth(1), width=0.1),
        partial(stopwise.select, {1: smooth(1.01), 2: smooth(1)}, goal="min", tolerance=0.01),
    ],
)
def test_a_run_says_that_the_room_kept_it_going_and_the_classical_method_drops_it(call):
    found, classical = call(rng=1, **FEW), call(rng=1, method="classical", **FEW)
    assert found.converged
    assert re.search(r'kept going by the room .* method="classical"', " ".join(str(found).split()))
    assert classical.converged
    assert classical.n_total < found.n_total / 5
    assert "rare jumps" not in str(classical)


def test_a_sweep_says_so_only_where_its_own_estimates_did_not_need_the_values():
    study = partial(stopwise.sweep, smooth, {"scale": [1, 1.01]}, baseline=1, rng=1, **FEW)
    assert "kept going" in str(study(half_width=0.5))
    narrow = study(half_width=0.2)
    assert "kept going" not in str(narrow)
    assert "a verdict is open only because of the room" in str(narrow)


def test_the_forecast_of_a_run_that_the_room_keeps_going_is_near_its_length():
    call = partial(stopwise.compare, smooth(1.01), smooth(1), rng=1, **FEW)
    short, whole = call(width=0.05, max_samples=100), call(width=0.05)
    assert short.forecast.low <= whole.n <= short.forecast.high
    open_, settled = call(threshold=0, max_samples=50), call(threshold=0)
    assert settled.n / 4 < open_.n + open_.to_decide < settled.n


def test_timed_commands_have_no_room_for_jumps():
    timed = Settings("default", independent=False, min_samples=5, timed=True)
    assert not timed.allows_jumps
    assert Settings("default", independent=False, min_samples=5).allows_jumps


VALUES = np.random.default_rng(1).normal(10, 1, 5000)
PAIRED = {"paired": True, "independent": True}


def existing(n, **options):
    return stopwise.compare(1.01 * VALUES[:n], VALUES[:n], **PAIRED, **options)


def pairs_advised(result):
    return int(re.search(r"About ([\d,]+) pairs", result.warnings[-1])[1].replace(",", ""))


def test_existing_pairs_keep_their_interval_and_verdict_and_get_a_warning():
    found = existing(40)
    alone = stopwise.interval(1.01 * VALUES[:40] - VALUES[:40], independent=True)
    assert (found.low, found.high) == pytest.approx((alone.low, alone.high))
    assert found.verdict == "above"
    assert found.warning_codes == ("hidden_jump",)
    assert "would not be clearly above 0" in found.warnings[0]
    assert "would not be clearly" not in existing(2 * pairs_advised(found)).warnings[0]
    assert "would not be clearly" in existing(pairs_advised(found) // 2).warnings[0]


def test_existing_pairs_that_hardly_vary_get_one_warning(rng):
    old = rng.gamma(16, 10, 30)
    new = 1.01 * old + np.r_[np.ones(4), -np.ones(4), np.zeros(22)]
    found = stopwise.compare(new, old, paired=True, independent=True, relative=True)
    assert {"hardly_varies", "hidden_jump"} & set(found.warning_codes) == {"hardly_varies"}


def test_existing_pairs_are_warned_only_while_the_room_would_double_the_width():
    def compared(n):
        return stopwise.compare(VALUES[:n] + 0.2 * VALUES[-n:], VALUES[:n], **PAIRED)

    found = compared(100)
    assert "times as wide" in found.warnings[0]
    assert compared(2 * pairs_advised(found)).warnings == ()


def test_the_classical_method_says_that_nothing_can_flip():
    assert existing(40, method="classical").warning_codes == ("classical",)


def test_a_run_whose_pairs_seldom_differ_is_warned_only_until_they_have():
    capped = stopwise.iid(lambda rng, n: np.minimum(rng.exponential(size=n), 5))
    plain = stopwise.iid(lambda rng, n: rng.exponential(size=n))
    results = [stopwise.compare(capped, plain, width=0.3, rng=i, **FEW) for i in range(20)]
    warned = ["hardly_varies" in one.warning_codes for one in results]
    assert warned == [one.estimate == 0 for one in results]
    assert 0 < sum(warned) < 20
