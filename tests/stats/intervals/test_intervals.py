"""Each piece of the default interval against its definition."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.fft
import scipy.stats
from helpers import ar1, bursts, series_of

import stopwise
from stopwise import models
from stopwise._utils.quantiles import student_quantile
from stopwise.stats.calibration.limits import limit_quantile
from stopwise.stats.calibration.local_runs import LocalRuns
from stopwise.stats.diagnostics.sums import RATE_ERROR, rate_of
from stopwise.stats.intervals import evidence, normal_theory, spectra, spectrum, unseen
from stopwise.stats.intervals.evidence import Doubt
from stopwise.stats.intervals.limit_bounds import sides_within_limits
from stopwise.stats.series import quartiles

SKEWED = normal_theory.NormalTheory(
    sides=np.ones(2), error=1.0, basis="normal_theory", skewness=0.5
)


def test_many_short_local_runs_give_the_papers_interval(rng):
    omega = -rng.lognormal(size=200_000) + 1
    runs = LocalRuns(1.0, 5 + omega, np.ones(len(omega)), len(omega))
    local = runs.sides(runs.quantiles(runs.statistics(5), 0.9), 1e-4) / 1e-4
    normal = replace(SKEWED, sides=np.full(2, 0.5))
    lower, upper = np.quantile(omega, [0.05, 0.95])
    assert sides_within_limits(local, normal, Doubt(tail=1), 0.9) == pytest.approx(
        [upper, -lower], 2e-3
    )


@pytest.mark.parametrize("stopping", [False, True])
def test_no_side_passes_what_the_limit_laws_allow(stopping):
    sides = sides_within_limits(
        np.full(2, 1e3), SKEWED, Doubt(tail=1, unseen_tail_weight=stopping), 0.95
    )
    longest = limit_quantile("independent", 0.95 if stopping else 0.85, 0.95, stopping)
    assert sides == pytest.approx([1.96, longest], rel=0.01)
    assert list(
        sides_within_limits(np.full(2, 1e3), SKEWED, Doubt(unseen_tail_weight=stopping), 0.95)
    ) == [1, 1]


def test_local_runs_that_read_low_cannot_end_a_run_whose_tail_is_in_doubt():
    doubt = Doubt(tail=1, balance=1, own_h=0.8)
    assured = limit_quantile("independent", 0.8, 0.95, True)
    assert sides_within_limits(np.zeros(2), SKEWED, replace(doubt, unseen_tail_weight=1), 0.95)[
        1
    ] == pytest.approx(assured)
    assert sides_within_limits(np.zeros(2), SKEWED, doubt, 0.95)[1] == 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("draw", [np.random.Generator.normal, np.random.Generator.exponential])
def test_the_bound_is_gaffkes(draw, sign, rng):
    x = sign * draw(rng, size=40)
    x -= x.mean()
    beyond = 1.3 * x.max()
    means = rng.dirichlet(np.ones(41), 200_000) @ np.append(x, beyond)
    found = unseen._bound(40, np.sum(x**2), np.sum(x**3), beyond, 0.95)
    assert found == pytest.approx(np.quantile(means, 0.975), rel=0.04)


def test_the_variances_of_a_spectrum_are_those_of_its_cosines():
    n, family = 2000, spectra.family()
    (row,) = np.flatnonzero((family.kind == 0) & (family.corner == 8))
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    basis = scipy.fft.dct(np.eye(n), norm="ortho", axis=0)[:4]
    exact = np.diag(basis @ np.exp(-8 * np.pi / n * lags) @ basis.T)
    found = family.variances[row, :4]
    assert found / found[0] == pytest.approx(exact / exact[0], rel=0.01)


def test_the_half_width_is_the_mixtures_quantile(rng):
    fit = spectrum.fit(ar1(rng, 1000, 0.8)[None], 1000)
    t = fit.half_width(0.95) / fit.unit / np.sqrt(fit.variances)
    assert np.sum(fit._weights * 2 * scipy.stats.t.sf(t, fit.freedom)) == pytest.approx(0.05, 0.05)


@pytest.mark.parametrize("freedom", [8, 16, 128])
@pytest.mark.parametrize("tail", [0.05, 0.025, 0.001])
def test_students_quantile(freedom, tail):
    assert student_quantile(tail, freedom) == pytest.approx(scipy.stats.t.isf(tail, freedom), 0.01)


@pytest.mark.parametrize(
    ("source", "basis"),
    [
        (models.exponential(), "normal_theory"),
        (models.ar1(), "spectrum"),
        (models.pareto(), "local_runs"),
        (models.mg1(alpha=2.5), "local_runs"),
        (models.fgn(), "local_runs"),
    ],
)
def test_the_basis_follows_the_evidence(source, basis):
    results = [stopwise.run(source, width=1e-9, max_samples=10**5, rng=i) for i in range(5)]
    assert sum(one.basis == basis for one in results) >= 4
    assert "\n  basis  " in str(results[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_do_not_hide_the_tail_of_the_claims(sign, rng):
    claims, values = rng.pareto(1.5, 40), np.zeros(4000)
    values[::100] = claims
    alone, among = (sign * unseen.lean_of(series_of(sign * x)) for x in (claims, values))
    assert among == pytest.approx(alone, abs=0.05)
    assert among > 0.4


def test_a_stop_reports_the_interval_that_it_had_to_meet():
    """Long memory can pass for a slow AR(1), and the runs in which it does stop first."""
    ratios = []
    for seed in range(30):
        run = stopwise.run(models.fgn(0.9), width=3, rng=seed, warmup=0, keep_values=True)
        ratios.append(run.width / stopwise.interval(run.values_frame().iloc[:, -1]).width)
        assert run.converged
        assert run.width <= 3
    assert min(ratios) > 0.95
    assert max(ratios) > 1.5


def test_long_bursts_are_doubted_at_a_stop_and_short_ones_are_not():
    def doubted(lengths):
        rng = np.random.default_rng(1)
        runs = (series_of(bursts(rng, lengths(rng))[:6000]) for _ in range(20))
        theories = ((x, normal_theory.for_path(x, 1.0, 0.95, True)) for x in runs)
        return np.mean([evidence.doubt_of(*pair, stopping=True).tail for pair in theories])

    assert doubted(lambda rng: 1 + rng.pareto(1.3, 2000)) > 0.6
    assert doubted(lambda rng: rng.exponential(4, 2000)) < 0.1


@pytest.mark.parametrize("alpha", [1.25, 1.5, 2])
def test_the_rate_is_read_without_the_largest_values(alpha, rng):
    def rate():
        values = scipy.stats.levy_stable(alpha, 1).rvs(8000, random_state=rng)
        values = np.minimum(values, np.sort(values)[-10])
        return rate_of(1e6 + values)

    assert np.mean([rate() for _ in range(10)]) == pytest.approx(1 / alpha, abs=0.03)
    assert rate_of(1.0 * (rng.random(8000) < 0.1)) == 0


@pytest.mark.parametrize("n", [1, 2, 5, 4096, 4099])
def test_the_quartiles_are_numpys(n, rng):
    for values in (rng.normal(size=n), 1.0 * rng.poisson(1, n)):
        assert quartiles(values) == pytest.approx(np.quantile(values, [0.25, 0.75]), rel=1e-12)


def test_the_stated_error_of_the_rate_is_its_spread(rng):
    rates = [rate_of(models.stable(1.25, 1).draw(rng, 4096)) for _ in range(300)]
    assert np.mean(rates) == pytest.approx(0.8, abs=0.01)
    assert np.std(rates) == pytest.approx(RATE_ERROR, rel=0.2)


def test_only_a_stop_on_a_plainly_heavy_path_is_held_to_the_heaviest_laws(rng):
    def h(series, stopping):
        normal = normal_theory.for_path(series, 1.0, 0.95, stopping)
        return evidence.doubt_of(series, normal, stopping).own_h

    wait, waits = 0.0, []
    for step in rng.pareto(2.15, 2**17) + 1 - rng.exponential(3.74, 2**17):
        waits.append(wait := max(wait + step, 0.0))
    heavy, light = series_of(np.array(waits)), series_of(ar1(rng, 4096, 0.99))
    assert h(heavy, False) == h(light, True) == evidence.LARGEST_OWN_H < h(heavy, True)
