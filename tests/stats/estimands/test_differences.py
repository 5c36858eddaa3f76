"""A function of the differences between two systems."""

import functools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stopwise
from stopwise import FunctionOfDifferences, InputError, Mean

RATIO = FunctionOfDifferences(lambda cost, qaly: cost / qaly)
TRUTH = 11_000 / 0.1


def arm(rng, treated, gain=0.1):
    cost = 5000 * rng.lognormal() + treated * rng.gamma(1, 11_000)
    return {"cost": cost, "qaly": rng.normal(8) + treated * rng.normal(gain, 0.2)}


def arms(**parameters):
    return [stopwise.replications(functools.partial(arm, treated=k, **parameters)) for k in (1, 0)]


def study(**options):
    model, grid = stopwise.replications(arm), {"treated": [0, 1]}
    return stopwise.sweep(model, grid, baseline=0, **{"statistic": {"ICER": RATIO}} | options)


def fieller(top, bottom):
    n, t = len(top), stats.t.ppf(0.975, len(top) - 1)
    (a, b), ((aa, ab), (_, bb)) = (top.mean(), bottom.mean()), np.cov(top, bottom) / n
    return sorted(np.roots([b * b - t * t * bb, -2 * (a * b - t * t * ab), a * a - t * t * aa]))


def pairs(top, bottom, statistic=RATIO, **options):
    first, second = {"cost": top, "qaly": bottom}, {"cost": 0 * top, "qaly": 0 * top}
    return stopwise.compare(
        first, second, paired=True, independent=True, statistic=statistic, **options
    )


@pytest.mark.parametrize("errors_from_0", [3, 6, 30])
def test_the_classical_interval_of_a_ratio_is_fiellers(errors_from_0, rng):
    noise = rng.normal(size=(2, 400))
    bottom = noise[0] - noise[0].mean() + errors_from_0 / 20
    top = 5 + 3 * noise[0] + 4 * noise[1]
    found = pairs(top, bottom, method="classical")
    assert [found.low, found.high] == pytest.approx(fieller(top, bottom), rel=0.02)


def test_a_sweep_gives_it_among_the_differences_only_and_agrees_with_compare():
    found = study(relative_half_width=0.3, rng=1)
    ratio, (usual, treated) = found.differences.at(treated=1)["ICER"], found.results
    extra = {name: treated[name].estimate - usual[name].estimate for name in usual}
    assert found.converged
    assert list(usual) == ["cost", "qaly"]
    assert ratio.estimate == pytest.approx(extra["cost"] / extra["qaly"])
    assert ratio.width <= 0.6 * ratio.estimate
    same = stopwise.compare(*arms(), statistic=RATIO, width=1e-9, max_samples=ratio.n, rng=1)
    assert (same.low, same.high) == pytest.approx((ratio.low, ratio.high))


def test_it_has_a_row_in_the_tables_and_a_verdict_on_its_own_threshold():
    asked = {"ICER": RATIO, "cost": Mean(of="cost")}
    found = study(statistic=asked, width={"ICER": 8e4}, threshold={"ICER": 3e4}, rng=1)
    frame = found.to_frame().set_index(["treated", "output"])
    assert list(frame.index) == [(0, "cost"), (1, "cost"), (1, "ICER")]
    assert frame.loc[(1, "ICER"), "verdict"] == "above"
    assert list(found.table().index) == ["cost", "ICER", "n"]


@pytest.mark.slow
def test_it_resumes_on_workers_with_bounds(tmp_path):
    options = {"relative_half_width": 0.4, "bounds": {"cost": (0, None)}, "rng": 1}
    study(max_samples=100, checkpoint=tmp_path / "file", **options)
    resumed = study(checkpoint=tmp_path / "file", workers=2, **options)
    assert resumed.differences.results == study(**options).differences.results


def test_a_denominator_that_may_be_0_gives_no_interval_and_is_named():
    found = stopwise.compare(*arms(gain=0.0), statistic=RATIO, width=1, max_samples=500, rng=1)
    assert (found.low, found.high) == (-math.inf, math.inf)
    assert found.warning_codes == ("zero_denominator",)
    assert "the difference in 'qaly' is not clear of 0" in found.warnings[0]


def test_a_denominator_made_of_two_differences_gives_no_interval_either(rng):
    top = rng.normal(5, 1, 400)
    bottom = top + rng.normal(0, 1, 400)
    bottom += top.mean() - bottom.mean() + 0.08
    found = pairs(top, bottom, FunctionOfDifferences(lambda cost, qaly: cost / (qaly - cost)))
    assert math.isinf(found.width)
    assert "nonlinear" in found.warning_codes


def test_a_denominator_that_is_0_in_every_pair_gives_no_interval(rng):
    found = pairs(rng.normal(5, 1, 100), np.zeros(100))
    assert math.isinf(found.width)
    assert "zero_denominator" in found.warning_codes


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stopwise.run(arms()[0], statistic=RATIO, width=1), "needs two systems"),
        (lambda: stopwise.compare(*arms(), statistic=RATIO, relative=True, width=1), "relative"),
        (lambda: study(width=1, nan_policy="omit"), "omitting missing values"),
        (lambda: study(width=1, controls={"cost": 1}), "controls"),
        (
            lambda: stopwise.compare(*[{"cost": [1, 2], "qaly": [1, 3]}] * 2, statistic=RATIO),
            "pair_by",
        ),
    ],
)
def test_what_it_does_not_go_with_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_recorded_pairs_give_it_too():
    kept = study(max_samples=300, keep_values=True, rng=1)
    frame = pd.DataFrame(kept.values_frame()).assign(draw=lambda x: x.groupby("treated").cumcount())
    options = {"by": "treated", "baseline": 0, "pair_by": "draw", "statistic": {"ICER": RATIO}}
    found = stopwise.analyze(frame, ["cost", "qaly"], **options).differences.results[0]["ICER"]
    assert found.estimate == pytest.approx(kept.differences.results[0]["ICER"].estimate)


@pytest.mark.slow
def test_it_covers_at_a_stop_where_a_low_level_does_not():
    def draws(treated):
        def draw(rng, n):
            cost = 5000 * rng.lognormal(size=n) + treated * rng.gamma(1, 11_000, n)
            return {"cost": cost, "qaly": rng.normal(8, 1, n) + treated * rng.normal(0.1, 0.2, n)}

        return stopwise.iid(draw)

    def hits(**options):
        options["statistic"] = RATIO
        runs = (stopwise.compare(draws(1), draws(0), rng=k, **options) for k in range(100))
        return sum(one.low <= TRUTH <= one.high for one in runs)

    least = stats.binom.ppf(0.001, 100, 0.95)
    assert hits(relative_half_width=0.3) >= least
    assert hits(relative_half_width=0.1) >= least
    # At a large width, the fewest samples that the rule takes would cover at any level.
    assert hits(relative_half_width=0.02, confidence_level=0.5) < least
