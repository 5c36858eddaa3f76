"""Pairing, controls and rounding can hide all of a run's variation. Bounds say what may come."""

import math

import numpy as np
import pytest
from helpers import plausibly_at_least
from scipy.stats import norm

import stopwise
from stopwise import FunctionOfMeans, StandardDeviation, Variance
from stopwise.stats.series import Unseen

X = np.random.default_rng(1).exponential(size=500)
DATA = {"independent": True}


def system(fee, chance, whole=False, noise=0.0):
    def draw(rng, n):
        base, extra = rng.exponential(10, n), 30 * (rng.random(n) < chance)
        return fee + (base.round() if whole else base) + extra + noise * fee * rng.normal(size=n)

    return stopwise.iid(draw)


def is_covered(results, truth):
    covered = np.mean([x.low <= truth <= x.high for x in results])
    return plausibly_at_least(covered, len(results), 0.95)


@pytest.fixture
def no_allowance(monkeypatch):
    return lambda: monkeypatch.setattr(Unseen, "reach", lambda self, level: (1e-9, 1e-9))


@pytest.mark.parametrize("noise", [0, 1e-6])
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.slow
def test_a_rare_difference_is_covered_at_a_stop(noise, relative, no_allowance):
    a, b = system(0.3 * (not relative), 0, noise=noise), system(0, 0.02)
    options = {"width": 0.3 if relative else 3, "min_samples": 20, "relative": relative}
    truth = 10 / 10.6 - 1 if relative else -0.3

    def results(runs):
        return [stopwise.compare(a, b, rng=i, **options) for i in range(runs)]

    assert is_covered(found := results(60), truth)
    assert all(x.converged for x in found)
    no_allowance()
    assert not is_covered(results(30), truth)


@pytest.mark.parametrize("whole", [False, True])
def test_a_selection_is_not_sure_while_the_gap_has_not_varied(whole):
    systems = {"a": system(1, 0, whole), "b": system(0, 0.05, whole)}
    options = {"goal": "min", "tolerance": 0.1, "min_samples": 20}
    found = [stopwise.select(systems, rng=i, max_samples=80, **options) for i in range(30)]
    assert not any(x.converged and x.best == "b" for x in found)


@pytest.mark.parametrize("source", [system(0, 0), stopwise.models.mm1(0.5)])
def test_an_output_that_a_change_does_not_touch_ends_its_comparison(source):
    found = stopwise.compare(source, source, width=0.1, rng=1)
    assert found.converged
    assert found.estimate == 0
    assert found.low == -found.high < 0
    assert (found.warning_codes, found.basis) == (("hardly_varies",), "unseen_value")
    assert "has been 0 every time" in found.warnings[0]


@pytest.mark.parametrize(("noise", "words"), [(0, "0.123456 every"), (1e-5, "close to 0.12 every")])
def test_the_usual_difference_is_given_in_full_only_if_the_pairs_have_it(rng, noise, words):
    first = X + 0.123456 + noise * rng.normal(size=len(X))
    found = stopwise.compare(first, X, paired=True, **DATA)
    assert found.warning_codes == ("hardly_varies",)
    assert f"has been {words}" in found.warnings[0]


def test_the_allowance_is_that_for_one_value_on_the_scale_of_the_raw_ones():
    found = stopwise.compare(X + 0.1, X, paired=True, **DATA, width=0.001)
    assert found.high - 0.1 == pytest.approx(math.log(40) * np.ptp(X) / 500)
    assert found.forecast.likely == pytest.approx(500 * found.width / 0.001, rel=0.01)


@pytest.mark.parametrize(("size", "expected"), [(0.01, ("hidden_jump",)), (0.6, ())])
def test_pairs_and_controls_that_vary_keep_their_gain(size, expected, rng):
    noise = size * rng.normal(size=500)
    alone = stopwise.interval(noise, **DATA).width
    paired = stopwise.compare(X + noise, X, paired=True, **DATA)
    controlled = stopwise.interval({"y": X + noise, "x": X}, controls={"x": 1}, **DATA)["y"]
    assert paired.width == pytest.approx(alone)
    assert controlled.width < 1.1 * alone
    assert paired.warning_codes == expected
    assert controlled.warning_codes == expected


@pytest.mark.slow
def test_a_control_that_has_explained_every_value_is_not_trusted_to_go_on(no_allowance):
    def payoffs(rng, n):
        stock = 100 * np.exp(rng.normal(-0.02, 0.2, n))
        return {"call": np.maximum(stock - 70, 0), "stock": stock}

    d = (math.log(100 / 70) + 0.02) / 0.2
    truth = 100 * norm.cdf(d) - 70 * norm.cdf(d - 0.2)
    options = {"controls": {"stock": 100}, "width": 1, "min_samples": 20}

    def results(runs):
        return [stopwise.run(stopwise.iid(payoffs), rng=i, **options)["call"] for i in range(runs)]

    assert is_covered(results(40), truth)
    no_allowance()
    assert not is_covered(results(40), truth)


@pytest.mark.parametrize(
    "call",
    [
        lambda **x: stopwise.interval(np.full(500, 3.0), times=X.cumsum(), **x),
        lambda **x: stopwise.interval(np.full(500, 3.0), weights=X**4, **DATA, **x),
        lambda **x: stopwise.interval((X + 3) - X, **x),
        lambda **x: stopwise.ratio(3 * X, X, **DATA, **x),
        lambda **x: stopwise.compare(4 * X, X, paired=True, relative=True, **DATA, **x),
        lambda **x: stopwise.interval(
            {"a": X + 3, "b": X}, statistic=FunctionOfMeans(lambda a, b: a - b), **DATA, **x
        ),
        lambda **x: stopwise.compare(
            system(3, 0), system(0, 0), scaling="sectioning", max_samples=2e4, rng=1, **x
        ),
    ],
)
def test_rounding_is_no_spread(call):
    found = call(threshold=3, width=1e-6)
    assert (found.verdict, found.converged) == ("undecided", False)
    assert found.width > 1e-3
    assert {"constant", "hardly_varies"} & set(found.warning_codes)


def test_a_small_spread_under_a_large_offset_is_still_one():
    assert stopwise.interval(1e12 + X, **DATA).width == pytest.approx(
        stopwise.interval(X, **DATA).width, rel=1e-3
    )


def scores(seed):
    rng = np.random.default_rng(seed)
    c = rng.random(40)
    usual = 0.9 + 0.05 * c + 0.05 * rng.random(40)
    return {"y": np.where(rng.random(40) < 0.03, 0.02, usual), "c": c}


MEAN = 0.97 * 0.95 + 0.03 * 0.02
VARIANCE = 0.97 * 0.03 * 0.93**2 + 0.97 * 0.05**2 / 6


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (MEAN, {"controls": {"c": 0.5}, "outputs": ["y", "c"]}),
        (MEAN**2, {"statistic": FunctionOfMeans(lambda y: y * y)}),
        (VARIANCE, {"statistic": Variance()}),
        (VARIANCE**0.5, {"statistic": StandardDeviation()}),
        (MEAN, {"weights": np.linspace(0.5, 2, 40)}),
    ],
)
def test_bounds_protect_whatever_is_worked_out_from_the_values(truth, options):
    def results(**more):
        every = DATA | {"outputs": "y"} | options | more
        found = (stopwise.interval(scores(i), **every) for i in range(100))
        return [x["y"] if isinstance(x, stopwise.Results) else x for x in found]

    assert is_covered(results(bounds=(0, 1)), truth)
    assert not is_covered(results(), truth)
