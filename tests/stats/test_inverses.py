"""Each inverse distribution function that an interval rests on, against the function itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import stopwise
from stopwise._utils.quantiles import beta_quantile, normal_quantile
from stopwise.stats.intervals import gaffke

TAILS = (0.25, 0.025, 5e-5, 1e-9)


@pytest.mark.parametrize("trials", [10**8, 10**9, 10**12, 10**15])
@pytest.mark.parametrize("events", [1, 998, 999, 1000, 1001, 2000])
def test_a_rate_in_very_many_trials_has_the_poisson_limit(events, trials):
    found = stopwise.interval(events, trials=trials)
    assert found.low * trials == pytest.approx(stats.gamma.ppf(0.025, events), rel=1e-4)
    assert found.high * trials == pytest.approx(stats.gamma.isf(0.025, events + 1), rel=1e-4)
    mirror = stopwise.interval(trials - events, trials=trials)
    assert (1 - mirror.high, 1 - mirror.low) == pytest.approx((found.low, found.high), abs=3e-16)


def test_values_of_0_or_1_with_bounds_have_it_too():
    reach = gaffke._clopper_pearson(10**9, 999e-9, 0.025)
    assert 999 + reach * 1e9 == pytest.approx(stats.gamma.isf(0.025, 1000), rel=1e-5)


@given(st.integers(1, 3000), st.floats(0, 13), st.sampled_from(TAILS))
def test_a_beta_quantile_has_its_tail(a, digits, tail):
    b = round(10**digits) + a
    assert special.betainc(a, b, beta_quantile(tail, a, b)) == pytest.approx(tail, rel=1e-5)
    above = special.betaincc(a, b, beta_quantile(tail, a, b, upper=True))
    assert above == pytest.approx(tail, rel=1e-5)


def test_a_wrong_inverse_in_scipy_would_do_no_harm(monkeypatch):
    right = beta_quantile(0.025, 7, 30)
    monkeypatch.setattr(special, "betaincinv", lambda a, b, tail: 0.9)
    assert beta_quantile(0.025, 7, 30) == pytest.approx(right, rel=1e-10)


@pytest.mark.parametrize("tail", TAILS)
def test_the_normal_and_student_inverses_have_their_tails(tail):
    freedom = np.concatenate([np.arange(1, 3000), 10.0 ** np.arange(4, 16)])
    assert special.stdtr(freedom, special.stdtrit(freedom, tail)) == pytest.approx(tail, rel=1e-6)
    assert special.ndtr(special.ndtri(tail)) == pytest.approx(tail, rel=1e-9)
    assert special.ndtr(-normal_quantile(tail)) == pytest.approx(tail, rel=1e-9)


def test_an_interval_that_controls_take_past_a_bound_keeps_its_ends_in_order(rng):
    control = rng.random(400)
    values = {"y": 0.5 * control + 0.01 * rng.random(400), "c": control}
    options = {"controls": {"c": 5}, "bounds": {"y": (0, 1)}, "independent": True}
    found = stopwise.interval(values, **options)["y"]
    assert found.low < found.high
    assert "control_contradicted" in found.warning_codes
